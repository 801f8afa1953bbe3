//! The binary as a child process: its commands, and a server on free ports.

use std::io::{BufRead, BufReader, Read, Write};
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Output, Stdio};

use rustix::process::{Pid, Signal, WaitOptions, kill_process, waitpid};

use super::Client;

pub fn lightpath(arguments: &[&str]) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_lightpath"));
    command.args(arguments).env_clear();
    // Where `tests/coverage` wants the counts.
    if let Some(file) = std::env::var_os("LLVM_PROFILE_FILE") {
        command.env("LLVM_PROFILE_FILE", file);
    }
    command
}

pub fn run_with_input(arguments: &[&str], input: &str) -> Output {
    let mut child = lightpath(arguments)
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
    child
        .stdin
        .take()
        .unwrap()
        .write_all(input.as_bytes())
        .unwrap();
    child.wait_with_output().unwrap()
}

/// The standard output of a command that must succeed.
#[track_caller]
pub fn output_of(arguments: &[&str]) -> String {
    let output = run_with_input(arguments, "");
    assert!(
        output.status.success(),
        "{}",
        String::from_utf8_lossy(&output.stderr)
    );
    String::from_utf8(output.stdout).unwrap()
}

/// The standard error of a command that must fail, and not by a panic.
#[track_caller]
pub fn error_of(arguments: &[&str]) -> String {
    let output = run_with_input(arguments, "");
    assert!(matches!(output.status.code(), Some(1 | 2)), "{output:?}");
    String::from_utf8(output.stderr).unwrap()
}

/// The binary, started by a shell after these commands.
pub fn lightpath_after(commands: &str) -> Command {
    let mut shell = Command::new("sh");
    let script = format!("{commands}; exec \"$0\" \"$@\"");
    shell.args(["-c", &script, env!("CARGO_BIN_EXE_lightpath")]);
    shell
}

/// For what a server shows only to those who ask, such as its metrics and its log.
#[track_caller]
pub fn until(holds: impl Fn() -> bool) {
    let start = std::time::Instant::now();
    while !holds() {
        assert!(start.elapsed().as_secs() < 60, "nothing came for a minute");
        std::thread::sleep(std::time::Duration::from_millis(10));
    }
}

pub fn text_of(path: &Path) -> &str {
    path.to_str().unwrap()
}

pub struct Server {
    pub process: Child,
    pub address: String,
    pub http: String,
    pub folder: tempfile::TempDir,
    arguments: Vec<String>,
    client: Client,
}

impl std::ops::Deref for Server {
    type Target = Client;

    fn deref(&self) -> &Client {
        &self.client
    }
}

impl Server {
    pub fn start() -> Self {
        Self::with_flags(&[])
    }

    pub fn with_flags(flags: &[&str]) -> Self {
        Self::in_folder(tempfile::tempdir().unwrap(), flags, lightpath(&[]))
    }

    /// `command` runs the binary with the arguments that are added to it.
    pub fn in_folder(folder: tempfile::TempDir, flags: &[&str], command: Command) -> Self {
        Self::try_in_folder(folder, flags, command).unwrap_or_else(|log| panic!("{log}"))
    }

    /// `Err` has the log of a server that has refused to start.
    pub fn try_in_folder(
        folder: tempfile::TempDir,
        flags: &[&str],
        command: Command,
    ) -> Result<Self, String> {
        let data = folder.path().join("data");
        let usual = [
            "serve",
            "--listen",
            "127.0.0.1:0",
            "--http",
            "127.0.0.1:0",
            "--data",
            text_of(&data),
        ];
        let arguments: Vec<String> = usual.iter().chain(flags).map(ToString::to_string).collect();
        let (process, address, http) = spawn(command, &arguments, folder.path())?;
        Ok(Self {
            process,
            client: Client::new(&address),
            address,
            http,
            folder,
            arguments,
        })
    }

    pub fn data(&self) -> PathBuf {
        self.folder.path().join("data")
    }

    pub fn log(&self) -> String {
        std::fs::read_to_string(self.folder.path().join("log")).unwrap()
    }

    /// As `kill -9`.
    pub fn kill(&mut self) {
        let _ = self.process.kill();
        self.process.wait().unwrap();
    }

    pub fn terminate(&mut self) -> std::process::ExitStatus {
        self.signal(Signal::TERM);
        self.process.wait().unwrap()
    }

    pub fn kill_and_restart(&mut self) {
        self.kill();
        (self.process, self.address, self.http) =
            spawn(lightpath(&[]), &self.arguments, self.folder.path()).unwrap();
        self.client = Client::new(&self.address);
    }

