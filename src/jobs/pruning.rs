//! Removes old bodies by itself, where `database.prune_after` asks for that.

use std::time::Duration;

use tokio::time::sleep;

use crate::{
    store::{
        Database,
        queries::{leases::Lease, retention},
    },
    telemetry::metrics,
};

const PRUNE_EVERY: Duration = Duration::from_secs(3600);

pub async fn prune_forever(database: Database, lease: Lease, age: Duration) {
    let pause = age.clamp(Duration::from_secs(1), PRUNE_EVERY);
    loop {
        // Two replicas pruning at once is only wasted work, so a lease that runs out midway does no harm.
        let pruned = match lease.hold(pause).await {
            Ok(true) => retention::prune(&database, age, |_| ()).await.map(Some),
            other => other.map(|_| None),
        };
        match pruned {
            Ok(Some(done)) if done.bodies + done.rejections > 0 => {
                tracing::info!(done.bodies, done.rejections, "pruned")
            }
            Ok(_) => {}
            Err(error) => metrics::database_error("prune", &error),
        }
        sleep(pause).await;
    }
}
