//! Runs a job again and again, rests after a failure, and says whether it works.

use std::time::Duration;

use anyhow::Result;
use tokio::time::sleep;

use crate::telemetry::metrics;

const FIRST_REST: Duration = Duration::from_secs(1);
const LONGEST_REST: Duration = Duration::from_secs(8);

pub struct Schedule {
    job: &'static str,
    pause: Duration,
    rest: Duration,
}

impl Schedule {
    pub fn new(job: &'static str, pause: Duration) -> Self {
        Self { job, pause, rest: FIRST_REST }
    }

    /// Waits until the next round is due. A round returns true if more is waiting to be done.
    pub async fn after(&mut self, round: Result<bool>) {
        match round {
            Ok(has_more) => self.go_on(has_more, None).await,
            Err(error) => {
                metrics::job_failed(self.job, &error);
                sleep(self.rest).await;
                self.rest = LONGEST_REST.min(self.rest * 2);
            }
        }
    }

    /// The same, after a round that did its work but for what `failure` says. Resting would not mend that.
    pub async fn go_on(&mut self, has_more: bool, failure: Option<anyhow::Error>) {
        match failure {
            Some(error) => metrics::job_failed(self.job, &error),
            None => metrics::job_worked(self.job),
        }
        self.rest = FIRST_REST;
        sleep(if has_more { Duration::ZERO } else { self.pause }).await;
    }
}
