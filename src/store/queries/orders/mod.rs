//! An order and its payments, as the API, the console and the commands all get them.

pub mod list;
pub mod refresh;
pub mod story;
pub mod whole;

use anyhow::Result;
use serde::{Deserialize, Deserializer, Serialize};
use serde_json::value::RawValue;
use sqlx::{FromRow, query_as, query_scalar};
use utoipa::ToSchema;

use crate::store::{Database, Time};

/// A row of `orders`. One that is registered or canceled and has no event has a null `state`. Amounts are exact
/// decimals, and null where they are not known.
#[derive(Clone, Deserialize, Serialize, ToSchema)]
#[schema(as = OrderRow)]
pub struct Order {
    pub provider: String,
    pub account: String,
    pub order_ref: String,
    pub direction: String,
    /// Its best attempt's, such as `processing`, `succeeded` or `refunded`.
    pub state: Option<String>,
    /// Its best attempt's.
    pub amount: Option<Decimal>,
    pub currency: Option<String>,
    pub refunded_amount: Option<Decimal>,
    pub payment_id: Option<String>,
    pub attempts: i32,
    pub updated_at: Time,
    pub shop: Option<String>,
    /// Whether it can be treated as paid in full: the one flag to ship on.
    pub cleared: bool,
    /// Tells it from every other order, and never changes. Key your own rows on this.
    pub order_key: String,
    /// The total that was registered.
    pub expected_amount: Option<Decimal>,
    pub expected_currency: Option<String>,
    pub paid_amount: Option<Decimal>,
    /// What was paid, less refunds and disputes.
    pub kept_amount: Option<Decimal>,
    pub kept_currency: Option<String>,
    pub missing_amount: Option<Decimal>,
    pub owed_amount: Option<Decimal>,
    pub paid_at: Option<Time>,
    pub canceled_at: Option<Time>,
    /// The reasons that keep it from being cleared.
    pub doubts: Vec<String>,
    #[serde(skip_serializing)]
    pub holds_money: bool,
    /// If not, it is only registered or canceled with no direction, and may yet turn out to be a payout.
    #[serde(skip_serializing)]
    pub is_direction_named: bool,
    /// A person has cleared it and not withdrawn that, whether or not the facts are still those that they saw.
    #[serde(skip_serializing, default)]
    pub has_clearance: bool,
}

impl Order {
    /// The amount and currency to show: all that was paid or, while nothing is, what the best attempt asks for.
    pub fn money(&self) -> (Option<&str>, Option<&str>) {
        match self.attempts > 1 && self.paid_amount.as_deref() != Some("0") {
            true => (self.paid_amount.as_deref(), self.kept_currency.as_deref().or(self.currency.as_deref())),
            false => (self.amount.as_deref(), self.currency.as_deref()),
        }
    }

    /// Empty while it has no payment.
    pub fn state(&self) -> &str {
        self.state.as_deref().unwrap_or_default()
    }
}

/// A row of `payments`.
#[derive(Deserialize, Serialize, ToSchema)]
#[schema(as = PaymentRow)]
pub struct Payment {
    pub provider: String,
    pub account: String,
    pub payment_id: String,
    pub order_ref: Option<String>,
    pub direction: Option<String>,
    pub state: String,
    pub outcome: Option<String>,
    pub provider_status: Option<String>,
    pub provider_sub_status: Option<String>,
    pub method: Option<String>,
    pub error_code: Option<String>,
    /// Null for the level `reader`, since it can hold a customer's details.
    pub error_message: Option<String>,
    pub amount: Option<Decimal>,
    pub currency: Option<String>,
    pub refunded_amount: Option<Decimal>,
    pub disputed_amount: Option<Decimal>,
    pub first_seen_at: Time,
    pub updated_at: Time,
    pub paid_at: Option<Time>,
    /// Set once any try was declined or failed, also if a later one succeeded.
    pub decline_code: Option<String>,
}

/// A row of `refunds`.
#[derive(Deserialize, Serialize, ToSchema)]
pub struct Refund {
    pub provider: String,
    pub account: String,
    pub payment_id: String,
    pub refund_id: String,
    pub state: String,
    pub amount: Option<Decimal>,
    pub currency: Option<String>,
}

/// An exact decimal.
#[derive(Clone, Debug, Serialize, ToSchema)]
#[schema(example = "159.20")]
pub struct Decimal(String);

/// PostgreSQL writes a number, which is taken as it is written and never goes through a float.
impl<'de> Deserialize<'de> for Decimal {
    fn deserialize<D: Deserializer<'de>>(reader: D) -> Result<Self, D::Error> {
        Ok(Self(Box::<RawValue>::deserialize(reader)?.get().trim_matches('"').into()))
    }
}

impl std::ops::Deref for Decimal {
    type Target = str;

    fn deref(&self) -> &str {
        &self.0
    }
}

#[derive(Clone, Copy)]
pub struct OrderName<'a> {
    pub provider: &'a str,
    pub account: &'a str,
    pub order_ref: &'a str,
    pub direction: Option<&'a str>,
}

/// The direction that a call without one means. Absent while nothing that is known of the ref names any.
pub async fn direction_meant(database: &Database, order: &OrderName<'_>) -> Result<Option<String>> {
    let meant = query_scalar(
        "select coalesce($4, min(direction)) from payhook.all_orders
         where ref = $3 and is_known and payhook.share_orders(provider, account, $1, $2)
         having $4 is not null or bool_or(is_direction_named)",
    );
    let meant = meant.bind(order.provider).bind(order.account).bind(order.order_ref).bind(order.direction);
    database.run(async |tx| meant.fetch_optional(tx).await).await
}

pub async fn claim_resend(database: &Database, order: &OrderName<'_>) -> Result<bool> {
    let claim = query_scalar("select payhook.claim_resend($1, $2, $3)").bind(order.provider).bind(order.account);
    database.run(async |tx| claim.bind(order.order_ref).fetch_one(tx).await).await
}

/// An order ref or a payment's id, and optionally where to look for it. The provider need not be configured.
#[derive(Clone, Copy)]
pub struct Target<'a> {
    pub reference: &'a str,
    pub provider: Option<&'a str>,
    pub account: Option<&'a str>,
}

/// Orders that the last upgrade judged otherwise than the release before it, all in the same way.
#[derive(FromRow)]
pub struct Rejudged {
    pub was_cleared: bool,
    pub cleared: bool,
    pub total: i64,
    /// The first twenty, each as its provider, account, direction and ref.
    pub orders: Vec<String>,
}

pub async fn rejudged(database: &Database) -> Result<Vec<Rejudged>> {
    let groups = query_as(
        "select was_cleared, cleared, count(*) as total,
             (array_agg(format('%s.%s %s %s', provider, account, direction, order_ref) order by id))[:20] as orders
         from payhook.rejudged_orders where was_cleared is not null group by 1, 2 order by 2, 1",
    );
    database.run(async |tx| groups.fetch_all(tx).await).await
}
