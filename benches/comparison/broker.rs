//! The one Kafka broker, and the harness's own clients of it.

use std::io::{BufRead, BufReader};
use std::net::TcpListener;
use std::process::{Child, Command, Stdio};
use std::thread;
use std::time::{Duration, Instant};

use anyhow::{Result, anyhow, ensure};
use futures_executor::block_on;
use nix::sys::signal::{Signal, kill};
use nix::unistd::Pid;
use rdkafka::admin::{AdminClient, AdminOptions, NewTopic, TopicReplication};
use rdkafka::client::DefaultClientContext;
use rdkafka::consumer::{BaseConsumer, Consumer};
use rdkafka::{ClientConfig, Offset, TopicPartitionList};

pub const TIMEOUT: Duration = Duration::from_secs(30);

/// What every producer uses. It is ealp's default.
pub const COMPRESSION: &str = "lz4";

/// In place of the test broker's own, which give up the optimising compiler for a quick start.
const JAVA_OPTIONS: &str = "-Xms1g -Xmx1g -XX:+UseG1GC -XX:MaxGCPauseMillis=20";

pub struct Broker {
    pub address: String,
    admin: AdminClient<DefaultClientContext>,
    process: Option<Child>,
}

impl Broker {
    /// Starts a broker on loopback, unless the address of a `running` one is given. Each answer
    /// of a new one takes `delay` longer.
    pub fn start(running: Option<&str>, delay: Option<Duration>) -> Result<Self> {
        let (address, process) = match running {
            Some(address) => (address.to_owned(), None),
            None => {
                let port = TcpListener::bind("127.0.0.1:0")?.local_addr()?.port();
                let advertised = delay.map_or(Ok(port), |it| crate::delay::start(port, it))?;
                let address = format!("127.0.0.1:{advertised}");
                (address.clone(), Some(launch(port, &address)?))
            }
        };
        let mut config = client_config(&address);
        Ok(Self {
            admin: config.set("isolation.level", "read_uncommitted").create()?,
            address,
            process,
        })
    }

    pub fn create_topic(&self, topic: &str, partitions: i32) -> Result<()> {
        let new = NewTopic::new(topic, partitions, TopicReplication::Fixed(1));
        block_on(self.admin.create_topics([&new], &AdminOptions::new()))?
            .remove(0)
            .map_err(|(_, code)| anyhow!("creating {topic}: {code}"))?;
        let start = Instant::now();
        // Asking for the end of a topic that is not there yet has the client give it up for long.
        let is_listed = || {
            let metadata = self.admin.inner().fetch_metadata(None, TIMEOUT);
            metadata.is_ok_and(|it| it.topics().iter().any(|listed| listed.name() == topic))
        };
        while !is_listed() || self.ends(topic, partitions).is_err() {
            ensure!(start.elapsed() < TIMEOUT, "{topic} has no leader");
            thread::sleep(Duration::from_millis(20));
        }
        Ok(())
    }

    /// So that no later run shares the broker with the compaction of an earlier one's state.
    pub fn delete_topics(&self, prefix: &str) -> Result<()> {
        let metadata = self.admin.inner().fetch_metadata(None, TIMEOUT)?;
        let names = metadata.topics().iter().map(|topic| topic.name());
        let names: Vec<_> = names.filter(|name| name.starts_with(prefix)).collect();
        block_on(self.admin.delete_topics(&names, &AdminOptions::new()))?;
        Ok(())
    }

    /// Each partition's high watermark.
    pub fn ends(&self, topic: &str, partitions: i32) -> Result<Vec<i64>> {
        let client = self.admin.inner();
        (0..partitions)
            .map(|partition| Ok(client.fetch_watermarks(topic, partition, TIMEOUT)?.1))
            .collect()
    }

    /// The ids of a group's members, or none while it rebalances.
    pub fn members(&self, group: &str) -> Result<Vec<String>> {
        let list = self.admin.inner().fetch_group_list(Some(group), TIMEOUT)?;
        let stable = list.groups().iter().filter(|it| it.state() == "Stable");
        let members = stable.flat_map(|group| group.members());
        Ok(members.map(|member| member.id().to_owned()).collect())
    }

    /// Reads the committed records of a whole topic, outside any group.
    pub fn reader(&self, topic: &str, partitions: i32, from: Offset) -> Result<BaseConsumer> {
        let reader: BaseConsumer = client_config(&self.address)
            .set("group.id", "compare-reader")
            .set("enable.partition.eof", "true")
            .create()?;
        reader.assign(&every_partition(topic, partitions, from)?)?;
        Ok(reader)
    }
}

impl Drop for Broker {
    fn drop(&mut self) {
        if let Some(process) = &mut self.process {
            let _ = kill(Pid::from_raw(process.id().cast_signed()), Signal::SIGTERM);
            let _ = process.wait();
        }
    }
}

/// Without the pauses that librdkafka makes by default, which would be measured as a contender's.
pub fn client_config(brokers: &str) -> ClientConfig {
    let mut config = ClientConfig::new();
    config
        .set("bootstrap.servers", brokers)
        .set("enable.auto.commit", "false")
        .set("fetch.queue.backoff.ms", "5")
        .set("retry.backoff.ms", "2")
        .set("socket.nagle.disable", "true")
        .set("compression.type", COMPRESSION)
        .set("partitioner", "murmur2_random");
    config
}

pub fn every_partition(topic: &str, partitions: i32, offset: Offset) -> Result<TopicPartitionList> {
    let mut list = TopicPartitionList::new();
    list.add_partition_range(topic, 0, partitions - 1);
    list.set_all_offsets(offset)?;
    Ok(list)
}

fn launch(port: u16, advertised: &str) -> Result<Child> {
    let properties =
        format!("log.segment.delete.delay.ms=1000\nadvertised.listeners=PLAINTEXT://{advertised}");
    let mut process = Command::new(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/kafka/broker"))
        .arg(port.to_string())
        .env("BROKER_JAVA_OPTIONS", JAVA_OPTIONS)
        .env("BROKER_PROPERTIES", properties)
        .stdout(Stdio::piped())
        .spawn()?;
    let mut line = String::new();
    BufReader::new(process.stdout.as_mut().expect("it is piped")).read_line(&mut line)?;
    ensure!(line.starts_with("ready"), "the broker did not start");
    Ok(process)
}
