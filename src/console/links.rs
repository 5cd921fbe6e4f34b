//! Addresses within the console.

use std::fmt::{self, Display};

use maud::Render;
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};

use super::context;

const RESERVED: &AsciiSet = &NON_ALPHANUMERIC.remove(b'-').remove(b'_').remove(b'.');
const MAX_ADDRESS_BYTES: usize = 4096;

/// Always one of the console's paths, with every value encoded. In a page it has the proxy's prefix.
#[derive(Clone)]
pub struct Link(String);

impl Link {
    pub fn to(path: &'static str) -> Self {
        Self(path.into())
    }

    /// An address that came from outside, if it cannot lead out of the console.
    pub fn parse(address: &str) -> Option<Self> {
        let page = address.split(['?', '#']).next()?.strip_prefix('/')?;
        let is_plain = address.len() <= MAX_ADDRESS_BYTES && address.bytes().all(|byte| byte.is_ascii_graphic());
        (is_plain && page.bytes().all(|byte| byte.is_ascii_lowercase())).then(|| Self(address.into()))
    }

    /// For an order's pages and forms, which all remember the list that led to them.
    pub fn onward(self) -> Self {
        self.with_some("list", context::list())
    }

    pub fn order(reference: &str, provider: &str, account: &str) -> Self {
        Self::to("/order").with("ref", reference).with("provider", provider).with("account", account).onward()
    }

    pub fn event(id: i64) -> Self {
        Self::to("/event").with("id", id).onward()
    }

    pub fn with(self, name: &'static str, value: impl Display) -> Self {
        let joint = if self.0.contains('?') { '&' } else { '?' };
        Self(format!("{}{joint}{name}={}", self.0, utf8_percent_encode(&value.to_string(), RESERVED)))
    }

    pub fn with_some(self, name: &'static str, value: Option<impl Display>) -> Self {
        value.into_iter().fold(self, |link, value| link.with(name, value))
    }

    /// The same page, scrolled to an element. Nothing can be added after this.
    pub fn at(&self, id: &str) -> Self {
        Self(format!("{}#{}", self.0, utf8_percent_encode(id, RESERVED)))
    }

    pub fn path(&self) -> &str {
        self.0.split(['?', '#']).next().unwrap_or_default()
    }

    /// As the browser must ask for it.
    pub fn href(&self) -> String {
        context::prefix() + &self.0
    }
}

impl Display for Link {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

impl Render for Link {
    fn render_to(&self, buffer: &mut String) {
        self.href().render_to(buffer);
    }
}
