//! FIX messages found in the text of a log, and cut into fields.

use std::borrow::Cow;
use std::str::FromStr;

use memchr::memmem;
use xxhash_rust::xxh3::xxh3_64_with_seed;

use super::Result;
use super::tag::{self, Tag};
use crate::input::validate::{number, quote};
use crate::model::{NumberError, Reason};

const START: &[u8] = b"8=FIX";
const SOH: &[u8] = b"\x01";

/// Room for the longest stand-in for SOH, such as ` | ` or `\u0001`, and the tag after it.
const SEPARATOR_BYTES: usize = 12;

/// The tags that give the length of the next field, whose data may hold any byte.
const LENGTH_TAGS: [u32; 16] = [
    90, 93, 95, 212, 348, 350, 352, 354, 356, 358, 360, 362, 364, 445, 618, 621,
];

pub fn is_in(text: &[u8]) -> bool {
    starts(text).next().is_some()
}

/// Whether text in which no message starts has the look of a piece of one.
pub fn is_fragment(text: &[u8]) -> bool {
    [START, b"35=8", b"35=J", b"150=", b"\x0110="]
        .iter()
        .any(|it| memmem::find(text, it).is_some())
}

/// The messages in `text`, each up to the start of the next.
pub fn messages(text: &[u8]) -> impl Iterator<Item = &[u8]> {
    let mut starts = starts(text);
    let mut next = starts.next();
    std::iter::from_fn(move || {
        let (start, separator) = next?;
        // A message that a reject quotes in its text has another separator.
        next = starts.find(|(_, other)| *other == separator);
        Some(&text[start..next.map_or(text.len(), |(end, _)| end)])
    })
}

/// Where each message starts, and its separator: whatever stands between its first two fields.
fn starts(text: &[u8]) -> impl Iterator<Item = (usize, &[u8])> {
    memmem::find_iter(text, START).filter_map(move |start| {
        let rest = &text[start + START.len()..];
        let is_version = |byte: &&u8| byte.is_ascii_alphanumeric() || **byte == b'.';
        let rest = &rest[rest.iter().take(12).take_while(is_version).count()..];
        let equals = rest
            .iter()
            .take(SEPARATOR_BYTES)
            .position(|it| *it == b'=')?;
        let before = &rest[..equals];
        let separator = before.strip_suffix(b"9").or(before.strip_suffix(b"35"))?;
        (!separator.is_empty()).then_some((start, separator))
    })
}

pub struct Message<'a> {
    fields: Vec<(u32, &'a [u8])>,
    separator: &'a [u8],
    /// All that comes before the CheckSum field, if there is one.
    summed: Option<&'a [u8]>,
}

impl<'a> Message<'a> {
    /// Reads the first message in `text`, as far as it goes.
    pub fn parse(text: &'a [u8]) -> Option<Self> {
        let (start, separator) = starts(text).next()?;
        let (text, separators) = (&text[start..], memmem::Finder::new(separator));
        let mut message = Self {
            fields: Vec::with_capacity(48),
            separator,
            summed: None,
        };
        let (mut at, mut data_length) = (0, None);
        while let Some((number, value_start)) = text.get(at..).and_then(tag_at) {
            let rest = &text[at + value_start..];
            if number == tag::CHECK_SUM.0 {
                let digits = rest.iter().take(3).take_while(|it| it.is_ascii_digit());
                message.fields.push((number, &rest[..digits.count()]));
                message.summed = Some(&text[..at]);
                break;
            }
            let ends_field = |end: &usize| {
                let after = rest.get(*end..).and_then(|it| it.strip_prefix(separator));
                after.and_then(tag_at).is_some()
            };
            // A stand-in for SOH can also occur in free text, but then no tag follows it.
            let end = (data_length.take().filter(ends_field))
                .or_else(|| separators.find_iter(rest).find(ends_field));
            let value = &rest[..end.unwrap_or(rest.len())];
            if LENGTH_TAGS.contains(&number) {
                data_length = str::from_utf8(value).ok().and_then(|it| it.parse().ok());
            }
            message.fields.push((number, value));
            at += value_start + value.len() + separator.len();
        }
        Some(message)
    }

    pub fn has_trailer(&self) -> bool {
        self.summed.is_some()
    }

    pub fn ends_at(&self, Tag(number, _): Tag) -> bool {
        self.fields.last().is_some_and(|(last, _)| *last == number)
    }

