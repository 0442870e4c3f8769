//! Ctrl-C, `kill` and a hang-up end the command at once, unless it is writing a file, which it first
//! completes.

use std::io::{self, IsTerminal, Write};
use std::sync::{Mutex, MutexGuard, PoisonError};

static WRITING: Mutex<()> = Mutex::new(());

/// Holds signals back until the guard is dropped.
pub fn hold() -> MutexGuard<'static, ()> {
    WRITING.lock().unwrap_or_else(PoisonError::into_inner)
}

fn end(signal: i32) {
    let _held = hold();
    let past_the_bar = if io::stderr().is_terminal() { "\n" } else { "" };
    let _ = writeln!(io::stderr(), "{past_the_bar}trsolve: interrupted");
    std::process::exit(128 + signal);
}

/// Starts the thread that waits for a signal.
#[cfg(unix)]
pub fn watch() -> io::Result<()> {
    use libc::{SIG_IGN, SIGHUP, SIGINT, SIGTERM};

    let mut signals = signal_hook::iterator::Signals::new([SIGINT, SIGTERM])?;
    // `signal` returns the old disposition, so that under `nohup` SIGHUP stays ignored.
    // SAFETY: `SIG_IGN` runs no code, and nothing has installed a handler for SIGHUP yet.
    if unsafe { libc::signal(SIGHUP, SIG_IGN) } != SIG_IGN {
        signals.add_signal(SIGHUP)?;
    }
    std::thread::Builder::new().spawn(move || signals.forever().for_each(end)).map(drop)
}

#[cfg(windows)]
pub fn watch() -> io::Result<()> {
    const SIGINT: i32 = 2;
    ctrlc::set_handler(|| end(SIGINT)).map_err(io::Error::other)
}
