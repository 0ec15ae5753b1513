use std::collections::BTreeSet;
use std::io::{Read, Write};
use std::net::{SocketAddr, TcpStream};

use super::*;
use crate::desk::DeskSettings;
use crate::desk::follow::Freshness;
use crate::desk::pages::{Desk, router};
use crate::telemetry;

const MARKUP: &str = "=<img src=x onerror=alert(1)>\"'&\u{202e}";
const TOKEN: &str = "a-token-of-some-length";

struct Served {
    desk: Arc<Desk>,
    address: SocketAddr,
}

impl Served {
    fn new(records: Vec<Incoming>, token: Option<&str>) -> Self {
        let desk = Arc::new(Desk::new(indexed(records), rules()));
        let router = router(desk.clone(), token.map(|it| it.to_owned().into()));
        let address = telemetry::serve("", ([127, 0, 0, 1], 0).into(), router).unwrap();
        let served = Self { desk, address };
        served.set(|_| {});
        served
    }

    /// Has the view be fresh but for `change`.
    fn set(&self, change: impl FnOnce(&mut Freshness)) {
        let mut freshness = Freshness::default();
        for stream in Stream::ALL {
            freshness.streams.entry(stream).or_default().as_of = Some(RecordTime::MAX);
        }
        change(&mut freshness);
        *self.desk.freshness.lock().unwrap() = freshness;
    }

    fn ask(&self, request: &str, headers: &str) -> String {
        let mut stream = TcpStream::connect(self.address).unwrap();
        write!(stream, "{request} HTTP/1.0\r\n{headers}\r\n\r\n").unwrap();
        let mut response = String::new();
        stream.read_to_string(&mut response).unwrap();
        response
    }

    fn get(&self, path: &str) -> String {
        self.ask(&format!("GET {path}"), "Host: localhost:9465")
    }

    #[track_caller]
    fn shows(&self, path: &str, texts: &[&str]) -> String {
        let page = self.get(path);
        texts
            .iter()
            .for_each(|text| assert!(page.contains(text), "no {text:?} in {page}"));
        page
    }
}

fn links(page: &str) -> impl Iterator<Item = String> {
    let addresses = page
        .split("href=\"")
        .skip(1)
        .filter_map(|it| it.split('"').next());
    addresses
        .filter(|it| it.starts_with('/'))
        .map(|it| it.replace("&amp;", "&"))
}

#[test]
fn names_stay_text_on_every_page_and_in_every_file_and_every_link_leads_somewhere() {
    let mut lane = Lane::new();
    let event = |order_id: &str, asked: u32, price: u32| {
        json!({"order_id": order_id, "source": MARKUP, "completed": {
            "fills": [{"exec_id": MARKUP, "price": price, "quantity": 2, "charges": [{"kind": MARKUP, "amount": 1}]}],
            "instruction": {"symbol": MARKUP, "side": "buy", "currency": MARKUP, "accounts": [{"account": MARKUP, "quantity": asked}]}}})
    };
    lane.commit([
        event(MARKUP, 2, 5),
        event(&format!("{MARKUP}2"), 1, 5),
        event(MARKUP, 2, 6),
    ]);
    let served = Served::new(lane.records(), None);
    let (mut seen, mut queue) = (
        BTreeSet::new(),
        vec!["/".to_owned(), "/?search=%3D%3Cimg".into()],
    );
    while let Some(path) = queue.pop() {
        let page = served.shows(&path, &[" 200 OK", "default-src 'none'"]);
        assert!(!page.contains('\u{202e}'), "{page}");
        if let Some((_, sheet)) = page
            .split_once("\r\n\r\n")
            .filter(|_| path.contains(".csv"))
        {
            let rows = csv::Reader::from_reader(sheet.as_bytes())
                .into_records()
                .map(Result::unwrap);
            rows.for_each(|row| assert!(row.iter().all(|cell| !cell.starts_with('=')), "{row:?}"));
        } else {
            assert!(!page.contains("<img"), "{page}");
        }
        queue.extend(links(&page).filter(|it| seen.insert(it.clone())));
    }
    let paths: BTreeSet<_> = seen.iter().filter_map(|it| it.split('?').next()).collect();
    assert_eq!(paths.len(), 11, "{paths:?}");
    served.shows("/?search=%3D%3Cimg", &["=&lt;img src=x", "1 to 2 of 2"]);
}

#[test]
fn the_first_page_says_done_only_when_it_knows() {
    let mut lane = Lane::new();
    let mut events = whole_order("A");
    let today = jiff::tz::TimeZone::system()
        .to_datetime(jiff::Timestamp::now())
        .date()
        .to_string();
    events
        .iter_mut()
        .for_each(|it| it["trade_date"] = today.clone().into());
    lane.commit(events);
    let served = Served::new(lane.records(), None);
    served.shows("/", &["Done: every order is finished"]);

    type Change = fn(&mut Freshness);
    let cases: [(Change, &str); 5] = [
        (
            |it| it.trouble = Some("cannot reach Kafka".into()),
            "cannot reach Kafka",
        ),
        (
            |it| it.streams.entry(Stream::State).or_default().as_of = Some(0),
            "as of 1970",
        ),
        (
            |it| it.faults.push("It is damaged.".into()),
            "It is damaged.",
        ),
        (|it| it.unworked = 7, "up to 7 records"),
        (
            |it| it.streams.entry(Stream::DeadLetters).or_default().lack = Some("no Read".into()),
            "lacks the dead letters",
        ),
    ];
    for (change, words) in cases {
        served.set(change);
        assert!(!served.shows("/", &[words]).contains("Done:"));
    }
    served.set(cases[0].0);
    assert!(
        !served
            .shows("/orders?state=unfinished", &["Not known"])
            .contains("No order")
    );
    served.shows("/orders.csv", &[" 503 "]);
}

