//! Takes from an HTTP request what the guards look at, and what a rejection keeps.

use std::{
    net::{IpAddr, Ipv4Addr, SocketAddr},
    time::SystemTime,
};

use axum::http::{HeaderValue, request::Parts};
use bytes::Bytes;

use super::{App, app::FORWARDED_FOR, path::Addressee};
use crate::providers::{Provider, Request, Trail};

/// The server gives every request its peer.
pub fn peer_ip(head: &Parts) -> IpAddr {
    head.extensions.get().map_or(Ipv4Addr::UNSPECIFIED.into(), SocketAddr::ip)
}

/// The request but for its body and its trail.
pub fn describe(app: &App, provider: &'static Provider, addressee: Addressee, head: &Parts) -> Request {
    Request {
        provider,
        path_account: addressee.account,
        token: addressee.token,
        source_ip: app.client_ip(head, peer_ip(head)),
        received_at: SystemTime::now(),
        signature: signature(provider, head),
        body: Bytes::new(),
        trail: Trail::default(),
    }
}

pub fn fill_trail(app: &App, request: &mut Request, head: &Parts) {
    let lines: Vec<_> = head.headers.get_all(FORWARDED_FOR).into_iter().map(lossy).collect();
    request.trail.peer_ip = Some(peer_ip(head).to_canonical());
    request.trail.forwarded_for = (!lines.is_empty()).then(|| lines.join(","));
    if request.signature.is_none() {
        request.trail.other_signature = app.accounts.providers().find_map(|provider| signature(provider, head));
    }
}

fn signature(provider: &Provider, head: &Parts) -> Option<String> {
    provider.signature_in(|name| head.headers.get(name).map(lossy))
}

fn lossy(value: &HeaderValue) -> String {
    String::from_utf8_lossy(value.as_bytes()).into_owned()
}
