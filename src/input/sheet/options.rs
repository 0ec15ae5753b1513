//! What a user can say to settle what a sheet leaves in doubt.

use std::str::FromStr;

use encoding_rs::Encoding;
use foldhash::HashSet;

use super::dates::DateOrder;
use super::field::{FIELDS, Field};
use super::numbers::DecimalMark;
use super::spelling::letters;
use crate::model::Side;

#[derive(Clone, Debug, Default)]
pub struct SheetOptions {
    pub columns: Vec<NamedColumn>,
    pub words: Vec<NamedWord>,
    pub filters: Vec<RowFilter>,
    /// The titles or header lines of the tables to read, where a file has several.
    pub tables: Vec<String>,
    pub decimal_mark: Option<DecimalMark>,
    pub date_order: Option<DateOrder>,
    pub charge_sign: Option<ChargeSign>,
    pub encoding: Option<&'static Encoding>,
    /// Schemes are given, so the account of a fill names its scheme.
    pub has_schemes: bool,
    /// Those to which the settings give a multiplier or a price factor.
    pub scaled_symbols: HashSet<String>,
}

impl SheetOptions {
    /// The headers that `--column` names.
    pub fn named_headers(&self) -> impl Iterator<Item = &str> {
        (self.columns.iter().map(|column| column.header.as_str())).filter(|it| !it.is_empty())
    }

    /// Whether `--column` has said where this field is, or that there is none.
    pub(super) fn settles(&self, field: Field) -> bool {
        self.columns.iter().any(|it| it.field == field)
    }

    /// What `--word` says that a cell means.
    pub(super) fn meaning(&self, cell: &str) -> Option<Meaning> {
        let named = self.words.iter().find(|it| is_same(&it.text, cell));
        named.map(|it| it.meaning)
    }
}

/// One `--column`.
#[derive(Clone, Debug)]
pub struct NamedColumn {
    pub(super) field: Field,
    pub(super) header: String,
}

impl FromStr for NamedColumn {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let named = text.split_once('=').and_then(|(name, header)| {
            let (field, _) = (FIELDS.into_iter()).find(|it| letters(it.1) == letters(name))?;
            let header = header.trim().into();
            Some(Self { field, header })
        });
        named.ok_or_else(|| {
            let names = FIELDS.map(|(_, name)| name).join(", ");
            format!("write FIELD=HEADER, where FIELD is one of {names}")
        })
    }
}

/// One `--word`.
#[derive(Clone, Debug)]
pub struct NamedWord {
    text: String,
    meaning: Meaning,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Meaning {
    Side(Side),
    Trade,
    Skip,
}

impl FromStr for NamedWord {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        const FORM: &str =
            "write WORD=MEANING, where MEANING is buy, sell, sell-short, trade or skip";
        let (text, meaning) = text.rsplit_once('=').ok_or(FORM)?;
        let meaning = match &*letters(meaning) {
            "buy" => Meaning::Side(Side::Buy),
            "sell" => Meaning::Side(Side::Sell),
            "sellshort" => Meaning::Side(Side::SellShort),
            "trade" => Meaning::Trade,
            "skip" => Meaning::Skip,
            _ => return Err(FORM),
        };
        let text = text.trim().into();
        Ok(Self { text, meaning })
    }
}

/// One `--where`.
#[derive(Clone, Debug)]
pub struct RowFilter {
    pub(super) header: String,
    value: String,
    /// It was written with `!=`.
    pub(super) excludes: bool,
}

impl RowFilter {
    pub(super) fn matches(&self, cell: &str) -> bool {
        is_same(&self.value, cell)
    }
}

impl FromStr for RowFilter {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let (header, value) =
            (text.split_once('=')).ok_or("write HEADER=VALUE or HEADER!=VALUE")?;
        Ok(Self {
            header: header.trim_end_matches('!').trim().into(),
            value: value.trim().into(),
            excludes: header.ends_with('!'),
        })
    }
}

/// The sign with which a sheet writes a charge that is paid. The other is then a rebate's.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ChargeSign {
    Positive,
    Negative,
    /// Every charge is paid.
    Either,
}

impl ChargeSign {
    /// What is paid, for an amount as it is written.
    pub(super) fn paid(self, written: i128) -> i128 {
        match self {
            Self::Positive => written,
            Self::Negative => -written,
            Self::Either => written.abs(),
        }
    }
}

fn is_same(one: &str, other: &str) -> bool {
    (one.chars().flat_map(char::to_lowercase)).eq(other.chars().flat_map(char::to_lowercase))
}
