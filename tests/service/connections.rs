//! Connections that are silent, that only ping, and that are too many.

use std::io::{Read, Write};
use std::net::TcpStream;
use std::time::Duration;

use crate::support::*;

/// HTTP/2, RFC 9113: the preface, and a SETTINGS frame with no settings.
const GREETING: &[u8] = b"PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n\0\0\0\x04\0\0\0\0\0";
const PING: &[u8] = b"\0\0\x08\x06\0\0\0\0\0lightpng";

fn connect(address: &str, first: &[u8]) -> TcpStream {
    let mut socket = TcpStream::connect(address).unwrap();
    socket
        .set_read_timeout(Some(Duration::from_secs(60)))
        .unwrap();
    socket.write_all(first).unwrap();
    socket
}

fn wait_until_closed(mut socket: TcpStream) {
    if let Err(error) = socket.read_to_end(&mut Vec::new()) {
        assert_eq!(error.kind(), std::io::ErrorKind::ConnectionReset);
    }
}

fn ping(socket: &mut TcpStream) {
    socket.write_all(PING).unwrap();
    let mut received = Vec::new();
    while !received.ends_with(b"lightpng") {
        let mut byte = [0];
        socket.read_exact(&mut byte).unwrap();
        received.extend(byte);
    }
}

#[test]
fn the_silent_are_closed_and_those_who_ping_or_subscribe_stay() {
    let server = Server::with_flags(&["--idle-time", "2s"]);
    let mut subscriber = server.watch(&["/te/tunnels"]);
    let mut controller = connect(&server.address, GREETING);

    // The second round shows that the others have outlived the idle time, whatever the sweep's
    // beat.
    for _ in 0..2 {
        let silent = [
            connect(&server.address, b""),
            connect(&server.address, GREETING),
            connect(&server.http, b""),
            connect(&server.http, b"GET /healthz HTTP/1.1\r\n"),
            connect(
                &server.http,
                b"GET /healthz HTTP/1.1\r\nHost: localhost\r\n\r\n",
            ),
        ];
        let closed = std::thread::spawn(|| silent.map(wait_until_closed));
        while !closed.is_finished() {
            ping(&mut controller);
        }
        closed.join().unwrap();
    }
    ping(&mut controller);
    server.update(&tunnel("t"), json!({}));
    subscriber.until_leaf("/name", "t");
}

#[test]
fn more_silent_connections_than_descriptors_keep_nobody_out() {
    let folder = tempfile::tempdir().unwrap();
    let flags = ["--idle-time", "1h"];
    let server = Server::in_folder(folder, &flags, lightpath_after("ulimit -n 128"));
    let mut subscriber = server.watch(&["/te/tunnels"]);
    let addresses = [&server.address, &server.http].into_iter().cycle();
    let _silent: Vec<TcpStream> = addresses.take(200).map(|at| connect(at, b"")).collect();

    assert_has(server.fetch("/healthz", ""), "200 OK");
    Client::new(&server.address).update(&tunnel("t"), json!({}));
    subscriber.until_leaf("/name", "t");
}

#[test]
fn when_every_connection_has_a_call_a_new_one_is_refused_and_the_probes_get_in() {
    let server = Server::with_flags(&["--max-connections", "2"]);
    let _subscribers = [(); 2].map(|()| Client::new(&server.address).watch(&["/te"]));
    wait_until_closed(connect(&server.address, b""));
    assert_has(server.log(), "past the limit max-connections of 2");
    assert_has(server.fetch("/readyz", ""), "200 OK");
}

#[test]
fn a_get_passes_more_than_a_thousand_subscriptions_on_its_connection() {
    let server = Server::start();
    let name = tunnel("t") + "/name";
    server.update(&tunnel("t"), json!({}));
    let _subscribers: Vec<Subscriber> = (0..1100).map(|_| server.watch(&[&name])).collect();
    assert_eq!(server.read(&name), "t");
}

#[test]
fn calls_that_time_out_while_the_server_is_paused_end_no_subscription() {
    let server = Server::start();
    let mut subscriber = server.watch(&["/te/tunnels"]);
    server.pause();
    let hurried = server.with_header("grpc-timeout", "20m");
    for _ in 0..40 {
        hurried.capabilities().unwrap_err();
    }
    server.resume();
    server.update(&tunnel("t"), json!({}));
    subscriber.until_leaf("/name", "t");
}

/// A bare HTTP/2 client has no timer of its own, so this is the server's answer.
#[test]
fn a_call_that_passes_its_deadline_is_told_so() {
    let server = Server::start();
    let request = http::Request::post(format!("http://{}/gnmi.gNMI/Get", server.address))
        .header("content-type", "application/grpc")
        .header("grpc-timeout", "50m");
    let response = wait(async {
        let socket = tokio::net::TcpStream::connect(&server.address).await;
        let (mut client, connection) = h2::client::handshake(socket.unwrap()).await.unwrap();
        tokio::spawn(connection);
        let sent = client.send_request(request.body(()).unwrap(), false);
        let (response, _unfinished) = sent.unwrap();
        response.await.unwrap()
    });
    let status = tonic::Status::from_header_map(response.headers()).unwrap();
    assert_eq!(status.code(), Code::DeadlineExceeded);
}
