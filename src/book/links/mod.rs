//! How orders bear on each other. Links follow from the facts, so none is stored and none is final.
//!
//! | Link | Makes | In |
//! |---|---|---|
//! | An alias, `continues`, a weekend | A *chain*: orders that are one, with their facts merged | [`ties`], [`chains`] |
//! | `other_orders` | A *block*: chains that are booked together, under their *lead* | [`blocks`] |
//! | The same id on another date | *Days*, whose completions count on from each other | [`days`] |
//!
//! [`locating`] finds the order that an event belongs to, where its key alone does not say.

mod blocks;
mod chains;
mod days;
mod locating;
mod merged;
mod ties;

pub use blocks::Claim;
pub use chains::{Chain, ChainCache};
pub use merged::Part;
