//! The nouns of the job: exact numbers, events in, messages out, and reasons for refusal.

mod allocation;
mod charge;
mod decimal;
mod details;
mod digest;
mod event;
mod fill;
mod instruction;
pub mod limits;
mod money;
mod number;
mod order_key;
mod output;
mod reason;
mod stated;
mod status;

pub use allocation::{AccountAllocation, AccountChange, Action, Allocation, Block, Fairness, Leg};
pub use charge::{Charge, ChargeBasis};
pub use decimal::{Digits, NumberError};
pub use details::{Details, PriceType, PutOrCall, Side};
pub use digest::{Digest, Digester};
pub use event::{Batch, Completed, Event, Names, TradeEvent};
pub use fill::{Correction, Fill};
pub use instruction::{Basis, Instruction, Method, Scheme, Share};
pub use money::{ChargeAmount, MONEY_DIGITS, Money, PrincipalFactor};
pub use number::{Amount, Price, Quantity};
pub use order_key::{OrderKey, TradeDate};
pub use output::{EventSource, HeldEvents, OrderException, Output};
pub use reason::{Reason, Rejection};
pub use stated::{Stated, StatedAmounts};
pub use status::{BookSize, OrderState, OrderStatus};

/// An id or a name. Short ones, which is nearly all, need no allocation.
pub type Id = compact_str::CompactString;

/// A record's timestamp, in milliseconds since 1970. The core knows no other time.
pub type RecordTime = i64;

/// Counts, from 0, the sets of rules that a book has worked under.
pub type RulesNumber = u32;
