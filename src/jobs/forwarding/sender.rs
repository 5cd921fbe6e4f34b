//! One replica's work for one destination: claim changes, send them, and report how that went.

use std::{collections::HashMap, sync::Arc, time::Duration};

use anyhow::Result;
use rustix::process::{Resource, getrlimit};
use tokio::{
    task::{Id, JoinError, JoinSet},
    time::{Instant, sleep, timeout_at},
};
use tokio_util::sync::CancellationToken;

use super::{destination::Destination, throttle::Throttle};
use crate::{
    store::{
        Database,
        queries::deliveries::{self, Failure, Report, Wanted},
    },
    telemetry::metrics,
};

const TASK: &str = "forward";
/// Changes come in bursts, so the pause between turns that find nothing starts short, and doubles.
const SHORTEST_PAUSE: Duration = Duration::from_millis(25);
const LONGEST_PAUSE: Duration = Duration::from_millis(250);
/// Every turn has a fixed cost, so once one call has ended the others get this long to end too.
const GATHER: Duration = Duration::from_millis(10);
const REST_AFTER_ERROR: Duration = Duration::from_secs(1);
const TURN_DEADLINE: Duration = Duration::from_secs(5);
/// A lease outlasts its call by this much. The application may still be at work on a dead replica's call, and a later
/// change must not overtake that.
const LEASE_MARGIN: Duration = Duration::from_secs(5);

struct Sender {
    database: Database,
    destination: Arc<Destination>,
    throttle: Throttle,
    calls: JoinSet<Result<(), Failure>>,
    under_way: HashMap<Id, Call>,
    /// Kept until a turn has committed it.
    report: Report,
    last_turn: Instant,
}

struct Call {
    position: i64,
    began: Instant,
    is_probe: bool,
}

/// Runs until `stop` is cancelled and the calls under way are settled.
pub async fn forward(database: Database, destination: Destination, stop: CancellationToken) {
    let mut sender = Sender {
        // On a connection of its own, so that no slow query or other destination makes a turn wait.
        database: database.with_own_connections(1).with_deadline(TURN_DEADLINE),
        throttle: Throttle::new(destination.max_calls.min(spare_sockets()), Instant::now()),
        destination: Arc::new(destination),
        calls: JoinSet::new(),
        under_way: HashMap::new(),
        report: Report::default(),
        last_turn: Instant::now(),
    };
    let mut pause = LONGEST_PAUSE;
    loop {
        let stopping = stop.is_cancelled();
        let failure = sender.take_turn(stopping).await.err();
        let has_failed = failure.is_some();
        metrics::job(TASK, failure.map(|error| error.context(format!("forward.{}", sender.destination.name))));
        if has_failed {
            sleep(REST_AFTER_ERROR).await;
        }
        if stopping && sender.calls.is_empty() {
            return;
        }
        tokio::select! {
            Some(ended) = sender.calls.join_next_with_id() => {
                sender.note(ended);
                pause = SHORTEST_PAUSE;
            }
            () = sleep(pause) => pause = LONGEST_PAUSE.min(pause * 2),
        }
        let gathered_by = Instant::now() + GATHER;
        while let Ok(Some(ended)) = timeout_at(gathered_by, sender.calls.join_next_with_id()).await {
            sender.note(ended);
        }
    }
}

impl Sender {
    async fn take_turn(&mut self, stopping: bool) -> Result<()> {
        let now = Instant::now();
        let wanted = match stopping {
            true => Wanted::default(),
            false => self.throttle.wanted(self.under_way.values().map(|call| call.began), now),
        };
        let (name, lease) = (&self.destination.name, self.destination.timeout + LEASE_MARGIN);
        let claimed = match deliveries::take_turn(&self.database, name, &self.report, wanted, lease).await {
            Err(error) if deliveries::is_unregistered(&error) => {
                tracing::warn!(
                    destination = name,
                    "its row was deleted with its backlog; it is still configured, so it goes on"
                );
                return deliveries::register(&self.database, vec![name], Some(self.last_turn)).await;
            }
            claimed => claimed?,
        };
        (self.report, self.last_turn) = (Report::default(), now);

        let began = Instant::now();
        for (position, message) in claimed {
            let Some(message) = message else {
                tracing::warn!(
                    destination = name,
                    position,
                    "a queued change is no longer in the feed, and is dropped"
                );
                self.report.delivered.push(position);
                continue;
            };
            let destination = self.destination.clone();
            let task = self.calls.spawn(async move { destination.send(position, message).await });
            self.under_way.insert(task.id(), Call { position, began, is_probe: wanted.probe });
            if wanted.probe {
                self.throttle.probed(began);
            }
        }
        Ok(())
    }

    fn note(&mut self, ended: Result<(Id, Result<(), Failure>), JoinError>) {
        let (task, outcome) = ended.unwrap_or_else(|error| {
            (error.id(), Err(Failure { error: "the call was cut short".into(), retry_after: None }))
        });
        let Some(Call { position, began, is_probe }) = self.under_way.remove(&task) else { return };
        let (name, now) = (&self.destination.name, Instant::now());
        metrics::deliveries_total(name.clone(), if outcome.is_ok() { "delivered" } else { "failed" }).increment(1);
        match outcome {
            Ok(()) => {
                if self.throttle.is_down(now) {
                    tracing::info!(destination = name, "the destination takes changes again");
                }
                self.report.recovered |= self.throttle.succeeded(is_probe, began, now);
                self.report.delivered.push(position);
            }
            Err(failure) => {
                tracing::warn!(destination = name, position, error = failure.error, "delivery failed");
                self.throttle.failed(failure.pause(), now);
                self.report.failed.push((position, failure));
            }
        }
    }
}

/// Calls that hang must leave most of the process's open files to the providers' connections.
fn spare_sockets() -> usize {
    let files = getrlimit(Resource::Nofile).maximum.unwrap_or(u64::MAX);
    usize::try_from(files / 8).unwrap_or(usize::MAX).max(1)
}
