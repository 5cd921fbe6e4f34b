//! The few tests that are about the design itself, and so name internal tables and functions.

mod follow_ups;
mod plans;
mod reviews;
mod rights;
mod rows;
mod turns;
