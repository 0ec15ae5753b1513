//! Messages for a person at a terminal.

use std::collections::BTreeMap;

use unicode_width::UnicodeWidthStr;

use super::Origin;
use super::messages::name;
use super::visible::visible;
use crate::model::{Price, Quantity, Rejection};
use crate::schema::pb;

/// Lines are broken to fit this many columns, where they can be.
const WIDTH: usize = 100;

/// The least room that a wrapped column gets, however much the others take.
const NARROWEST: usize = 30;

pub fn allocation(out: &mut String, it: &pb::Allocation) {
    let mut title = order(&it.order_id, &it.trade_date, &it.source);
    if !it.accounts.is_empty() {
        let side = word(&name(it.side, pb::Side::as_str_name));
        let words: [&str; 6] = [
            &side,
            &it.quantity,
            &it.symbol,
            "at",
            &it.average_price,
            &it.currency,
        ];
        title.push(join(&words, " "));
    }
    let action = word(&name(it.action, pb::Action::as_str_name));
    title.push(format!("revision {} ({action})", it.revision));
    heading(out, title, it.part, it.parts);
    if !it.accounts.is_empty() {
        accounts(out, it);
    }
    if let Some(fairness) = &it.fairness {
        let method = word(&name(it.method, pb::Method::as_str_name));
        let spread = format!("averages within {}", visible(&fairness.price_spread));
        let proof = if fairness.proven_optimal {
            "proven optimal"
        } else {
            ""
        };
        out.extend(["  ", &join(&[&method, &spread, proof], ", "), "\n"]);
    }
    out.push('\n');
}

pub fn exception(out: &mut String, it: &pb::OrderException) {
    let mut title = order(&it.order_id, &it.trade_date, &it.source);
    let reason = name(it.reason, pb::Reason::as_str_name);
    title.push(format!("exception {reason}"));
    heading(out, title, it.part, it.parts);
    paragraph(out, &it.detail);
}

pub fn dead_letter(out: &mut String, rejection: &Rejection, origin: Origin) {
    let reason = format!("dead letter {}", rejection.reason());
    heading(out, vec![origin.to_string(), reason], 1, 1);
    paragraph(out, &rejection.detail);
}

fn order(order_id: &str, trade_date: &str, source: &str) -> Vec<String> {
    vec![
        format!("Order {order_id}"),
        trade_date.into(),
        source.into(),
    ]
}

fn heading(out: &mut String, mut phrases: Vec<String>, part: u32, parts: u32) {
    if parts > 1 {
        phrases.push(format!("part {part} of {parts}"));
    }
    out.extend([&visible(&join(&phrases, "  ")), "\n"]);
}

fn paragraph(out: &mut String, text: &str) {
    out.push_str("  ");
    wrap(out, 2, visible(text).split(' '), " ");
    out.push('\n');
}

fn accounts(out: &mut String, it: &pb::Allocation) {
    let cells = |of: &dyn Fn(&pb::AccountAllocation) -> &str| -> Vec<String> {
        (it.accounts
            .iter()
            .map(|account| visible(of(account)).into()))
        .collect()
    };
    let gaps = (it.accounts.iter()).map(|account| gap(&account.average_price, &it.average_price));
    let mut columns = vec![
        names("Account", cells(&|account| &account.account)),
        figures("Quantity", cells(&|account| &account.quantity)),
        figures("Average", cells(&|account| &account.average_price)),
        figures("Gap", gaps.collect()),
    ];
    if it.accounts.iter().any(|it| !it.residual_cash.is_empty()) {
        columns.push(figures("Residual cash", cells(&|it| &it.residual_cash)));
    }
    let has_legs = it.accounts.iter().any(|account| !account.legs.is_empty());
    let title = has_legs.then(|| "Prices".to_owned()).into_iter().collect();
    let last_cells = std::iter::once(title).chain(it.accounts.iter().map(prices));
    for (at, last_cell) in last_cells.enumerate() {
        let start: String = columns.iter().flat_map(|it| ["  ", &it[at]]).collect();
        if last_cell.is_empty() {
            out.extend([start.trim_end(), "\n"]);
        } else {
            out.extend([&start, "  "]);
            wrap(
                out,
                start.width() + 2,
                last_cell.iter().map(String::as_str),
                ", ",
            );
        }
    }
}

/// What an account has at each price.
fn prices(account: &pb::AccountAllocation) -> Vec<String> {
    let mut pooled = BTreeMap::<Price, Quantity>::new();
    let all_read = account.legs.iter().try_for_each(|leg| {
        let held = pooled.entry(leg.price.parse().ok()?).or_default();
        *held = Quantity::total([*held, leg.quantity.parse().ok()?])?;
        Some(())
    });
    match all_read {
        Some(()) => (pooled
            .iter()
            .map(|(price, size)| format!("{size} @ {price}")))
        .collect(),
        None => vec!["unreadable".into()],
    }
}

fn gap(average: &str, block_average: &str) -> String {
    let (Ok(own), Ok(block)) = (average.parse::<Price>(), block_average.parse::<Price>()) else {
        return String::new();
    };
    let sign = if own > block { "+" } else { "" };
    format!("{sign}{}", own - block)
}

/// A column with its title on top, flush left.
fn names(title: &str, mut cells: Vec<String>) -> Vec<String> {
    cells.insert(0, title.into());
    let width = cells.iter().map(|cell| cell.width()).max().unwrap_or(0);
    for cell in &mut cells {
        *cell += &" ".repeat(width - cell.width());
    }
    cells
}

/// A column with its title on top, flush right, with the decimal points in line.
fn figures(title: &str, mut cells: Vec<String>) -> Vec<String> {
    let tail = |cell: &str| cell.find('.').map_or(0, |point| cell.len() - point);
    let longest_tail = cells.iter().map(|cell| tail(cell)).max().unwrap_or(0);
    for cell in &mut cells {
        *cell += &" ".repeat(longest_tail - tail(cell));
    }
    cells.insert(0, title.into());
    let width = cells.iter().map(|cell| cell.width()).max().unwrap_or(0);
    let flush_right = |cell: &String| " ".repeat(width - cell.width()) + cell;
    cells.iter().map(flush_right).collect()
}

/// Ends a line that has reached column `indent`, going on at that column where `items` need more.
fn wrap<'a>(out: &mut String, indent: usize, items: impl Iterator<Item = &'a str>, between: &str) {
    let room = WIDTH.saturating_sub(indent + 1).max(NARROWEST);
    let mut used = 0;
    for item in items {
        if used > 0 && used + between.len() + item.width() > room {
            out.extend([between.trim_end(), "\n", &" ".repeat(indent)]);
            used = 0;
        } else if used > 0 {
            out.push_str(between);
            used += between.len();
        }
        out.push_str(item);
        used += item.width();
    }
    out.push('\n');
}

/// `SIDE_SELL_SHORT` as `sell-short`.
fn word(name: &str) -> String {
    let (_prefix, value) = name.split_once('_').unwrap_or(("", name));
    value.to_lowercase().replace('_', "-")
}

fn join(phrases: &[impl AsRef<str>], between: &str) -> String {
    let phrases = phrases.iter().map(AsRef::as_ref);
    (phrases.filter(|it| !it.is_empty()).collect::<Vec<_>>()).join(between)
}
