//! The sweeps that `serve` makes for one account, on one replica at a time.

use std::time::Duration;

use anyhow::Result;
use tokio::time::{Instant, sleep};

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
            status_checks::{self, ORDERS_IN_A_PAGE, Wanted},
        },
    },
    telemetry::metrics,
};

const SWEEP_EVERY: Duration = Duration::from_secs(30);
/// Outlasts a call and the rest until the next sweep, so the lease moves only when its holder is gone.
const LEASE: Duration = Duration::from_secs(50);
/// Outlasts the 20 days that one provider may take to confirm a payout.
const ASK_FOR: Duration = Duration::from_secs(30 * 86_400);
/// Looking through all of that is slow where there are millions of orders. It gets a hundredth of the time,
/// and the sweeps in between look only at the young orders, which are asked about most often.
const REST_PER_FULL_LOOK: u32 = 100;
const YOUNG: Duration = Duration::from_secs(2 * 3600);

struct Sweeper {
    /// Finding the open orders may take longer than the reconciler's own statements.
    database: Database,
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
    metrics::status_call_changes(provider, 0);
    let sweeper = Sweeper {
        database: database.clone(),
        reconciler: Reconciler::new(database, writer, caller, Patience::Sweep),
        lease: Lease::new(database, format!("reconcile {provider} {name}"))?,
    };
    Ok(async move { sweeper.keep_sweeping().await })
}

impl Sweeper {
    async fn keep_sweeping(&self) {
        let mut next_full_look = Instant::now();
        loop {
            let swept = match self.reconciler.caller.list() {
                Some(list) => self.sweep_list(list.rest()).await,
                None => self.sweep_orders(&mut next_full_look).await,
            };
            match swept {
                Ok(()) => metrics::job_worked(TASK),
                Err(error) => {
                    let account = self.reconciler.account();
                    metrics::job_failed(TASK, &error.context(format!("{}.{}", account.provider.name, account.name)));
                }
            }
            sleep(SWEEP_EVERY).await;
        }
    }

    /// An order whose answer cannot be stored does not stop the others. Its error is returned at the end.
    async fn sweep_orders(&self, next_full_look: &mut Instant) -> Result<()> {
        let age = if Instant::now() >= *next_full_look { ASK_FOR } else { YOUNG };
        let (mut after, mut outcome) = (String::new(), Ok(()));
        while self.hold().await? {
            let began = Instant::now();
            let due =
                status_checks::open_orders(&self.database, self.reconciler.account(), &after, Wanted::Due(age)).await;
            if age == ASK_FOR {
                *next_full_look = began + began.elapsed() * REST_PER_FULL_LOOK;
            }
            let due = due?;
            for pick in &due {
                if !self.hold().await? {
                    return outcome;
                }
                outcome = outcome.and(self.reconciler.check(pick).await.map(drop));
            }
            let Some(last) = due.get(ORDERS_IN_A_PAGE - 1) else { break };
            after.clone_from(&last.order_ref);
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
