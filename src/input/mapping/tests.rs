use super::*;
use crate::output::event_message;

/// The outputs as JSON, with spaces between, or the refusal. Both programs must agree.
fn outputs(code: &str, input: &str) -> String {
    let mapping = Mapping::new(code).unwrap();
    let [quick, plain] = [&mapping.quick, &mapping.diagnostic].map(|program| {
        budget::within(input.len(), || {
            let mut all = Vec::new();
            mapping.run(
                program,
                parse(input.as_bytes())?,
                &Envelope::default(),
                |it| {
                    all.push(it.to_string());
                    Ok(())
                },
            )?;
            Ok(all.join(" "))
        })
    });
    assert_eq!(
        quick.as_ref().ok(),
        plain.as_ref().ok(),
        "{code} on {input}"
    );
    plain.unwrap_or_else(|it| it.to_string())
}

fn events(code: &str, input: &str, envelope: &Envelope) -> Result<Vec<TradeEvent>, Rejection> {
    (Mapping::new(code).unwrap()).apply(input.len(), envelope, || parse(input.as_bytes()))
}

fn refusal(code: &str, input: &str) -> String {
    events(code, input, &Envelope::default())
        .unwrap_err()
        .to_string()
}

#[test]
fn arithmetic_loses_no_digit() {
    for (code, result) in [
        (".", "1234567.123456789012"),
        (". * 100", "123456712.3456789012"),
        (". / 10000 | -.", "-123.4567123456789012"),
        ("0.1 + 0.2 | ., . == 0.3", "0.3 true"),
        ("1 / 3 * 3", "1"),
        ("(2 / 3 * 10000 | round) / 10000", "0.6667"),
        (
            "(2.5, -2.5) | round, floor, ceil, trunc",
            "3 2 3 2 -3 -3 -2 -2",
        ),
        ("12345 * pow(10; -4), 7.5 % 2, 1e3 + 1", "1.2345 1.5 1001"),
        ("9223372036854775807 + 1", "9223372036854775808"),
        (
            "\"0.30000000000000001\" | tonumber | . > 0.3, tostring",
            "true \"0.30000000000000001\"",
        ),
        ("\"MDk=\", \"/w==\" | decimal(2)", "123.45 -0.01"),
    ] {
        assert_eq!(outputs(code, "1234567.123456789012"), result, "{code}");
    }
}

