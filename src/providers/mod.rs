//! Who sent a message, and what it says. One file a provider; the rest is shared.

mod convergegate;
mod pagsmile;
mod payout_gateway;
mod pis;
mod stripe;

/// Every built-in provider. Routes, settings, commands, metrics and demo accounts all follow this list.
pub static ALL: &[&Provider] =
    &[&pagsmile::PROVIDER, &convergegate::PROVIDER, &payout_gateway::PROVIDER, &pis::PROVIDER, &stripe::PROVIDER];

mod account;
mod accounts;
mod declared;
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

pub use account::Account;
pub use accounts::Accounts;
pub use declared::{Meaning, meaning_of};
pub use genuine::{Genuine, Source};
pub use json::Json;
use json::Object;
pub use mac::MacKey;
use protocol::{Identity, Protocol, Signed};
pub use protocol::{MAX_BODY_BYTES, Provider, Request, Route, SMALL_BODY_BYTES, Sample, SampleStatus};
use reader::Reader;
pub use refusal::{Code, Refusal};
pub use trail::{Trail, client_ip};
