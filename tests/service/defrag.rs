//! `Defrag` and `lightpath defrag`.

use base64::Engine;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;

use crate::support::*;

fn retunable() -> Value {
    wdm(json!({"allow-retuning": true}))
}

fn wide() -> Value {
    json!({"slot-width": 100})
}

fn applying(tickets: Vec<String>) -> v1::DefragRequest {
    v1::DefragRequest {
        apply: true,
        tickets,
        ..Default::default()
    }
}

fn tickets(answer: &v1::DefragResponse) -> Vec<String> {
    answer.moves.iter().map(|own| own.ticket.clone()).collect()
}

/// Such as `mid 12>20 up: wide`.
fn moves(answer: &v1::DefragResponse) -> Vec<String> {
    let brief = |own: &v1::Move| {
        let [from, to] = [&own.from, &own.to].map(|path| path.as_ref().unwrap().slots[0].n);
        let gain = match &own.brings_up[..] {
            [] => format!("{:+}", own.free_block_gain_ghz),
            names => format!("up: {}", names.join(" ")),
        };
        format!("{} {from}>{to} {gain}", own.tunnel)
    };
    answer.moves.iter().map(brief).collect()
}

fn proposal(server: &Server) -> v1::DefragResponse {
    server.defrag(Default::default()).unwrap()
}

/// Gives the slots of A-B to the names in turn, and frees those that are called `-`.
fn lay_out(server: &Server, names: &str, content: &Value) {
    let names: Vec<&str> = names.split(' ').collect();
    let mut gaps = Vec::new();
    for (at, name) in names.into_iter().enumerate() {
        if name == "-" {
            gaps.push(tunnel(&format!("gap{at}")));
            server.add(&format!("gap{at}"), "A-B", []);
        } else {
            server.add(name, "A-B", [content.clone()]);
        }
    }
    server.delete_all(gaps);
}

/// Of three slots, `mid` has the middle one, and `wide` waits for two.
fn split_by(content: Value) -> Server {
    let server = serving(with_slots(3, flexi("A-B")));
    lay_out(&server, "- mid", &content);
    server.add("wide", "A-B", [wide()]);
    server
}

#[test]
fn a_proposal_changes_nothing_and_applying_it_brings_the_tunnel_up() {
    let mut server = split_by(retunable());
    let configuration = server.configuration();
    let printed = server.run("defrag").ok();
    assert_has(&printed, "12/4      20/4    brings up wide");
    assert_has(&printed, "1 move proposed, and nothing changed");
    assert!(!server.is_up("wide"));

    let mut lsps = server.watch(&["/te/lsps/lsp[tunnel-name=mid]/operational-state"]);
    assert_has(server.run("defrag --apply").ok(), "1 move made");
    let first = lsps.notification();
    assert!(
        !first.update.is_empty() && first.delete.is_empty(),
        "{first:?}"
    );
    assert_eq!(server.configuration(), configuration);
    assert_has(server.log(), "defrag");

    server.kill_and_restart();
    assert_eq!(server.show("mid"), "up: >A-B n=20");
    assert_eq!(server.show("wide"), "up: >A-B n=8");
    assert_has(server.run("defrag --apply").ok(), "no move gains anything");
}

#[test]
fn tunnels_that_are_pinned_locked_down_or_may_not_retune_stay() {
    let at_12 = hops([
        link_hop("A-B"),
        label_hop(json!({"flexi-n": 12, "flexi-m": 4})),
    ]);
    let cases = [
        (json!({}), "1 not allowed to retune"),
        (merged(retunable(), primary(at_12)), "1 pinned"),
        (
            merged(retunable(), primary(json!({"lockdown": [null]}))),
            "1 locked down",
        ),
    ];
    for (content, reason) in cases {
        let server = split_by(content);
        let printed = server.run("defrag --apply").ok();
        assert_has(&printed, "still without a path: wide");
        assert_has(&printed, &format!("LSPs that stay: {reason}"));
        assert_eq!(server.show("mid"), "up: >A-B n=12");
    }
}

#[test]
fn a_move_never_takes_spectrum_that_its_own_lsp_still_has() {
    // Sliding down by one slot would make room, and would break before it makes.
    let server = serving(with_slots(4, flexi("A-B")));
    server.add("gap", "A-B", []);
    server.add("mid", "A-B", [retunable(), wide()]);
    server.delete(&tunnel("gap"));
    server.add("wide", "A-B", [wide()]);
    assert_eq!(moves(&proposal(&server)), [""; 0]);
}

#[test]
fn a_tunnel_may_leave_by_another_route() {
    let server = serving(with_slots(1, flexi("A-B A-C C-B D-A")));
    server.add("t", "A-B", [retunable()]);
    server.add(
        "direct",
        "D-B",
        [primary(excluded([node_hop("C", "loose")]))],
    );
    assert_has(server.run("defrag --apply").ok(), "on A-C-B");
    assert_eq!(server.show("t"), "up: >A-C-B n=4");
    assert_eq!(server.show("direct"), "up: >D-A-B n=4");
}

