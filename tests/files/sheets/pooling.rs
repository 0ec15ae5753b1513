//! Rows are never pooled while a column tells them apart.

use super::*;

const TWO_SIDES: &str = "Q-buy 10=200; Q-sell 10=220";

#[test]
fn a_column_of_sides_is_the_side_under_any_header() {
    for (header, buy, sell) in [
        ("trade_type", "buy", "sell"),
        ("Col7", "Bought", "Sold"),
        ("", "B", "S"),
        ("OrderType", "LIMIT_BUY", "MARKET_SELL"),
        ("Action", "YOU BOUGHT DIVIDEND FUND", "YOU SOLD BEST BUY CO"),
        ("Trans Code", "BTO", "STC"),
        ("Art", "Kauf", "Verkauf"),
        ("取引", "株式現物買", "株式現物売"),
        ("Notes", "Buy to open", "Sell to close"),
    ] {
        assert_read(
            &format!("Symbol,{header},Qty,Price\nQ,{buy},10,20\nQ,{sell},10,22\n"),
            &[],
            TWO_SIDES,
        );
    }
    let run = assert_read("Symbol,Action,Qty,Price\nQ,Sold,10,20\n", &[], "Q 10=200");
    assert_eq!(run.allocations[0]["side"], "SIDE_SELL");
}

#[test]
fn sides_in_unknown_words_are_refused_until_they_are_mapped() {
    for (header, buy, sell) in [
        ("X", "Long", "Short"),
        ("X", "K", "V"),
        ("Type", "Mua", "Bán"),
        ("isBuy", "true", "false"),
    ] {
        let fills = format!("Symbol,{header},Qty,Price\nQ,{buy},10,20\nQ,{sell},10,22\n");
        let run = Run::of(&fills, &[]);
        assert_says(&run.refusals, &[&format!("--column side={header:?}")]);
        assert_eq!(run.blocks(), "");
        assert_read(
            &fills,
            &[
                "--word",
                &format!("{buy}=buy"),
                "--word",
                &format!("{sell}=sell"),
            ],
            TWO_SIDES,
        );
    }
}

#[test]
fn with_no_side_column_the_sign_is_the_side() {
    assert_read("Symbol,Qty,Price\nQ,10,20\nQ,-10,22\n", &[], TWO_SIDES);
    let run = assert_read(
        "Symbol,Qty,Price\nQ,10,20\nR,(5),31\n",
        &[],
        "Q 10=200; R 5=155",
    );
    assert_eq!(
        [&run.allocations[0]["side"], &run.allocations[1]["side"]],
        ["SIDE_BUY", "SIDE_SELL"]
    );
    assert_eq!(
        Run::of("Order,Qty,Price\nA,10,20\nA,-10,22\n", &[]).blocks(),
        ""
    );
    let by_cash = Run::of("Symbol,Qty,Price,Cash\nQ,10,20,-200\nQ,10,22,220\n", &[]);
    assert_says(&by_cash.refusals, &["\"Cash\" is not read"]);
}

#[test]
fn instruments_under_an_unknown_header_are_not_averaged_together() {
    for (header, one, other) in [
        ("product", "AAA", "BBB"),
        ("Exchange", "AAA-USD", "BBB-USD"),
        ("Col1", "US0378331005", "DE0007164600"),
    ] {
        let fills = format!("{header},Side,Qty,Price\n{one},Buy,10,2\n{other},Buy,10,2.1\n");
        assert_read(&fills, &[], &format!("{one}-buy 10=20; {other}-buy 10=21"));
    }
    for (header, one, other, price) in [
        ("Col1", "AAA", "BBB", 20),
        ("Name", "Acme Corp", "Globex", 20),
        ("Col1", "7203", "6758", 900),
    ] {
        let fills = format!("{header},Qty,Price\n{one},10,20\n{other},1,{price}\n");
        assert_settled_by(
            &fills,
            ["--column", &format!("symbol={header}")],
            &format!("{one} 10=200; {other} 1={price}"),
        );
    }
    for (one, other) in [
        ("ESH7", "ESM7"),
        ("ES MAR 27", "ES JUN 27"),
        ("ES 270319C06000000", "ES 270319P06000000"),
    ] {
        let fills = format!("Symbol,Col2,Qty,Price\nES,{one},1,60\nES,{other},1,61\n");
        assert_settled_by(
            &fills,
            ["--column", "symbol=Col2"],
            &format!("{one} 1=60; {other} 1=61"),
        );
    }
}

