//! An AllocationInstruction (35=J) as an instruction.

use std::collections::BTreeMap;

use super::message::Message;
use super::{Body, Result, tag, unsupported};
use crate::input::Instrument;
use crate::input::validate::{number, quote, total};
use crate::model::{Quantity, Reason};
use crate::schema::pb::{self, trade_event::Event};

pub fn read(message: &Message) -> Result<Option<Body>> {
    let transaction = message.get(tag::ALLOC_TRANS_TYPE)?.unwrap_or("0".into());
    // New, replace, and FIX 4.2's preliminary and calculated forms.
    if !matches!(&*transaction, "0" | "1" | "3" | "4" | "5") {
        let meaning = if transaction == "2" { " (cancel)" } else { "" };
        let what = format!("{} {}{meaning}", tag::ALLOC_TRANS_TYPE, quote(&transaction));
        return Err(unsupported(
            &what,
            "the accounts so far stand, so send a replacement (71=1)",
        ));
    }
    if count(message, tag::NO_ORDERS)? > Some(1) {
        let what = format!("an allocation of several orders, by {},", tag::NO_ORDERS);
        return Err(unsupported(&what, "send one for each order"));
    }
    let Instrument {
        symbol,
        side,
        currency,
    } = instrument(message)?;
    let instruction = pb::Instruction {
        symbol,
        side: side.into(),
        currency,
        accounts: accounts(message)?,
        ..Default::default()
    };
    // Some systems keep the AllocID in a replacement. Without one, the content names the event.
    let alloc_id = message.get(tag::ALLOC_ID)?;
    let event_id = alloc_id.map_or_else(String::new, |id| format!("{id}/{transaction}"));
    Ok(Some((Event::Instruction(instruction), event_id)))
}

pub fn instrument(message: &Message) -> Result<Instrument> {
    let symbol = message.get(tag::SYMBOL)?.filter(|it| it != "[N/A]");
    let symbol = symbol.or(message.all(tag::SECURITY_ID).next());
    Ok(Instrument {
        symbol: symbol.unwrap_or_default().into(),
        side: match message.get(tag::SIDE)?.as_deref() {
            // A spread that is traded "as defined" has a side for each leg.
            None | Some("B") => pb::Side::Unspecified,
            Some("1" | "3") => pb::Side::Buy,
            Some("2" | "4") => pb::Side::Sell,
            Some("5" | "6") => pb::Side::SellShort,
            Some(code) => {
                let what = format!("{} {}", tag::SIDE, quote(code));
                return Err(unsupported(&what, "send a buy, a sell or a short sale"));
            }
        },
        currency: message.get(tag::CURRENCY)?.unwrap_or_default().into(),
    })
}

fn accounts(message: &Message) -> Result<Vec<pb::AccountShare>> {
    let mut listed = Vec::new();
    for (number, value) in message.fields() {
        match listed.last_mut() {
            _ if number == tag::ALLOC_ACCOUNT.0 => listed.push((value, None)),
            Some((_, quantity @ None)) if number == tag::ALLOC_QTY.0 => *quantity = Some(value),
            _ if number == tag::ALLOC_QTY.0 => return Err(tag::ALLOC_ACCOUNT.missing()),
            _ => {}
        }
    }
    check_count(message, listed.len())?;
    // With prices, the standard lists an account once for each. ealp deals the prices anew.
    let by_price = message.all(tag::ALLOC_PRICE).next().is_some();
    let mut shares = BTreeMap::<_, Quantity>::new();
    for (at, (account, quantity)) in listed.iter().enumerate() {
        let field = format_args!("{} of account {}", tag::ALLOC_QTY, at + 1);
        let quantity = number(&field, quantity.as_deref().unwrap_or(""))?;
        let share = shares
            .entry((account, (!by_price).then_some(at)))
            .or_default();
        *share = total(
            "the quantities of an account",
            [*share, quantity].into_iter(),
        )?;
    }
    let shares = shares
        .into_iter()
        .map(|((account, _), quantity)| pb::AccountShare {
            account: account.to_string(),
            quantity: quantity.to_string(),
            weight: String::new(),
        });
    Ok(shares.collect())
}

/// Some of the accounts must never pass for all of them.
fn check_count(message: &Message, listed: usize) -> Result<()> {
    let is_fragment = message.get(tag::LAST_FRAGMENT)?.as_deref() == Some("N")
        || count(message, tag::TOT_NO_ALLOCS)? > Some(listed);
    if is_fragment {
        let what = format!("an allocation in fragments, by {},", tag::TOT_NO_ALLOCS);
        return Err(unsupported(&what, "send all accounts in one message"));
    }
    match count(message, tag::NO_ALLOCS)? {
        Some(stated) if stated != listed => Err(Reason::Invalid.because(format!(
            "{} is {stated}, but {listed} accounts follow; correct the one or the other",
            tag::NO_ALLOCS
        ))),
        _ if listed == 0 => Err(tag::ALLOC_ACCOUNT.missing()),
        _ => Ok(()),
    }
}

fn count(message: &Message, tag: tag::Tag) -> Result<Option<usize>> {
    let refuse = |text: &str| {
        Reason::Invalid.because(format!("{tag} is {}; it must be a count", quote(text)))
    };
    (message
        .get(tag)?
        .map(|text| text.parse().map_err(|_| refuse(&text))))
    .transpose()
}
