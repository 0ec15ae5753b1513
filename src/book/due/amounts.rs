//! Comparing the money of fills with the amounts that the platform states for them.

use ethnum::I256;
use foldhash::HashMap;

use crate::allocation::{self, AllocationSettings};
use crate::model::{
    Amount, ChargeBasis, Details, Fill, Price, PriceType, PrincipalFactor, Quantity, Side, Stated,
};

/// FIX's security types, and some plain words, for what has a multiplier or is priced in percent.
const DERIVATIVES: &str = "FUT OPT OOF OOP OOC FOP FUTURE OPTION";
const BONDS: &str = "BOND CORP CB EUCORP EUSOV EUSUPRA BRADY YANK UST USTB TBILL TNOTE TBOND TIPS TINT TPRN \
    TCAL FAC FADN MUNI GO REV MBS CMBS ABS CMO TBA PFAND MTN";

/// How a message calls a fill: with its order, if that is another of the block.
pub type Naming<'a> = &'a dyn Fn(&Fill) -> String;

/// Platforms work in floats, so beyond the `tolerance` a billionth may differ.
pub fn agree(ours: I256, stated: I256, tolerance: I256) -> bool {
    (ours - stated).abs() < tolerance.max(stated.abs() / 1_000_000_000)
}

/// The whole number above 1 that one is of the other, to within a percent or so.
pub fn factor_between(a: I256, b: I256) -> Option<I256> {
    let (low, high) = (a.abs().min(b.abs()), a.abs().max(b.abs()));
    let nearest = (high + low / 2).checked_div(low)?;
    let is_near = |factor: &I256| *factor > 1 && (high - low * *factor).abs() <= high / 50;
    let powers = (1..=9).map(|it| I256::from(10u32.pow(it)));
    powers.chain([nearest]).find(is_near)
}

/// What the fills of one order have in common.
struct Terms<'a> {
    details: &'a Details,
    factor: PrincipalFactor,
    is_bond: bool,
    is_derivative: bool,
    /// The notional of the fills up to each cumulative quantity, where all of those are here.
    running: HashMap<u128, Amount>,
    prices: (Price, Price),
}

/// The fills' stated amounts, and whether the factor of its money is known at all.
pub fn money(
    fills: &[Fill],
    details: &Details,
    settings: &AllocationSettings,
    name: Naming,
) -> Option<String> {
    let known = allocation::stated_factor(details, settings);
    let is_among = |types: &str| {
        types
            .split_whitespace()
            .any(|it| details.security_type.eq_ignore_ascii_case(it))
    };
    let is_derivative = is_among(DERIVATIVES) || details.put_or_call.is_some();
    let has_multiplier =
        details.multiplier.is_some() || settings.multipliers.contains_key(details.symbol.as_str());
    let is_bond = is_among(BONDS) || details.price_type == Some(PriceType::PercentOfPar);
    let lack = if is_derivative && !has_multiplier {
        Some("a future or an option, and nothing gives its multiplier")
    } else {
        (is_bond && known.is_none()).then_some("a bond, and nothing gives its price_type")
    };
    if lack.is_some() && known.is_none() && fills.iter().all(|it| it.charges.is_empty()) {
        return None;
    }
    let lack = lack.map(|it| format!("it is {it}, so its money takes a price of 1 to be worth 1"));
    if fills.iter().all(|it| it.stated.is_none()) {
        return lack;
    }
    let sizes = || {
        fills
            .iter()
            .map(|it| Price::from_atoms(it.price.atoms().abs()))
    };
    let terms = Terms {
        details,
        factor: PrincipalFactor::new(known.unwrap_or(Price::ONE * Quantity::ONE)),
        is_bond,
        is_derivative,
        running: running_notionals(fills),
        prices: (sizes().min()?, sizes().max()?),
    };
    let differing: Vec<_> = fills
        .iter()
        .filter_map(|it| Some((it, terms.difference(it)?)))
        .collect();
    let Some((fill, difference)) = differing.iter().min_by_key(|it| &it.0.exec_id) else {
        // A gross amount that agrees shows that the factor is 1 indeed.
        let is_shown = fills
            .iter()
            .flat_map(|it| &it.stated)
            .any(|it| !it.gross.is_zero());
        return lack.filter(|_| !is_shown);
    };
    let mut said = format!("its fill {} {difference}", name(fill));
    if differing.len() > 1 {
        said += &format!(" ({} fills differ)", differing.len());
    }
    Some(lack.iter().fold(said, |all, it| all + "; " + it))
}

fn running_notionals(fills: &[Fill]) -> HashMap<u128, Amount> {
    let mut fills: Vec<_> = fills.iter().collect();
    fills.sort_by_key(|it| it.cumulative_quantity);
    let sums = fills
        .iter()
        .scan((Quantity::ZERO, Amount::ZERO), |sum, it| {
            *sum = (sum.0 + it.quantity, sum.1 + it.price * it.quantity);
            (sum.0 == it.cumulative_quantity).then_some((sum.0.atoms(), sum.1))
        });
    sums.collect()
}

