//! Reading a setting or a secret. Each part of payhook takes its own settings out of a `Section`.

mod journal;
mod layers;
mod secrets;
mod section;
mod spelling;
mod values;

pub use journal::Mistakes;
pub use layers::Layers;
pub use section::Section;
pub use values::{parse_age, parse_age_or_off, parse_choice, parse_network, parse_retention, parse_time_zone};
