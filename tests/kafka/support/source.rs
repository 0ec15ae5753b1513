//! A topic of the platform's, and the settings that make it a source.

use std::collections::BTreeMap;

use rdkafka::consumer::BaseConsumer;

use super::{Record, Scene, wait_until};

pub struct Source {
    pub name: String,
    pub topic: String,
    pub group: String,
    /// Reads the group's offsets.
    watcher: BaseConsumer,
}

impl Source {
    /// Creates the topic. `settings` are the keys of `[sources.NAME]`.
    pub fn add(scene: &mut Scene, name: &str, partitions: i32, settings: &[(&str, &str)]) -> Self {
        let source = Self::without_topic(scene, name, settings);
        scene.cluster.create_topic(&source.topic, partitions, &[]);
        source
    }

    pub fn without_topic(scene: &mut Scene, name: &str, settings: &[(&str, &str)]) -> Self {
        let topic = format!("{}.{name}", scene.group);
        for (key, value) in [("topic", &*topic)].iter().chain(settings) {
            scene.set(&format!("sources.{name}.{key}"), value);
        }
        let group = format!("{}-source-{name}", scene.group);
        Self {
            name: name.into(),
            watcher: scene.cluster.consumer(&group),
            topic,
            group,
        }
    }

    /// Writes records without a key, to each partition in turn.
    pub fn write(&self, scene: &Scene, values: impl IntoIterator<Item = impl ToString>) {
        let partitions = (0..scene.cluster.partitions(&self.topic)).cycle();
        let records = (values.into_iter().zip(partitions)).map(|(value, partition)| Record {
            value: Some(value.to_string().into()),
            partition: Some(partition),
            ..Record::default()
        });
        scene.cluster.produce(&self.topic, records);
    }

    /// The intake's offset on each partition, or zero.
    pub fn committed(&self, scene: &Scene) -> Vec<i64> {
        scene.cluster.committed(&self.watcher, &self.topic)
    }

    /// Waits until the intake and then the workers have committed all that the topic holds now.
    #[track_caller]
    pub fn await_worked_off(&self, scene: &Scene) {
        let ends = scene.cluster.ends(&self.topic);
        wait_until("the intake to catch up", || {
            let committed = self.committed(scene);
            committed.iter().zip(&ends).all(|(at, end)| at >= end)
        });
        scene.await_caught_up();
    }

    /// Expects one event or dead letter for each committed record, and returns how many there are.
    /// The books take a second event as a repeat, so their output cannot show this.
    #[track_caller]
    pub fn assert_taken_in_once(&self, scene: &Scene) -> usize {
        let (prefix, mut surplus) = (format!("{}/", self.name), BTreeMap::new());
        scene.cluster.scan(&self.topic, |it| {
            let place = format!("{prefix}{}/{}", it.partition.unwrap(), it.offset);
            surplus.insert(place, -1);
        });
        for topic in [&scene.topics.input, &scene.topics.dead_letters] {
            scene.cluster.scan(topic, |it| {
                if let Some(place) = it
                    .header("ealp-source")
                    .filter(|it| it.starts_with(&prefix))
                {
                    *surplus.entry(place.into()).or_default() += 1;
                }
            });
        }
        let records = surplus.len();
        surplus.retain(|_, it| *it != 0);
        assert!(surplus.is_empty(), "lost or doubled: {surplus:?}");
        records
    }
}
