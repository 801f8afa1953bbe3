//! The everyday commands: `tunnel`, `link` and `what-if`.

use crate::support::*;

const WAYS: &str = "A-B A-C C-B A-D:2 D-B:2";

#[test]
fn a_tunnel_is_added_listed_shown_and_deleted() {
    let server = serving(fibered(WAYS));
    assert_has(server.run("tunnel list").ok(), "lightpath tunnel add NAME");
    let added = server.run("tunnel add t A B --rate 400G --bidir --protect");
    assert_has(added.ok(), "health  ok\nroute   A - B\nmode    fast\n");
    assert_eq!(number(&server.read(&(tunnel("t") + "/rate-gbps"))), 400.0);
    assert_has(server.run("tunnel list").ok(), "1 tunnel: 1 ok");

    let listed = &server.run("tunnel list --json").json()["tunnels"][0];
    assert_eq!(listed["route"], json!(["A", "B"]));
    assert_eq!(listed["frequency_thz"], 193.15);
    server.report("A-B", v1::OperStatus::Down);
    let shown = server.run("tunnel show t --json").json();
    assert_eq!(shown["health"], "unprotected");
    let paths = items(&shown["paths"]).iter();
    let paths: Vec<_> = paths.map(|own| [&own["state"], &own["label"]]).collect();
    assert_eq!(paths, [["down", "4/4 12/4"], ["active", "4/4 12/4"]]);
    assert_has(
        server.run("tunnel list --health ok").ok(),
        "No tunnel is ok",
    );

    assert_eq!(server.run("tunnel delete t").ok(), "tunnel t is deleted\n");
    assert!(server.read("/te/tunnels").is_null());
}

#[test]
fn the_exit_status_says_what_has_happened() {
    let server = serving(fibered("A-B:3 B-C:3"));
    let ends = |words: &str, status: i32, part: &str| {
        let run = server.run(words);
        assert_eq!(run.status, status, "{words}: {run:?}");
        assert_has(run.out + &run.err, part);
    };
    ends(
        "tunnel add far A C --mode fast",
        3,
        "a new regenerator at B",
    );
    ends("tunnel add lone A B --protect", 3, "health  unprotected");
    ends("tunnel add far A B", 1, "--replace");
    ends("tunnel add far A B --replace", 0, "health  ok");
    ends("tunnel add x A Z", 4, "no node \"Z\"");
    ends(
        "tunnel add x A B --network-id nett",
        4,
        "did you mean \"net\"",
    );
    ends("tunnel add x A B --exclude-link A-Z", 4, "no link \"A-Z\"");
    ends("tunnel add x A B --rate fast", 2, "such as 400G");
    ends("tunnel add x A B --disjoint node", 1, "needs a second path");
    ends("tunnel show fra", 4, "did you mean \"far\"");
    ends("tunnel delete far missing", 4, "no tunnel \"missing\"");
    ends("tunnel delete *", 1, "all of them");
    ends("tunnel switch far", 1, "no protection");
    ends("link show A-BB", 4, "did you mean \"A-B\"");
    ends("what-if", 2, "--cut");
    ends("what-if --cut A-B", 0, "2 tunnels would be lost");
    ends("what-if --cut A-B --check", 3, "2 tunnels would be lost");
    ends("what-if --node Z", 4, "no node \"Z\"");
    assert_has(
        server.run("tunnel list").ok(),
        "2 tunnels: 1 ok, 1 unprotected",
    );
}

#[test]
fn a_tunnel_gets_what_compute_says_with_the_same_flags() {
    let server = serving(fibered("A-B:5 A-C C-B A-D:2 D-B"));
    server.update_cable("A-C", srlg(7));
    server.update(&node("D"), json!({"regenerators": 1}));
    for (flags, route) in [
        ("", "A C B"),
        ("--via D", "A D B"),
        ("--policy hops --mode slow", "A B"),
        ("--policy delay --rate 100G", "A C B"),
        ("--policy save-capacity --mode slow", "A B"),
        ("--exclude-node C --exclude-link D-B", "A B"),
        ("--exclude-srlg 7 --via D --margin 3", "A D B"),
        (
            "--exclude-node C --mode fast --margin 1.5 --convert",
            "A D B",
        ),
    ] {
        let computed = &server.run(&format!("compute A B --json {flags}")).json()["paths"][0];
        let added = server
            .run(&format!("tunnel add t A B --json {flags}"))
            .json();
        assert_eq!(
            added["route"],
            json!(Vec::from_iter(route.split(' '))),
            "{flags}"
        );
        assert_eq!(added["route"], computed["nodes"], "{flags}");
        assert_eq!(added["mode_name"], computed["mode"], "{flags}");
        server.delete(&tunnel("t"));
    }
}

#[test]
fn recovery_and_priority_flags_act_in_both_layers() {
    let server = two_layers("A-M A-C C-M M-B M-D D-B A-E:4 E-B:4");
    server
        .run("tunnel add apart A B --rate 100G --protection 1:1 --disjoint node --priority 2")
        .ok();
    assert_eq!(server.show("apart"), "up: >A-M-B n=4 | A-E-B n=4");
    assert_eq!(server.read(&(tunnel("apart") + "/hold-priority")), 2);

    server.run("tunnel add restores A M --restore").ok();
    server.report("A-M", v1::OperStatus::Down);
    assert_eq!(server.summary("restores")["route"], json!(["A", "C", "M"]));

    for signal in [
        "--odu odu2e",
        "--client-signal 10GbE-LAN",
        "--odu ODUFlex-gfp --rate 5G",
    ] {
        let added = server.run(&format!(
            "tunnel add o M B --groom --restore --replace {signal}"
        ));
        assert_has(added.ok(), "mode    ODU");
    }
    let lit = server.run("tunnel delete lightpath:wavelength-1");
    assert_has(lit.err, "the server's own tunnels");
}

