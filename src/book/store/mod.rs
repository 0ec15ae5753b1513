//! Where orders are kept and found, and the steps by which they change.

mod change;
mod counts;
mod mentions;
mod order;
mod orders;
mod prefetch;
mod schemes;
mod snapshot;
mod table;

pub use change::{BookingStatus, Change, OrderNumber, SchemeVersion, Snapshot, Step, Watermark};
pub use counts::scheme_digest;
pub use mentions::Role;
pub use order::Order;
pub use orders::Orders;
pub use prefetch::PREFETCHED_AT_ONCE;
pub use schemes::SchemeTable;
