//! Progress goes through the caller's hook, and warnings to standard error.

use std::ffi::{CString, c_char};
use std::fmt::Display;
use std::io::{Write, stderr};
use std::sync::{Mutex, PoisonError};

pub type Hook = Option<extern "C" fn(*const c_char)>;

static HOOK: Mutex<Hook> = Mutex::new(None);

unsafe extern "C" {
    /// C's own stream, which keeps our lines in order with the program's.
    static stdout: *mut libc::FILE;
}

extern "C" fn to_stdout(text: *const c_char) {
    // SAFETY: only `say` calls this, with a C string.
    unsafe {
        libc::fputs(text, stdout);
        libc::fflush(stdout);
    }
}

pub fn set_hook(hook: Hook) {
    *HOOK.lock().unwrap_or_else(PoisonError::into_inner) = hook;
}

pub fn say(line: impl Display) {
    let hook = *HOOK.lock().unwrap_or_else(PoisonError::into_inner);
    let text = CString::new(format!("trsolve: {line}\n")).unwrap_or_default();
    hook.unwrap_or(to_stdout)(text.as_ptr());
}

pub fn warn(line: impl Display) {
    // There is nowhere to report that this failed.
    let _ = writeln!(stderr(), "trsolve: {line}");
}
