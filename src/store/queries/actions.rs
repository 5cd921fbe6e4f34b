//! What a person in the console or a client of the API does, recorded under their name.

use anyhow::Result;
use sqlx::{PgConnection, Postgres, postgres::PgArguments, query, query::QueryScalar, query_scalar};

use crate::store::{Database, queries::lookups::Time};

/// Each action says how many rows it dealt with.
pub struct Actor<'a> {
    pub database: Database,
    pub name: &'a str,
}

#[derive(Clone, Copy)]
pub struct OrderName<'a> {
    pub provider: &'a str,
    pub account: &'a str,
    pub order_ref: &'a str,
    pub direction: Option<&'a str>,
}

/// One row of `needs_attention`, as a person saw it.
pub struct Seen<'a> {
    pub provider: &'a str,
    pub account: &'a str,
    pub reason: &'a str,
    pub order_ref: Option<&'a str>,
    pub payment_id: Option<&'a str>,
    pub event_id: Option<i64>,
    /// The SHA-256 of its detail, in hex. A row that has come to say something else is not the one that was seen.
    pub detail_hash: &'a str,
}

impl Actor<'_> {
    pub async fn acknowledge(&self, row: &Seen<'_>, note: &str) -> Result<i64> {
        let hide = query_scalar(include_str!("sql/acknowledge_row.sql")).bind(row.provider).bind(row.account);
        let hide = hide.bind(row.reason).bind(row.order_ref).bind(row.payment_id).bind(row.event_id);
        self.act(hide.bind(row.detail_hash).bind(note)).await
    }

    /// In every account.
    pub async fn acknowledge_all(&self, reason: &str, before: Time, note: &str) -> Result<i64> {
        let hide = query_scalar(
            "select coalesce(sum(payhook.acknowledge_all(provider, account, $1, $2::timestamptz, $3)), 0)
             from (select distinct provider, account from payhook.needs_attention where reason = $1) listed",
        );
        self.act(hide.bind(reason).bind(before.0.to_string()).bind(note)).await
    }

    pub async fn clear(&self, order: &OrderName<'_>, note: &str) -> Result<i64> {
        self.act_on("select payhook.clear_order($1, $2, $3, $4, $5)::bigint", order, Some(note)).await
    }

    pub async fn withdraw(&self, order: &OrderName<'_>, note: &str) -> Result<i64> {
        self.act_on("select payhook.withdraw_clearance($1, $2, $3, $4, $5)::bigint", order, Some(note)).await
    }

    pub async fn cancel(&self, order: &OrderName<'_>, note: Option<&str>) -> Result<i64> {
        self.act_on("select count(*) from payhook.cancel_order($1, $2, $3, $4, coalesce($5, 'payin'))", order, note)
            .await
    }

    pub async fn retry(&self, destination: &str) -> Result<i64> {
        self.act(query_scalar("select payhook.retry_deliveries($1)::bigint").bind(destination)).await
    }

    pub async fn resend(&self, destination: &str, since: Time) -> Result<i64> {
        let resend = query_scalar("select payhook.resend_deliveries($1, $2::timestamptz)::bigint");
        self.act(resend.bind(destination).bind(since.0.to_string())).await
    }

    async fn act_on(&self, call: &'static str, order: &OrderName<'_>, note: Option<&str>) -> Result<i64> {
        let call = query_scalar(call).bind(order.provider).bind(order.account).bind(order.order_ref);
        self.act(call.bind(note).bind(order.direction)).await
    }

    async fn act(&self, action: QueryScalar<'_, Postgres, i64, PgArguments>) -> Result<i64> {
        let sign = query("select set_config('payhook.actor', $1, true)").bind(self.name);
        let signed = async |tx: &mut PgConnection| {
            sign.execute(&mut *tx).await?;
            action.fetch_one(tx).await
        };
        self.database.run(signed).await
    }
}
