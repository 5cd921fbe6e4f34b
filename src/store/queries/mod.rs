//! What commands, pages and jobs read and claim: one file or folder a subject, whoever calls it.

pub mod accounts;
pub mod actions;
pub mod attention;
pub mod books;
pub mod counts;
pub mod deliveries;
pub mod demo;
pub mod erasure;
pub mod events;
pub mod feed;
pub mod history;
pub mod leases;
pub mod orders;
pub mod pruning;
pub mod rejections;
pub mod search;
pub mod status_checks;
