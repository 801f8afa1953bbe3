//! TLS, identities, roles and the audit log.

use std::io::{BufRead, BufReader, Write};
use std::os::unix::fs::PermissionsExt;
use std::path::Path;

use rcgen::{BasicConstraints, CertificateParams, CertifiedIssuer, DnType, IsCa, KeyPair};
use tonic::transport::{Certificate, ClientTlsConfig, Endpoint, Identity};

use crate::support::*;

const ALL_FILES: [(&str, &str); 4] = [
    ("--tls-cert", "cert"),
    ("--tls-key", "key"),
    ("--tls-client-ca", "ca"),
    ("--users", "users"),
];

struct Authority(CertifiedIssuer<'static, KeyPair>);

impl Authority {
    fn new() -> Self {
        let mut params = CertificateParams::default();
        params.is_ca = IsCa::Ca(BasicConstraints::Unconstrained);
        Self(CertifiedIssuer::self_signed(params, KeyPair::generate().unwrap()).unwrap())
    }

    /// A certificate and its key.
    fn issue(&self, name: &str) -> (String, String) {
        let mut params = CertificateParams::new(["127.0.0.1".into()]).unwrap();
        let key = KeyPair::generate().unwrap();
        params.distinguished_name.push(DnType::CommonName, name);
        (
            params.signed_by(&key, &self.0).unwrap().pem(),
            key.serialize_pem(),
        )
    }

    fn install(&self, folder: &Path) {
        let (certificate, key) = self.issue("server");
        for (name, pem) in [("cert", certificate), ("key", key), ("ca", self.0.pem())] {
            std::fs::write(folder.join(name), pem).unwrap();
        }
    }

    fn client(&self, server: &Server, identity: Option<(String, String)>) -> Client {
        let tls = ClientTlsConfig::new().ca_certificate(Certificate::from_pem(self.0.pem()));
        let tls = identity.into_iter().fold(tls, |tls, (certificate, key)| {
            tls.identity(Identity::from_pem(certificate, key))
        });
        Client::over(
            Endpoint::from_shared(format!("https://{}", server.address))
                .unwrap()
                .tls_config(tls)
                .unwrap(),
        )
    }
}

/// Returns what the command prints.
fn add_user(folder: &Path, name: &str, role: &str, flags: &[&str]) -> String {
    let file = folder.join("users");
    let password = if flags.is_empty() {
        format!("secret-of-{name}\n")
    } else {
        String::new()
    };
    let output = run_with_input(
        &[
            &[
                "user",
                "add",
                name,
                "--role",
                role,
                "--users",
                text_of(&file),
            ],
            flags,
        ]
        .concat(),
        &password,
    );
    assert!(output.status.success(), "{output:?}");
    String::from_utf8(output.stdout).unwrap().trim().into()
}

fn remove_user(server: &Server, name: &str) {
    let file = server.folder.path().join("users");
    output_of(&["user", "remove", name, "--users", text_of(&file)]);
}

/// `files` pairs a flag with a file in the folder.
fn serve(folder: tempfile::TempDir, files: &[(&str, &str)], flags: &[&str]) -> Server {
    let files: Vec<String> = files
        .iter()
        .flat_map(|(flag, name)| [flag.to_string(), text_of(&folder.path().join(name)).into()])
        .collect();
    Server::in_folder(
        folder,
        &files
            .iter()
            .map(String::as_str)
            .chain(flags.iter().copied())
            .collect::<Vec<_>>(),
        lightpath(&[]),
    )
}

fn with_users(flags: &[&str]) -> Server {
    let folder = tempfile::tempdir().unwrap();
    for role in ["read", "compute", "write"] {
        add_user(folder.path(), role, role, &[]);
    }
    serve(folder, &[("--users", "users")], flags)
}

fn login(client: &Client, name: &str) -> Client {
    client
        .with_header("username", name)
        .with_header("password", &format!("secret-of-{name}"))
}

#[test]
fn other_addresses_than_loopback_need_tls_and_authentication() {
    for flags in [["--listen", "0.0.0.0:0"], ["--http", ":0"]] {
        assert_has(
            error_of(&[&["serve", "--demo"], &flags[..]].concat()),
            "--insecure",
        );
    }
}

#[test]
fn a_reader_is_shown_a_tunnel_without_the_advice_that_takes_a_computation() {
    let server = with_users(&[]);
    let writer = login(&server, "write");
    writer.load(fibered("A-B:9"));
    writer.add("t", "A-B", [mode("fast")]);
    let shown_to = |user: &str| {
        let show = format!("tunnel show t --json --username {user} --password secret-of-{user}");
        server.run(&show).json()
    };
    assert_eq!(shown_to("read")["health"], "blocked");
    assert_eq!(shown_to("read")["advice"], json!([]));
    assert_eq!(shown_to("compute")["advice"][0]["kind"], "other-mode");
}

#[test]
fn each_role_includes_those_below_it() {
    let server = with_users(&[]);
    let codes = |client: Client| {
        let question = v1::ComputeRequest {
            source: "A".into(),
            destination: "B".into(),
            ..Default::default()
        };
        let traced = v1::TraceRequest {
            source: "A".into(),
            destination: "B".into(),
            ..Default::default()
        };
        let tried = v1::WhatIfRequest {
            update_json: "{}".into(),
            ..Default::default()
        };
        let applied = v1::DefragRequest {
            apply: true,
            ..Default::default()
        };
        let action = client.invoke(
            "tunnels-actions",
            json!({
                "tunnel-info": {"all": [null]},
                "action-info": {"action": "tunnel-action-resetup"},
            }),
        );
        let calls = [
            client.capabilities().err(),
            client.read_exactly("/").err(),
            client.subscribe(streaming(&["/"])).err(),
            client.compute(question).err(),
            client.trace(traced).err(),
            client.what_if(tried).err(),
            client.defrag(Default::default()).err(),
            client.defrag(applied).err(),
            action.err(),
            client.set(Default::default()).err(),
            client.try_report(Vec::new()).err(),
        ];
        calls.map(|status| status.map_or(Code::Ok, |status| status.code()))
    };
    let allowing = |count: usize| {
        std::array::from_fn(|at| {
            if at < count {
                Code::Ok
            } else {
                Code::PermissionDenied
            }
        })
    };
    assert_eq!(
        ["read", "compute", "write"].map(|name| codes(login(&server, name))),
        [allowing(3), allowing(7), allowing(11)]
    );
    for stranger in [
        (*server).clone(),
        login(&server, "nobody"),
        server.with_header("username", "write"),
        server
            .with_header("username", "write")
            .with_header("password", "guess"),
    ] {
        assert_eq!(codes(stranger), [Code::Unauthenticated; 11]);
    }
    assert_has(
        error_of(&["backup", "-", "--server", &server.address]),
        "password",
    );
    assert_has(
        output_of(&[
            "backup",
            "-",
            "--server",
            &server.address,
            "--username",
            "read",
            "--password",
            "secret-of-read",
        ]),
        "lightpath-backup",
    );
}

#[test]
fn http_has_the_same_guard_but_for_the_probes() {
    let server = with_users(&[]);
    let token = add_user(server.folder.path(), "scraper", "read", &["--with-token"]);
    until(|| {
        server
            .fetch("/metrics", &format!("Authorization: Bearer {token}\r\n"))
            .contains("200 OK")
    });
    for route in ["/", "/app.js", "/metrics", "/api/events"] {
        assert_has(server.fetch(route, ""), "401");
    }
    assert_has(server.fetch("/readyz", ""), "200 OK");
    assert_has(
        server.fetch("/", &format!("Authorization: Bearer {token}\r\n")),
        "content-security-policy: default-src 'none'",
    );
    assert_has(
        server.fetch(
            "/",
            &format!("Host: evil.example\r\nAuthorization: Bearer {token}\r\n"),
        ),
        "403",
    );
    remove_user(&server, "scraper");
    until(|| {
        server
            .with_header("authorization", &format!("Bearer {token}"))
            .capabilities()
            .is_err()
    });
}

#[test]
fn tls_has_no_fallback_and_certificates_identify_and_reload() {
    let folder = tempfile::tempdir().unwrap();
    let authority = Authority::new();
    let other = Authority::new();
    authority.install(folder.path());
    add_user(folder.path(), "collector", "read", &["--with-certificate"]);
    let server = serve(folder, &ALL_FILES, &[]);
    let collector = authority.client(&server, Some(authority.issue("collector")));
    collector.capabilities().unwrap();
    assert_refused(
        collector.set(Default::default()),
        Code::PermissionDenied,
        "collector",
    );
    assert_refused(
        authority.client(&server, None).capabilities(),
        Code::Unauthenticated,
        "certificate",
    );
    assert_refused(
        authority
            .client(&server, Some(authority.issue("stranger")))
            .capabilities(),
        Code::Unauthenticated,
        "known user",
    );
    assert!(
        server.capabilities().is_err()
            && authority
                .client(&server, Some(other.issue("collector")))
                .capabilities()
                .is_err()
    );
    other.install(server.folder.path());
    until(|| {
        other
            .client(&server, Some(other.issue("collector")))
            .capabilities()
            .is_ok()
    });
}

#[test]
fn wrong_passwords_starve_nobody() {
    let server = with_users(&[]);
    let known = login(&server, "read");
    let guesser = Client::new(&server.address).with_header("username", "write");
    known.capabilities().unwrap();
    let guess = |number: usize| {
        let client = guesser.with_header("password", &number.to_string());
        RUNTIME.spawn(async move {
            client
                .gnmi()
                .capabilities(client.request(Default::default()))
                .await
                .unwrap_err()
                .code()
        })
    };
    let guesses: Vec<_> = (0..200).map(guess).collect();
    for _ in 0..20 {
        known.capabilities().unwrap();
    }
    let codes: Vec<Code> = guesses
        .into_iter()
        .map(|guess| wait(guess).unwrap())
        .collect();
    assert!(
        codes.contains(&Code::ResourceExhausted) && codes.contains(&Code::Unauthenticated),
        "{codes:?}"
    );
}

#[test]
fn a_set_is_logged_without_secrets_and_cannot_forge_a_line() {
    for format in ["text", "json"] {
        let server = with_users(&["--log-format", format, "--log-level", "debug"]);
        let _ = login(&server, "write")
            .try_update(&tunnel("x\nforged"), json!({"description": "a value"}));
        let log = server.log();
        let line = log.lines().find(|line| line.contains("forged")).unwrap();
        for part in ["write", "127.0.0.1", "tunnel[name=x", "20"] {
            assert_has(line, part);
        }
        assert!(
            !log.contains("secret-of") && !log.contains("a value") && !log.contains("\nforged")
        );
        assert!(
            format == "text"
                || log
                    .lines()
                    .all(|line| serde_json::from_str::<Value>(line).is_ok())
        );
    }
}

#[test]
fn the_commands_speak_tls_and_show_a_certificate_or_a_token() {
    let folder = tempfile::tempdir().unwrap();
    Authority::new().install(folder.path());
    add_user(folder.path(), "server", "read", &["--with-certificate"]);
    let token = add_user(folder.path(), "script", "read", &["--with-token"]);
    let server = serve(folder, &ALL_FILES, &[]);
    let [ca, cert, key] = ["ca", "cert", "key"].map(|name| server.folder.path().join(name));
    let plain = ["backup", "-", "--server", &server.address];
    let with_tls = [&plain[..], &["--ca", text_of(&ca)]].concat();

    assert_has(error_of(&plain), "--ca");
    let identities = [
        vec!["--token", &token],
        vec!["--cert", text_of(&cert), "--key", text_of(&key)],
    ];
    for identity in identities {
        assert_has(
            output_of(&[&with_tls[..], &identity].concat()),
            "lightpath-backup",
        );
    }
}

#[test]
fn a_username_can_only_narrow_the_role_of_a_certificate() {
    let folder = tempfile::tempdir().unwrap();
    let authority = Authority::new();
    authority.install(folder.path());
    for role in ["read", "write"] {
        add_user(folder.path(), role, role, &["--with-certificate"]);
    }
    let server = serve(folder, &ALL_FILES, &["--require-client-cert"]);
    let set = |holder: &str, name: &str| {
        let client = authority.client(&server, Some(authority.issue(holder)));
        client.with_header("username", name).set(Default::default())
    };
    set("write", "write").unwrap();
    assert_refused(set("write", "read"), Code::PermissionDenied, "role read");
    assert_refused(set("read", "write"), Code::PermissionDenied, "role read");
    assert_refused(
        authority.client(&server, None).capabilities(),
        Code::Unauthenticated,
        "common name",
    );
}

#[test]
fn a_users_file_that_breaks_leaves_the_last_good_one_in_force() {
    let server = with_users(&[]);
    std::fs::write(server.folder.path().join("users"), "half a file").unwrap();
    login(&server, "read").capabilities().unwrap();
    assert_has(server.log(), "not reloaded");
}

#[test]
fn a_stream_ends_when_its_user_loses_the_right_to_it_and_the_others_go_on() {
    let server = with_users(&[]);
    let folder = server.folder.path();
    add_user(folder, "leaver", "read", &[]);
    let watch = |name: &str| login(&server, name).watch(&["/networks"]);
    let [mut removed, mut demoted, mut rekeyed, mut unaffected] =
        ["leaver", "compute", "read", "write"].map(watch);

    remove_user(&server, "leaver");
    assert_refused(removed.end(), Code::Unauthenticated, "has been removed");

    let file = folder.join("users");
    let text = std::fs::read_to_string(&file).unwrap();
    let draft = folder.join("draft");
    std::fs::write(&draft, text.replace("role: compute", "role: read")).unwrap();
    std::fs::rename(draft, &file).unwrap();
    assert_refused(demoted.end(), Code::PermissionDenied, "compute to read");

    let arguments = ["user", "add", "read", "--users", text_of(&file)];
    assert!(run_with_input(&arguments, "another\n").status.success());
    assert_refused(rekeyed.end(), Code::Unauthenticated, "password");

    login(&server, "write").load(flexi("A-B"));
    unaffected.until_leaf("link-id", "A-B");
    assert_has(server.log(), "revoked");
}

#[test]
fn the_holder_of_a_certificate_loses_a_stream_too() {
    let folder = tempfile::tempdir().unwrap();
    let authority = Authority::new();
    authority.install(folder.path());
    for name in ["collector", "proxy", "named"] {
        add_user(folder.path(), name, "read", &["--with-certificate"]);
    }
    let server = serve(folder, &ALL_FILES, &[]);
    let holder = |name: &str| authority.client(&server, Some(authority.issue(name)));
    let collector = holder("collector");
    let mut direct = collector.watch(&["/te"]);
    let proxy = holder("proxy").with_header("username", "named");
    let mut narrowed = proxy.watch(&["/te"]);

    remove_user(&server, "collector");
    assert_refused(direct.end(), Code::Unauthenticated, "collector");
    remove_user(&server, "named");
    assert_refused(narrowed.end(), Code::Unauthenticated, "named");
}

#[test]
fn a_restore_that_is_still_uploading_ends_when_its_user_is_removed() {
    let server = with_users(&[]);
    let writer = login(&server, "write");
    // The server has admitted the call once it reads the chunks, and flow control holds back the
    // last of these until it does.
    let (chunks, receiver) = tokio::sync::mpsc::channel::<v1::RestoreChunk>(1);
    let request = writer.request(tokio_stream::wrappers::ReceiverStream::new(receiver));
    let mut client = v1::administration_client::AdministrationClient::new(writer.channel.clone());
    let restore = RUNTIME.spawn(async move { client.restore(request).await });
    for _ in 0..16 {
        let data = vec![b' '; 1 << 20];
        wait(chunks.send(v1::RestoreChunk {
            data,
            force: true,
            dry_run: false,
        }))
        .unwrap();
    }

    remove_user(&server, "write");
    let outcome = wait(restore).unwrap();
    assert_refused(outcome, Code::Unauthenticated, "has been removed");
}

#[test]
fn the_web_view_of_a_removed_user_ends_with_an_error_event() {
    let server = with_users(&[]);
    let token = add_user(server.folder.path(), "wall", "read", &["--with-token"]);
    let mut socket = std::net::TcpStream::connect(&server.http).unwrap();
    let headers = format!("Host: localhost\r\nAuthorization: Bearer {token}\r\nConnection: close");
    write!(socket, "GET /api/events HTTP/1.1\r\n{headers}\r\n\r\n").unwrap();
    let mut lines = BufReader::new(socket).lines().map(Result::unwrap);
    assert!(lines.any(|line| line.starts_with("data:")));

    remove_user(&server, "wall");
    // A stream that went on would fill this many lines with its heartbeats.
    let rest: Vec<String> = lines.take(50).collect();
    assert!(rest.len() < 50, "{rest:?}");
    let expected = "event: error\ndata: user \"wall\" has been removed";
    assert_has(rest.join("\n"), expected);
}

#[test]
fn a_new_password_keeps_the_role_unless_one_is_given() {
    let folder = Folder::new();
    let file = folder.path("users");
    let role_after = |flags: &[&str]| {
        let arguments = [&["user", "add", "noc", "--users", &file], flags].concat();
        assert!(run_with_input(&arguments, "secret\n").status.success());
        let listed = output_of(&["user", "list", "--users", &file]);
        let mut words = listed.lines().last().unwrap().split_whitespace();
        words.nth(1).unwrap().to_owned()
    };
    assert_eq!(role_after(&[]), "read");
    assert_eq!(role_after(&["--role", "write"]), "write");
    assert_eq!(role_after(&[]), "write");
    assert_eq!(role_after(&["--role", "read"]), "read");
}

#[test]
fn the_store_and_its_backups_are_private_whatever_the_umask_or_their_past() {
    let mode_of = |path: &Path| path.metadata().unwrap().permissions().mode() & 0o777;
    let open_to_all = |path: &Path| {
        std::fs::set_permissions(path, std::fs::Permissions::from_mode(0o777)).unwrap();
    };
    let folder = tempfile::tempdir().unwrap();
    let mut server = Server::in_folder(folder, &[], lightpath_after("umask 0"));
    server.load(flexi("A-B"));
    let entries = std::fs::read_dir(server.data()).unwrap();
    let mut paths: Vec<_> = entries.map(|entry| entry.unwrap().path()).collect();
    assert!(paths.contains(&server.data().join("lightpath.redb")));
    paths.push(server.data());
    for path in &paths {
        assert_eq!(mode_of(path) & 0o077, 0, "{path:?}");
        open_to_all(path);
    }
    server.kill_and_restart();
    for path in &paths {
        assert_eq!(mode_of(path) & 0o077, 0, "{path:?}");
    }

    let backup = server.folder.path().join("backup");
    std::fs::write(&backup, "an older one").unwrap();
    open_to_all(&backup);
    let arguments = ["backup", text_of(&backup), "--server", &server.address];
    let output = lightpath_after("umask 0").args(arguments).output().unwrap();
    assert!(output.status.success(), "{output:?}");
    assert_eq!(mode_of(&backup), 0o600);

    open_to_all(&backup);
    let redirected = lightpath_after("umask 0")
        .args(["backup", "-", "--server", &server.address])
        .stdout(std::fs::File::create(&backup).unwrap())
        .output();
    assert!(redirected.unwrap().status.success());
    assert_eq!(mode_of(&backup), 0o600);
}
