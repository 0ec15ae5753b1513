//! The lists: orders that wait, exceptions, allocations, and the results of a search.

use std::sync::Arc;

use maud::{Markup, html};

use super::html::{self, badge, link, note, section, table, text, time};
use super::recent::{Allocated, Recent};
use crate::model::{Action, OrderStatus, Side};

pub fn page(waiting: &[OrderStatus], recent: &Recent) -> Markup {
    let none = "None since this worker started.";
    let exceptions = recent.exceptions(20);
    let exceptions = (exceptions.iter()).map(|it| {
        vec![
            time(it.time),
            link(&it.key),
            badge("bad", it.reason.name()),
            text(&it.detail),
        ]
    });
    let exceptions = table(
        &["Time (UTC)", "Order", "Reason", "Detail"],
        exceptions,
        none,
    );
    let body = html! {
        (section("Orders that wait", &orders(waiting, "No order waits.")))
        (section("Exceptions", &exceptions))
        (section("Recent allocations", &allocations(&recent.allocations(50), none)))
        (note("This page shows the partitions of one worker. It reloads every 30 seconds."))
    };
    html::page("Today", "", true, &body)
}

pub fn found(prefix: &str, found: &[OrderStatus]) -> Markup {
    let none = "This worker holds no such order. Another may own its partition, or its retention may be over.";
    let title = format!("Orders that start with “{prefix}”");
    html::page(
        "Search",
        prefix,
        false,
        &section(&title, &orders(found, none)),
    )
}

pub fn allocations(allocations: &[Arc<Allocated>], if_empty: &str) -> Markup {
    let row = |it: &Arc<Allocated>| {
        let stands = it.action != Action::Cancel;
        let tone = if it.action == Action::New {
            "plain"
        } else {
            "warm"
        };
        vec![
            time(it.time),
            link(&it.key),
            html! { (it.revision) " " (badge(tone, it.action.name())) },
            trade(it.side, &it.symbol),
            text(it.quantity),
            html! { @if stands { (text(it.average_price)) } },
            text(it.accounts),
            html! { @if stands { (text(it.fairness.price_spread)) } },
            html! { @if it.fairness.proven_optimal { (badge("good", "proven optimal")) } },
        ]
    };
    let headings = [
        "Time (UTC)",
        "Order",
        "Revision",
        "Trade",
        "#Quantity",
        "#Average",
        "#Accounts",
        "#Spread",
        "",
    ];
    table(&headings, allocations.iter().map(row), if_empty)
}

pub fn trade(side: Option<Side>, symbol: &str) -> Markup {
    html! { (side.map_or("", Side::name)) " " (text(symbol)) }
}

pub fn state(order: &OrderStatus) -> Markup {
    html! {
        @if order.revision > 0 { (badge("good", format_args!("revision {} stands", order.revision))) " " }
        @if let Some(reason) = order.exception { (badge("bad", reason.name())) " " }
        @if let Some(what) = &order.waits_for { (badge("warm", format_args!("waits for {what}"))) }
    }
}

fn orders(orders: &[OrderStatus], if_empty: &str) -> Markup {
    let row = |it: &OrderStatus| {
        vec![
            time(it.last_event_time),
            link(&it.key),
            trade(it.details.side, &it.details.symbol),
            text(it.filled),
            it.completed.map(text).unwrap_or_default(),
            state(it),
        ]
    };
    let headings = [
        "Last event (UTC)",
        "Order",
        "Trade",
        "#Filled",
        "#Completed",
        "State",
    ];
    html! {
        (table(&headings, orders.iter().map(row), if_empty))
        @if orders.len() >= super::ROWS { (note("There may be more. Search for the one that you want.")) }
    }
}
