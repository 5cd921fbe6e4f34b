//! What the answers hold. Each is read from PostgreSQL's own JSON for the row, and the description is made from these.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::store::{
    Time,
    queries::orders::{self, Decimal, Refund, WholeOrder},
};

#[derive(Serialize, ToSchema)]
pub struct Order {
    #[serde(flatten)]
    pub row: orders::Order,
    /// Its rows of `needs_attention`, up to 1,000.
    attention: Vec<Problem>,
    /// Its best 100 attempts, the best first.
    payments: Vec<Payment>,
}

#[derive(Serialize, ToSchema)]
pub struct Payment {
    #[serde(flatten)]
    row: orders::Payment,
    refunds: Vec<Refund>,
}

impl Order {
    pub fn new(whole: WholeOrder<Problem>, shows_error_messages: bool) -> Self {
        let payments = whole.payments.into_iter().map(|orders::Attempt { mut payment, refunds }| {
            payment.error_message.take_if(|_| !shows_error_messages);
            Payment { row: payment, refunds }
        });
        Self { row: whole.order, attention: whole.attention, payments: payments.collect() }
    }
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
    #[schema(required)]
    amount: Option<Decimal>,
    #[schema(required, example = "BRL")]
    currency: Option<String>,
    #[schema(required)]
    refunded_amount: Option<Decimal>,
    /// Counts a payment's changes from 1.
    version: i32,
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
    #[schema(required)]
    expected_amount: Option<Decimal>,
    #[schema(required)]
    expected_currency: Option<String>,
    #[schema(required)]
    paid_amount: Option<Decimal>,
    #[schema(required)]
    kept_amount: Option<Decimal>,
    #[schema(required)]
    kept_currency: Option<String>,
    #[schema(required)]
    missing_amount: Option<Decimal>,
    #[schema(required)]
    owed_amount: Option<Decimal>,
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
    since: Time,
    #[schema(required)]
    event_id: Option<i64>,
    #[schema(required, example = "payin")]
    direction: Option<String>,
}

/// A row of `movements`.
#[derive(Deserialize, Serialize, ToSchema)]
pub struct Movement {
    /// It is unique, and never changes.
    pub id: i64,
    #[schema(example = "pagsmile")]
    provider: String,
    #[schema(example = "default")]
    account: String,
    payment_id: String,
    #[schema(required, example = "1001")]
    order_ref: Option<String>,
    #[schema(required, example = "payin:pagsmile.default:1001")]
    order_key: Option<String>,
    #[schema(example = "payin")]
    direction: String,
    /// `payment`, `refund` or `chargeback`.
    #[schema(example = "payment")]
    kind: String,
    /// Positive towards the merchant.
    amount: Decimal,
    #[schema(required, example = "BRL")]
    currency: Option<String>,
    occurred_at: Time,
    recorded_at: Time,
}
