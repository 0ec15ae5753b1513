//! The pages for monitors.

use std::sync::Arc;
use std::time::Instant;

use axum::extract::State;
use axum::http::{StatusCode, header};
use axum::response::IntoResponse;
use axum::routing::get;
use axum::{Json, Router};

use super::{Inner, gauges};

pub(super) fn router(inner: Arc<Inner>) -> Router {
    Router::new()
        .route("/metrics", get(metrics))
        .route("/health", get(health))
        .route("/ready", get(ready))
        .with_state(inner)
}

async fn metrics(State(inner): State<Arc<Inner>>) -> impl IntoResponse {
    let text =
        inner.counters.handle.render() + &gauges::render(&inner.status) + &inner.intake.render();
    (
        [(
            header::CONTENT_TYPE,
            "text/plain; version=0.0.4; charset=utf-8",
        )],
        text,
    )
}

async fn health(State(inner): State<Arc<Inner>>) -> impl IntoResponse {
    verdict(&inner.status.unhealthy_because(Instant::now()))
}

async fn ready(State(inner): State<Arc<Inner>>) -> impl IntoResponse {
    verdict(&inner.status.unready_because(Instant::now()))
}

fn verdict(reasons: &[String]) -> (StatusCode, Json<serde_json::Value>) {
    let ok = reasons.is_empty();
    let status = if ok {
        StatusCode::OK
    } else {
        StatusCode::SERVICE_UNAVAILABLE
    };
    (
        status,
        Json(serde_json::json!({ "ok": ok, "reasons": reasons })),
    )
}