#[test]
fn what_cannot_be_exact_is_refused() {
    let fill = |price| {
        format!(r#"{{order_id: "A", fill: {{exec_id: "X", quantity: 1, price: ({price})}}}}"#)
    };
    for (price, said) in [
        ("100 / 3", "fill.price is \"100/3\""),
        ("100 / 3 | tostring", "round it first"),
        (
            "1 / 0",
            "at fill.price: a calculation with 1 divides by zero",
        ),
        ("\"1\" * 3", "apply tonumber"),
        ("1e60 * 1e60", "too many digits"),
    ] {
        let refusal = refusal(&fill(price), "null");
        assert!(refusal.contains(said), "{refusal}");
    }
    for name in ["sqrt", "now", "env", "halt"] {
        assert!(Mapping::new(name).is_err(), "{name}");
    }
}

#[test]
fn the_usual_filters_work_as_in_jq() {
    let input = r#"{"a":{"b":[3,1,2]},"s":"Añb-c","n":null}"#;
    for (code, result) in [
        (
            ".a.b | sort, length, add, min, .[-1], .[1:], index(2)",
            "[1,2,3] 3 6 1 2 [1,2] 2",
        ),
        (
            ".s | ascii_downcase, split(\"-\"), .[1:3], test(\"^A\")",
            r#""añb-c" ["Añb","c"] "ñb" true"#,
        ),
        (
            ".s | sub(\"-\"; \"+\"), ltrimstr(\"A\"), @base64 | tostring",
            r#""Añb+c" "ñb-c" "QcOxYi1j""#,
        ),
        (
            "del(.s, (.a.b[] | select(. > 1)))",
            r#"{"a":{"b":[1]},"n":null}"#,
        ),
        (".n.x = 1 | .a.b[0] += 1 | [.n, .a.b[0]]", r#"[{"x":1},4]"#),
        (
            ".a * {c: 1} | keys, has(\"c\"), contains({b: [1]})",
            r#"["b","c"] true true"#,
        ),
        (
            "with_entries(select(.value | type == \"string\"))",
            r#"{"s":"Añb-c"}"#,
        ),
        (
            ".a.b | join(\"/\"), (tojson | fromjson), . - [1]",
            r#""3/1/2" [3,1,2] [3,2]"#,
        ),
        ("{x: (1, 2), s, y: (.n // 5)} | [.x, .y]", "[1,5] [2,5]"),
        (
            "try error(\"no\") catch ., (.s.x)?, [paths] [0]",
            r#""no" ["a"]"#,
        ),
        (
            "(2, 5 | IN(1, 2)), IN(.a.b[]; 3), (.a.b | INDEX(. * 2)), (-2 | exp10)",
            r#"true false true {"2":1,"4":2,"6":3} 0.01"#,
        ),
        (
            r#""000100", "+0.50", "-.5", " 0 ", "-007e1", 3 | tonumber"#,
            "100 0.50 -0.5 0 -7e1 3",
        ),
        (
            r#"["", "-", ".", "e1", "+-1", "1 2", "0x1", "1,5", "null", null | tonumber?]"#,
            "[]",
        ),
        ("1797517800123 / 1000 | strftime(\"%F\")", r#""2026-12-17""#),
        (
            "\"2026-12-17T23:30:00Z\" | date_in(\"Asia/Tokyo\")",
            r#""2026-12-18""#,
        ),
    ] {
        assert_eq!(outputs(code, input), result, "{code}");
    }
}

#[test]
fn shortcuts_give_what_the_interpreter_gives() {
    fn term(random: &mut fastrand::Rng, depth: u32) -> String {
        const LEAVES: [&str; 9] = [
            ".", ".a", ".b", ".b.a", ".c.a", "1.50", "\"a\"", "(1, .a)", "empty",
        ];
        if depth == 0 {
            return LEAVES[random.usize(..LEAVES.len())].into();
        }
        let [a, b, c] = [(); 3].map(|()| {
            let depth = random.u32(..depth);
            term(random, depth)
        });
        match random.u8(..7) {
            0 => format!("{{b: {a}, a: {b}, c}}"),
            1 => format!("{{a: {a}, c: {b}, a: {c}}}"),
            2 => format!("({a} + {b})"),
            3 => format!("({a} < {b})"),
            4 => format!("({a} // {b})"),
            5 => format!("(if {a} then {b} elif {c} then 2 end)"),
            _ => format!("({a} | {b})"),
        }
    }
    let mut random = fastrand::Rng::with_seed(1);
    for _ in 0..100 {
        outputs(
            &format!("{{it: {}}}", term(&mut random, 3)),
            r#"{"a":2,"b":{"a":false}}"#,
        );
    }
}

#[test]
fn a_filter_without_an_end_is_stopped_and_cannot_catch_that() {
    for code in [
        "def f: f; try f catch 1",
        "def f: 1 + f; f",
        "[range(1e15)]",
        "last(\"x\" | recurse(. + .))",
        "last(recurse([.]))",
        "reduce range(60) as $_ (0; [., .]) | tojson",
        "repeat({order_id: \"A\", bust: {ref_exec_id: \"X\"}})",
    ] {
        assert!(
            refusal(code, "1").starts_with("REASON_LIMIT_EXCEEDED"),
            "{code}"
        );
    }
}

#[test]
fn a_refusal_names_the_field() {
    let input = r#"{"id":"A","px":"n/a"}"#;
    for (code, said) in [
        (
            "{order_id: .id, fill: {price: (.px | tonumber)}}",
            "failed at fill.price",
        ),
        (
            "{order_id: .id, fill: {price: .px.amount}}",
            "failed at fill.price",
        ),
        (
            "{order_id: .id, fill: {exec_id: 1, price: 1, qty: 1}}",
            "fill.qty",
        ),
        (
            "{order_id: .id, fill: {exec_id: 1, price: 1, quantity: .qty}}",
            "fill.quantity",
        ),
        ("[.]", "| .[]"),
        ("{order_id: .id, details: {side: 1}}", "must be buy, sell"),
        (
            "{order_id: .id, details: {side: \"0\"}}",
            "must be buy, sell",
        ),
        (
            "{trade_date: (1797517800 | date_in(\"UTC\"))}",
            "multiply seconds",
        ),
        ("1797517800000000 | date_in(\"UTC\")", "divide microseconds"),
        (
            "\"2026-12-18 14:30:00\" | date_in(\"UTC\")",
            "of a local time",
        ),
        ("\"1015\" | decimal(2)", "use tonumber"),
    ] {
        let refusal = refusal(code, input);
        assert!(refusal.contains(said), "{refusal}");
    }
    assert!(refusal(".", r#"{"px":1,"px":2}"#).contains("given twice"));
}

#[test]
fn a_bad_filter_is_refused_with_its_place() {
    for (code, said) in [
        (
            "{a: .b,\n c: tonumbr}",
            "line 2, column 5: there is no filter tonumbr",
        ),
        ("{a: $keys}", "line 1, column 5: there is no variable $keys"),
        ("if .a 1 end", "line 1, column 7: expected then"),
        ("{a: (.b}", "line 1, column 8: expected closing parenthesis"),
    ] {
        let error = Mapping::new(code).err().unwrap().to_string();
        assert!(error.starts_with(said), "{error}");
    }
}

#[test]
fn a_filter_sees_the_key_the_headers_and_the_timestamp() {
    let code = r#"{order_id: $key, source: $headers.desk, trade_date: ($timestamp | date_in("UTC")),
        bust: {ref_exec_id: "\($partition)-\($offset)"}}"#;
    let envelope = Envelope {
        key: Some(b"A"),
        headers: &[("desk".into(), Some(b"NY".into()))],
        timestamp: Some(1_797_517_800_000),
        partition: 3,
        offset: 7,
    };
    let made = event_message(&events(code, "null", &envelope).unwrap()[0]);
    let wanted =
        r#"{"order_id":"A","source":"NY","trade_date":"2026-12-17","bust":{"ref_exec_id":"3-7"}}"#;
    assert_eq!(made, json::read(wanted.as_bytes()).unwrap().0);
}
