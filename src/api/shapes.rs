//! What the answers hold. Each is read from PostgreSQL's own JSON for the row, and the description is made from these.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::store::queries::lookups::Time;

/// An order's row of `orders`. One that is registered or canceled and has no event has a null `state`.
#[derive(Deserialize, Serialize, ToSchema)]
pub struct Order {
    #[schema(example = "pagsmile")]
    provider: String,
    #[schema(example = "default")]
    account: String,
    #[schema(example = "1001")]
    order_ref: String,
    #[schema(example = "payin")]
    pub direction: String,
    /// Its best attempt's, such as `processing`, `succeeded` or `refunded`.
    #[schema(required, example = "succeeded")]
    state: Option<String>,
    /// Its best attempt's.
    #[schema(required, example = "159.20")]
    amount: Option<String>,
    #[schema(required, example = "BRL")]
    currency: Option<String>,
    #[schema(required, example = "0")]
    refunded_amount: Option<String>,
    #[schema(required, example = "2026011500000011")]
    payment_id: Option<String>,
    attempts: i32,
    #[schema(required, value_type = Option<String>, format = DateTime)]
    updated_at: Option<Time>,
    #[schema(required)]
    shop: Option<String>,
    /// Whether it can be treated as paid in full: the one flag to ship on.
    cleared: bool,
    /// Tells it from every other order. Key your own rows on this.
    #[schema(example = "payin:pagsmile.default:1001")]
    order_key: String,
    #[serde(flatten)]
    balance: Balance,
    #[schema(required, value_type = Option<String>, format = DateTime)]
    canceled_at: Option<Time>,
    /// The reasons that keep it from being cleared.
    doubts: Vec<String>,
    /// Its rows of `needs_attention`, up to 1,000.
    attention: Vec<Problem>,
}

/// Amounts are exact decimals. Each is null where it is not known.
#[derive(Deserialize, Serialize, ToSchema)]
pub struct Balance {
    /// The total that was registered.
    #[schema(required, example = "159.20")]
    expected_amount: Option<String>,
    #[schema(required, example = "BRL")]
    expected_currency: Option<String>,
    #[schema(required, example = "159.20")]
    paid_amount: Option<String>,
    /// What was paid, less refunds and disputes.
    #[schema(required, example = "159.20")]
    kept_amount: Option<String>,
    #[schema(required, example = "0")]
    missing_amount: Option<String>,
    #[schema(required, example = "0")]
    owed_amount: Option<String>,
}

/// A row of the feed. The fields from `order_state` on are its order's, at the time of reading.
#[derive(Deserialize, Serialize, ToSchema)]
pub struct Change {
    #[schema(example = "0001768469400123457")]
    pub cursor: String,
    #[schema(example = "pagsmile")]
    provider: String,
    #[schema(example = "default")]
    account: String,
    #[schema(example = "2026011500000011")]
    payment_id: String,
    #[schema(required, example = "1001")]
    order_ref: Option<String>,
    #[schema(required, example = "payin")]
    direction: Option<String>,
    #[schema(required, example = "processing")]
    from_state: Option<String>,
    #[schema(example = "succeeded")]
    to_state: String,
    #[schema(required, example = "159.20")]
    amount: Option<String>,
    #[schema(required, example = "BRL")]
    currency: Option<String>,
    #[schema(required, example = "0")]
    refunded_amount: Option<String>,
    /// Counts a payment's changes from 1.
    version: i32,
    #[schema(value_type = String, format = DateTime)]
    changed_at: Time,
    #[schema(required, example = "succeeded")]
    order_state: Option<String>,
    /// The flag to ship on. Null for a payment with no order ref.
    #[schema(required)]
    cleared: Option<bool>,
    #[schema(required, example = "payin:pagsmile.default:1001")]
    order_key: Option<String>,
    #[schema(required)]
    shop: Option<String>,
    #[serde(flatten)]
    balance: Balance,
    #[schema(required)]
    doubts: Option<Vec<String>>,
}

/// A row of `needs_attention`.
#[derive(Deserialize, Serialize, ToSchema)]
pub struct Problem {
    #[schema(example = "pagsmile")]
    provider: String,
    #[schema(example = "default")]
    account: String,
    #[schema(example = "amount_mismatch")]
    reason: String,
    #[schema(required, example = "1002")]
    order_ref: Option<String>,
    #[schema(required)]
    payment_id: Option<String>,
    /// What is wrong and what to do, in words for a person. The words may change.
    detail: String,
    #[schema(value_type = String, format = DateTime)]
    since: Time,
    #[schema(required)]
    event_id: Option<i64>,
}
