//! `payhook import`

use std::{io::BufReader, path::PathBuf, sync::Arc};

use anyhow::{Context, Result, bail, ensure};
use futures_util::future::join_all;

use super::{
    ConfigSource,
    arguments::{input, provider_parser},
    documents::{Document, Documents},
    output::{note, progress},
};
use crate::{
    providers::{Account, Genuine, Provider, Source},
    store::{BatchWriter, Stored},
};

const CHUNK_DOCUMENTS: usize = 256;
const CHUNK_BYTES: usize = 2 << 20;

#[derive(clap::Args)]
pub struct Args {
    /// Whose bodies they are.
    #[arg(value_parser = provider_parser(), ignore_case = true)]
    provider: &'static Provider,
    /// One JSON document, an array of them, or JSON Lines. - is standard input.
    file: PathBuf,
    /// The account they belong to [default: `default`, or the only one].
    #[arg(long, value_name = "NAME")]
    account: Option<String>,
}

enum Imported {
    New { listed: bool },
    Duplicate,
    Bad(String),
    NotStored(String),
}

pub async fn run(args: Args, source: ConfigSource) -> Result<()> {
    let (config, database) = source.open_to_write().await?;
    let account = config.accounts.chosen(args.provider, args.account.as_deref())?;
    let mut documents = Documents::new(BufReader::new(input(&args.file)?));
    let (writer, writing) = BatchWriter::new(&database);
    tokio::spawn(writing);
    let bar = progress("documents", None)?;
    let (mut new, mut listed_count, mut duplicates, mut bad, mut failure) = (0, 0, 0, 0, None);
    while failure.is_none() {
        let (mut chunk, mut bytes) = (Vec::new(), 0);
        while chunk.len() < CHUNK_DOCUMENTS && bytes < CHUNK_BYTES {
            let Some(document) = documents.next().with_context(|| format!("cannot read {}", args.file.display()))?
            else {
                break;
            };
            bytes += document.body.as_ref().map_or(0, Vec::len);
            chunk.push(document);
        }
        if chunk.is_empty() {
            break;
        }
        let places: Vec<_> = chunk.iter().map(place).collect();
        let results = join_all(chunk.into_iter().map(|document| import(&writer, account, document))).await;
        for (place, result) in places.into_iter().zip(results) {
            bar.inc(1);
            match result {
                Imported::New { listed } => (new, listed_count) = (new + 1, listed_count + u64::from(listed)),
                Imported::Duplicate => duplicates += 1,
                Imported::Bad(problem) => {
                    bad += 1;
                    bar.suspend(|| note(&format!("{place}: {problem}")));
                }
                Imported::NotStored(why) => drop(failure.get_or_insert((place, why))),
            }
        }
    }
    drop(bar);
    say!("{new} new ({listed_count} of them listed in needs_attention), {duplicates} stored already, {bad} bad.");
    if let Some((place, why)) = failure {
        bail!("stopped at {place}: {why}; run it again, which repeats nothing");
    }
    ensure!(bad == 0, "{bad} document(s) were not imported: mend them and run it again, which repeats nothing");
    ensure!(new + duplicates > 0, "{} holds no document", args.file.display());
    Ok(())
}

/// A webhook that is not understood is stored because nobody can resend it. A file can be mended, so here it is refused.
async fn import(writer: &BatchWriter, account: &Arc<Account>, document: Document) -> Imported {
    let message = match document.body {
        Ok(body) => Genuine::vouch(account, body.into(), Source::Import),
        Err(problem) => return Imported::Bad(problem.into()),
    };
    let reading = &message.reading;
    if reading.facts.is_none() {
        return Imported::Bad(reading.unreadable.clone().unwrap_or_default());
    }
    if account.is_for_another(&message.body) {
        return Imported::Bad(format!(
            "it names another account than {}; choose that one with --account",
            account.name
        ));
    }
    let listed = reading.unreadable.is_some() || reading.has_unclear_status();
    match writer.store(message).await {
        Ok(Stored::New) => Imported::New { listed },
        Ok(Stored::Duplicate) => Imported::Duplicate,
        Ok(Stored::NonceReused) => Imported::Bad("its nonce was used for another message".into()),
        Ok(Stored::UnknownOrder) => Imported::Bad("its order is not registered".into()),
        Err(unavailable) => Imported::NotStored(writer.explain(unavailable)),
    }
}

fn place(document: &Document) -> String {
    match document.first_line == document.last_line {
        true => format!("line {}", document.first_line),
        false => format!("line {} (to {})", document.first_line, document.last_line),
    }
}
