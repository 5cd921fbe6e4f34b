//! Keeps the hourly counts behind the overview's plot.

use std::time::Duration;

use jiff::tz::TimeZone;
use tokio::time::sleep;

use crate::{
    store::{Database, queries::traffic},
    telemetry::metrics,
};

const JOB: &str = "console_counts";
const PAUSE: Duration = Duration::from_secs(8);
/// Between steps, so that catching up leaves the database most of its time.
const SHORT_PAUSE: Duration = Duration::from_millis(200);

pub async fn count_forever(database: Database, zone: TimeZone) {
    loop {
        let counted = traffic::count_more(&database, &zone).await;
        match &counted {
            Ok(_) => metrics::job_worked(JOB),
            Err(error) => metrics::job_failed(JOB, error),
        }
        sleep(if counted.unwrap_or(false) { SHORT_PAUSE } else { PAUSE }).await;
    }
}
