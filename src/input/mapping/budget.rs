//! Bounds the time, memory and stack that a filter takes over one record.
//!
//! jaq has no such bounds, and calls much of our code where no error can be returned. So a run that
//! has to end unwinds to [`within`], which no `try` in a filter can catch. Work is counted in steps
//! and not in seconds, so that a record has the same fate on a busy machine.

use std::cell::Cell;
use std::panic::{self, AssertUnwindSafe};

use crate::model::{Reason, Rejection};

/// What any record may take, what each of its bytes adds, and the most. A usual one takes a hundred.
const STEPS: (usize, usize, usize) = (1_000_000, 100, 100_000_000);

/// Half of what the smallest thread has.
const STACK_BYTES: usize = 1 << 20;

thread_local! {
    static STEPS_LEFT: Cell<usize> = const { Cell::new(usize::MAX) };
    /// Stacks grow downwards.
    static STACK_FLOOR: Cell<usize> = const { Cell::new(0) };
}

/// Does `work` on a record of this many bytes.
pub fn within<T>(
    bytes: usize,
    work: impl FnOnce() -> Result<T, Rejection>,
) -> Result<T, Rejection> {
    let (least, per_byte, most) = STEPS;
    STEPS_LEFT.set((least + per_byte * bytes).min(most));
    STACK_FLOOR.set(stack_address().saturating_sub(STACK_BYTES));
    let outcome = panic::catch_unwind(AssertUnwindSafe(work));
    STEPS_LEFT.set(usize::MAX);
    STACK_FLOOR.set(0);
    outcome.unwrap_or_else(|payload| {
        Err(match payload.downcast::<Rejection>() {
            Ok(rejection) => *rejection,
            // jaq's date filters overflow on absurd times.
            Err(_) => {
                Reason::Invalid.because("the filter overflowed on a value that is out of range")
            }
        })
    })
}

#[inline]
pub fn spend(steps: usize) {
    match STEPS_LEFT.get().checked_sub(steps) {
        Some(left) if stack_address() > STACK_FLOOR.get() => STEPS_LEFT.set(left),
        Some(_) => stop(Reason::LimitExceeded.because("the filter recurses too deeply")),
        None => stop(Reason::LimitExceeded.because(
            "the filter does too much work for one record; look for a loop without an end",
        )),
    }
}

/// Pays for making or reading a text.
pub fn spend_on_text(bytes: usize) {
    spend(1 + bytes / 8);
}

/// Ends the run. Unlike a panic, it prints nothing.
#[cold]
pub fn stop(rejection: Rejection) -> ! {
    panic::resume_unwind(Box::new(rejection))
}

#[inline]
fn stack_address() -> usize {
    let marker = 0u8;
    (&raw const marker).addr()
}
