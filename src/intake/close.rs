//! Closing a trade date, behind all that the sources hold.

use std::time::{Duration, Instant};

use jiff::Timestamp;
use jiff::civil::Time;
use jiff::tz::TimeZone;
use prost::Message;
use rdkafka::consumer::Consumer;
use serde::{Deserialize, Serialize};

use super::backlog::Backlog;
use super::job::Intake;
use crate::input::{InputFormat, zone};
use crate::kafka::client::{Isolation, TIMEOUT};
use crate::kafka::{Appender, Cluster, Error, Result, Shutdown};
use crate::model::{Event, Id, OrderKey, TradeDate, TradeEvent};
use crate::output::{Record, event_message};

const GLANCE: Duration = Duration::from_millis(200);
const REMINDER: Duration = Duration::from_secs(10);

/// The `[close]` settings.
#[derive(Clone, Debug, Deserialize, Serialize)]
#[serde(default, deny_unknown_fields)]
pub struct CloseSettings {
    /// When the workers close each date. A time before noon closes the date before.
    pub at: Option<Time>,
    #[serde(with = "zone")]
    pub time_zone: TimeZone,
}

impl Default for CloseSettings {
    fn default() -> Self {
        Self {
            at: None,
            time_zone: TimeZone::UTC,
        }
    }
}

impl CloseSettings {
    pub fn today(&self) -> TradeDate {
        TradeDate(self.time_zone.to_datetime(Timestamp::now()).date())
    }
}

#[derive(Debug, thiserror::Error)]
enum CloseError {
    #[error(
        "nothing was closed, for the intake has not caught up: {0}; see that a worker with these sources runs, and what its log says"
    )]
    Behind(String),
    #[error(
        "nothing was closed, for the workers read a source {name} that these settings lack; give the workers' settings with --config, or if that source is no longer read, run `kafka-consumer-groups.sh --delete --group {prefix}{name}`"
    )]
    UnknownSource { prefix: String, name: String },
    #[error("a close is no FIX message, so set input.format to \"auto\"")]
    OnlyFix,
}

/// Closes the `days`, each a key without an order id. Repeats change nothing.
///
/// It first waits, at most for `patience`, until the intake has taken in all that the sources hold
/// now. Those events are then ahead of the close on every partition.
pub fn close_day(
    intake: &Intake,
    days: &[OrderKey],
    patience: Duration,
    shutdown: &Shutdown,
) -> Result<()> {
    let records: Vec<_> = days
        .iter()
        .map(|day| record(day, intake.input_format))
        .collect::<Result<_>>()?;
    let input = &intake.topics.input;
    let partitions = Cluster::new(&intake.kafka)?.existing_partitions(input)?;
    if let Some(name) = unknown_source(intake)? {
        let prefix = intake.group_prefix();
        return Err(Error::fatal(CloseError::UnknownSource { prefix, name }));
    }
    catch_up(intake, patience, shutdown)?;
    let appender = Appender::new(&intake.kafka, input);
    for record in &records {
        let sent: Vec<_> = (0..partitions)
            .map(|it| appender.append(it, record))
            .collect::<Result<_>>()?;
        sent.into_iter()
            .try_for_each(|it| it.acknowledged().map(drop))?;
    }
    Ok(())
}

pub(super) fn event(day: &OrderKey) -> TradeEvent {
    TradeEvent::new(day.clone(), Id::default(), Event::DayClosed)
}

fn record(day: &OrderKey, format: InputFormat) -> Result<Record> {
    let value = match format {
        InputFormat::Auto | InputFormat::Protobuf => event_message(&event(day)).encode_to_vec(),
        InputFormat::Json => {
            let (date, source) = (day.trade_date_text(), &day.source);
            serde_json::json!({"trade_date": date, "source": source, "day_closed": {}})
                .to_string()
                .into()
        }
        InputFormat::Fix => return Err(Error::fatal(CloseError::OnlyFix)),
    };
    Ok(Record {
        value: Some(value),
        ..Record::default()
    })
}

/// A source that the workers read, and that a close under these settings would not wait for.
fn unknown_source(intake: &Intake) -> Result<Option<String>> {
    let client = intake.kafka.consumer(Isolation::Uncommitted, &[])?;
    // Brokers list only the groups that one may describe, and some list none.
    let Ok(list) = client.fetch_group_list(None, TIMEOUT) else {
        return Ok(None);
    };
    let prefix = intake.group_prefix();
    // Beside other sources, a group without members is that of a source which has been dropped.
    // With none, it is more likely that --config was forgotten, and that the workers are restarting.
    let read = list.groups().iter().filter(|it| match it.state() {
        "Empty" => intake.sources.is_empty(),
        state => !matches!(state, "Dead" | ""),
    });
    let mut names = read.filter_map(|it| it.name().strip_prefix(&prefix));
    Ok(names
        .find(|name| intake.sources.iter().all(|it| it.name != *name))
        .map(String::from))
}

fn catch_up(intake: &Intake, patience: Duration, shutdown: &Shutdown) -> Result<()> {
    let mut backlog = Backlog::measure(intake)?;
    let (start, mut reminder) = (Instant::now(), GLANCE);
    loop {
        let left = backlog.left()?.into_iter();
        let left =
            Vec::from_iter(left.map(|(name, count)| format!("{name} has {count} offsets left")))
                .join(", ");
        if left.is_empty() {
            return Ok(());
        } else if start.elapsed() >= patience {
            return Err(Error::retriable(CloseError::Behind(left)));
        } else if start.elapsed() >= reminder {
            reminder += REMINDER;
            tracing::info!("the close waits for the intake: {left}");
        }
        shutdown.wait(GLANCE);
        shutdown.check()?;
    }
}
