//! A file of a source's records, for trying a mapping without Kafka.

use std::io::{self, BufRead};
use std::iter;
use std::rc::Rc;

use super::avro::{AvroSchema, misfit};
use super::reading::{Reading, Source};
use super::schemas::Unread;
use crate::input::json::{self, Scan};
use crate::input::mapping::{self, Envelope, Mapping, NullFields};
use crate::input::validate::quote;
use crate::input::{EventFile, FileRecord, text};
use crate::model::{Rejection, TradeEvent};

type Records<'a> = Box<dyn Iterator<Item = io::Result<FileRecord>> + 'a>;

/// A line or a record's number, and what is there.
type Mapped = io::Result<(u64, Result<Vec<TradeEvent>, Rejection>)>;

/// What an Avro container file starts with.
const CONTAINER: &[u8] = b"Obj\x01";

/// An Avro datum does not tell its length. This gives its filter the budget of a large record.
const DATUM_BYTES: usize = 1 << 18;

/// The file holds JSON values, whatever the source's format, or is an Avro container, or else is
/// the value of one record.
pub fn read_sample<'a>(source: &'a Source, mut file: impl BufRead + 'a) -> io::Result<Records<'a>> {
    let (mapping, schemas) = match &source.reading {
        Reading::Events(decoder) => return Ok(Box::new(EventFile::open(file, decoder)?)),
        Reading::Mapped(mapping, schemas) => (mapping, schemas),
    };
    let (start, nulls) = (file.fill_buf()?, Rc::new(NullFields::default()));
    if start.starts_with(CONTAINER) {
        return Ok(then_warn(
            flatten(container(mapping, nulls.clone(), file)?),
            nulls,
        ));
    }
    if schemas.is_none() || json::is_start(start) {
        let values = values(mapping, nulls.clone(), text::as_utf8(file)?);
        return Ok(then_warn(flatten(values), nulls));
    }
    let mut value = Vec::new();
    file.read_to_end(&mut value)?;
    let events = match source.read(Some(&value), &envelope(1)) {
        Ok(events) => Ok(events),
        Err(Unread::Rejected(rejection)) => Err(rejection),
        Err(Unread::Waiting(cause)) => return Err(io::Error::other(cause)),
    };
    Ok(flatten(iter::once(Ok((1, events)))))
}

/// A misspelt `trade_unit: .lto` is null, and would split every order without its unit.
fn then_warn(records: Records, nulls: Rc<NullFields>) -> Records {
    Box::new(records.chain(iter::from_fn(move || {
        for field in nulls.take() {
            tracing::warn!(
                "the filter gives null for {} every time, so no event has that field; if the records have it, correct its name in the filter",
                quote(&field)
            );
        }
        None
    })))
}

fn envelope(line: u64) -> Envelope<'static> {
    Envelope {
        offset: line.cast_signed(),
        ..Envelope::default()
    }
}

fn flatten<'a>(records: impl Iterator<Item = Mapped> + 'a) -> Records<'a> {
    Box::new(records.flat_map(|record| {
        let (line, events) = match record {
            Err(error) => return vec![Err(error)],
            Ok((line, Err(rejection))) => (line, vec![Err(rejection)]),
            Ok((line, Ok(events))) if events.is_empty() => (line, vec![Ok(None)]),
            Ok((line, Ok(events))) => (line, events.into_iter().map(|it| Ok(Some(it))).collect()),
        };
        (events
            .into_iter()
            .map(|event| Ok(FileRecord { line, event })))
        .collect()
    }))
}

fn container<'a>(
    mapping: &'a Mapping,
    nulls: Rc<NullFields>,
    file: impl BufRead + 'a,
) -> io::Result<impl Iterator<Item = Mapped> + 'a> {
    let reader = apache_avro::Reader::new(file).map_err(io::Error::other)?;
    let schema =
        AvroSchema::new(reader.writer_schema().clone(), Vec::new()).map_err(io::Error::other)?;
    Ok((1..).zip(reader).map(move |(number, datum)| {
        let apply = |datum| {
            mapping.apply_noting(DATUM_BYTES, &envelope(number), Some(&nulls), || {
                schema.value(&datum)
            })
        };
        Ok((number, datum.map_err(misfit).and_then(apply)))
    }))
}

/// A value starts a line, and ends on the line that closes its bracket.
fn values<'a>(
    mapping: &'a Mapping,
    nulls: Rc<NullFields>,
    file: impl BufRead + 'a,
) -> impl Iterator<Item = Mapped> + 'a {
    let is_blank =
        |line: &io::Result<Vec<u8>>| line.as_ref().is_ok_and(|it| it.trim_ascii().is_empty());
    let mut lines = (1..)
        .zip(file.split(b'\n'))
        .filter(move |it| !is_blank(&it.1))
        .peekable();
    iter::from_fn(move || {
        let (number, first) = lines.next()?;
        let read = first.map(|mut value| {
            let mut scan = Scan::default();
            let mut is_open =
                matches!(value.trim_ascii(), [b'{' | b'[', ..]) && scan.end_in(&value).is_none();
            // A value that is cut short must not swallow the next.
            while is_open
                && let Some((_, Ok(line))) = lines.next_if(|(_, line)| {
                    line.as_ref()
                        .is_ok_and(|it| scan.awaits_value() || !it.starts_with(b"{"))
                })
            {
                let line = [b"\n", &line[..]].concat();
                is_open = scan.end_in(&line).is_none();
                value.extend(line);
            }
            mapping.apply_noting(value.len(), &envelope(number), Some(&nulls), || {
                mapping::parse(&value)
            })
        });
        Some(read.map(|events| (number, events)))
    })
}
