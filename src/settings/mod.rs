//! Reading a setting or a secret. Each part of payhook takes its own settings out of a `Section`.

mod layers;
mod section;
mod values;

pub use layers::Layers;
pub use section::{QUOTES, Section};
pub use values::{parse_age, parse_network};
