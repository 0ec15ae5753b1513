//! Reading the topics into the index: without end for the pages, or up to now for a command.

mod feed;
mod follower;
mod freshness;
mod sources;

use std::convert::Infallible;
use std::sync::{Mutex, PoisonError};
use std::thread;
use std::time::{Duration, Instant};

pub use follower::Group;
pub use freshness::Freshness;

use super::error::{Error, Result};
use super::figures::now;
use super::index::{Index, Stream};
use crate::book::Span;
use follower::Follower;

/// How long to sleep when nothing is at hand, and how often to ask where the topics end.
const TICK: Duration = Duration::from_millis(20);
const MEASURING: Duration = Duration::from_secs(1);

/// How often the index drops what is past its retention.
const FORGETTING: Duration = Duration::from_secs(3_600);

/// Longer than the transaction of a dead worker stays open.
const SILENCE: Duration = Duration::from_secs(45);

/// Keeps `index` up, and says in `freshness` how that goes.
pub fn forever(group: &Group, index: &Index, retention: Span, freshness: &Mutex<Freshness>) -> ! {
    let shown = || freshness.lock().unwrap_or_else(PoisonError::into_inner);
    let publish = |new: &Freshness| {
        let mut shown = shown();
        if let Some(trouble) = new.trouble.as_ref().filter(|_| shown.trouble.is_none()) {
            tracing::warn!("the desk page is not kept up: {trouble}");
        }
        shown.clone_from(new);
    };
    loop {
        let Err(error) = follow(group, index, retention, publish);
        let mut last = shown().clone();
        last.trouble = Some(error.to_string());
        publish(&last);
        thread::sleep(5 * MEASURING);
    }
}

fn follow(
    group: &Group,
    index: &Index,
    retention: Span,
    publish: impl Fn(&Freshness),
) -> Result<Infallible> {
    let mut follower = Follower::new(group, index, &Stream::ALL)?;
    let (mut measured, mut forgot) = (None::<Instant>, None::<Instant>);
    loop {
        let is_read =
            |it| follower.freshness.as_of(it).is_some() || follower.freshness.lack(it).is_some();
        let has_caught_up = follower.freshness.as_of(Stream::State).is_some()
            && Stream::ALL.into_iter().all(is_read);
        if has_caught_up && forgot.is_none_or(|time| time.elapsed() > FORGETTING) {
            index.forget_before(now() - retention.milliseconds())?;
            if forgot.replace(Instant::now()).is_none() {
                tracing::info!("the index has caught up with the topics");
            }
        }
        if measured.is_none_or(|time| time.elapsed() > MEASURING) {
            follower.freshness.trouble = match follower
                .measure_input()
                .and_then(|()| follower.measure_topics())
            {
                Err(error @ Error::Unknowable(_)) => Some(error.to_string()),
                // After an outage, new clients find the brokers minutes sooner than the old ones.
                measured => measured.map(|()| None)?,
            };
            measured = Some(Instant::now());
        }
        let has_read = follower.read()?;
        publish(&follower.freshness);
        if !has_read {
            thread::sleep(5 * TICK);
        }
    }
}

/// Makes a temporary index of what `streams`, the state first, hold now.
///
/// It gives the workers up to `patience` to deal with the sources and the input that there is then.
pub fn snapshot(
    group: &Group,
    streams: &[Stream],
    patience: Duration,
) -> Result<(Index, Freshness)> {
    let index = Index::temporary()?;
    let mut follower = Follower::new(group, &index, streams)?;
    follower.measure_input()?;
    let start = Instant::now();
    while !follower.freshness.untaken.is_empty() && start.elapsed() < patience {
        thread::sleep(MEASURING / 4);
        follower.measure_input()?;
    }
    read_until(&mut follower, |it| {
        let is_worked = it.unworked == 0 || start.elapsed() >= patience;
        it.lack(Stream::State).is_some() || (it.as_of(Stream::State).is_some() && is_worked)
    })?;
    // The outputs are then read as far as the state has been.
    let time = now();
    let is_read =
        |it: &Freshness, stream| it.as_of(stream) >= Some(time) || it.lack(stream).is_some();
    if follower.freshness.lack(Stream::State).is_none() {
        read_until(&mut follower, |it| {
            streams.iter().all(|stream| is_read(it, *stream))
        })?;
    }
    let freshness = std::mem::take(&mut follower.freshness);
    drop(follower);
    match freshness.lack(Stream::State) {
        Some(lack) => Err(Error::Unknowable(lack.into())),
        None => Ok((index, freshness)),
    }
}

fn read_until(follower: &mut Follower, is_done: impl Fn(&Freshness) -> bool) -> Result<()> {
    let (mut measured, mut last_heard) = (None::<Instant>, Instant::now());
    loop {
        if measured.is_none_or(|time| time.elapsed() > MEASURING / 4) {
            follower.measure_topics()?;
            measured = Some(Instant::now());
        }
        let has_read = follower.read()?;
        if is_done(&follower.freshness) {
            return Ok(());
        }
        if has_read || follower.freshness.streams.values().all(|it| it.behind == 0) {
            last_heard = Instant::now();
        } else if last_heard.elapsed() > SILENCE {
            return Err(Error::Unknowable(
                "the topics cannot be read to their ends: a transaction stays open, or a partition has no leader; try again".into(),
            ));
        }
        if !has_read {
            thread::sleep(TICK);
        }
    }
}
