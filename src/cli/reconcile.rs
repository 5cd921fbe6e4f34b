//! `payhook reconcile`

use anyhow::{Result, ensure};
use tokio::time::Instant;

use super::{ConfigSource, output::note};
use crate::{
    jobs::status_calls::{Checked, Reconciler},
    store::{BatchWriter, queries::status_checks},
};

#[derive(clap::Args)]
pub struct Args {
    /// Ask about this order only, whatever its state.
    #[arg(long, value_name = "REF")]
    order: Option<String>,
    /// Ask for this account only [default: all that have a status_url].
    #[arg(long, value_name = "NAME")]
    account: Option<String>,
}

pub async fn run(args: Args, source: ConfigSource) -> Result<()> {
    let (config, database) = source.open_to_write().await?;
    let (writer, writing) = BatchWriter::new(&database);
    tokio::spawn(writing);
    let chosen =
        config.callers.iter().filter(|caller| args.account.as_ref().is_none_or(|name| *name == caller.account.name));
    let reconcilers: Vec<_> =
        chosen.map(|caller| (&caller.account, Reconciler::new(&database, &writer, caller))).collect();
    ensure!(!reconcilers.is_empty(), "no such account has a status call: set status_url and status_token");

    let (mut asked, mut updated, mut not_found, mut failed) = (0, 0, 0, 0);
    for (account, mut reconciler) in reconcilers {
        let mut page = match &args.order {
            Some(order_ref) => vec![order_ref.clone()],
            None => status_checks::open_orders(&database, account, "", false).await?,
        };
        while let Some(last) = page.last().cloned() {
            let chosen_at = Instant::now();
            for order_ref in std::mem::take(&mut page) {
                let name = format!("{order_ref} ({})", account.name);
                asked += 1;
                match reconciler.check(&order_ref, chosen_at).await? {
                    Checked::Unchanged => say!("{name}: unchanged"),
                    Checked::Updated => {
                        updated += 1;
                        say!("{name}: updated");
                    }
                    Checked::NotFound => {
                        not_found += 1;
                        say!("{name}: the gateway answers ORDER_NOT_FOUND");
                    }
                    Checked::Failed(why) => {
                        failed += 1;
                        note(&format!("{name}: {why}"));
                    }
                }
            }
            if args.order.is_none() {
                page = status_checks::open_orders(&database, account, &last, false).await?;
            }
        }
    }
    say!("{asked} asked: {updated} updated, {not_found} not found, {failed} failed.");
    ensure!(
        failed == 0,
        "{failed} call(s) failed, which proves nothing about those orders: do not resend them; ask again later"
    );
    Ok(())
}
