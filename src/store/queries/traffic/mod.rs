//! Events and refusals by the hour.

use anyhow::Result;
use jiff::{Timestamp, tz::TimeZone};
use sqlx::{FromRow, PgConnection, query, query_as, query_scalar};

use crate::store::{Database, Time};

/// The most events that one statement reads from either end.
const STEP_EVENTS: i64 = 50_000;
/// The first count leaves these newest events for later, since others among them may not have committed.
const UNSETTLED_EVENTS: i64 = 5_000;

#[derive(FromRow)]
pub struct Hour {
    pub start: Time,
    pub events: i64,
    pub refusals: i64,
}

pub struct Traffic {
    /// The last 170, which hold any seven days. The last is the present one.
    pub hours: Vec<Hour>,
    /// False while some events are not in `hours` yet.
    pub is_counted: bool,
}

pub async fn last_week(database: &Database, zone: &TimeZone) -> Result<Traffic> {
    let hours = query_as(include_str!("traffic.sql")).bind(STEP_EVENTS).bind(hour_shift(zone));
    let is_counted = query_scalar(
        "select coalesce((select counted_after from payhook.event_count_progress), 0) = 0 and not exists (
             select from payhook.stored_events where id > coalesce((select counted_through from payhook.event_count_progress), 0)
             order by id offset $1 limit 1)",
    );
    let read = async |tx: &mut PgConnection| {
        let is_counted = is_counted.bind(STEP_EVENTS).fetch_one(&mut *tx).await?;
        Ok(Traffic { hours: hours.fetch_all(tx).await?, is_counted })
    };
    database.run(read).await
}

/// Adds some events to `event_counts`, and says whether more are waiting. Any number of replicas may call it.
pub async fn count_more(database: &Database, zone: &TimeZone) -> Result<bool> {
    let begin = query(
        "insert into payhook.event_count_progress (counted_after, counted_through, seen_id, seen_at)
         select greatest(id - $1, 0), greatest(id - $1, 0), id, now()
         from (select coalesce(max(id), 0) as id from payhook.stored_events) newest
         where not exists (select from payhook.event_count_progress) on conflict do nothing",
    );
    let step = async |tx: &mut PgConnection| {
        begin.bind(UNSETTLED_EVENTS).execute(&mut *tx).await?;
        query_scalar(include_str!("traffic_count.sql"))
            .bind(STEP_EVENTS)
            .bind(hour_shift(zone))
            .fetch_optional(tx)
            .await
    };
    Ok(database.run(step).await?.unwrap_or(false))
}

/// In some zones the hours begin half or three quarters of an hour before those of UTC.
fn hour_shift(zone: &TimeZone) -> String {
    format!("{} seconds", zone.to_offset(Timestamp::now()).seconds().rem_euclid(3600))
}
