//! A filter's texts. They are cheap to copy, and most take no allocation.

use std::ops::Deref;
use std::rc::Rc;

use compact_str::CompactString;

#[derive(Clone, Debug)]
pub enum Text {
    Short(CompactString),
    Shared(Rc<str>),
}

impl From<&str> for Text {
    #[inline]
    fn from(text: &str) -> Self {
        match text.len() <= size_of::<CompactString>() {
            true => Self::Short(text.into()),
            false => Self::Shared(text.into()),
        }
    }
}

impl Deref for Text {
    type Target = str;

    #[inline]
    fn deref(&self) -> &str {
        match self {
            Self::Short(text) => text,
            Self::Shared(text) => text,
        }
    }
}
