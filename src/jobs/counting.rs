//! Writes down what has been counted, and when each account was last heard from.

use std::time::Duration;

use anyhow::Result;
use jiff::{Timestamp, tz::TimeZone};
use tokio::time::sleep;

use crate::{
    store::{Database, Time, queries::counts::Counts},
    telemetry::metrics,
};

const WRITE_EVERY: Duration = Duration::from_secs(1);
const DEADLINE: Duration = Duration::from_secs(15);

pub async fn write_forever(database: Database, counts: Counts, zone: TimeZone) {
    loop {
        metrics::job("activity", write(&database, &counts, &zone).await.err());
        sleep(WRITE_EVERY).await;
    }
}

/// In some zones the hours begin half or three quarters of an hour before those of UTC.
pub async fn write(database: &Database, counts: &Counts, zone: &TimeZone) -> Result<()> {
    let now = Timestamp::now();
    let past_the_hour_s = (now.as_second() + i64::from(zone.to_offset(now).seconds())).rem_euclid(3600);
    counts
        .write(&database.with_deadline(DEADLINE), Time(Timestamp::from_second(now.as_second() - past_the_hour_s)?))
        .await
}
