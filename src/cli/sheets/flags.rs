//! The flags that settle what a sheet leaves in doubt.

use encoding_rs::Encoding;

use crate::allocation::AllocationSettings;
use crate::input::sheet::{
    self, ChargeSign, DateOrder, DecimalMark, NamedColumn, NamedWord, RowFilter, SheetOptions,
};

#[derive(clap::Args)]
pub struct SheetFlags {
    /// Read a field from the column with this header, as in price=Kurs. Nothing after = does without the field, and ignore=HEADER without the column
    #[arg(long = "column", value_name = "FIELD=HEADER", requires = "sheets")]
    columns: Vec<NamedColumn>,

    /// What a side, a status or a kind of transaction means: buy, sell, sell-short, trade or skip
    #[arg(
        long = "word",
        value_name = "WORD=MEANING",
        allow_hyphen_values = true,
        requires = "sheets"
    )]
    words: Vec<NamedWord>,

    /// Read only the rows of --fills with this cell, or with HEADER!=VALUE only the others
    #[arg(long = "where", value_name = "HEADER=VALUE", requires = "fills")]
    filters: Vec<RowFilter>,

    /// Which table or worksheet to read, where a file has several: its title, or its header's line. Several with one header are read as one
    #[arg(long = "table", value_name = "TITLE", requires = "sheets")]
    tables: Vec<String>,

    /// The sign of a commission or fee that is paid, where the sheet does not show it
    #[arg(long, value_enum, value_name = "SIGN", requires = "fills")]
    charge_sign: Option<ChargeSignFlag>,

    /// What stands before decimals, where the numbers do not show it
    #[arg(long, value_enum, value_name = "MARK", requires = "sheets")]
    decimal_mark: Option<DecimalMarkFlag>,

    /// Whether 01/02/2026 has its day or its month first, where the dates do not show it
    #[arg(long, value_enum, value_name = "ORDER", requires = "sheets")]
    date_order: Option<DateOrderFlag>,

    /// The encoding of sheets that are not Unicode, such as shift_jis or windows-1252
    #[arg(long, value_name = "NAME", value_parser = sheet::named_encoding, requires = "sheets")]
    encoding: Option<&'static Encoding>,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum DecimalMarkFlag {
    /// 1,234.5
    #[value(alias = ".")]
    Point,
    /// 1.234,5
    #[value(alias = ",")]
    Comma,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum DateOrderFlag {
    DayFirst,
    MonthFirst,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum ChargeSignFlag {
    /// A negative one is a rebate
    Positive,
    /// A positive one is a rebate
    Negative,
    /// None is a rebate
    Either,
}

impl SheetFlags {
    pub fn options(&self, has_schemes: bool, allocation: &AllocationSettings) -> SheetOptions {
        SheetOptions {
            columns: self.columns.clone(),
            words: self.words.clone(),
            filters: self.filters.clone(),
            tables: self.tables.clone(),
            decimal_mark: self.decimal_mark.map(|flag| match flag {
                DecimalMarkFlag::Point => DecimalMark::Point,
                DecimalMarkFlag::Comma => DecimalMark::Comma,
            }),
            date_order: self.date_order.map(|flag| match flag {
                DateOrderFlag::DayFirst => DateOrder::DayFirst,
                DateOrderFlag::MonthFirst => DateOrder::MonthFirst,
            }),
            charge_sign: self.charge_sign.map(|flag| match flag {
                ChargeSignFlag::Positive => ChargeSign::Positive,
                ChargeSignFlag::Negative => ChargeSign::Negative,
                ChargeSignFlag::Either => ChargeSign::Either,
            }),
            encoding: self.encoding,
            has_schemes,
            scaled_symbols: (allocation
                .multipliers
                .keys()
                .chain(allocation.price_factors.keys()))
            .map(ToString::to_string)
            .collect(),
        }
    }
}
