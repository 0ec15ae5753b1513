//! An AllocationInstruction (35=J) as an instruction, a withdrawal or a completion.

use super::accounts::{Accounts, count};
use super::message::Message;
use super::names::{self, OrderNames};
use super::settings::FixSettings;
use super::{Result, details, tag, trades, unsupported};
use crate::input::validate::quote;
use crate::model::{Quantity, Reason};
use crate::schema::pb::{self, trade_event::Event};

/// Fills in `event`, and returns whether the message is one.
pub fn read(message: &Message, settings: &FixSettings, event: &mut pb::TradeEvent) -> Result<bool> {
    let transaction = message.get(tag::ALLOC_TRANS_TYPE)?.unwrap_or("0".into());
    let alloc_id = message.get(tag::ALLOC_ID)?.unwrap_or_default();
    let ref_alloc_id = message.get(tag::REF_ALLOC_ID)?.unwrap_or_default();
    let (mut lead, other_orders) = orders(message, settings)?;
    let names_an_order = lead.id.is_some() || !lead.aliases.is_empty();
    // A cancel, a replacement or a fragment need list no order: the AllocID leads to it.
    let ids = [&ref_alloc_id, &alloc_id]
        .into_iter()
        .filter(|id| !id.is_empty());
    lead.aliases
        .extend(ids.filter_map(|id| names::alias(tag::ALLOC_ID, id)));
    lead.give_to(event);
    if !alloc_id.is_empty() {
        event.event_id = format!("{alloc_id}/{transaction}");
    }

    match &*transaction {
        "2" => {
            let instruction_id = if ref_alloc_id.is_empty() {
                alloc_id
            } else {
                ref_alloc_id
            };
            event.event_id += &distinction(message);
            event.event = Some(Event::Withdrawal(pb::Withdrawal {
                instruction_id: instruction_id.into(),
            }));
            // Its symbol leads it to its order's partition.
            let symbol = details::read(message)?.symbol;
            event.details = Some(pb::Details {
                symbol,
                ..Default::default()
            });
            return Ok(true);
        }
        // New, replace, and FIX 4.2's preliminary and calculated forms.
        "0" | "1" | "3" | "4" | "5" => {}
        code => {
            let what = format!("{} {}", tag::ALLOC_TRANS_TYPE, quote(code));
            return Err(unsupported(
                &what,
                "send a new allocation, a replacement or a cancel",
            ));
        }
    }
    let details = details::read_with_terms(message)?;
    let accounts = Accounts::read(message)?;
    if accounts.len() == 0 {
        event.event = Some(ready_to_book(message, &other_orders)?);
        event.details = Some(details);
        return Ok(true);
    }
    let fragment = is_fragment(message, &accounts)?;
    let block_quantity = block_quantity(message, &accounts, fragment)?;
    let instruction = pb::Instruction {
        symbol: details.symbol.clone(),
        side: details::side(message)?.into(),
        currency: details.currency.clone(),
        accounts: accounts.shares(),
        charges: accounts.charges(message, fragment)?,
        instruction_id: alloc_id.into(),
        replaces: ref_alloc_id.into(),
        block_quantity: block_quantity.map(|it| it.to_string()).unwrap_or_default(),
        average_price: match message.first(tag::AVG_PAR_PX) {
            Some(_) => trades::stated(message, tag::AVG_PAR_PX),
            None => trades::stated(message, tag::AVG_PX),
        },
        fragment,
        other_orders,
        executions: executions(message, block_quantity).unwrap_or_default(),
        ..Default::default()
    };
    if !names_an_order
        && !fragment
        && instruction.replaces.is_empty()
        && instruction.executions.is_empty()
    {
        return Err(names::no_order_id(settings));
    }
    // Some systems keep the AllocID in every replacement, as all do in fragments.
    if !event.event_id.is_empty() && (transaction == "1" || fragment) {
        event.event_id += &distinction(message);
    }
    event.event = Some(Event::Instruction(instruction));
    event.details = Some(details);
    Ok(true)
}

/// Tells apart messages that have one AllocID, and is the same for a resend.
fn distinction(message: &Message) -> String {
    use tag::*;
    let tags = [
        TRANSACT_TIME,
        REF_ALLOC_ID,
        QUANTITY,
        SYMBOL,
        SIDE,
        ORDER_ID,
        CL_ORD_ID,
        ALLOC_ACCOUNT,
        ALLOC_QTY,
        ALLOC_PRICE,
        INDIVIDUAL_ALLOC_ID,
        COMMISSION,
        MISC_FEE_AMT,
        LAST_PX,
        LAST_QTY,
        SETTL_DATE,
        LAST_FRAGMENT,
    ];
    format!("/{:016x}", message.digest(&tags))
}

