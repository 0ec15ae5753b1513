//! The report as CSV: a row for each account.

use std::collections::BTreeSet;

use super::tally::Report;
use crate::desk::figures::rounded;
use crate::output::csv_row;

/// By this an earlier report is told from another file.
pub const CSV_START: &str = "account,orders,quantity_due,";

const COLUMNS: [&str; 14] = [
    "account",
    "orders",
    "quantity_due",
    "quantity_received",
    "quantity_received_of_due",
    "orders_better",
    "orders_worse",
    "mean_basis_points",
    "chance",
    "corrected_chance",
    "flag",
    "instruction_came_late",
    "instruction_changed_late",
    "by_scheme",
];

/// After the fixed columns comes the gain in each currency, as `gain_USD`, or `gain` where none is known.
pub fn csv(report: &Report) -> String {
    let currencies: BTreeSet<_> = report
        .accounts
        .values()
        .flat_map(|it| it.gain.keys())
        .collect();
    let title = |currency: &&String| {
        format!(
            "gain{}{currency}",
            if currency.is_empty() { "" } else { "_" }
        )
    };
    let mut out = String::new();
    let mut row = |cells: Vec<String>| {
        csv_row(
            &mut out,
            &[&cells.iter().map(String::as_str).collect::<Vec<_>>()],
        )
    };
    row(COLUMNS
        .map(String::from)
        .into_iter()
        .chain(currencies.iter().map(title))
        .collect());
    let (knows_due, knows_timing) = (report.orders.knows_due(), report.orders.knows_timing());
    let only_if = |is_known: bool, text: String| if is_known { text } else { String::new() };
    for finding in report.findings() {
        let it = finding.account;
        let mean = it.basis_points.mean();
        let cells: [String; COLUMNS.len()] = [
            finding.name.into(),
            it.orders.to_string(),
            only_if(knows_due, rounded(it.due, 8).to_string()),
            it.received.to_string(),
            only_if(knows_due, it.received_of_due.to_string()),
            it.better.to_string(),
            it.worse.to_string(),
            mean.map(|it| format!("{it:.6}")).unwrap_or_default(),
            only_if(mean.is_some(), format!("{:.3e}", finding.chance)),
            only_if(mean.is_some(), format!("{:.3e}", finding.corrected)),
            finding.flag().unwrap_or_default().into(),
            only_if(knows_timing, it.came_late.to_string()),
            only_if(knows_timing, it.changed_late.to_string()),
            only_if(knows_timing, it.by_scheme.to_string()),
        ];
        let gain = |currency: &&String| {
            it.gain
                .get(*currency)
                .map(|it| rounded(*it, 8).to_string())
                .unwrap_or_default()
        };
        row(cells
            .into_iter()
            .chain(currencies.iter().map(gain))
            .collect());
    }
    out
}
