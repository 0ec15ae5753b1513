//! One revision of an order: its money, what it changed, and each account against the block.

use std::collections::{BTreeMap, BTreeSet};

use maud::{Markup, html};

use super::lists::{account_link, gap};
use crate::desk::figures::{brief, count};
use crate::desk::html::{
    Bar, badge, bars, cut, facts, money, note, number, section, table, text, warning,
};
use crate::model::Price;
use crate::output::reading::held_by_price;
use crate::schema::pb;

/// The most accounts in a table and in the plot, and the most prices across the problem table.
const ROWS: usize = 200;
const PLOTTED: usize = 40;
const COLUMNS: usize = 60;

type Share = pb::AccountAllocation;

pub fn sections(
    it: &pb::Allocation,
    before: Option<&pb::Allocation>,
    last: u32,
    csv: &str,
) -> Markup {
    html! {
        @if it.revision < last { (warning(&format!("This is revision {}, which revision {last} has replaced.", it.revision))) }
        @if !it.accounts.is_empty() { (summary(it)) }
        @if it.revision > 1 {
            (section(&format!("What revision {} changed", it.revision), &match before {
                Some(before) => changes(before, it),
                None => note("The revision before it is not in the index."),
            }))
        }
        @if !it.accounts.is_empty() {
            (section("Accounts", &html! { (accounts(it)) p.note { a href=(csv) { "All legs as CSV" } } }))
            (section("Each account’s average against the block’s", &averages(it)))
        }
        @if it.accounts.iter().any(|share| !share.legs.is_empty()) { (section("Problem table", &problem_table(it))) }
    }
}

fn summary(it: &pb::Allocation) -> Markup {
    let fairness = it.fairness.clone().unwrap_or_default();
    let in_currency = |amount: &str, currency: &str| html! { @if !amount.is_empty() { (money(amount)) " " (text(currency)) } };
    let method = it
        .method()
        .as_str_name()
        .trim_start_matches("METHOD_")
        .to_lowercase()
        .replace('_', "-");
    let charges = it.charges.iter().map(|charge| {
        (
            charge.kind.clone(),
            in_currency(&charge.amount, &charge.currency),
        )
    });
    let value = match &*it.principal {
        "" => ("Notional".into(), in_currency(&it.notional, &it.currency)),
        principal => ("Principal".into(), in_currency(principal, &it.currency)),
    };
    let first = [
        ("Revision".into(), text(it.revision)),
        ("Quantity".into(), number(&it.quantity)),
        ("Average price".into(), number(&it.average_price)),
        value,
    ];
    let last = [
        ("Net money".into(), in_currency(&it.net_money, &it.currency)),
        (
            "Settles".into(),
            text(it.details.as_ref().map_or("", |it| &it.settlement_date)),
        ),
        ("Spread of averages".into(), number(&fairness.price_spread)),
        (
            "Method".into(),
            html! { (method) " " @if fairness.proven_optimal { (badge("good", "proven optimal")) } },
        ),
        ("Scheme".into(), text(&it.scheme)),
    ];
    facts(first.into_iter().chain(charges).chain(last))
}

fn accounts(it: &pb::Allocation) -> Markup {
    let has_money = !it.principal.is_empty();
    let has_residual = it
        .accounts
        .iter()
        .any(|share| !share.residual_cash.is_empty());
    let mut headings = vec!["Account".to_owned(), "#Quantity".into(), "#Average".into()];
    headings.push(if has_money { "#Principal" } else { "#Notional" }.into());
    headings.extend(
        it.charges
            .iter()
            .map(|charge| format!("#{} {}", charge.kind, charge.currency)),
    );
    headings.extend(has_money.then(|| "#Net money".into()));
    headings.extend(has_residual.then(|| "#Residual".into()));
    let row = |share: &Share| {
        let mut row = vec![
            account_link(&share.account),
            number(&share.quantity),
            number(&share.average_price),
        ];
        row.push(money(if has_money {
            &share.principal
        } else {
            &share.notional
        }));
        row.extend(share.charges.iter().map(|charge| money(&charge.amount)));
        row.extend(has_money.then(|| money(&share.net_money)));
        row.extend(has_residual.then(|| {
            money(if has_money {
                &share.residual_money
            } else {
                &share.residual_cash
            })
        }));
        row
    };
    html! {
        (table(&headings, it.accounts.iter().take(ROWS).map(row), ""))
        (cut(ROWS, it.accounts.len(), "accounts"))
    }
}

