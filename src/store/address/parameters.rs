//! The URL's parameters, over libpq's environment variables. Each is taken out as it is used, and what is left
//! over stops the start, unless it is known to be harmless.

use std::path::PathBuf;

use anyhow::{Result, ensure};

use super::url;
use crate::text;

/// If the URL lacks one of these, libpq reads its variable: PG, and the name in capitals with no underscore.
/// sqlx reads PGUSER, PGPASSWORD, PGPASSFILE, PGDATABASE, PGAPPNAME and PGOPTIONS itself.
const FROM_VARIABLES: &str = "host hostaddr port target_session_attrs sslmode requiressl sslnegotiation sslrootcert sslcert \
    sslkey channel_binding ssl_min_protocol_version sslcertmode sslcrl sslcrldir gssencmode require_auth requirepeer service";
/// These go to sqlx as they are, and so does `options[NAME]`.
const SESSION: [&str; 5] = ["user", "password", "dbname", "application_name", "options"];

/// These ask for no protection, so they can be ignored. Drivers and hosts put them into the URLs that they hand out.
const HARMLESS: &str = "connect_timeout tcp_user_timeout keepalives keepalives_idle keepalives_interval keepalives_count \
    client_encoding fallback_application_name load_balance_hosts service sslsni sslcompression sslpassword schema supa \
    pgbouncer statement-cache-capacity connection_limit pool_timeout ssl=false ssl=0 requiressl=0 channel_binding=prefer \
    gssencmode=prefer sslcertmode=allow";

pub struct Parameter {
    name: String,
    pub value: String,
    /// What messages call it: its name as written, or its variable.
    pub label: String,
    pub in_url: bool,
}

pub struct Parameters {
    /// Of two with one name, the later holds.
    unused: Vec<Parameter>,
    warnings: Vec<String>,
    pub home: Option<PathBuf>,
}

impl Parameters {
    pub fn new(url: &str, environment: &dyn Fn(&str) -> Option<String>) -> Result<Self> {
        let from_variable = |name: &str| {
            let label = format!("PG{}", name.replace('_', "").to_uppercase());
            Some(Parameter { name: name.into(), value: environment(&label)?, label, in_url: false })
        };
        let mut unused = Vec::from_iter(FROM_VARIABLES.split(' ').filter_map(from_variable));
        for (written, value) in url::parameters(url)? {
            // sqlx spells some with hyphens, as in ssl-mode.
            let name = if written.starts_with("ssl-") {
                written.replace("-ca", "rootcert").replace('-', "")
            } else {
                written.clone()
            };
            unused.push(Parameter { name, value, label: text::printable(&written), in_url: true });
        }
        Ok(Self { unused, warnings: Vec::new(), home: environment("HOME").map(PathBuf::from) })
    }

    pub fn take(&mut self, name: &str) -> Option<Parameter> {
        self.unused.extract_if(.., |parameter| parameter.name == name).last()
    }

    /// Takes a parameter only if it has one of these values. With any other, it is left over.
    pub fn take_if(&mut self, name: &str, values: &[&str]) -> Option<Parameter> {
        let last = self.unused.iter().rfind(|parameter| parameter.name == name)?;
        values.iter().any(|value| last.value.eq_ignore_ascii_case(value)).then(|| self.take(name))?
    }

    /// Who logs in, to which database, and with which settings.
    pub fn take_session(&mut self) -> Vec<(String, String)> {
        let taken = self.unused.extract_if(.., |parameter| is_session(&parameter.name));
        taken.map(|parameter| (parameter.name, parameter.value)).collect()
    }

    /// In sqlx's words or in Prisma's, which hosted poolers hand out.
    pub fn declares_a_pooler(&mut self) -> bool {
        self.take_if("statement-cache-capacity", &["0"]).is_some() | self.take_if("pgbouncer", &["true"]).is_some()
    }

    pub fn warn(&mut self, warning: String) {
        self.warnings.push(warning);
    }

    /// Returns the warnings. An unknown name may be the rest of a password with an & in it, and is then not repeated.
    pub fn finish(mut self, may_hold_password: bool) -> Result<Vec<String>> {
        for Parameter { name, value, label, .. } in &self.unused {
            ensure!(
                HARMLESS.split_whitespace().any(|harmless| harmless == name || harmless == format!("{name}={value}")),
                "{} is not known, or asks for a protection that payhook cannot give; check its spelling, or remove it",
                if may_hold_password { "a parameter" } else { label }
            );
            self.warnings.push(format!("{label} is ignored"));
        }
        Ok(self.warnings)
    }
}

fn is_session(name: &str) -> bool {
    SESSION.contains(&name) || name.starts_with("options[") && name.ends_with(']')
}
