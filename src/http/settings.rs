//! The section `[server]`.

use std::{
    net::{IpAddr, Ipv4Addr, SocketAddr},
    time::Duration,
};

use anyhow::{Context, ensure};
use ipnet::IpNet;
use jiff::tz::TimeZone;

use crate::settings::{Section, parse_age, parse_network, parse_time_zone};

const MAX_SHUTDOWN_DELAY: Duration = Duration::from_secs(60);

pub struct ServerSettings {
    pub listen: SocketAddr,
    pub admin_listen: SocketAddr,
    pub trusted_proxies: Vec<IpNet>,
    pub shutdown_delay: Duration,
    /// For the days of the books, and for the times that the console shows.
    pub time_zone: TimeZone,
}

impl ServerSettings {
    pub fn new(mut section: Section) -> Self {
        let delay = |text: &str| {
            let delay = parse_age(text)?;
            ensure!(delay <= MAX_SHUTDOWN_DELAY, "the most is 60s");
            Ok(delay)
        };
        let server = Self {
            listen: address(&mut section, "listen", (Ipv4Addr::UNSPECIFIED, 8080).into()),
            admin_listen: address(&mut section, "admin_listen", (Ipv4Addr::LOCALHOST, 9090).into()),
            trusted_proxies: section.list("trusted_proxies", parse_network).unwrap_or_default(),
            shutdown_delay: section.parsed("shutdown_delay", delay).unwrap_or_default(),
            time_zone: section.parsed("time_zone", parse_time_zone).unwrap_or(TimeZone::UTC),
        };
        let (public, admin) = (server.listen, server.admin_listen);
        let overlap = public.ip() == admin.ip() || [public, admin].iter().any(|any| any.ip().is_unspecified());
        if overlap && public.port() == admin.port() && public.port() != 0 {
            section.complain("admin_listen", "server.listen has this port; choose another");
        }
        server
    }

    /// Where a client on this machine reaches `listen`.
    pub fn local_url(&self) -> String {
        match self.listen {
            SocketAddr::V4(any) if any.ip().is_unspecified() => format!("http://127.0.0.1:{}", any.port()),
            SocketAddr::V6(any) if any.ip().is_unspecified() => format!("http://[::1]:{}", any.port()),
            address => format!("http://{address}"),
        }
    }
}

/// A port alone keeps the default's address, so that it never opens the admin port to the network.
fn address(section: &mut Section, key: &'static str, default: SocketAddr) -> SocketAddr {
    let parse = |text: &str| {
        let text = text.strip_prefix("http://").map_or(text, |rest| rest.trim_end_matches('/'));
        let (ip, port): (IpAddr, _) = match text.rsplit_once(':') {
            None => (default.ip(), text),
            Some(("" | "*", port)) => (Ipv4Addr::UNSPECIFIED.into(), port),
            Some((host, port)) if host.eq_ignore_ascii_case("localhost") => (Ipv4Addr::LOCALHOST.into(), port),
            Some(_) => return text.parse().ok(),
        };
        Some(SocketAddr::new(ip, port.parse().ok()?))
    };
    let expected = "expected a port, alone or after an IP address or localhost, such as 8080 or 127.0.0.1:8080";
    section.parsed(key, |text| parse(text).context(expected)).unwrap_or(default)
}
