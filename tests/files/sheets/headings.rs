//! Lines that say something of the rows under them.

use super::*;

#[test]
fn tables_with_one_header_and_two_titles_are_two() {
    let fills = "Trades\nSymbol,Qty,Price\nQ,100,20\n\nPositions\nSymbol,Qty,Price\nQ,500,19\n";
    assert_settled_by(fills, ["--table", "Trades"], "Q 100=2000");
    assert_read(
        fills,
        &["--table", "Trades", "--table", "Positions"],
        "Q 600=11500",
    );
    let log =
        "Done\nOrder,Qty,Price\nA,1,2\n\nOrders that were cancelled\nOrder,Qty,Price\nB,5,2\n";
    assert_settled_by(log, ["--table", "Done"], "A 1=2");
}

#[test]
fn the_pages_of_a_report_are_one_table() {
    for title in ["Executions", "Page 2 of 2"] {
        let fills =
            format!("Executions\nSymbol,Qty,Price\nQ,1,20\n\n{title}\nSymbol,Qty,Price\nQ,2,20\n");
        assert_read(&fills, &[], "Q 3=60");
    }
}

#[test]
fn a_heading_among_the_rows_is_refused_until_it_is_called_a_remark() {
    for heading in ["Sells", "\nFills for symbol R", "2026-03-11"] {
        let fills = format!("Symbol,Qty,Price\nQ,1,20\n{heading}\nQ,2,20\n");
        assert_settled_by(
            &fills,
            ["--where", &format!("Symbol!={}", heading.trim())],
            "Q 3=60",
        );
    }
    assert_read(
        "Order,Qty,Price\nA,1,20\n\nChecked by the desk\nA,2,20\n",
        &[],
        "A 3=60",
    );
}

#[test]
fn rows_with_no_figures_do_not_take_the_fills_after_them_away() {
    let fills = "Symbol,Side,Qty,Price\nQ,Buy,1,20\n\nR,Dividend,-,-\nS,Dividend,-,-\nQ,Buy,2,20\n";
    assert_read(fills, &[], "Q-buy 3=60");
}

#[test]
fn a_footer_may_have_a_title() {
    assert_read(
        "Date,Symbol,Qty,Price\n2026-03-10,Q,1,20\n\nDisclaimer\nThis is no statement\n",
        &[],
        "Q 1=20",
    );
}
