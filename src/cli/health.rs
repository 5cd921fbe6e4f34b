//! `payhook health`

use anyhow::{Context, Result, ensure};

use super::ConfigSource;
use crate::client::Endpoint;

pub async fn run(source: ConfigSource) -> Result<()> {
    let url = source.load_to_read(&["server"])?.server.local_url() + "/readyz";
    let answer =
        Endpoint::new(&url)?.get(Default::default(), &[]).await.context(format!("nothing answers at {url}"))?;
    ensure!(answer.status().is_success(), "not ready: it is draining, or cannot commit; see its log");
    Ok(())
}
