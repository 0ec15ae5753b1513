//! An allocation's money, for a person at a terminal.

use super::messages::charge_title;
use super::typeset::{figures, names, paragraph};
use super::visible::visible;
use crate::schema::pb;

/// A row for each account and one for the block. Nothing, for an allocation without money.
pub fn section(out: &mut String, it: &pb::Allocation) {
    if it.principal.is_empty() {
        return;
    }
    let column = |title: &str, of_block: &str, of: &dyn Fn(&pb::AccountAllocation) -> &str| {
        let cells = it.accounts.iter().map(of).chain([of_block]);
        figures(
            &visible(title),
            with_equal_decimals(cells.map(|it| visible(it).into()).collect()),
        )
    };
    let accounts = it.accounts.iter().map(|it| visible(&it.account).into());
    let mut columns = vec![
        names("Account", accounts.chain(["Block".into()]).collect()),
        column("Principal", &it.principal, &|it| &it.principal),
    ];
    for (at, charge) in it.charges.iter().enumerate() {
        let mut title = charge_title(charge, &it.currency);
        if let Some(initial) = title.get_mut(..1) {
            initial.make_ascii_uppercase();
        }
        columns.push(column(&title, &charge.amount, &|it| {
            it.charges.get(at).map_or("", |it| &it.amount)
        }));
    }
    columns.push(column("Net money", &it.net_money, &|it| &it.net_money));
    if it
        .accounts
        .iter()
        .any(|it| !matches!(&*it.residual_money, "" | "0"))
    {
        columns.push(column("Residual", "", &|it| &it.residual_money));
    }
    out.push('\n');
    for at in 0..columns[0].len() {
        let line: String = columns.iter().flat_map(|it| ["  ", &it[at]]).collect();
        out.extend([line.trim_end(), "\n"]);
    }
    if it.net_money.is_empty() {
        paragraph(
            out,
            "no net money: the order's side or currency is not known",
        );
    }
    if let Some(details) = it
        .details
        .as_ref()
        .filter(|it| !it.settlement_date.is_empty())
    {
        paragraph(out, &format!("settles on {}", details.settlement_date));
    }
}

/// Writes 2006.7 as 2006.70, and as 2006.700 beside 1003.351.
fn with_equal_decimals(mut cells: Vec<String>) -> Vec<String> {
    let decimals = |cell: &str| {
        cell.split_once('.')
            .map_or(0, |(_, fraction)| fraction.len())
    };
    let wanted = match cells.iter().map(|cell| decimals(cell)).max() {
        None | Some(0) => return cells,
        Some(most) => most.max(2),
    };
    for cell in cells.iter_mut().filter(|cell| !cell.is_empty()) {
        let zeros = "0".repeat(wanted - decimals(cell));
        cell.extend([if cell.contains('.') { "" } else { "." }, &zeros]);
    }
    cells
}
