//! `payhook migrate`

use anyhow::Result;

use super::Settings;

pub async fn run(settings: Settings) -> Result<()> {
    let applied = settings.load()?.database()?.migrate().await?;
    say!("The schema payhook is up to date: {applied} migration(s) applied.");
    Ok(())
}
