//! The movements themselves: those behind a sum, and all of them in the order recorded.

use super::Scope;
use crate::store::{Database, Time, queries::orders::Decimal};
use anyhow::Result;
use serde::{Deserialize, de::DeserializeOwned};
use sqlx::{Postgres, postgres::PgArguments, query::QueryScalar, query_scalar, query_scalar_with};
use tokio::sync::mpsc;

/// A row of `payhook.booked`. One whose kind ends in `left_out` only counts a payment that has no amount.
#[derive(Deserialize)]
pub struct Movement {
    pub id: Option<i64>,
    pub occurred_at: Time,
    pub recorded_at: Time,
    pub provider: String,
    pub account: String,
    pub payment_id: String,
    pub order_ref: Option<String>,
    pub direction: String,
    pub kind: String,
    pub amount: Decimal,
    pub currency: Option<String>,
    pub is_correction: bool,
    pub is_at_total: bool,
}

/// The oldest first.
pub async fn page(database: &Database, scope: &Scope<'_>, skip: i64, most: i64) -> Result<Vec<Movement>> {
    database.read_json(select(scope, skip, Some(most))?).await
}

pub async fn send_all(database: &Database, scope: &Scope<'_>, to: &mpsc::Sender<Movement>) -> Result<()> {
    database.send_json(select(scope, 0, None)?, to).await
}

fn select(
    scope: &Scope<'_>,
    skip: i64,
    most: Option<i64>,
) -> Result<QueryScalar<'static, Postgres, String, PgArguments>> {
    Ok(query_scalar_with(in_scope!("movements.sql"), scope.arguments()?).bind(most).bind(skip))
}

/// Up to `limit` rows of `movements` after an id.
pub async fn after<T: DeserializeOwned>(database: &Database, id: i64, limit: i32) -> Result<Vec<T>> {
    let read = query_scalar(
        "select to_json(m)::text from (select * from payhook.movements where id > $1 order by id limit $2) m",
    );
    database.read_json(read.bind(id).bind(limit)).await
}
