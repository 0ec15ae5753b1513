//! Compares the output topics with the platform's ledger, by arithmetic of its own.
//! It shares only the schema with the product.

use std::collections::{BTreeMap, HashMap};

use super::ledger::{Expiry, Fill, Ledger, Owed};
use crate::support::Record;
use crate::support::v1::{self, Action, Reason};

#[derive(Debug, Default, PartialEq)]
pub struct Findings {
    pub lost: Vec<String>,
    pub duplicated: Vec<String>,
    /// Wrong, out of order, or never asked for.
    pub differing: Vec<String>,
}

pub struct Auditor<'a> {
    ledger: &'a Ledger,
    /// How often each message was seen, by its description.
    seen: HashMap<String, u32>,
    differing: Vec<String>,
    /// How often each record was set aside for being in the wrong place, by its place.
    pub set_aside: HashMap<String, u32>,
}

impl<'a> Auditor<'a> {
    pub fn new(ledger: &'a Ledger) -> Self {
        Self {
            ledger,
            seen: HashMap::new(),
            differing: Vec::new(),
            set_aside: HashMap::new(),
        }
    }

    /// Takes the allocations in the order in which a consumer reads them.
    pub fn allocation(&mut self, allocation: &v1::Allocation) {
        let key = (allocation.trade_date.clone(), allocation.order_id.clone());
        let revision = allocation.revision as usize;
        let name = describe(&key, format!("revision {revision}"));
        self.see(name.clone());
        let owed = self.ledger.orders.get(&key);
        let Some(owed) = owed.filter(|owed| (1..=owed.revisions.len()).contains(&revision)) else {
            return;
        };
        if let Err(fault) = check(allocation, owed) {
            self.differing.push(format!("{name}: {fault}"));
        }
        let next = describe(&key, format!("revision {}", revision + 1));
        if self.seen.contains_key(&next) {
            self.differing
                .push(format!("{name}: came after a later one"));
        }
    }

    pub fn exception(&mut self, exception: &v1::OrderException) {
        let key = (exception.trade_date.clone(), exception.order_id.clone());
        self.see(describe(&key, exception.reason().as_str_name()));
    }

    /// A misplaced record may be held, and may be too late when it is redriven. If it was needed,
    /// an allocation is lost.
    pub fn dead_letter(&mut self, letter: &Record) {
        let header = |name| letter.header(name).unwrap_or_default();
        match (header("ealp-reason"), header("ealp-redriven")) {
            ("REASON_MISPLACED", "") | ("REASON_MISPLACED" | "REASON_TOO_LATE", "1") => {
                let (partition, offset) = (header("ealp-partition"), header("ealp-offset"));
                let place = format!("dead letter of {partition}:{offset}");
                *self.set_aside.entry(place).or_default() += 1;
            }
            _ => self.see(describe_dead_letter(letter.bytes())),
        }
    }

    fn see(&mut self, name: String) {
        *self.seen.entry(name).or_default() += 1;
    }

    pub fn conclude(mut self) -> Findings {
        let mut findings = Findings::default();
        let mut expect = |name: String, required: bool| match self.seen.remove(&name) {
            None if required => findings.lost.push(name),
            Some(2..) => findings.duplicated.push(name),
            _ => {}
        };
        for (key, owed) in &self.ledger.orders {
            for revision in 1..=owed.revisions.len() {
                expect(describe(key, format!("revision {revision}")), true);
            }
            if owed.mismatched {
                expect(describe(key, Reason::QuantityMismatch.as_str_name()), true);
            }
            if owed.expiry != Expiry::Never {
                let name = describe(key, Reason::Incomplete.as_str_name());
                expect(name, owed.expiry == Expiry::Surely);
            }
        }
        for garbage in &self.ledger.garbage {
            expect(describe_dead_letter(garbage), true);
        }
        let twice = self.set_aside.into_iter().filter(|(_, count)| *count > 1);
        findings.duplicated.extend(twice.map(|(place, _)| place));
        let unasked = self.seen.into_keys().map(|name| name + ": never asked for");
        findings.differing = self.differing.into_iter().chain(unasked).collect();
        findings
    }
}

fn describe((trade_date, order_id): &(String, String), what: impl AsRef<str>) -> String {
    format!("{trade_date} {order_id} {}", what.as_ref())
}

fn describe_dead_letter(bytes: &[u8]) -> String {
    format!("dead letter {}", bytes.escape_ascii())
}

