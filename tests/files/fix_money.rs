//! FIX's charges and multipliers, as they reach the money.

use super::fix::{ACCOUNTS, FIRST, LAST, session};
use super::fix_venues::{last_allocation, with};

/// The block's net money, from a buy of 300 for 3300 with these fields on both fills.
fn net_money(accounts: &str, fields: &str, later: &[&str]) -> String {
    let [first, last] = [FIRST, LAST].map(|it| with(it, fields));
    let allocation = last_allocation(&[&[accounts, &first, &last], later].concat());
    allocation["net_money"].as_str().unwrap().into()
}

#[test]
fn each_way_of_stating_a_fills_charges_reaches_the_net_money() {
    for (fields, expected) in [
        ("12=5 13=3", "3310"),
        ("12=0.01 13=1", "3303"),
        ("12=0.01 13=8", "3303"),
        ("12=0.01 13=2", "3333"),
        ("12=100 13=7", "3333"),
        ("12=0.30000000000000004 13=3", "3300.6"),
        (
            "136=3 137=1 139=4 137=0.01 139=1 891=1 137=0.01 139=5 891=2",
            "3338",
        ),
        ("15=USD 12=5 13=3 479=EUR", "3300"),
    ] {
        assert_eq!(net_money(ACCOUNTS, fields, &[]), expected, "{fields}");
    }
}

#[test]
fn a_multiplier_and_a_factor_count_once() {
    for (fields, expected) in [
        ("167=FUT 231=50", "165000"),
        ("167=FUT 231=50 228=50", "165000"),
        ("423=1", "33"),
        ("423=1 231=1000 228=0.5", "16500"),
        ("423=1 231=1000 854=0", "33"),
        ("423=1 228=0.50000000000000001", "16.5"),
    ] {
        assert_eq!(net_money(ACCOUNTS, fields, &[]), expected, "{fields}");
    }
}

#[test]
fn totals_take_the_place_of_the_fills_charges_and_a_bust_takes_its_own_away() {
    for (later, expected) in [
        ("35=8 37=A 17=X3 150=B 39=B 14=300 12=7 13=3", "3307"),
        ("35=8 37=A 17=X3 150=3 39=B 14=300 12=7 13=3", "3307"),
        ("35=8 37=A 17=X3 19=X2 150=H 39=1 14=150", "1505"),
    ] {
        assert_eq!(
            net_money(ACCOUNTS, "12=5 13=3", &[later]),
            expected,
            "{later}"
        );
    }
    for accounts in [
        ACCOUNTS.replace("78=2", "12=7 13=3 78=2"),
        with(&ACCOUNTS.replace("80=100", "80=100 12=3"), "12=4"),
    ] {
        assert_eq!(net_money(&accounts, "12=5 13=3", &[]), "3307", "{accounts}");
    }
}

#[test]
fn the_rates_in_an_allocations_fragments_are_each_for_their_own_accounts() {
    let fragment = |account| with("35=J 70=J1 71=0 37=A 54=1 53=300 892=2 78=1", account);
    let (first, second) = (
        fragment("79=F1 80=100 12=0.01 13=1"),
        fragment("79=F2 80=200 12=0.02 13=1"),
    );
    assert_eq!(net_money(&first, "55=ACME", &[&second]), "3305");
}

#[test]
fn a_reports_amounts_are_compared_with_its_fill_or_with_the_fills_so_far() {
    for (fields, differs) in [
        ("381=1800.00 118=1805.00 12=5 13=3", false),
        ("381=3300", false),
        ("381=0 118=0", false),
        ("381=150 167=FOR", false),
        ("381=1800 118=1890 159=90", false),
        ("381=180000", true),
        ("381=3500", true),
        ("381=1800.00 118=1810.00 12=5 13=3", true),
    ] {
        let said = session(&[ACCOUNTS, &with(FIRST, "381=1500"), &with(LAST, fields)]);
        assert!(said.starts_with("A NEW"), "{fields}: {said}");
        assert_eq!(said.contains("MISMATCH"), differs, "{fields}: {said}");
    }
    let only = FIRST.replace("39=1", "39=4");
    let slip = "35=8 37=A 17=C1 19=X1 150=G 31=100 32=150 14=150 381=1500";
    assert!(session(&[ACCOUNTS, &only, slip]).contains("by a factor of 10;"));
}
