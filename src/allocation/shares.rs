//! How many trade units each account gets.

use super::Request;
use super::draws::Draws;
use super::pro_rata::{by_largest_remainder, quota};
use super::settings::Rounding;
use super::unbiased;
use crate::model::{
    Basis, Block, Id, Instruction, OrderKey, Quantity, Reason, Rejection, Share, limits,
};

/// The filled quantity, divided.
pub struct Shares<'a> {
    /// The accounts that get whole units: the rows of the problem table.
    ///
    /// They are in the order of a hash of the order's key and the account. Every later tie goes by
    /// this order, so no name or place in the list is favoured from one order to the next.
    pub rows: Vec<(&'a Id, u64)>,
    /// Less than a unit that is left over, and the account that takes it.
    pub residual: Option<(&'a Id, Quantity)>,
}

impl<'a> Shares<'a> {
    pub fn new(request: Request<'a>, block: &Block, rounding: Rounding) -> Result<Self, Rejection> {
        let (instruction, filled, unit) = (request.instruction, block.quantity, block.trade_unit);
        if instruction.basis == Basis::Quantity {
            check_asked(instruction, filled, unit)?;
        }
        let (units, left_over) = filled.in_units(unit);
        if units > u128::from(limits::UNITS) {
            return Err(Reason::LimitExceeded.because(format!(
                "{filled} is {units} trade units of {unit}, past the limit of 10^18; send an instruction with a larger trade_unit"
            )));
        }
        let residual = match &instruction.residual_account {
            _ if left_over.is_zero() => None,
            Some(account) => Some((account, left_over)),
            None => {
                return Err(Reason::OddLot.because(format!(
                    "the filled {filled} leaves {left_over} over in trade units of {unit}; send an instruction with a residual_account or a smaller trade_unit"
                )));
            }
        };
        let order = request.key.digest();
        let mut accounts: Vec<&Share> = instruction.accounts.iter().collect();
        accounts.sort_by_cached_key(|share| OrderKey::tie_break(order, &share.account));
        let share =
            |accounts: &[&'a Share], units| share_units(request, accounts, units, unit, rounding);
        let mut rows = share(&accounts, units)?;

        // A residual account that has all it asks for gives up a unit, to make room for the odd lot.
        if let Some((name, _)) = residual.filter(|_| instruction.basis == Basis::Quantity)
            && let Some(at) = accounts.iter().position(|it| it.account == name)
            && let Some(&(_, own)) = rows
                .iter()
                .find(|it| it.0 == name && unit.times(it.1) == accounts[at].size)
        {
            accounts.remove(at);
            rows = share(&accounts, units - u128::from(own - 1))?;
            rows.extend((own > 1).then_some((name, own - 1)));
            rows.sort_by_cached_key(|row| OrderKey::tie_break(order, row.0));
        }
        Ok(Self { rows, residual })
    }

    /// All that each account gets, the odd lot included.
    pub fn quantities(&self, unit: Quantity) -> Vec<(&'a Id, Quantity)> {
        let mut holders: Vec<_> = self
            .rows
            .iter()
            .map(|&(account, units)| (account, unit.times(units)))
            .collect();
        if let Some((name, left_over)) = self.residual {
            match holders.iter_mut().find(|(account, _)| *account == name) {
                Some((_, quantity)) => *quantity += left_over,
                None => holders.push((name, left_over)),
            }
        }
        holders
    }
}

fn check_asked(
    instruction: &Instruction,
    filled: Quantity,
    unit: Quantity,
) -> Result<(), Rejection> {
    let asked: Quantity = instruction.accounts.iter().map(|share| share.size).sum();
    if filled > asked {
        return Err(Reason::Overfill.because(format!(
            "{filled} was filled but the accounts ask for {asked}; send a new instruction for all {filled}, which replaces this one, or bust the fills that are too many"
        )));
    }
    let mut accounts = instruction.accounts.iter();
    match accounts.find(|share| !share.size.in_units(unit).1.is_zero()) {
        None => Ok(()),
        Some(share) => Err(Reason::OddLot.because(format!(
            "account {:?} asks for {}, which breaks a trade unit of {unit}; send an instruction in whole units or with a smaller trade_unit",
            share.account, share.size
        ))),
    }
}

/// `accounts` are in the order that breaks ties.
fn share_units<'a>(
    request: Request,
    accounts: &[&'a Share],
    units: u128,
    unit: Quantity,
    rounding: Rounding,
) -> Result<Vec<(&'a Id, u64)>, Rejection> {
    if units == 0 {
        return Ok(Vec::new());
    }
    let instruction = request.instruction;
    let mut weights: Vec<u128> = (accounts.iter())
        .map(|share| match instruction.basis {
            Basis::Quantity => share.size.in_units(unit).0,
            Basis::Weight => share.size.atoms(),
        })
        .collect();

    let minimum = instruction.minimum_quantity;
    let least = minimum.atoms().div_ceil(unit.atoms());
    if least > 1 {
        let room = drop_short_shares(units, least, &mut weights);
        if room == 0 || (instruction.basis == Basis::Quantity && room < units) {
            return Err(Reason::MinimumNotMet.because(format!(
                "{} cannot be shared so that each account gets the minimum_quantity of {minimum} and none gets more than it asks for; send an instruction with a lower minimum or other accounts",
                unit.times(units)
            )));
        }
    }
    // Where only rounding up brings an account to the minimum, that is not left to chance.
    let whole: u128 = weights.iter().sum();
    let is_safe =
        |&weight: &u128| least <= 1 || weight == 0 || quota(units, weight, whole).0 >= least;
    let shares = if rounding == Rounding::Unbiased && weights.iter().all(is_safe) {
        let names: Vec<&Id> = accounts.iter().map(|share| &share.account).collect();
        unbiased::by_draw(units, &names, &weights, Draws::new(request.key, "rounding"))
    } else {
        by_largest_remainder(units, &weights)
    };
    Ok((accounts.iter().zip(shares))
        .filter(|(_, units)| *units > 0)
        .map(|(share, units)| (&share.account, units as u64))
        .collect())
}

/// Zeroes the weight behind the smallest share until that share is at least `least`.
/// Returns the sum of the weights that are left.
fn drop_short_shares(units: u128, least: u128, weights: &mut [u128]) -> u128 {
    // The smallest weight has the smallest share, and of equal weights the last loses the tie.
    let mut queue: Vec<usize> = (0..weights.len()).rev().collect();
    queue.sort_by_key(|&at| weights[at]);
    let mut whole: u128 = weights.iter().sum();
    for (dropped, &smallest) in queue.iter().enumerate() {
        let (floor, _) = quota(units, weights[smallest], whole);
        let enough_for_all = units / least >= (queue.len() - dropped) as u128;
        // Sharing out costs a pass over all accounts, so it is done only where rounding decides.
        let rounds_up_to_least = || by_largest_remainder(units, weights)[smallest] == least;
        if floor >= least || (floor + 1 == least && enough_for_all && rounds_up_to_least()) {
            break;
        }
        whole -= std::mem::take(&mut weights[smallest]);
    }
    whole
}
