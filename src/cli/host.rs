//! What the machine or the container allows this process.

use std::fs;
use std::path::Path;

use crate::store::physical_memory;

/// For the store, the logs, etcd, the exporters and the places of the probes.
const OTHER_DESCRIPTORS: usize = 64;
const DEVICE_DESCRIPTORS: u64 = 16_384;

/// Raises the limit on open files toward what `wanted` makes of the present one. Returns the limit.
#[cfg(unix)]
fn raise_open_files(wanted: impl FnOnce(u64) -> u64) -> u64 {
    use rustix::process::{Resource, getrlimit, setrlimit};
    let mut limit = getrlimit(Resource::Nofile);
    let current = limit.current.unwrap_or(u64::MAX);
    let needed = wanted(current);
    if current < needed {
        limit.current = Some(limit.maximum.map_or(needed, |most| most.min(needed)));
        let _ = setrlimit(Resource::Nofile, limit);
    }
    getrlimit(Resource::Nofile).current.unwrap_or(u64::MAX)
}

#[cfg(not(unix))]
fn raise_open_files(_: impl FnOnce(u64) -> u64) -> u64 {
    u64::MAX
}

/// Raises the limit on open files as far as is needed and allowed. Returns the connections that
/// fit.
pub fn allow_connections(wanted: usize) -> usize {
    let needed = (wanted + OTHER_DESCRIPTORS) as u64;
    let allowed = raise_open_files(|_| needed).min(needed);
    (allowed as usize).saturating_sub(OTHER_DESCRIPTORS).max(1)
}

/// Makes room for the connections to devices, beside those of clients.
pub fn allow_devices() {
    raise_open_files(|current| current.saturating_add(DEVICE_DESCRIPTORS));
}

/// In bytes. Where the system does not say, there is no limit.
pub fn memory_limit() -> usize {
    let groups = fs::read_to_string("/proc/self/cgroup").unwrap_or_default();
    let limits = cgroup_limits(&groups, Path::new("/sys/fs/cgroup"));
    let all = limits.into_iter().chain(physical_memory());
    all.min().unwrap_or(usize::MAX)
}

/// Of the process's groups and of all above them. A line of `groups` is `ID:CONTROLLERS:PATH`.
fn cgroup_limits(groups: &str, mount: &Path) -> Vec<usize> {
    let mut limits = Vec::new();
    for line in groups.lines() {
        let (root, file, group) = match line.splitn(3, ':').collect::<Vec<_>>()[..] {
            [_, "", group] => (mount.into(), "memory.max", group),
            [_, "memory", group] => (mount.join("memory"), "memory.limit_in_bytes", group),
            _ => continue,
        };
        for above in Path::new(group.trim_start_matches('/')).ancestors() {
            let text = fs::read_to_string(root.join(above).join(file)).unwrap_or_default();
            limits.extend(text.trim().parse::<usize>());
        }
    }
    limits
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_limit_is_found_in_both_versions_of_cgroups_and_in_a_parent() {
        let mount = tempfile::tempdir().unwrap();
        for (file, content) in [
            ("pod/memory.max", "2147483648\n"),
            ("pod/container/memory.max", "max\n"),
            ("memory/memory.limit_in_bytes", "1000\n"),
        ] {
            let file = mount.path().join(file);
            fs::create_dir_all(file.parent().unwrap()).unwrap();
            fs::write(file, content).unwrap();
        }
        let limits = |groups| cgroup_limits(groups, mount.path());
        assert_eq!(limits("0::/pod/container\n"), [1 << 31]);
        assert_eq!(limits("4:memory:/not/mounted\n3:cpu:/pod\n"), [1000]);
    }
}
