//! Takes a connection URL apart.
//!
//! The `url` crate cannot read what libpq can: several hosts, a user with no host, or a `#` in the password.
//! No error here repeats any of the URL, because a password that is wrongly escaped can end up in any part.

use anyhow::{Context, Result, bail, ensure};
use percent_encoding::percent_decode_str;

const ESCAPE: &str = "in a password, write / as %2F, ? as %3F and @ as %40";

/// Every part as a parameter with libpq's name, in the order written. Several hosts or ports have commas between.
pub fn parameters(url: &str, is_known: impl Fn(&str) -> bool) -> Result<Vec<(String, String)>> {
    let (scheme, rest) = url.split_once("://").unwrap_or_default();
    ensure!(
        matches!(scheme.to_lowercase().as_str(), "postgres" | "postgresql"),
        "expected postgres://USER:PASSWORD@HOST/DATABASE"
    );
    let (login, rest) = split_login(rest, is_known);
    let (hosts, rest) = rest.split_at(rest.find(['/', '?', '#']).unwrap_or(rest.len()));
    let (rest, fragment) = split_fragment(rest);
    let (path, query) = rest.split_once('?').unwrap_or((rest, ""));
    let cut_password = |(_, after): (&str, &str)| after.contains(['/', ':']) || login.is_empty() && hosts.contains(':');
    ensure!(!path.split_once('@').is_some_and(cut_password), "there is an @ after the host; {ESCAPE}");
    ensure!(!fragment.contains(['=', '@']), "a # hides the rest of the URL; write it as %23");

    let (user, password) = login.split_once(':').unwrap_or((login, ""));
    let (hosts, ports): (Vec<_>, Vec<_>) = hosts.split(',').map(split_port).collect::<Result<_>>()?;
    let (hosts, ports) = (hosts.join(","), ports.join(","));
    let database = path.trim_start_matches('/');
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

/// The login ends at the last `@` before the path or the parameters. A `?` alone may be part of the password.
fn split_login(text: &str, is_known: impl Fn(&str) -> bool) -> (&str, &str) {
    let head = text.split('/').next().unwrap_or_default();
    let starts_parameters = |at: &usize| {
        let name = head[at + 1..].split_once('=').map(|(name, _)| name).filter(|name| !name.contains('@'));
        name.is_some_and(|name| is_known(name) || head[..*at].contains('@'))
    };
    let end = head.match_indices('?').map(|(at, _)| at).find(starts_parameters).unwrap_or(head.len());
    head[..end].rfind('@').map_or(("", text), |at| (&text[..at], &text[at + 1..]))
}

/// A `#` starts a comment, except in the parameter `password`.
fn split_fragment(text: &str) -> (&str, &str) {
    let in_password =
        |at: usize| text[..at].rsplit(['?', '&']).next().is_some_and(|last| last.starts_with("password="));
    text.split_at(text.match_indices('#').map(|(at, _)| at).find(|at| !in_password(*at)).unwrap_or(text.len()))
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
