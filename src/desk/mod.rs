//! The desk page: orders, exceptions and allocations, read-only, in a browser.
//!
//! Pages are made on the server and have no script, so the policy can forbid all scripts.

mod guard;
mod html;
mod order;
mod overview;
mod plot;
mod recent;
#[cfg(test)]
mod tests;

use std::net::SocketAddr;
use std::sync::Arc;

use axum::extract::{Query, State};
use axum::http::{StatusCode, header};
use axum::response::{Html, IntoResponse, Response};
use axum::routing::get;
use axum::{Router, middleware};
use maud::Markup;
use serde::{Deserialize, Serialize};
use tokio::sync::Semaphore;

use crate::kafka::Secret;
use crate::model::{OrderKey, OrderStatus, OrderStory};
use crate::telemetry::{self, OutputListener};
use crate::worker::PartitionRegistry;
use recent::Recent;

/// The most rows in a list.
const ROWS: usize = 200;

/// The `[desk]` settings.
#[derive(Clone, Debug, Deserialize, Serialize)]
#[serde(default, deny_unknown_fields)]
pub struct DeskSettings {
    pub enabled: bool,
    pub listen: SocketAddr,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub token: Option<Secret>,
}

impl Default for DeskSettings {
    fn default() -> Self {
        Self {
            enabled: false,
            listen: ([127, 0, 0, 1], 9465).into(),
            token: None,
        }
    }
}

impl DeskSettings {
    pub fn validate(&self) -> Result<(), String> {
        match self.token.as_ref().map(Secret::expose) {
            None if self.enabled && !self.listen.ip().is_loopback() => Err(format!(
                "desk.listen is {}, beyond loopback, and the page shows client trades; set desk.token",
                self.listen
            )),
            Some(token) if !guard::is_token(token) => {
                Err("desk.token must be 16 or more of a-z, A-Z, 0-9, '-', '.', '_' and '~'".into())
            }
            _ => Ok(()),
        }
    }
}

/// The books of the owned partitions. A call waits while a lane works on a record.
pub trait Books: Send + Sync {
    /// Up to `limit` orders that wait, the completed ones first.
    fn waiting(&self, limit: usize) -> Vec<OrderStatus>;
    /// Up to `limit` orders whose id starts with `prefix`.
    fn search(&self, prefix: &str, limit: usize) -> Vec<OrderStatus>;
    fn order(&self, key: &OrderKey) -> Option<OrderStory>;
}

impl Books for PartitionRegistry {
    fn waiting(&self, limit: usize) -> Vec<OrderStatus> {
        self.waiting(limit)
    }

    fn search(&self, prefix: &str, limit: usize) -> Vec<OrderStatus> {
        self.search(prefix, limit)
    }

    fn order(&self, key: &OrderKey) -> Option<OrderStory> {
        self.order(key)
    }
}

/// Serves the page. Returns where, and what has to hear of each output for it.
pub fn start(
    settings: &DeskSettings,
    books: Arc<dyn Books>,
) -> anyhow::Result<(SocketAddr, OutputListener)> {
    let recent = Arc::new(Recent::default());
    let router = router(settings, books, recent.clone());
    let address = telemetry::serve("desk.listen", settings.listen, router)?;
    tracing::info!(%address, "serving the desk page");
    Ok((
        address,
        Box::new(move |output, time| recent.note(output, time)),
    ))
}

struct Desk {
    books: Arc<dyn Books>,
    recent: Arc<Recent>,
    /// Pages are made one at a time, so that no number of readers can crowd the lanes out.
    turn: Arc<Semaphore>,
}

fn router(settings: &DeskSettings, books: Arc<dyn Books>, recent: Arc<Recent>) -> Router {
    let style = || async {
        (
            [(header::CONTENT_TYPE, "text/css")],
            include_str!("style.css"),
        )
    };
    Router::new()
        .route("/", get(overview))
        .route("/order", get(order))
        .route("/style.css", get(style))
        .with_state(Arc::new(Desk {
            books,
            recent,
            turn: Arc::new(Semaphore::new(1)),
        }))
        .layer(middleware::from_fn_with_state(
            settings.token.clone(),
            guard::guard,
        ))
}

#[derive(Default, Deserialize)]
#[serde(default)]
struct Question {
    search: String,
    id: String,
    date: String,
    source: String,
}

async fn overview(State(desk): State<Arc<Desk>>, Query(question): Query<Question>) -> Response {
    answer(desk, move |desk| match question.search.trim() {
        "" => Ok(overview::page(&desk.books.waiting(ROWS), &desk.recent)),
        prefix => Ok(overview::found(prefix, &desk.books.search(prefix, ROWS))),
    })
    .await
}

async fn order(State(desk): State<Arc<Desk>>, Query(question): Query<Question>) -> Response {
    let key = OrderKey {
        order_id: question.id.into(),
        trade_date: question.date.parse().ok(),
        source: question.source.into(),
    };
    answer(desk, move |desk| match desk.books.order(&key) {
        Some(story) => Ok(order::page(&story, &desk.recent.of_order(&key))),
        None => Err(overview::found(&key.order_id, &[])),
    })
    .await
}

/// Makes a page off the HTTP thread. An `Err` is the page for something that is not there.
async fn answer(
    desk: Arc<Desk>,
    page: impl FnOnce(&Desk) -> Result<Markup, Markup> + Send + 'static,
) -> Response {
    let turn = desk.turn.clone().acquire_owned().await;
    let made = tokio::task::spawn_blocking(move || {
        let _turn = turn;
        page(&desk)
    });
    match made.await {
        Ok(Ok(page)) => Html(page.into_string()).into_response(),
        Ok(Err(page)) => (StatusCode::NOT_FOUND, Html(page.into_string())).into_response(),
        Err(_) => StatusCode::INTERNAL_SERVER_ERROR.into_response(),
    }
}
