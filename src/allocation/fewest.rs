//! A revision that leaves as many accounts as it can with the legs that they have.
//!
//! An account keeps its legs if their fills still stand and its quantity is the same. The others
//! share the rest of the fills. While that leaves the averages too far apart, more accounts join them.

use std::cmp::Reverse;

use ethnum::I256;
use foldhash::HashMap;

use super::columns::Pieces;
use super::shares::Shares;
use super::table::Table;
use super::{AllocationSettings, OddLots, Request, fairness, holding};
use crate::model::{AccountAllocation, Amount, Block, Fill, Id, Leg, Price, Quantity, Rejection};

/// So many times one account joins. After that their number doubles, which bounds the work.
const SINGLE_ROUNDS: u32 = 6;

/// Each round has this part of the solver's steps.
const EFFORT_DIVISOR: u64 = 8;

/// What stays as it was booked.
#[derive(Default)]
struct Kept {
    rows: Vec<AccountAllocation>,
    /// The residual account's, if that keeps its legs.
    odd_lot: Vec<Leg>,
    /// How many accounts were kept to begin with.
    accounts: usize,
}

/// `fresh` is the table that the fills would get with no earlier booking.
pub fn revise(
    request: Request,
    block: &Block,
    shares: &Shares,
    fresh: Table,
    settings: &AllocationSettings,
) -> Result<Table, Rejection> {
    let is_alike = |it: &&Block| (it.method, it.trade_unit) == (block.method, block.trade_unit);
    let Some(previous) = request.previous.map(|it| &it.block).filter(is_alike) else {
        return Ok(fresh);
    };
    let widest = widest_spread(block, &fresh, settings.amendment_tolerance_bps);
    let of_a_round = AllocationSettings {
        solver_steps: settings.solver_steps / EFFORT_DIVISOR,
        average_decimals: settings.average_decimals,
        odd_lots: OddLots::Pool,
        ..AllocationSettings::default()
    };
    let mut kept = Kept::of(
        previous,
        request.fills,
        block,
        shares,
        settings.average_decimals,
    );
    if kept.rest_of(request.fills).is_empty() && kept.accounts == previous.accounts.len() {
        return Ok(Table {
            rows: kept.rows,
            odd_lot: kept.odd_lot,
            fairness: previous.fairness,
        });
    }
    let mut round = 0u32;
    while !kept.rows.is_empty() {
        let names: foldhash::HashSet<&Id> = kept.rows.iter().map(|it| &it.account).collect();
        let mut rows = shares.rows.clone();
        rows.retain(|(name, _)| !names.contains(name));
        let fills = &kept.rest_of(request.fills);
        let mut table = Table::fill(Request { fills, ..request }, block, &rows, &of_a_round)?;
        let spread = fairness::spread(table.rows.iter().chain(&kept.rows), Price::DECIMALS);
        if spread.atoms() <= widest {
            table.rows.append(&mut kept.rows);
            table.odd_lot.append(&mut kept.odd_lot);
            return Ok(measured(
                table,
                &fresh,
                block.trade_unit,
                settings.average_decimals,
            ));
        }
        round += 1;
        kept.release(
            1 << round.saturating_sub(SINGLE_ROUNDS),
            block,
            widest,
            shares,
        );
    }
    Ok(fresh)
}

/// The fresh table's spread plus the tolerance, in a price's atoms.
fn widest_spread(block: &Block, fresh: &Table, basis_points: Price) -> I256 {
    let average = block.notional.average(block.quantity, Price::DECIMALS);
    let per_whole = I256::from(10_000 * 10u128.pow(Price::DECIMALS));
    let tolerance = I256::from(average.atoms().abs()) * basis_points.atoms() / per_whole;
    tolerance + fairness::spread(&fresh.rows, Price::DECIMALS).atoms()
}

