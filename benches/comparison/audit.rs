//! Checks a contender's committed output against what was sent, with none of ealp's own code.

use std::collections::HashMap;

use anyhow::{Context, Result, bail, ensure};
use prost::Message as _;
use rdkafka::error::KafkaError;
use rdkafka::{Message, Offset};

use crate::broker::TIMEOUT;
use crate::contender::Kind;
use crate::order::{Order, PRICE_DECIMALS};
use crate::proto::{AccountAllocation, Action, Allocation, Method};
use crate::trial::Trial;
use crate::workload::Workload;

/// The decimals of a reported average.
const AVERAGE_DECIMALS: u32 = 10;

/// Fails unless the output is exactly what `sent` calls for.
///
/// Returns the orders' mean dispersion in cents squared, which the consume loop does not have.
pub fn audit(trial: &Trial, kind: Kind, sent: &[&Workload]) -> Result<Option<f64>> {
    let audited = match kind {
        Kind::Consume => Ok(None),
        Kind::Streams | Kind::Ealp => allocations(trial, sent, Method::Ealp).map(Some),
        Kind::BestFit => allocations(trial, sent, Method::BestFit).map(Some),
    };
    audited.with_context(|| format!("the audit of {} failed", kind.name()))
}

fn read_output(trial: &Trial, mut read: impl FnMut(&[u8], &[u8]) -> Result<()>) -> Result<()> {
    let topics = &trial.topics;
    // Offsets can show as committed a moment before the same transaction's records do.
    std::thread::sleep(std::time::Duration::from_millis(200));
    let reader = (trial.broker).reader(&topics.output, topics.partitions, Offset::Beginning)?;
    let mut unfinished: Vec<i32> = (0..topics.partitions).collect();
    while !unfinished.is_empty() {
        match reader.poll(TIMEOUT).context("the broker is silent")? {
            Err(KafkaError::PartitionEOF(ended)) => unfinished.retain(|it| *it != ended),
            Err(error) => return Err(error.into()),
            Ok(message) => read(
                message.key().unwrap_or_default(),
                message.payload().unwrap_or_default(),
            )?,
        }
    }
    Ok(())
}

fn allocations(trial: &Trial, sent: &[&Workload], method: Method) -> Result<f64> {
    let orders = sent.iter().flat_map(|workload| &workload.orders);
    // Each order, with the revision that is to come next.
    let mut awaited: HashMap<_, _> = orders.map(|it| (it.id.as_bytes(), (it, 1))).collect();
    let count: u32 = awaited.values().map(|(order, _)| order.revisions()).sum();
    let mut begun: HashMap<Vec<u8>, Allocation> = HashMap::new();
    let mut dispersion = 0.0;
    read_output(trial, |key, value| {
        let mut allocation = Allocation::decode(value)?;
        if let Some(earlier) = begun.remove(key) {
            allocation = join(earlier, allocation)?;
        }
        if allocation.part < allocation.parts {
            begun.insert(key.into(), allocation);
            return Ok(());
        }
        let id = &allocation.order_id;
        let next = awaited.remove(key).filter(|(order, _)| order.id == *id);
        let (order, revision) =
            next.with_context(|| format!("{id} is unknown, or allocated twice"))?;
        dispersion +=
            check(order, revision, &allocation, method).with_context(|| format!("order {id}"))?;
        if revision < order.revisions() {
            awaited.insert(order.id.as_bytes(), (order, revision + 1));
        }
        Ok(())
    })?;
    ensure!(awaited.is_empty(), "{} orders are missing", awaited.len());
    Ok(dispersion / f64::from(count))
}

fn join(mut whole: Allocation, next: Allocation) -> Result<Allocation> {
    ensure!(next.part == whole.part + 1, "a part is missing");
    whole.part = next.part;
    for account in next.accounts {
        match whole.accounts.last_mut() {
            Some(last) if last.account == account.account => last.legs.extend(account.legs),
            _ => whole.accounts.push(account),
        }
    }
    Ok(whole)
}

/// What an account or a block holds.
#[derive(Clone, Default)]
struct Holding {
    quantity: i128,
    notional: i128,
    prices: Vec<i128>,
}

/// Returns the allocation's dispersion.
fn check(order: &Order, revision: u32, allocation: &Allocation, method: Method) -> Result<f64> {
    let heading = (
        allocation.revision,
        allocation.action(),
        allocation.method(),
    );
    let action = if revision == 1 {
        Action::New
    } else {
        Action::Replace
    };
    ensure!(heading == (revision, action, method), "it is {heading:?}");
    check_shares(order, revision, allocation)?;

    let mut left: HashMap<_, _> = (order.fills_of(revision).iter())
        .map(|fill| (fill.exec_id(), (fill.price.into(), fill.quantity.into())))
        .collect();
    let mut block = Holding::default();
    let mut holdings = Vec::new();
    for account in &allocation.accounts {
        let holding = take_legs(account, order.trade_unit.into(), &mut left)?;
        holding.check(&account.quantity, &account.notional, &account.average_price)?;
        block.quantity += holding.quantity;
        block.notional += holding.notional;
        holdings.push(holding);
    }
    ensure!(
        left.values().all(|it| it.1 == 0),
        "a fill is not shared out"
    );
    let (quantity, notional) = (&allocation.quantity, &allocation.notional);
    block.check(quantity, notional, &allocation.average_price)?;
    if method == Method::Ealp {
        let is_left = has_good_flip(&block, &holdings, order.trade_unit.into());
        ensure!(!is_left, "it is not the paper's local optimum");
    }

    let term = |holding: &Holding| {
        let distance = holding.excess(&block) as f64 / (holding.quantity * block.quantity) as f64;
        holding.quantity as f64 / order.trade_unit as f64 * distance * distance
    };
    let dispersion =
        holdings.iter().map(term).sum::<f64>() / 100f64.powi(PRICE_DECIMALS as i32 - 2);
    let stated = allocation.fairness.as_ref().context("no fairness")?;
    let error = (stated.dispersion * 1e4 - dispersion).abs();
    ensure!(error <= 1e-6 * (1.0 + dispersion), "the stated dispersion");
    Ok(dispersion)
}

