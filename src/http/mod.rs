//! Who may speak, how much, and what they are answered.

mod admin;
mod answer;
mod app;
mod body;
mod connections;
mod public;
mod server;
mod settings;
mod webhook;

pub use admin::admin_router;
pub use app::App;
pub use public::router;
pub use server::{bind, connection_limit, serve};
pub use settings::ServerSettings;
