//! What a person in the console or a client of the API does, recorded under their name.

use std::collections::BTreeSet;

use anyhow::Result;
use ipnet::IpNet;
use sqlx::{
    Executor, PgConnection, Postgres, postgres::PgArguments, query, query::QueryScalar, query_scalar, types::Uuid,
};
use tokio::task::spawn_blocking;

use crate::{
    providers::{Accounts, Genuine, Request},
    store::{
        Database, Stored, Time,
        queries::{orders::OrderName, rejections},
        write,
    },
};

/// Each action says how many rows it dealt with.
pub struct Actor<'a> {
    pub database: Database,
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

/// A group of kept rejections, as a person saw it.
pub struct Refused<'a> {
    pub provider: &'a str,
    pub account: Option<&'a str>,
    pub reason: &'a str,
    pub detail: &'a str,
    pub first_at: Time,
    pub newest_id: i64,
}

impl Actor<'_> {
    /// Stores those that pass with these settings, in batches that each commit.
    pub async fn recover(&self, group: &Refused<'_>, accounts: &Accounts, proxies: &[IpNet]) -> Result<i64> {
        let ids = query_scalar(
            "select id from payhook.rejections
             where (provider, account, reason, detail) is not distinct from ($1, $2, $3, $4)
                 and received_at >= $5::timestamptz and id <= $6",
        );
        let ids = ids.bind(group.provider).bind(group.account).bind(group.reason).bind(group.detail);
        let ids = ids.bind(group.first_at.0.to_string()).bind(group.newest_id);
        let mut ids = BTreeSet::<i64>::from_iter(self.database.run(async |tx| ids.fetch_all(tx).await).await?);
        let mut recovered = 0;
        while let Some(first) = ids.first() {
            let mut page = rejections::page(&self.database, accounts, first - 1).await?;
            let Some(&(last, _)) = page.last() else { break };
            page.retain(|(id, _)| ids.contains(id));
            ids.retain(|id| *id > last);
            let (accounts, proxies) = (accounts.clone(), proxies.to_vec());
            let verify = move |(id, mut request): (i64, Request)| {
                request.trust(&proxies);
                Some((id, Genuine::verify(&accounts, &request).1.ok()?))
            };
            let passed: Vec<_> = spawn_blocking(|| page.into_iter().filter_map(verify).collect()).await?;
            let stored = rejections::admit(&self.database, &passed, false).await?;
            recovered +=
                stored.iter().filter(|stored| matches!(stored, Stored::New | Stored::Duplicate)).count() as i64;
        }
        Ok(recovered)
    }

    pub async fn acknowledge(&self, rows: &Seen<'_>, note: &str) -> Result<i64> {
        let hide = query_scalar(include_str!("attention/acknowledge.sql")).bind(rows.reason).bind(rows.order_ref);
        self.act(hide.bind(&rows.hashes).bind(rows.read_at.map(|at| at.0.to_string())).bind(note)).await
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

    /// Stores an event that says so, in the provider's stead.
    pub async fn win_dispute(&self, event: &Genuine, note: &str) -> Result<i64> {
        let record = query(
            "insert into payhook.corrections (provider, account, event_id, action, corrected_by, note)
             select provider, account, id, 'dispute_won', $3, $4 from payhook.stored_events
             where payment_id = $1 and digest = $2",
        );
        let record = record.bind(&event.reading.payment_id).bind(Uuid::from_bytes(event.digest));
        let add = async |tx: &mut PgConnection| match write::store_in(tx, &[event]).await?[..] {
            [Stored::New] => Ok(record.bind(self.name).bind(note).execute(tx).await.map(|_| 1)?),
            _ => Ok(0),
        };
        self.database.write(false, add).await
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
        let resend = query_scalar("select payhook.resend_deliveries($1, $2::timestamptz)::bigint");
        self.act(resend.bind(destination).bind(since.0.to_string())).await
    }

    async fn act_on(&self, call: &'static str, order: &OrderName<'_>, note: Option<&str>) -> Result<i64> {
        let call = query_scalar(call).bind(order.provider).bind(order.account).bind(order.order_ref);
        self.act(call.bind(note).bind(order.direction)).await
    }

    async fn act(&self, action: QueryScalar<'_, Postgres, i64, PgArguments>) -> Result<i64> {
        let signed = async |tx: &mut PgConnection| {
            self.sign(tx).await?;
            action.fetch_one(tx).await
        };
        self.database.run(signed).await
    }

    async fn sign(&self, tx: &mut PgConnection) -> sqlx::Result<()> {
        query("select set_config('payhook.actor', $1, true)").bind(self.name).execute(tx).await.map(drop)
    }
}
