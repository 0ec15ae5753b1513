//! The brokers of a run, each behind the proxy.

use super::proxy::Proxy;
use crate::support::{Broker, BrokerOptions, Cluster, wait_until};

/// What docs/recovery.md asks of a cluster. A broker is soon missed, and soon leads again.
const REPLICATED: [&str; 9] = [
    "default.replication.factor=3",
    "min.insync.replicas=2",
    "offsets.topic.replication.factor=3",
    "offsets.topic.num.partitions=3",
    "transaction.state.log.replication.factor=3",
    "transaction.state.log.min.isr=2",
    "transaction.state.log.num.partitions=6",
    "broker.session.timeout.ms=4000",
    "leader.imbalance.check.interval.seconds=2",
];

/// One broker, or three with three replicas of everything. The first is the only controller.
pub fn start(proxy: &mut Proxy, is_replicated: bool) -> Vec<Broker> {
    let mut options = BrokerOptions::default();
    if is_replicated {
        options.properties = REPLICATED.map(String::from).into();
    }
    let mut brokers = vec![proxy.start_broker(options.clone())];
    if is_replicated {
        options.join = Some(brokers[0].folder().into());
        brokers.extend([(); 2].map(|()| proxy.start_broker(options.clone())));
        let cluster = Cluster::at(&brokers[0].address());
        wait_until("three brokers", || cluster.brokers() == 3);
    }
    brokers
}

/// Waits until killing `victim` changes some leaders, and leaves each partition two replicas.
pub fn await_fit_to_lose(cluster: &Cluster, victim: &Broker) {
    wait_until(
        "every replica to be in sync, and the victim to lead",
        || {
            let partitions = cluster.replication();
            let is_led = |it: &(i32, _)| victim.address().ends_with(&format!(":{}", it.0));
            partitions.iter().any(is_led) && partitions.iter().all(|it| it.1 == 3)
        },
    );
}
