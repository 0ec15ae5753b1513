//! Protobuf written straight from the model, for the two things that there are millions of: the
//! legs of allocations and the fills of the journal.
//!
//! The generated types would allocate three strings for each. The bytes are the same as theirs.

use prost::Message;
use prost::encoding::{DecodeContext, WireType, decode_key, skip_field};

use super::messages;
use crate::model::{AccountAllocation, Allocation, ChargeAmount, Leg, Money};

/// The number of the field `Allocation.accounts`.
const ACCOUNTS: u32 = 18;

/// What most legs and accounts take beside an id, so that the buffer seldom has to grow.
const LEG_BYTES: usize = 22;
const ACCOUNT_BYTES: usize = 56;

/// An `ealp.v1.Allocation` as its only part.
pub fn allocation(allocation: &Allocation, bytes: &mut Vec<u8>) {
    let accounts = &allocation.block.accounts;
    let legs = accounts.iter().flat_map(|account| &account.legs);
    let legs: usize = legs.map(|leg| leg.exec_id.len() + LEG_BYTES).sum();
    // Fields go out in the order of their numbers, so the accounts belong amid the others.
    let others = messages::allocation_heading(allocation).encode_to_vec();
    bytes.reserve(others.len() + accounts.len() * ACCOUNT_BYTES + legs);
    let (before, after) = others.split_at(start_of_field_after(ACCOUNTS, &others));
    bytes.extend_from_slice(before);
    for it in accounts {
        nested(ACCOUNTS, bytes, |bytes| account(it, bytes));
    }
    bytes.extend_from_slice(after);
}

fn start_of_field_after(field: u32, message: &[u8]) -> usize {
    let mut rest = message;
    loop {
        let start = message.len() - rest.len();
        match decode_key(&mut rest) {
            Ok((number, kind)) if number < field => {
                skip_field(kind, number, &mut rest, DecodeContext::default())
                    .expect("prost wrote it");
            }
            _ => return start,
        }
    }
}

fn account(it: &AccountAllocation, bytes: &mut Vec<u8>) {
    let AccountAllocation {
        account,
        quantity,
        notional,
        average_price,
        legs,
        residual_cash,
        money,
        change,
    } = it;
    text(1, account.as_bytes(), bytes);
    nested(2, bytes, |bytes| quantity.append_to(bytes));
    text(3, notional.digits().as_bytes(), bytes);
    text(4, average_price.digits().as_bytes(), bytes);
    for it in legs {
        nested(5, bytes, |bytes| leg(it, bytes));
    }
    if let Some(cash) = residual_cash {
        text(6, cash.digits().as_bytes(), bytes);
    }
    if let Some(it) = money {
        account_money(it, bytes);
    }
    number(
        11,
        messages::change_code(*change).cast_unsigned().into(),
        bytes,
    );
}

fn account_money(money: &Money, bytes: &mut Vec<u8>) {
    let Money {
        principal,
        charges,
        net,
        residual,
    } = money;
    text(7, principal.digits().as_bytes(), bytes);
    for ChargeAmount {
        kind,
        currency,
        amount,
    } in charges
    {
        nested(8, bytes, |bytes| {
            text(1, kind.as_bytes(), bytes);
            text(2, amount.digits().as_bytes(), bytes);
            text(3, currency.as_bytes(), bytes);
        });
    }
    for (field, amount) in [(9, net), (10, residual)] {
        if let Some(amount) = amount {
            text(field, amount.digits().as_bytes(), bytes);
        }
    }
}

fn leg(leg: &Leg, bytes: &mut Vec<u8>) {
    let Leg {
        exec_id,
        price,
        quantity,
    } = leg;
    text(1, exec_id.as_bytes(), bytes);
    nested(2, bytes, |bytes| price.append_to(bytes));
    nested(3, bytes, |bytes| quantity.append_to(bytes));
}

#[inline]
pub fn number(field: u32, number: u64, bytes: &mut Vec<u8>) {
    if number != 0 {
        put_key(field, WireType::Varint, bytes);
        put_varint(number, bytes);
    }
}

#[inline]
pub fn text(field: u32, text: &[u8], bytes: &mut Vec<u8>) {
    if !text.is_empty() {
        put_key(field, WireType::LengthDelimited, bytes);
        put_varint(text.len() as u64, bytes);
        bytes.extend_from_slice(text);
    }
}

#[inline]
pub fn nested(field: u32, bytes: &mut Vec<u8>, write: impl FnOnce(&mut Vec<u8>)) {
    put_key(field, WireType::LengthDelimited, bytes);
    delimited(bytes, write);
}

/// Keeps one byte for the length of what `write` appends, and makes room if that is too few.
#[inline]
pub fn delimited(bytes: &mut Vec<u8>, write: impl FnOnce(&mut Vec<u8>)) {
    let start = bytes.len();
    bytes.push(0);
    write(bytes);
    match bytes.len() - start - 1 {
        length @ ..0x80 => bytes[start] = length as u8,
        length => put_long_length(length, start, bytes),
    }
}

/// Puts a varint in the place of the byte at `start`, and moves what follows.
#[inline(never)]
fn put_long_length(length: usize, start: usize, bytes: &mut Vec<u8>) {
    let (size, end) = (prost::length_delimiter_len(length), bytes.len());
    bytes.resize(end + size - 1, 0);
    bytes.copy_within(start + 1..end, start + size);
    prost::encoding::encode_varint(length as u64, &mut &mut bytes[start..]);
}

#[inline]
fn put_key(field: u32, wire_type: WireType, bytes: &mut Vec<u8>) {
    put_varint(u64::from(field) << 3 | wire_type as u64, bytes);
}

/// Unlike prost's, this folds to one store for a constant.
#[inline]
fn put_varint(mut number: u64, bytes: &mut Vec<u8>) {
    while number >= 0x80 {
        bytes.push(number as u8 | 0x80);
        number >>= 7;
    }
    bytes.push(number as u8);
}
