//! `ealp send`: the events in files, published to the input topic as protobuf, each where its order lives.

use std::mem;

use anyhow::Context;
use prost::Message;

use super::files::FileArguments;
use super::{Outcome, Settings};
use crate::kafka::{Cluster, Sender, Shutdown};
use crate::model::{Event, Id, Reason, Rejection, TradeEvent};
use crate::output::event_message;
use crate::placement::Homes;

const AFTER_FAILURE: &str =
    "some events may not have been sent; send the files again, for repeats change nothing";

#[derive(clap::Args)]
pub struct Arguments {
    #[command(flatten)]
    files: FileArguments,
}

pub fn execute(arguments: &Arguments, settings: &Settings) -> anyhow::Result<Outcome> {
    let inputs = arguments.files.open(settings)?;
    if inputs.has_made_up_ids() {
        tracing::warn!(
            "the fills have no order ids, so theirs are made up from the sheet; another export of the same fills may get others and be booked again, so send each fill in one file only, or add a column of order ids"
        );
    }
    let topic = &settings.topics.input;
    let (job, cluster) = (settings.job(), Cluster::new(&settings.kafka)?);
    let mut homes = Homes::read(job.survey(&cluster, &Shutdown::default()))?;
    let sender = Sender::open(&settings.kafka, topic, settings.output.max_record_bytes)?;
    let (mut sent, mut rejected) = (0u64, 0);
    let read = inputs.read(|event, origin| {
        let addressed = event.and_then(|event| {
            let (order_id, partitions) = (event.key.order_id.clone(), homes.place(&event));
            Ok((
                order_id,
                partitions,
                values(event, settings.output.value_bytes())?,
            ))
        });
        match addressed {
            Ok((order_id, partitions, values)) => {
                for partition in partitions {
                    for value in &values {
                        sender
                            .send(partition, &order_id, value)
                            .context(AFTER_FAILURE)?;
                    }
                }
                sent += 1;
            }
            Err(rejection) => {
                tracing::error!("{origin} was not sent: {rejection}");
                rejected += 1;
            }
        }
        Ok(())
    });
    // What was read before a file failed is still delivered.
    let finished = sender.finish().context(AFTER_FAILURE);
    read.and(finished)?;
    tracing::info!("sent {sent} events to {topic}, and rejected {rejected}");
    Ok(Outcome::of(rejected))
}

/// The event as one record's value, or a block too large for that as its fills and the rest.
fn values(mut event: TradeEvent, most: usize) -> Result<Vec<Vec<u8>>, Rejection> {
    let encode = |event: &TradeEvent| event_message(event).encode_to_vec();
    let whole = encode(&event);
    if whole.len() <= most {
        return Ok(vec![whole]);
    }
    let fills = match &mut event.event {
        Event::Completed(completed) => mem::take(&mut completed.fills),
        _ => Vec::new(),
    };
    let rest = encode(&event);
    if rest.len() > most {
        let detail = format!(
            "the instruction takes {} bytes, past the limit of {most} for a record; raise output.max_record_bytes and the topics' max.message.bytes",
            rest.len()
        );
        return Err(Reason::LimitExceeded.because(detail).of(&event.key));
    }
    let alone = |fill| TradeEvent::new(event.key.clone(), Id::default(), Event::Fill(fill));
    let fills = fills.into_iter().map(|fill| encode(&alone(fill)));
    Ok(fills.chain([rest]).collect())
}
