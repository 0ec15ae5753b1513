//! The `--output` flag.

use crate::output::OutputFormat;

#[derive(Clone, Copy, Default, clap::ValueEnum)]
pub enum FormatFlag {
    /// For people
    #[default]
    Table,
    /// One object a line
    Json,
    /// One row for each leg
    Csv,
    /// One row for each account, with its money
    CsvAccounts,
    /// One FIX allocation a line, by the settings in output.fix
    Fix,
}

impl From<FormatFlag> for OutputFormat {
    fn from(flag: FormatFlag) -> Self {
        match flag {
            FormatFlag::Table => Self::Table,
            FormatFlag::Json => Self::Json,
            FormatFlag::Csv => Self::Csv,
            FormatFlag::CsvAccounts => Self::CsvAccounts,
            FormatFlag::Fix => Self::Fix,
        }
    }
}
