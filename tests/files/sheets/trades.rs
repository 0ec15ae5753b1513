//! Only trades are fills.

use super::*;

#[test]
fn dividends_and_cash_are_left_out_and_counted() {
    for (fills, said) in [
        (
            "Transaction,Symbol,Quantity,Price\nBuy,Q,10,20\nDividend,Q,10,0.35\nDividend,Q,10,0.35\n",
            r#"2 rows with "Dividend" under "Transaction" (from line 3)"#,
        ),
        (
            "Side,Symbol,Quantity,Price,Amount\nBuy,Q,10,20,-200\n,,,,4.12\n,USD,,,1\n",
            "left out",
        ),
        (
            "Col1,Side,Symbol,Quantity,Price\nTrade,Buy,Q,10,20\nStock Split,Buy,Q,10,20\n",
            r#"1 row with "Stock Split""#,
        ),
        (
            "Date,Symbol,Quantity,Price,Amount\n2026-03-10,Q,10,20,200\n2026-03-11,,,,4.12\n",
            "no price or quantity",
        ),
    ] {
        let run = Run::of(fills, &[]);
        assert!(
            run.blocks().ends_with(" 10=200")
                && run.allocations.len() == 1
                && run.refusals.is_empty(),
            "{fills}{}",
            run.refusals
        );
        assert_says(&run.log, &[said]);
    }
}

#[test]
fn a_name_that_has_such_a_word_loses_no_trade() {
    assert_read(
        "Symbol,Name,Side,Qty,Price\nQ,Dividend Growth ETF,Buy,10,20\nDIV,Best Buy,Buy,1,2\n",
        &[],
        "Q-buy 10=200; DIV-buy 1=2",
    );
    assert_settled_by(
        "Symbol,Category,Side,Qty,Price\nQ,Dividend,Buy,10,20\n",
        ["--word", "Dividend=trade"],
        "Q-buy 10=200",
    );
}

#[test]
fn orders_that_did_not_trade_are_no_fills() {
    for header in ["Status", "Col4"] {
        let fills = format!(
            "Order,Price,Volume,{header}\n51,20,100,New\n51,20.5,100,Replaced\n51,20.5,100,Filled\n52,18,500,Expired\n53,19,200,Active\n54,20.5,100,Cancelled\n"
        );
        assert_says(
            &assert_read(&fills, &[], "51 100=2050").log,
            &["\"New\"", "\"Expired\"", "\"Cancelled\""],
        );
    }
    assert_read(
        "Order,Price,Filled,Status\nA,20,30,Expired\nB,20,0,Cancelled\n",
        &[],
        "A 30=600",
    );
    assert_read(
        "Order,Exec ID,Price,Qty,Status\nA,X1,20,30,New\n",
        &[],
        "A 30=600",
    );
}

#[test]
fn a_status_that_may_hide_a_trade_is_refused() {
    assert_settled_by(
        "Order,Price,Filled,Status\nA,20,30,Cancelled\n",
        ["--word", "Cancelled=trade"],
        "A 30=600",
    );
    assert_settled_by(
        "Symbol,Price,Qty,Status\nQ,20,30,Filled\nQ,20,30,Cancelled\n",
        ["--word", "Cancelled=skip"],
        "Q 30=600",
    );
    assert_settled_by(
        "Symbol,Price,Qty,Status\nQ,20,30,Filled\nQ,21,5,Parked\n",
        ["--word", "Parked=skip"],
        "Q 30=600",
    );
    assert_settled_by(
        "Order,Price,Qty,Status\nA,20,30,Partially Filled\nB,21,5,Working\n",
        ["--word", "Partially Filled=trade"],
        "A 30=600",
    );
    assert_says(
        &Run::of("Order,Price,Qty,Status\nA,20,30,Working\n", &[]).refusals,
        &["only 1 row with \"Working\""],
    );
}

