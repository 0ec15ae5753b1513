//! A row's short list of rations, best buy first.

use super::Ceiling;
use super::bundles::Bundles;
use super::stock::MOST_COLUMNS;
use super::targets::Targets;
use super::tolls::Tolls;

/// Beside its fallbacks, a row chooses from no more rations than this.
const MOST_CHOICES: usize = 200;

/// A cost for a row, and the odd units with which it is to reach that cost.
#[derive(Clone, Copy)]
pub struct Ration {
    /// The cost less the row's ideal.
    pub miss: i16,
    pub bundle: u16,
    /// The bundle's, kept here since most rations are passed over for these alone.
    pub columns: u32,
    pub penalty: i64,
    /// The penalty and the bundle's toll.
    pub outlay: i64,
}

impl Ration {
    pub fn new(miss: i16, penalty: i64, bundle: usize, bundles: &Bundles, tolls: &Tolls) -> Ration {
        Ration {
            miss,
            bundle: bundle as u16,
            columns: bundles.all[bundle].columns,
            penalty,
            outlay: penalty + tolls.of_bundle[bundle],
        }
    }
}

/// The best buys for a row with these `targets`, and all that it can do with one odd unit or none,
/// to fall back on when the others are sold out. `None` if no bundle suits it.
pub fn list(
    targets: &Targets,
    bundles: &Bundles,
    tolls: &Tolls,
    ceiling: Ceiling,
) -> Option<Vec<Ration>> {
    // A plan gains little if one row wastes a quarter of all that there is to gain.
    let dearest = tolls.best_buy(bundles, targets).0 + (ceiling.penalty - tolls.floor).max(0) / 4;
    let (mut rations, mut fallbacks) = (
        Vec::with_capacity(MOST_CHOICES),
        Vec::with_capacity(MOST_COLUMNS),
    );
    for target in &targets.all {
        for index in bundles.with_residue(target.residue) {
            let bundle = &bundles.all[index];
            let is_fallback = bundle.units <= 1;
            if (is_fallback || target.penalty + tolls.of_bundle[index] <= dearest)
                && targets.suits(target, bundle)
            {
                let ration = Ration::new(target.miss, target.penalty, index, bundles, tolls);
                match is_fallback {
                    true => fallbacks.push(ration),
                    false => rations.push(ration),
                }
            }
        }
    }
    // No two are equal by this, so the outcome does not depend on how they are sorted.
    let order = |it: &Ration| (it.outlay, it.bundle, it.miss);
    if rations.len() > MOST_CHOICES {
        rations.select_nth_unstable_by_key(MOST_CHOICES, order);
        rations.truncate(MOST_CHOICES);
    }
    rations.append(&mut fallbacks);
    rations.sort_unstable_by_key(order);
    Some(rations).filter(|rations| !rations.is_empty())
}
