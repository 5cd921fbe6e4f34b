//! What the console reads and does, where no command does the same.

pub mod accounts;
pub mod actions;
pub mod attention;
pub mod backlog;
pub mod demo;
pub mod listing;
pub mod order;
pub mod traffic;
