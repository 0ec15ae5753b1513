//! `ealp close-day`.

use std::time::Duration;

use super::{Outcome, Settings, Usage};
use crate::kafka::Shutdown;
use crate::model::{Id, OrderKey, TradeDate, limits};
use crate::{intake, recovery};

/// From the start of a date in the first time zone to [`TradeDate::over_at`].
const DATE_MILLISECONDS: i64 = (14 + 48) * 3_600_000;

#[derive(clap::Args)]
pub struct Arguments {
    /// The trade date, such as 2026-12-17
    date: TradeDate,

    /// Only the orders whose `source` field is this, as for a market that closes earlier
    #[arg(long, value_name = "SOURCE", value_parser = order_source)]
    order_source: Option<Id>,

    /// Give up, and close nothing, if the intake has not caught up in this time
    #[arg(long, value_name = "SECONDS", default_value_t = 600)]
    timeout: u64,
}

fn order_source(text: &str) -> Result<Id, String> {
    let is_id = (1..=limits::ID_BYTES).contains(&text.len());
    is_id
        .then(|| text.into())
        .ok_or_else(|| format!("it must have 1 to {} bytes", limits::ID_BYTES))
}

pub fn execute(arguments: &Arguments, settings: &Settings) -> anyhow::Result<Outcome> {
    let (date, today) = (arguments.date, settings.close.today());
    if date > today {
        return Err(Usage(format!(
            "{date} is in the future, and a close cannot be taken back; in close.time_zone it is {today}"
        ))
        .into());
    }
    let day = OrderKey {
        trade_date: Some(date),
        source: arguments.order_source.clone().unwrap_or_default(),
        ..OrderKey::default()
    };
    let patience = Duration::from_secs(arguments.timeout);
    intake::close_day(&settings.intake()?, &[day], patience, &Shutdown::default())?;
    tracing::info!("closed {date}");
    warn_of_dead_letters(settings, date);
    Ok(Outcome::AllWell)
}

/// For a date that has just been closed.
pub fn warn_of_dead_letters(settings: &Settings, date: TradeDate) {
    let begun = date.over_at().saturating_sub(DATE_MILLISECONDS);
    match recovery::outstanding_dead_letters(&settings.job(), begun) {
        Ok(0) => {}
        Ok(count) => tracing::warn!(
            "{count} dead letters since {date} began are not redriven, and an order that lacks one's fill is allocated short; see them with `ealp tail dead-letters --from-start`, mend the cause and run `ealp redrive --again`, which revises those orders"
        ),
        Err(error) => tracing::warn!("cannot tell if dead letters hold fills of {date}: {error}"),
    }
}