/// Each account must have its exact share of the filled units, rounded one way or the other, and
/// none that was rounded down may have had a larger remainder than one that was rounded up.
fn check_shares(order: &Order, revision: u32, allocation: &Allocation) -> Result<()> {
    let fills = order.fills_of(revision);
    let units = fills.iter().map(|fill| fill.quantity).sum::<u64>() / order.trade_unit;
    let whole: u64 = order.accounts.iter().map(|(_, size)| size).sum();
    let mut given = allocation.accounts.iter().peekable();
    let (mut most_dropped, mut least_raised) = (0, whole);
    for (name, size) in &order.accounts {
        let account = given.next_if(|it| it.account == *name);
        let quantity = account.map_or(Ok(0), |it| scaled(&it.quantity, 0))?;
        let (floor, remainder) = (units * size / whole, units * size % whole);
        match quantity / i128::from(order.trade_unit) - i128::from(floor) {
            0 => most_dropped = most_dropped.max(remainder),
            1 if remainder > 0 => least_raised = least_raised.min(remainder),
            _ => bail!("{name} has {quantity}"),
        }
    }
    ensure!(
        given.next().is_none(),
        "an account is unknown, or misplaced"
    );
    ensure!(most_dropped <= least_raised, "a spare unit is misplaced");
    Ok(())
}

/// Takes an account's legs off what is `left` of each fill, which is beside its price.
fn take_legs(
    account: &AccountAllocation,
    trade_unit: i128,
    left: &mut HashMap<String, (i128, i128)>,
) -> Result<Holding> {
    let mut holding = Holding::default();
    for leg in &account.legs {
        let (price, quantity) = (
            scaled(&leg.price, PRICE_DECIMALS)?,
            scaled(&leg.quantity, 0)?,
        );
        match left.get_mut(&leg.exec_id) {
            Some((traded, left)) if *traded == price => *left -= quantity,
            _ => bail!("{leg:?} did not trade"),
        }
        ensure!(quantity > 0 && quantity % trade_unit == 0, "odd {leg:?}");
        holding.quantity += quantity;
        holding.notional += quantity * price;
        holding.prices.push(price);
    }
    Ok(holding)
}

impl Holding {
    fn check(&self, quantity: &str, notional: &str, average: &str) -> Result<()> {
        ensure!(scaled(quantity, 0)? == self.quantity, "quantity {quantity}");
        ensure!(
            scaled(notional, PRICE_DECIMALS)? == self.notional,
            "notional {notional}"
        );
        let exact = self.notional * 10i128.pow(AVERAGE_DECIMALS - PRICE_DECIMALS);
        let error = scaled(average, AVERAGE_DECIMALS)? * self.quantity - exact;
        ensure!(2 * error.abs() <= self.quantity, "average {average}");
        Ok(())
    }

    /// Has the sign of this average less the other's.
    fn excess(&self, other: &Self) -> i128 {
        self.notional * other.quantity - other.notional * self.quantity
    }
}

/// Whether a flip across the paper's four quadrants would still narrow two rows' distance.
fn has_good_flip(block: &Holding, rows: &[Holding], trade_unit: i128) -> bool {
    let is_cheap = |price: &&i128| **price * block.quantity <= block.notional;
    let (mut below, mut above) = (Vec::new(), Vec::new());
    for row in rows {
        let prices = row.prices.iter();
        if row.excess(block) <= 0 {
            below.extend(prices.filter(is_cheap).max().map(|price| (row, price)));
        } else {
            above.extend((prices.filter(|it| !is_cheap(it)).min()).map(|price| (row, price)));
        }
    }
    below.iter().any(|&(low, cheap)| {
        above.iter().any(|&(high, dear)| {
            let distance = high.excess(low);
            let moved = (dear - cheap) * trade_unit * (low.quantity + high.quantity);
            (distance - moved).abs() < distance
        })
    })
}

/// A decimal as a whole number of its last of `decimals` places.
fn scaled(text: &str, decimals: u32) -> Result<i128> {
    let (whole, fraction) = text.split_once('.').unwrap_or((text, ""));
    let spare = decimals.checked_sub(fraction.len() as u32);
    let spare = spare.with_context(|| format!("{text} has too many decimals"))?;
    let fraction: i128 = if fraction.is_empty() {
        0
    } else {
        fraction.parse()?
    };
    Ok(whole.parse::<i128>()? * 10i128.pow(decimals) + fraction * 10i128.pow(spare))
}
