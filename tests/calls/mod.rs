//! The calls that payhook makes: status calls and forwarding.
