//! The movements themselves: those behind a sum, and all of them in the order recorded.

use anyhow::Result;
use serde::{Deserialize, Serialize};
use sqlx::{Postgres, postgres::PgArguments, query::QueryScalar, query_scalar, query_scalar_with};
use tokio::sync::mpsc;
use utoipa::ToSchema;

use super::Scope;
use crate::store::{Database, Time, queries::orders::Decimal};

/// A row of `movements`.
#[derive(Deserialize, Serialize, ToSchema)]
pub struct Movement {
    /// It is unique, and never changes.
    #[schema(value_type = i64)]
    pub id: Option<i64>,
    pub provider: String,
    pub account: String,
    pub payment_id: String,
    pub order_ref: Option<String>,
    pub order_key: Option<String>,
    pub direction: String,
    /// `payment`, `refund` or `chargeback`.
    pub kind: String,
    /// Positive towards the merchant.
    pub amount: Decimal,
    pub currency: Option<String>,
    pub occurred_at: Time,
    pub recorded_at: Time,
    #[serde(default, skip_serializing)]
    pub is_correction: bool,
    /// Its provider reports no amounts, so it is counted at its order's total, and has no id.
    #[serde(default, skip_serializing)]
    pub is_at_total: bool,
}

/// The oldest first.
pub async fn page(database: &Database, scope: &Scope, skip: i64, most: i64) -> Result<Vec<Movement>> {
    database.read_json(select(scope, skip, Some(most))?).await
}

pub async fn send_all(database: &Database, scope: &Scope, to: &mpsc::Sender<Movement>) -> Result<()> {
    database.send_json(select(scope, 0, None)?, to).await
}

fn select(scope: &Scope, skip: i64, most: Option<i64>) -> Result<QueryScalar<'static, Postgres, String, PgArguments>> {
    Ok(query_scalar_with(in_scope!("movements.sql"), scope.arguments()?).bind(most).bind(skip))
}

/// Up to `limit` rows of `movements` after an id.
pub async fn after(database: &Database, id: i64, limit: i32) -> Result<Vec<Movement>> {
    let read = query_scalar(
        "select to_json(m)::text from (select * from payhook.movements where id > $1 order by id limit $2) m",
    );
    database.read_json(read.bind(id).bind(limit)).await
}
