//! Ctrl-C and `kill` end the command at once, unless it is writing a file, which it first completes.

use std::io::{self, IsTerminal, Write};
use std::sync::{Mutex, MutexGuard, PoisonError};

use signal_hook::consts::{SIGINT, SIGTERM};
use signal_hook::iterator::Signals;

static WRITING: Mutex<()> = Mutex::new(());

/// Holds signals back until the guard is dropped.
pub fn hold() -> MutexGuard<'static, ()> {
    WRITING.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Starts the thread that waits for a signal.
pub fn watch() -> io::Result<()> {
    let mut signals = Signals::new([SIGINT, SIGTERM])?;
    std::thread::Builder::new().spawn(move || {
        let Some(signal) = signals.forever().next() else { return };
        let _held = hold();
        let past_the_bar = if io::stderr().is_terminal() { "\n" } else { "" };
        let _ = writeln!(io::stderr(), "{past_the_bar}trsolve: interrupted");
        std::process::exit(128 + signal);
    })?;
    Ok(())
}
