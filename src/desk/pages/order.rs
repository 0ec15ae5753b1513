//! One order: how it stands, what was refused, its revisions, its exceptions and its events.

use maud::{Markup, html};

use super::allocation;
use super::events::{self, Told};
use super::lists::{self, letter_table};
use super::view::{Page, View};
use crate::desk::error::Result;
use crate::desk::figures::{age, grouped};
use crate::desk::html::{badge, cut, facts, note, number, section, table, text, time};
use crate::desk::index::{History, Letters, OrderRow, Stream, revision};
use crate::model::OrderState;

/// The most rows of one of its lists. Their CSV has all.
const ROWS: usize = 200;

pub fn page(view: &View) -> Result<Page> {
    let key = view.question.key();
    let letters = Letters::Of(&key).list(view.db, i64::MAX, 0, ROWS as i64)?;
    let letters = html! { @if !letters.is_empty() {
        (section("Refused records, which the order does not reflect unless they were sent again", &html! {
            (letter_table(&letters, ""))
            (cut(ROWS, Letters::Of(&key).count(view.db)? as usize, "dead letters"))
        }))
    } };
    let Some(order) = OrderRow::find(view.db, &key, view.question.row.parse().ok())? else {
        let none = view.none(
            Stream::State,
            "The index has no order with this id, trade date and source.",
        );
        let body = html! { h1 { (text(&key.order_id)) } (note(none)) (letters) };
        return Ok(Page {
            is_found: false,
            ..Page::new(&*key.order_id, &Stream::ALL, body)
        });
    };
    let history = History::read(view.db, &order)?;
    let shown = order.allocation(view.db, view.question.revision.parse().ok(), view.rules)?;
    let before = shown
        .as_ref()
        .map(|it| revision(view.db, order.id, it.revision.saturating_sub(1)));
    let before = before.transpose()?.flatten();
    let body = html! {
        h1 { (lists::order_link(&order.key, Some(order.id))) " " (lists::state(&order)) }
        (standing(view, &order))
        (letters)
        @if let Some(shown) = &shown {
            (allocation::sections(shown, before.as_ref(), order.revision, &view.question.address("/order.csv")))
        } @else if order.revision > 0 { (note("The table of this revision is not in the index.")) }
        @if order.revision > 0 { (section("Revisions", &revisions(view, &order, &history))) }
        @if !history.exceptions.is_empty() { (section("Exceptions", &exceptions(&order, &history))) }
        (event_lists(view, &history))
    };
    Ok(Page::new(&*key.order_id, &Stream::ALL, body))
}

fn standing(view: &View, order: &OrderRow) -> Markup {
    let optional = |words: &Option<String>| text(words.as_deref().unwrap_or_default());
    let is_done = !order.state.is_unfinished() && order.state != OrderState::Expired;
    let since = html! { (time(order.since)) " UTC, " (age(view.now - order.since)) " ago" };
    let place = format!(
        "partition {}{}",
        order.partition,
        if order.is_in_book {
            ""
        } else {
            ", which it has left"
        }
    );
    let all = [
        ("Trade", lists::trade(order)),
        ("Filled", number(&order.filled)),
        (
            "Completed",
            number(order.completed.as_deref().unwrap_or_default()),
        ),
        (if is_done { "Last event" } else { "Since" }, since),
        ("Book", text(place)),
        ("Waits for", optional(&order.waits_for)),
        ("Send", optional(&order.mended_by)),
    ];
    facts(all.map(|(name, value)| (name.into(), value)))
}

fn revisions(view: &View, order: &OrderRow, history: &History) -> Markup {
    let rows = history.revisions.iter().take(ROWS).map(|it| {
        let address = view.question.with(|question| question.revision = it.number.to_string()).address("/order");
        let action = match it.number {
            1 => "new",
            _ if it.average_price.is_empty() => "cancel",
            _ => "replace",
        };
        vec![
            html! { a href=(address) { "Revision " (it.number) } },
            time(it.time),
            html! { (badge("plain", action)) @if it.number == order.revision { " " (badge("plain", "last")) } },
            number(&it.quantity),
            number(&it.average_price),
        ]
    });
    let none = view.none(
        Stream::Allocations,
        "The allocations topic no longer had them when it was read.",
    );
    html! {
        (table(&["Revision", "Published (UTC)", "Action", "#Quantity", "#Average"], rows, none))
        (cut(ROWS, history.revisions.len(), "revisions"))
    }
}

fn exceptions(order: &OrderRow, history: &History) -> Markup {
    let holding = history
        .exceptions
        .iter()
        .position(|it| Some(&it.reason) == order.reason.as_ref());
    let rows = history
        .exceptions
        .iter()
        .enumerate()
        .take(ROWS)
        .map(|(at, it)| {
            let outcome = match () {
                () if holding == Some(at) => badge("bad", "holds"),
                () if holding.is_some() => badge("plain", "superseded"),
                // The book raises this one in passing, when two orders cannot be merged, and nothing mends it.
                () if it.detail.contains("but they stay apart") => badge("warm", "to be checked"),
                () => badge("good", "mended"),
            };
            vec![time(it.time), text(&it.reason), outcome, text(&it.detail)]
        });
    html! {
        (table(&["Raised (UTC)", "Reason", "Now", "~Detail"], rows, ""))
        (cut(ROWS, history.exceptions.len(), "exceptions"))
    }
}

fn event_lists(view: &View, history: &History) -> Markup {
    if history.changes.is_empty() {
        return note(
            "The order had left its book before the index was built, so its events are not known.",
        );
    }
    let (fills, others): (Vec<Told>, Vec<Told>) =
        events::told(&history.changes).partition(|it| it.kind == "fill");
    let fill_rows = fills.iter().take(ROWS).map(|it| {
        vec![
            it.time.map(time).unwrap_or_default(),
            text(&it.exec_id),
            number(&it.quantity),
            number(&it.price),
        ]
    });
    let other_rows = others.iter().take(ROWS).map(|it| {
        vec![
            it.time.map(time).unwrap_or_default(),
            text(it.kind),
            text(&it.says),
        ]
    });
    html! {
        div.pair {
            (section("Fills, as they first came", &html! {
                (table(&["Time (UTC)", "Exec id", "#Quantity", "#Price"], fill_rows, "No fill has come."))
                (cut(ROWS, fills.len(), "fills"))
            }))
            (section("Other events", &html! {
                (table(&["Time (UTC)", "Event", "~Says"], other_rows, "No other event has come."))
                (cut(ROWS, others.len(), "events"))
            }))
        }
        p.note { a href=(view.question.address("/events.csv")) { "All " (grouped(fills.len() + others.len())) " events as CSV" } }
    }
}
