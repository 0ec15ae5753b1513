//! Schema Registry's prefix: a zero, a schema id, and the message's place in its file.

use prost::encoding::decode_varint;

use crate::model::{Reason, Rejection};

/// The protobuf message in `value`, which may be bare: no message starts with a zero.
pub fn unframe(value: &[u8]) -> Result<&[u8], Rejection> {
    let strip = || {
        let mut rest = value.get(5..)?;
        // The count of indexes is a zigzag varint, so twice the count.
        let count = decode_varint(&mut rest)
            .ok()
            .filter(|zigzag| zigzag % 2 == 0)?
            / 2;
        (0..count).try_for_each(|_| decode_varint(&mut rest).ok().map(drop))?;
        Some(rest)
    };
    match value.first() {
        Some(0) => strip().ok_or_else(|| {
            Reason::Malformed.because("the record starts like Schema Registry framing, but its schema id or message indexes are cut short or wrong")
        }),
        _ => Ok(value),
    }
}
