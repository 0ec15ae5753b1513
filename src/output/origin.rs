//! Where a dead letter came from.

use super::visible::visible;

#[derive(Clone, Copy, Debug)]
pub enum Origin<'a> {
    File {
        name: &'a str,
        line: u64,
    },
    Topic {
        name: &'a str,
        partition: i32,
        offset: i64,
        key: Option<&'a [u8]>,
        value: Option<&'a [u8]>,
    },
}

impl std::fmt::Display for Origin<'_> {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Self::File { name, line } => write!(formatter, "{} line {line}", visible(name)),
            Self::Topic {
                name,
                partition,
                offset,
                ..
            } => {
                let name = visible(name);
                write!(formatter, "{name} partition {partition} offset {offset}")
            }
        }
    }
}
