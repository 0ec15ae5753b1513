//! The pieces that pages are made of. The templates escape whatever is not [`Markup`] already.

use std::fmt::Display;

use maud::{Markup, html};

use super::figures;
use crate::model::{Amount, RecordTime};
use crate::output::visible;

pub const STYLE: &str = include_str!("style.css");

/// A user's text, with what could hide or reorder text spelled out.
pub fn text(value: impl Display) -> Markup {
    html! { (visible(&value.to_string())) }
}

/// A price or a quantity, rounded. Pointing at it shows all its digits.
pub fn number(exact: impl Display) -> Markup {
    shortened(&exact.to_string(), figures::brief)
}

pub fn money(exact: impl Display) -> Markup {
    shortened(&exact.to_string(), figures::money)
}

fn shortened(exact: &str, shorten: fn(&str) -> String) -> Markup {
    let short = shorten(exact);
    let is_exact = short.replace(',', "").parse::<Amount>().ok() == exact.parse().ok();
    html! { @if is_exact { (text(short)) } @else { span title=(visible(exact)) { (text(short)) } } }
}

pub fn time(time: RecordTime) -> Markup {
    html! { (figures::instant(time)) }
}

pub fn section(title: &str, body: &Markup) -> Markup {
    html! { section { h2 { (text(title)) } (body) } }
}

pub fn note(words: &str) -> Markup {
    html! { p.note { (text(words)) } }
}

/// Something that the reader must not overlook.
pub fn warning(words: &str) -> Markup {
    html! { p.warning { (text(words)) } }
}

/// A heading that starts with `#` is of numbers, which are set right. With `~` it is of prose, which wraps.
pub fn table(
    headings: &[impl AsRef<str>],
    rows: impl IntoIterator<Item = Vec<Markup>>,
    if_empty: &str,
) -> Markup {
    let headings = || headings.iter().map(AsRef::as_ref);
    let class = |heading: &str| match heading.chars().next() {
        Some('#') => Some("number"),
        Some('~') => Some("prose"),
        _ => None,
    };
    let mut rows = rows.into_iter().peekable();
    if rows.peek().is_none() {
        return note(if_empty);
    }
    html! {
        // A keyboard can scroll only what it can reach.
        div.scroll tabindex="0" { table {
            thead { tr { @for heading in headings() {
                th scope="col" class=[class(heading)] { (text(heading.strip_prefix(['#', '~']).unwrap_or(heading))) }
            } } }
            tbody { @for row in rows { tr {
                @for (heading, cell) in headings().zip(row) { td class=[class(heading)] data-title=[heading.strip_prefix('#').map(visible)] { (cell) } }
            } } }
        } }
    }
}

/// Says how much of a list is shown, if not all.
pub fn cut(shown: usize, all: usize, what: &str) -> Markup {
    html! { @if all > shown { (note(&format!("The first {shown} of {} {what}.", figures::grouped(all)))) } }
}

pub fn badge(tone: &str, words: impl Display) -> Markup {
    html! { span.badge.(tone) { (text(words)) } }
}

/// Named figures side by side.
pub fn facts(facts: impl IntoIterator<Item = (String, Markup)>) -> Markup {
    let known = facts
        .into_iter()
        .filter(|(_, value)| !value.0.trim().is_empty());
    html! { dl { @for (name, value) in known { div { dt { (text(name)) } dd { (value) } } } } }
}

/// One row of [`bars`].
pub struct Bar<'a> {
    pub name: &'a str,
    pub value: f64,
    pub label: String,
    pub tone: &'static str,
    /// How far to each side of the axis a band reaches, or zero.
    pub band: f64,
}

/// A plot of values to both sides of an axis. Its text is the page's, so it stays legible when narrow.
pub fn bars(axis: &str, bars: &[Bar]) -> Markup {
    let widest = bars
        .iter()
        .map(|it| it.value.abs().max(it.band))
        .fold(f64::MIN_POSITIVE, f64::max);
    let percent = |value: f64| format!("{:.1}%", 50.0 + 47.0 * value / widest);
    html! {
        div.plot {
            span {} small { (text(axis)) } span {}
            @for bar in bars {
                span { (text(bar.name)) }
                svg.(bar.tone) aria-hidden="true" {
                    @if bar.band > 0.0 { line.band x1=(percent(-bar.band)) x2=(percent(bar.band)) y1="12" y2="12" {} }
                    line.axis x1="50%" x2="50%" y1="0" y2="24" {}
                    line x1="50%" x2=(percent(bar.value)) y1="12" y2="12" {}
                    circle cx=(percent(bar.value)) cy="12" r="5" {}
                }
                span.number { (text(&bar.label)) }
            }
        }
    }
}
