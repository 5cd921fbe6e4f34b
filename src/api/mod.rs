//! The application's API, on the admin port. Each route calls its twin in SQL, and adds no rule of its own.

mod clients;
mod context;
mod failure;
mod input;
mod lists;
mod orders;
mod routes;
mod shapes;
mod waiting;

pub use clients::Client;
pub use context::Api;
pub use routes::router;
