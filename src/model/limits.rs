//! The sizes past which input is refused. The limits of numbers are with their types.

/// Bytes in one input record, or in one line or object of a file.
pub const RECORD_BYTES: usize = 64 << 20;

/// Levels of objects and arrays in a JSON event.
pub const NESTING: usize = 64;

/// Bytes in an id, an account name, a symbol or a currency.
pub const ID_BYTES: usize = 256;

/// Fills in one order.
pub const FILLS: usize = 1_000_000;

/// Accounts in one instruction.
pub const ACCOUNTS: usize = 20_000;

/// Corrections, busts, instructions and completions in one order, together.
pub const CHANGES: usize = 200_000;

/// Accounts in all the instructions of one order, together.
pub const INSTRUCTED_ACCOUNTS: usize = 2_000_000;

/// Trade units in one order.
pub const UNITS: u64 = 1_000_000_000_000_000_000;

/// Charges on one fill, completion or instruction.
pub const CHARGES: usize = 32;

/// Aliases in one event.
pub const ALIASES: usize = 16;

/// Other orders in one instruction's block.
pub const BLOCK_ORDERS: usize = 1_000;

/// Closes that one partition remembers, and the bytes in the names of their sources.
pub const CLOSES: usize = 10_000;
pub const CLOSED_SOURCE_BYTES: usize = 500_000;

/// Schemes in one partition.
pub const SCHEMES: usize = 100_000;
