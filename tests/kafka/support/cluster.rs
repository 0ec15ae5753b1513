//! The test's own clients of a broker: they write, read and administer topics and groups.

use std::time::{Duration, Instant};

use futures_executor::block_on;
use rdkafka::admin::{
    AdminClient, AdminOptions, AlterConfig, NewPartitions, NewTopic, ResourceSpecifier,
    TopicReplication,
};
use rdkafka::client::DefaultClientContext;
use rdkafka::consumer::{BaseConsumer, CommitMode, Consumer};
use rdkafka::error::RDKafkaErrorCode;
use rdkafka::metadata::Metadata;
use rdkafka::{ClientConfig, Offset, TopicPartitionList};

use super::{Record, TIMEOUT, Writer, wait_for, wait_until};

/// The time for one request of those that are asked again until they succeed.
const ATTEMPT: Duration = Duration::from_secs(5);

pub struct Cluster {
    config: ClientConfig,
    /// Reads uncommitted, so that its watermarks are not held back by an open transaction.
    admin: AdminClient<DefaultClientContext>,
}

impl Cluster {
    pub fn at(brokers: &str) -> Self {
        let mut config = ClientConfig::new();
        config.set("bootstrap.servers", brokers);
        config.set("client.id", "test");
        config.set("message.max.bytes", "20000000");
        config.set("reconnect.backoff.max.ms", "500");
        config.set("retry.backoff.ms", "20");
        config.set("socket.nagle.disable", "true");
        let mut uncommitted = config.clone();
        uncommitted.set("isolation.level", "read_uncommitted");
        let admin = uncommitted.create().unwrap();
        Self { config, admin }
    }

    /// How many brokers are up.
    pub fn brokers(&self) -> usize {
        self.metadata(None).brokers().len()
    }

    /// Each partition of every topic, as its leader and the number of its replicas in sync.
    pub fn replication(&self) -> Vec<(i32, usize)> {
        let metadata = self.metadata(None);
        let partitions = metadata.topics().iter().flat_map(|it| it.partitions());
        partitions.map(|it| (it.leader(), it.isr().len())).collect()
    }

    /// Returns once every partition has a leader that answers. Every broker gets a replica.
    pub fn create_topic(&self, topic: &str, partitions: i32, configs: &[(&str, &str)]) {
        let replicas = TopicReplication::Fixed(self.brokers() as i32);
        let mut new = NewTopic::new(topic, partitions, replicas);
        new.config = configs.to_vec();
        let results = block_on(self.admin.create_topics([&new], &admin_options()));
        results.unwrap().remove(0).unwrap();
        self.await_partitions(topic, partitions);
    }

    /// A topic's setting, such as `retention.ms`.
    pub fn setting(&self, topic: &str, name: &str) -> String {
        let question = [&ResourceSpecifier::Topic(topic)];
        let answer = block_on(self.admin.describe_configs(question, &admin_options()));
        let settings = answer.unwrap().remove(0).unwrap();
        settings.get(name).unwrap().value.clone().unwrap()
    }

    /// The topic's other settings go back to the brokers' own.
    pub fn change_setting(&self, topic: &str, name: &str, value: &str) {
        let change = AlterConfig::new(ResourceSpecifier::Topic(topic)).set(name, value);
        let changed = block_on(self.admin.alter_configs([&change], &AdminOptions::new()));
        changed.unwrap().remove(0).unwrap();
        wait_until("the new setting", || self.setting(topic, name) == value);
    }

    pub fn add_partitions(&self, topic: &str, total: i32) {
        let new = NewPartitions::new(topic, total as usize);
        let results = block_on(self.admin.create_partitions([&new], &admin_options()));
        results.unwrap().remove(0).unwrap();
        self.await_partitions(topic, total);
    }

    fn await_partitions(&self, topic: &str, count: i32) {
        wait_until("new partitions", || self.partitions(topic) == count);
        self.ends(topic);
    }

    pub fn delete_topic(&self, topic: &str) {
        let results = block_on(self.admin.delete_topics(&[topic], &admin_options()));
        results.unwrap().remove(0).unwrap();
        wait_until("a topic to go", || self.partitions(topic) == 0);
    }

    /// Removes the records before `offset`, as retention does.
    pub fn delete_records(&self, topic: &str, partition: i32, offset: i64) {
        let list = offsets(topic, [(partition, Offset::Offset(offset))]);
        let results = block_on(self.admin.delete_records(&list, &admin_options())).unwrap();
        results.elements()[0].error().unwrap();
    }

    /// Forgets a group's offsets, as seven idle days do. It waits for the group to be empty.
    pub fn delete_group(&self, group: &str) {
        wait_until("a group to be deleted", || {
            let results = block_on(self.admin.delete_groups(&[group], &admin_options()));
            let result = results.unwrap().remove(0);
            matches!(result, Ok(_) | Err((_, RDKafkaErrorCode::GroupIdNotFound)))
        });
    }

