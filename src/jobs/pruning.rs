//! Removes old bodies by itself, where `database.prune_after` asks for that.

use std::time::Duration;

use anyhow::Result;

use super::repeat::Schedule;
use crate::store::{
    Database,
    queries::{actions::Actor, leases::Lease, pruning},
};

const PRUNE_EVERY: Duration = Duration::from_secs(3600);
const DEADLINE: Duration = Duration::from_secs(20);

pub fn prune_forever(database: &Database, age: Duration) -> Result<impl Future<Output = ()> + use<>> {
    let (database, pause) = (database.with_deadline(DEADLINE), age.clamp(Duration::from_secs(1), PRUNE_EVERY));
    let (lease, mut schedule) = (Lease::new(&database, "prune".into())?, Schedule::new("prune", pause));
    Ok(async move {
        loop {
            let round = async {
                // Two replicas pruning at once is only wasted work, so a lease that runs out midway does no harm.
                if lease.hold(pause).await? {
                    let done = pruning::prune(
                        &Actor { database: database.clone(), name: "prune_after" },
                        pruning::cutoff(age),
                        false,
                        |_| (),
                    )
                    .await?;
                    if done.bodies + done.rejections > 0 {
                        tracing::info!(done.bodies, done.rejections, "pruned");
                    }
                }
                Ok(false)
            };
            schedule.after(round.await).await;
        }
    })
}
