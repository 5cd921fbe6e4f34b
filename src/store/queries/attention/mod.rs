//! `needs_attention`, a reason at a time.

use anyhow::Result;
use serde::{Deserialize, de::DeserializeOwned};
use serde_json::{Value, json};
use sqlx::{FromRow, PgConnection, query_as, query_scalar};
use strum::VariantArray;

use super::deliveries::backlog;
use crate::{
    domain::Reason,
    store::{Database, Time},
};

const MAX_COUNTED: i64 = 1_000;

/// A row of `needs_attention`.
#[derive(Deserialize, FromRow)]
pub struct Problem {
    pub provider: String,
    pub account: String,
    pub reason: String,
    pub order_ref: Option<String>,
    pub payment_id: Option<String>,
    pub event_id: Option<i64>,
    pub detail: String,
    pub since: Time,
    /// Names the row together with all that it says. A row that has changed has another.
    pub seen: String,
    #[serde(skip)]
    #[sqlx(skip)]
    pub acknowledged: Option<Acknowledged>,
}

/// The last time that someone dealt with a problem which is now listed again.
pub struct Acknowledged {
    pub by: String,
    pub at: Time,
    pub note: Option<String>,
}

#[derive(FromRow)]
pub struct Listed {
    #[sqlx(flatten)]
    pub problem: Problem,
    /// How many rows have its reason or, with `has_more`, how many of them were counted.
    pub total: i64,
    #[sqlx(skip)]
    pub has_more: bool,
    /// Like `seen`, for all of those rows together.
    pub all_seen: String,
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
    let rows = |reasons: Vec<String>, end: Option<Time>| {
        let rows = query_as::<_, Listed>(include_str!("oldest.sql")).bind(reasons).bind(skip).bind(most);
        rows.bind(end.map(|end| end.0.to_string()))
    };
    let ends = query_as(include_str!("ends.sql")).bind(reason).bind((!count_all).then_some(skip + MAX_COUNTED));
    let ends = ends.bind(Vec::from_iter(Reason::VARIANTS.iter().map(<&str>::from)));
    let read = async |tx: &mut PgConnection| {
        let read_at = query_scalar("select now()").fetch_one(&mut *tx).await?;
        let ends: Vec<(String, Option<Time>)> = ends.fetch_all(&mut *tx).await?;
        let (long, short): (Vec<_>, Vec<_>) = ends.into_iter().partition(|(_, end)| end.is_some());
        let (mut listed, mut short) = (Vec::new(), Vec::from_iter(short.into_iter().map(|(reason, _)| reason)));
        for (reason, end) in long {
            let first = rows(vec![reason.clone()], end).fetch_all(&mut *tx).await?;
            // The stored rows only say where to stop. Most of them may have been dealt with a moment ago.
            match first.len() as i64 == most {
                true => listed.extend(first.into_iter().map(|row| Listed { has_more: true, ..row })),
                false => short.push(reason),
            }
        }
        if !short.is_empty() {
            listed.extend(rows(short, None).fetch_all(&mut *tx).await?);
        }
        let skips_undelivered = reason.is_none() && backlog::is_long(tx).await?;
        if reason.is_none() && !skips_undelivered {
            listed.extend(rows(vec!["undelivered".into()], None).fetch_all(&mut *tx).await?);
        }
        recall(tx, listed.iter_mut().map(|listed| &mut listed.problem).collect()).await?;
        Ok(Attention { rows: listed, read_at, skips_undelivered })
    };
    database.run(read).await
}

/// Fills in `acknowledged`.
pub(in crate::store) async fn recall(tx: &mut PgConnection, problems: Vec<&mut Problem>) -> sqlx::Result<()> {
    let keys = problems.iter().map(|problem| {
        let Problem { provider, account, reason, order_ref, payment_id, event_id, .. } = &**problem;
        json!([provider, account, reason, order_ref, payment_id, event_id])
    });
    let found = query_as(include_str!("acknowledged.sql")).bind(Value::from_iter(keys).to_string());
    let found: Vec<(Option<String>, Option<Time>, Option<String>)> = found.fetch_all(tx).await?;
    for (problem, (by, at, note)) in problems.into_iter().zip(found) {
        problem.acknowledged = by.zip(at).map(|(by, at)| Acknowledged { by, at, note });
    }
    Ok(())
}

/// The rows of `needs_attention`, counted by provider and reason.
pub async fn counts(database: &Database) -> Result<Vec<(String, String, i64)>> {
    let counts = query_as("select provider, reason, count(*) from payhook.needs_attention group by 1, 2");
    database.run(async |tx| counts.fetch_all(tx).await).await
}

/// A place in `needs_attention`: a time in microseconds, a hash of the row's ref, and one of the row.
pub type Place = (i64, i32, i64);

/// Up to `limit` rows after a place, and the place to go on from if there are more.
pub async fn page<T: DeserializeOwned>(
    database: &Database,
    reason: Option<Reason>,
    after: Option<Place>,
    limit: i32,
) -> Result<(Vec<T>, Option<Place>)> {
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
