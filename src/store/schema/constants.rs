//! What has its home in Rust. A file of the schema names each as `{{NAME}}`.

use iso_currency::{Currency, IntoEnumIterator};
use strum::VariantArray;

use crate::{
    domain::{Outcome, Reason},
    store::locks,
};

/// A function keeps its plans for as long as its session lasts, while tables swing between empty and huge. These settings
/// leave it, and all that it calls, no other plan than a look-up by index.
const BY_INDEX: &str = "set plan_cache_mode = force_generic_plan set jit = off set enable_seqscan = off \
    set enable_bitmapscan = off set enable_hashjoin = off set enable_mergejoin = off";

pub fn fill_in(sql: &str) -> String {
    let paid = Outcome::VARIANTS.iter().filter(|outcome| outcome.is_paid());
    let doubts = Reason::VARIANTS.iter().filter(|reason| reason.is_doubt());
    let units = Currency::iter().filter_map(|one| Some(format!(r#""{}": 1e-{}"#, one.code(), one.exponent()?)));
    // A merchant may have put other functions and views in the schema.
    let own = |kind: &str| {
        let definitions = Vec::from_iter(sql.split(&format!("create or replace {kind} payhook.")).skip(1));
        array("name", definitions.into_iter().filter_map(|rest| rest.split(['(', ' ']).next()))
    };
    let constants = [
        ("BY_INDEX", BY_INDEX.into()),
        // The role that has called, also inside a function that runs with its owner's rights.
        ("CALLER", "coalesce(nullif(current_setting('role'), 'none'), session_user)::name".into()),
        ("FEED_LOCK", format!("{}, {}", locks::CLASS, locks::FEED)),
        ("REFRESH_LOCK", format!("{}, {}", locks::CLASS, locks::REFRESH)),
        ("DESTINATION_LOCK_CLASS", locks::DESTINATION_CLASS.to_string()),
        ("PAID_OUTCOMES", array("payhook.order_state", paid.map(Into::into))),
        ("REASONS", array("text", Reason::VARIANTS.iter().map(Into::into))),
        ("DOUBTS", array("text", doubts.map(Into::into))),
        ("SMALLEST_UNITS", format!("'{{{}}}'::jsonb", Vec::from_iter(units).join(", "))),
        ("FUNCTIONS", own("function")),
        ("VIEWS", own("view")),
    ];
    constants.iter().fold(sql.into(), |sql, (name, value)| sql.replace(&format!("{{{{{name}}}}}"), value))
}

fn array<'a>(of: &str, items: impl Iterator<Item = &'a str>) -> String {
    format!("'{{{}}}'::{of}[]", Vec::from_iter(items).join(", "))
}
