//! One order: its accounts against the block, its problem table, its revisions and its events.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use maud::{Markup, html};

use super::html::{self, badge, cut, section, table, text};
use super::recent::Allocated;
use super::{ROWS, overview, plot};
use crate::model::{
    AccountAllocation, Allocation, Block, Event, Fill, OrderStory, Price, Quantity,
};

/// The most prices across the problem table.
const COLUMNS: usize = 60;

pub fn page(story: &OrderStory, revisions: &[Arc<Allocated>]) -> Markup {
    let status = &story.status;
    let standing = (story.standing.as_deref()).filter(|it| !it.block.accounts.is_empty());
    let earlier = "None lately on this worker. The allocations topic has them all.";
    let body = html! {
        h1 { (html::link(&status.key)) " " (overview::state(status)) }
        @if let Some(allocation) = standing {
            (summary(allocation))
            (section("Each account’s average against the block’s", &plot::averages(&allocation.block)))
            (section("Problem table", &problem_table(&allocation.block)))
        }
        (section("Revisions", &overview::allocations(revisions, earlier)))
        (events(story))
    };
    html::page(&status.key.order_id, "", false, &body)
}

fn summary(Allocation { details, block, .. }: &Allocation) -> Markup {
    html! {
        dl {
            div { dt { "Trade" } dd { (overview::trade(details.side, &details.symbol)) } }
            div { dt { "Quantity" } dd { (text(block.quantity)) } }
            div { dt { "Average price" } dd { (text(block.average_price)) " " (text(&details.currency)) } }
            div { dt { "Spread of averages" } dd { (text(block.fairness.price_spread)) } }
            div { dt { "Method" } dd {
                (block.method.name()) " "
                @if block.fairness.proven_optimal { (badge("good", "proven optimal")) }
            } }
        }
    }
}

fn problem_table(block: &Block) -> Markup {
    let legs = block.accounts.iter().flat_map(|account| &account.legs);
    let prices: BTreeSet<Price> = legs.map(|leg| leg.price).collect();
    let shown = || prices.iter().take(COLUMNS);
    let mut headings = vec!["Account".to_owned(), "#Quantity".into(), "#Average".into()];
    headings.extend(shown().map(|price| format!("#{price}")));
    let row = |account: &AccountAllocation| {
        let mut cells = BTreeMap::<Price, Quantity>::new();
        account
            .legs
            .iter()
            .for_each(|leg| *cells.entry(leg.price).or_default() += leg.quantity);
        let mut row = vec![
            text(&account.account),
            text(account.quantity),
            text(account.average_price),
        ];
        row.extend(shown().map(|price| cells.get(price).map_or(text("·"), text)));
        row
    };
    html! {
        (table(&headings, block.accounts.iter().take(ROWS).map(row), ""))
        (cut(ROWS, block.accounts.len(), "accounts"))
        (cut(COLUMNS, prices.len(), "prices"))
    }
}

fn events(story: &OrderStory) -> Markup {
    let (mut fills, mut others) = (Vec::new(), Vec::new());
    let traded = |fill: &Fill| format!("{} at {}", fill.quantity, fill.price);
    for event in story.events.iter().map(|it| &it.event) {
        let said = match event {
            Event::Fill(fill) => {
                fills.push(fill);
                continue;
            }
            Event::Instruction(it) => format!("{} accounts", it.accounts.len()),
            Event::Completed(it) => format!("{} filled", it.filled_quantity),
            Event::Correction(it) => format!(
                "{} replaces {} with {}",
                it.fill.exec_id,
                it.ref_exec_id,
                traded(&it.fill)
            ),
            Event::Bust { ref_exec_id } => format!("{ref_exec_id} is cancelled"),
            Event::Withdrawal { instruction_id } => {
                format!("instruction {instruction_id} is taken back")
            }
            Event::Details(it) | Event::RestatedDetails(it) => {
                let known = it.texts().into_iter().filter(|(_, text)| !text.is_empty());
                known
                    .map(|(field, text)| format!("{field} {text}"))
                    .collect::<Vec<_>>()
                    .join(", ")
            }
            Event::Names(it) => it
                .aliases
                .iter()
                .chain(&it.continues)
                .map(|it| format!("also {it} "))
                .collect(),
            Event::SpreadLeg => "a leg of a spread has traded".into(),
            Event::Batch(_) | Event::Scheme(_) | Event::DayClosed => continue,
        };
        others.push(vec![text(Event::KINDS[event.kind()]), text(said)]);
    }
    let rows = fills
        .iter()
        .take(ROWS)
        .map(|it| vec![text(&it.exec_id), text(it.quantity), text(it.price)]);
    let fills = html! {
        (table(&["Exec id", "#Quantity", "#Price"], rows, "None yet."))
        (cut(ROWS, fills.len(), "fills"))
    };
    let others = html! {
        (table(&["Event", "Says"], others.iter().take(ROWS).cloned(), "None yet."))
        (cut(ROWS, others.len(), "events"))
    };
    html! {
        div.pair {
            (section("Fills, as they first came", &fills))
            (section("Other events", &others))
        }
    }
}
