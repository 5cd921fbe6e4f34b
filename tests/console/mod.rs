//! The web console: over plain sockets, and in a real browser.

mod access;
mod actions;
mod browser;
mod listing;
mod overview;
mod tasks;
pub mod visitor;