#[test]
fn a_tunnel_does_not_leave_for_a_route_on_which_it_lacks_margin() {
    let server = serving(with_slots(1, fibered("A-B A-C:4 C-B:4")));
    server.add("t", "A-B", [retunable()]);
    server.add("other", "A-B", [mode("fast")]);
    // Mode `slow` would reach, at half the rate.
    assert_eq!(moves(&proposal(&server)), [""; 0]);
    server.edit("t", rate(100));
    assert_eq!(moves(&proposal(&server)), ["t 4>4 up: other"]);
}

#[test]
fn several_moves_for_one_tunnel_are_proposed_together_or_not_at_all() {
    let server = serving(flexi("A-B"));
    lay_out(&server, "- a - b - c - d", &retunable());
    server.add("widest", "A-B", [json!({"slot-width": 200})]);
    let within = |max_moves| {
        let request = v1::DefragRequest {
            max_moves,
            ..Default::default()
        };
        server.defrag(request).unwrap()
    };
    // Any four slots in a row hold two of them.
    let enough = within(2);
    assert_eq!(enough.moves.len(), 2);
    assert!(
        enough
            .moves
            .iter()
            .all(|own| own.makes_room_for == "widest")
    );
    assert_eq!(enough.moves[1].brings_up, ["widest"]);
    assert!(enough.waiting.is_empty());

    let too_few = within(1);
    assert_eq!(too_few.waiting, ["widest"]);
    assert_eq!(too_few.limit, "max-moves");
    assert!(
        too_few
            .moves
            .iter()
            .all(|own| own.makes_room_for.is_empty())
    );
}

#[test]
fn the_strongest_that_waits_is_served_first() {
    let server = split_by(merged(retunable(), priority(0)));
    server.add("wider-in-rank", "A-B", [wide(), priority(3)]);
    let answer = proposal(&server);
    assert_eq!(moves(&answer), ["mid 12>20 up: wider-in-rank"]);
    assert_eq!(answer.waiting, ["wide"]);
}

#[test]
fn a_standby_that_is_missing_is_made_room_for() {
    let server = serving(with_slots(3, flexi("A-B:9 A-C C-B")));
    let direct = primary(excluded([node_hop("C", "loose")]));
    server.add("gap", "A-B", [direct.clone()]);
    server.add("mid", "A-B", [direct, retunable()]);
    server.delete(&tunnel("gap"));
    server.add("t", "A-B", [wide(), protected("1-for-1", json!({}))]);
    assert_eq!(server.summary("t")["health"], "unprotected");
    assert_has(server.run("defrag --apply").ok(), "protects t");
    assert_eq!(server.summary("t")["health"], "ok");
}

#[test]
fn with_nobody_waiting_it_enlarges_the_free_blocks_by_what_it_shows() {
    let server = serving(flexi("A-B"));
    lay_out(&server, "a - - b - - c", &retunable());
    let largest = || number(&server.read(&format!("{}/spectrum/largest-free-block", link("A-B"))));
    assert_eq!(largest(), 100.0);
    let answer = server.defrag(applying(Vec::new())).unwrap();
    let gains = answer.moves.iter().map(|own| own.free_block_gain_ghz);
    assert_eq!(gains.sum::<f64>(), 150.0);
    assert_eq!(largest(), 250.0);
    assert!(answer.moves.len() <= 2, "{:?}", moves(&answer));
    assert!(proposal(&server).moves.is_empty());
}

#[test]
fn the_odus_on_a_wavelength_stay_up_while_it_moves() {
    let server = two_layers("A-B");
    server.add("gap", "A-B", [json!({"network-id": "net"})]);
    server.add(
        "wave",
        "A-B",
        carrier(json!({})).into_iter().chain([retunable()]),
    );
    server.add("odu", "A-B", [odu("ODU2"), json!({"network-id": "top"})]);
    server.delete(&tunnel("gap"));
    let (wave, odu) = (server.working("wave").n(), server.read(&tunnel("odu")));
    assert_eq!(server.defrag(applying(Vec::new())).unwrap().moves.len(), 1);
    assert_ne!(server.working("wave").n(), wave);
    assert!(server.is_up("odu"));
    assert_eq!(server.read(&tunnel("odu")), odu);
}

#[test]
fn it_stops_where_the_network_has_changed_under_a_move_and_says_how() {
    type Change = fn(&Server);
    let changes: [(Change, &str); 5] = [
        (
            |server| lay_out(server, "- new", &json!({})),
            "its new slot is not free",
        ),
        (
            |server| server.delete(&tunnel("mid")),
            "it has been deleted",
        ),
        (
            |server| server.delete(&tunnel("wide")),
            "no longer makes room for tunnel wide",
        ),
        (|server| server.cut("A-B"), "it has failed"),
        (
            |server| drop(server.edit("mid", wdm(json!({"allow-retuning": false})))),
            "not allowed to retune",
        ),
    ];
    for (change, why) in changes {
        let server = split_by(retunable());
        let folder = Folder::new();
        let file = folder.with("moves.json", server.run("defrag --json").ok());
        change(&server);
        let before = server.read("/te");
        let run = server.run(&format!("defrag --apply --moves {file}"));
        assert_eq!(run.status, 3, "{run:?}");
        assert_has(&run.out, "stopped after 0 moves");
        assert_has(&run.out, why);
        assert_eq!(server.read("/te"), before);
    }
}

