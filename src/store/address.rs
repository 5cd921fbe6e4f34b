//! Where PostgreSQL is and how to reach it: the setting `database.url`.

use std::time::Duration;

use anyhow::{Context, Result, ensure};
use sqlx::{ConnectOptions, Connection, PgConnection, postgres::PgConnectOptions};
use tokio::time::timeout;

use crate::settings::Section;

const CONNECT_TIMEOUT: Duration = Duration::from_secs(5);

#[derive(Clone)]
pub struct Address {
    options: PgConnectOptions,
    /// The URL says not to rely on a session, for a pooler that cannot be told from a server.
    pub(super) declared_pooled: bool,
}

impl Address {
    /// From the section `[database]`, or else from `DATABASE_URL`.
    pub fn configured(section: &mut Section) -> Result<Option<Self>> {
        let fallback = std::env::var("DATABASE_URL").ok().filter(|url| !url.trim().is_empty());
        match section.secret_as("url", Self::parse)? {
            None => fallback.map(|url| Self::parse(url.trim()).context("database.url")).transpose(),
            configured => Ok(configured),
        }
    }

    pub fn parse(url: &str) -> Result<Self> {
        let scheme = url.split_once("://").map(|(scheme, _)| scheme.to_lowercase());
        ensure!(
            matches!(scheme.as_deref(), Some("postgres" | "postgresql")),
            "expected postgres://USER:PASSWORD@HOST/DATABASE"
        );
        let options: PgConnectOptions = url.parse()?;
        let name = options.get_application_name().unwrap_or("payhook").to_owned();
        let options = options.application_name(&name).statement_cache_capacity(0).extra_float_digits(None);
        Ok(Self {
            options: options.disable_statement_logging(),
            declared_pooled: url.contains("statement-cache-capacity=0"),
        })
    }

    pub(super) async fn connect(&self, adjust: impl Fn(PgConnectOptions) -> PgConnectOptions) -> Result<PgConnection> {
        let options = adjust(self.options.clone());
        let attempt = timeout(CONNECT_TIMEOUT, PgConnection::connect_with(&options)).await;
        attempt.context("no answer in 5 s").and_then(|connected| Ok(connected?)).with_context(|| {
            format!(
                "cannot connect to PostgreSQL at {}:{} (check database.url)",
                options.get_host(),
                options.get_port()
            )
        })
    }
}
