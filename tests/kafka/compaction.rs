//! A broker can skip records of a fetch while it compacts. The proxy has it do so at will.

use crate::faults::proxy::Proxy;
use crate::support::Scene;
use crate::support::events::order;

#[test]
fn skipped_records_of_the_state_neither_double_an_order_nor_pass_for_damage() {
    let (proxy, broker) = Proxy::with_broker();
    let mut scene = Scene::on(&broker, 1);
    scene.set("kafka.brokers", &proxy.address());
    // Each batch then takes a fetch of its own.
    scene.set("kafka.properties.max.partition.fetch.bytes", "1");
    let [first, second] = ["A", "B"].map(|id| {
        scene.send(&order(id));
        scene.work_off();
        scene.cluster.ends(&scene.topics.state)[0]
    });
    // Or the group's offset alone would give an old checkpoint away.
    scene.cluster.delete_group(&scene.group);

    let (the_last_checkpoint, the_rules_and_an_order) = (first..second, 0..first);
    for (skipped, id) in [(the_last_checkpoint, "C"), (the_rules_and_an_order, "D")] {
        proxy.skip_once(skipped);
        let mut worker = scene.worker();
        worker.await_restored(1);
        worker.await_log("records were skipped");
        scene.send(&order(id));
        scene.await_caught_up();
        worker.stop();
    }
    assert_eq!(scene.revisions(), ["A/1", "B/1", "C/1", "D/1"]);

    proxy.skip_once(0..first);
    scene.run(&["verify"]).exits_with(0);
    assert!(proxy.has_skipped());
}
