//! Messages as rows of one sheet, in which a user's text cannot become a formula.

use super::Origin;
use super::messages::{charge_title, name};
use super::visible::visible;
use crate::model::Rejection;
use crate::schema::pb;

pub const COLUMNS: [&str; 19] = [
    "kind",
    "id",
    "order_id",
    "trade_date",
    "source",
    "revision",
    "action",
    "symbol",
    "side",
    "currency",
    "account",
    "exec_id",
    "price",
    "quantity",
    "account_quantity",
    "account_average_price",
    "residual_cash",
    "reason",
    "detail",
];

pub fn header(out: &mut String) {
    row(out, &[&COLUMNS]);
}

/// The cells that both sheets begin an allocation's rows with.
pub fn with_block(it: &pb::Allocation, write: impl FnOnce(&[&str])) {
    write(&[
        "allocation",
        &it.allocation_id,
        &it.order_id,
        &it.trade_date,
        &it.source,
        &it.revision.to_string(),
        &name(it.action, pb::Action::as_str_name),
        &it.symbol,
        &name(it.side, pb::Side::as_str_name),
        &it.currency,
    ]);
}

pub fn allocation(out: &mut String, it: &pb::Allocation) {
    with_block(it, |block| {
        if it.action() == pb::Action::Cancel {
            row(out, &[block, &[""; 9]]);
        }
        for account in &it.accounts {
            let (quantity, average) = (&account.quantity, &account.average_price);
            let detail = money(account, &it.currency);
            let totals: [&str; 5] = [quantity, average, &account.residual_cash, "", &detail];
            let mut leg = |leg: [&str; 3]| row(out, &[block, &[&account.account], &leg, &totals]);
            if account.legs.is_empty() {
                leg(["", average, quantity]);
            }
            for it in &account.legs {
                leg([&it.exec_id, &it.price, &it.quantity]);
            }
        }
    });
}

/// Programs count on this sheet's columns, so an account's money goes into `detail`.
fn money(account: &pb::AccountAllocation, currency: &str) -> String {
    let charges = account
        .charges
        .iter()
        .map(|it| (charge_title(it, currency), &it.amount));
    let figures = [("principal".into(), &account.principal)]
        .into_iter()
        .chain(charges)
        .chain([
            ("net_money".into(), &account.net_money),
            ("residual_money".into(), &account.residual_money),
        ]);
    pairs(figures)
}

/// `a=1, b=2`, without those that have no value.
pub fn pairs<'a>(figures: impl Iterator<Item = (String, &'a String)>) -> String {
    let known = figures.filter(|(_, value)| !value.is_empty());
    known
        .map(|(name, value)| format!("{name}={value}"))
        .collect::<Vec<_>>()
        .join(", ")
}

/// `width` is the sheet's count of columns, of which the last two are the reason and the detail.
pub fn exception(out: &mut String, width: usize, it: &pb::OrderException) {
    let start: [&str; 5] = [
        "exception",
        &it.exception_id,
        &it.order_id,
        &it.trade_date,
        &it.source,
    ];
    let reason = name(it.reason, pb::Reason::as_str_name);
    row(out, &[&start, &vec![""; width - 7], &[&reason, &it.detail]]);
}

pub fn dead_letter(out: &mut String, width: usize, rejection: &Rejection, origin: Origin) {
    let start: [&str; 2] = ["dead_letter", &origin.to_string()];
    row(
        out,
        &[
            &start,
            &vec![""; width - 4],
            &[rejection.reason(), &rejection.detail],
        ],
    );
}

pub fn row(out: &mut String, runs: &[&[&str]]) {
    for (at, text) in runs.iter().copied().flatten().enumerate() {
        if at > 0 {
            out.push(',');
        }
        cell(out, &visible(text));
    }
    out.push('\n');
}

fn cell(out: &mut String, text: &str) {
    let quote = if text.contains([',', '"', ';']) {
        "\""
    } else {
        ""
    };
    out.push_str(quote);
    // Where the list separator is a semicolon, a spreadsheet starts a new cell after each.
    for piece in text.split_inclusive(';') {
        if is_formula(piece) {
            out.push('\'');
        }
        out.push_str(&piece.replace('"', "\"\""));
    }
    out.push_str(quote);
}

fn is_formula(text: &str) -> bool {
    let is_digits = |text: &str| text.bytes().all(|it| it.is_ascii_digit() || it == b'.');
    let start = text.trim_start_matches(|it: char| it.is_whitespace() || it == '"');
    start.starts_with(['=', '+', '-', '@', '＝', '＋', '－', '＠'])
        && !text.strip_prefix('-').is_some_and(is_digits)
}
