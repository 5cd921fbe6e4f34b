//! One of the servers that the URL names, and one try at connecting to it.

use std::{fmt, net::IpAddr, sync::Arc, time::Duration};

use anyhow::{Context, Result, bail, ensure};
use rustls::ClientConfig;
use sqlx::{
    ConnectOptions, Connection, PgConnection, Row,
    postgres::{PgConnectOptions, PgSslMode},
    raw_sql,
};
use tokio::time::timeout;
use url::Url;

use super::{
    parameters::Parameters,
    tls::{self, Protection},
    tunnel,
};
use crate::text;

const CONNECT_TIMEOUT: Duration = Duration::from_secs(5);
const MAX_SERVERS: usize = 8;

/// What `target_session_attrs` can ask for.
#[derive(Clone, Copy, Debug, PartialEq, strum::EnumString, strum::Display)]
#[strum(serialize_all = "kebab-case", ascii_case_insensitive)]
pub enum Kind {
    ReadWrite,
    ReadOnly,
    Primary,
    Standby,
}

pub struct Server {
    pub options: PgConnectOptions,
    address: Option<IpAddr>,
    private_ca: Option<Arc<ClientConfig>>,
    pub wanted: Option<Kind>,
}

impl Server {
    pub fn all(parameters: &mut Parameters, protection: &Protection) -> Result<Vec<Self>> {
        let [hosts, addresses, ports] = ["host", "hostaddr", "port"].map(|name| {
            let list = parameters.take(name).map(|list| list.value).unwrap_or_default();
            list.split(',').map(|item| item.trim().to_owned()).collect::<Vec<_>>()
        });
        let count = hosts.len().max(addresses.len());
        ensure!(count <= MAX_SERVERS, "there are {count} hosts, and at most {MAX_SERVERS} are allowed");
        ensure!([1, count].contains(&ports.len()), "give one port, or one for each host");
        let matched = hosts.len() == addresses.len() || hosts == [""] || addresses == [""];
        ensure!(matched, "give one hostaddr for each host");
        let (wanted, session) = (wanted_kind(parameters, count)?, parameters.take_session());
        let server = |index: usize| {
            let item = |list: &[String]| list.get(index).or(list.first()).filter(|item| !item.is_empty()).cloned();
            let address = item(&addresses).map(|address| address.parse::<IpAddr>());
            let address = address.transpose().context("hostaddr is not an IP address")?;
            let host = item(&hosts).or(address.map(|address| address.to_string()));
            let options = session_options(&session, host, item(&ports))?;
            Self { options, address, private_ca: None, wanted }.protected_by(protection)
        };
        (0..count).map(server).collect()
    }

    fn protected_by(mut self, protection: &Protection) -> Result<Self> {
        if let Some(address) = self.address {
            self.options = self.options.hostaddr(address);
        }
        if self.options.get_socket().is_none() && !self.options.get_host().starts_with('/') {
            return Ok(Self {
                options: protection.apply(self.options),
                private_ca: protection.private_ca.clone(),
                ..self
            });
        }
        // As in libpq, a Unix socket has no TLS whatever the mode.
        if let Some(binding) = &protection.binding {
            bail!("{binding}=require needs TLS, which a Unix socket does not have");
        }
        Ok(Self { options: self.options.ssl_mode(PgSslMode::Disable), ..self })
    }

    /// `options` are this server's own, as the caller adjusted them.
    pub async fn connect(&self, options: PgConnectOptions) -> Result<PgConnection> {
        let connecting = async {
            let connected = match &self.private_ca {
                Some(config) => tunnel::connect(options, self.address, config.clone()).await,
                None => PgConnection::connect_with(&options).await,
            };
            let mut connection = connected.map_err(|error| match tls::remedy(&error.to_string()) {
                Some(remedy) => anyhow::Error::new(error).context(remedy),
                None => error.into(),
            })?;
            if let Some(wanted) = self.wanted
                && !kinds(&mut connection).await?.contains(&wanted)
            {
                connection.close().await?;
                bail!("the server is not {wanted}, which target_session_attrs asks for");
            }
            Ok(connection)
        };
        timeout(CONNECT_TIMEOUT, connecting).await.context("no answer in 5 s")?
    }
}

impl fmt::Display for Server {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let host = self.options.get_socket().map_or(self.options.get_host().into(), |folder| folder.to_string_lossy());
        write!(out, "{}:{}", text::printable(&host), self.options.get_port())
    }
}

/// Among several servers libpq would settle for a standby, where no webhook can be stored.
fn wanted_kind(parameters: &mut Parameters, servers: usize) -> Result<Option<Kind>> {
    parameters.take_if("target_session_attrs", &["any", ""]);
    if let Some(preference) = parameters.take_if("target_session_attrs", &["prefer-standby"]) {
        parameters.warn(format!("{}=prefer-standby is ignored, because payhook writes", preference.label));
    }
    let Some(asked) = parameters.take("target_session_attrs") else {
        return Ok((servers > 1).then_some(Kind::ReadWrite));
    };
    let expected = || format!("{} must be any, read-write, read-only, primary or standby", asked.label);
    asked.value.parse().ok().map(Some).with_context(expected)
}

/// Through a URL, because only then does sqlx look for this host's password in the password file.
fn session_options(
    session: &[(String, String)],
    host: Option<String>,
    port: Option<String>,
) -> Result<PgConnectOptions> {
    ensure!(port.as_ref().is_none_or(|port| port.parse::<u16>().is_ok()), "the port is not a number up to 65535");
    let mut url = Url::parse("postgres://")?;
    let host = host.map(|host| ("host", host.trim_matches(['[', ']']).to_owned()));
    url.query_pairs_mut().extend_pairs(session).extend_pairs(host).extend_pairs(port.map(|port| ("port", port)));
    let options = PgConnectOptions::from_url(&url)?;
    let name = options.get_application_name().unwrap_or("payhook").to_owned();
    Ok(options.application_name(&name).statement_cache_capacity(0).extra_float_digits(None).disable_statement_logging())
}

async fn kinds(connection: &mut PgConnection) -> sqlx::Result<[Kind; 2]> {
    let query = "select pg_catalog.pg_is_in_recovery(), pg_catalog.current_setting('transaction_read_only') = 'on'";
    let row = raw_sql(query).fetch_one(connection).await?;
    Ok([
        if row.try_get(0)? { Kind::Standby } else { Kind::Primary },
        if row.try_get(1)? { Kind::ReadOnly } else { Kind::ReadWrite },
    ])
}
