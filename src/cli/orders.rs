//! `ealp orders`: the orders of all partitions, from the state topic.

use std::io::{self, BufWriter, ErrorKind};

use super::{Outcome, Settings};
use crate::book::Span;
use crate::desk::listing::{self, Format};
use crate::desk::{self, Filter, Stream};
use crate::model::{OrderState, TradeDate};

#[derive(clap::Args)]
pub struct Arguments {
    /// Only those that are open, wait or are in exception. Exit with 0 only if there are none, and
    /// the workers have dealt with all the input
    #[arg(long)]
    unfinished: bool,

    /// Only those of this trade date, or opened on it (in UTC) if they have none
    #[arg(long, value_name = "DATE")]
    date: Option<TradeDate>,

    /// Only those of this symbol
    #[arg(long)]
    symbol: Option<String>,

    /// Only those of which an instruction has named this account
    #[arg(long)]
    account: Option<String>,

    /// Only those with this id or alias
    #[arg(long, visible_alias = "order")]
    id: Option<String>,

    /// How long to wait for the workers to deal with the input that there is now
    #[arg(long, value_name = "DURATION", default_value = "3s")]
    wait: Span,

    /// How to print the orders
    #[arg(long, value_enum, default_value_t, value_name = "FORMAT")]
    output: Format,
}

pub fn execute(arguments: &Arguments, settings: &Settings) -> anyhow::Result<Outcome> {
    let streams = [Stream::State, Stream::Exceptions, Stream::DeadLetters];
    let (index, freshness) =
        desk::snapshot(&settings.group()?, &streams, arguments.wait.duration())?;
    index.forget_finished_outside_books()?;
    let filter = |states: &[OrderState]| Filter {
        id: arguments.id.clone().unwrap_or_default(),
        id_is_prefix: false,
        account: arguments.account.clone().unwrap_or_default(),
        symbol: arguments.symbol.clone().unwrap_or_default(),
        day: arguments.date,
        states: states.into(),
    };
    let listed = filter(if arguments.unfinished {
        &OrderState::UNFINISHED
    } else {
        &[]
    });
    let knows_letters = freshness.lack(Stream::DeadLetters).is_none();
    let mut out = BufWriter::new(io::stdout().lock());
    match listing::print(&index, &listed, arguments.output, knows_letters, &mut out) {
        // `| head` must not turn the exit code into "all well".
        Err(desk::Error::Io(error)) if error.kind() == ErrorKind::BrokenPipe => {}
        printed => printed?,
    }

    let count = |states: &[OrderState]| listing::count(&index, &filter(states));
    let (orders, unfinished) = (count(&[])?, count(&OrderState::UNFINISHED)?);
    tracing::info!("{unfinished} of {orders} orders are unfinished");
    let (expired, refused) = (count(&[OrderState::Expired])?, index.outstanding_letters()?);
    if expired > 0 {
        tracing::warn!(
            "orders that have left the book unfinished, and are listed as expired without --unfinished: {expired}"
        );
    }
    if refused > 0 {
        tracing::warn!(
            "dead letters that have not been redriven: {refused}; `ealp tail dead-letters --from-start --exit` shows them"
        );
    }
    let backlog = freshness.backlog();
    for doubt in freshness.faults.iter().chain(&backlog) {
        tracing::warn!("the list may not be complete. {doubt}");
    }
    let is_not_done = arguments.unfinished && (unfinished > 0 || backlog.is_some());
    Ok(Outcome::of(u64::from(
        is_not_done || !freshness.faults.is_empty(),
    )))
}