#[test]
fn a_row_in_doubt_holds_back_its_symbol_and_no_other() {
    for word in ["Swap", "Buy Cancel"] {
        let run = Run::of(
            format!(
                "Date,Side,Symbol,Qty,Price\n2026-03-10,Buy,Q,1,2\n2026-03-11,{word},Q,1,2\n2026-03-10,Buy,R,1,3\n"
            ),
            &[],
        );
        assert_eq!(run.blocks(), "R-buy 1=3");
        assert_says(
            &run.refusals,
            &[
                "line 3",
                &format!("--word {word:?}=skip"),
                "may bear on this order",
            ],
        );
    }
}

#[test]
fn a_row_that_sums_others_is_not_counted_again() {
    let fills = |sum, part| {
        format!(
            "Level,Symbol,Quantity,Price\n{sum},Q,300,20.2\n{part},Q,100,20\n{part},Q,200,20.3\n"
        )
    };
    assert_read(&fills("Order", "Trade"), &[], "Q 300=6060");
    assert_read(&fills("SUMMARY", "EXECUTION"), &[], "Q 300=6060");
    assert_settled_by(&fills("Hdr", "Ln"), ["--where", "Level!=Hdr"], "Q 300=6060");
    assert_says(
        &assert_read(&fills("", ""), &[], "Q 600=12120").log,
        &["line 2 is read as a fill"],
    );
    assert_settled_by(
        "Qty,Price\n300,20.0067\n100,20\n200,20.01\n",
        ["--column", "exec_id="],
        "block 600=12004.01",
    );
    assert_read(
        "Symbol,Quantity,Price,Venue\nQ,100,20,A\nQ,100,20,A\nQ,200,20,B\n",
        &[],
        "Q 400=8000",
    );
}

#[test]
fn rows_can_be_chosen_by_a_cell() {
    let fills = "Book,Symbol,Qty,Price\nEast,Q,1,2\nWest,Q,2,2\nNorth,Q,4,2\nTotal,,7,\n";
    assert_says(
        &assert_read(
            fills,
            &["--where", "book=east", "--where", "Book=North"],
            "Q 5=10",
        )
        .log,
        &["2 rows by --where"],
    );
    assert_read(fills, &["--where", "Book!=East"], "Q 6=12");
    assert_says(
        &Run::of(fills, &["--where", "Desk=East"]).refusals,
        &["\"Desk\""],
    );
}

#[test]
fn a_statement_with_two_tables_of_trades_needs_one_named() {
    let fills = "Order History,,,\nSide,Qty,Symbol,Price\nBUY,100,Q,20.10\n,,,\nTrade History,,,\nVenue,Side,Qty,Symbol,Price\nX1,BUY,100,Q,20.05\n";
    assert_settled_by(fills, ["--table", "Trade History"], "Q-buy 100=2005");
    assert_read(fills, &["--table", "2"], "Q-buy 100=2010");
}

#[test]
fn the_one_table_of_trades_is_found_among_others() {
    let cash = "Cash,Data,USD,12.5\n".repeat(150);
    let fills = format!(
        "Cash,Header,Currency,Total\n{cash}Trades,Header,DataDiscriminator,Symbol,Quantity,T. Price\nTrades,Data,Order,Q,-10,20\nTrades,SubTotal,,Q,-10,\nFees,Header,What,When,How,Much\nFees,Data,Data,Q,7,8\n"
    );
    assert_says(
        &assert_read(&fills, &[], "Q 10=200").log,
        &["151 rows of other tables", "\"Fees\""],
    );
    assert_read(
        "Symbol,Qty,Price\nQ,10,20\n\nBalances\nWhat,Much\nCash,5\n",
        &[],
        "Q 10=200",
    );
}

#[test]
fn a_sum_is_known_by_a_label_or_a_remark() {
    assert_read(
        "Date,Symbol,Qty,Price,Amount\n2026-03-10,Q,1,2,2\nTransactions Total,,,,2,\n",
        &[],
        "Q 1=2",
    );
    assert_settled_by(
        "Order,Qty,Price,Note\nA,1,2,\nA,2,2,\nA,3,2,Average\n",
        ["--where", "Note!=Average"],
        "A 3=6",
    );
}
