//! What every page is made from: the question that was asked, and the index at one moment.

use maud::{DOCTYPE, Markup, html};
use rusqlite::Connection;
use serde::Deserialize;

use crate::desk::error::Result;
use crate::desk::figures::{age, grouped, instant};
use crate::desk::follow::Freshness;
use crate::desk::html::{text, warning};
use crate::desk::index::{Filter, Stream, omissions};
use crate::model::{OrderKey, OrderState, RecordTime};
use crate::state::RuleSet;

/// The rows of one page of a list.
pub const ROWS: i64 = 100;

/// How many seconds a page stays before it reloads.
const RELOAD: u32 = 30;

/// The query of an address. Each page looks at its own fields.
#[derive(Clone, Default, Deserialize)]
#[serde(default)]
pub struct Question {
    pub search: String,
    pub account: String,
    pub symbol: String,
    pub date: String,
    pub state: String,
    pub id: String,
    pub source: String,
    /// Tells apart orders of one key.
    pub row: String,
    pub revision: String,
    pub page: String,
    pub paused: String,
}

impl Question {
    pub fn of_order(key: &OrderKey) -> Self {
        Self {
            id: key.order_id.to_string(),
            date: key.trade_date_text(),
            source: key.source.to_string(),
            ..Self::default()
        }
    }

    /// This question with one field set, by `change`.
    pub fn with(&self, change: impl FnOnce(&mut Self)) -> Self {
        let mut changed = self.clone();
        change(&mut changed);
        changed
    }

    pub fn address(&self, path: &str) -> String {
        let fields = [
            ("search", &self.search),
            ("account", &self.account),
            ("symbol", &self.symbol),
            ("id", &self.id),
            ("date", &self.date),
            ("source", &self.source),
            ("state", &self.state),
            ("row", &self.row),
            ("revision", &self.revision),
            ("page", &self.page),
            ("paused", &self.paused),
        ];
        let mut query = form_urlencoded::Serializer::new(String::new());
        let query = query
            .extend_pairs(fields.iter().filter(|(_, value)| !value.is_empty()))
            .finish();
        format!("{path}{}{query}", if query.is_empty() { "" } else { "?" })
    }

    pub fn key(&self) -> OrderKey {
        OrderKey {
            order_id: self.id.as_str().into(),
            trade_date: self.date.parse().ok(),
            source: self.source.as_str().into(),
        }
    }

    /// A field that cannot be understood is refused, for to leave it out would answer another question.
    pub fn filter(&self) -> std::result::Result<Filter, String> {
        let day = Some(self.date.trim()).filter(|it| !it.is_empty());
        Ok(Filter {
            id: self.search.trim().into(),
            id_is_prefix: true,
            account: self.account.clone(),
            symbol: self.symbol.trim().into(),
            day: day
                .map(|it| it.parse().map_err(|fault| format!("“{it}” {fault}.")))
                .transpose()?,
            states: match &*self.state {
                "" => Vec::new(),
                "unfinished" => OrderState::UNFINISHED.into(),
                name => vec![
                    OrderState::named(name).ok_or(format!("“{name}” is no state of an order."))?,
                ],
            },
        })
    }
}

pub struct View<'a> {
    pub db: &'a Connection,
    pub rules: &'a RuleSet,
    pub freshness: Freshness,
    pub now: RecordTime,
    pub path: &'a str,
    pub question: &'a Question,
}

/// A page without what all pages have around it.
pub struct Page {
    pub title: String,
    pub body: Markup,
    /// The topics of which the frame has to say so if they are not all there.
    pub rests_on: &'static [Stream],
    pub is_found: bool,
}

impl Page {
    pub fn new(title: impl Into<String>, rests_on: &'static [Stream], body: Markup) -> Self {
        Self {
            title: title.into(),
            body,
            rests_on,
            is_found: true,
        }
    }
}

impl View<'_> {
    pub fn doubt(&self, stream: Stream) -> Option<String> {
        self.freshness.doubt(stream, self.now)
    }

    /// The words for an empty list, which may say "none" only if that is known.
    pub fn none(&self, stream: Stream, words: &'static str) -> &'static str {
        self.doubt(stream)
            .map_or(words, |_| "Not known: this view is not complete.")
    }

    /// How many rows of a list of `total` come before this page.
    pub fn skipped(&self, total: i64) -> i64 {
        (self
            .question
            .page
            .parse()
            .unwrap_or(1)
            .clamp(1, last_page(total))
            - 1)
            * ROWS
    }

    /// Which rows are shown, with links to the others and to all of them as CSV.
    pub fn pager(&self, total: i64, csv_path: &str) -> Markup {
        let (skipped, last) = (self.skipped(total), last_page(total));
        let page = skipped / ROWS + 1;
        let to = |page: i64| {
            self.question
                .with(|it| it.page = page.to_string())
                .address(self.path)
        };
        html! { @if total > 0 { nav.pager aria-label="Pages" {
            span { (grouped(skipped + 1)) " to " (grouped(total.min(skipped + ROWS))) " of " (grouped(total)) }
            @if page > 1 { a href=(to(1)) { "First" } a rel="prev" href=(to(page - 1)) { "Newer" } }
            @if page < last { a rel="next" href=(to(page + 1)) { "Older" } a href=(to(last)) { "Last" } }
            a href=(self.question.with(|it| it.page.clear()).address(csv_path)) { "All as CSV" }
        } } }
    }

    pub fn frame(&self, page: &Page) -> Result<Markup> {
        let is_paused = !self.question.paused.is_empty();
        let toggled = self
            .question
            .with(|it| it.paused = if is_paused { "" } else { "yes" }.into());
        // Where the orders are in doubt, the rest is for the same reason.
        let of_orders = page.rests_on.first().and_then(|it| self.doubt(*it));
        let doubts: Vec<_> = of_orders.map_or_else(
            || {
                page.rests_on
                    .iter()
                    .filter_map(|it| self.doubt(*it))
                    .collect()
            },
            |it| vec![it],
        );
        Ok(html! {
            (DOCTYPE)
            html lang="en" {
                meta charset="utf-8";
                meta name="viewport" content="width=device-width";
                title { (text(&page.title)) " · ealp desk" }
                link rel="stylesheet" href="/style.css";
                @if !is_paused { meta http-equiv="refresh" content=(RELOAD); }
                header {
                    a.skip href="#main" { "Skip to the content" }
                    a href="/" { "ealp desk" }
                    nav aria-label="Lists" {
                        a href="/orders?state=unfinished" { "Unfinished" }
                        a href="/orders" { "All orders" }
                        a href="/dead-letters" { "Dead letters" }
                    }
                    form action="/orders" role="search" {
                        input name="search" placeholder="Order id" aria-label="Order id" accesskey="s";
                        button { "Search" }
                    }
                }
                main #main {
                    @for doubt in &doubts { (warning(doubt)) }
                    (page.body)
                }
                footer {
                    @for omission in omissions(self.db)? { p { (text(omission)) } }
                    "Made at " (instant(self.now)) " UTC"
                    @if let Some(time) = self.freshness.as_of(Stream::State) { ", from the topics as they were " (age(self.now - time)) " before" }
                    ". "
                    a href=(toggled.address(self.path)) {
                        @if is_paused { "Reload every " (RELOAD) " s" } @else { "Stop reloading every " (RELOAD) " s" }
                    }
                }
            }
        })
    }
}

fn last_page(total: i64) -> i64 {
    ((total + ROWS - 1) / ROWS).max(1)
}
