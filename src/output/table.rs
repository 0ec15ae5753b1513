//! Messages for a person at a terminal.

use unicode_width::UnicodeWidthStr;

use super::messages::{change_word, name, word};
use super::typeset::{figures, names, paragraph, wrap};
use super::visible::visible;
use super::{Origin, reading, table_money};
use crate::model::{Price, Rejection};
use crate::schema::pb;

pub fn allocation(out: &mut String, it: &pb::Allocation) {
    let mut title = order(&it.order_id, &it.trade_date, &it.source);
    if it.action() != pb::Action::Cancel {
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
    if !it.removed_accounts.is_empty() {
        paragraph(out, &format!("removed: {}", it.removed_accounts.join(", ")));
    }
    table_money::section(out, it);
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
    if it.accounts.iter().any(|it| it.change != 0) {
        columns.insert(
            1,
            names("Change", it.accounts.iter().map(change_word).collect()),
        );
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

fn prices(account: &pb::AccountAllocation) -> Vec<String> {
    match reading::held_by_price(account) {
        Some(held) => held
            .iter()
            .map(|(price, size)| format!("{size} @ {price}"))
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

fn join(phrases: &[impl AsRef<str>], between: &str) -> String {
    let phrases = phrases.iter().map(AsRef::as_ref);
    (phrases.filter(|it| !it.is_empty()).collect::<Vec<_>>()).join(between)
}
