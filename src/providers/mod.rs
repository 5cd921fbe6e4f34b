//! Who sent a message, and what it says. One file a provider; the rest is shared.

mod convergegate;
mod pagsmile;
mod payout_gateway;
mod pis;

/// Every provider. Routes, settings, commands, metrics and demo accounts all follow this list.
pub static ALL: &[&Provider] =
    &[&pagsmile::PROVIDER, &convergegate::PROVIDER, &payout_gateway::PROVIDER, &pis::PROVIDER];

mod account;
mod fields;
mod genuine;
mod guards;
mod json;
mod mac;
mod reader;
mod refusal;
#[cfg(test)]
mod tests;

use anyhow::Result;

pub use account::{Account, Accounts};
pub use genuine::{Genuine, Request, Source};
pub use guards::TokenHash;
pub use json::Json;
pub use mac::MacKey;
pub use refusal::{Code, Refusal};

use crate::{config::Section, domain::Facts, outbound::StatusCall};
use json::Object;
use reader::Reader;

/// What is the same for all of a provider's accounts.
pub struct Provider {
    /// As in settings and SQL. Routes and commands write `_` as `-`.
    pub name: &'static str,
    pub route: Route,
    /// In lower case. `None` if the signature is in the body.
    pub signature_header: Option<&'static str>,
    /// The content type and body of a 200.
    pub acknowledgement: (&'static str, &'static str),
    /// Takes an account's own settings out of its section.
    pub configure: fn(&mut Section) -> Result<Box<dyn Protocol>>,
    /// The settings of a fresh demo account, as TOML.
    pub demo: fn() -> Result<String>,
}

pub enum Route {
    /// `/webhooks/{provider}[/{account}[/{token}]]`.
    Standard,
    /// One path for all accounts. The body names the account.
    Fixed {
        path: &'static str,
        account_of: fn(&Object<'_>) -> Option<String>,
        /// Asked when there is no such account, so that a malformed body is refused as malformed.
        check_form: fn(&Json<'_>) -> Result<(), Refusal>,
    },
}

const JSON_OK: (&str, &str) = ("application/json", r#"{"status":"ok"}"#);

/// One account's way of signing and wording its messages.
pub trait Protocol: Send + Sync {
    /// `json` is the request's body, for a signature that is inside it.
    fn verify(&self, request: &Request, json: &Json<'_>) -> Result<(), Refusal>;

    /// Gives `reader` the ids and status, and returns the rest. An error says why the event is not understood.
    fn read(&self, body: &Object<'_>, reader: &mut Reader<'_>) -> Result<Facts, String>;

    /// A body for `payhook send`.
    fn sample(&self, sample: &Sample<'_>) -> Result<serde_json::Value>;

    /// Signs as the provider would, for `payhook send`.
    fn sign(&self, body: Vec<u8>) -> Result<Signed>;

    /// For a provider that signs something other than the whole body.
    fn identity(&self, _body: &Object<'_>) -> Option<Identity> {
        None
    }

    /// Whether webhooks are refused until `expect_order` has registered their order.
    fn requires_known_order(&self) -> bool {
        false
    }

    fn status_call(&self) -> Option<&StatusCall> {
        None
    }
}

pub struct Identity {
    pub signed: String,
    /// No other message of the account may use it.
    pub nonce: Option<String>,
}

pub struct Sample<'a> {
    pub account: &'a str,
    pub order: &'a str,
    /// `None` asks for the provider's word for paid.
    pub status: Option<&'a str>,
    pub amount: &'a str,
}

pub struct Signed {
    pub signature: Option<String>,
    pub body: Vec<u8>,
}

impl Provider {
    pub fn named(name: &str) -> Option<&'static Self> {
        ALL.iter().copied().find(|provider| provider.name.eq_ignore_ascii_case(&name.replace('-', "_")))
    }

    pub fn slug(&self) -> String {
        self.name.replace('_', "-")
    }

    pub fn path(&self) -> String {
        match self.route {
            Route::Standard => format!("/webhooks/{}", self.slug()),
            Route::Fixed { path, .. } => path.to_owned(),
        }
    }
}
