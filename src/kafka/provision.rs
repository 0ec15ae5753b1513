//! Making the worker's own topics, and making sure that they are fit for their jobs.

use std::cell::OnceCell;
use std::collections::HashMap;
use std::thread;
use std::time::{Duration, Instant};

use futures_executor::block_on;
use rdkafka::admin::{
    AdminClient, AdminOptions, NewPartitions, NewTopic, ResourceSpecifier, TopicReplication,
    TopicResult,
};
use rdkafka::error::{KafkaError, RDKafkaErrorCode};

use super::Topics;
use super::client::{Context, TIMEOUT};
use super::cluster::Cluster;
use super::error::{Doing, Error, Result};
use super::topic_settings::{Hazard, TopicSettings};

/// Small segments let compaction, which never touches the open one, keep a restore short.
const STATE_CONFIG: [(&str, &str); 3] = [
    ("cleanup.policy", "compact"),
    ("segment.bytes", "134217728"),
    ("segment.ms", "21600000"),
];

/// Each revision of an order has the same key, so compaction would drop all but the last.
const OUTPUT_CONFIG: [(&str, &str); 2] = [("cleanup.policy", "delete"), ("retention.bytes", "-1")];

/// How long the news of a topic may take to reach every broker.
const NEWS: Duration = Duration::from_secs(5);

/// The partition counts that the worker goes by.
#[derive(Clone, Copy, Debug)]
pub struct Layout {
    pub input: i32,
    pub dead_letters: i32,
}

#[derive(Debug, thiserror::Error)]
enum TopicError {
    #[error("the partition count changed: {} has {input} partitions but the state topic {} has {state}; stop the workers and run `ealp replay --rebuild`", topics.input, topics.state)]
    StateTooNarrow {
        topics: Box<Topics>,
        input: i32,
        state: i32,
    },
    #[error("the settings of the state topic {0} cannot be read; allow DescribeConfigs on it")]
    StateNotDescribed(String),
    #[error(
        "the state topic {topic} is not compacted alone (cleanup.policy={policy}), so it would lose open orders; run `kafka-configs.sh --alter --topic {topic} --add-config cleanup.policy=compact`"
    )]
    StateNotCompacted { topic: String, policy: String },
    #[error(
        "the topic {topic} has max.message.bytes={limit}, below output.max_record_bytes ({wanted}); raise the first or lower the second"
    )]
    RecordLimit {
        topic: String,
        limit: usize,
        wanted: usize,
    },
}

/// Makes and checks the worker's own topics.
pub struct Provisioner<'a> {
    cluster: &'a Cluster,
    topics: &'a Topics,
    max_record_bytes: usize,
    /// The broker is librdkafka's mock, which cannot describe a topic's settings.
    is_mock: bool,
    /// Made when first needed, and kept, since closing one takes a tenth of a second.
    admin: OnceCell<Admin>,
}

type Admin = AdminClient<Context>;

impl<'a> Provisioner<'a> {
    pub fn new(
        cluster: &'a Cluster,
        topics: &'a Topics,
        max_record_bytes: usize,
        is_mock: bool,
    ) -> Self {
        Self {
            cluster,
            topics,
            max_record_bytes,
            is_mock,
            admin: OnceCell::new(),
        }
    }

    /// Creates whichever of the worker's own topics are missing, and checks them all.
    pub fn prepare(&self) -> Result<Layout> {
        self.prepare_telling(&|_| {})
    }

    /// Like [`Self::prepare`], and tells `created` each topic that it has to make.
    pub fn prepare_telling(&self, created: &dyn Fn(&str)) -> Result<Layout> {
        let topics = self.topics;
        let input = wait_for_partitions(self.cluster, &topics.input, 1)?;
        let admin = self.admin()?;
        for topic in [&topics.allocations, &topics.exceptions]
            .into_iter()
            .chain(&topics.fix)
        {
            self.ensure(admin, topic, input, created)?;
        }
        let dead_letters = self.ensure(admin, &topics.dead_letters, input, created)?;
        self.check_width(input, self.ensure(admin, &topics.state, input, created)?)?;
        Ok(Layout {
            input,
            dead_letters,
        })
    }

    /// Says whether [`Self::prepare`] would take one of the topics, and changes nothing.
    pub fn rehearse(&self, topic: &str, input: i32) -> Result<()> {
        let admin = self.admin()?;
        let Some(count) = self.cluster.partitions(topic)? else {
            return (self.create(admin, topic, input, &options().validate_only(true))).map(drop);
        };
        if topic == self.topics.state {
            self.check_width(input, count)?;
        }
        self.check_config(topic, &describe(admin, topic)?)
    }

    /// Returns the partition count of an output topic, which is made with `partitions` if missing.
    pub fn ensure_output(&self, topic: &str, partitions: i32) -> Result<i32> {
        self.ensure(self.admin()?, topic, partitions, &|_| {})
    }

    pub fn settings(&self, topic: &str) -> Result<TopicSettings> {
        if self.is_mock {
            return Ok(TopicSettings::default());
        }
        describe(self.admin()?, topic)
    }

    /// What puts the records of one of the topics at risk, the worst first.
    pub fn hazards(&self, topic: &str) -> Result<Vec<Hazard>> {
        let Some(replication) = self.cluster.replication(topic)?.filter(|_| !self.is_mock) else {
            return Ok(Vec::new());
        };
        let admin = self.admin()?;
        let settings = describe(admin, topic)?;
        let mut hazards = settings.weak_replication(replication);
        if topic != self.topics.state {
            hazards.extend(settings.short_retention(&describe(admin, &self.topics.input)?));
            if settings.is_compacted() {
                hazards.insert(0, Hazard::Compacted(topic.into()));
            }
        }
        Ok(hazards)
    }

