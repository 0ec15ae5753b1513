//! The lists: orders that a search finds, the orders of one account, and dead letters.

use maud::{Markup, html};

use super::view::{Page, Question, ROWS, View};
use crate::desk::error::Result;
use crate::desk::figures::{age, count, grouped};
use crate::desk::html::{badge, facts, money, number, table, text, time, warning};
use crate::desk::index::{Filter, Letter, Letters, OrderRow, Search, Stream};
use crate::model::{OrderKey, OrderState, Price};
use crate::output::visible;
use crate::schema::pb;

pub fn orders(view: &View) -> Result<Page> {
    let found = match view.question.filter() {
        Ok(filter) => {
            let search = Search::new(view.db, &filter.simplified(view.db)?)?;
            let rows = search.newest(view.db, view.skipped(search.total), ROWS)?;
            html! { section {
                @if search.total > ROWS { p.note { (count(search.total, "order")) ", the last opened first" } }
                (order_table(view, &rows, view.none(Stream::State, "No order matches.")))
                (view.pager(search.total, "/orders.csv"))
            } }
        }
        Err(fault) => warning(&fault),
    };
    let body = html! { h1 { "Orders" } (search_form(view.question, "/orders")) (found) };
    Ok(Page::new("Orders", &Stream::ALL, body))
}

pub fn account(view: &View) -> Result<Page> {
    let name = &view.question.account;
    let filter = match view.question.filter() {
        Ok(filter) if !name.is_empty() => filter.simplified(view.db)?,
        _ => return orders(view),
    };
    let search = Search::new(view.db, &filter)?;
    let unfinished = Filter {
        states: OrderState::UNFINISHED.into(),
        ..filter.clone()
    };
    let unfinished = filter
        .states
        .is_empty()
        .then(|| Search::new(view.db, &unfinished))
        .transpose()?;
    let to_unfinished = view
        .question
        .with(|it| it.state = "unfinished".into())
        .address("/account");
    let row = |order: &OrderRow| {
        let standing = order.standing(view.db, view.rules)?.unwrap_or_default();
        let share = share_of(&standing, name).cloned().unwrap_or_default();
        Ok(vec![
            order_link(&order.key, Some(order.id)),
            trade(order),
            state(order),
            number(&share.quantity),
            number(&share.average_price),
            number(
                gap(&share, &standing)
                    .map(|it| it.to_string())
                    .unwrap_or_default(),
            ),
            html! { (money(&share.net_money)) @if !share.net_money.is_empty() { " " (text(&standing.currency)) } },
        ])
    };
    let orders = search.newest(view.db, view.skipped(search.total), ROWS)?;
    let rows = orders.iter().map(row).collect::<Result<Vec<_>>>()?;
    let headings = [
        "Order",
        "Trade",
        "State",
        "#Its quantity",
        "#Its average",
        "#Less the block’s",
        "#Net money",
    ];
    let body = html! {
        h1 { "Account " (text(name)) }
        @if search.total > 0 { (facts([
            ("Orders that name it".into(), text(grouped(search.total))),
            ("Unfinished".into(), html! { @if let Some(it) = unfinished { a href=(to_unfinished) { (grouped(it.total)) } } }),
        ])) }
        (search_form(view.question, "/account"))
        section {
            (table(&headings, rows, view.none(Stream::State, "No such order names this account.")))
            (view.pager(search.total, "/account.csv"))
        }
    };
    Ok(Page::new(format!("Account {name}"), &Stream::ALL, body))
}

pub fn dead_letters(view: &View) -> Result<Page> {
    let total = Letters::All.count(view.db)?;
    let letters = Letters::All.list(view.db, i64::MAX, view.skipped(total), ROWS)?;
    let body = html! {
        h1 { "Dead letters" }
        section {
            (letter_table(&letters, view.none(Stream::DeadLetters, "No record has been refused.")))
            (view.pager(total, "/dead-letters.csv"))
        }
    };
    Ok(Page::new("Dead letters", &[Stream::DeadLetters], body))
}

