use std::io::{Read, Write};
use std::net::TcpStream;

use super::*;
use crate::book::Book;
use crate::input::{Decoder, InputSettings};

const MARKUP: &str = "<img src=x onerror=alert(1)>\"'&\u{202e}";
const TOKEN: &str = "a-token-of-some-length";

struct OneBook(Book);

impl Books for OneBook {
    fn waiting(&self, limit: usize) -> Vec<OrderStatus> {
        self.0.waiting().take(limit).collect()
    }

    fn search(&self, prefix: &str, limit: usize) -> Vec<OrderStatus> {
        self.0.search(prefix).take(limit).collect()
    }

    fn order(&self, key: &OrderKey) -> Option<OrderStory> {
        Some(self.0.copy(key)?.story())
    }
}

/// Serves an allocated order and an overfilled one, in which every name is [`MARKUP`].
fn serve(token: Option<&str>) -> SocketAddr {
    let mut book = Book::new(Arc::default());
    for (order_id, asked) in [(MARKUP.to_owned(), 2), (format!("2{MARKUP}"), 1)] {
        let event = serde_json::json!({"order_id": order_id, "source": MARKUP, "completed": {
            "fills": [{"exec_id": MARKUP, "price": 5, "quantity": 2}],
            "instruction": {"symbol": MARKUP, "currency": MARKUP, "accounts": [{"account": MARKUP, "quantity": asked}]}}});
        let event = Decoder::new(&InputSettings::default()).decode(event.to_string().as_bytes());
        book.apply(event.unwrap().unwrap(), 0).unwrap();
    }
    let outputs: Vec<_> = book.take_outputs().collect();
    let listen = ([127, 0, 0, 1], 0).into();
    let desk = DeskSettings {
        enabled: true,
        listen,
        token: token.map(|it| it.to_owned().into()),
    };
    let (address, listener) = start(&desk, Arc::new(OneBook(book))).unwrap();
    outputs.iter().for_each(|output| listener(output, 0));
    address
}

fn ask(address: SocketAddr, request: &str, headers: &str) -> String {
    let mut stream = TcpStream::connect(address).unwrap();
    write!(stream, "{request} HTTP/1.0\r\n{headers}\r\n\r\n").unwrap();
    let mut response = String::new();
    stream.read_to_string(&mut response).unwrap();
    response
}

#[test]
fn names_stay_text_on_every_page_and_links_lead_to_their_orders() {
    let address = serve(None);
    let get = |path: &str| ask(address, &format!("GET {path}"), "Host: localhost:9465");
    let overview = get("/");
    assert!(overview.contains("REASON_OVERFILL") && overview.contains("default-src 'none'"));
    let links = overview
        .split("href=\"")
        .filter_map(|it| it.split('"').next());
    let mut pages: Vec<_> = links
        .filter(|it| it.starts_with("/order"))
        .map(|it| get(&it.replace("&amp;", "&")))
        .collect();
    assert_eq!(
        pages
            .iter()
            .filter(|page| page.contains("Problem table"))
            .count(),
        1
    );
    pages.extend([get("/?search=%3Cimg"), overview]);
    for page in pages {
        assert_eq!(&page[9..12], "200");
        assert!(
            page.contains("&lt;img src=x") && !page.contains("<img") && !page.contains('\u{202e}'),
            "{page}"
        );
    }
}

#[test]
fn without_a_token_only_a_loopback_name_is_served_and_only_for_reading() {
    let address = serve(None);
    for (request, host, status) in [
        ("GET /", "127.0.0.1:1", "200"),
        ("GET /", "[::1]:1", "200"),
        ("GET /", "localhost.example", "403"),
        ("GET /", "", "403"),
        ("POST /", "localhost", "405"),
        ("GET /order?id=none", "localhost", "404"),
    ] {
        assert_eq!(
            &ask(address, request, &format!("Host: {host}"))[9..12],
            status,
            "{request} {host}"
        );
    }
}

#[test]
fn with_a_token_nothing_is_served_without_it() {
    let address = serve(Some(TOKEN));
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
            &ask(address, request, &header)[9..12],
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
        token: None,
    };
    assert!(settings.validate().unwrap_err().contains("set desk.token"));
    settings.token = Some("short".to_owned().into());
    assert!(settings.validate().unwrap_err().contains("16 or more"));
    settings.token = Some(TOKEN.to_owned().into());
    assert_eq!(settings.validate(), Ok(()));
}
