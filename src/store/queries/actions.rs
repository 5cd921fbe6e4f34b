//! What a person or a client of the API does, recorded under their name.

use anyhow::Result;
use sqlx::{Executor, PgConnection, Postgres, postgres::PgArguments, query, query::QueryScalar, query_scalar};

use crate::{
    providers::Genuine,
    store::{Database, Stored, Time, queries::orders::OrderName, write},
};

/// Each action says how many rows it dealt with.
pub struct Actor<'a> {
    pub database: Database,
    /// If it is empty, the database role is recorded.
    pub name: &'a str,
}

/// Rows of `needs_attention`, as a person saw them. One that has come to say something else is not among them.
pub struct Seen<'a> {
    pub reason: &'a str,
    pub order_ref: Option<&'a str>,
    /// Each row's hash or, with `read_at`, the one of all the rows that were listed then.
    pub hashes: Vec<&'a str>,
    pub read_at: Option<Time>,
}

impl Actor<'_> {
    /// Stores bodies that the actor vouches for. Each order that gets a new event has one row in the audit for each `run`.
    pub async fn import(&self, messages: &[Genuine], note: Option<&str>, run: Time) -> Result<Vec<Stored>> {
        let import = async |tx: &mut PgConnection| {
            self.sign(tx).await?;
            let stored = write::store_in(tx, messages).await?;
            let new = messages.iter().zip(&stored).filter(|(_, stored)| **stored == Stored::New);
            let record = query(
                "insert into payhook.actions (at, actor, action, provider, account, order_ref, payment_id, detail, note)
                 select $2, (select payhook.actor()), 'import', provider, account, ref, min(payment_id), string_agg(distinct status, ', '), $3 from (
                     select e.provider, e.account, e.payment_id, coalesce(p.order_ref, e.order_ref) as ref, e.provider_status as status
                     from unnest($1) d, lateral (select * from payhook.stored_events where digest = d offset 0) e left join lateral (
                         select order_ref from payhook.stored_payments p
                         where (p.payment_id, p.provider, p.account) = (e.payment_id, e.provider, e.account) offset 0) p on true
                 ) e where not exists (select from payhook.actions a where (a.order_ref, a.at, a.action) = (ref, $2, 'import') offset 0)
                 group by provider, account, ref, case when ref is null then payment_id end",
            );
            let digests = Vec::from_iter(new.map(|(message, _)| sqlx::types::Uuid::from_bytes(message.digest)));
            record.bind(digests).bind(run).bind(note).execute(tx).await?;
            Ok(stored)
        };
        self.database.write(false, import).await
    }

    /// For what is about no one order.
    pub async fn record(&self, action: &str, provider: Option<&str>, detail: &str, note: Option<&str>) -> Result<i64> {
        let record = query_scalar("select count(*) from payhook.record($1, $2, null, null, null, $3, $4)");
        self.act(record.bind(action).bind(provider).bind(detail).bind(note)).await
    }

    pub async fn acknowledge(&self, rows: &Seen<'_>, note: &str) -> Result<i64> {
        let hide = query_scalar(include_str!("attention/acknowledge.sql")).bind(rows.reason).bind(rows.order_ref);
        self.act(hide.bind(&rows.hashes).bind(rows.read_at).bind(note)).await
    }

    /// Hides the order's rows of a reason, and none of the other direction's.
    pub async fn acknowledge_order(&self, order: &OrderName<'_>, reason: &str, note: &str) -> Result<i64> {
        let hide = query_scalar(
            "select count(payhook.hide(payhook.acknowledgement_of(problem), $6)) from payhook.open_problems
             where order_ref = $3 and reason = $5 and coalesce(direction = $4, true) and payhook.share_orders(provider, account, $1, $2)",
        );
        let hide = hide.bind(order.provider).bind(order.account).bind(order.order_ref).bind(order.direction);
        self.act(hide.bind(reason).bind(note)).await
    }

    pub async fn clear(&self, order: &OrderName<'_>, note: &str) -> Result<i64> {
        self.act_on("select payhook.clear_order($1, $2, $3, $4, $5)::bigint", order, Some(note)).await
    }

    /// `None`, with nothing changed, if it would have overruled other facts than these.
    pub async fn clear_as_seen(&self, order: &OrderName<'_>, note: &str, facts: &[&str]) -> Result<Option<i64>> {
        let clear = query_scalar("select payhook.clear_order($1, $2, $3, $4, $5)::bigint").bind(order.provider);
        let clear = clear.bind(order.account).bind(order.order_ref).bind(note).bind(order.direction);
        let has_unseen = query_scalar(
            "select exists (select from payhook.clearances
                where order_ref = $1 and cleared_at = now() and facts <> all ($2))",
        );
        let checked = async |tx: &mut PgConnection| {
            self.sign(tx).await?;
            tx.execute("savepoint unseen").await?;
            let overruled = clear.fetch_one(&mut *tx).await?;
            match has_unseen.bind(order.order_ref).bind(facts).fetch_one(&mut *tx).await? {
                true => tx.execute("rollback to unseen").await.map(|_| None),
                false => Ok(Some(overruled)),
            }
        };
        self.database.run(checked).await
    }

    pub async fn withdraw(&self, order: &OrderName<'_>, note: &str) -> Result<i64> {
        self.act_on("select payhook.withdraw_clearance($1, $2, $3, $4, $5)::bigint", order, Some(note)).await
    }

    pub async fn cancel(&self, order: &OrderName<'_>, note: Option<&str>) -> Result<i64> {
        self.act_on("select count(*) from payhook.cancel_order($1, $2, $3, $4, $5)", order, note).await
    }

    pub async fn retry(&self, destination: &str) -> Result<i64> {
        self.act(query_scalar("select payhook.retry_deliveries($1)::bigint").bind(destination)).await
    }

    pub async fn resend(&self, destination: &str, since: Time) -> Result<i64> {
        let resend = query_scalar("select payhook.resend_deliveries($1, $2)::bigint");
        self.act(resend.bind(destination).bind(since)).await
    }

    async fn act_on(&self, call: &'static str, order: &OrderName<'_>, note: Option<&str>) -> Result<i64> {
        let call = query_scalar(call).bind(order.provider).bind(order.account).bind(order.order_ref);
        self.act(call.bind(note).bind(order.direction)).await
    }

    pub(super) async fn act(&self, action: QueryScalar<'_, Postgres, i64, PgArguments>) -> Result<i64> {
        let signed = async |tx: &mut PgConnection| {
            self.sign(tx).await?;
            action.fetch_one(tx).await
        };
        self.database.run(signed).await
    }

    pub(in crate::store) async fn sign(&self, tx: &mut PgConnection) -> sqlx::Result<()> {
        query("select set_config('payhook.actor', $1, true)").bind(self.name).execute(tx).await.map(drop)
    }
}
