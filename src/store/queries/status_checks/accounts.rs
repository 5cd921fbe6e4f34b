//! Each account's last call, and how far its list of payments has been read.

use anyhow::Result;
use jiff::Timestamp;
use sqlx::{query, query_as, query_scalar};

use super::short_wait;
use crate::{providers::Account, store::Database};

pub async fn record_call(database: &Database, account: &Account, failure: Option<&str>) -> Result<()> {
    let upsert = query(
        "insert into payhook.stored_status_calls as c
         values ($1, $2, now(), coalesce($3, 'ok'), ($3 is not null)::integer, case when $3 is null then now() end)
         on conflict on constraint status_calls_key do update set called_at = now(), result = excluded.result,
             failures = (c.failures + 1) * excluded.failures,
             succeeded_at = coalesce(excluded.succeeded_at, c.succeeded_at)",
    );
    short_wait::execute(database, upsert.bind(account.provider.name).bind(&account.name).bind(failure)).await
}

pub async fn is_failing(database: &Database, account: &Account) -> Result<bool> {
    let failing = query_scalar(
        "select exists (select from payhook.status_calls where (provider, account) = ($1, $2) and failing)",
    );
    let failing = failing.bind(account.provider.name).bind(&account.name);
    database.run(async |tx| failing.fetch_one(tx).await).await
}

/// Up to when the list has been read, and the time now. The first use starts the marker a day ago and keeps it,
/// so that the span which is owed does not slide forward while the first sweeps fail.
pub async fn list_marker(database: &Database, account: &Account) -> Result<(Timestamp, Timestamp)> {
    let read = query_as(
        "with kept as (
             select swept_through from payhook.list_markers where (provider, account) = ($1, $2)
         ), first as (
             insert into payhook.list_markers select $1, $2, now() - interval '24 hours'
             where not exists (select from kept) on conflict do nothing
         )
         select floor(date_part('epoch', greatest('epoch', least(
                 coalesce((select swept_through from kept), now() - interval '24 hours'), now()))))::bigint,
             floor(date_part('epoch', now()))::bigint",
    );
    let read = read.bind(account.provider.name).bind(&account.name);
    let (marker_s, now_s) = database.run(async |tx| read.fetch_one(tx).await).await?;
    Ok((Timestamp::from_second(marker_s)?, Timestamp::from_second(now_s)?))
}

pub async fn move_list_marker(database: &Database, account: &Account, to: Timestamp) -> Result<()> {
    let update =
        query("update payhook.list_markers set swept_through = to_timestamp($3) where (provider, account) = ($1, $2)");
    short_wait::execute(database, update.bind(account.provider.name).bind(&account.name).bind(to.as_second())).await
}
