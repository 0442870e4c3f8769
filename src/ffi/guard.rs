//! The one way out of the library: an outcome or a panic becomes a status and a message.

use std::any::Any;
use std::cell::Cell;
use std::ffi::c_char;
use std::panic::{self, AssertUnwindSafe};
use std::sync::Once;

use crate::error::{Result, Status};
use crate::run::Report;

/// Room for the longest path and a cause.
const MESSAGE_BYTES: usize = 4096 + 1024;

thread_local! {
    /// A fixed buffer needs no memory when none is left, and no destructor after `dlclose`.
    static MESSAGE: [Cell<u8>; MESSAGE_BYTES] = const { [const { Cell::new(0) }; MESSAGE_BYTES] };
    static IS_GUARDED: Cell<bool> = const { Cell::new(false) };
}

pub(super) fn message() -> *const c_char {
    MESSAGE.with(|message| message.as_ptr().cast())
}

fn set_message(text: &str) {
    let fits = (0..MESSAGE_BYTES.min(text.len() + 1)).rfind(|&end| text.is_char_boundary(end));
    let bytes = text.bytes().take(fits.unwrap_or(0));
    let bytes = bytes.map(|byte| if byte == 0 { b'?' } else { byte }).chain([0]);
    MESSAGE.with(|message| message.iter().zip(bytes).for_each(|(cell, byte)| cell.set(byte)));
}

/// Runs the body of an exported function that either succeeds or fails.
pub(super) fn guard(body: impl FnOnce() -> Result<()>) -> i32 {
    guard_solve(|| body().map(|()| Report::default()))
}

/// Runs the body of an exported function that may also stop early.
pub(super) fn guard_solve(body: impl FnOnce() -> Result<Report>) -> i32 {
    silence_panics();
    let was_guarded = IS_GUARDED.replace(true);
    let outcome = panic::catch_unwind(AssertUnwindSafe(body));
    IS_GUARDED.set(was_guarded);
    let status = match outcome {
        Ok(Ok(report)) => {
            if report.status != Status::Ok {
                set_message(&report.message());
            }
            report.status
        }
        Ok(Err(error)) => {
            set_message(&error.to_string());
            error.status()
        }
        Err(panic) => {
            set_message(&format!("a fault in trsolve, please report it: {}", text_of(&*panic)));
            Status::InternalError
        }
    };
    status as i32
}

fn text_of(panic: &(dyn Any + Send)) -> &str {
    let formatted = panic.downcast_ref::<String>().map(String::as_str);
    formatted.or(panic.downcast_ref::<&str>().copied()).unwrap_or("unknown cause")
}

/// Keeps our own panics off standard error. Those of a Rust host still reach its hook.
fn silence_panics() {
    static INSTALLED: Once = Once::new();
    if INSTALLED.is_completed() || std::thread::panicking() {
        return;
    }
    INSTALLED.call_once(|| {
        let earlier = panic::take_hook();
        panic::set_hook(Box::new(move |info| {
            let is_worker = |name: &str| name.starts_with("trsolve-");
            if !IS_GUARDED.get() && !std::thread::current().name().is_some_and(is_worker) {
                earlier(info);
            }
        }));
    });
}
