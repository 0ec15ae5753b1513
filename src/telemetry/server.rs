//! A thread that serves HTTP.

use std::net::{SocketAddr, TcpListener};
use std::thread;

use anyhow::Context;
use axum::Router;

/// Serves `router` for as long as the process lives, and returns where. `setting` gave `address`.
pub fn serve(setting: &str, address: SocketAddr, router: Router) -> anyhow::Result<SocketAddr> {
    let listener = TcpListener::bind(address)
        .with_context(|| format!("cannot listen on {address}; set {setting} to a free address"))?;
    listener.set_nonblocking(true)?;
    let address = listener.local_addr()?;
    let runtime = tokio::runtime::Builder::new_current_thread()
        .enable_all()
        .build()?;
    let listener = runtime.block_on(async { tokio::net::TcpListener::from_std(listener) })?;
    thread::Builder::new()
        .name("http".into())
        .spawn(move || runtime.block_on(axum::serve(listener, router).into_future()))?;
    Ok(address)
}
