//! `payhook import`

mod documents;
mod dry_run;

use std::{path::PathBuf, sync::Arc, time::SystemTime};

use anyhow::{Context, Result, ensure};

use super::{
    ConfigSource,
    arguments::{By, bodies, provider_name},
    output::{note, progress},
};
use crate::{
    providers::{ALL, Account, Genuine, Source},
    store::{
        Stored,
        queries::orders::refresh::{Reach, Refresher},
        write::preview::Preview,
    },
};
use documents::Documents;

const CHUNK_DOCUMENTS: usize = 256;
const CHUNK_BYTES: usize = 2 << 20;

#[derive(clap::Args)]
pub struct Args {
    /// Whose bodies they are, such as pagsmile.
    #[arg(value_parser = provider_name)]
    provider: String,
    /// One JSON document, an array of them, or JSON Lines. - is standard input.
    file: PathBuf,
    /// The account they belong to [default: `default`, or the only one].
    #[arg(long, value_name = "NAME")]
    account: Option<String>,
    /// Why. It is kept in the audit.
    #[arg(long, value_name = "TEXT")]
    note: Option<String>,
    /// Print what would change, and change nothing. For a declared provider, also print how each body is read,
    /// which needs no database.
    #[arg(long)]
    dry_run: bool,
    #[command(flatten)]
    by: By,
}

pub async fn run(args: Args, source: ConfigSource) -> Result<()> {
    let is_declared = ALL.iter().all(|provider| provider.name != args.provider);
    let (config, database) = match args.dry_run.then(|| source.load_or_dev(true)).transpose()? {
        Some(config) if is_declared && !config.has_database() => (config, None),
        Some(_) => source.open().await.map(|(config, database)| (config, Some(database)))?,
        None => source.open_to_write().await.map(|(config, database)| (config, Some(database)))?,
    };
    let account = config.accounts.chosen(&args.provider, args.account.as_deref())?;
    let (mut documents, bar, run) =
        (Documents::new(bodies(&args.file)?), progress("documents", None)?, SystemTime::now().into());
    let mut writing = database
        .as_ref()
        .filter(|_| !args.dry_run)
        .map(|database| (args.by.actor(database), Refresher::new(database, Reach::Events)));
    let (mut preview, mut new, mut listed, mut duplicates, mut bad) = (Preview::default(), 0, 0, 0, 0);
    let mut refuse = |place: &str, problem: &str| {
        bad += 1;
        bar.suspend(|| note(&format!("{place}: {problem}")));
    };
    loop {
        let (mut places, mut messages, mut bytes) = (Vec::new(), Vec::new(), 0);
        while messages.len() < CHUNK_DOCUMENTS
            && bytes < CHUNK_BYTES
            && let Some((line, body)) =
                documents.next().with_context(|| format!("cannot read {}", args.file.display()))?
        {
            if let (true, Ok(body)) = (args.dry_run, &body) {
                bar.suspend(|| dry_run::print_reading(line, account, body))?;
            }
            bytes += body.as_ref().map_or(0, Vec::len);
            for (place, message) in messages_in(line, body, account) {
                match message {
                    Ok(message) => {
                        places.push(place);
                        messages.push(message);
                    }
                    Err(problem) => refuse(&place, &problem),
                }
            }
        }
        if messages.is_empty() && bytes < CHUNK_BYTES {
            break;
        }
        let stopped =
            || format!("stopped at {}; run it again, which repeats nothing", places.first().map_or("", String::as_str));
        let results = match (&mut writing, &database) {
            (Some((actor, refresher)), _) => {
                tokio::try_join!(actor.import(&messages, args.note.as_deref(), run), refresher.keep_up())
                    .with_context(stopped)?
                    .0
            }
            (None, Some(database)) => preview.add(database, &messages).await?,
            (None, None) => vec![Stored::New; messages.len()],
        };
        bar.inc(results.len() as u64);
        for ((place, message), stored) in places.iter().zip(&messages).zip(results) {
            match stored {
                Stored::New => (new, listed) = (new + 1, listed + u64::from(message.reading.is_listed())),
                Stored::Duplicate => duplicates += 1,
                Stored::NonceReused | Stored::UnknownOrder => refuse(place, "its nonce was used for another message"),
            }
        }
    }
    drop(bar);
    dry_run::print_preview(&preview)?;
    match database {
        Some(_) => {
            say!("{new} new ({listed} of them listed in needs_attention), {duplicates} stored already, {bad} bad.")
        }
        None => say!("{new} read, {bad} bad. No database is configured, so what they would change is not shown."),
    }
    match writing {
        Some((_, mut refresher)) => refresher.catch_up().await?,
        None if database.is_none() => {}
        None => say!("That was a dry run: nothing was changed."),
    }
    ensure!(bad == 0, "{bad} document(s) were not imported: mend them and run it again, which repeats nothing");
    ensure!(new + duplicates > 0, "{} holds no document", args.file.display());
    Ok(())
}

/// The document's message or, if it is a provider's answer with a list, each of those. With each, where it stands.
fn messages_in(
    line: usize,
    body: Result<Vec<u8>, String>,
    account: &Arc<Account>,
) -> Vec<(String, Result<Genuine, String>)> {
    match body.as_ref().ok().and_then(|body| account.listed_in(body)) {
        Some(items) => items
            .into_iter()
            .zip(1..)
            .map(|(item, n)| (format!("line {line}, item {n}"), vouch(account, item)))
            .collect(),
        None => vec![(format!("line {line}"), body.and_then(|body| vouch(account, body)))],
    }
}

/// A webhook that is not understood is stored because nobody can resend it. A file can be mended.
fn vouch(account: &Arc<Account>, body: Vec<u8>) -> Result<Genuine, String> {
    let message = Genuine::vouch(account, body.into(), Source::Import);
    if message.reading.facts.is_none() {
        return Err(message.reading.unreadable.clone().unwrap_or_default());
    }
    if account.is_for_another(&message.body) {
        return Err(format!("it names another account than {}; choose that one with --account", account.name));
    }
    Ok(message)
}
