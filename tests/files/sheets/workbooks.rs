//! `.xlsx` reads as CSV does.

use super::*;

fn workbook(worksheets: &[(&str, &str)]) -> Vec<u8> {
    xlsx::pack(&xlsx::parts(worksheets))
}

#[test]
fn one_workbook_can_hold_the_fills_and_the_accounts() {
    let book = workbook(&[
        (
            "Trades",
            "Blotter\n\nOrder,Account,Date,Qty,Price\nA-1,BLOCK,46373d,1500,101.25\nA-1,BLOCK,46373.5d,1500,101.75",
        ),
        (
            "Funds",
            "Account,,Qty\nGrowth,,1000\nPension,,2000\nTotal,,3000",
        ),
    ]);
    assert_eq!(of_sheets(&book, &book, &[]), SAMPLE);
    assert_eq!(
        Run::of(&book, &[]).allocations[0]["trade_date"],
        "2026-12-17"
    );
}

#[test]
fn numbers_are_those_that_the_spreadsheet_shows_in_full() {
    let fills = workbook(&[(
        "Fills",
        "Order,Qty,Price\nA,1000,236.61000000000001\nB,100,1.125",
    )]);
    assert_eq!(Run::of(&fills, &[]).blocks(), "A 1000=236610; B 100=112.5");
    let accounts = workbook(&[("Funds", "Account,Allocation\n7z,0.07%\nF2,0.93%")]);
    assert_says(
        &of_sheets(&fills, accounts, &[]),
        &["A NEW 0007:70=16562.7 F2:930="],
    );
    let long_id = workbook(&[("Fills", "Order,Qty,Price\n12345678901234567,1,2")]);
    assert_says(&Run::of(long_id, &[]).refusals, &["rounded"]);
}

#[test]
fn two_worksheets_of_fills_need_one_named() {
    let book = workbook(&[
        ("Monday", "Order,Qty,Price\nA,1,2"),
        ("Tuesday", "Order,Qty,Price\nB,3,4"),
    ]);
    assert_says(
        &Run::of(&book, &[]).refusals,
        &["--table \"Monday\" or --table \"Tuesday\""],
    );
    assert_eq!(Run::of(&book, &["--table", "tuesday"]).blocks(), "B 3=12");
}

#[test]
fn a_damaged_workbook_or_another_archive_is_refused() {
    let book = workbook(&[("Fills", "Order,Qty,Price\nA,1,2")]);
    for bytes in [
        &book[..book.len() - 30],
        &xlsx::pack(&[("fills.csv".into(), b"a,b".into())]),
    ] {
        assert_says(&Run::of(bytes, &[]).refusals, &["no sound .xlsx workbook"]);
    }
}