    /// Refuses a message that is cut short or damaged.
    pub fn check(&self, verify_checksum: bool) -> Result<()> {
        let Some(summed) = self.summed else {
            return Err(Reason::Malformed.because(format!(
                "the FIX message ends before its {}; send all of it",
                tag::CHECK_SUM
            )));
        };
        // With another separator the text has been rewritten, and the sum is of other bytes.
        if !verify_checksum || self.separator != SOH {
            return Ok(());
        }
        let sum = summed.iter().fold(0u8, |sum, byte| sum.wrapping_add(*byte));
        let stated = self.require(tag::CHECK_SUM)?;
        if stated.parse() == Ok(sum) {
            return Ok(());
        }
        Err(Reason::Malformed.because(format!(
            "the FIX message's {} is {stated}, but its bytes add up to {sum:03}; send it unchanged, or turn off input.fix.verify_checksum",
            tag::CHECK_SUM
        )))
    }

    /// The entries of a repeating group, each from one `first` field up to the next.
    pub fn entries(&self, Tag(first, _): Tag) -> impl Iterator<Item = Self> {
        let runs = self.fields.chunk_by(move |_, next| next.0 != first);
        runs.filter(move |run| run[0].0 == first)
            .map(|run| self.with_fields(run))
    }

    /// The entries of a group in which any of the `members` may be left out, so that only the
    /// return of one shows where the next entry starts.
    pub fn loose_entries(&self, members: &[Tag]) -> Vec<Self> {
        let mut entries: Vec<Self> = Vec::new();
        for field in self
            .fields
            .iter()
            .filter(|it| members.iter().any(|tag| tag.0 == it.0))
        {
            let starts_entry = |entry: &Self| entry.fields.iter().any(|it| it.0 == field.0);
            match entries.last_mut() {
                Some(entry) if !starts_entry(entry) => entry.fields.push(*field),
                _ => entries.push(self.with_fields(&[*field])),
            }
        }
        entries
    }

    /// The fields before the first `tag`.
    pub fn before(&self, Tag(tag, _): Tag) -> Self {
        self.with_fields(
            self.fields
                .split(|it| it.0 == tag)
                .next()
                .unwrap_or_default(),
        )
    }

    fn with_fields(&self, fields: &[(u32, &'a [u8])]) -> Self {
        Self {
            fields: fields.into(),
            ..*self
        }
    }

    /// Stands for the values of these fields, wherever and however often they occur.
    pub fn digest(&self, tags: &[Tag]) -> u64 {
        let wanted = self
            .fields
            .iter()
            .filter(|it| tags.iter().any(|tag| tag.0 == it.0));
        wanted.fold(0, |digest, (number, value)| {
            xxh3_64_with_seed(value, digest ^ u64::from(*number))
        })
    }

    /// The first value of a field that a group of no concern here may have too.
    pub fn first(&self, tag: Tag) -> Option<Cow<'a, str>> {
        self.all(tag).next()
    }

    pub fn all(&self, Tag(wanted, _): Tag) -> impl Iterator<Item = Cow<'a, str>> {
        (self.fields.iter())
            .filter(move |(number, value)| *number == wanted && !value.is_empty())
            .map(|(_, value)| text(value))
    }

    /// A field that has one value in a message.
    pub fn get(&self, tag: Tag) -> Result<Option<Cow<'a, str>>> {
        let mut values = self.all(tag);
        let Some(first) = values.next() else {
            return Ok(None);
        };
        match values.find(|other| *other != first) {
            None => Ok(Some(first)),
            Some(other) => Err(Reason::Invalid.because(format!(
                "{tag} is both {} and {}; send one",
                quote(&first),
                quote(&other)
            ))),
        }
    }

    pub fn require(&self, tag: Tag) -> Result<Cow<'a, str>> {
        self.get(tag)?.ok_or_else(|| tag.missing())
    }

    pub fn number<T: FromStr<Err = NumberError>>(&self, tag: Tag) -> Result<Option<T>> {
        self.get(tag)?.map(|text| number(&tag, &text)).transpose()
    }
}

/// A number with no more than `decimals` digits after its point. Engines that work in floats write more.
pub fn cut(number: &str, decimals: u32) -> &str {
    match number.split_once('.') {
        Some((whole, fraction)) if fraction.bytes().all(|it| it.is_ascii_digit()) => {
            &number[..whole.len() + 1 + fraction.len().min(decimals as usize)]
        }
        _ => number,
    }
}

/// The tag with which `text` starts, and where its value does.
fn tag_at(text: &[u8]) -> Option<(u32, usize)> {
    let digits = text.iter().take(9).take_while(|it| it.is_ascii_digit());
    let (number, length) = digits.fold((0, 0), |(number, length), digit| {
        (number * 10 + u32::from(digit - b'0'), length + 1)
    });
    (length > 0 && text.get(length) == Some(&b'=')).then_some((number, length + 1))
}

/// The standard's character set is Latin-1, but most engines now pass UTF-8.
fn text(value: &[u8]) -> Cow<'_, str> {
    str::from_utf8(value).map_or_else(|_| encoding_rs::mem::decode_latin1(value), Cow::from)
}
