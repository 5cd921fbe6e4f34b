//! One replica at a time. A lease is a row that runs out, so it needs no session and no open transaction.

use std::time::Duration;

use anyhow::Result;
use sqlx::query;

use crate::{store::Database, text};

const DEADLINE: Duration = Duration::from_secs(5);

pub struct Lease {
    database: Database,
    job: String,
    holder: String,
}

impl Lease {
    pub fn new(database: &Database, job: String) -> Result<Self> {
        Ok(Self { database: database.with_deadline(DEADLINE), job, holder: text::random_hex()? })
    }

    /// Takes or extends the lease. False while another process has it.
    pub async fn hold(&self, duration: Duration) -> Result<bool> {
        let claim = query(
            "insert into payhook.leases as l values ($1, $2, now() + $3 * interval '1 second')
             on conflict (job) do update set holder = $2, held_until = excluded.held_until
             where l.holder = $2 or l.held_until < now()",
        );
        let claim = claim.bind(&self.job).bind(&self.holder).bind(duration.as_secs_f64());
        Ok(self.database.run(async |tx| claim.execute(tx).await).await?.rows_affected() == 1)
    }
}
