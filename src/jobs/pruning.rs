//! Removes old bodies by itself, where `database.prune_after` asks for that.

use std::time::Duration;

use anyhow::Result;
use tokio::time::sleep;

use crate::{
    store::{
        Database,
        queries::{actions::Actor, leases::Lease, pruning},
    },
    telemetry::metrics,
};

const PRUNE_EVERY: Duration = Duration::from_secs(3600);
const REST_AFTER_FAILURE: Duration = Duration::from_secs(8);
const DEADLINE: Duration = Duration::from_secs(20);

pub fn prune_forever(database: &Database, age: Duration) -> Result<impl Future<Output = ()> + use<>> {
    let (lease, pause) = (Lease::new(database, "prune".into())?, age.clamp(Duration::from_secs(1), PRUNE_EVERY));
    let actor = Actor { database: database.with_deadline(DEADLINE), name: "prune_after" };
    Ok(async move {
        loop {
            // Two replicas pruning at once is only wasted work, so a lease that runs out midway does no harm.
            let pruned = match lease.hold(pause).await {
                Ok(true) => pruning::prune(&actor, pruning::cutoff(age), false, |_| ()).await.map(drop),
                not_held => not_held.map(drop),
            };
            let rest = if pruned.is_ok() { pause } else { pause.min(REST_AFTER_FAILURE) };
            metrics::job("prune", pruned.err());
            sleep(rest).await;
        }
    })
}