/// The fresh table's proof holds for this one only if their rows cost the same.
fn measured(mut table: Table, fresh: &Table, unit: Quantity, decimals: u32) -> Table {
    let costs = |table: &Table| {
        let mut costs: Vec<_> = table
            .rows
            .iter()
            .map(|it| (it.quantity, it.notional))
            .collect();
        costs.sort_unstable();
        costs
    };
    if costs(&table) == costs(fresh) {
        table.fairness = fresh.fairness;
    } else {
        table.fairness = fairness::measure(&table.rows, unit, decimals);
        table.fairness.lower_bound = fresh.fairness.lower_bound.min(table.fairness.dispersion);
    }
    table
}

impl Kept {
    fn of(previous: &Block, fills: &[Fill], block: &Block, shares: &Shares, decimals: u32) -> Self {
        let due: HashMap<&Id, Quantity> = shares.quantities(block.trade_unit).into_iter().collect();
        let mut left: HashMap<(&Id, Price), Quantity> = (fills
            .iter()
            .map(|it| ((&it.exec_id, it.price), it.quantity)))
        .collect();
        let mut kept = Self::default();
        for account in &previous.accounts {
            let stands = |leg: &Leg| left.get(&(&leg.exec_id, leg.price)) >= Some(&leg.quantity);
            if due.get(&account.account) != Some(&account.quantity)
                || !account.legs.iter().all(stands)
            {
                continue;
            }
            for leg in &account.legs {
                left.entry((&leg.exec_id, leg.price))
                    .and_modify(|it| *it -= leg.quantity);
            }
            kept.accounts += 1;
            let mut legs = account.legs.clone();
            if let Some((_, odd)) = shares.residual.filter(|it| *it.0 == account.account) {
                // The odd lot was made of remainders, and of those the nearest to the average.
                legs.sort_by_key(|leg| {
                    let is_whole = leg.quantity.in_units(block.trade_unit).1.is_zero();
                    (is_whole, (leg.price - block.average_price).atoms().abs())
                });
                let mut pieces = Pieces(legs.into());
                pieces.take(odd, &mut kept.odd_lot);
                legs = pieces.0.into();
            }
            if !legs.is_empty() {
                kept.rows
                    .push(holding(account.account.clone(), legs, decimals));
            }
        }
        kept
    }

    /// What the kept legs leave of `fills`.
    fn rest_of(&self, fills: &[Fill]) -> Vec<Fill> {
        let mut taken = HashMap::<&Id, Quantity>::default();
        for leg in self
            .rows
            .iter()
            .flat_map(|it| &it.legs)
            .chain(&self.odd_lot)
        {
            *taken.entry(&leg.exec_id).or_default() += leg.quantity;
        }
        let rest = fills.iter().map(|fill| Fill {
            exec_id: fill.exec_id.clone(),
            price: fill.price,
            quantity: fill.quantity - taken.get(&fill.exec_id).copied().unwrap_or_default(),
            ..Fill::default()
        });
        rest.filter(|fill| !fill.quantity.is_zero()).collect()
    }

    /// Gives up the `count` rows that stand most in the way of a spread of `widest`.
    ///
    /// If these rows are too far apart by themselves, that is those furthest from the block's
    /// average. Otherwise it is the largest, whose averages move least as they take up a difference.
    fn release(&mut self, count: usize, block: &Block, widest: I256, shares: &Shares) {
        let average = |of: Amount, quantity| of.average(quantity, Price::DECIMALS);
        let fair = average(block.notional, block.quantity);
        let gap = |row: &AccountAllocation| (average(row.notional, row.quantity) - fair).atoms();
        // Any table has rows on both sides of the average, so that is within its range too.
        let (lowest, highest) = (self.rows.iter().map(gap))
            .fold((0, 0), |(low, high), gap| (gap.min(low), gap.max(high)));
        let are_too_far_apart = highest - lowest > widest;
        let tie_break: HashMap<&Id, usize> =
            (shares.rows.iter().enumerate().map(|(at, row)| (row.0, at))).collect();
        self.rows.sort_by_cached_key(|row| {
            let distance = if are_too_far_apart { gap(row).abs() } else { 0 };
            (distance, row.quantity, Reverse(tie_break[&row.account]))
        });
        self.rows.truncate(self.rows.len().saturating_sub(count));
    }
}
