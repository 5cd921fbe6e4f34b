//! Reading a setting or a secret. Each part of payhook takes its own settings out of a `Section`.

mod layers;
mod secrets;
mod section;
mod values;

pub use layers::Layers;
pub use secrets::SecretHash;
pub use section::{Notes, Section};
pub use values::{parse_age, parse_age_or_off, parse_choice, parse_network, parse_retention, parse_time_zone};