#[test]
fn an_operator_switches_and_reoptimizes_whatever_the_name() {
    let server = serving(flexi(WAYS));
    let name = r"a]/b\[c=d";
    server.run(&format!("tunnel add {name} A B --protect")).ok();
    let after = |order: &str| {
        let shown = server
            .run(&format!("tunnel switch {name} {order} --json"))
            .json();
        (items(&shown["route"]).len(), shown["health"].clone())
    };
    assert_eq!(after(""), (3, json!("ok")));
    assert_eq!(after(""), (2, json!("ok")));
    assert_eq!(after("protecting"), (3, json!("ok")));
    assert_eq!(after("working"), (2, json!("ok")));
    assert_eq!(after("forced"), (3, json!("ok")));
    assert_eq!(after("lockout"), (2, json!("unprotected")));
    assert_eq!(after("clear"), (2, json!("ok")));
    assert_eq!(after("exercise"), (2, json!("ok")));
    assert_eq!(after("freeze"), (2, json!("unprotected")));
    assert_eq!(after("unfreeze"), (2, json!("ok")));

    server.cut("A-B");
    server.run("tunnel add t A B").ok();
    server.repair("A-B");
    assert_has(server.run("tunnel reoptimize t").ok(), "route   A - B\n");
    assert_has(server.run("tunnel reoptimize t").err, "stays where it is");
}

#[test]
fn a_dry_run_of_an_add_or_a_delete_changes_nothing() {
    let server = serving(with_slots(1, flexi("A-B")));
    server.add("weak", "A-B", []);
    let before = server.configuration();
    let added = server
        .run("tunnel add strong A B --priority 0 --dry-run")
        .ok();
    assert_has(added, "preempted by tunnel strong");
    assert_eq!(server.run("tunnel delete weak --check").status, 3);
    assert_eq!(server.configuration(), before);
}

#[test]
fn links_are_listed_and_one_is_shown_with_its_channels_and_its_line() {
    let server = two_layers("A-B:2");
    server.add("trunk", "A-B", carrier(json!({})));
    server.add("odu", "A-B", [odu("ODU2")]);
    let links = server.run("link list --json").json();
    let links: Vec<_> = items(&links["links"])
        .iter()
        .map(|own| &own["link_id"])
        .collect();
    assert_eq!(links, ["A-B", "B-A", "trunk", "trunk:reverse"]);

    server.cut("A-B");
    assert_has(
        server.run("link list --network-id net").ok(),
        "2 links, 1 down",
    );
    let shown = server.run("link show A-B --json").json();
    assert_eq!(shown["occupancy_percent"], 12.5);
    assert_eq!(shown["channels"][0]["frequency_thz"], 193.125);
    // From the ROADM's -20 dBm, each amplifier gives what each span takes.
    let line = items(&shown["line"]).iter().skip(2).take(5);
    let powers: Vec<f64> = line.map(|own| number(&own["power_dbm"]).round()).collect();
    assert_eq!(powers, [0.0, -20.0, 0.0, -20.0, 0.0]);
    assert_has(server.run("link show trunk").ok(), "free    72 slots");
}

#[test]
fn a_what_if_on_files_answers_as_a_server_with_those_files_does() {
    let files = [example("links.csv"), example("services.csv")];
    let server = Server::start();
    server.run(&format!("apply {} {}", files[0], files[1])).ok();
    let of_server = server.run("what-if --each-cut --each-node --json").json();
    let of_files = [
        "what-if",
        "--each-cut",
        "--each-node",
        "--json",
        "--network",
    ];
    let of_files = json_of(&[&of_files[..], &[&files[0], "--services", &files[1]]].concat());
    assert_eq!(of_files, of_server);
    assert_eq!(items(&of_files["scenarios"]).len(), 7 + 6);
    assert_eq!(of_files["scenarios"][0]["tunnels"][0]["outcome"], "lost");
}

#[test]
fn a_what_if_has_a_table_for_one_cut_and_a_ranking_for_all() {
    let one = output_of(&["what-if", "--demo", "--cut", "London -> Amsterdam"]);
    assert_has(
        &one,
        "link London -> Amsterdam: no traffic would be lost; 1 switched",
    );
    assert_has(&one, "London-Paris-Frankfurt");

    let second = [
        "what-if",
        "--demo",
        "--cut",
        "London -> Amsterdam",
        "--each-cut",
    ];
    let all = output_of(&second);
    assert_has(&all, "37 failures: ");
    assert_has(
        &all,
        "london-frankfurt  link London -> Paris and link Frankfurt -> Paris",
    );
}

#[test]
fn bash_completes_the_commands_and_their_flags() {
    let script = output_of(&["completions", "bash"]);
    let complete = |words: &str| {
        let ask = format!(
            "{script}\nCOMP_WORDS=({words}); COMP_CWORD=$((${{#COMP_WORDS[@]}} - 1))
            _lightpath lightpath \"${{COMP_WORDS[COMP_CWORD]}}\" \"${{COMP_WORDS[COMP_CWORD - 1]}}\"
            echo \"${{COMPREPLY[@]}}\""
        );
        let folder = Folder::new();
        let mut bash = std::process::Command::new("bash");
        let output = bash.arg(folder.with("ask", ask)).output().unwrap();
        String::from_utf8(output.stdout).unwrap()
    };
    assert_eq!(complete("lightpath tunnel re"), "reoptimize\n");
    assert_eq!(complete("lightpath what-if --each-c"), "--each-cut\n");
}
