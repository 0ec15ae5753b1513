//! The flags that settle what a sheet leaves in doubt.

use encoding_rs::Encoding;

use crate::input::sheet::{self, DateOrder, DecimalMark, NamedColumn, SheetOptions};

#[derive(clap::Args)]
pub struct SheetArguments {
    /// Read a field from the column with this header, as in price=Kurs. Nothing after = ignores it
    #[arg(long = "column", value_name = "FIELD=HEADER", requires = "sheets")]
    columns: Vec<NamedColumn>,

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

impl SheetArguments {
    pub fn options(&self) -> SheetOptions {
        SheetOptions {
            columns: self.columns.clone(),
            decimal_mark: self.decimal_mark.map(|flag| match flag {
                DecimalMarkFlag::Point => DecimalMark::Point,
                DecimalMarkFlag::Comma => DecimalMark::Comma,
            }),
            date_order: self.date_order.map(|flag| match flag {
                DateOrderFlag::DayFirst => DateOrder::DayFirst,
                DateOrderFlag::MonthFirst => DateOrder::MonthFirst,
            }),
            encoding: self.encoding,
        }
    }
}
