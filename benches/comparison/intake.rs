//! What the intake costs: a platform's own JSON through the demo's mapping, beside the same events
//! written straight to the input as protobuf.

use anyhow::Result;
use prost::Message;
use serde_json::{Value, json};

use crate::audit::audit;
use crate::broker::Broker;
use crate::contender::Kind;
use crate::proto::trade_event::Event;
use crate::proto::{Side, TradeEvent};
use crate::trial::Trial;
use crate::workload::{Shape, Workload};
use crate::{Options, latency, median, quantile, rounded};

/// The default method.
const KIND: Kind = Kind::BestFit;

pub fn compare(broker: &Broker, options: &Options) -> Result<Value> {
    let workloads = || {
        [
            Workload::generate(1, &Shape::new(options.warm_up, options.open_orders / 10)),
            Workload::generate(2, &Shape::new(options.events, options.open_orders)),
            latency::workload(options.seconds),
        ]
    };
    let (direct, mapped) = (
        workloads(),
        workloads().map(|it| it.recoded(platform_record)),
    );
    let mut figures = [[Vec::new(), Vec::new()], [Vec::new(), Vec::new()]];
    for round in 1..=options.rounds {
        for (has_source, [warm_up, backlog, steady]) in [(false, &direct), (true, &mapped)] {
            let mut trial = Trial::new(broker, options.partitions)?;
            trial.topics.is_source = has_source;
            trial.start(KIND, options, &[])?;
            trial.work_through(warm_up)?;
            let rate = trial.drain(backlog)?.per_cpu_second();
            let samples = latency::measure(broker, &trial.topics, steady)?;
            let p99 = quantile(samples.iter().map(|it| it.milliseconds), 0.99);
            trial.catch_up()?;
            audit(&trial, KIND, &[warm_up, backlog, steady])?;
            let way = if has_source {
                "mapped JSON"
            } else {
                "protobuf"
            };
            println!("Round {round}, {way}: {rate:.0} records per CPU second, p99 {p99:.1} ms");
            let [rates, p99s] = &mut figures[usize::from(has_source)];
            rates.push(rate);
            p99s.push(p99);
        }
    }
    let [[direct_rate, direct_p99], [mapped_rate, mapped_p99]] = figures.map(|it| it.map(median));
    Ok(json!({
        "protobuf_per_cpu_second": direct_rate.round(),
        "mapped_per_cpu_second": mapped_rate.round(),
        "protobuf_p99_ms": rounded(direct_p99),
        "mapped_p99_ms": rounded(mapped_p99),
        "added_p99_ms": rounded(mapped_p99 - direct_p99),
    }))
}

/// An event as config/demo/oms.jq expects it. A fill also has three fields that it does not use.
fn platform_record(bytes: &[u8]) -> Vec<u8> {
    let event = TradeEvent::decode(bytes).expect("the workload is protobuf");
    let rest = match event.event {
        Some(Event::Fill(it)) => format!(
            r#""type":"EXECUTION","execId":"{}","px":{},"qty":{},"venue":"XNYS","trader":"desk-7","time":"{}T14:30:00.123Z""#,
            it.exec_id, it.price, it.quantity, event.trade_date
        ),
        Some(Event::Instruction(it)) => {
            let funds =
                (it.accounts.iter()).map(|it| json!({"fund": it.account, "shares": it.quantity}));
            format!(
                r#""type":"SPLIT","ticker":"{}","direction":"{}","ccy":"{}","lot":{},"funds":{}"#,
                it.symbol,
                if it.side() == Side::Buy { "B" } else { "S" },
                it.currency,
                it.trade_unit,
                Value::from_iter(funds)
            )
        }
        Some(Event::Completed(it)) => format!(r#""type":"DONE","cumQty":{}"#, it.filled_quantity),
        _ => unreachable!("the workload has no other events"),
    };
    format!(
        r#"{{"orderRef":"{}","businessDay":"{}",{rest}}}"#,
        event.order_id, event.trade_date
    )
    .into()
}