    /// Zero for a topic that does not exist.
    pub fn partitions(&self, topic: &str) -> i32 {
        self.metadata(Some(topic)).topics()[0].partitions().len() as i32
    }

    fn metadata(&self, topic: Option<&str>) -> Metadata {
        let ask = || self.admin.inner().fetch_metadata(topic, ATTEMPT).ok();
        wait_for("metadata", ask)
    }

    /// Each partition's first offset and high watermark.
    fn watermarks(&self, topic: &str) -> Vec<(i64, i64)> {
        let client = self.admin.inner();
        let ask = |partition| client.fetch_watermarks(topic, partition, ATTEMPT).ok();
        (0..self.partitions(topic))
            .map(|partition| wait_for("watermarks", || ask(partition)))
            .collect()
    }

    /// Each partition's high watermark.
    pub fn ends(&self, topic: &str) -> Vec<i64> {
        self.watermarks(topic).iter().map(|it| it.1).collect()
    }

    /// A writer whose records count at once, or a transactional one.
    pub fn writer(&self, transactional_id: Option<&str>) -> Writer {
        Writer::new(self.config.clone(), transactional_id)
    }

    /// Returns once the broker has all the records.
    pub fn produce(&self, topic: &str, records: impl IntoIterator<Item = Record>) {
        self.writer(None).write(topic, records);
    }

    /// A `read_committed` consumer that neither joins its group nor commits by itself.
    pub fn consumer(&self, group: &str) -> BaseConsumer {
        let mut config = self.config.clone();
        config.set("group.id", group);
        config.set("isolation.level", "read_committed");
        config.set("enable.auto.commit", "false");
        config.set("auto.offset.reset", "earliest");
        config.set("fetch.wait.max.ms", "20");
        config.set("fetch.queue.backoff.ms", "10");
        config.set("fetch.error.backoff.ms", "50");
        config.create().unwrap()
    }

    /// All committed records, by partition and offset. It waits for open transactions to end.
    pub fn read(&self, topic: &str) -> Vec<Record> {
        let mut records = Vec::new();
        self.scan(topic, |record| records.push(record));
        records.sort_by_key(|record| (record.partition, record.offset));
        records
    }

    /// Like [`Self::read`], for more records than are worth holding.
    pub fn scan(&self, topic: &str, mut visit: impl FnMut(Record)) {
        let filled = (0..).zip(self.watermarks(topic));
        let filled: Vec<_> = filled.filter(|(_, (first, end))| first < end).collect();
        if filled.is_empty() {
            return;
        }
        let consumer = self.consumer("test-reader");
        let starts = filled.iter().map(|it| (it.0, Offset::Offset(it.1.0)));
        consumer.assign(&offsets(topic, starts)).unwrap();
        let mut last_record = Instant::now();
        loop {
            while let Some(Ok(message)) = consumer.poll(Duration::from_millis(10)) {
                visit(message.into());
                last_record = Instant::now();
            }
            let positions = consumer.position().unwrap();
            let position = |partition| positions.find_partition(topic, partition).unwrap().offset();
            let is_read = |&(partition, (_, end))| position(partition).to_raw() >= Some(end);
            if filled.iter().all(is_read) {
                return;
            }
            assert!(last_record.elapsed() < TIMEOUT, "{topic} has no end");
        }
    }

    /// The group's offset on each partition, or zero.
    pub fn committed(&self, group: &BaseConsumer, topic: &str) -> Vec<i64> {
        let all = (0..self.partitions(topic)).map(|partition| (partition, Offset::Invalid));
        let all = offsets(topic, all);
        let ask = || group.committed_offsets(all.clone(), ATTEMPT).ok();
        let committed = wait_for("a group's offsets", ask);
        let raw = committed.elements().into_iter();
        raw.map(|it| it.offset().to_raw().unwrap().max(0)).collect()
    }

    /// Moves a group's offset by hand. It waits for the group to be empty.
    pub fn set_offset(&self, group: &str, topic: &str, partition: i32, offset: i64) {
        let consumer = self.consumer(group);
        let list = offsets(topic, [(partition, Offset::Offset(offset))]);
        let commit = || consumer.commit(&list, CommitMode::Sync).is_ok();
        wait_until("an offset to be set", commit);
    }
}

fn admin_options() -> AdminOptions {
    let options = AdminOptions::new().request_timeout(Some(TIMEOUT));
    options.operation_timeout(Some(TIMEOUT / 2))
}

fn offsets(topic: &str, each: impl IntoIterator<Item = (i32, Offset)>) -> TopicPartitionList {
    let mut list = TopicPartitionList::new();
    for (partition, offset) in each {
        list.add_partition_offset(topic, partition, offset).unwrap();
    }
    list
}
