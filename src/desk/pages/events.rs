//! An order's events, in words.

use crate::book::{Change, Step};
use crate::desk::figures::count;
use crate::model::{Event, Instruction, RecordTime};

/// How many of an instruction's accounts are named.
const NAMED: usize = 6;

#[derive(Default)]
pub struct Told {
    /// A snapshot does not keep it.
    pub time: Option<RecordTime>,
    pub kind: &'static str,
    /// These three are of a fill or a correction.
    pub exec_id: String,
    pub quantity: String,
    pub price: String,
    pub says: String,
}

pub fn told(changes: &[Change]) -> impl Iterator<Item = Told> {
    changes.iter().filter_map(|change| {
        let Step::Recorded { event, time, .. } = &change.step else {
            return None;
        };
        let fill = match event {
            Event::Fill(fill) => Some(fill),
            Event::Correction(correction) => Some(&correction.fill),
            _ => None,
        };
        let traded = fill.map(|it| {
            (
                it.exec_id.to_string(),
                it.quantity.to_string(),
                it.price.to_string(),
            )
        });
        let (exec_id, quantity, price) = traded.unwrap_or_default();
        Some(Told {
            time: Some(*time).filter(|it| *it != 0),
            kind: Event::KINDS[event.kind()],
            exec_id,
            quantity,
            price,
            says: says(event),
        })
    })
}

fn says(event: &Event) -> String {
    match event {
        Event::Instruction(it) => accounts(it),
        Event::Completed(it) => format!("{} filled", it.filled_quantity),
        Event::Correction(it) => {
            let fill = &it.fill;
            format!(
                "{} replaces {} with {} at {}",
                fill.exec_id, it.ref_exec_id, fill.quantity, fill.price
            )
        }
        Event::Bust { ref_exec_id } => format!("{ref_exec_id} is cancelled"),
        Event::Withdrawal { instruction_id } => {
            format!("instruction {instruction_id} is taken back")
        }
        Event::Details(it) | Event::RestatedDetails(it) => {
            let known = it.texts().into_iter().filter(|(_, text)| !text.is_empty());
            let known: Vec<_> = known
                .map(|(field, text)| format!("{field} {text}"))
                .collect();
            known.join(", ")
        }
        Event::Names(it) => (it.aliases.iter().chain(&it.continues))
            .map(|it| format!("also {it} "))
            .collect(),
        Event::SpreadLeg => "a leg of a spread has traded".into(),
        Event::MismatchAccepted { code } => format!("the mismatch {code} is accepted"),
        Event::Fill(_) | Event::Batch(_) | Event::Scheme(_) | Event::DayClosed => String::new(),
    }
}

fn accounts(instruction: &Instruction) -> String {
    let shares = &instruction.accounts;
    let mut named: Vec<_> = shares
        .iter()
        .take(NAMED)
        .map(|it| format!("{} {}", it.account, it.size))
        .collect();
    named.extend((shares.len() > NAMED).then(|| "…".into()));
    format!(
        "{}: {}",
        count(shares.len() as i64, "account"),
        named.join(", ")
    )
}