#[test]
fn each_series_of_an_option_is_an_order() {
    let fills = "Side,Qty,Symbol,Exp,Strike,Type,Price\nBUY,10,Q,17 APR 26,50,CALL,1.1\nBUY,10,Q,17 APR 26,50.0,PUT,7.4\nBUY,5,Q,17 APR 26,50,CALL,1.2\n";
    let run = assert_read(fills, &[], "Q-buy-call 15=17; Q-buy-put 10=74");
    assert_says(
        &run.allocations[1].to_string(),
        &["20260417", "PUT", "\"50\""],
    );
    let fills = "Symbol,Right,K,Qty,Price\nQ,Call,50,1,3\nQ,Call,55,1,2.9\n";
    assert_settled_by(fills, ["--column", "strike=K"], "Q-50 1=3; Q-55 1=2.9");
    let fills =
        "Date,Symbol,Until,Qty,Price\n2026-03-10,Q,2026-04-17,1,3\n2026-03-10,Q,2026-05-15,1,3\n";
    assert_settled_by(
        fills,
        ["--column", "maturity=Until"],
        "Q-20260417 1=3; Q-20260515 1=3",
    );
}

#[test]
fn dates_under_an_unknown_header_part_the_days() {
    for (header, one, other) in [
        ("Date/Time", "2026-03-10 10:00:00", "2026-04-21 10:00:00"),
        ("Col5", "03/10/2026", "04/21/2026"),
        ("timestamp", "1773136800000", "1776765600000"),
    ] {
        let run = assert_read(
            &format!("Symbol,Qty,Price,{header}\nQ,1,20,{one}\nQ,1,21,{other}\n"),
            &[],
            "Q 1=20; Q 1=21",
        );
        assert_eq!(
            [
                &run.allocations[0]["trade_date"],
                &run.allocations[1]["trade_date"]
            ],
            ["2026-03-10", "2026-04-21"]
        );
    }
    assert_eq!(
        Run::of(
            "Symbol,Qty,Price,Time\nQ,1,20,03/10 10:00\nQ,1,21,03/11 10:00\n",
            &[]
        )
        .blocks(),
        ""
    );
}

#[test]
fn two_currencies_are_never_one_block() {
    let three = "Q-EUR 1=10; Q-$ 1=12; Q-SEK 1=115";
    assert_read(
        "Symbol,Qty,Price\nQ,1,€10.00\nQ,1,$12.00\nQ,1,115.00 SEK\n",
        &[],
        three,
    );
    for header in ["Currency", "Col4"] {
        assert_read(
            &format!("Symbol,Qty,Price,{header}\nQ,1,10,EUR\nQ,1,12,USD\n"),
            &[],
            "Q-EUR 1=10; Q-USD 1=12",
        );
    }
    assert_read(
        "Symbol,Qty,Price\nQ,1,$10\nQ,1,12\nQ,1,USD 11\n",
        &[],
        "Q 3=33",
    );
    for fills in [
        "Order,Qty,Price\nA,1,€10\nA,1,$12\n",
        "Order,Qty,Price,Ccy\nA,1,€10,USD\n",
    ] {
        assert_says(
            &Run::of(fills, &[]).refusals,
            &["not in the order's currency"],
        );
    }
}

#[test]
fn order_ids_under_an_unknown_header_are_used_or_asked_about() {
    let fills = |header| format!("{header},Symbol,Qty,Price\nT51,Q,1,20\nT51,Q,2,20\nT52,Q,4,21\n");
    assert_read(&fills("Broker Order No"), &[], "T51 3=60; T52 4=84");
    assert_settled_by(
        &fills("Ref"),
        ["--column", "order_id=Ref"],
        "T51 3=60; T52 4=84",
    );
    assert_settled_by(&fills("Ref"), ["--column", "ignore=Ref"], "Q 7=144");
}

#[test]
fn a_repeated_id_is_dropped_only_if_it_is_surely_an_exec_id() {
    let fills = |header| format!("{header},Symbol,Qty,Price\n88,Q,10,20\n88,Q,10,20\n");
    assert_settled_by(&fills("ID"), ["--column", "order_id=ID"], "88 20=400");
    assert_settled_by(&fills("ID"), ["--column", "exec_id=ID"], "Q 10=200");
    assert_says(
        &assert_read(&fills("Exec ID"), &[], "Q 10=200").log,
        &["left out 1 row with the exec id"],
    );
}

#[test]
fn a_price_or_quantity_that_another_column_contradicts_is_refused() {
    assert_settled_by(
        "Order,Quantity,Price,PricePerUnit\nA,50,1000,20\n",
        ["--column", "price=PricePerUnit"],
        "A 50=1000",
    );
    assert_settled_by(
        "Order,Quantity,Price,Avg Price\nA,50,21,20\n",
        ["--column", "price=Avg Price"],
        "A 50=1000",
    );
    assert_settled_by(
        "Order,Quantity,Executed,Price\nA,80,50,20\n",
        ["--column", "quantity=Executed"],
        "A 50=1000",
    );
    assert_read(
        "Order,Qty,CumQty,Price,AvgPx\nA,10,10,20,20\nA,10,20,22,21\n",
        &[],
        "A 20=420",
    );
}

