//! What commands, pages and jobs read and claim: one file a subject.

pub mod deliveries;
pub mod leases;
pub mod lookups;
pub mod orders;
pub mod rejections;
pub mod retention;
pub mod status_checks;
