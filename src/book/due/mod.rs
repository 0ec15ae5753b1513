//! What should stand, worked out from the facts and their links. Nothing here changes the book.
//!
//! [`assessment`] gathers all that bears on an order, and [`verdict`] says what that calls for.

mod amounts;
mod assessment;
mod faults;
mod members;
mod mismatch;
mod stand_in;
mod verdict;
mod words;

pub use assessment::Accounts;
pub use members::BlockCache;
pub use verdict::{Revision, Verdict};
