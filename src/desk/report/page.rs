//! The report as one page that needs nothing else: no script, no outside asset.

use maud::{DOCTYPE, Markup, PreEscaped, html};

use super::tally::{Finding, LEVEL, Report};
use crate::desk::figures::{count, grouped, instant, now, rounded};
use crate::desk::html::{
    Bar, STYLE, badge, bars, cut, facts, money, note, number, section, table, text, warning,
};
use crate::model::Amount;

/// The most accounts in a plot.
const PLOTTED: usize = 40;

const METHOD: [&str; 7] = [
    "Only each order’s last revision counts, and an order that it cancelled does not. An order belongs to the period by its trade date, or else by the UTC date of its first event.",
    "An account’s gain on an order is its quantity times the distance of its average price from the block’s: positive if it bought lower or sold higher. It is multiplied by the order’s multiplier and price factor where those are known. Charges are left out. Under the average-price method every gain is zero.",
    "Basis points are that distance as ten-thousandths of the block’s average price. The mean is over the account’s orders, each counting alike, without those that it had to itself.",
    "The chance is that of a mean at least so far from zero, to either side, if each gain could as well have been a loss of the same size. It is exact for up to 14 gains and losses, and a normal approximation beyond. It takes orders to be independent, and prices as likely to move one way as the other. It is then corrected for the number of accounts by Holm’s method.",
    "The quantity due is the account’s part of the instruction, by quantity or weight, times what was filled, before any rounding or minimum. Quantities are added up across instruments, and are not tested.",
    "An instruction came late if ealp had the order’s first fill before, or in the same message as, any accounts; or if it states the block’s price, its fills or its other orders. It changed late for an account if a later one added, dropped or resized that account. This is the order of arrival, and not of decision. When a scheme was last changed is not examined.",
    "The report compares accounts within each block. It cannot see which accounts were left out of a block, or trades that did not pass through ealp. An account with few orders is seldom flagged, whatever it got.",
];

pub fn html(report: &Report) -> String {
    let findings = report.findings();
    let page = html! {
        (DOCTYPE)
        html lang="en" {
            meta charset="utf-8";
            meta name="viewport" content="width=device-width";
            meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'";
            title { "Allocations by account" }
            style { (PreEscaped(STYLE)) }
            main {
                (headline(report, &findings))
                (scope(report, &findings))
                @for doubt in report.doubts() { (warning(&doubt)) }
                div.pair {
                    (section("Mean gain against the block, in basis points", &gain_plot(&findings)))
                    (section("Quantity received against quantity due", &quantity_plot(&findings)))
                }
                (section("Accounts, the least likely by chance first", &accounts(report, &findings)))
                (section("Method", &html! { ol { @for point in METHOD { li { (point) } } } }))
            }
            footer { "Made at " (instant(now())) " UTC by ealp " (env!("CARGO_PKG_VERSION")) ", from " (text(&report.source)) "." }
        }
    };
    page.into_string()
}

fn headline(report: &Report, findings: &[Finding]) -> Markup {
    let flagged = findings.iter().filter(|it| it.flag().is_some()).count() as i64;
    let (tone, words) = match flagged {
        _ if report.orders.counted == 0 => ("warm", "No allocated order is in this period".into()),
        _ if findings.iter().all(|it| it.account.basis_points.count == 0) => {
            ("warm", "No account’s prices could be compared".into())
        }
        0 => (
            "plain",
            "No account’s prices differ from its blocks’ by more than chance explains".into(),
        ),
        _ => (
            "bad",
            format!(
                "The prices of {} differ from the blocks’ by more than chance explains",
                count(flagged, "account")
            ),
        ),
    };
    html! { section.verdict.(tone) {
        p.note { "Allocations by account" }
        h1 { (words) }
        p { "An account is flagged if its corrected chance is below " (LEVEL * 100.0) "%. These figures are evidence for a review. They do not establish compliance with any rule, or a breach of one." }
    } }
}

fn scope(report: &Report, findings: &[Finding]) -> Markup {
    let period = match (report.from, report.to) {
        (None, None) => String::new(),
        (Some(from), None) => format!("from {from}"),
        (None, Some(to)) => format!("up to {to}"),
        (Some(from), Some(to)) => format!("{from} to {to}"),
    };
    let days = report
        .days
        .as_ref()
        .map(|it| format!("{} to {}", it.start(), it.end()));
    let all = [
        ("Period asked for", period),
        ("Dates found", days.unwrap_or_default()),
        ("Orders", grouped(report.orders.counted)),
        ("Cancelled, and left out", grouped(report.orders.cancelled)),
        ("Accounts", grouped(findings.len())),
    ];
    facts(all.map(|(name, value)| (name.into(), text(value))))
}

