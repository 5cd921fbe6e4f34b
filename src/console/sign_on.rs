//! The section `[single_sign_on]`: a proxy signs people in, and names them in a header.

use std::net::IpAddr;

use anyhow::{Context, Result, ensure};
use axum::http::{HeaderMap, HeaderName, HeaderValue};
use ipnet::IpNet;

use super::{failure::Failure, users::Person};
use crate::settings::{Section, parse_network};

const GROUP: &str = "group:";
const MAX_NAME_BYTES: usize = 256;

pub struct SignOn {
    pub(super) proxies: Vec<IpNet>,
    user_header: HeaderName,
    groups_header: Option<HeaderName>,
    operators: Vec<String>,
    readers: Vec<String>,
}

impl SignOn {
    pub fn configured(root: &mut Section) -> Option<Self> {
        let (is_set, mut section) = (root.has("single_sign_on"), root.section("single_sign_on"));
        is_set.then(|| section.require("proxies").require("user_header"))?;
        let header =
            |name: &str| name.trim().parse().ok().context("expected a header's name, such as X-Forwarded-Email");
        let proxy = |text: &str| {
            let network = parse_network(text)?;
            ensure!(network.prefix_len() > 0, "anyone could then sign in as anyone; give the proxy's own address");
            Ok(network)
        };
        let proxies = section.list("proxies", proxy);
        let (user_header, groups_header) =
            (section.parsed("user_header", header), section.parsed("groups_header", header));
        let name = |name: &str| {
            // The proxy parts groups by commas, so a member of CN=Admins,OU=Canteen would pass for CN=Admins.
            ensure!(
                !(name.contains(',') || name.starts_with(GROUP) && name.contains('=')),
                "{name:?} holds a comma, or is a part of an LDAP name. Have the proxy send plain names, and list several as [\"a\", \"b\"]"
            );
            Ok(name.to_owned())
        };
        let (operators, readers) = (section.all("operators", name), section.all("readers", name));
        if proxies.as_ref().is_some_and(Vec::is_empty) {
            section.complain("proxies", "the list is empty; give the proxy's address");
        }
        if operators.is_empty() && readers.is_empty() {
            section.complain("readers", "nobody could sign in; name a person or a group here, or in operators");
        }
        if groups_header.is_none() && operators.iter().chain(&readers).any(|name| name.starts_with(GROUP)) {
            section.complain("groups_header", "a group is listed, so name the header that gives a person's groups");
        }
        Some(Self { proxies: proxies?, user_header: user_header?, groups_header, operators, readers })
    }

    /// `None` if no proxy vouches for anyone. `peer` is whoever connected, and never what a header says.
    pub(super) fn admit(&self, headers: &HeaderMap, peer: IpAddr) -> Result<Option<Person>, Failure> {
        if !self.proxies.iter().any(|network| network.contains(&peer.to_canonical())) {
            return Ok(None);
        }
        let is_name = |name: &&str| name.len() <= MAX_NAME_BYTES && !name.contains(char::is_control);
        let name = match Vec::from_iter(headers.get_all(&self.user_header))[..] {
            [] => return Ok(None),
            [one] => text(one).filter(is_name),
            // The proxy has added to what the client sent, and either could be the client's.
            _ => None,
        };
        let name = name.ok_or_else(|| {
            Failure::NotAllowed(format!("The proxy must send {} once, as up to 256 bytes of UTF-8.", self.user_header))
        })?;
        if name.is_empty() {
            return Ok(None);
        }
        let lines = self.groups_header.iter().flat_map(|header| headers.get_all(header)).filter_map(text);
        let groups: Vec<_> =
            lines.flat_map(|line| line.split(',')).map(str::trim).filter(|group| !group.is_empty()).collect();
        let is_among = |listed: &[String]| {
            listed.iter().any(|one| {
                one.strip_prefix(GROUP).map_or(one.eq_ignore_ascii_case(name), |group| groups.contains(&group.trim()))
            })
        };
        let is_operator = is_among(&self.operators);
        if !is_operator && !is_among(&self.readers) {
            tracing::warn!(user = name, "console login refused: in neither list of single_sign_on");
            return Err(Failure::NotAllowed(format!(
                "You are signed in as {name}. Ask whoever runs payhook to add you as a reader or an operator."
            )));
        }
        Ok(Some(Person { name: name.into(), is_operator }))
    }
}

fn text(value: &HeaderValue) -> Option<&str> {
    str::from_utf8(value.as_bytes()).ok().map(str::trim)
}