    /// The value of a series of `/metrics`, which is named without its `lightpath_`.
    pub fn metric(&self, series: &str) -> Option<f64> {
        let text = self.fetch("/metrics", "");
        let start = format!("lightpath_{series} ");
        let value = text.lines().find_map(|line| line.strip_prefix(&start))?;
        value.parse().ok()
    }

    /// Returns once every thread has stopped. They may still answer when the signal is sent.
    pub fn pause(&self) {
        self.signal(Signal::STOP);
        let own = Pid::from_child(&self.process);
        let (_, status) = waitpid(Some(own), WaitOptions::UNTRACED).unwrap().unwrap();
        assert!(status.stopped());
    }

    pub fn resume(&self) {
        self.signal(Signal::CONT);
    }

    fn signal(&self, signal: Signal) {
        kill_process(Pid::from_child(&self.process), signal).unwrap();
    }

    /// The whole reply to a plaintext HTTP GET.
    pub fn fetch(&self, route: &str, headers: &str) -> String {
        let mut socket = std::net::TcpStream::connect(&self.http).unwrap();
        let host = if headers.contains("Host:") {
            ""
        } else {
            "Host: localhost\r\n"
        };
        write!(
            socket,
            "GET {route} HTTP/1.1\r\n{host}{headers}Connection: close\r\n\r\n"
        )
        .unwrap();
        let mut reply = String::new();
        socket.read_to_string(&mut reply).unwrap();
        reply
    }
}

fn spawn(
    mut command: Command,
    arguments: &[String],
    folder: &Path,
) -> Result<(Child, String, String), String> {
    let log = std::fs::File::options()
        .create(true)
        .append(true)
        .open(folder.join("log"))
        .unwrap();
    let mut process = command
        .args(arguments)
        .stdout(Stdio::piped())
        .stderr(log)
        .spawn()
        .unwrap();
    let mut lines = BufReader::new(process.stdout.as_mut().unwrap()).lines();
    let mut address = || {
        let line = lines.next()?.unwrap();
        let last_word = line.trim_end_matches('/').rsplit([' ', '/']).next();
        last_word.map(str::to_owned)
    };
    if let Some((grpc, http)) = address().zip(address()) {
        return Ok((process, grpc, http));
    }
    let status = process.wait().unwrap();
    let log = std::fs::read_to_string(folder.join("log")).unwrap();
    assert_eq!(status.code(), Some(1), "{status}: {log}");
    Err(log)
}

impl Drop for Server {
    fn drop(&mut self) {
        self.kill();
        let log = self.log();
        if let Some(at) = log.find("panicked") {
            eprintln!("the server {}", &log[at..]);
            assert!(std::thread::panicking());
        }
    }
}

/// How a command has ended.
#[derive(Debug)]
pub struct Run {
    pub status: i32,
    pub out: String,
    pub err: String,
}

impl Run {
    /// Its output, if it has succeeded.
    #[track_caller]
    pub fn ok(self) -> String {
        assert_eq!(self.status, 0, "{}{}", self.out, self.err);
        self.out
    }

    #[track_caller]
    pub fn json(self) -> serde_json::Value {
        serde_json::from_str(&self.ok()).unwrap()
    }
}

impl Server {
    /// Restores its own backup with `from` replaced by `to`, and restarts. That makes a store with
    /// a value that only an earlier release would have accepted.
    pub fn alter_store(&mut self, from: &str, to: &str) {
        let folder = tempfile::tempdir().unwrap();
        let file = folder.path().join("backup.jsonl");
        output_of(&["backup", text_of(&file), "--server", &self.address]);
        let backup = std::fs::read_to_string(&file).unwrap();
        let (records, _checksum) = backup.trim_end().rsplit_once('\n').unwrap();
        let records = records.replace(from, to) + "\n";
        let checksum = serde_json::json!({"crc32": crc32fast::hash(records.as_bytes())});
        std::fs::write(&file, format!("{records}{checksum}\n")).unwrap();
        output_of(&[
            "restore",
            text_of(&file),
            "--server",
            &self.address,
            "--force",
        ]);
        self.kill_and_restart();
    }

    /// A command against this server. No word of it has a space.
    pub fn run(&self, command: &str) -> Run {
        let words = command.split_whitespace();
        let words: Vec<&str> = words.chain(["--server", &self.address]).collect();
        let output = run_with_input(&words, "");
        Run {
            status: output.status.code().unwrap(),
            out: String::from_utf8(output.stdout).unwrap(),
            err: String::from_utf8(output.stderr).unwrap(),
        }
    }
}