#[test]
fn venue_time_and_remarks_get_no_sheet_refused() {
    for (header, one, other) in [
        ("Venue", "XNYS", "BATS"),
        ("Col9", "ARCA", "EDGX"),
        ("Time", "10:05:01", "10:05:12"),
        ("Exec Time", "2026-03-10 10:00:01", "2026-03-10 15:59:59"),
        ("Time", "09.30.01", "14.30.07"),
        ("Heure", "10h00", "10h07"),
        ("Plaza", "Madrid", "Cboe Europe"),
        ("Comment", "buy more later", "sell the rest"),
        ("Liquidity", "Added", "Removed"),
        ("Remark", "dividend", "call the client by 3 May"),
        ("Trader", "AB", "CD"),
        ("Ref", "X1", "X2"),
        ("Order Type", "Limit", "Market"),
        ("Duration", "Day", "Good till cancelled"),
        ("Amount", "2000", "4020"),
    ] {
        for (id, block) in [
            ("Order", "Q 300=6020"),
            ("Symbol", "Q 300=6020"),
            ("Desk", "block 300=6020"),
        ] {
            assert_read(
                &format!("{id},Qty,Price,{header}\nQ,100,20,{one}\nQ,200,20.1,{other}\n"),
                &[],
                block,
            );
        }
    }
    let overnight = "Date,Symbol,Qty,Price,Time\n2026-03-11,Q,1,20,2026-03-10 23:59:00\n2026-03-11,Q,1,20,2026-03-11 00:01:00\n";
    assert_read(overnight, &[], "Q 2=40");
}

#[test]
fn a_row_with_no_symbol_is_refused_with_a_remedy_that_pools_nothing() {
    assert_settled_by(
        "ISIN,Qty,Price\nAAA,1,2\nBBB,1,2\n,5,1.1\n",
        ["--where", "ISIN!="],
        "AAA 1=2; BBB 1=2",
    );
}

#[test]
fn a_currency_beside_a_quote_currency_is_what_was_traded() {
    let run = assert_read(
        "Currency,Qty,Quote Currency,Price\nETH,1,EUR,2\nBTC,1,EUR,2\n",
        &[],
        "ETH 1=2; BTC 1=2",
    );
    assert_eq!(run.allocations[0]["currency"], "EUR");
}

#[test]
fn unknown_words_beside_a_dividend_may_be_sides() {
    let fills = "Symbol,Action,Qty,Price\nQ,Mua,10,20\nQ,Dividend,10,1\nQ,Bán,10,22\n";
    assert_eq!(Run::of(fills, &[]).blocks(), "");
    assert_read(
        fills,
        &["--word", "Mua=buy", "--word", "Bán=sell"],
        TWO_SIDES,
    );
}

#[test]
fn one_name_in_two_spellings_is_refused() {
    for (one, other) in [
        ("ACME", "Acme"),
        ("ACME", "ACME."),
        ("ACME", "ＡＣＭＥ"),
        ("Nestlé", "Nestle\u{301}"),
    ] {
        assert_says(
            &Run::of(format!("Symbol,Qty,Price\n{one},1,2\n{other},1,2\n"), &[]).refusals,
            &["line 3", "spell it one way"],
        );
        let schemes = format!("Scheme,Account,Weight\n{one},F1,1\n{other},F2,1\n");
        assert_says(
            &results(&[("--schemes", schemes.as_bytes())], &[], &[]),
            &["spell it one way"],
        );
    }
}

#[test]
fn a_description_that_gives_the_kind_or_the_side_may_name_the_instrument_too() {
    let fills = "Symbol,Description,Side,Qty,Price\nQ,Q 7/5/2026 Put $45,Sell,1,7\nQ,Q 7/5/2026 Call $70,Sell,1,3\n,Interest Payment,INT,,\n";
    assert_settled_by(
        fills,
        ["--column", "symbol=Description"],
        "Q 7/5/2026 Put $45-sell 1=7; Q 7/5/2026 Call $70-sell 1=3",
    );
    let fills = "Action,Qty,Price\nBought 1 ACME @ 7,1,7\nBought 2 GLOBEX @ 7,2,7\n";
    assert_settled_by(fills, ["--column", "symbol="], "block 3=21");
    assert_read(&fills.replace("GLOBEX", "ACME"), &[], "block 3=21");
}

#[test]
fn a_volume_in_money_is_not_taken_for_the_quantity() {
    assert_settled_by(
        "Order,Price,Amount,Volume\nA,0.5,10,5.01\n",
        ["--column", "quantity=Amount"],
        "A 10=5",
    );
}

#[test]
fn a_refusal_names_the_instruments_and_not_their_venues() {
    let fills = "Market,Code,Side,Qty,Price\nNYSE,AB1,Buy,1,300\nOTHER,CD2,Buy,1,80\n";
    assert_settled_by(
        fills,
        ["--column", "symbol=Code"],
        "AB1-buy 1=300; CD2-buy 1=80",
    );
}

#[test]
fn a_price_far_from_its_limit_may_be_a_total() {
    assert_settled_by(
        "Order,Qty,Limit,Price\nA,5,2.1,10\n",
        ["--column", "price=Price"],
        "A 5=50",
    );
    assert_read("Order,Qty,Limit,Price\nA,5,2.1,2\n", &[], "A 5=10");
}