#[test]
fn the_moves_before_the_one_that_fails_are_made_and_told() {
    let server = serving(flexi("A-B"));
    lay_out(&server, "- a - b - c", &retunable());
    let proposed = proposal(&server);
    let [first, second, ..] = &proposed.moves[..] else {
        panic!("{:?}", moves(&proposed));
    };
    server.edit(
        &second.tunnel,
        primary(json!({"name": "primary", "lockdown": [null]})),
    );
    let answer = server.defrag(applying(tickets(&proposed))).unwrap();
    assert_eq!(moves(&answer), moves(&proposed)[..1]);
    assert_has(&answer.stopped, "locked down");
    let n = first.to.as_ref().unwrap().slots[0].n;
    assert_eq!(server.working(&first.tunnel).n(), i64::from(n));

    let again = server.defrag(applying(tickets(&proposed))).unwrap();
    assert!(again.moves.is_empty() && !again.stopped.is_empty());
}

#[test]
fn no_move_is_made_while_a_commit_may_still_be_rolled_back() {
    let server = split_by(retunable());
    server.update_on_trial(&tunnel("wide"), json!({"description": "on trial"}));
    let run = server.run("defrag --apply");
    assert_eq!(run.status, 3);
    assert_has(run.out, "is waiting to be confirmed or cancelled");
    assert_eq!(server.show("mid"), "up: >A-B n=12");
    server.cancel_trial();
    assert_has(server.run("defrag --apply").ok(), "brings up wide");
}

/// Each value in `json`, by its pointer.
fn pointers(json: &Value, at: &str) -> Vec<String> {
    let children: Vec<(String, &Value)> = match json {
        Value::Object(members) => members
            .iter()
            .map(|(key, own)| (key.clone(), own))
            .collect(),
        _ => items(json)
            .iter()
            .enumerate()
            .map(|(key, own)| (key.to_string(), own))
            .collect(),
    };
    let below = |(key, child)| pointers(child, &format!("{at}/{key}"));
    children
        .into_iter()
        .flat_map(below)
        .chain([at.to_owned()])
        .collect()
}

#[test]
fn a_ticket_that_was_altered_moves_nothing_to_where_it_may_not_be() {
    let server = serving(with_slots(3, fibered("A-B")));
    lay_out(&server, "- mid", &merged(retunable(), both_ways()));
    let ticket = URL_SAFE_NO_PAD
        .decode(&tickets(&proposal(&server))[0])
        .unwrap();
    let ticket: Value = serde_json::from_slice(&ticket).unwrap();
    let values = json!([
        0,
        -1,
        9,
        65535,
        -32768,
        1e300,
        true,
        "B-A",
        "slow",
        [],
        ["A-B", "B-A"]
    ]);
    for pointer in pointers(&ticket["to"], "/to") {
        for value in items(&values) {
            let mut altered = ticket.clone();
            *altered.pointer_mut(&pointer).unwrap() = value.clone();
            let request = v1::DefragRequest {
                tickets: vec![URL_SAFE_NO_PAD.encode(altered.to_string())],
                ..Default::default()
            };
            let is_same =
                |own: &Value| own == value || (own.is_number() && own.as_f64() == value.as_f64());
            match server.defrag(request) {
                Ok(_) if is_same(ticket.pointer(&pointer).unwrap()) => {}
                Ok(answer) => assert!(answer.moves.is_empty(), "{pointer} = {value}"),
                Err(status) => {
                    assert_eq!(status.code(), Code::InvalidArgument, "{pointer} = {value}")
                }
            }
        }
    }
}

#[test]
fn bad_requests_name_their_cause() {
    let server = two_layers("A-B");
    let run = server.run("defrag --network-id nett");
    assert_eq!(run.status, 4);
    assert_has(run.err, "\"net\"");
    assert_has(
        server.run("defrag --network-id top").err,
        "not of the WDM layer",
    );
    assert_eq!(server.run("defrag --max-moves 0").status, 2);
    let refusal = server.defrag(applying(vec!["x".into()])).unwrap_err();
    assert_has(refusal.message(), "tickets[0]");
    let folder = Folder::new();
    let file = folder.with("moves.json", "{}");
    assert_has(
        server.run(&format!("defrag --moves {file}")).err,
        "is not what `defrag --json` prints",
    );
}

#[test]
fn tunnel_add_can_allow_retuning() {
    let server = serving(flexi("A-B"));
    server.run("tunnel add t A B --allow-retuning").ok();
    let leaf = format!("{}/wdm-constraint/allow-retuning", tunnel("t"));
    assert_eq!(server.read(&leaf), true);
}
