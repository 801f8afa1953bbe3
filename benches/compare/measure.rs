//! Clocks, memory, the tools that are measured beside Lightpath, and the printed ratios.

use std::process::Command;
use std::sync::LazyLock;
use std::time::{Duration, Instant};

use crate::fixtures::conus_folder;
use crate::support::Server;

pub fn seconds<T>(work: impl FnOnce() -> T) -> f64 {
    let start = Instant::now();
    std::hint::black_box(work());
    start.elapsed().as_secs_f64()
}

fn quantile(samples: impl IntoIterator<Item = f64>, share: f64) -> f64 {
    let mut samples: Vec<f64> = samples.into_iter().collect();
    samples.sort_by(f64::total_cmp);
    let rank = (samples.len() - 1) as f64 * share;
    samples[rank as usize]
}

pub fn median(samples: impl IntoIterator<Item = f64>) -> f64 {
    quantile(samples, 0.5)
}

pub fn p99(samples: impl IntoIterator<Item = f64>) -> f64 {
    quantile(samples, 0.99)
}

pub fn mean(samples: &[f64]) -> f64 {
    samples.iter().sum::<f64>() / samples.len() as f64
}

/// The resident memory of a process now, in MB.
pub fn memory(process: u32) -> f64 {
    megabytes(process, "VmRSS")
}

/// The most resident memory that a process has had, in MB.
pub fn peak_memory(process: u32) -> f64 {
    megabytes(process, "VmHWM")
}

/// A field of proc_pid_status(5), which counts in KiB.
fn megabytes(process: u32, field: &str) -> f64 {
    let status = std::fs::read_to_string(format!("/proc/{process}/status")).unwrap();
    let line = status.lines().find(|line| line.starts_with(field)).unwrap();
    let kibibytes: f64 = line.split_whitespace().nth(1).unwrap().parse().unwrap();
    kibibytes * 1024.0 / 1e6
}

/// The processor time of a process in clock ticks: fields 14 and 15 of proc_pid_stat(5).
fn ticks(process: u32) -> u64 {
    let stat = std::fs::read_to_string(format!("/proc/{process}/stat")).unwrap();
    let fields = stat.split(' ').skip(13).take(2);
    fields.map(|field| field.parse::<u64>().unwrap()).sum()
}

/// The cores that a process keeps busy, as the mean over this long. Linux ticks 100 times a second.
pub fn cores_used(process: u32, time: Duration) -> f64 {
    let before = ticks(process);
    std::thread::sleep(time);
    (ticks(process) - before) as f64 / 100.0 / time.as_secs_f64()
}

/// Waits until a server has used no processor time for a moment, or for at most a minute.
pub fn wait_until_idle(server: &Server) {
    let process = server.process.id();
    for _ in 0..600 {
        let before = ticks(process);
        std::thread::sleep(Duration::from_millis(100));
        if ticks(process) == before {
            return;
        }
    }
}

/// The numbers that another tool prints.
pub fn figures<const COUNT: usize>(command: &mut Command) -> [f64; COUNT] {
    let output = command
        .output()
        .expect("run benches/run, which installs the other tools");
    let complaint = String::from_utf8_lossy(&output.stderr);
    assert!(output.status.success(), "{complaint}");
    let figures: Vec<f64> = String::from_utf8_lossy(&output.stdout)
        .split_whitespace()
        .map(|figure| figure.parse().unwrap())
        .collect();
    figures.try_into().unwrap()
}

pub fn gnpy_side<const COUNT: usize>(what: &str) -> [f64; COUNT] {
    figures(
        Command::new("target/tools/bin/python")
            .args(["benches/gnpy_side.py", what])
            .arg(conus_folder())
            .arg(env!("CARGO_BIN_EXE_lightpath")),
    )
}

/// What GNPy takes for one request on CONUS, in seconds.
pub static GNPY_REQUEST: LazyLock<f64> = LazyLock::new(|| {
    let [time] = gnpy_side("request");
    time
});

pub enum Target {
    AtLeast(f64),
    AtMost(f64),
    None,
}

/// Prints `first / second`.
pub fn report(what: &str, first: f64, second: f64, unit: &str, target: Target) {
    let ratio = first / second;
    let verdict = |is_met: bool| if is_met { "met" } else { "MISSED" };
    let target = match target {
        Target::AtLeast(least) => format!("at least {least}: {}", verdict(ratio >= least)),
        Target::AtMost(most) => format!("at most {most}: {}", verdict(ratio <= most)),
        Target::None => String::new(),
    };
    println!("{what:<58}{first:>11.1} /{second:>10.1} {unit:<9}= {ratio:>8.2}   {target}");
}