    /// Gives an existing state topic as many partitions as the input has.
    pub fn widen_state(&self) -> Result<()> {
        let Self {
            cluster, topics, ..
        } = self;
        let (state, input) = (&topics.state, cluster.existing_partitions(&topics.input)?);
        if cluster
            .partitions(state)?
            .is_some_and(|count| count < input)
        {
            let wider = NewPartitions::new(state, input as usize);
            let answer = block_on(self.admin()?.create_partitions([&wider], &options()));
            accept(answer).doing(format_args!("adding partitions to {state}"))?;
            wait_for_partitions(cluster, state, input)?;
        }
        Ok(())
    }

    fn admin(&self) -> Result<&Admin> {
        if let Some(admin) = self.admin.get() {
            return Ok(admin);
        }
        let admin = (self.cluster.settings.client(&[]))
            .create_with_context(Context::default())
            .doing("making an admin client")?;
        Ok(self.admin.get_or_init(|| admin))
    }

    fn ensure(
        &self,
        admin: &Admin,
        topic: &str,
        partitions: i32,
        created: &dyn Fn(&str),
    ) -> Result<i32> {
        let count = match self.cluster.partitions(topic)? {
            Some(count) => count,
            None => {
                if self.create(admin, topic, partitions, &options())? {
                    tracing::info!(topic, partitions, "created a topic");
                    created(topic);
                }
                wait_for_partitions(self.cluster, topic, 1)?
            }
        };
        if !self.is_mock {
            // Any broker may answer, and one that has not heard of the topic describes it as empty.
            let (start, mut config) = (Instant::now(), describe(admin, topic)?);
            while !config.are_known() && topic == self.topics.state && start.elapsed() < NEWS {
                thread::sleep(Duration::from_millis(200));
                config = describe(admin, topic)?;
            }
            self.check_config(topic, &config)?;
        }
        Ok(count)
    }

    /// Returns whether nobody else was quicker.
    fn create(
        &self,
        admin: &Admin,
        topic: &str,
        partitions: i32,
        options: &AdminOptions,
    ) -> Result<bool> {
        let retention;
        let config = if topic == self.topics.state {
            STATE_CONFIG.to_vec()
        } else {
            let input = self.settings(&self.topics.input)?;
            retention = input.outliving_retention().to_string();
            [&OUTPUT_CONFIG[..], &[("retention.ms", &retention)]].concat()
        };
        let record_bytes = (self.max_record_bytes.max(1 << 20) + 1024).to_string();
        let mut new = NewTopic::new(topic, partitions, TopicReplication::Fixed(-1));
        new.config = [&config[..], &[("max.message.bytes", &record_bytes)]].concat();
        let answer = block_on(admin.create_topics([&new], options));
        accept(answer).doing(format_args!("creating the topic {topic}"))
    }

    fn check_width(&self, input: i32, state: i32) -> Result<()> {
        if state < input {
            let topics = Box::new(self.topics.clone());
            return Err(Error::fatal(TopicError::StateTooNarrow {
                topics,
                input,
                state,
            }));
        }
        Ok(())
    }

    fn check_config(&self, topic: &str, config: &TopicSettings) -> Result<()> {
        let policy = config.get::<String>("cleanup.policy");
        let limit = config.get("max.message.bytes");
        let (topic, wanted) = (topic.to_owned(), self.max_record_bytes);
        Err(Error::fatal(
            match (topic == self.topics.state, policy, limit) {
                (true, None, _) => TopicError::StateNotDescribed(topic),
                (true, Some(policy), _) if policy != "compact" => {
                    TopicError::StateNotCompacted { topic, policy }
                }
                (_, _, Some(limit)) if limit < wanted => TopicError::RecordLimit {
                    topic,
                    limit,
                    wanted,
                },
                _ => return Ok(()),
            },
        ))
    }
}

fn describe(admin: &Admin, topic: &str) -> Result<TopicSettings> {
    let answer = block_on(admin.describe_configs([&ResourceSpecifier::Topic(topic)], &options()));
    let doing = format_args!("reading the settings of {topic}");
    let mut config = HashMap::new();
    for resource in answer.doing(doing)? {
        let entries = resource.map_err(KafkaError::AdminOp).doing(doing)?.entries;
        config.extend(
            entries
                .into_iter()
                .filter_map(|entry| Some((entry.name, entry.value?))),
        );
    }
    Ok(TopicSettings(config))
}

fn wait_for_partitions(cluster: &Cluster, topic: &str, least: i32) -> Result<i32> {
    let start = Instant::now();
    while start.elapsed() < NEWS {
        match cluster.partitions(topic)? {
            Some(count) if count >= least => return Ok(count),
            _ => thread::sleep(Duration::from_millis(50)),
        }
    }
    cluster.existing_partitions(topic)
}

/// Returns whether it was done here. Another worker may have been quicker, which is as good.
fn accept(
    answer: std::result::Result<Vec<TopicResult>, KafkaError>,
) -> std::result::Result<bool, KafkaError> {
    match answer?.pop() {
        Some(Err((_, RDKafkaErrorCode::TopicAlreadyExists))) => Ok(false),
        Some(Err((_, code))) => Err(KafkaError::AdminOp(code)),
        _ => Ok(true),
    }
}

fn options() -> AdminOptions {
    AdminOptions::new()
        .request_timeout(Some(TIMEOUT))
        .operation_timeout(Some(TIMEOUT / 2))
}
