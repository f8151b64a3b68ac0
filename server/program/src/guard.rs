//! How work ends early: by a fault of ours, which costs only that work, or by cancellation.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::{AtomicBool, Ordering};

use loophead_strategies::Cancelled;

/// Turns a panic into its message.
pub fn guarded<T>(work: impl FnOnce() -> T) -> Result<T, String> {
    catch_unwind(AssertUnwindSafe(work)).map_err(|panic| {
        let text = panic.downcast_ref::<String>().map(String::as_str);
        let text = text.or_else(|| panic.downcast_ref::<&str>().copied());
        format!("internal error: {}", text.unwrap_or("no message"))
    })
}

/// For work that only adds precision: after a panic it has found nothing.
pub(crate) fn or_default<T: Default>(
    work: impl FnOnce() -> Result<T, Cancelled>,
) -> Result<T, Cancelled> {
    guarded(work).unwrap_or_else(|_| Ok(T::default()))
}

pub fn poll(cancel: &AtomicBool) -> Result<(), Cancelled> {
    match cancel.load(Ordering::Relaxed) {
        true => Err(Cancelled),
        false => Ok(()),
    }
}
