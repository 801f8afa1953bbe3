//! Ctrl-C, for a command that has something to show when it is stopped.

use std::sync::atomic::{AtomicBool, Ordering};

use futures_util::FutureExt;
use tokio::signal::ctrl_c;

use super::io::tell;
use super::progress;

/// What a shell reports for a process that SIGINT has ended.
const KILLED: i32 = 130;

static IS_INTERRUPTED: AtomicBool = AtomicBool::new(false);

pub fn has_happened() -> bool {
    IS_INTERRUPTED.load(Ordering::Relaxed)
}

/// From now on the first Ctrl-C is only noted. The second ends the process.
pub fn listen() -> std::io::Result<()> {
    let runtime = tokio::runtime::Builder::new_current_thread()
        .enable_io()
        .build()?;
    let mut first = Box::pin(ctrl_c());
    // It listens once it has been polled.
    let early = runtime.block_on(async { first.as_mut().now_or_never() });
    let wait = async move {
        match early {
            Some(outcome) => outcome?,
            None => first.await?,
        }
        IS_INTERRUPTED.store(true, Ordering::Relaxed);
        tell("stopping with the best plan so far; Ctrl-C again gives it up");
        ctrl_c().await?;
        progress::finish();
        std::process::exit(KILLED)
    };
    std::thread::Builder::new().spawn(move || -> std::io::Result<()> { runtime.block_on(wait) })?;
    Ok(())
}
