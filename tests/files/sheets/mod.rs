//! Sheets as people write them. Brokers' exports, money, workbooks and schemes have files of their own.

mod headings;
mod instructing;
mod money;
mod pooling;
mod trades;
mod unexplained;
mod workbooks;
mod xlsx;

use super::*;

const ACCOUNTS: &[u8] = b"account,quantity\nGrowth,1000\nPension,2000\n";

fn of_sheets(fills: impl AsRef<[u8]>, accounts: impl AsRef<[u8]>, arguments: &[&str]) -> String {
    results(
        &[
            ("--fills", fills.as_ref()),
            ("--accounts", accounts.as_ref()),
        ],
        arguments,
        &[],
    )
}

/// What `allocate` makes of a sheet of fills, with one account that gets everything.
struct Run {
    allocations: Vec<Value>,
    /// The details of the dead letters and exceptions.
    refusals: String,
    /// Standard error.
    log: String,
}

impl Run {
    fn of(fills: impl AsRef<[u8]>, arguments: &[&str]) -> Self {
        let folder = tempfile::tempdir().unwrap();
        std::fs::write(folder.path().join("fills"), fills).unwrap();
        std::fs::write(folder.path().join("accounts"), "account,weight\nF1,1\n").unwrap();
        let output = Command::new(env!("CARGO_BIN_EXE_ealp"))
            .args("allocate --fills fills --accounts accounts --output json".split(' '))
            .args(arguments)
            .current_dir(&folder)
            .output()
            .unwrap();
        let log = String::from_utf8(output.stderr).unwrap();
        let (mut allocations, mut refusals) = (Vec::new(), String::new());
        for line in String::from_utf8(output.stdout).unwrap().lines() {
            let message: Value = serde_json::from_str(line).unwrap();
            let body = message.as_object().unwrap().values().next().unwrap();
            match body["detail"].as_str() {
                Some(detail) => refusals += &format!("{detail}\n"),
                None => allocations.push(body.clone()),
            }
        }
        assert_eq!(
            output.status.code(),
            Some(i32::from(!refusals.is_empty())),
            "{log}"
        );
        Self {
            allocations,
            refusals,
            log,
        }
    }

    /// Each allocation as `id quantity=notional`, with `; ` between them.
    fn blocks(&self) -> String {
        let block = |it: &Value| {
            format!("{} {}={}", it["order_id"], it["quantity"], it["notional"]).replace('"', "")
        };
        self.allocations
            .iter()
            .map(block)
            .collect::<Vec<_>>()
            .join("; ")
    }
}

#[track_caller]
fn assert_read(fills: &str, arguments: &[&str], blocks: &str) -> Run {
    let run = Run::of(fills, arguments);
    assert_eq!(
        (&*run.blocks(), &*run.refusals),
        (blocks, ""),
        "{fills}{}",
        run.log
    );
    run
}

/// Nothing is allocated, the refusal offers `flag`, and with that flag the sheet gives `blocks`.
#[track_caller]
fn assert_settled_by(fills: &str, flag: [&str; 2], blocks: &str) {
    let run = Run::of(fills, &[]);
    assert_eq!(run.blocks(), "", "{fills}{}", run.log);
    assert_says(&run.refusals.replace('"', ""), &[&flag.join(" ")]);
    assert_read(fills, &flag, blocks);
}

#[test]
fn an_ordinary_sheet_gives_the_same_result_as_a_clean_one() {
    for fills in [
        &sample("fills.csv"),
        "LastPx,SHARES,Order ID\r\n101.25,1500,A-1\r\n\r\n101.75,1500,A-1\r\n",
        "Executions for the desk\n\nOrder,Qty,Price\nA-1,\"1,500\",$101.25\n,,\nA-1,\"1,500\",$101.75\nTotal,\"3,000\",\n",
        "Auftrag;Menge;Kurs\nA-1;1.500;101,25\nA-1;1.500;101,75\n",
        "Order\tQty\tPrice\nA-1\t1 500\t101.25\nA-1\t1 500\t101.75\n",
    ] {
        assert_eq!(
            of_sheets(fills, ACCOUNTS, &["--trade-unit", "100"]),
            SAMPLE,
            "{fills}"
        );
        assert_eq!(of_sheets(utf16(fills), ACCOUNTS, &[]), SAMPLE, "{fills}");
    }
}

#[test]
fn other_headers_can_be_named() {
    let fills = "Order,Lots,Paid\nA-1,1500,101.25\nA-1,1500,101.75\n";
    assert_says(&of_sheets(fills, ACCOUNTS, &[]), &["--column"]);
    assert_eq!(
        of_sheets(
            fills,
            ACCOUNTS,
            &["--column", "quantity=Lots", "--column", "price=Paid"]
        ),
        SAMPLE
    );
}

