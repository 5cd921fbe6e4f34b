//! Receives payment webhooks, verifies them, and keeps each order's state in PostgreSQL.
//!
//! The interface is the `payhook` command, its routes and its SQL. `docs/architecture.md` is the map.

#![cfg_attr(not(test), warn(clippy::unwrap_used, clippy::expect_used, clippy::panic, clippy::print_stdout))]

mod api;
mod cli;
mod client;
mod config;
mod console;
mod dev;
mod domain;
mod files;
mod http;
mod jobs;
mod private_ca;
mod providers;
mod service;
mod settings;
mod store;
mod telemetry;
mod text;

pub use cli::run;
