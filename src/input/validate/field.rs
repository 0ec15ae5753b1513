//! The checks of single fields.

use std::fmt::Display;
use std::str::FromStr;

use crate::model::{Id, NumberError, Quantity, Reason, Rejection, limits};

#[inline]
pub fn id(field: &dyn Display, text: &str) -> Result<Id, Rejection> {
    if text.trim_start().is_empty() {
        return Err(invalid(format!("{field} is missing; fill it in")));
    }
    optional_id(field, text)
}

#[inline]
pub fn optional_id(field: &dyn Display, text: &str) -> Result<Id, Rejection> {
    if text.len() > limits::ID_BYTES {
        return Err(Reason::LimitExceeded.because(format!(
            "{field} has {} bytes, past the limit of {} for an id; shorten it",
            text.len(),
            limits::ID_BYTES
        )));
    }
    Ok(text.into())
}

pub fn number<T: FromStr<Err = NumberError>>(
    field: &dyn Display,
    text: &str,
) -> Result<T, Rejection> {
    text.parse().map_err(|error| {
        let reason = match error {
            NumberError::Empty => return invalid(format!("{field} is missing; fill it in")),
            NumberError::NotANumber | NumberError::Negative => Reason::Invalid,
            _ => Reason::LimitExceeded,
        };
        let text = quote(text);
        reason.because(format!(
            "{field} {text} {error}; correct it and send it again"
        ))
    })
}

pub fn above_zero(field: &dyn Display, text: &str) -> Result<Quantity, Rejection> {
    match number(field, text)? {
        Quantity::ZERO => Err(invalid(format!("{field} is 0; it must be above zero"))),
        quantity => Ok(quantity),
    }
}

pub fn total(field: &str, parts: impl Iterator<Item = Quantity>) -> Result<Quantity, Rejection> {
    Quantity::total(parts).ok_or_else(|| {
        let detail = format!("{field} add up past the limit of 10^20; split the order");
        Reason::LimitExceeded.because(detail)
    })
}

pub fn at_most(field: &str, count: usize, limit: usize) -> Result<(), Rejection> {
    if count > limit {
        let detail = format!("{field} has {count}, past the limit of {limit}; split the order");
        return Err(Reason::LimitExceeded.because(detail));
    }
    Ok(())
}

pub fn invalid(detail: impl Into<String>) -> Rejection {
    Reason::Invalid.because(detail)
}

/// Shows the start of a user's text, with control characters escaped.
pub fn quote(text: &str) -> String {
    match text.char_indices().nth(48) {
        Some((end, _)) => format!("{:?}…", &text[..end]),
        None => format!("{text:?}"),
    }
}

/// What `read` makes of a text, unless that is empty.
pub fn optional<T>(
    field: &dyn Display,
    text: &str,
    read: fn(&dyn Display, &str) -> Result<T, Rejection>,
) -> Result<Option<T>, Rejection> {
    (!text.is_empty()).then(|| read(field, text)).transpose()
}
