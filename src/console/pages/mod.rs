//! One file a page, with the actions that its forms lead to.

pub mod attention;
pub mod books;
mod books_scope;
pub mod correction;
pub mod deliveries;
pub mod dispute;
pub mod event;
pub mod export;
pub mod movements;
pub mod order;
pub mod orders;
pub mod overview;
pub mod rejections;
mod selection;
mod summary;
mod timeline;
mod traffic;
