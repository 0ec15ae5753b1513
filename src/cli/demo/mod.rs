//! `ealp demo`: the real worker on an embedded broker, with a made-up trading day.

mod day;
mod oms;
mod platform;

use std::io::{self, Write};
use std::net::{SocketAddr, TcpListener};
use std::thread;
use std::time::Duration;

use jiff::Timestamp;
use jiff::tz::TimeZone;
use rdkafka::mocking::MockCluster;

use super::{Outcome, Settings, Usage, run};
use crate::allocation::{Amendments, Rounding};
use crate::book::Span;
use crate::desk::Group;
use crate::intake::SourcesSettings;
use crate::kafka::{KafkaSettings, Shutdown};
use crate::telemetry::Telemetry;
use crate::worker::{Job, Worker};
use day::Day;
use oms::Oms;
use platform::Platform;

/// The time between orders, for a day that somebody watches.
const PACE: Duration = Duration::from_millis(1500);

/// The orders of a day that nobody gave a length.
const SHORT_DAY: u64 = 12;

/// The orders sent before their allocations are awaited. The mock keeps only the last 5 MiB of a
/// partition, and this keeps what is unread far below that.
const ORDERS_IN_FLIGHT: u64 = 50;

#[derive(clap::Args)]
pub struct Arguments {
    /// Trade this many orders, at full speed [default: no end, or 12 with --exit]
    #[arg(long, value_name = "N")]
    orders: Option<u64>,

    /// Exit after the last order, instead of keeping the desk page up
    #[arg(long)]
    exit: bool,

    /// Only print the day's events as JSON Lines, for `ealp send -`
    #[arg(long)]
    events: bool,

    /// Only write the day, as the made-up platform's own records, to this topic at kafka.brokers
    #[arg(long, value_name = "TOPIC", conflicts_with = "events")]
    feed: Option<String>,
}

pub fn execute(arguments: &Arguments, mut settings: Settings) -> anyhow::Result<Outcome> {
    let orders = arguments.orders.or(arguments.exit.then_some(SHORT_DAY));
    if arguments.events {
        let mut out = io::stdout().lock();
        return tell_day(orders, |event| Ok(writeln!(out, "{event}")?));
    } else if let Some(topic) = &arguments.feed {
        let oms = Oms::open(&settings.kafka, topic)?;
        return tell_day(orders, |event| Ok(oms.send(event)?))
            .and_then(|it| Ok(oms.finish().map(|()| it)?));
    }
    let shutdown = run::shutdown_on_signal()?;
    let broker = MockCluster::new(1)?;
    // Nothing of the user's own Kafka settings may lead the demo to a real cluster.
    settings.kafka = KafkaSettings::of_mock(broker.bootstrap_servers());
    settings.book.retention = Span::from_milliseconds(3_600_000);
    settings.sources = SourcesSettings([("oms".into(), oms::source())].into());
    (settings.input, settings.close) = Default::default();
    settings.allocation.amendments = Amendments::Fewest;
    settings.allocation.rounding = Rounding::Unbiased;
    settings.desk.enabled = true;
    settings.desk.validate().map_err(Usage)?;
    settings.desk.listen = free_port_for(settings.desk.listen);
    settings.http.listen = free_port_for(settings.http.listen);
    let own_topics = settings.topics.named().into_iter().map(|(_, name)| name);
    for topic in own_topics.chain([oms::TOPIC]) {
        broker.create_topic(topic, 1, 1)?;
    }
    let Group { job, intake } = embedded(settings.group()?);
    let worker = Worker::new(job.clone());
    let (telemetry, desk) = run::serve(&settings, embedded(settings.group()?))?;
    introduce(&job, &telemetry, desk)?;

    thread::scope(|scope| {
        let working = scope.spawn(|| run::work(worker, intake, &settings, &telemetry, &shutdown));
        let traded = trade(&job, orders, &shutdown);
        if traded.is_err() || arguments.exit {
            shutdown.request();
        } else if !shutdown.is_requested() {
            tracing::info!("the day is over; the desk page stays up until Ctrl-C");
        }
        working
            .join()
            .map_err(|_| anyhow::anyhow!("a bug stopped the worker"))??;
        traded.map(|()| Outcome::AllWell)
    })
}

fn embedded(mut group: Group) -> Group {
    (group.job.embedded, group.intake.embedded) = (true, true);
    group
}

fn introduce(job: &Job, telemetry: &Telemetry, desk: Option<SocketAddr>) -> io::Result<()> {
    let mut screen = io::stderr().lock();
    writeln!(
        screen,
        "\nThe real worker, on an embedded broker that keeps nothing: all is gone when this ends."
    )?;
    writeln!(
        screen,
        "A made-up platform writes its own JSON to {}, and a jq mapping makes events of it.\nWhat follows is read back from the output topics.\n",
        oms::TOPIC
    )?;
    if let Some(address) = desk {
        writeln!(screen, "  Desk page  http://{address}/")?;
    }
    writeln!(
        screen,
        "  Metrics    http://{}/metrics",
        telemetry.http_address()
    )?;
    writeln!(screen, "  Broker     {}\n", job.kafka.brokers)
}

fn trade(job: &Job, orders: Option<u64>, shutdown: &Shutdown) -> anyhow::Result<()> {
    let (mut platform, mut day) = (Platform::open(job)?, Day::new("B-".into()));
    for number in 1..=orders.unwrap_or(u64::MAX) {
        platform.send(&day.order(&today()))?;
        let is_paced = orders.is_none();
        // The first orders are shown one by one, or a later one's warning would come before them.
        if is_paced || number <= SHORT_DAY || number % ORDERS_IN_FLIGHT == 0 {
            platform.print_answers(shutdown)?;
        }
        if shutdown.wait(if is_paced { PACE } else { Duration::ZERO }) {
            break;
        }
    }
    platform.print_answers(shutdown)
}

fn tell_day(
    orders: Option<u64>,
    mut tell: impl FnMut(&serde_json::Value) -> anyhow::Result<()>,
) -> anyhow::Result<Outcome> {
    // A real broker remembers earlier runs, whose ids would make these repeats or conflicts.
    let mut day = Day::new(format!(
        "B-{}-",
        Timestamp::now().as_millisecond() % 86_400_000
    ));
    for _ in 0..orders.unwrap_or(u64::MAX) {
        day.order(&today()).events.iter().try_for_each(&mut tell)?;
        if orders.is_none() {
            thread::sleep(PACE);
        }
    }
    Ok(Outcome::AllWell)
}

fn today() -> String {
    TimeZone::UTC
        .to_datetime(Timestamp::now())
        .date()
        .to_string()
}

/// `address`, or any port of its host if a worker or another demo has that one.
fn free_port_for(address: SocketAddr) -> SocketAddr {
    TcpListener::bind(address).map_or((address.ip(), 0).into(), |_| address)
}
