//! Closes the gaps that one or two flips cannot, by arithmetic modulo a grid of prices.
//!
//! Most units of a block trade on a coarse grid, whole cents say, and a few trade off it. Flips on
//! the grid change a cost by whole cents only. The rest of the gap must come from units off the
//! grid, often dozens of them, and which ones is a small subset-sum problem.

use super::grid::PriceGrid;
use super::sequence::Sequence;
use super::split::Split;
use crate::solver::budget::Budget;

/// Bounds the subset-sum problem. A few lots off the grid already reach every residue.
const MOST_SOURCES: usize = 16;

/// Units of one lot that could change sides: positive if the row would take them.
#[derive(Clone, Copy)]
struct Transfer {
    lot: usize,
    units: i64,
}

/// For each residue within reach, the last transfer on the way to it and the residue before that.
type Routes = Vec<Option<(u16, u16)>>;

/// Tries one grid, and keeps the result if it is no worse.
pub fn close_gap(split: &mut Split, sequence: &mut Sequence, budget: &mut Budget) {
    budget.spend(20 + 2 * split.lots.len());
    let Some(grid) = PriceGrid::guess(&split.lots, sequence) else {
        return;
    };
    let residues: Vec<usize> = split
        .lots
        .iter()
        .map(|lot| grid.residue_of(1, lot.tick))
        .collect();
    let transfers = list_transfers(split, grid, &residues, sequence);
    budget.spend(30 + 4 * split.lots.len() + transfers.len());
    let routes = find_routes(grid, &residues, &transfers, grid.wrap(split.gap), budget);

    // The row can always stay as it is, so some residue is within reach.
    let toward_lean = if split.lean < 0 { -1 } else { 1 };
    let mut beyond = 0;
    while routes[grid.wrap(split.gap + beyond)].is_none() {
        beyond = if beyond * toward_lean > 0 {
            -beyond
        } else {
            toward_lean - beyond
        };
    }
    if split.miss(-beyond) >= split.miss(split.gap) {
        return;
    }

    let mut trial = Split::of_lots(split.lots.clone());
    (trial.gap, trial.lean) = (split.gap, split.lean);
    let (mut residue, mut units_taken) = (grid.wrap(split.gap + beyond), 0);
    while let Some((transfer, before)) = routes[residue].filter(|_| residue != 0) {
        let Transfer { lot, units } = transfers[usize::from(transfer)];
        if units > 0 {
            trial.take(lot, units.unsigned_abs());
        } else {
            trial.give(lot, units.unsigned_abs());
        }
        (residue, units_taken) = (before.into(), units_taken + units);
    }
    budget.spend(60 + 6 * split.lots.len());
    if refill_grid(&mut trial, &residues, units_taken, sequence, budget)
        && split.miss(trial.gap) <= split.miss(split.gap)
    {
        (split.lots, split.gap) = (trial.lots, trial.gap);
    }
}

/// Cuts the lots off the grid into transfers of 1, 2, 4, … units, which add up to any amount.
fn list_transfers(
    split: &Split,
    grid: PriceGrid,
    residues: &[usize],
    sequence: &mut Sequence,
) -> Vec<Transfer> {
    let mut sources = Vec::new();
    for (at, lot) in split
        .lots
        .iter()
        .enumerate()
        .filter(|&(at, _)| residues[at] != 0)
    {
        for (direction, units) in [(1, lot.theirs), (-1, lot.mine)] {
            if units > 0 {
                sources.push((at, direction, units.min(grid.spacing as u64 - 1) as i64));
                let last = sources.len() - 1;
                sources.swap(last, sequence.index(last + 1));
            }
        }
    }
    let mut transfers = Vec::new();
    for &(lot, direction, mut left) in sources.iter().take(MOST_SOURCES) {
        let mut size = 1;
        while left > 0 {
            transfers.push(Transfer {
                lot,
                units: direction * size.min(left),
            });
            (left, size) = (left - size, 2 * size);
        }
    }
    // Lot by lot makes few tickets; smallest first moves few units, which a small row needs.
    if sequence.one_in(2) {
        transfers.sort_by_key(|transfer| transfer.units.abs());
    }
    transfers
}

/// Adds transfers until the `wanted` residue is within reach, or there are no more.
fn find_routes(
    grid: PriceGrid,
    residues: &[usize],
    transfers: &[Transfer],
    wanted: usize,
    budget: &mut Budget,
) -> Routes {
    let mut routes: Routes = vec![None; grid.spacing];
    routes[0] = Some((0, 0));
    let mut reached = Vec::with_capacity(grid.spacing);
    reached.push(0);
    for (index, transfer) in transfers.iter().enumerate() {
        if routes[wanted].is_some() {
            break;
        }
        let step = grid.wrap((transfer.units * residues[transfer.lot] as i64).into());
        budget.spend(4 + reached.len() / 2);
        for at in 0..reached.len() {
            let sum = reached[at] + step;
            let residue = if sum < grid.spacing {
                sum
            } else {
                sum - grid.spacing
            };
            if routes[residue].is_none() {
                routes[residue] = Some((index as u16, reached[at] as u16));
                reached.push(residue);
            }
        }
    }
    budget.spend(grid.spacing / 8);
    routes
}

/// Deals the lots on the grid afresh, to make up for `units_taken` off it and to close the gap.
fn refill_grid(
    split: &mut Split,
    residues: &[usize],
    units_taken: i64,
    sequence: &mut Sequence,
    budget: &mut Budget,
) -> bool {
    let on_grid = || (0..residues.len()).filter(|&at| residues[at] == 0);
    let (mut held, mut available) = (0, 0);
    for at in on_grid() {
        held += split.lots[at].mine;
        split.give(at, split.lots[at].mine);
        available += split.lots[at].theirs;
    }
    let Some(units) = held
        .checked_add_signed(-units_taken)
        .filter(|&units| units <= available)
    else {
        return false;
    };
    let mut grid = Split::of_lots(on_grid().map(|at| split.lots[at]).collect());
    grid.lean = split.lean;
    grid.take_from_ends(units, split.gap);
    grid.close_gap(sequence, budget);
    for (at, lot) in on_grid().zip(grid.lots) {
        split.take(at, lot.mine);
    }
    split.close_gap(sequence, budget);
    true
}
