//! Who sent a message, and what it says. One file a provider; the rest is shared.

mod convergegate;
mod pagsmile;
mod payout_gateway;
mod pis;

/// Every provider. Routes, settings, commands, metrics and demo accounts all follow this list.
pub static ALL: &[&Provider] =
    &[&pagsmile::PROVIDER, &convergegate::PROVIDER, &payout_gateway::PROVIDER, &pis::PROVIDER];

mod account;
pub mod diagnosis;
mod fields;
mod genuine;
mod guards;
mod json;
mod mac;
mod protocol;
mod reader;
mod refusal;
mod rsa_keys;
pub mod status;
#[cfg(test)]
mod tests;
mod trail;

pub use account::{Account, Accounts};
pub use genuine::{Genuine, Source};
pub use json::Json;
use json::Object;
pub use mac::MacKey;
use protocol::{AmountRule, Identity, JSON_OK, Protocol, Signed};
pub use protocol::{MAX_BODY_BYTES, Provider, Request, Route, Sample, TokenHash};
use reader::Reader;
pub use refusal::{Code, Refusal};
pub use trail::{Trail, client_ip};

impl Provider {
    pub fn named(name: &str) -> Option<&'static Self> {
        ALL.iter().copied().find(|provider| provider.name.eq_ignore_ascii_case(&name.replace('-', "_")))
    }
}
