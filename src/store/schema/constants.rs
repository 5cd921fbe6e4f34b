//! What has its home in Rust, as functions that SQL can call.

use strum::VariantArray;

use crate::{
    domain::{Direction, Outcome, Reason},
    providers::ALL,
    store::locks,
};

pub fn sql() -> String {
    let names = |names: Vec<&str>| format!("'{{{}}}'", names.join(", "));
    let paid = names(Outcome::VARIANTS.iter().filter(|outcome| outcome.is_paid()).map(Into::into).collect());
    let reasons = names(Reason::VARIANTS.iter().map(Into::into).collect());
    [
        function("lock_class()", "integer", locks::CLASS, "the first half of each advisory lock''s key"),
        function("feed_lock()", "integer", locks::FEED, "the second half, for adding to the feed"),
        function("review_lock()", "integer", locks::REVIEW, "the second half, for a turn of reviews"),
        function("reasons()", "text[]", format!("{reasons}::text[]"), "every reason in needs_attention"),
        function(
            "is_paid(state payhook.order_state)",
            "boolean",
            format!("(state = any ({paid})) is true"),
            "whether a state or an outcome says that money was paid, in any amount",
        ),
        function(
            "amount_rule(provider text, direction text)",
            "table (has_amounts boolean, tolerance numeric, most_share numeric)",
            format!(
                "has_amounts, tolerance, most_share from (values {}) r {RULE_COLUMNS} {RULE_CHOICE}",
                amount_rules()
            ),
            "how a provider''s amounts differ from what was asked for. With no row, they must be exact",
        ),
    ]
    .concat()
}

const RULE_COLUMNS: &str = "(provider, direction, has_amounts, tolerance, most_share)";
const RULE_CHOICE: &str = "where (r.provider, r.direction) = ($1, $2) limit 1";

fn amount_rules() -> String {
    let rows = ALL.iter().flat_map(|provider| {
        Direction::VARIANTS.iter().map(|&direction| {
            let (rule, direction) = ((provider.amount_rule)(direction), <&str>::from(direction));
            let most_share = rule.most_share.map_or("null".into(), |share| share.to_string());
            let (has_amounts, percent) = (rule.has_amounts, rule.tolerance_percent);
            format!("('{}', '{direction}', {has_amounts}, {percent} * 0.01, {most_share}::numeric)", provider.name)
        })
    });
    Vec::from_iter(rows).join(", ")
}

fn function(signature: &str, returns: &str, select: impl std::fmt::Display, comment: &str) -> String {
    format!(
        "create or replace function payhook.{signature} returns {returns}
         language sql immutable parallel safe as $$ select {select} $$;
         comment on function payhook.{signature} is 'Internal: {comment}.';\n"
    )
}
