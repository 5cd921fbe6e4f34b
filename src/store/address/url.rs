//! Takes a connection URL apart.
//!
//! The `url` crate cannot read what libpq can: several hosts, a user with no host, or a `#` in the password.
//! No error here repeats any of the URL, because a password that is wrongly escaped can end up in any part.

use anyhow::{Context, Result, bail, ensure};
use percent_encoding::percent_decode_str;

const ESCAPE: &str = "in a password, write / as %2F";

/// Every part as a parameter with libpq's name, in the order written. Several hosts or ports have commas between.
pub fn parameters(url: &str) -> Result<Vec<(String, String)>> {
    let (scheme, rest) = url.split_once("://").unwrap_or_default();
    ensure!(
        matches!(&*scheme.to_lowercase(), "postgres" | "postgresql"),
        "expected postgres://USER:PASSWORD@HOST/DATABASE"
    );
    // As in libpq, the login ends at an `@` before the first `/`.
    let at = rest.split('/').next().and_then(|head| head.rfind('@'));
    let (login, rest) = at.map_or(("", rest), |at| (&rest[..at], &rest[at + 1..]));
    let (rest, query) = rest.split_once('?').unwrap_or((rest, ""));
    let (hosts, database) = rest.split_once('/').unwrap_or((rest, ""));
    ensure!(!database.contains('@'), "there is an @ after the host; {ESCAPE}");
    let (user, password) = login.split_once(':').unwrap_or((login, ""));
    let (hosts, ports): (Vec<_>, Vec<_>) = hosts.split(',').map(split_port).collect::<Result<_>>()?;
    let (hosts, ports) = (hosts.join(","), ports.join(","));
    let mut all = Vec::new();
    for (name, value) in
        [("user", user), ("password", password), ("host", &hosts), ("port", &ports), ("dbname", database)]
    {
        let value = percent_decode_str(value).decode_utf8().ok().with_context(|| format!("the {name} is not UTF-8"))?;
        all.extend((!value.is_empty()).then(|| (name.to_owned(), value.into_owned())));
    }
    all.extend(::url::form_urlencoded::parse(query.as_bytes()).into_owned());
    ensure!(all.iter().all(|(name, _)| !name.contains('@')), "there is an @ after the host; {ESCAPE}");
    Ok(all)
}

fn split_port(server: &str) -> Result<(&str, &str)> {
    let (host, port) = match server.strip_prefix('[').and_then(|rest| rest.split_once(']')) {
        Some((address, rest)) => (address, rest.strip_prefix(':').unwrap_or(rest)),
        None => server.split_once(':').unwrap_or((server, "")),
    };
    if !port.is_empty() && port.parse::<u16>().is_err() {
        bail!("the port is not a number up to 65535; put an IPv6 address in [ ], and {ESCAPE}");
    }
    Ok((host, port))
}
