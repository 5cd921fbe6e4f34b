//! `payhook health`

use anyhow::{Context, Result, ensure};

use super::Settings;
use crate::{
    config::Server,
    outbound::{Endpoint, parse_url},
};

pub async fn run(settings: Settings) -> Result<()> {
    let url = Server::new(settings.layers()?.into_section().section("server")?)?.local_url() + "/readyz";
    let answer =
        Endpoint::new(parse_url(&url)?, None)?.get().await.with_context(|| format!("nothing answers at {url}"))?;
    ensure!(answer.status().is_success(), "not ready: it is draining, or cannot commit; see its log");
    Ok(())
}
