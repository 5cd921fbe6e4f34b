//! `payhook migrate`

use anyhow::Result;

use super::ConfigSource;

pub async fn run(source: ConfigSource) -> Result<()> {
    let applied = source.load()?.database()?.migrate().await?;
    say!("The schema payhook is up to date: {applied} migration(s) applied.");
    Ok(())
}