fn check(allocation: &v1::Allocation, owed: &Owed) -> Result<(), &'static str> {
    let require = |holds: bool, fault| holds.then_some(()).ok_or(fault);
    let fills = &owed.revisions[allocation.revision as usize - 1];
    let action = match allocation.revision {
        1 => Action::New,
        _ if fills.is_empty() => Action::Cancel,
        _ => Action::Replace,
    };
    require(allocation.action() == action, "its action is wrong")?;

    let filled: i64 = fills.values().map(|fill| fill.quantity).sum();
    let asked: i64 = owed.accounts.values().sum();
    let mut unserved = owed.accounts.clone();
    let is_pro_rata =
        |wish: i64, got: i64| (got * asked - wish * filled).abs() < owed.trade_unit * asked;
    let mut handed_out = BTreeMap::new();
    let mut block_cost = 0;
    for account in &allocation.accounts {
        let (mut got, mut cost) = (0, 0);
        for leg in &account.legs {
            let (cents, quantity) = (hundredths(&leg.price)?, hundredths(&leg.quantity)? / 100);
            let entry = handed_out.entry(leg.exec_id.clone());
            let fill = entry.or_insert(Fill { cents, quantity: 0 });
            require(fill.cents == cents, "one fill has two prices")?;
            fill.quantity += quantity;
            got += quantity;
            cost += cents * quantity;
        }
        let wish = unserved.remove(&account.account);
        let wish = wish.ok_or("an account is unknown or listed twice")?;
        require(is_pro_rata(wish, got), "an account's share is wrong")?;
        require(got % owed.trade_unit == 0, "a trade unit is broken")?;
        let stated = (
            hundredths(&account.quantity)?,
            hundredths(&account.notional)?,
        );
        require(stated == (got * 100, cost), "totals and legs disagree")?;
        block_cost += cost;
    }
    let all_served = unserved.values().all(|wish| is_pro_rata(*wish, 0));
    require(all_served, "an account is missing")?;
    require(handed_out == *fills, "its legs are not the order's fills")?;
    let stated = (
        hundredths(&allocation.quantity)?,
        hundredths(&allocation.notional)?,
    );
    require(stated == (filled * 100, block_cost), "its totals are wrong")
}

fn hundredths(decimal: &str) -> Result<i64, &'static str> {
    let (whole, fraction) = decimal.split_once('.').unwrap_or((decimal, ""));
    let number = format!("{whole}{fraction:0<2}").parse().ok();
    (number.filter(|_| fraction.len() <= 2)).ok_or("a number has digits that no fill has")
}

#[test]
fn the_auditor_finds_what_is_lost_duplicated_or_differing() {
    let fill = Fill {
        cents: 150,
        quantity: 2,
    };
    let mut ledger = Ledger::default();
    let owed = Owed {
        trade_unit: 1,
        accounts: [("F1".into(), 2)].into(),
        revisions: vec![[("X1".into(), fill)].into()],
        ..Owed::default()
    };
    ledger.orders.insert((String::new(), "A".into()), owed);
    let allocation = |order_id: &str, exec_id: &str| v1::Allocation {
        order_id: order_id.into(),
        revision: 1,
        action: Action::New.into(),
        quantity: "2".into(),
        notional: "3".into(),
        accounts: vec![v1::AccountAllocation {
            account: "F1".into(),
            quantity: "2".into(),
            notional: "3".into(),
            legs: vec![v1::Leg {
                exec_id: exec_id.into(),
                price: "1.5".into(),
                quantity: "2".into(),
            }],
            ..Default::default()
        }],
        ..Default::default()
    };
    let audit = |published: &[(&str, &str)]| {
        let mut auditor = Auditor::new(&ledger);
        for (order_id, exec_id) in published {
            auditor.allocation(&allocation(order_id, exec_id));
        }
        let found = auditor.conclude();
        [found.lost, found.duplicated, found.differing].map(|list| list.len())
    };

    assert_eq!(audit(&[("A", "X1")]), [0, 0, 0]);
    assert_eq!(audit(&[]), [1, 0, 0]);
    assert_eq!(audit(&[("A", "X1"), ("A", "X1")]), [0, 1, 0]);
    assert_eq!(audit(&[("A", "X2")]), [0, 0, 1]);
    assert_eq!(audit(&[("A", "X1"), ("B", "X1")]), [0, 0, 1]);
}
