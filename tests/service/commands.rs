//! The command line: its options, and what it says when something is wrong.

use crate::support::*;

#[test]
fn compute_follows_its_policy_and_its_waypoints() {
    let delays = |metric| nest("te/te-link-attributes/te-delay-metric", json!(100 / metric));
    let types = json!({"flexi-grid-topology": {}});
    let server = serving(graph("net", types, "A-B B-Z A-C:20 C-Z:20 A-Z:5", delays));
    let answer = |flags: &[&str]| {
        output_of(&[&["compute", "A", "Z", "--server", &server.address], flags].concat())
    };
    assert_has(answer(&[]), "route   A - B - Z\n");
    assert_has(answer(&["--policy", "hops"]), "route   A - Z\n");
    assert_has(answer(&["--policy", "delay"]), "route   A - C - Z\n");
    assert_has(answer(&["--policy", "save-capacity"]), "route   A - Z\n");
    assert_has(answer(&["--via", "C", "--bidir"]), "back    Z - C - A\n");
}

#[test]
fn a_port_that_is_taken_and_a_store_that_is_missing_are_named() {
    let server = Server::start();
    let address = server.address.clone();
    let serve = |listen: &str, http: &str| {
        error_of(&["serve", "--demo", "--listen", listen, "--http", http])
    };
    assert_has(serve(&address, "off"), "choose another with --listen");
    assert_has(serve("127.0.0.1:0", &address), "choose another with --http");

    let empty = server.folder.path().join("empty");
    assert_has(
        error_of(&["backup", "-", "--data", text_of(&empty)]),
        "there is no store in",
    );
}

#[test]
fn a_backup_goes_through_a_pipe() {
    let source = serving(flexi("A-B"));
    source.add("t", "A-B", []);
    let backup = output_of(&["backup", "-", "--server", &source.address]);
    let copy = Server::start();
    let restored = run_with_input(&["restore", "-", "--server", &copy.address], &backup);
    assert!(restored.status.success());
    assert_eq!(copy.show("t"), "up: >A-B n=4");
}

#[test]
fn the_demo_leaves_a_store_that_is_in_use_alone() {
    let mut server = Server::with_flags(&["--demo"]);
    server.delete("/te");
    server.kill_and_restart();
    assert!(server.read("/te/tunnels").is_null());
}

#[test]
fn faults_of_a_users_file_are_named_without_quoting_a_password() {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("users");
    let user = |arguments: &[&str]| {
        error_of(&[&["user"], arguments, &["--users", text_of(&file)]].concat())
    };
    std::fs::write(&file, "users: {}").unwrap();
    assert_has(user(&["add", "a:b"]), "no colon");
    assert_has(user(&["add", "ops"]), "the password is empty");
    assert_has(user(&["remove", "ops"]), "has no user \"ops\"");

    let files = [
        ("users:\n  ops: hunter2", "line 2"),
        (
            "users: {ops: {role: read, password: hunter2}}",
            "not an argon2 hash",
        ),
    ];
    for (content, cause) in files {
        std::fs::write(&file, content).unwrap();
        let message = user(&["list"]);
        assert_has(&message, cause);
        assert!(!message.contains("hunter2"));
    }
}
