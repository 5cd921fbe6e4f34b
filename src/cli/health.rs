//! `payhook health`

use anyhow::{Context, Result, ensure};

use super::ConfigSource;
use crate::{
    client::{Endpoint, parse_url},
    http::ServerSettings,
};

pub async fn run(source: ConfigSource) -> Result<()> {
    let url = ServerSettings::new(source.layers()?.into_section().section("server")?)?.local_url() + "/readyz";
    let silence = || [vec![format!("nothing answers at {url}")], source.overlooked(false)].concat().join("; ");
    let answer = Endpoint::new(parse_url(&url)?, None)?.get().await.with_context(silence)?;
    ensure!(answer.status().is_success(), "not ready: it is draining, or cannot commit; see its log");
    Ok(())
}
