//! Commissions and fees in FIX messages.

use super::message::{Message, cut};
use super::tag::{self, Tag};
use super::{Result, unsupported};
use crate::input::validate::{number, quote};
use crate::model::{Price, Rejection};
use crate::schema::pb::{self, ChargeBasis};

/// The names of MiscFeeType (139), from 1.
const FEES: [&str; 14] = [
    "regulatory",
    "tax",
    "local-commission",
    "exchange",
    "stamp",
    "levy",
    "other",
    "markup",
    "consumption-tax",
    "per-transaction",
    "conversion",
    "agent",
    "transfer",
    "security-lending",
];

/// The charges of a report, or of one account's entry in an allocation.
pub fn read(fields: &Message) -> Result<Vec<pb::Charge>> {
    let mut charges = Vec::from_iter(commission(fields)?);
    for fee in fields.entries(tag::MISC_FEE_AMT) {
        let Some(amount) = amount(&fee, tag::MISC_FEE_AMT)? else {
            continue;
        };
        let basis = match fee.first(tag::MISC_FEE_BASIS).as_deref() {
            Some("0") | None => ChargeBasis::Unspecified,
            Some("1") => ChargeBasis::PerUnit,
            Some("2") => ChargeBasis::Fraction,
            Some(code) => return Err(unknown_basis(tag::MISC_FEE_BASIS, code)),
        };
        let kind = fee
            .first(tag::MISC_FEE_TYPE)
            .map_or("other".into(), |code| {
                let name = code
                    .parse::<usize>()
                    .ok()
                    .and_then(|it| FEES.get(it.checked_sub(1)?));
                name.map_or_else(|| format!("fee-{code}"), |name| (*name).into())
            });
        charges.push(charge(&kind, amount, fee.first(tag::MISC_FEE_CURR), basis));
    }
    Ok(charges)
}

/// The same, without those of zero, which many engines write where they know of none.
pub fn read_above_zero(fields: &Message) -> Result<Vec<pb::Charge>> {
    let mut charges = read(fields)?;
    charges.retain(|charge| charge.amount != "0");
    Ok(charges)
}

fn commission(fields: &Message) -> Result<Option<pb::Charge>> {
    let Some(stated) = amount(fields, tag::COMMISSION)? else {
        return Ok(None);
    };
    let (amount, basis) = match fields.get(tag::COMM_TYPE)?.as_deref() {
        _ if stated == Price::default() => (stated, ChargeBasis::Unspecified),
        // For each share, and for each contract.
        Some("1" | "8") => (stated, ChargeBasis::PerUnit),
        Some("2") => (stated, ChargeBasis::Fraction),
        Some("3") | None => (stated, ChargeBasis::Unspecified),
        // Basis points.
        Some("7") => (
            Price::from_atoms(stated.atoms() / 10_000),
            ChargeBasis::Fraction,
        ),
        Some(code) => return Err(unknown_basis(tag::COMM_TYPE, code)),
    };
    let currency = fields.first(tag::COMM_CURRENCY);
    Ok(Some(charge("commission", amount, currency, basis)))
}

/// A charge is rounded to its currency's minor unit in the end, so its last digits cost nobody a fill.
fn amount(fields: &Message, tag: Tag) -> Result<Option<Price>> {
    let text = fields.get(tag)?;
    text.map(|text| number(&tag, cut(&text, Price::DECIMALS)))
        .transpose()
}

fn charge(
    kind: &str,
    amount: Price,
    currency: Option<impl Into<String>>,
    basis: ChargeBasis,
) -> pb::Charge {
    pb::Charge {
        kind: kind.into(),
        amount: amount.to_string(),
        currency: currency.map(Into::into).unwrap_or_default(),
        basis: basis.into(),
    }
}

fn unknown_basis(tag: Tag, code: &str) -> Rejection {
    unsupported(
        &format!("{tag} {}", quote(code)),
        "state the charge as an amount, for each unit, or as a fraction",
    )
}
