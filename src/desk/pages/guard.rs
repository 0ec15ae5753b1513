//! Who may see the desk page, and what a browser may do with it.

use std::net::IpAddr;

use axum::extract::{Request, State};
use axum::http::uri::Authority;
use axum::http::{HeaderMap, HeaderName, HeaderValue, StatusCode, header};
use axum::middleware::Next;
use axum::response::{IntoResponse, Redirect, Response};
use subtle::ConstantTimeEq;

use crate::kafka::Secret;

const COOKIE: &str = "ealp-desk=";

const POLICY: [(HeaderName, &str); 4] = [
    (
        header::CONTENT_SECURITY_POLICY,
        "default-src 'none'; style-src 'self'; form-action 'self'; base-uri 'none'; frame-ancestors 'none'",
    ),
    (header::CACHE_CONTROL, "no-store"),
    (header::REFERRER_POLICY, "no-referrer"),
    (header::X_CONTENT_TYPE_OPTIONS, "nosniff"),
];

pub async fn guard(State(token): State<Option<Secret>>, request: Request, next: Next) -> Response {
    let mut response = match intercept(token.as_ref(), &request) {
        Some(response) => response,
        None => next.run(request).await,
    };
    response
        .headers_mut()
        .extend(POLICY.map(|(name, value)| (name, HeaderValue::from_static(value))));
    response
}

fn intercept(token: Option<&Secret>, request: &Request) -> Option<Response> {
    let headers = request.headers();
    let Some(token) = token.map(Secret::expose) else {
        // Another site can point its own name at 127.0.0.1, but cannot change the Host header.
        let refusal = (
            StatusCode::FORBIDDEN,
            "Open this page as localhost, or set desk.token.\n",
        );
        return (!names_loopback(headers)).then(|| refusal.into_response());
    };
    let is_right = |offered: &str| bool::from(offered.as_bytes().ct_eq(token.as_bytes()));
    let in_list = |list: &str, separator, name| {
        list.split(separator)
            .filter_map(|it| it.trim().strip_prefix(name))
            .any(is_right)
    };
    if in_list(request.uri().query().unwrap_or_default(), '&', "token=") {
        // The cookie takes the token out of the address bar and of every link.
        let cookie = format!("{COOKIE}{token}; HttpOnly; SameSite=Lax; Path=/");
        return Some(([(header::SET_COOKIE, cookie)], Redirect::to("/")).into_response());
    }
    let is_admitted = in_list(text(headers, header::COOKIE), ';', COOKIE)
        || text(headers, header::AUTHORIZATION)
            .strip_prefix("Bearer ")
            .is_some_and(is_right);
    let refusal = (
        StatusCode::UNAUTHORIZED,
        [(header::WWW_AUTHENTICATE, "Bearer")],
        "Open /?token=<desk.token> first.\n",
    );
    (!is_admitted).then(|| refusal.into_response())
}

fn names_loopback(headers: &HeaderMap) -> bool {
    text(headers, header::HOST)
        .parse::<Authority>()
        .is_ok_and(|authority| {
            let host = authority.host().trim_matches(['[', ']']);
            host.eq_ignore_ascii_case("localhost")
                || host.parse::<IpAddr>().is_ok_and(|it| it.is_loopback())
        })
}

fn text(headers: &HeaderMap, name: HeaderName) -> &str {
    headers
        .get(name)
        .and_then(|value| value.to_str().ok())
        .unwrap_or_default()
}