impl Terms<'_> {
    fn difference(&self, fill: &Fill) -> Option<String> {
        let stated = fill.stated.as_ref()?;
        let principal = self.factor.times(fill.price * fill.quantity)?;
        let say = |name: &str, stated: Stated, ours: Amount, otherwise: &str| {
            let cause = factor_between(ours.atoms(), size(stated)).map_or(otherwise.into(), |it| {
                format!(
                    "a multiplier, a price type or a decimal point may be wrong by a factor of {it}"
                )
            });
            Some(format!(
                "has a stated {name} of {stated}, but comes to {ours}, so {cause}"
            ))
        };
        if !self.agrees(stated.gross, principal, 0) {
            let is_running = self.is_running_total(fill, stated.gross, 1_000);
            return say(
                "gross_amount",
                stated.gross,
                principal,
                "its price or quantity may be wrong",
            )
            .filter(|_| !is_running);
        }
        let (net, roundings) = (
            self.net(fill, principal)?,
            fill.charges.iter().filter(|it| it.is_rate()).count(),
        );
        // No principal is paid for a future, so some platforms state its charges alone.
        let is_sound = self.agrees(stated.net, net, roundings)
            || (self.is_derivative && self.agrees(stated.net, net - principal, roundings))
            || self.is_running_total(fill, stated.net, 20);
        (!is_sound).then(|| {
            say(
                "net_amount",
                stated.net,
                net,
                "a charge may be missing or counted twice",
            )
        })?
    }

    /// A platform may round the principal and each rate of charges before it adds them up.
    fn agrees(&self, stated: Stated, ours: Amount, roundings: usize) -> bool {
        let (currency, unit) = (
            &self.details.currency,
            (stated.unit() * Quantity::ONE).atoms(),
        );
        let minor_unit = allocation::minor_unit(currency, Amount::ZERO);
        let rounded_to = Amount::step(stated.decimals().min(2)).max(minor_unit);
        let tolerance = unit.max(minor_unit) + rounded_to * I256::from(roundings as u32);
        // What is priced in pence may be paid in pounds.
        let scales = if allocation::is_sub_unit(currency) {
            &[1, 100][..]
        } else {
            &[1]
        };
        stated.is_zero()
            || scales
                .iter()
                .any(|it: &i128| agree(ours.atoms().abs(), size(stated) * *it, tolerance * *it))
    }

    /// Up to FIX 5.0 SP1, an amount may be of all the order's fills so far. It is then made from a
    /// rounded average, and may be off by one part in `parts`.
    fn is_running_total(&self, fill: &Fill, stated: Stated, parts: i128) -> bool {
        let so_far = fill.cumulative_quantity;
        let (low, high) = match self.running.get(&so_far.atoms()) {
            Some(it) => (*it, *it),
            // Some of them were on another day, or have been amended.
            None => (
                Amount::from_atoms((self.prices.0 * so_far).atoms() / 2),
                Amount::from_atoms((self.prices.1 * so_far).atoms() * 2),
            ),
        };
        let half_a_cent = Price::from_atoms(Price::ONE.atoms() / 200) * so_far;
        let [Some(low), Some(high), Some(rounding)] =
            [low, high, half_a_cent].map(|it| Some(self.factor.times(it)?.atoms().abs()))
        else {
            return false;
        };
        let slack = rounding + size(stated) / parts;
        so_far > fill.quantity && (low - slack..=high + slack).contains(&size(stated))
    }

    /// `None` if it cannot be known. A bond's has its accrued interest.
    fn net(&self, fill: &Fill, principal: Amount) -> Option<Amount> {
        let (mut net, currency) = (
            Some(principal).filter(|_| !self.is_bond)?,
            &self.details.currency,
        );
        for charge in &fill.charges {
            let amount = match charge.basis {
                _ if charge.currency_on(currency) != currency => return None,
                ChargeBasis::Absolute => charge.amount * Quantity::ONE,
                ChargeBasis::PerUnit => charge.amount * fill.quantity,
                ChargeBasis::Fraction => {
                    let exact = principal
                        .atoms()
                        .abs()
                        .checked_mul(charge.amount.atoms().into())?;
                    Amount::from_atoms(exact / Price::ONE.atoms())
                }
            };
            net = if self.details.side? == Side::Buy {
                net + amount
            } else {
                net - amount
            };
        }
        Some(net)
    }
}

/// Signs are left out, since some platforms state the flow of cash.
fn size(stated: Stated) -> I256 {
    (stated.value * Quantity::ONE).atoms().abs()
}
