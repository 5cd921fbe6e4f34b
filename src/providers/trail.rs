//! The way by which a request came, and the client's address behind any number of trusted proxies.

use std::net::{IpAddr, SocketAddr};

use ipnet::IpNet;

/// Filled in only for a request that is refused.
#[derive(Clone, Default)]
pub struct Trail {
    /// Absent from the rejections that the first release kept.
    pub peer_ip: Option<IpAddr>,
    /// All the lines of X-Forwarded-For, joined by commas.
    pub forwarded_for: Option<String>,
    /// The path, if it was no provider's route, without any part that could be a token.
    pub wrong_path: Option<String>,
    /// Another provider's signature header, on a request that lacks its own provider's.
    pub other_signature: Option<String>,
}

impl Trail {
    /// The addresses that X-Forwarded-For names, the nearest first.
    pub(super) fn hops(&self) -> impl Iterator<Item = Option<IpAddr>> {
        entries(self.forwarded_for.iter().map(String::as_bytes))
    }
}

/// Reads the lines of X-Forwarded-For from the right, because all that stands left of the first untrusted
/// entry was written by a stranger. `None` if that entry cannot be read.
pub fn client_ip<'a>(
    peer: IpAddr,
    forwarded_for: impl DoubleEndedIterator<Item = &'a [u8]>,
    trusted_proxies: &[IpNet],
) -> Option<IpAddr> {
    let is_trusted = |ip: &IpAddr| trusted_proxies.iter().any(|network| network.contains(ip));
    let peer = peer.to_canonical();
    if !is_trusted(&peer) {
        return Some(peer);
    }
    entries(forwarded_for).find(|entry| !entry.as_ref().is_some_and(is_trusted)).unwrap_or(Some(peer))
}

fn entries<'a>(lines: impl DoubleEndedIterator<Item = &'a [u8]>) -> impl Iterator<Item = Option<IpAddr>> {
    lines.rev().flat_map(|line| line.rsplit(|byte| *byte == b',')).map(parse)
}

fn parse(entry: &[u8]) -> Option<IpAddr> {
    let entry = str::from_utf8(entry).ok()?.trim();
    let bare = entry.strip_prefix('[').and_then(|rest| rest.strip_suffix(']')).unwrap_or(entry);
    let ip = bare.parse().or_else(|_| entry.parse().map(|address: SocketAddr| address.ip()));
    ip.ok().map(|ip: IpAddr| ip.to_canonical())
}