/// The first order that the message lists, and the names of the others.
fn orders(message: &Message, settings: &FixSettings) -> Result<(OrderNames, Vec<String>)> {
    let stated = count(message, tag::NO_ORDERS)?;
    if stated <= Some(1) {
        return Ok((OrderNames::read(message, settings)?, Vec::new()));
    }
    let entries = message.loose_entries(&[tag::CL_ORD_ID, settings.order_id_tag()]);
    let orders = entries
        .iter()
        .map(|entry| OrderNames::read(entry, settings));
    let mut orders = orders.collect::<Result<Vec<_>>>()?.into_iter();
    let lead = orders.next().unwrap_or_default();
    let others: Vec<_> = orders.filter_map(|mut names| names.take_first()).collect();
    if Some(others.len() + 1) != stated {
        return Err(Reason::Invalid.because(format!(
            "{} is {}, but not as many orders are named; give each its {} or its {}",
            tag::NO_ORDERS,
            stated.unwrap_or(0),
            tag::CL_ORD_ID,
            settings.order_id_tag()
        )));
    }
    Ok((lead, others))
}

/// A message with no accounts can only say that the order has finished, and is to be booked.
fn ready_to_book(message: &Message, other_orders: &[String]) -> Result<Event> {
    let quantity: Option<Quantity> = message.number(tag::QUANTITY)?;
    match (message.get(tag::ALLOC_TYPE)?.as_deref(), quantity) {
        (Some("5" | "6"), _) if !other_orders.is_empty() => Err(unsupported(
            "a ready-to-book message for several orders",
            "send an allocation with accounts, which books them",
        )),
        (Some("5" | "6"), Some(quantity)) => Ok(Event::Completed(pb::Completed {
            filled_quantity: quantity.to_string(),
            ..Default::default()
        })),
        (Some("5" | "6"), None) => Err(tag::QUANTITY.missing()),
        _ => Err(tag::ALLOC_ACCOUNT.missing()),
    }
}

fn is_fragment(message: &Message, accounts: &Accounts) -> Result<bool> {
    let is_short = Some(accounts.quantity) < message.number(tag::QUANTITY)?;
    let total = count(message, tag::TOT_NO_ALLOCS)?;
    Ok(total > Some(accounts.len())
        || match message.get(tag::LAST_FRAGMENT)?.as_deref() {
            Some("N") => true,
            Some(_) => total.is_none() && is_short,
            None => false,
        })
}

fn block_quantity(
    message: &Message,
    accounts: &Accounts,
    is_fragment: bool,
) -> Result<Option<Quantity>> {
    match message.number(tag::QUANTITY)? {
        None if is_fragment => Err(tag::QUANTITY.missing()),
        Some(stated)
            if accounts.quantity > stated || (accounts.quantity < stated && !is_fragment) =>
        {
            Err(Reason::Invalid.because(format!(
                "the accounts add up to {}, but {} is {stated}; correct the one or the other",
                accounts.quantity,
                tag::QUANTITY
            )))
        }
        stated => Ok(stated),
    }
}

/// The fills that the message lists, if they are the whole block. Otherwise they only refer to reports.
fn executions(message: &Message, block_quantity: Option<Quantity>) -> Option<Vec<pb::Fill>> {
    let stated = count(message, tag::NO_EXECS).ok()??;
    let entries =
        message.loose_entries(&[tag::LAST_QTY, tag::EXEC_ID, tag::LAST_PX, tag::LAST_PAR_PX]);
    let (mut fills, mut quantities) = (Vec::new(), Vec::new());
    for (entry, place) in entries.iter().zip(1..) {
        let quantity = entry
            .number::<Quantity>(tag::LAST_QTY)
            .ok()?
            .filter(|it| !it.is_zero())?;
        quantities.push(quantity);
        fills.push(pb::Fill {
            exec_id: entry
                .first(tag::EXEC_ID)
                .map_or_else(|| format!("fill-{place}"), String::from),
            price: details::price(entry, message).ok()??.to_string(),
            quantity: quantity.to_string(),
            ..Default::default()
        });
    }
    let ids: foldhash::HashSet<_> = fills.iter().map(|fill| &fill.exec_id).collect();
    let is_whole = ids.len() == stated
        && fills.len() == stated
        && Quantity::total(quantities) == block_quantity;
    is_whole.then_some(fills)
}
