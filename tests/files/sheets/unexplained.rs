//! Columns whose headers and words are in no list.

use super::*;

#[test]
fn where_no_column_is_the_side_one_with_two_unknown_words_may_be() {
    for (header, buy, sell) in [
        ("Jenis", "Beli", "Jual"),
        ("X", "ซื้อ", "ขาย"),
        ("D/C", "D", "C"),
        ("X", "1", "-1"),
        ("isBuyer", "true", "false"),
    ] {
        let fills = format!("Symbol,{header},Qty,Price\nQ,{buy},10,20\nQ,{sell},20,20.1\n");
        let (column, buy, sell) = (
            format!("side={header}"),
            format!("{buy}=buy"),
            format!("{sell}=sell"),
        );
        let run = Run::of(&fills, &[]);
        assert_says(&run.refusals.replace('"', ""), &[&column]);
        assert_eq!(run.blocks(), "");
        assert_read(
            &fills,
            &["--column", &column, "--word", &buy, "--word", &sell],
            "Q-buy 10=200; Q-sell 20=402",
        );
        assert_read(
            &fills,
            &["--column", &format!("ignore={header}")],
            "Q 30=602",
        );
    }
}

#[test]
fn a_side_that_only_an_empty_cell_shows_is_refused() {
    let fills = "Symbol,Qty,Price,Debit,Credit\nQ,10,20,200,\nQ,10,22,,220\n";
    let run = Run::of(fills, &[]);
    assert_says(&run.refusals, &["\"Debit\"", "add a column of sides"]);
    assert_eq!(run.blocks(), "");
}

#[test]
fn where_no_column_is_the_symbol_any_names_may_be_even_at_like_prices() {
    for (header, one, other) in [
        ("Papel", "PETR4", "VALE3"),
        ("X", "삼성전자", "현대차"),
        ("Code", "7203", "6758"),
        ("Issue", "T 4 02/34", "T 5 05/38"),
    ] {
        let fills = format!("{header},Side,Qty,Price\n{one},Buy,10,20\n{other},Buy,1,20.5\n");
        assert_settled_by(
            &fills,
            ["--column", &format!("symbol={header}")],
            &format!("{one}-buy 10=200; {other}-buy 1=20.5"),
        );
    }
}

#[test]
fn dates_and_currencies_in_other_languages_are_not_pooled() {
    for (header, one, other) in [
        ("X", "10 mars 2026", "21 avril 2026"),
        ("X", "115/03/10", "115/04/21"),
        ("X", "€", "$"),
        ("币种", "人民币", "港币"),
        ("Settlement Currency", "EUR", "USD"),
        ("Valuta", "SEK", "NOK"),
    ] {
        let run = Run::of(
            format!("Symbol,Side,Qty,Price,{header}\nQ,Buy,10,20,{one}\nQ,Buy,1,21,{other}\n"),
            &[],
        );
        assert_says(&run.refusals, &[&format!("{header:?} is not read")]);
        assert_eq!(run.blocks(), "");
    }
}

#[test]
fn an_unknown_status_or_kind_beside_a_known_one_is_asked_about() {
    for (header, trade, other) in [
        ("Stan", "Filled", "Oczekuje"),
        ("Executed", "Filled", "No"),
        ("Trans Code", "Buy", "SPL"),
    ] {
        let fills =
            format!("Symbol,Side,Qty,Price,{header}\nQ,Buy,10,20,{trade}\nQ,Buy,5,19,{other}\n");
        assert_settled_by(&fills, ["--word", &format!("{other}=skip")], "Q-buy 10=200");
    }
    let run = assert_read("Order,Qty,Price,Status\nA,1,2,Zrobione\n", &[], "A 1=2");
    assert_says(&run.log, &["WARN", "\"Zrobione\" is not known"]);
}

#[test]
fn rows_that_are_worth_what_all_the_others_are_may_be_their_summary() {
    for parts in ["A,E,300,20\n", "A,E,100,20\nA,E,200,20\n"] {
        assert_settled_by(
            &format!("Order,X,Qty,Price\nA,O,300,20\n{parts}"),
            ["--where", "X!=O"],
            "A 300=6000",
        );
    }
}

#[test]
fn a_total_in_other_words_is_left_out_if_it_adds_up() {
    for label in ["合计", "Итого", "Total général", "TOTAL BUY", "Average"] {
        assert_read(
            &format!("Symbol,Qty,Price\nQ,100,20\nQ,200,20.3\n{label},300,20.2\n"),
            &[],
            "Q 300=6060",
        );
    }
    assert_read(
        "Symbol,Qty,Price\nQ,100,20\nQ,200,20\nAVG,300,7\n",
        &[],
        "Q 300=6000; AVG 300=2100",
    );
}

#[test]
fn a_scale_in_a_column_of_its_own_is_not_dropped() {
    assert_settled_by(
        "Order,Qty,Unit,Price\nA,5,MIO,2\n",
        ["--column", "ignore=Unit"],
        "A 5=10",
    );
}

#[test]
fn in_a_sheet_that_lacks_nothing_such_a_column_gets_a_warning() {
    let fills = "Symbol,Side,Qty,Price,Class\nQ,Buy,10,20,A\nQ,Buy,20,20,B\n";
    assert_says(
        &assert_read(fills, &[], "Q-buy 30=600").log,
        &["WARN", "--column ignore=\"Class\""],
    );
    assert!(
        !Run::of(fills, &["--column", "ignore=Class"])
            .log
            .contains("WARN")
    );
}
