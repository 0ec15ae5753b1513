//! FIX's tag=value encoding, in which no text can end its field.

use std::fmt::{Display, Write};

use super::settings::Version;
use crate::output::visible::is_hazard;

const SOH: char = '\u{1}';

/// A run of fields, each ended by SOH.
#[derive(Clone, Default)]
pub struct Fields(pub String);

impl Fields {
    /// Adds a number or a code of ealp's own making.
    pub fn put(&mut self, tag: u16, value: impl Display) {
        let _ = write!(self.0, "{tag}={value}{SOH}");
    }

    /// Adds a user's text, unless it is empty, which FIX forbids.
    ///
    /// Control characters are spelled out, as in `\u{1}`. So is a backslash that would look like
    /// the start of that, so that no two texts come out the same.
    pub fn text(&mut self, tag: u16, text: &str) {
        let mut safe = String::with_capacity(text.len());
        for (at, character) in text.char_indices() {
            if is_hazard(character) || text[at..].starts_with("\\u{") {
                safe.extend(character.escape_unicode());
            } else {
                safe.push(character);
            }
        }
        if !safe.is_empty() {
            self.put(tag, safe);
        }
    }

    /// The whole message: these between BeginString and BodyLength, and CheckSum.
    pub fn seal(&self, version: Version) -> String {
        let mut message = Self::default();
        message.put(
            8,
            match version {
                Version::Fix42 => "FIX.4.2",
                Version::Fix44 => "FIX.4.4",
            },
        );
        message.put(9, self.0.len());
        message.0.push_str(&self.0);
        let sum = message.0.bytes().fold(0, u8::wrapping_add);
        message.put(10, format_args!("{sum:03}"));
        message.0
    }
}