fn changes(before: &pb::Allocation, after: &pb::Allocation) -> Markup {
    let mut accounts = BTreeMap::<&str, [Option<&Share>; 2]>::new();
    for (side, allocation) in [before, after].into_iter().enumerate() {
        for share in &allocation.accounts {
            accounts.entry(&share.account).or_default()[side] = Some(share);
        }
    }
    let all = accounts.len();
    let unmarked = |share: Option<&Share>| {
        share.map(|it| Share {
            change: 0,
            ..it.clone()
        })
    };
    accounts.retain(|_, [old, new]| unmarked(*old) != unmarked(*new));
    let row = |(name, sides): (&&str, &[Option<&Share>; 2])| {
        let change = |field: fn(&Share) -> &str, show: fn(&str) -> Markup| {
            let [old, new] = sides.map(|share| share.map_or("", field));
            from_to(old, new, show)
        };
        let kind = match sides {
            [None, _] => "added",
            [_, None] => "removed",
            _ => "changed",
        };
        vec![
            account_link(name),
            badge("warm", kind),
            change(|it| &it.quantity, |it| number(it)),
            change(|it| &it.average_price, |it| number(it)),
            change(value, |it| money(it)),
        ]
    };
    let block = [
        ("quantity", &before.quantity, &after.quantity),
        ("average price", &before.average_price, &after.average_price),
        ("symbol", &before.symbol, &after.symbol),
        ("currency", &before.currency, &after.currency),
    ];
    let value_title = if after.net_money.is_empty() && before.net_money.is_empty() {
        "#Notional"
    } else {
        "#Net money"
    };
    html! {
        p {
            @for (name, old, new) in block.into_iter().filter(|(_, old, new)| old != new) {
                "The block’s " (name) ": " (from_to(old, new, |it| number(it))) ". "
            }
            @if (before.side, &before.details) != (after.side, &after.details) { "The order’s details have changed. " }
            (accounts.len()) " of " (count(all as i64, "account")) " changed."
        }
        (table(&["Account", "Change", "#Quantity", "#Average", value_title], accounts.iter().take(ROWS).map(row), ""))
        (cut(ROWS, accounts.len(), "changed accounts"))
    }
}

fn value(share: &Share) -> &str {
    if share.net_money.is_empty() {
        &share.notional
    } else {
        &share.net_money
    }
}

fn from_to(old: &str, new: &str, show: fn(&str) -> Markup) -> Markup {
    let or_dash = |value: &str| {
        if value.is_empty() {
            text("–")
        } else {
            show(value)
        }
    };
    html! { @if old != new { (or_dash(old)) " → " } (or_dash(new)) }
}

fn averages(it: &pb::Allocation) -> Markup {
    let mut gaps: Vec<_> = (it.accounts.iter())
        .filter_map(|share| Some((gap(share, it)?, &share.account)))
        .collect();
    gaps.sort_by_key(|(gap, _)| -gap.atoms().abs());
    gaps.truncate(PLOTTED);
    gaps.sort();
    let rows = gaps.iter().map(|(gap, account)| Bar {
        name: account,
        value: gap.atoms() as f64,
        label: format!(
            "{}{}",
            if gap.atoms() > 0 { "+" } else { "" },
            brief(&gap.to_string())
        ),
        tone: if gap.atoms() > 0 { "warm" } else { "calm" },
        band: 0.0,
    });
    html! {
        (bars(&format!("block {}", brief(&it.average_price)), &rows.collect::<Vec<_>>()))
        (cut(PLOTTED, it.accounts.len(), "accounts, by distance from the block"))
    }
}

fn problem_table(it: &pb::Allocation) -> Markup {
    let legs = it.accounts.iter().flat_map(|share| &share.legs);
    let prices: BTreeSet<Price> = legs.filter_map(|leg| leg.price.parse().ok()).collect();
    let shown = || prices.iter().take(COLUMNS);
    let mut headings = vec!["Account".to_owned()];
    headings.extend(shown().map(|price| format!("#{price}")));
    let row = |share: &Share| {
        let cells = held_by_price(share).unwrap_or_default();
        let cells = shown().map(|price| cells.get(price).map_or(text("·"), number));
        [text(&share.account)].into_iter().chain(cells).collect()
    };
    html! {
        (table(&headings, it.accounts.iter().take(ROWS).map(row), ""))
        (cut(ROWS, it.accounts.len(), "accounts"))
        (cut(COLUMNS, prices.len(), "prices"))
    }
}
