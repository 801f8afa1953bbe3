//! What a command shows on the standard error once it has taken a second.
//!
//! A terminal gets a bar, or a spinner where the amount of work is not known. Anything else gets a
//! line a second, and only of work that has something to tell.

use std::io::{IsTerminal, Write};
use std::sync::{LazyLock, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressDrawTarget, ProgressStyle};

const QUIET_TIME: Duration = Duration::from_secs(1);
const TICK: Duration = Duration::from_millis(100);
const SPINNER: &str = "{spinner} {msg} ({elapsed})";
const BAR: &str = "[{bar:30}] {pos} of {len} {msg} ({elapsed}, {eta} left)";

struct Meter {
    /// Hidden until the quiet time is over.
    bar: ProgressBar,
    /// When the last line was written, or else when the command began.
    last_line: Instant,
    has_written: bool,
}

fn meter() -> MutexGuard<'static, Meter> {
    static METER: LazyLock<Mutex<Meter>> = LazyLock::new(|| {
        Mutex::new(Meter {
            bar: ProgressBar::hidden(),
            last_line: Instant::now(),
            has_written: false,
        })
    });
    METER.lock().unwrap_or_else(PoisonError::into_inner)
}

fn style(template: &str) -> ProgressStyle {
    let style = ProgressStyle::with_template(template);
    let style = style.unwrap_or_else(|_| ProgressStyle::default_spinner());
    style.progress_chars("=> ").tick_chars("-\\|/ ")
}

/// For a command that neither asks the user anything nor runs for good.
pub fn start() {
    stage("working");
    if !std::io::stderr().is_terminal() {
        return;
    }
    let reveal = || {
        std::thread::sleep(QUIET_TIME);
        let bar = &meter().bar;
        if !bar.is_finished() {
            bar.set_draw_target(ProgressDrawTarget::stderr());
            bar.enable_steady_tick(TICK);
        }
    };
    // The command works as well without it.
    let _ = std::thread::Builder::new().spawn(reveal);
}

/// Work that cannot be counted.
pub fn stage(what: &'static str) {
    let bar = &meter().bar;
    bar.set_style(style(SPINNER));
    bar.set_message(what);
}

/// Work that cannot be counted, and of which anything gets a line a second.
pub fn state(what: &str) {
    let mut meter = meter();
    if meter.bar.message() != what {
        meter.bar.set_style(style(SPINNER));
        meter.bar.set_message(what.to_owned());
    }
    if meter.last_line.elapsed() >= QUIET_TIME && !std::io::stderr().is_terminal() {
        let _ = writeln!(std::io::stderr(), "{what}");
        meter.last_line = Instant::now();
    }
}

/// `things` is a plural, such as `cuts`.
pub fn count(done: usize, total: usize, things: &'static str) {
    let mut meter = meter();
    if meter.bar.message() != things {
        meter.bar.set_style(style(BAR));
        meter.bar.set_message(things);
        meter.bar.set_length(total as u64);
        meter.bar.reset_eta();
    }
    let is_news = meter.bar.position() != done as u64;
    meter.bar.set_position(done as u64);

    let is_last = meter.has_written && done == total && is_news;
    let is_due = is_last || meter.last_line.elapsed() >= QUIET_TIME;
    if is_due && !std::io::stderr().is_terminal() {
        let _ = writeln!(std::io::stderr(), "{done} of {total} {things} done");
        meter.last_line = Instant::now();
        meter.has_written = true;
    }
}

/// Takes the bar off the screen while `write` runs.
pub fn beside<T>(write: impl FnOnce() -> T) -> T {
    meter().bar.suspend(write)
}

pub fn finish() {
    meter().bar.finish_and_clear();
}
