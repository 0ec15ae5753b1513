//! Where a JSON object ends, found without parsing it.

use crate::model::limits;

/// Follows the brackets and strings of one object, which may come in pieces and may be broken.
#[derive(Default)]
pub struct Scan {
    depth: usize,
    deepest: usize,
    /// A bit for each open bracket, set for an array. The innermost is the lowest.
    arrays: u128,
    in_string: bool,
    escaped: bool,
    /// The last byte that was neither blank nor inside a string.
    last: u8,
}

impl Scan {
    pub fn is_too_deep(json: &[u8]) -> bool {
        if memchr::memchr2_iter(b'{', b'[', json).count() <= limits::NESTING {
            return false;
        }
        let mut scan = Self::default();
        scan.end_in(json);
        scan.deepest > limits::NESTING
    }

    /// How much of the next piece belongs to the object, if it ends there.
    pub fn end_in(&mut self, piece: &[u8]) -> Option<usize> {
        for (at, &byte) in piece.iter().enumerate() {
            if self.in_string {
                // No string spans lines, so a lost quote does not swallow the rest of a file.
                self.in_string = byte != b'\n' && (byte != b'"' || self.escaped);
                self.escaped = byte == b'\\' && !self.escaped;
                continue;
            }
            match byte {
                b' ' | b'\t' | b'\r' | b'\n' => continue,
                b'"' => self.in_string = true,
                b'{' | b'[' => {
                    self.depth += 1;
                    self.deepest = self.deepest.max(self.depth);
                    self.arrays = self.arrays << 1 | u128::from(byte == b'[');
                }
                b'}' | b']' if self.depth <= 1 => return Some(at + 1),
                b'}' | b']' => {
                    self.depth -= 1;
                    self.arrays >>= 1;
                }
                _ => {}
            }
            self.last = byte;
        }
        None
    }

    /// Whether an inner object could come next.
    pub fn awaits_value(&self) -> bool {
        matches!(self.last, b':' | b'[') || (self.last == b',' && self.arrays & 1 == 1)
    }
}
