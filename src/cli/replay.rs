//! `payhook replay`

use std::collections::BTreeMap;

use anyhow::{Context, Result, ensure};

use super::{
    ConfigSource,
    output::{note, progress},
};
use crate::{
    config::Config,
    providers::{Accounts, Code, Genuine},
    store::{
        Database, Stored,
        queries::{orders::refresh, pruning, rejections},
        write::{replay::Replay, upgrade},
    },
    text,
};

#[derive(clap::Args)]
pub struct Args {
    /// Count what would change, and change nothing.
    #[arg(long)]
    dry_run: bool,
    /// Instead, put kept rejections through every check again, and admit those that now pass.
    #[arg(long)]
    rejected: bool,
}

pub async fn run(args: Args, source: ConfigSource) -> Result<()> {
    let (config, database) = if args.dry_run { source.open().await? } else { source.open_to_write().await? };
    let done = match args.rejected {
        true => rejected(&database, &config, args.dry_run).await,
        false => events(&database, &config.accounts, args.dry_run).await,
    };
    done.context("the replay stopped partway; it is safe to run again")?;
    if args.dry_run {
        say!("That was a dry run: nothing was changed.");
    } else {
        refresh::catch_up(&database).await?;
    }
    Ok(())
}

async fn events(database: &Database, accounts: &Accounts, dry_run: bool) -> Result<()> {
    let bar = progress("events", Some(pruning::estimate_events(database).await?))?;
    // What only an upgrade changes must not reach the feed.
    while !dry_run && upgrade::refold_more(database).await? {}
    let mut replay = Replay::new(database, accounts, dry_run);
    while replay.step().await? {
        bar.set_position(replay.tally.events);
    }
    drop(bar);
    let tally = replay.tally;
    say!(
        "{} events: {} read differently now, {} payments changed.",
        tally.events,
        tally.corrected_events,
        tally.changed_payments
    );
    if tally.not_reread > 0 {
        say!("{} kept their reading, because the body is gone or the account is not configured.", tally.not_reread);
    }
    for ((provider, account, payment_id), error) in &replay.failures {
        note(&format!("{provider}.{account} payment {payment_id}: {}", text::causes(error)));
    }
    ensure!(
        replay.failures.is_empty(),
        "{} payment(s) were left as they were, and all the others are done",
        replay.failures.len()
    );
    Ok(())
}

async fn rejected(database: &Database, config: &Config, dry_run: bool) -> Result<()> {
    let bar = progress("rejections", None)?;
    let (mut after, mut new, mut duplicates, mut refused) = (0, 0, 0, BTreeMap::<&str, u64>::new());
    let mut refuse = |code: Code| *refused.entry(code.into()).or_default() += 1;
    loop {
        let page = rejections::page(database, &config.accounts, after).await?;
        let Some((last, _)) = page.last() else { break };
        after = *last;
        bar.inc(page.len() as u64);
        let mut passed = Vec::new();
        for (id, mut request) in page {
            request.trust(&config.server.trusted_proxies);
            match Genuine::verify(&config.accounts, &request).1 {
                Ok(message) => passed.push((id, message)),
                Err(refusal) => refuse(refusal.code),
            }
        }
        for stored in rejections::admit(database, &passed, dry_run).await? {
            match stored {
                Stored::New => new += 1,
                Stored::Duplicate => duplicates += 1,
                Stored::NonceReused => refuse(Code::InvalidPayload),
                Stored::UnknownOrder => refuse(Code::NotFound),
            }
        }
    }
    drop(bar);
    say!("{new} admitted, {duplicates} stored already, {} still refused.", refused.values().sum::<u64>());
    for (code, count) in refused {
        say!("  {code}: {count}");
    }
    Ok(())
}