#[test]
fn legacy_encodings_keep_the_accounts_names() {
    for (encoding, header, name) in [
        (encoding_rs::SHIFT_JIS, "口座,数量", "年金ファンド"),
        (encoding_rs::WINDOWS_1252, "Konto,Stück", "Müller Vermögen"),
    ] {
        let accounts = format!("{header}\n{name},3000\n");
        let results = of_sheets(sample("fills.csv"), encoding.encode(&accounts).0, &[]);
        assert_eq!(results, format!("A-1 NEW {name}:3000=304500"));
    }
}

#[test]
fn percentages_are_weights_for_every_order_in_the_sheet() {
    let fills = "order,qty,price\nA,4,2\nB,8,3\nA,4,2\n";
    let results = of_sheets(fills, "Fund,Allocation\nF1,25%\nF2,75%\nTotal,100%\n", &[]);
    assert_eq!(results, "A NEW F1:2=4 F2:6=12; B NEW F1:2=6 F2:6=18");
}

#[test]
fn an_ambiguous_number_is_refused_with_its_line_until_a_flag_settles_it() {
    let fills = "order;qty;price\nA;1,000;5\n";
    let accounts = "account,weight\nF1,1\n";
    assert_says(
        &of_sheets(fills, accounts, &[]),
        &["line 2", "1,000", "--decimal-mark"],
    );
    assert_eq!(
        of_sheets(fills, accounts, &["--decimal-mark", "point"]),
        "A NEW F1:1000=5000"
    );
    assert_eq!(
        of_sheets(fills, accounts, &["--decimal-mark", "comma"]),
        "A NEW F1:1=5"
    );
}

#[test]
fn an_order_is_never_allocated_from_some_of_its_rows() {
    let accounts = "account,weight\nF1,1\n";
    let results = of_sheets("order,qty,price\nA,4,2\nA,4,n/a\nB,1,3\n", accounts, &[]);
    assert_says(&results, &["line 3", "B NEW F1:1=3"]);
    assert!(!results.contains("A NEW"), "{results}");
    let results = of_sheets("order,qty,price\nA,4,2\nTotal,9,\n", accounts, &[]);
    assert!(
        results.contains("line 3") && !results.contains("NEW"),
        "{results}"
    );
}

#[test]
fn a_damaged_row_is_never_taken_for_a_total_or_a_note() {
    for (fills, said) in [
        ("order,qty,price\nA,4,2\nA,4,2\nA,8,\n", "line 4"),
        ("order,qty,price\nA,4,2\n,4,2\n", "line 3"),
        ("order,qty,price\nA,4,2\n\nA\n", "line 4"),
        ("order,qty,price\nA,4,2\nA,1,000,2\n", "more cells"),
        (
            "order,qty,price,note\nA,4,2,\"open\nA,4,2,\n",
            "close its quote",
        ),
        (
            "order,qty,price,status\nA,4,2,Filled\nA,4,2,Busted\n",
            "line 3",
        ),
        (
            "order,qty,price,side\nA,4,2,Sell\nA,-4,2,Sell\n",
            "negative",
        ),
        (
            "order,qty,price,id\nA,4,2,1.2E+15\nA,4,2,1.2E+15\n",
            "rounded",
        ),
        ("order,qty,price,date\nA,4,2,01/02/2026\n", "--date-order"),
        ("order,qty,shares,price\nA,4,5,2\n", "--column quantity="),
    ] {
        let results = of_sheets(fills, "account,weight\nF1,1\n", &[]);
        assert_says(&results, &[said]);
        assert!(!results.contains("NEW"), "{fills}: {results}");
    }
}

#[test]
fn a_fund_or_a_ticker_may_be_called_total() {
    let fills = "symbol,side,qty,price\nTOTAL,Sell,-4,2\nTOTAL,Sell,-4,2\n";
    let results = of_sheets(fills, "account,weight\nGrowth,50\nTotal Return,50\n", &[]);
    assert_eq!(results, "TOTAL-sell NEW Growth:4=8 Total Return:4=8");
}

#[test]
fn accounts_that_may_not_be_the_orders_are_refused() {
    let fills = "order,symbol,qty,price\nA,IBM,4,2\nB,IBM,4,2\n";
    for (accounts, said) in [
        ("account,qty\nF1,4\n", "only once"),
        ("account,weight\nF1,40%\nF2,35%\n", "add up to 75"),
        (
            "order,symbol,account,qty\nA,SAP,F1,4\n",
            "the fills are \"IBM\"",
        ),
    ] {
        let results = of_sheets(fills, accounts, &[]);
        assert_says(&results, &[said]);
        assert!(!results.contains("NEW"), "{accounts}: {results}");
    }
}

