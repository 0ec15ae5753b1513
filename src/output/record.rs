//! A record that owns its bytes, and the headers that ealp puts on records.

use std::str::FromStr;

/// The names of headers.
pub mod header {
    /// Where the input record was.
    pub const TOPIC: &str = "ealp-topic";
    pub const PARTITION: &str = "ealp-partition";
    pub const OFFSET: &str = "ealp-offset";
    /// Why it is a dead letter.
    pub const REASON: &str = "ealp-reason";
    pub const DETAIL: &str = "ealp-detail";
    /// Which piece of an oversized dead letter this is, or which of an allocation's FIX records.
    pub const PART: &str = "ealp-part";
    pub const PARTS: &str = "ealp-parts";
    /// A digest of the settings that an allocation was made with.
    pub const SETTINGS: &str = "ealp-settings";
    /// On an allocation whose previous revision was a cancellation.
    pub const FOLLOWS_CANCEL: &str = "ealp-follows-cancel";
    /// On the allocation of an order with no trade date: the input record's timestamp.
    pub const TIME: &str = "ealp-time";
    /// On an allocation that went to the FIX topic too.
    pub const FIX: &str = "ealp-fix";
    /// On a FIX record.
    pub const ALLOCATION_ID: &str = "ealp-allocation-id";
    pub const REPLAYED: &str = "ealp-replayed";
    pub const REDRIVEN: &str = "ealp-redriven";
    pub const TRACEPARENT: &str = "traceparent";
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Record {
    pub key: Option<Vec<u8>>,
    pub value: Option<Vec<u8>>,
    pub headers: Headers,
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Headers(pub Vec<(String, Option<Vec<u8>>)>);

impl Record {
    /// A little more than the record takes up in a batch.
    pub fn size(&self) -> usize {
        let length = |bytes: &Option<Vec<u8>>| bytes.as_ref().map_or(0, Vec::len);
        let headers = self
            .headers
            .0
            .iter()
            .map(|(name, value)| name.len() + length(value) + 10);
        length(&self.key) + length(&self.value) + headers.sum::<usize>()
    }
}

impl Headers {
    #[must_use]
    pub fn with(mut self, name: &str, value: impl ToString) -> Self {
        self.0.push((name.into(), Some(value.to_string().into())));
        self
    }

    /// The last header of this name, if it reads as a `T`.
    pub fn get<T: FromStr>(&self, name: &str) -> Option<T> {
        let (_, value) = self.0.iter().rfind(|(other, _)| other == name)?;
        str::from_utf8(value.as_ref()?).ok()?.parse().ok()
    }

    /// Removes the last header of this name, and returns it as [`Headers::get`] does.
    pub fn take<T: FromStr>(&mut self, name: &str) -> Option<T> {
        let value = self.get(name);
        self.0
            .remove(self.0.iter().rposition(|(other, _)| other == name)?);
        value
    }
}
