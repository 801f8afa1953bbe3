//! A store that has been damaged opens whole, or is refused with the cause and the remedy.

use std::collections::BTreeMap;
use std::fs;

use crate::support::*;

const STORE: &str = "lightpath.redb";
const WITNESS: &str = "acknowledged";
const PAGE_BYTES: usize = 4096;
const HEADER_BYTES: usize = 320;

/// The files of a data folder, by name.
type Files = BTreeMap<&'static str, Vec<u8>>;

/// A store whose last commit has added the tunnel `last`, and all of its leaves.
fn stopped(is_clean: bool) -> (Files, Leaves) {
    let mut server = serving(flexi("A-B B-C"));
    for name in ["first", "second", "last"] {
        server.add(name, "A-C", []);
    }
    let leaves = server.leaves("/");
    if is_clean {
        assert!(server.terminate().success());
    }
    server.kill();
    let read = |name| (name, fs::read(server.data().join(name)).unwrap_or_default());
    ([STORE, WITNESS].map(read).into(), leaves)
}

fn start_on(files: &Files) -> Result<Server, String> {
    let folder = tempfile::tempdir().unwrap();
    let data = folder.path().join("data");
    fs::create_dir(&data).unwrap();
    for (name, content) in files {
        fs::write(data.join(name), content).unwrap();
    }
    Server::try_in_folder(folder, &[], lightpath(&[]))
}

/// Most of the file is empty, so most of the flips go where something is written.
fn damage(content: &mut Vec<u8>, random: &mut fastrand::Rng) -> String {
    let is_written = |at: &usize| content[*at] != 0;
    let at = match random.u8(..10) {
        0 | 1 => random.usize(..content.len()),
        2 | 3 => random.usize(..HEADER_BYTES.min(content.len())),
        _ => {
            let places = std::iter::repeat_with(|| random.usize(..content.len()));
            places.into_iter().find(is_written).unwrap()
        }
    };
    let length = match random.u8(..10) {
        0 => at,
        1 => at / PAGE_BYTES * PAGE_BYTES,
        _ => {
            let bit = random.u8(..8);
            content[at] ^= 1 << bit;
            return format!("bit {bit} of byte {at}");
        }
    };
    content.truncate(length);
    format!("cut to {length} bytes")
}

fn opens_whole_or_is_refused(is_clean: bool) {
    let (sound, leaves) = stopped(is_clean);
    let rounds = std::env::var("DAMAGE_ROUNDS").map_or(500, |count| count.parse().unwrap());
    let mut random = fastrand::Rng::with_seed(is_clean.into());
    let mut refused = 0;
    for round in 0..rounds {
        let mut files = sound.clone();
        let name = if round % 25 == 0 { WITNESS } else { STORE };
        let what = damage(files.get_mut(name).unwrap(), &mut random);
        match start_on(&files) {
            Ok(server) => {
                assert!(server.leaves("/") == leaves, "{name}: {what}");
                server.add("next", "A-B", []);
            }
            Err(log) => {
                let is_explained =
                    log.contains("is damaged: ") && log.contains("lightpath restore");
                assert!(is_explained && !log.contains("panicked"), "{what}: {log}");
                refused += 1;
            }
        }
    }
    println!("of {rounds} damaged stores, {refused} were refused and the rest opened whole");
    assert!(0 < refused && refused < rounds);
}

#[test]
fn flips_and_cuts_after_a_clean_stop() {
    opens_whole_or_is_refused(true);
}

#[test]
fn flips_and_cuts_after_a_kill() {
    opens_whole_or_is_refused(false);
}

#[test]
fn a_damaged_last_commit_is_refused_and_given_up_only_on_request() {
    let (mut files, _) = stopped(false);
    let store = files.get_mut(STORE).unwrap();
    let at = store.windows(6).position(|text| text == b"\"last\"");
    store[at.unwrap() + 2] ^= 1;
    let refusal = start_on(&files).err().unwrap();
    assert_has(&refusal, "it ends at version 3, and 4 was acknowledged");
    assert_has(
        &refusal,
        &format!("{WITNESS} to go on without what is lost"),
    );

    files.remove(WITNESS);
    let server = start_on(&files).unwrap();
    assert_eq!(server.leaves("/te/tunnels/tunnel/name").len(), 2);
    assert_has(server.log(), "the last write to the store is not whole");
}

#[test]
fn a_store_whose_file_is_gone_does_not_start_empty() {
    let (mut files, _) = stopped(true);
    files.remove(STORE);
    assert_has(start_on(&files).err().unwrap(), "4 was acknowledged");
}

#[test]
fn the_file_returns_to_its_size_at_the_next_start() {
    let mut server = serving(flexi("A-B"));
    let size = |server: &Server| fs::metadata(server.data().join(STORE)).unwrap().len();
    for number in 0..20 {
        let large = json!({"description": "x".repeat(500_000)});
        server.update(&tunnel(&format!("large-{number}")), large);
    }
    server.add("kept", "A-B", []);
    server.delete_all((0..20).map(|number| tunnel(&format!("large-{number}"))));
    server.kill_and_restart();
    assert!(size(&server) < 2_000_000, "{}", size(&server));
    assert!(server.is_up("kept"));
}

/// A limit on the size of files stands in for the full disk.
#[cfg(target_os = "linux")]
#[test]
fn a_full_disk_shows_everywhere_and_its_end_is_noticed_without_a_set() {
    use rustix::process::{Pid, Resource, Rlimit, prlimit};
    let folder = tempfile::tempdir().unwrap();
    let server = Server::in_folder(folder, &[], lightpath_after("trap '' XFSZ"));
    let limit_files_to = |bytes| {
        let limit = Rlimit {
            current: bytes,
            maximum: None,
        };
        prlimit(
            Some(Pid::from_child(&server.process)),
            Resource::Fsize,
            limit,
        )
        .unwrap();
    };
    server.update(&tunnel("before"), json!({}));
    assert_eq!(server.metric("store_writable"), Some(1.0));

    limit_files_to(Some(4096));
    for _ in 0..3 {
        let refused = server.try_update(&tunnel("during"), json!({}));
        assert_refused(refused, Code::Internal, "cannot write");
    }
    assert_eq!(server.log().matches("ERROR").count(), 1, "{}", server.log());
    assert_eq!(server.metric("store_writable"), Some(0.0));
    assert!(server.metric("commit_failures_total") >= Some(3.0));
    assert_has(server.fetch("/writez", ""), "503");
    let readiness = server.fetch("/readyz", "");
    assert!(readiness.contains("200 OK") && readiness.contains("read-only"));
    assert_eq!(server.read(&(tunnel("before") + "/name")), "before");

    limit_files_to(None);
    until(|| server.fetch("/writez", "").contains("200 OK"));
    server.update(&tunnel("after"), json!({}));
    assert_eq!(server.leaves("/te/tunnels/tunnel/name").len(), 2);
}
