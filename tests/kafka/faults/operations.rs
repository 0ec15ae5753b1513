//! The faults that are ordinary operations: resends, growth, new settings and quotas.

use super::saboteur::Saboteur;
use crate::support::Record;

impl Saboteur<'_, '_> {
    /// The platform sends today's records again, by a hash of its own.
    pub fn resend_through_another_partitioner(&mut self) {
        let mut feed = self.feed.lock().unwrap();
        // If a copy were read first, its order would wait for a redrive.
        feed.await_worked_off();
        let partitions = self.scene.cluster.partitions(feed.topic());
        let place = |record: Record| {
            let hash: i32 = record
                .key
                .iter()
                .flatten()
                .map(|byte| i32::from(*byte))
                .sum();
            record.on_partition(hash % partitions)
        };
        let again = feed.platform.today_again();
        feed.commit(again.into_iter().map(place).collect());
    }

    /// The platform's topic gets another partition amid open orders. If that is the input, the
    /// runbook is followed.
    pub fn grow(&mut self) {
        let (scene, mut feed) = (self.scene, self.feed.lock().unwrap());
        let (cluster, topic) = (&scene.cluster, feed.topic());
        // If an order's end were read before its start, its revisions would not be the ledger's.
        feed.await_worked_off();
        cluster.add_partitions(topic, cluster.partitions(topic) + 1);
        feed.restart();
        if feed.source.is_some() {
            return;
        }
        let records = [
            feed.platform.today_again(),
            feed.platform.rest_of_open_orders(),
        ];
        feed.commit(records.concat());
        while self.fleet.size() > 0 {
            let stopped = self.fleet.take_any(&mut self.random).finish();
            stopped.exits_with(1).says("partition count changed");
        }
        self.fleet.run_to_success(&["replay", "--rebuild"]);
        self.staff();
        self.fleet
            .run_to_success(&["redrive", "--reason=MISPLACED"]);
        scene.await_caught_up();
    }

    /// The workers are restarted one at a time with another method.
    pub fn change_settings(&mut self) {
        self.fleet.change_method();
        for name in self.fleet.names() {
            self.fleet.join();
            self.fleet.stop(&name);
        }
    }

    /// One worker may write a small part of what it needs to, and is replaced some time later.
    pub fn impose_a_quota(&mut self) {
        let name = self.random.choice(self.fleet.names()).unwrap();
        self.brokers[0].set_quota(&name, 20 * self.events_per_tick as u64);
        self.pause(6_000);
        self.fleet.stop(&name);
    }
}
