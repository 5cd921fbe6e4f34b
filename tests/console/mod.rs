//! The web console: over plain sockets, and in a real browser.

mod access;
mod actions;
mod browser;
mod company;
mod listing;
mod misleading;
mod overview;
mod refusals;
mod tasks;
mod truth;
pub mod visitor;
