//! The desk's pages, read-only, in a browser.
//!
//! They are made on the server and have no script, so the policy can forbid all scripts.

mod allocation;
mod downloads;
mod events;
mod guard;
mod lists;
mod order;
mod overview;
mod view;

use std::io::{self, BufWriter, Write};
use std::sync::{Arc, Mutex, PoisonError};

use axum::body::Body;
use axum::extract::{Query, State};
use axum::http::{StatusCode, Uri, header};
use axum::response::{Html, IntoResponse, Response};
use axum::routing::get;
use axum::{Router, middleware};
use tokio::sync::{Semaphore, mpsc};
use tokio::task::spawn_blocking;

use super::error::Result;
use super::figures::now;
use super::follow::Freshness;
use super::html::STYLE;
use super::index::{Index, Stream};
use crate::kafka::Secret;
use crate::state::RuleSet;
use downloads::{Download, Subject};
use view::{Page, Question, View};

/// How many downloads run at once.
const DOWNLOADS: usize = 4;

pub struct Desk {
    pub index: Index,
    pub freshness: Mutex<Freshness>,
    /// They stand in for the rules of state format 1, which recorded none.
    rules: RuleSet,
    /// Pages are made one at a time, so that no number of readers can crowd a worker's lanes out.
    turn: Arc<Semaphore>,
    downloads: Arc<Semaphore>,
}

impl Desk {
    pub fn new(index: Index, rules: RuleSet) -> Self {
        Self {
            index,
            freshness: Mutex::default(),
            rules,
            turn: Arc::new(Semaphore::new(1)),
            downloads: Arc::new(Semaphore::new(DOWNLOADS)),
        }
    }

    fn freshness(&self) -> Freshness {
        self.freshness
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
            .clone()
    }
}

type Make = fn(&View) -> Result<Page>;

pub fn router(desk: Arc<Desk>, token: Option<Secret>) -> Router {
    let pages: [(&str, Make); 5] = [
        ("/", overview::page),
        ("/orders", lists::orders),
        ("/order", order::page),
        ("/account", lists::account),
        ("/dead-letters", lists::dead_letters),
    ];
    let mut router = Router::new().route(
        "/style.css",
        get(([(header::CONTENT_TYPE, "text/css")], STYLE)),
    );
    for (path, make) in pages {
        router = router.route(
            path,
            get(move |State(desk), Query(question)| page(desk, path, question, make)),
        );
    }
    for path in [
        "/orders.csv",
        "/account.csv",
        "/order.csv",
        "/events.csv",
        "/dead-letters.csv",
    ] {
        router = router.route(path, get(download));
    }
    router
        .with_state(desk)
        .layer(middleware::from_fn_with_state(token, guard::guard))
}

/// Makes a page off the HTTP thread.
async fn page(desk: Arc<Desk>, path: &'static str, question: Question, make: Make) -> Response {
    let turn = desk.turn.clone().acquire_owned().await;
    let made = spawn_blocking(move || {
        // Taken before the index is looked at, it never claims more than the page has.
        let (_turn, freshness) = (turn, desk.freshness());
        desk.index.read(|db| {
            let view = View {
                db,
                rules: &desk.rules,
                freshness,
                now: now(),
                path,
                question: &question,
            };
            let page = make(&view)?;
            let status = if page.is_found {
                StatusCode::OK
            } else {
                StatusCode::NOT_FOUND
            };
            Ok((status, Html(view.frame(&page)?.into_string())).into_response())
        })
    });
    answer(made.await)
}

async fn download(
    State(desk): State<Arc<Desk>>,
    uri: Uri,
    Query(question): Query<Question>,
) -> Response {
    let Ok(turn) = desk.downloads.clone().try_acquire_owned() else {
        return (
            StatusCode::TOO_MANY_REQUESTS,
            "Other downloads are under way. Try again when they have ended.",
        )
            .into_response();
    };
    let begun = spawn_blocking(move || {
        let freshness = desk.freshness();
        // A file has no room for a warning, and one that lacks rows would pass for whole.
        let stream = if uri.path() == "/dead-letters.csv" {
            Stream::DeadLetters
        } else {
            Stream::State
        };
        if let Some(doubt) = freshness.doubt(stream, now()) {
            return Ok((StatusCode::SERVICE_UNAVAILABLE, doubt).into_response());
        }
        let subject = match Subject::of(&desk.index, uri.path(), &question)? {
            Ok(subject) => subject,
            Err(fault) => return Ok((StatusCode::BAD_REQUEST, fault).into_response()),
        };
        let (sender, mut pieces) = mpsc::channel(4);
        spawn_blocking(move || {
            let _turn = turn;
            let download = Download {
                index: &desk.index,
                rules: &desk.rules,
                knows_letters: freshness.doubt(Stream::DeadLetters, now()).is_none(),
                out: &mut BufWriter::with_capacity(1 << 16, Pipe(sender.clone())),
            };
            // This breaks the connection, so that the reader does not take a part for the whole.
            if let Err(error) = download.write(&subject) {
                drop(sender.blocking_send(Err(io::Error::other(error))));
            }
        });
        let body = Body::from_stream(futures_util::stream::poll_fn(move |context| {
            pieces.poll_recv(context)
        }));
        let headers = [
            (header::CONTENT_TYPE, "text/csv; charset=utf-8"),
            (header::CONTENT_DISPOSITION, "attachment"),
        ];
        Ok((headers, body).into_response())
    });
    answer(begun.await)
}

fn answer(made: std::result::Result<Result<Response>, tokio::task::JoinError>) -> Response {
    let failure = match made {
        Ok(Ok(response)) => return response,
        Ok(Err(error)) => error.to_string(),
        Err(error) => error.to_string(),
    };
    tracing::error!("a desk page could not be made: {failure}");
    (StatusCode::INTERNAL_SERVER_ERROR, failure).into_response()
}

/// The writing end of a response's body.
struct Pipe(mpsc::Sender<io::Result<Vec<u8>>>);

impl Write for Pipe {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let sent = self.0.blocking_send(Ok(bytes.into()));
        sent.map(|()| bytes.len())
            .map_err(|_| io::ErrorKind::BrokenPipe.into())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