fn search_form(question: &Question, path: &str) -> Markup {
    let states = ["unfinished"]
        .into_iter()
        .chain(OrderState::ALL.map(OrderState::name));
    html! { section { form action=(path) {
        label { "Id or alias" input name="search" value=(visible(&question.search)); }
        label { "Account" input name="account" value=(visible(&question.account)); }
        label { "Symbol" input name="symbol" value=(visible(&question.symbol)); }
        label { "Trade date" input name="date" type="date" value=(visible(&question.date)); }
        label { "State" select name="state" {
            option value="" { "any" }
            @for name in states { option selected[question.state == name] { (name) } }
        } }
        button { "Find" }
    } } }
}

pub fn order_table(view: &View, orders: &[OrderRow], if_empty: &str) -> Markup {
    let row = |it: &OrderRow| {
        vec![
            order_link(&it.key, Some(it.id)),
            trade(it),
            number(&it.filled),
            number(it.average_price.as_deref().unwrap_or_default()),
            state(it),
            html! { span title={ (time(it.since)) " UTC" } { (age(view.now - it.since)) } },
            wait(it),
        ]
    };
    let headings = [
        "Order",
        "Trade",
        "#Filled",
        "#Average",
        "State",
        "#For",
        "~Waits for",
    ];
    table(&headings, orders.iter().map(row), if_empty)
}

pub fn letter_table(letters: &[Letter], if_empty: &str) -> Markup {
    let row = |it: &Letter| {
        vec![
            html! { (time(it.time)) br; small { (text(&it.origin)) } },
            html! { @if let Some(key) = &it.order { (order_link(key, None)) } },
            html! {
                (badge(if it.is_returned { "plain" } else { "bad" }, &it.reason))
                @if it.is_returned { " " (badge("plain", "redriven")) }
            },
            html! { (text(&it.detail)) @if is_legible(&it.excerpt) { br; small { (text(&it.excerpt)) } } },
        ]
    };
    table(
        &["Time (UTC)", "Order", "Reason", "~Detail"],
        letters.iter().map(row),
        if_empty,
    )
}

/// JSON and FIX are, and protobuf is not.
fn is_legible(record: &str) -> bool {
    !record.contains(|it: char| it.is_control() && !"\x01\t\r\n".contains(it))
}

pub fn order_link(key: &OrderKey, row: Option<i64>) -> Markup {
    let question = Question::of_order(key).with(|it| it.row.extend(row.map(|it| it.to_string())));
    html! {
        a href=(question.address("/order")) { (text(&key.order_id)) }
        " " small { (key.trade_date_text()) " " (text(&key.source)) }
    }
}

pub fn account_link(name: &str) -> Markup {
    let question = Question::default().with(|it| it.account = name.into());
    html! { a href=(question.address("/account")) { (text(name)) } }
}

pub fn trade(order: &OrderRow) -> Markup {
    html! { (order.side) " " (text(&order.symbol)) }
}

pub fn tone(state: OrderState) -> &'static str {
    match state {
        OrderState::Allocated => "good",
        OrderState::Open | OrderState::Waiting => "warm",
        OrderState::Exception | OrderState::Expired => "bad",
        OrderState::Cancelled | OrderState::InBlock | OrderState::Empty => "plain",
    }
}

pub fn state(order: &OrderRow) -> Markup {
    let reason = order
        .reason
        .as_deref()
        .filter(|_| order.state == OrderState::Exception);
    // An order with a refused correction is allocated, but perhaps not as it traded.
    let is_doubtful = order.dead_letters > 0 && order.state == OrderState::Allocated;
    html! {
        (badge(if is_doubtful { "plain" } else { tone(order.state) }, reason.unwrap_or(order.state.name())))
        @if order.revision > u32::from(!order.state.is_unfinished()) { " " (badge("plain", format_args!("revision {}", order.revision))) }
        @if order.dead_letters > 0 { " " (badge("bad", count(order.dead_letters.into(), "refused record"))) }
    }
}

fn wait(order: &OrderRow) -> Markup {
    html! {
        @if let Some(what) = &order.waits_for { (text(what)) }
        @if let Some(event) = &order.mended_by { br; small { "Send: " (text(event)) } }
    }
}

pub fn share_of<'a>(
    allocation: &'a pb::Allocation,
    account: &str,
) -> Option<&'a pb::AccountAllocation> {
    allocation.accounts.iter().find(|it| it.account == account)
}

/// An account's average price less the block's.
pub fn gap(share: &pb::AccountAllocation, block: &pb::Allocation) -> Option<Price> {
    Some(share.average_price.parse::<Price>().ok()? - block.average_price.parse().ok()?)
}
