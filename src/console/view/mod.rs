//! What the pages share. maud escapes every value, and `parts::outside` also disarms what could reorder a line.

pub mod icons;
pub mod layout;
pub mod notice;
pub mod parts;
pub mod plot;
pub mod problems;
pub mod reasons;
pub mod states;
