//! The checks of fills, corrections and charges.

use std::collections::hash_map::Entry;
use std::fmt::Display;

use foldhash::HashMap;

use super::field::{above_zero, at_most, id, invalid, number, optional, optional_id};
use crate::model::{
    Charge, ChargeBasis, Correction, Fill, Reason, Rejection, StatedAmounts, limits,
};
use crate::schema::pb;

/// A fill with no more than it must have.
fn plain_fill(
    field: &dyn Display,
    exec_id: &str,
    price: &str,
    size: &str,
) -> Result<Fill, Rejection> {
    Ok(Fill {
        exec_id: id(&format_args!("{field}.exec_id"), exec_id)?,
        price: number(&format_args!("{field}.price"), price)?,
        quantity: above_zero(&format_args!("{field}.quantity"), size)?,
        ..Fill::default()
    })
}

pub fn fill(field: &dyn Display, sent: &pb::Fill) -> Result<Fill, Rejection> {
    let plain = plain_fill(field, &sent.exec_id, &sent.price, &sent.quantity)?;
    let cumulative = format_args!("{field}.cumulative_quantity");
    Ok(Fill {
        stated: stated(field, &sent.gross_amount, &sent.net_amount)?,
        cumulative_quantity: optional(&cumulative, &sent.cumulative_quantity, number)?
            .unwrap_or_default(),
        charges: charges(field, &sent.charges)?,
        ..plain
    })
}

fn stated(
    field: &dyn Display,
    gross: &str,
    net: &str,
) -> Result<Option<Box<StatedAmounts>>, Rejection> {
    let amount = |name: &str, text: &str| {
        optional(&format_args!("{field}.{name}"), text, number).map(Option::unwrap_or_default)
    };
    let stated = StatedAmounts {
        gross: amount("gross_amount", gross)?,
        net: amount("net_amount", net)?,
    };
    Ok((!stated.gross.is_zero() || !stated.net.is_zero()).then(|| stated.into()))
}

pub fn correction(field: &dyn Display, sent: &pb::Correction) -> Result<Correction, Rejection> {
    let ref_exec_id = id(&format_args!("{field}.ref_exec_id"), &sent.ref_exec_id)?;
    let mut fill = plain_fill(field, &sent.exec_id, &sent.price, &sent.quantity)?;
    fill.charges = charges(field, &sent.charges)?;
    fill.stated = stated(field, &sent.gross_amount, &sent.net_amount)?;
    if fill.exec_id == ref_exec_id {
        return Err(invalid(format!(
            "{field}.exec_id {ref_exec_id:?} is its own ref_exec_id; give the correction a new id"
        )));
    }
    let version = format_args!("{field}.version_number");
    let version_number = optional(&version, &sent.version_number, number)?.unwrap_or_default();
    Ok(Correction {
        ref_exec_id,
        fill,
        version_number,
    })
}

/// The charges of the message at `field`.
pub fn charges(field: &dyn Display, sent: &[pb::Charge]) -> Result<Vec<Charge>, Rejection> {
    if sent.len() > limits::CHARGES {
        return Err(Reason::LimitExceeded.because(format!(
            "{field}.charges has {}, past the limit of {}; add up those of one kind",
            sent.len(),
            limits::CHARGES
        )));
    }
    let charge = |(at, sent): (usize, &pb::Charge)| {
        let field = format_args!("{field}.charges[{at}]");
        Ok(Charge {
            kind: id(&format_args!("{field}.kind"), &sent.kind.to_lowercase())?,
            amount: number(&format_args!("{field}.amount"), &sent.amount)?,
            currency: optional_id(&format_args!("{field}.currency"), &sent.currency)?,
            basis: match pb::ChargeBasis::try_from(sent.basis) {
                Ok(pb::ChargeBasis::Unspecified) => ChargeBasis::Absolute,
                Ok(pb::ChargeBasis::PerUnit) => ChargeBasis::PerUnit,
                Ok(pb::ChargeBasis::Fraction) => ChargeBasis::Fraction,
                Err(_) => {
                    return Err(invalid(format!(
                        "{field}.basis {} is unknown; use per-unit or fraction, or leave it out",
                        sent.basis
                    )));
                }
            },
        })
    };
    sent.iter().enumerate().map(charge).collect()
}

/// The fills at `list`, with each that is there twice only once.
pub fn distinct_fills(list: &str, sent: &[pb::Fill]) -> Result<Vec<Fill>, Rejection> {
    at_most(list, sent.len(), limits::FILLS)?;
    let mut fills: Vec<Fill> = Vec::with_capacity(sent.len());
    let mut places = HashMap::default();
    for (at, sent) in sent.iter().enumerate() {
        let field = format_args!("{list}[{at}]");
        let fill = fill(&field, sent)?;
        match places.entry(sent.exec_id.as_str()) {
            Entry::Vacant(place) => {
                place.insert(fills.len());
                fills.push(fill);
            }
            Entry::Occupied(place) if fills[*place.get()] == fill => {}
            Entry::Occupied(_) => {
                return Err(Reason::ConflictingDuplicate.because(format!(
                    "{field} repeats exec_id {:?} with another price or quantity; give each fill its own id",
                    fill.exec_id
                )));
            }
        }
    }
    Ok(fills)
}
