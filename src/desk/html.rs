//! The pieces that pages are made of. The templates escape whatever is not [`Markup`] already.

use std::fmt::Display;

use maud::{DOCTYPE, Markup, html};

use crate::model::{OrderKey, RecordTime};
use crate::output::visible;

/// A user's text, with what could hide or reorder text spelled out.
pub fn text(value: impl Display) -> Markup {
    html! { (visible(&value.to_string())) }
}

pub fn page(title: &str, search: &str, reloads: bool, body: &Markup) -> Markup {
    html! {
        (DOCTYPE)
        html lang="en" {
            meta charset="utf-8";
            meta name="viewport" content="width=device-width";
            title { (text(title)) " · ealp desk" }
            link rel="stylesheet" href="/style.css";
            @if reloads { meta http-equiv="refresh" content="30"; }
            header {
                a href="/" { "ealp desk" }
                form action="/" {
                    input name="search" value=(visible(search)) placeholder="Order id" aria-label="Order id";
                    button { "Search" }
                }
            }
            main { (body) }
        }
    }
}

pub fn section(title: &str, body: &Markup) -> Markup {
    html! { section { h2 { (text(title)) } (body) } }
}

pub fn note(words: &str) -> Markup {
    html! { p.note { (words) } }
}

/// A heading that starts with `#` is of numbers, which are set right.
pub fn table(
    headings: &[impl AsRef<str>],
    rows: impl IntoIterator<Item = Vec<Markup>>,
    if_empty: &str,
) -> Markup {
    let headings = || headings.iter().map(AsRef::as_ref);
    let class = |heading: &str| heading.starts_with('#').then_some("number");
    let mut rows = rows.into_iter().peekable();
    if rows.peek().is_none() {
        return note(if_empty);
    }
    html! {
        div.scroll { table {
            thead { tr {
                @for heading in headings() { th class=[class(heading)] { (heading.trim_start_matches('#')) } }
            } }
            tbody { @for row in rows { tr {
                @for (heading, cell) in headings().zip(row) { td class=[class(heading)] { (cell) } }
            } } }
        } }
    }
}

/// Says how much of a list is shown, if not all.
pub fn cut(shown: usize, all: usize, what: &str) -> Markup {
    html! { @if all > shown { (note(&format!("The first {shown} of {all} {what}."))) } }
}

pub fn badge(tone: &str, words: impl Display) -> Markup {
    html! { span.badge.(tone) { (text(words)) } }
}

pub fn link(key: &OrderKey) -> Markup {
    let encode = |part: &str| -> String {
        let byte = |byte: u8| {
            if byte.is_ascii_alphanumeric() || byte == b'-' {
                char::from(byte).into()
            } else {
                format!("%{byte:02X}")
            }
        };
        part.bytes().map(byte).collect()
    };
    let (id, date, source) = (
        encode(&key.order_id),
        key.trade_date_text(),
        encode(&key.source),
    );
    html! {
        a href={ "/order?id=" (id) "&date=" (date) "&source=" (source) } { (text(&key.order_id)) }
        " " small { (date) " " (text(&key.source)) }
    }
}

pub fn time(time: RecordTime) -> Markup {
    let time = jiff::Timestamp::from_second(time / 1000).ok();
    html! { @if let Some(time) = time { (time.strftime("%F %T").to_string()) } }
}
