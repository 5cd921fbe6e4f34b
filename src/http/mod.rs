//! Who may speak, how much, and what they are answered.

mod admin;
mod answer;
mod app;
mod body;
mod connections;
mod path;
mod public;
mod request;
mod server;
mod settings;
mod webhook;
mod wrong_path;

pub use admin::admin_router;
pub use app::App;
pub use public::public_routes;
pub use server::{bind, connection_limits, reserve, serve};
pub use settings::ServerSettings;