#[test]
fn an_encoding_in_doubt_is_asked_for() {
    let fills = sample("fills.csv");
    let korean = encoding_rs::EUC_KR.encode("account,qty\n성장,3000\n").0;
    assert_says(&of_sheets(&fills, &korean, &[]), &["line 2", "--encoding"]);
    let results = of_sheets(&fills, &korean, &["--encoding", "cp949"]);
    assert_eq!(results, "A-1 NEW 성장:3000=304500");

    let damaged = [
        "account,qty\nMüller Söhne,1000\n".as_bytes(),
        b"F\xe9,2000\n",
    ]
    .concat();
    assert_says(&of_sheets(&fills, damaged, &[]), &["line 3", "not UTF-8"]);
}

#[test]
fn each_run_says_which_columns_it_read_even_if_it_refuses() {
    for price in ["2", "two"] {
        let run = Run::of(
            format!("Order,Col2,Qty,Price,Venue\nA,Sold,4,{price},X\n"),
            &[],
        );
        let said =
            r#"order_id="Order", side="Col2", quantity="Qty", price="Price"; not read: "Venue""#;
        assert_says(
            &run.log,
            &[
                said,
                r#"account="account", weight="weight"; not read: none"#,
            ],
        );
    }
}

#[test]
fn either_of_two_like_headers_can_be_named() {
    let fills = "orderId,Order ID,Price,Qty\n61,62,5,10\n";
    assert_settled_by(fills, ["--column", "order_id=orderId"], "61 10=50");
    assert_settled_by(fills, ["--column", "order_id=Order ID"], "62 10=50");
    assert_settled_by(
        "Order,Price,Qty,Price\nA,5,10,6\n",
        ["--column", "price=#4"],
        "A 10=60",
    );
    assert_read("orderId,Order ID,Price,Qty\n61,61,5,10\n", &[], "61 10=50");
}

#[test]
fn a_word_beside_a_number_is_understood_or_refused() {
    for (quantity, block) in [
        ("5 MIO", "A 5000000=10000000"),
        ("EUR 1.5 mio", "A 1500000=3000000"),
        ("5 SHS", "A 5=10"),
        ("@5", "A 5=10"),
    ] {
        assert_read(&format!("Order,Price,Qty\nA,2,{quantity}\n"), &[], block);
    }
    for row in [
        "A,2,5 BIL",
        "A,2,5M",
        "A,2,THO 5",
        "A,2 PCT,5",
        "A,€2 USD,5",
        "A,2,--5",
    ] {
        let run = Run::of(format!("Order,Price,Qty\n{row}\n"), &[]);
        assert!(
            run.blocks().is_empty() && run.refusals.contains("line 2"),
            "{row}"
        );
    }
    assert_says(
        &Run::of("Order,Price,Qty (MIO)\nA,2,5\n", &[]).refusals,
        &["no column is the quantity"],
    );
}

#[test]
fn dates_are_read_beside_any_time_of_day() {
    for date in [
        "2026-09-14T09:30:00Z",
        "20260914-09:30:00",
        "20260914T093000",
        "09:30:00 14.09.2026",
        "Mon 14 SEPT 2026 9:30 AM",
        "Mon Sep 14 09:30:00 UTC 2026",
        "14SEP26",
        "\"September 14, 2026\"",
        "1789378200000",
        "46279",
    ] {
        let run = assert_read(
            &format!("Order,Date,Price,Qty\nA,{date},2,5\n"),
            &[],
            "A 5=10",
        );
        assert_eq!(run.allocations[0]["trade_date"], "2026-09-14", "{date}");
    }
    for date in ["10:05:12", "03/14 10:00", &"T".repeat(400_000)] {
        assert_says(
            &Run::of(format!("Order,Date,Price,Qty\nA,{date},2,5\n"), &[]).refusals,
            &["is not a date"],
        );
    }
}

#[test]
fn an_empty_file_gets_a_warning() {
    for fills in ["", "\u{feff}", "\r\n,,\r\n"] {
        let run = Run::of(fills, &[]);
        assert_says(&run.log, &["WARN", "it is empty"]);
        assert_says(&run.refusals, &["export it again"]);
    }
}

#[test]
fn a_month_of_five_letters_is_no_count_of_days() {
    let run = assert_read("Order,Date,Price,Qty\nA,March 15 2026,2,5\n", &[], "A 5=10");
    assert_eq!(run.allocations[0]["trade_date"], "2026-03-15");
}

#[test]
fn a_pound_sign_in_a_code_page_is_one() {
    assert_eq!(
        Run::of(b"Order,Price,Qty\nA,\xa32,5\n", &[]).blocks(),
        "A 5=10"
    );
}
