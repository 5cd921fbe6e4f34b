//! The sweeps that `serve` makes for one account, on one replica at a time.

use std::time::Duration;

use anyhow::Result;
use tokio::time::sleep;

use super::{
    caller::Caller,
    list_sweep::ListSweep,
    pace::Patience,
    reconciler::{Reconciler, TASK},
};
use crate::{
    store::{
        BatchWriter, Database,
        queries::{
            leases::Lease,
            status_checks::{OrdersToAsk, Wanted},
        },
    },
    telemetry::metrics,
};

const SWEEP_EVERY: Duration = Duration::from_secs(30);
/// Outlasts a call and the rest until the next sweep, so the lease moves only when its holder is gone.
const LEASE: Duration = Duration::from_secs(50);
/// Outlasts the 20 days that one provider may take to confirm a payout.
const ASK_FOR: Duration = Duration::from_secs(30 * 86_400);

struct Sweeper {
    reconciler: Reconciler,
    lease: Lease,
}

/// Sweeps one account for as long as it is polled.
pub fn sweep_forever(
    database: &Database,
    writer: &BatchWriter,
    caller: &Caller,
) -> Result<impl Future<Output = ()> + use<>> {
    let (provider, name) = (caller.account.provider.name, &caller.account.name);
    metrics::status_call_changes_total(provider).increment(0);
    let lease = Lease::new(database, format!("reconcile {provider} {name}"))?;
    let sweeper = Sweeper { reconciler: Reconciler::new(database, writer, caller, Patience::Sweep), lease };
    Ok(async move {
        loop {
            let swept = match sweeper.reconciler.caller.list() {
                Some(list) => sweeper.sweep_list(list.rest()).await,
                None => sweeper.sweep_orders().await,
            };
            metrics::job(TASK, swept.err().map(|error| error.context(sweeper.reconciler.account().title())));
            sleep(SWEEP_EVERY).await;
        }
    })
}

impl Sweeper {
    /// An order whose answer cannot be stored does not stop the others. Its error is returned at the end.
    async fn sweep_orders(&self) -> Result<()> {
        let (mut orders, mut outcome) = (OrdersToAsk::new(Wanted::Due(ASK_FOR)), Ok(()));
        while self.hold().await?
            && let Some(pick) = orders.next(&self.reconciler.database, self.reconciler.account()).await?
        {
            outcome = outcome.and(self.reconciler.check(&pick).await.map(drop));
        }
        outcome
    }

    async fn sweep_list(&self, rest: Duration) -> Result<()> {
        if self.hold().await? {
            let mut sweep = ListSweep::of_updates(&self.reconciler, None).await?;
            while sweep.age() >= rest && sweep.advance().await? && self.hold().await? {}
        }
        Ok(())
    }

    /// The lease covers a back-off too, so that no other replica calls meanwhile.
    async fn hold(&self) -> Result<bool> {
        self.lease.hold(self.reconciler.caller.wait(Patience::Sweep) + LEASE).await
    }
}
