//! Asking the brokers for offsets.

use std::collections::BTreeMap;
use std::ops::Range;
use std::thread;
use std::time::{Duration, Instant};

use rdkafka::consumer::{BaseConsumer, Consumer as _, ConsumerContext};
use rdkafka::error::{KafkaError, KafkaResult, RDKafkaErrorCode as Code};
use rdkafka::{Offset, TopicPartitionList};

use super::client::{Consumer, TIMEOUT, offsets};
use super::error::{Doing, Error, Result};

#[derive(Debug, thiserror::Error)]
#[error("measuring {0} partition {1}: the broker gave no offset")]
struct NoOffset(String, i32);

/// The offsets that a partition holds, up to where `consumer` can read now.
///
/// librdkafka's own call for this can take a failure of its first question for an empty partition.
pub fn extent(consumer: &Consumer, topic: &str, partition: i32) -> Result<Range<i64>> {
    let doing = format_args!("measuring {topic} partition {partition}");
    let ask = |edge| {
        let offset = ask_leader(consumer, &offsets(topic, [(partition, edge)])?).doing(doing)?;
        offset.ok_or_else(|| Error::retriable(NoOffset(topic.into(), partition)))
    };
    let (start, end) = (ask(Offset::Beginning)?, ask(Offset::End)?);
    Ok(start..end.max(start))
}

/// Up to where `consumer` can read each partition now. One without an answer is left out.
pub fn ends(
    consumer: &BaseConsumer<impl ConsumerContext>,
    topic: &str,
    partitions: impl Iterator<Item = i32>,
    timeout: Duration,
) -> Result<BTreeMap<i32, i64>> {
    let question = offsets(topic, partitions.map(|it| (it, Offset::End)))?;
    if question.count() == 0 {
        return Ok(BTreeMap::new());
    }
    let answer =
        (consumer.offsets_for_times(question, timeout)).doing(format_args!("measuring {topic}"))?;
    let ends = answer
        .elements()
        .into_iter()
        .filter_map(|it| match it.offset() {
            Offset::Offset(end) => Some((it.partition(), end)),
            _ => None,
        });
    Ok(ends.collect())
}

/// Looks up an end or a time in one partition, and waits out a change of its leader.
pub fn ask_leader(consumer: &Consumer, question: &TopicPartitionList) -> KafkaResult<Option<i64>> {
    const CHANGING: [Code; 6] = [
        // So librdkafka calls a partition that had no leader when it last asked.
        Code::UnknownPartition,
        Code::FencedLeaderEpoch,
        Code::UnknownLeaderEpoch,
        Code::NotLeaderForPartition,
        Code::LeaderNotAvailable,
        Code::OffsetNotAvailable,
    ];
    let start = Instant::now();
    loop {
        let answer = first_offset(consumer.offsets_for_times(question.clone(), TIMEOUT));
        let code = answer
            .as_ref()
            .err()
            .and_then(KafkaError::rdkafka_error_code);
        if start.elapsed() > TIMEOUT || code.is_none_or(|code| !CHANGING.contains(&code)) {
            return answer;
        }
        thread::sleep(Duration::from_millis(100));
        // librdkafka would go on answering from its cache.
        if !still_exists(consumer, question) {
            return answer;
        }
    }
}

/// Asks the brokers anew about the partitions of `question`. It is false only if one is surely gone.
fn still_exists(consumer: &Consumer, question: &TopicPartitionList) -> bool {
    question.elements().iter().all(|asked| {
        let answer = consumer.fetch_metadata(Some(asked.topic()), TIMEOUT);
        let mut topics = answer.iter().flat_map(|it| it.topics());
        topics.all(|topic| match topic.error().map(Code::from) {
            None => topic
                .partitions()
                .iter()
                .any(|it| it.id() == asked.partition()),
            Some(code) => code != Code::UnknownTopicOrPartition,
        })
    })
}

/// The offset in an answer about one partition, if it has one.
pub fn first_offset(answer: KafkaResult<TopicPartitionList>) -> KafkaResult<Option<i64>> {
    let answer = answer?;
    let Some(element) = answer.elements().into_iter().next() else {
        return Ok(None);
    };
    element.error()?;
    Ok(element.offset().to_raw().filter(|offset| *offset >= 0))
}
