//! The web pages on the admin port, rendered on the server.
//!
//! `routes` lists every path. `gate`, `login` and `sign_on` decide who gets in, `pages` has one file a page with its
//! actions, and `view` has what the pages share.

mod context;
mod download;
mod failure;
mod gate;
mod links;
mod login;
mod pages;
mod params;
mod prelude;
mod routes;
mod sign_on;
mod users;
mod view;
mod visit;

pub use routes::router;
pub use sign_on::SignOn;
pub use users::User;
pub use visit::{Console, Settings};
