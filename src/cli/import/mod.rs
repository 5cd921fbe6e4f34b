//! `payhook import`

mod dry_run;

use std::{io::BufReader, path::PathBuf, sync::Arc, time::Duration};

use anyhow::{Context, Result, bail, ensure};
use futures_util::{StreamExt, stream};
use tokio::time::sleep;
use tokio_util::sync::CancellationToken;

use super::{
    ConfigSource,
    arguments::{bodies, provider_parser},
    documents::{Document, Documents},
    output::{note, progress},
};
use crate::{
    providers::{ALL, Account, Genuine, Source},
    store::{BatchWriter, Database, Stored, queries::orders::refresh, write::preview::Preview},
};

const CHUNK_DOCUMENTS: usize = 256;
const CHUNK_BYTES: usize = 2 << 20;

#[derive(clap::Args)]
pub struct Args {
    /// Whose bodies they are: a built-in provider, or a declared one.
    #[arg(value_parser = provider_parser())]
    provider: String,
    /// One JSON document, an array of them, or JSON Lines. - is standard input.
    file: PathBuf,
    /// The account they belong to [default: `default`, or the only one].
    #[arg(long, value_name = "NAME")]
    account: Option<String>,
    /// Print what would change, and change nothing. For a declared provider, also print how each body is read,
    /// which needs no database.
    #[arg(long)]
    dry_run: bool,
}

#[derive(Default)]
struct Tally {
    new: u64,
    listed: u64,
    duplicates: u64,
    bad: u64,
}

pub async fn run(args: Args, source: ConfigSource) -> Result<()> {
    let (config, database) = match args.dry_run {
        true => {
            let config = source.load_or_dev(true)?;
            if !config.has_database() && ALL.iter().all(|provider| provider.name != args.provider) {
                return only_read(&args, config.accounts.chosen(&args.provider, args.account.as_deref())?);
            }
            let database = config.database()?;
            database.require_migrated().await?;
            (config, database)
        }
        false => source.open_to_write().await?,
    };
    let account = config.accounts.chosen(&args.provider, args.account.as_deref())?;
    let mut documents = Documents::new(BufReader::new(bodies(&args.file)?));
    let (writer, writing) = BatchWriter::new(&database);
    let is_stored = CancellationToken::new();
    let refreshing = (!args.dry_run).then(|| {
        tokio::spawn(writing);
        tokio::spawn(keep_up(database.clone(), is_stored.clone()))
    });
    let (bar, mut preview, mut tally, mut failure) =
        (progress("documents", None)?, Preview::default(), Tally::default(), None);
    let refuse = |tally: &mut Tally, place: &str, problem: &str| {
        tally.bad += 1;
        bar.suspend(|| note(&format!("{place}: {problem}")));
    };
    while failure.is_none() {
        let (mut places, mut messages, mut bytes) = (Vec::new(), Vec::new(), 0);
        while messages.len() < CHUNK_DOCUMENTS && bytes < CHUNK_BYTES {
            let Some(document) = documents.next().with_context(|| format!("cannot read {}", args.file.display()))?
            else {
                break;
            };
            if let (true, Ok(body)) = (args.dry_run, &document.body) {
                bar.suspend(|| dry_run::print_reading(&place(&document), account, body))?;
            }
            for (place, message) in messages_in(document, account) {
                match message {
                    Ok(message) => {
                        bytes += message.body.len();
                        places.push((
                            place,
                            message.reading.unreadable.is_some() || message.reading.has_unclear_status(),
                        ));
                        messages.push(message);
                    }
                    Err(problem) => refuse(&mut tally, &place, &problem),
                }
            }
        }
        if messages.is_empty() {
            break;
        }
        let results: Vec<_> = match args.dry_run {
            true => preview.add(&database, &messages.iter().collect::<Vec<_>>()).await?.into_iter().map(Ok).collect(),
            false => {
                stream::iter(messages).map(|message| writer.store(message)).buffered(CHUNK_DOCUMENTS).collect().await
            }
        };
        for ((place, is_listed), result) in places.into_iter().zip(results) {
            bar.inc(1);
            match result {
                Ok(Stored::New) => (tally.new, tally.listed) = (tally.new + 1, tally.listed + u64::from(is_listed)),
                Ok(Stored::Duplicate) => tally.duplicates += 1,
                Ok(Stored::NonceReused) => refuse(&mut tally, &place, "its nonce was used for another message"),
                Ok(Stored::UnknownOrder) => refuse(&mut tally, &place, "its order is not registered"),
                Err(why) => drop(failure.get_or_insert((place, writer.explain(why)))),
            }
        }
    }
    drop(bar);
    dry_run::print_preview(&preview)?;
    let Tally { new, listed, duplicates, bad } = tally;
    say!("{new} new ({listed} of them listed in needs_attention), {duplicates} stored already, {bad} bad.");
    if let Some((place, why)) = failure {
        bail!("stopped at {place}: {why}; run it again, which repeats nothing");
    }
    is_stored.cancel();
    match refreshing {
        None => say!("That was a dry run: nothing was changed."),
        Some(refreshing) => refreshing.await??,
    }
    ensure!(bad == 0, "{bad} document(s) were not imported: mend them and run it again, which repeats nothing");
    ensure!(new + duplicates > 0, "{} holds no document", args.file.display());
    Ok(())
}

/// Refreshes the orders as their events are stored, so that a long file leaves no long backlog.
async fn keep_up(database: Database, is_stored: CancellationToken) -> Result<()> {
    while is_stored.run_until_cancelled(sleep(Duration::from_millis(500))).await.is_some() {
        refresh::catch_up(&database).await?;
    }
    refresh::catch_up(&database).await
}

/// A dry run with no database, for whoever is writing a declaration.
fn only_read(args: &Args, account: &Arc<Account>) -> Result<()> {
    let (mut documents, mut read, mut bad) = (Documents::new(BufReader::new(bodies(&args.file)?)), 0, 0);
    while let Some(document) = documents.next().with_context(|| format!("cannot read {}", args.file.display()))? {
        if let Ok(body) = &document.body {
            dry_run::print_reading(&place(&document), account, body)?;
        }
        for (place, message) in messages_in(document, account) {
            read += 1;
            bad += message.map_err(|problem| note(&format!("{place}: {problem}"))).map_or(1, |_| 0);
        }
    }
    say!("{read} read, {bad} bad. No database is configured, so what they would change is not shown.");
    ensure!(bad == 0, "{bad} document(s) would not be imported: mend them, or the declaration");
    ensure!(read > 0, "{} holds no document", args.file.display());
    Ok(())
}

/// The document's message or, if it is a provider's answer with a list, each of those. With each, where it stands.
fn messages_in(document: Document, account: &Arc<Account>) -> Vec<(String, Result<Genuine, String>)> {
    let place = place(&document);
    match document.body.map(|body| account.listed_in(&body).ok_or(body)) {
        Ok(Ok(items)) => {
            items.into_iter().zip(1..).map(|(item, n)| (format!("{place}, item {n}"), vouch(account, item))).collect()
        }
        Ok(Err(body)) => vec![(place, vouch(account, body))],
        Err(problem) => vec![(place, Err(problem.to_string()))],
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

fn place(document: &Document) -> String {
    match document.first_line == document.last_line {
        true => format!("line {}", document.first_line),
        false => format!("line {} (to {})", document.first_line, document.last_line),
    }
}