#[test]
fn an_order_shows_its_money_what_was_refused_what_was_mended_and_what_changed() {
    let mut lane = Lane::new();
    let correction = |price| json!({"order_id": "A", "correction": {"exec_id": "C", "ref_exec_id": "X2", "price": price, "quantity": 3}});
    lane.commit([
        json!({"order_id": "A", "details": {"multiplier": 50, "currency": "USD"}}),
        instruction("A", &[("F1", 2)]),
        fill("A", "X1", 100, 2),
        fill("A", "X2", 101, 3),
        completed("A", 5),
        instruction("A", &[("F1", 2), ("F2", 3)]),
        correction("102"),
        correction("103"),
    ]);
    let served = Served::new(lane.records(), None);
    let texts = [
        "25,300.00 USD",
        "1 refused record",
        "REASON_CONFLICTING_DUPLICATE",
        ">mended<",
        "What revision 2 changed",
        "100.6 → 101.2",
    ];
    served.shows("/order?id=A", &texts);
    served.shows(
        "/order?id=A&revision=1",
        &["25,150.00 USD", "which revision 2 has replaced"],
    );
    served.shows("/", &["Not done: 1 dead letter"]);

    let only_state = lane
        .records()
        .into_iter()
        .filter(|it| it.stream == Stream::State);
    Served::new(only_state.collect(), None)
        .shows("/order?id=A", &["25,300.00 USD", "Problem table"]);
}

#[test]
fn an_open_order_with_a_refused_record_is_not_advised_a_completion_first() {
    let mut lane = Lane::new();
    lane.commit([
        instruction("A", &[("F1", 5)]),
        fill("A", "X1", 100, 2),
        fill("A", "X1", 101, 3),
    ]);
    Served::new(lane.records(), None).shows("/order?id=A", &["its refused records first"]);
}

#[test]
fn paging_reaches_every_order_once() {
    let mut lane = Lane::new();
    lane.commit((0..253).map(|number| fill(&format!("A{number}"), "X", 1, 1)));
    let served = Served::new(lane.records(), None);
    let page = |number| {
        served.shows(
            &format!("/orders?state=unfinished&page={number}"),
            &["253 orders, ", " of 253"],
        )
    };
    let listed: Vec<_> = (1..=3)
        .flat_map(|number| links(&page(number)).collect::<Vec<_>>())
        .filter_map(|it| Some(it.strip_prefix("/order?id=")?.split('&').next()?.to_owned()))
        .collect();
    let expected: Vec<_> = (0..253).rev().map(|number| format!("A{number}")).collect();
    assert_eq!(listed, expected);
    assert_eq!(served.get("/orders.csv").matches(",open,").count(), 253);
    served.shows("/orders?date=soon", &["is not a date"]);
}

#[test]
fn without_a_token_only_a_loopback_name_is_served_and_only_for_reading() {
    let served = Served::new(Vec::new(), None);
    for (request, host, status) in [
        ("GET /", "127.0.0.1:1", "200"),
        ("GET /", "[::1]:1", "200"),
        ("GET /", "localhost.example", "403"),
        ("GET /", "", "403"),
        ("POST /", "localhost", "405"),
        ("GET /order?id=none", "localhost", "404"),
    ] {
        assert_eq!(
            &served.ask(request, &format!("Host: {host}"))[9..12],
            status,
            "{request} {host}"
        );
    }
}

#[test]
fn with_a_token_nothing_is_served_without_it() {
    let served = Served::new(Vec::new(), Some(TOKEN));
    for (request, header, status) in [
        ("GET /", "Host: localhost".to_owned(), "401"),
        ("GET /?token=wrong", "Cookie: ealp-desk=".into(), "401"),
        (
            &format!("GET /?token={TOKEN}"),
            "Host: desk.example".into(),
            "303",
        ),
        ("GET /", format!("Cookie: a=b; ealp-desk={TOKEN}"), "200"),
        ("GET /", format!("Authorization: Bearer {TOKEN}"), "200"),
    ] {
        assert_eq!(
            &served.ask(request, &header)[9..12],
            status,
            "{request} {header}"
        );
    }
}

#[test]
fn beyond_loopback_a_good_token_is_required() {
    let mut settings = DeskSettings {
        enabled: true,
        listen: ([0, 0, 0, 0], 1).into(),
        ..DeskSettings::default()
    };
    assert!(settings.validate().unwrap_err().contains("set desk.token"));
    settings.token = Some("short".to_owned().into());
    assert!(settings.validate().unwrap_err().contains("16 or more"));
    settings.token = Some(TOKEN.to_owned().into());
    assert_eq!(settings.validate(), Ok(()));
}
