//! `payhook import`

use std::{io::BufReader, path::PathBuf, sync::Arc};

use anyhow::{Context, Result, bail, ensure};
use futures_util::{StreamExt, stream};

use super::{
    ConfigSource,
    arguments::{input, provider_parser},
    documents::{Document, Documents},
    output::{note, progress},
};
use crate::{
    domain::Ledger,
    providers::{Account, Genuine, Provider, Source},
    store::{BatchWriter, Stored, queries::reviews, write::preview::Preview},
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
    /// Print what would change, and change nothing.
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
    let (config, database) = if args.dry_run { source.open().await? } else { source.open_to_write().await? };
    let account = config.accounts.chosen(args.provider, args.account.as_deref())?;
    let mut documents = Documents::new(BufReader::new(input(&args.file)?));
    let (writer, writing) = BatchWriter::new(&database);
    if !args.dry_run {
        tokio::spawn(writing);
    }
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
    print_preview(&preview)?;
    let Tally { new, listed, duplicates, bad } = tally;
    say!("{new} new ({listed} of them listed in needs_attention), {duplicates} stored already, {bad} bad.");
    if let Some((place, why)) = failure {
        bail!("stopped at {place}: {why}; run it again, which repeats nothing");
    }
    match args.dry_run {
        true => say!("That was a dry run: nothing was changed."),
        false => reviews::catch_up(&database).await?,
    }
    ensure!(bad == 0, "{bad} document(s) were not imported: mend them and run it again, which repeats nothing");
    ensure!(new + duplicates > 0, "{} holds no document", args.file.display());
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

/// A webhook that is not understood is stored because nobody can resend it. A file can be mended, so here it is refused.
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

fn print_preview(preview: &Preview) -> Result<()> {
    let figures = |ledger: &Ledger| {
        let payment = ledger.payment();
        let mut parts = vec![<&str>::from(payment.state).to_owned()];
        parts.extend(payment.money.map(ToString::to_string));
        parts.extend(
            payment
                .refunded_amount
                .as_ref()
                .filter(|amount| amount.shortest() != "0")
                .map(|amount| format!("{amount} refunded")),
        );
        parts.extend(ledger.problems(&payment).into_keys().map(|reason| format!("listed as {reason}")));
        parts.join(", ")
    };
    for ((.., payment_id), (before, after)) in &preview.payments {
        let order = after.order_ref().map(|order_ref| format!(" of order {order_ref}")).unwrap_or_default();
        match (before.as_ref().map_or("new".into(), figures), figures(after)) {
            (before, after) if before == after => say!("payment {payment_id}{order}: stays {after}"),
            (before, after) => say!("payment {payment_id}{order}: {before} -> {after}"),
        }
    }
    Ok(())
}

fn place(document: &Document) -> String {
    match document.first_line == document.last_line {
        true => format!("line {}", document.first_line),
        false => format!("line {} (to {})", document.first_line, document.last_line),
    }
}
