//! The first page: are we done for today, and if not, what is left.

use std::collections::BTreeMap;

use jiff::Timestamp;
use jiff::tz::TimeZone;
use maud::{Markup, html};

use super::lists::{self, letter_table, order_table};
use super::view::{Page, Question, View};
use crate::desk::error::Result;
use crate::desk::figures::{age, count, grouped};
use crate::desk::html::{section, table, text};
use crate::desk::index::{DayTotals, Filter, Letters, Search, Stream, totals};
use crate::model::{OrderState, RecordTime};

/// How many rows of each list, and how many trade dates, the page has.
const SHOWN: i64 = 10;

pub fn page(view: &View) -> Result<Page> {
    if !view.question.search.trim().is_empty() {
        return lists::orders(view);
    }
    let (today, midnight) = today(view.now);
    let days = totals(view.db)?;
    let refused = Letters::Outstanding(midnight);
    let standing = Standing {
        view,
        today: days.get(&today).copied().unwrap_or_default(),
        date: today,
        days,
        letters: refused.count(view.db)?,
    };
    let newest = |states: &[OrderState], if_empty, name: &str| -> Result<Markup> {
        let filter = Filter {
            states: states.into(),
            ..Filter::default()
        };
        let search = Search::new(view.db, &filter)?;
        Ok(html! {
            (order_table(view, &search.newest(view.db, 0, SHOWN)?, view.none(Stream::State, if_empty)))
            @if search.total > SHOWN { p.note { a href=(list(name, "")) { "All " (grouped(search.total)) } } }
        })
    };
    let body = html! {
        (standing.verdict())
        (standing.tiles())
        @for (state, title) in [
            (OrderState::Exception, "In exception"),
            (OrderState::Waiting, "Completed, and waiting"),
            (OrderState::Open, "Open, with no completion"),
        ] {
            @if standing.of_all_days(&[state]) > 0 { (section(title, &newest(&[state], "", state.name())?)) }
        }
        @if standing.letters > 0 {
            (section("Today’s dead letters", &html! {
                (letter_table(&refused.list(view.db, i64::MAX, 0, SHOWN)?, ""))
                p.note { a href="/dead-letters" { "All dead letters" } }
            }))
        }
        (section("Allocated, the last opened first", &newest(&[OrderState::Allocated], "No order is allocated yet.", "allocated")?))
        (section("By trade date", &standing.by_date()))
    };
    Ok(Page::new("Today", &[], body))
}

/// The date in this machine's time zone, and when it began.
fn today(now: RecordTime) -> (String, RecordTime) {
    let zone = TimeZone::system();
    let date = (zone.to_datetime(Timestamp::from_millisecond(now).unwrap_or_default())).date();
    let midnight = zone.to_timestamp(date.at(0, 0, 0, 0));
    (
        date.to_string(),
        midnight.map_or(0, |it| it.as_millisecond()),
    )
}

fn list(state: &str, date: &str) -> String {
    let question = Question::default().with(|it| (it.state, it.date) = (state.into(), date.into()));
    question.address("/orders")
}

struct Standing<'a> {
    view: &'a View<'a>,
    date: String,
    today: DayTotals,
    days: BTreeMap<String, DayTotals>,
    /// Today's that have not been redriven.
    letters: i64,
}

impl Standing<'_> {
    fn of_all_days(&self, states: &[OrderState]) -> i64 {
        self.days.values().map(|day| day.of(states)).sum()
    }

    fn verdict(&self) -> Markup {
        let view = self.view;
        let left = [
            (
                self.of_all_days(&OrderState::UNFINISHED),
                "unfinished order",
            ),
            (self.today.of(&[OrderState::Expired]), "expired order"),
            (self.letters, "dead letter"),
        ];
        let left: Vec<_> = left
            .into_iter()
            .filter(|it| it.0 > 0)
            .map(|(number, noun)| count(number, noun))
            .collect();
        let of_orders = view.doubt(Stream::State);
        let doubts: Vec<_> = match &of_orders {
            Some(doubt) => vec![doubt.clone()],
            None => view
                .freshness
                .backlog()
                .into_iter()
                .chain(view.doubt(Stream::DeadLetters))
                .collect(),
        };
        let (tone, answer) = match () {
            () if of_orders.is_some() => ("warm", "Cannot tell".into()),
            () if !left.is_empty() => ("bad", format!("Not done: {}", left.join(", "))),
            () if view.freshness.backlog().is_some() => ("warm", "Cannot tell yet".into()),
            () if !doubts.is_empty() => (
                "warm",
                "Every order is finished, but dead letters are not known".into(),
            ),
            () if self.today.of(&OrderState::ALL) == 0 => (
                "plain",
                "Nothing is unfinished, and no order has today’s date".into(),
            ),
            () => ("good", "Done: every order is finished".to_owned()),
        };
        let others = [Stream::Allocations, Stream::Exceptions]
            .into_iter()
            .filter(|_| of_orders.is_none());
        html! { section.verdict.(tone) {
            p.note { "Are we done for " (self.date) "?" }
            h1 { (answer) }
            @for doubt in doubts.into_iter().chain(others.filter_map(|it| view.doubt(it))) { p { (text(doubt)) } }
        } }
    }

    fn tiles(&self) -> Markup {
        let view = self.view;
        let tile = |title: &str, number: i64, tone: &str, stream, address: &str| {
            let is_known = view.doubt(stream).is_none();
            html! { a.(if number > 0 { tone } else { "plain" }) href=(address) {
                b { @if is_known { (grouped(number)) } @else if number > 0 { (grouped(number)) "?" } @else { "?" } }
                (title)
            } }
        };
        let of_state = |title, state: OrderState| {
            tile(
                title,
                self.of_all_days(&[state]),
                lists::tone(state),
                Stream::State,
                &list(state.name(), ""),
            )
        };
        let allocated = self.today.of(&[OrderState::Allocated]);
        html! { div.tiles {
            (tile("allocated today", allocated, "good", Stream::State, &list("allocated", &self.date)))
            (of_state("open", OrderState::Open))
            (of_state("waiting", OrderState::Waiting))
            (of_state("in exception", OrderState::Exception))
            (tile("dead letters today", self.letters, "bad", Stream::DeadLetters, "/dead-letters"))
            div.(if view.doubt(Stream::State).is_some() { "warm" } else { "plain" }) {
                b { (view.freshness.as_of(Stream::State).map_or("?".into(), |time| age(view.now - time))) }
                "age of this view"
            }
        } }
    }

    fn by_date(&self) -> Markup {
        let states = [
            OrderState::Allocated,
            OrderState::Open,
            OrderState::Waiting,
            OrderState::Exception,
            OrderState::Expired,
        ];
        let row = |(date, day): (&String, &DayTotals)| {
            let cell = |number: i64, state: &str| html! { @if number > 0 { a href=(list(state, date)) { (grouped(number)) } } @else { "·" } };
            let first = [text(date), cell(day.of(&OrderState::ALL), "")];
            first
                .into_iter()
                .chain(states.map(|state| cell(day.of(&[state]), state.name())))
                .collect()
        };
        let headings = [
            "Trade date",
            "#Orders",
            "#Allocated",
            "#Open",
            "#Waiting",
            "#In exception",
            "#Expired",
        ];
        let rows = self.days.iter().rev().take(SHOWN as usize).map(row);
        table(
            &headings,
            rows,
            self.view.none(Stream::State, "No order has come yet."),
        )
    }
}
