//! The URL's parameters, over libpq's environment variables. Each is taken out as it is used, and what is left
//! over either stops the start, if it asks for a protection, or draws a warning.

use std::path::PathBuf;

use anyhow::{Result, bail};

use super::url;
use crate::text;

/// Each parameter, and the variable that libpq reads when the URL lacks it.
/// sqlx reads PGUSER, PGPASSWORD, PGPASSFILE, PGDATABASE, PGAPPNAME and PGOPTIONS itself.
const VARIABLES: [(&str, &str); 19] = [
    ("host", "PGHOST"),
    ("hostaddr", "PGHOSTADDR"),
    ("port", "PGPORT"),
    ("target_session_attrs", "PGTARGETSESSIONATTRS"),
    ("sslmode", "PGSSLMODE"),
    ("requiressl", "PGREQUIRESSL"),
    ("sslnegotiation", "PGSSLNEGOTIATION"),
    ("sslrootcert", "PGSSLROOTCERT"),
    ("sslcert", "PGSSLCERT"),
    ("sslkey", "PGSSLKEY"),
    ("channel_binding", "PGCHANNELBINDING"),
    ("ssl_min_protocol_version", "PGSSLMINPROTOCOLVERSION"),
    ("sslcertmode", "PGSSLCERTMODE"),
    ("sslcrl", "PGSSLCRL"),
    ("sslcrldir", "PGSSLCRLDIR"),
    ("gssencmode", "PGGSSENCMODE"),
    ("require_auth", "PGREQUIREAUTH"),
    ("requirepeer", "PGREQUIREPEER"),
    ("service", "PGSERVICE"),
];

/// sqlx's own spellings.
const ALIASES: [(&str, &str); 5] = [
    ("ssl-mode", "sslmode"),
    ("ssl-root-cert", "sslrootcert"),
    ("ssl-ca", "sslrootcert"),
    ("ssl-cert", "sslcert"),
    ("ssl-key", "sslkey"),
];

/// These go to sqlx as they are, and so does `options[NAME]`.
const SESSION: [&str; 5] = ["user", "password", "dbname", "application_name", "options"];

/// A parameter that is left over asks for a protection if its name holds one of these, in any letter case.
const PROTECTIVE_NAMES: [&str; 8] = ["ssl", "tls", "cert", "encrypt", "gssenc", "require", "binding", "verify"];
/// It does not if it is one of these, which libpq and other drivers know.
const HARMLESS_NAMES: [&str; 7] = [
    "sslcompression",
    "sslsni",
    "sslpassword",
    "sslkeylogfile",
    "ssl_max_protocol_version",
    "ssl_renegotiation_limit",
    "trustservercertificate",
];
/// Nor does it with one of these values.
const HARMLESS_VALUES: [&str; 12] = [
    "",
    "0",
    "false",
    "no",
    "off",
    "disable",
    "disabled",
    "allow",
    "prefer",
    "preferred",
    "accept_invalid_certs",
    "org.postgresql.ssl.nonvalidatingfactory",
];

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
        let from_variable = |(name, variable): &(&str, &str)| {
            let value = environment(variable)?;
            Some(Parameter { name: (*name).into(), value, label: (*variable).into(), in_url: false })
        };
        let mut unused: Vec<_> = VARIABLES.iter().filter_map(from_variable).collect();
        // What follows `&password=` may be the rest of a password with an & in it.
        let mut may_be_secret = false;
        let password_is_a_parameter = url.contains("?password=") || url.contains("&password=");
        for (written, value) in url::parameters(url, is_known)? {
            let name =
                ALIASES.iter().find(|(alias, _)| *alias == written).map_or(&*written, |(_, name)| name).to_owned();
            may_be_secret = name == "password" && password_is_a_parameter || may_be_secret && !is_known(&name);
            let label = if may_be_secret { "a parameter after password".into() } else { text::printable(&written) };
            unused.push(Parameter { name, value, label, in_url: true });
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

    /// Returns the warnings.
    pub fn finish(mut self) -> Result<Vec<String>> {
        while let Some(left) = self.unused.first().map(|first| first.name.clone()).and_then(|name| self.take(&name)) {
            if left.asks_for_protection() {
                bail!(
                    "{} asks for a protection that payhook cannot give under that name or with that value; \
                     check its spelling, or use sslmode=verify-full in its place",
                    left.label
                );
            }
            self.warn(format!("{} is ignored", left.label));
        }
        Ok(self.warnings)
    }
}

impl Parameter {
    fn asks_for_protection(&self) -> bool {
        let (name, value) = (self.name.to_lowercase(), self.value.to_lowercase());
        // A slip such as `a=b?sslmode=require` leaves one parameter inside another.
        let swallowed = name.contains("sslmode") && value.is_empty() || value.contains("sslmode=");
        let protective = PROTECTIVE_NAMES.iter().any(|word| name.contains(word))
            || matches!(&*value, "require" | "verify-ca" | "verify-full");
        swallowed || protective && !HARMLESS_NAMES.contains(&&*name) && !HARMLESS_VALUES.contains(&&*value)
    }
}

fn is_session(name: &str) -> bool {
    SESSION.contains(&name) || name.starts_with("options[") && name.ends_with(']')
}

fn is_known(name: &str) -> bool {
    is_session(name) || VARIABLES.iter().chain(&ALIASES).any(|(known, _)| *known == name)
}
