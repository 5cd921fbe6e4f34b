//! The section `[server]`.

use std::{net::SocketAddr, time::Duration};

use anyhow::{Context, Result, ensure};
use ipnet::IpNet;

use crate::settings::{Section, parse_age, parse_network};

const MAX_SHUTDOWN_DELAY: Duration = Duration::from_secs(60);

pub struct ServerSettings {
    pub listen: SocketAddr,
    pub admin_listen: SocketAddr,
    pub trusted_proxies: Vec<IpNet>,
    pub shutdown_delay: Duration,
}

impl ServerSettings {
    pub fn new(mut section: Section) -> Result<Self> {
        let address = |text: &str| text.parse().ok().context("expected an address and port, such as 127.0.0.1:8080");
        let delay = |text: &str| {
            let delay = parse_age(text)?;
            ensure!(delay <= MAX_SHUTDOWN_DELAY, "the most is 60s");
            Ok(delay)
        };
        let server = Self {
            listen: section.parsed("listen", address)?.unwrap_or(([0, 0, 0, 0], 8080).into()),
            admin_listen: section.parsed("admin_listen", address)?.unwrap_or(([127, 0, 0, 1], 9090).into()),
            trusted_proxies: Self::trusted_proxies(&mut section)?,
            shutdown_delay: section.parsed("shutdown_delay", delay)?.unwrap_or_default(),
        };
        section.finish()?;
        Ok(server)
    }

    pub fn trusted_proxies(section: &mut Section) -> Result<Vec<IpNet>> {
        Ok(section.list("trusted_proxies", parse_network)?.unwrap_or_default())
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
