//! `payhook migrate`

use anyhow::Result;

use super::ConfigSource;
use crate::{
    store::queries::accounts::{self, IfKnown},
    telemetry::logs,
};

pub async fn run(source: ConfigSource) -> Result<()> {
    let config = source.load()?;
    let (database, _logs) = (config.database()?, logs::init()?);
    let applied = database.migrate().await?;
    accounts::save(&database, &config.accounts, IfKnown::Keep).await?;
    say!("The schema payhook is up to date: {applied} migration(s) applied.");
    Ok(())
}
