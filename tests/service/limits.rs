//! Each limit refuses by its name.

use crate::support::*;

#[test]
fn each_limit_is_named_when_it_is_passed() {
    let flags = "--max-message-size 100000 --max-json-depth 8 --max-list-size 10 \
                 --max-path-length 6 --max-wildcards 2 --max-paths 3 --max-subscriptions 1";
    let server = Server::with_flags(&flags.split(' ').collect::<Vec<_>>());
    let large = || updating(&tunnel("t"), json!({"description": "x".repeat(200_000)}));
    assert_refused(
        server.set(large()),
        Code::ResourceExhausted,
        "max-message-size",
    );
    assert_refused(
        wait(
            server
                .gnmi()
                .send_compressed(tonic::codec::CompressionEncoding::Gzip)
                .set(large()),
        ),
        Code::ResourceExhausted,
        "max-message-size",
    );
    assert_refused(
        server.try_update("/", nest("a/b/c/d/e/f/g/h/i", json!(1))),
        Code::ResourceExhausted,
        "max-json-depth",
    );
    assert_refused(
        server.try_update("/te/tunnels", json!({"tunnel": vec![json!({}); 11]})),
        Code::ResourceExhausted,
        "max-list-size",
    );
    assert_refused(
        server.read_exactly("/a/b/c/d/e/f/g"),
        Code::ResourceExhausted,
        "max-path-length",
    );
    assert_refused(
        server.read_exactly("/*/*/..."),
        Code::ResourceExhausted,
        "max-wildcards",
    );
    assert_refused(
        server.subscribe(streaming(&["/te"; 4])),
        Code::ResourceExhausted,
        "max-paths",
    );
    let _first = server.watch(&["/te"]);
    assert_refused(
        server.subscribe(streaming(&["/te"])),
        Code::ResourceExhausted,
        "max-subscriptions",
    );
}

#[test]
fn a_set_of_32_megabytes_is_taken_and_read_back() {
    let server = Server::start();
    server.update(&tunnel("t"), json!({"description": "x".repeat(32_000_000)}));
    assert_eq!(
        server
            .read(&(tunnel("t") + "/description"))
            .as_str()
            .unwrap()
            .len(),
        32_000_000
    );
}
