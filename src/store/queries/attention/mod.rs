//! `needs_attention`, a reason at a time.

use anyhow::Result;
use serde::{Deserialize, Serialize};
use sqlx::{FromRow, PgConnection, query_as, query_scalar};
use strum::VariantArray;
use utoipa::ToSchema;

use super::deliveries::backlog;
use crate::{
    domain::Reason,
    store::{Database, Time},
};

const MAX_COUNTED: i64 = 1_000;

/// A row of `needs_attention`.
#[derive(Deserialize, FromRow, Serialize, ToSchema)]
pub struct Problem {
    pub provider: String,
    pub account: String,
    pub reason: String,
    pub order_ref: Option<String>,
    pub payment_id: Option<String>,
    /// What is wrong and what to do, in words for a person. The words may change.
    pub detail: String,
    pub since: Time,
    pub event_id: Option<i64>,
    pub direction: Option<String>,
    /// Names the row together with all that it says. A row that has changed has another.
    #[serde(default, skip_serializing)]
    pub seen: String,
}

#[derive(FromRow)]
pub struct Listed {
    #[sqlx(flatten)]
    pub problem: Problem,
    /// How many rows have its reason or, with `has_more`, how many of them were counted.
    pub total: i64,
    pub has_more: bool,
    /// Like `seen`, for all of those rows together.
    pub all_seen: String,
    /// Set if someone has dealt with it before, and it is listed again.
    pub acknowledged_by: Option<String>,
    pub acknowledged_at: Option<Time>,
    pub note: Option<String>,
}

pub struct Attention {
    pub rows: Vec<Listed>,
    /// The database's time before it read them.
    pub read_at: Time,
    /// `undelivered` takes a look at every waiting change, so with a long backlog it is read only when asked for.
    pub skips_undelivered: bool,
}

/// Up to `most` rows of `reason` or of each, after its `skip` oldest. Unless `count_all`, about 1,000 more are counted.
pub async fn oldest(
    database: &Database,
    reason: Option<&str>,
    skip: i64,
    most: i64,
    count_all: bool,
) -> Result<Attention> {
    let read = async |tx: &mut PgConnection| {
        let read_at = query_scalar("select now()").fetch_one(&mut *tx).await?;
        let skips_undelivered = reason.is_none() && backlog::is_long(tx).await?;
        let is_wanted = |name: &&str| reason.map_or(*name != "undelivered" || !skips_undelivered, |only| only == *name);
        let reasons = Vec::from_iter(Reason::VARIANTS.iter().map(Into::into).filter(is_wanted));
        let rows = query_as(include_str!("oldest.sql")).bind(reasons).bind(skip).bind(most);
        let rows = rows.bind((!count_all).then_some(skip + MAX_COUNTED + 1)).fetch_all(tx).await?;
        Ok(Attention { rows, read_at, skips_undelivered })
    };
    database.run(read).await
}

/// The rows of `needs_attention`, for every reason and every provider that has had an account. `expect_order` takes any
/// name for a provider, and no other may become a label.
pub async fn counts(database: &Database) -> Result<Vec<(String, String, i64)>> {
    let counts = query_as(
        "select provider, reason, coalesce(count, 0) from (select distinct provider from payhook.accounts) p cross join unnest($1) reason
         left join (select provider, reason, count(*) from payhook.needs_attention group by 1, 2) n using (provider, reason)",
    );
    let counts = counts.bind(Vec::from_iter(Reason::VARIANTS.iter().map(<&str>::from)));
    database.run(async |tx| counts.fetch_all(tx).await).await
}

/// A place in `needs_attention`: a time in microseconds, a hash of the row's ref, and one of the row.
pub type Place = (i64, i32, i64);

/// Up to `limit` rows after a place, and the place to go on from if there are more.
pub async fn page(
    database: &Database,
    reason: Option<Reason>,
    after: Option<Place>,
    limit: i32,
) -> Result<(Vec<Problem>, Option<Place>)> {
    let read = query_as(
        "select to_json(problem)::text, round(extract(epoch from since) * 1000000)::bigint, place, seen::bigint
         from payhook.open_problems, lateral (select timestamptz 'epoch' + $2 * interval '1 microsecond') last (since_then)
         where ($1::text is null or reason = $1)
             and ($2 is null or (since, place) >= (since_then, $3) and (since, place, seen::bigint) > (since_then, $3, $4))
         order by since, place, seen::bigint limit $5",
    );
    let read = read.bind(reason.map(<&str>::from)).bind(after.map(|after| after.0)).bind(after.map(|after| after.1));
    let read = read.bind(after.map(|after| after.2)).bind(limit + 1);
    let rows: Vec<(String, i64, i32, i64)> = database.run(async |tx| read.fetch_all(tx).await).await?;
    let (page, more) = rows.split_at(rows.len().min(usize::try_from(limit)?));
    let next = page.last().filter(|_| !more.is_empty()).map(|&(_, time, place, hash)| (time, place, hash));
    Ok((page.iter().map(|(row, ..)| serde_json::from_str(row)).collect::<Result<_, _>>()?, next))
}