fn gain_plot(findings: &[Finding]) -> Markup {
    let tested: Vec<_> = findings
        .iter()
        .filter_map(|it| Some((it, it.account.basis_points.mean()?)))
        .collect();
    let mut rows: Vec<_> = (tested.iter().take(PLOTTED))
        .map(|it| Bar {
            name: it.0.name,
            value: it.1,
            label: signed(it.1),
            tone: if it.0.flag().is_some() { "bad" } else { "calm" },
            band: 2.0 * it.0.account.basis_points.standard_error(),
        })
        .collect();
    rows.sort_by(|a, b| b.value.total_cmp(&a.value));
    html! {
        (bars("worse · better", &rows))
        (note("Grey is two standard errors, which chance alone passes for one account in twenty. Red is flagged."))
        (cut(PLOTTED, tested.len(), "accounts, the least likely by chance first"))
    }
}

fn quantity_plot(findings: &[Finding]) -> Markup {
    let with_due = findings.iter().filter(|it| it.account.due != Amount::ZERO);
    let mut rows: Vec<_> = with_due
        .map(|it| {
            let percent = 100.0
                * (it.account.received_of_due.atoms().as_f64() / it.account.due.atoms().as_f64()
                    - 1.0);
            let percent = (percent * 100.0).round() / 100.0;
            Bar {
                name: it.name,
                value: percent,
                label: format!("{:+.2}%", percent + 0.0),
                tone: "calm",
                band: 0.0,
            }
        })
        .collect();
    let all = rows.len();
    rows.sort_by(|a, b| b.value.abs().total_cmp(&a.value.abs()));
    rows.truncate(PLOTTED);
    rows.sort_by(|a, b| b.value.total_cmp(&a.value));
    html! {
        @if rows.is_empty() { (note("No instruction is known.")) } @else { (bars("less · more", &rows)) }
        (cut(PLOTTED, all, "accounts, the farthest from their due first"))
    }
}

fn accounts(report: &Report, findings: &[Finding]) -> Markup {
    let (knows_due, knows_timing) = (report.orders.knows_due(), report.orders.knows_timing());
    let row = |finding: &Finding| {
        let it = finding.account;
        let timed = |orders: i64| {
            text(if knows_timing {
                grouped(orders)
            } else {
                "?".into()
            })
        };
        let mean = it.basis_points.mean();
        vec![
            html! { (text(finding.name)) @if let Some(flag) = finding.flag() { " " (badge("bad", flag)) } },
            text(grouped(it.orders)),
            if knows_due {
                number(rounded(
                    it.due,
                    if it.due.atoms() > Amount::step(0) * 100 {
                        1
                    } else {
                        8
                    },
                ))
            } else {
                text("?")
            },
            html! { (number(it.received)) @if knows_due && it.received != it.received_of_due { br; small { (number(it.received_of_due)) " of the due" } } },
            html! { @for (currency, gain) in &it.gain { div { (money(rounded(*gain, 8))) " " (text(currency)) } } },
            text(mean.map(signed).unwrap_or_default()),
            text(format_args!(
                "{} / {}",
                grouped(it.better),
                grouped(it.worse)
            )),
            text(mean.map_or_else(String::new, |_| percent(finding.corrected))),
            timed(it.came_late),
            timed(it.changed_late),
            timed(it.by_scheme),
        ]
    };
    let headings = [
        "Account",
        "#Orders",
        "#Due",
        "#Received",
        "#Gain",
        "#Mean bp",
        "#Better / worse",
        "#Chance",
        "#Came late",
        "#Changed late",
        "#By scheme",
    ];
    table(
        &headings,
        findings.iter().map(row),
        "No account has an order in this period.",
    )
}

/// With two decimals, or two digits if it is smaller than that shows.
fn signed(value: f64) -> String {
    let decimals = (1.0 - value.abs().log10().floor()).clamp(2.0, 8.0) as usize;
    if value == 0.0 {
        "0".into()
    } else {
        format!("{value:+.decimals$}")
    }
}

fn percent(chance: f64) -> String {
    match chance * 100.0 {
        ..0.01 => "under 0.01%".into(),
        small @ ..10.0 => format!("{small:.2}%"),
        large => format!("{large:.0}%"),
    }
}
