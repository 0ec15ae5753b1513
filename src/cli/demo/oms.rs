//! A made-up order management system, which knows nothing of ealp and has its own JSON.

use serde_json::{Value, json};

use crate::input::source::SourceSettings;
use crate::kafka::{Cluster, KafkaSettings, Partitioner, Result, Sender};

pub const TOPIC: &str = "oms.orders";

const MAPPING: &str = include_str!("../../../config/demo/oms.jq");

const RECORD_BYTES: usize = 1_000_000;

pub fn source() -> SourceSettings {
    SourceSettings {
        topic: TOPIC.into(),
        map: Some(MAPPING.into()),
        ..SourceSettings::default()
    }
}

pub struct Oms {
    sender: Sender,
    partitions: i32,
}

impl Oms {
    pub fn open(kafka: &KafkaSettings, topic: &str) -> Result<Self> {
        Ok(Self {
            partitions: Cluster::new(kafka)?.existing_partitions(topic)?,
            sender: Sender::open(kafka, topic, RECORD_BYTES)?,
        })
    }

    /// Writes what happened, in its own words.
    pub fn send(&self, event: &Value) -> Result<()> {
        let key = event["order_id"].as_str().unwrap_or_default();
        let partition = Partitioner::Murmur2.partition(key.as_bytes(), self.partitions);
        self.sender
            .send(partition, key, record(event).to_string().as_bytes())
    }

    pub fn finish(&self) -> Result<()> {
        self.sender.finish()
    }
}

fn record(event: &Value) -> Value {
    let mut record = if let Some(it) = event.get("instruction") {
        let shares = it["accounts"].as_array().into_iter().flatten();
        let funds = shares.map(|it| json!({"fund": it["account"], "shares": it["quantity"]}));
        let direction = if it["side"] == "SIDE_BUY" { "B" } else { "S" };
        json!({"type": "SPLIT", "ticker": it["symbol"], "direction": direction, "ccy": it["currency"],
            "lot": it["trade_unit"], "funds": Value::from_iter(funds)})
    } else if let Some(it) = event.get("fill") {
        json!({"type": "EXECUTION", "execId": it["exec_id"], "px": it["price"], "qty": it["quantity"]})
    } else if let Some(it) = event.get("correction") {
        json!({"type": "AMENDED", "execId": it["exec_id"], "origExecId": it["ref_exec_id"],
            "px": it["price"], "qty": it["quantity"]})
    } else if let Some(it) = event.get("bust") {
        json!({"type": "BROKEN", "origExecId": it["ref_exec_id"]})
    } else {
        let it = &event["completed"];
        json!({"type": "DONE", "cumQty": it["filled_quantity"], "commission": it["charges"][0]["amount"]})
    };
    if let Some(details) = event.get("details") {
        record["pointValue"] = details["multiplier"].clone();
    }
    record["orderRef"] = event["order_id"].clone();
    record["businessDay"] = event["trade_date"].clone();
    record
}
