//! Which partition each order lives on.
//!
//! Two partitions that both took an order would both publish its ids. So a partition claims each
//! order before it commits any of its events, and the first claim wins. [`ClaimLog`] is the
//! workers' side of that, and [`Homes`] is for whoever writes to the input.

mod claim_log;
mod directory;
mod homes;
mod survey;

pub use claim_log::{ClaimLog, withdraw_all};
pub use directory::{Name, home_named_in, misplaced};
pub use homes::Homes;
pub use survey::Survey;
