//! Messages as rows of one sheet, in which a user's text cannot become a formula.

use super::Origin;
use super::messages::name;
use super::visible::visible;
use crate::model::Rejection;
use crate::schema::pb;

const COLUMNS: [&str; 19] = [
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

pub fn allocation(out: &mut String, it: &pb::Allocation) {
    let block: [&str; 10] = [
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
    ];
    if it.accounts.is_empty() {
        row(out, &[&block, &[""; 9]]);
    }
    for account in &it.accounts {
        let (quantity, average) = (&account.quantity, &account.average_price);
        let totals: [&str; 5] = [quantity, average, &account.residual_cash, "", ""];
        let mut leg = |leg: [&str; 3]| row(out, &[&block, &[&account.account], &leg, &totals]);
        if account.legs.is_empty() {
            leg(["", average, quantity]);
        }
        for it in &account.legs {
            leg([&it.exec_id, &it.price, &it.quantity]);
        }
    }
}

pub fn exception(out: &mut String, it: &pb::OrderException) {
    let order: [&str; 4] = [&it.exception_id, &it.order_id, &it.trade_date, &it.source];
    let reason = name(it.reason, pb::Reason::as_str_name);
    row(
        out,
        &[&["exception"], &order, &[""; 12], &[&reason, &it.detail]],
    );
}

pub fn dead_letter(out: &mut String, rejection: &Rejection, origin: Origin) {
    let start: [&str; 2] = ["dead_letter", &origin.to_string()];
    row(
        out,
        &[&start, &[""; 15], &[rejection.reason(), &rejection.detail]],
    );
}

fn row(out: &mut String, runs: &[&[&str]]) {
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
