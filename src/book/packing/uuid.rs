//! A UUID in its 16 bytes, and the way in which it was written.

use uuid::Uuid;

use crate::model::Id;

const HYPHENATED: u8 = 1;
const UPPER_CASE: u8 = 2;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct WrittenUuid {
    pub bytes: [u8; 16],
    /// Takes [`WrittenUuid::STYLE_BITS`] bits.
    pub style: u8,
}

impl WrittenUuid {
    pub const STYLE_BITS: u32 = 2;

    /// Whether these last bytes of an id could be packed in fewer, as a UUID.
    pub fn may_end(rest: &[u8]) -> bool {
        let is_digit = |it: &u8| it.is_ascii_hexdigit() || *it == b'-';
        rest.len() > size_of::<Self>() && rest.iter().rev().take(size_of::<Self>()).all(is_digit)
    }

    /// What comes before a UUID at the end of `id`, and that UUID. One in mixed case is none.
    pub fn at_end_of(id: &str) -> Option<(&str, Self)> {
        let with = |(length, style): (usize, u8)| {
            let (start, text) = id.split_at_checked(id.len().checked_sub(length)?)?;
            let bytes = Uuid::try_parse(text).ok()?.into_bytes();
            let (has_upper, has_lower) = text.bytes().fold((false, false), |seen, it| {
                (
                    seen.0 | it.is_ascii_uppercase(),
                    seen.1 | it.is_ascii_lowercase(),
                )
            });
            let style = if has_upper { style | UPPER_CASE } else { style };
            (!(has_upper && has_lower)).then_some((start, Self { bytes, style }))
        };
        [(36, HYPHENATED), (32, 0)].into_iter().find_map(with)
    }

    pub fn after(self, start: &str) -> Id {
        let (uuid, buffer) = (Uuid::from_bytes(self.bytes), &mut Uuid::encode_buffer());
        let text = match (self.style & HYPHENATED != 0, self.style & UPPER_CASE != 0) {
            (true, false) => uuid.hyphenated().encode_lower(buffer),
            (true, true) => uuid.hyphenated().encode_upper(buffer),
            (false, false) => uuid.simple().encode_lower(buffer),
            (false, true) => uuid.simple().encode_upper(buffer),
        };
        let mut id = Id::with_capacity(start.len() + text.len());
        id.extend([start, text]);
        id
    }
}
