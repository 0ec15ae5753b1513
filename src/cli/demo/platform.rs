//! The demo's stand-in for a trading platform: it sends events, and reads what comes of them.

use std::io::{self, Stdout};
use std::time::Duration;

use super::day::Episode;
use super::oms::{self, Oms};
use crate::cli::tail::{Tail, Topic};
use crate::kafka::{Reader, Shutdown};
use crate::output::OutputFormat;
use crate::worker::Job;

const TICK: Duration = Duration::from_millis(10);

pub struct Platform {
    oms: Oms,
    subscriptions: Vec<Subscription>,
}

struct Subscription {
    reader: Reader,
    tail: Tail<Stdout>,
    /// Messages that the events so far call for, and that have not been read.
    awaited: u64,
}

impl Platform {
    pub fn open(job: &Job) -> anyhow::Result<Self> {
        let open = |topic: Topic| {
            Ok(Subscription {
                reader: Reader::open(&job.kafka, topic.name(&job.topics), true, false)?,
                tail: Tail::new(topic, OutputFormat::Table, io::stdout()),
                awaited: 0,
            })
        };
        Ok(Self {
            oms: Oms::open(&job.kafka, oms::TOPIC)?,
            subscriptions: [Topic::Allocations, Topic::Exceptions, Topic::DeadLetters]
                .into_iter()
                .map(open)
                .collect::<anyhow::Result<_>>()?,
        })
    }

    pub fn send(&mut self, episode: &Episode) -> anyhow::Result<()> {
        episode.events.iter().try_for_each(|it| self.oms.send(it))?;
        for (output, count) in self.subscriptions.iter_mut().zip(episode.messages) {
            output.awaited += count;
        }
        Ok(())
    }

    /// Prints messages until all that are awaited have come.
    pub fn print_answers(&mut self, shutdown: &Shutdown) -> anyhow::Result<()> {
        self.oms.finish()?;
        for Subscription {
            reader,
            tail,
            awaited,
        } in &mut self.subscriptions
        {
            while *awaited > 0 && !shutdown.is_requested() {
                if reader
                    .poll(TICK, |message| tail.print(message))?
                    .transpose()?
                    .is_some()
                {
                    *awaited -= 1;
                }
            }
        }
        Ok(())
    }
}
