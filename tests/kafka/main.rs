//! Every test that needs a real Kafka broker. They are one binary so that they can share one.

mod support;

mod check;
mod compaction;
mod compose;
mod descriptors;
mod desk;
mod faults;
mod figures;
mod fix_topic;
mod fixture;
mod intake;
mod integrating;
mod logs;
mod monitoring;
mod never_guesses;
mod outputs;
mod placement;
mod recovery;
mod runbook;
mod security;
mod shell;
mod test_broker;
mod topic_settings;
mod trouble;
mod upgrade;
mod worker;
