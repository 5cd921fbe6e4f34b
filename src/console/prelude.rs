//! What nearly every page uses.

pub use maud::{Markup, html};

pub(super) use super::{
    context,
    failure::Failure,
    links::Link,
    view::{icons, notice::Done, parts::*, problems, reasons, states},
    visit::{Outcome, Visit, done, page},
};
