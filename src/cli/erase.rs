//! `payhook erase`

use anyhow::{Result, ensure};

use super::{ConfigSource, arguments::Scope, output::progress};
use crate::{
    providers::{Accounts, Request},
    store::queries::{orders::Target, rejections, retention},
};

#[derive(clap::Args)]
pub struct Args {
    /// The order ref or, for a payment that has none, its id.
    #[arg(long, value_name = "REF")]
    order: String,
    #[command(flatten)]
    scope: Scope,
}

pub async fn run(args: Args, source: ConfigSource) -> Result<()> {
    let (config, database) = source.open().await?;
    let target = args.scope.target(args.order);
    let (events, bodies) = retention::erase_bodies(&database, &target).await?;
    let payments = retention::payments_named(&database, &target).await?;

    let bar = progress("rejections", None)?;
    let (mut after, mut removed) = (0, 0);
    loop {
        let page = rejections::page(&database, after).await?;
        let Some((last, _)) = page.last() else { break };
        after = *last;
        let naming = page.iter().filter(|(_, request)| names(request, &config.accounts, &target, &payments));
        removed += retention::erase_rejections(&database, &naming.map(|(id, _)| *id).collect::<Vec<_>>()).await?;
        bar.inc(page.len() as u64);
    }
    drop(bar);
    ensure!(events > 0 || removed > 0, "nothing stored names {:?}: check the ref", target.reference);
    say!("{bodies} bodies and {removed} rejections erased.");
    Ok(())
}

/// Reads the body as its provider's. Where that cannot be done, it is enough that it holds the ref or an id in quotes.
fn names(request: &Request, accounts: &Accounts, target: &Target, payments: &[(String, String, String)]) -> bool {
    let provider = request.provider.name;
    let account = accounts.addressed(request);
    if target.provider.is_some_and(|only| only.name != provider)
        || target.account.as_ref().zip(account).is_some_and(|(only, account)| *only != account.name)
    {
        return false;
    }
    let own = |(of, name, _): &&(String, String, String)| {
        of == provider && account.is_none_or(|account| account.name == *name)
    };
    let mut ids = payments.iter().filter(own).map(|(.., id)| id);
    let reader = account.or_else(|| accounts.iter().find(|account| account.provider.name == provider));
    match reader.map(|account| account.read(&request.body)).filter(|reading| reading.facts.is_some()) {
        Some(reading) => {
            reading.order_ref.as_ref() == Some(&target.reference)
                || ids.any(|id| reading.payment_id.as_ref() == Some(id))
        }
        None => {
            let text = String::from_utf8_lossy(&request.body);
            ids.chain([&target.reference])
                .any(|name| text.contains(&serde_json::Value::from(name.as_str()).to_string()))
        }
    }
}
