//! What an order keeps of the revision that stands.

mod booking;
mod digest;
mod money;

pub use booking::Booking;
pub use digest::of_result;
