//! `ealp tail`: an output topic, decoded.

use std::io::{self, Write};
use std::time::Duration;

use rdkafka::Message;
use rdkafka::message::BorrowedMessage;

use super::format::FormatFlag;
use super::{Outcome, Settings, Usage};
use crate::input::unframe;
use crate::kafka::{Reader, Topics, record_time};
use crate::output::{DeadLetterReader, Headers, Occasion, Origin, OutputFormat, Printer, Record};
use crate::schema::pb;

const TICK: Duration = Duration::from_millis(200);

#[derive(clap::Args)]
pub struct Arguments {
    /// The topic to print
    #[arg(value_enum, default_value_t)]
    topic: Topic,

    /// Start at the oldest record, not at the present end
    #[arg(long)]
    from_start: bool,

    /// Stop at the present end, instead of waiting for more
    #[arg(long)]
    exit: bool,

    /// How to print the records
    #[arg(long, value_enum, default_value_t, value_name = "FORMAT")]
    output: FormatFlag,
}

#[derive(Clone, Copy, Default, clap::ValueEnum)]
pub enum Topic {
    #[default]
    Allocations,
    Exceptions,
    DeadLetters,
}

impl Topic {
    pub fn name(self, topics: &Topics) -> &str {
        match self {
            Self::Allocations => &topics.allocations,
            Self::Exceptions => &topics.exceptions,
            Self::DeadLetters => &topics.dead_letters,
        }
    }
}

pub fn execute(arguments: &Arguments, settings: &Settings) -> anyhow::Result<Outcome> {
    let format = arguments.output.into();
    if format == OutputFormat::Fix && !matches!(arguments.topic, Topic::Allocations) {
        return Err(
            Usage("only allocations have a form in FIX; use another --output".into()).into(),
        );
    }
    let name = arguments.topic.name(&settings.topics);
    let mut reader = Reader::open(&settings.kafka, name, arguments.from_start, arguments.exit)?;
    match (arguments.from_start, arguments.exit) {
        (false, false) => tracing::info!("waiting for new records on {name}"),
        (false, true) => tracing::warn!("--exit prints nothing without --from-start"),
        (true, _) => {}
    }
    let mut tail = Tail::new(arguments.topic, format, io::stdout().lock());
    tail.printer = tail.printer.with_settings(&settings.output);
    while !reader.is_finished() {
        reader
            .poll(TICK, |message| tail.print(message))?
            .transpose()?;
    }
    tail.printer.flush()?;
    Ok(Outcome::of(tail.unreadable))
}

/// Prints the records of one output topic.
pub struct Tail<W> {
    topic: Topic,
    printer: Printer<W>,
    letters: DeadLetterReader,
    unreadable: u64,
}

impl<W: Write> Tail<W> {
    pub fn new(topic: Topic, format: OutputFormat, writer: W) -> Self {
        Self {
            topic,
            printer: Printer::new(format, writer),
            letters: DeadLetterReader::default(),
            unreadable: 0,
        }
    }

    pub fn print(&mut self, message: &BorrowedMessage) -> io::Result<()> {
        let printed = match self.topic {
            Topic::Allocations => decode::<pb::Allocation>(message)
                .filter(|it| it.parts > 0)
                .map(|it| {
                    self.printer.allocation(
                        &it,
                        Occasion::of(&Headers::of(message), record_time(message)),
                    )
                })
                .filter(|printed| {
                    !printed
                        .as_ref()
                        .is_err_and(|it| it.kind() == io::ErrorKind::InvalidData)
                }),
            Topic::Exceptions => decode::<pb::OrderException>(message)
                .filter(|it| it.parts > 0)
                .map(|it| self.printer.exception(&it)),
            Topic::DeadLetters => self.print_letter(Record::copy_of(message)),
        };
        printed.unwrap_or_else(|| {
            let (topic, partition, offset) =
                (message.topic(), message.partition(), message.offset());
            tracing::warn!(
                "{topic} partition {partition} offset {offset} is not a record of ealp's, or lacks its first parts"
            );
            self.unreadable += 1;
            Ok(())
        })
    }

    fn print_letter(&mut self, record: Record) -> Option<io::Result<()>> {
        let is_labelled = DeadLetterReader::is_labelled(&record);
        let Some(letter) = self.letters.read(record) else {
            // An oversized one is printed with its last part.
            return is_labelled.then_some(Ok(()));
        };
        let origin = Origin::Topic {
            name: &letter.topic,
            partition: letter.partition,
            offset: letter.offset,
            key: letter.record.key.as_deref(),
            value: letter.record.value.as_deref(),
        };
        Some(self.printer.dead_letter(&letter.rejection, origin))
    }
}

fn decode<M: prost::Message + Default>(message: &BorrowedMessage) -> Option<M> {
    M::decode(unframe(message.payload()?).ok()?).ok()
}
