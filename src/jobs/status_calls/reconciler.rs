//! Asks about one account's open orders, at a bounded rate, and applies the answers.

use std::{sync::Arc, time::Duration};

use anyhow::{Result, bail};
use tokio::time::{Instant, sleep, sleep_until};

use super::caller::{Caller, Finding};
use crate::{
    client::CALL_TIMEOUT,
    providers::Account,
    store::{
        BatchWriter, Database, Stored,
        queries::{leases::Lease, status_checks},
    },
    telemetry::metrics,
};

const GAP: Duration = Duration::from_millis(200);
const SWEEP_EVERY: Duration = Duration::from_secs(30);
const MAX_SWEEP_GAP: Duration = Duration::from_secs(900);
/// A person is waiting for the command.
const MAX_COMMAND_GAP: Duration = Duration::from_secs(5);
const MAX_RETRY_AFTER: Duration = Duration::from_secs(900);

pub enum Checked {
    Updated,
    Unchanged,
    NotFound,
    Failed(String),
}

pub struct Reconciler {
    database: Database,
    writer: BatchWriter,
    caller: Caller,
    account: Arc<Account>,
    /// Doubles while the gateway seems overloaded.
    gap: Duration,
    max_gap: Duration,
    next_call: Instant,
}

impl Reconciler {
    pub fn new(database: &Database, writer: &BatchWriter, caller: &Caller) -> Self {
        Self {
            database: database.clone(),
            writer: writer.clone(),
            caller: caller.clone(),
            account: caller.account.clone(),
            gap: GAP,
            max_gap: MAX_COMMAND_GAP,
            next_call: Instant::now(),
        }
    }

    /// Waits its turn, and asks. An error is the database's; the gateway's failure is a `Checked`.
    ///
    /// The answer is dated `chosen_at`, when the order was picked. If it was registered again since,
    /// its resend may be under way, and "not found" must not count.
    pub async fn check(&mut self, order_ref: &str, chosen_at: Instant) -> Result<Checked> {
        sleep_until(self.next_call).await;

        let finding = self.caller.ask(order_ref).await;
        let back_off = if let Finding::Failed { back_off, .. } = finding { back_off } else { None };
        self.gap = back_off.map_or(GAP, |_| self.max_gap.min(self.gap * 2));
        self.next_call = Instant::now() + self.gap.max(back_off.unwrap_or_default().min(MAX_RETRY_AFTER));

        let checked = match finding {
            Finding::Found(message) if status_checks::is_old_news(&self.database, &message).await? => {
                Checked::Unchanged
            }
            Finding::Found(message) => match self.writer.store(message).await {
                Ok(Stored::New) => Checked::Updated,
                Ok(_) => Checked::Unchanged,
                Err(why) => bail!("cannot store the gateway's answer: {}", self.writer.explain(why)),
            },
            Finding::NotFound => Checked::NotFound,
            Finding::Failed { why, .. } => Checked::Failed(why),
        };
        let (label, why) = match &checked {
            Checked::Updated | Checked::Unchanged => ("found", None),
            Checked::NotFound => ("not_found", None),
            Checked::Failed(why) => ("failed", Some(why.as_str())),
        };
        metrics::calls::status_call(self.account.provider.name, label);
        status_checks::record(&self.database, &self.account, order_ref, chosen_at, why.unwrap_or(label)).await?;
        Ok(checked)
    }

    async fn sweep(&mut self, lease: &Lease) -> Result<()> {
        let mut after = String::new();
        while self.hold(lease).await? {
            let chosen_at = Instant::now();
            let due = status_checks::open_orders(&self.database, &self.account, &after, true).await?;
            let Some(last) = due.last().cloned() else { break };
            for order_ref in due {
                if !self.hold(lease).await? {
                    return Ok(());
                }
                if let Checked::Failed(error) = self.check(&order_ref, chosen_at).await? {
                    tracing::warn!(
                        provider = self.account.provider.name,
                        account = self.account.name,
                        error,
                        "status call failed"
                    );
                }
            }
            after = last;
        }
        Ok(())
    }

    /// The lease covers a back-off too, so that no other replica calls meanwhile.
    async fn hold(&self, lease: &Lease) -> Result<bool> {
        lease.hold(self.next_call.saturating_duration_since(Instant::now()) + SWEEP_EVERY + 2 * CALL_TIMEOUT).await
    }
}

/// Sweeps one account for as long as it is polled, on one replica at a time.
pub fn sweep_forever(
    database: &Database,
    writer: &BatchWriter,
    caller: &Caller,
) -> Result<impl Future<Output = ()> + use<>> {
    let mut reconciler = Reconciler { max_gap: MAX_SWEEP_GAP, ..Reconciler::new(database, writer, caller) };
    let lease = Lease::new(database, format!("reconcile {} {}", caller.account.provider.name, caller.account.name))?;
    Ok(async move {
        loop {
            if let Err(error) = reconciler.sweep(&lease).await {
                metrics::database_error("reconcile", &error);
            }
            sleep(SWEEP_EVERY).await;
        }
    })
}
