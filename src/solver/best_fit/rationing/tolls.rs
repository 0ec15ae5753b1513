//! Lagrange multipliers for the odd columns: a toll on each unit, at which demand meets supply.

use super::Ceiling;
use super::bundles::{Bundles, SPACINGS};
use super::stock::{MOST_COLUMNS, Stock};
use super::targets::Targets;

/// Far above any toll or penalty, and safe to add to them.
const PROHIBITIVE: i64 = 1 << 56;
/// Paces are shares of this. At full pace, a toll doubles or halves in one round.
const FULL_PACE: i64 = 256;
/// A lower toll could not rise by a share of itself.
const LEAST_TOLL: i64 = 16;

pub struct Tolls {
    of_column: Vec<i64>,
    pub of_bundle: Vec<i64>,
    /// The least of any bundle with each residue.
    of_residue: [i64; *SPACINGS.end() as usize],
    /// No choice of these bundles within the supply has a lower total penalty.
    pub floor: i64,
}

impl Tolls {
    /// Raises the toll of each column that is short and lowers the others, for some `rounds`.
    pub fn new(bundles: &Bundles, sizes: &[Targets], ceiling: Ceiling, rounds: usize) -> Tolls {
        let supply = &bundles.supply.0.map(i64::from)[..bundles.columns.len()];
        // At first, the whole supply costs a quarter of the ceiling.
        let each = ceiling.penalty / 4 / supply.len() as i64;
        let mut tolls = Tolls {
            of_column: supply.iter().map(|units| each / (units + 1)).collect(),
            of_bundle: vec![0; bundles.all.len()],
            of_residue: [0; _],
            floor: 0,
        };
        tolls.add_up(bundles);
        let mut paces = [Pace::FULL; MOST_COLUMNS];
        for _ in 0..rounds {
            let (demand, outlay) = tolls.demand(bundles, sizes);
            let worth = tolls.of_column.iter().zip(supply);
            let worth: i64 = worth.map(|(toll, units)| toll * units).sum();
            tolls.floor = tolls.floor.max(outlay - worth);
            for (at, toll) in tolls.of_column.iter_mut().enumerate() {
                *toll = paces[at].adjust(*toll, demand.0[at].into(), supply[at]);
                *toll = (*toll).min(ceiling.penalty).max(LEAST_TOLL);
            }
            tolls.add_up(bundles);
        }
        tolls
    }

    /// The least penalty and toll together for a row with these `targets`, and its bundle.
    pub fn best_buy(&self, bundles: &Bundles, targets: &Targets) -> (i64, usize) {
        let (mut least, mut best) = (PROHIBITIVE, 0);
        for target in &targets.all {
            if target.penalty >= least {
                break;
            }
            if target.penalty + self.of_residue[target.residue] >= least {
                continue;
            }
            for bundle in bundles.with_residue(target.residue) {
                let outlay = target.penalty + self.of_bundle[bundle];
                if outlay < least && targets.suits(target, &bundles.all[bundle]) {
                    (least, best) = (outlay, bundle);
                }
            }
        }
        (least, best)
    }

    /// What the rows would take if each minded only itself, and their outlay.
    fn demand(&self, bundles: &Bundles, sizes: &[Targets]) -> (Stock, i64) {
        let (mut demand, mut total) = (Stock::default(), 0);
        for targets in sizes {
            let (outlay, bundle) = self.best_buy(bundles, targets);
            for _ in 0..targets.rows {
                demand += &bundles.all[bundle].stock;
                total += outlay;
            }
        }
        (demand, total)
    }

    fn add_up(&mut self, bundles: &Bundles) {
        self.of_residue[1..].fill(PROHIBITIVE);
        let (of_column, of_bundle) = (&self.of_column[..], &mut self.of_bundle[..]);
        for (index, origin) in bundles.origins.iter().enumerate().skip(1) {
            let toll =
                of_bundle[usize::from(origin.smaller)] + of_column[usize::from(origin.column)];
            of_bundle[index] = toll;
            let least = &mut self.of_residue[usize::from(origin.residue)];
            *least = toll.min(*least);
        }
    }
}

/// How fast one toll moves: slower each time that it overshoots, and faster until it does.
#[derive(Clone, Copy)]
struct Pace {
    share: i64,
    was_short: Option<bool>,
}

impl Pace {
    const FULL: Pace = Pace {
        share: FULL_PACE,
        was_short: None,
    };

    fn adjust(&mut self, toll: i64, demand: i64, supply: i64) -> i64 {
        if demand == supply {
            return toll;
        }
        let is_short = demand > supply;
        self.share = if self.was_short.replace(is_short) == Some(!is_short) {
            self.share * 2 / 3
        } else {
            (self.share * 9 / 8).min(FULL_PACE)
        };
        let imbalance = (2 * (demand - supply).abs()).min(supply + 1);
        let factor = FULL_PACE + self.share * imbalance / (supply + 1);
        if is_short {
            toll * factor / FULL_PACE
        } else {
            toll * FULL_PACE / factor
        }
    }
}
