//! A sheet of schemes: standing lists of accounts, each under the name of a block account.

use super::field::{Field, SheetKind};
use super::options::SheetOptions;
use super::pools::Pools;
use super::report::{Report, SheetError};
use super::row::Row;
use super::rows::Sheet;
use super::{lookalikes, shares, totals};
use crate::input::{FileRecord, pb, validate};

/// A record for each scheme. `event_id` has to be new, so that earlier weights can be sent again.
pub fn read_schemes(
    bytes: &[u8],
    options: &SheetOptions,
    event_id: &str,
    report: &mut Report,
) -> Result<Vec<FileRecord>, SheetError> {
    Sheet::read(
        bytes,
        SheetKind::Schemes,
        options,
        report,
        |sheet, report| {
            totals::leave_out(sheet, SheetKind::Schemes, report)?;
            lookalikes::check(sheet)?;
            let record = |rows: Vec<&Row>| {
                // A row with no name could be any scheme's.
                let name = sheet.id(rows[0], Field::Scheme)?.into();
                let pb::Instruction {
                    accounts,
                    trade_unit,
                    ..
                } = match shares::instruction(sheet, &rows) {
                    Ok(instruction) => instruction,
                    Err(fault) => return Ok(fault.into()),
                };
                let scheme = pb::Scheme {
                    name,
                    accounts,
                    trade_unit,
                    ..Default::default()
                };
                let event = pb::TradeEvent {
                    event_id: event_id.into(),
                    event: Some(pb::trade_event::Event::Scheme(scheme)),
                    ..Default::default()
                };
                Ok(FileRecord {
                    line: rows[0].line,
                    event: validate(event).map(Some),
                })
            };
            Pools::of(sheet).rows(sheet).map(record).collect()
        },
    )
}
