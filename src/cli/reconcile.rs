//! `payhook reconcile`

use std::time::Duration;

use anyhow::{Result, ensure};

use super::{
    ConfigSource,
    arguments::provider_name,
    output::{note, progress},
};
use crate::{
    jobs::{
        counting,
        status_calls::{Caller, Checked, ListSweep, Patience, Reconciler, ask_about_order},
    },
    providers::Account,
    settings::parse_age,
    store::{
        BatchWriter,
        queries::status_checks::{OrdersToAsk, Wanted},
    },
    text,
};

/// One order's answer may fail to be stored by itself. This many in a row mean that the database is at fault.
const MAX_DATABASE_ERRORS: u32 = 5;
const LONG_WAIT: Duration = Duration::from_secs(5);

#[derive(clap::Args)]
pub struct Args {
    /// Ask about this order only, whatever its state.
    #[arg(long, value_name = "REF")]
    order: Option<String>,
    /// Go this far back, such as 30d: read a provider's list from then, or also ask about every order that has changed since.
    #[arg(long, value_name = "AGE", value_parser = parse_age)]
    since: Option<Duration>,
    /// Ask this provider only.
    #[arg(long, value_parser = provider_name)]
    provider: Option<String>,
    /// Ask for this account only [default: all that have a status_url].
    #[arg(long, value_name = "NAME")]
    account: Option<String>,
}

/// Each payment in a list counts as asked about.
#[derive(Default)]
struct Tally {
    asked: u64,
    updated: u64,
    not_found: u64,
    unanswered: u64,
    failed: u64,
    database_errors_in_a_row: u32,
}

pub async fn run(args: Args, source: ConfigSource) -> Result<()> {
    let (config, database) = source.open_to_write().await?;
    args.provider.as_ref().map(|name| config.accounts.provider(name)).transpose()?;
    let callers: Vec<_> = config.callers.iter().filter(|caller| args.chooses(&caller.account)).collect();
    ensure!(!callers.is_empty(), "no such account has a status call: set status_url and status_token");
    let (writer, writing) = BatchWriter::new(&database);
    tokio::spawn(writing);

    let mut tally = Tally::default();
    for caller in &callers {
        let (reconciler, name) =
            (Reconciler::new(&database, &writer, caller, Patience::Command), name(caller, &callers));
        if let Some((since, days)) = args.since.zip(caller.list().and_then(|list| list.days_kept()))
            && since.as_secs() > u64::from(days) * 86_400
        {
            note(&format!("warning: the list of {name} goes back only {days} days, so nothing older is read"));
        }
        match &args.order {
            Some(order_ref) => {
                tally.add(order_ref, &name, ask_about_order(&reconciler, order_ref, args.since).await)?
            }
            None if caller.list().is_some() => read_list(&reconciler, args.since, &name, &mut tally).await?,
            None => {
                let mut orders = OrdersToAsk::new(Wanted::OpenOrChanged(args.since.unwrap_or_default()));
                while let Some(pick) = orders.next(&database, &caller.account).await? {
                    announce_wait(caller, &name);
                    tally.add(&pick.order_ref, &name, reconciler.check(&pick).await)?;
                }
            }
        }
    }
    counting::write(&database, &writer.counts, &config.server.time_zone).await?;
    let Tally { asked, updated, not_found, unanswered, failed, .. } = tally;
    let unanswered = if unanswered > 0 { format!("{unanswered} with no answer, ") } else { String::new() };
    say!("{asked} asked: {updated} updated, {not_found} not found, {unanswered}{failed} failed.");
    ensure!(
        failed == 0,
        "{failed} call(s) failed, which proves nothing about those orders: do not resend them; ask again later"
    );
    Ok(())
}

async fn read_list(reconciler: &Reconciler, age: Option<Duration>, name: &str, tally: &mut Tally) -> Result<()> {
    let mut sweep = ListSweep::of_updates(reconciler, age).await?;
    let bar = progress("payments read", None)?;
    let failure = loop {
        bar.suspend(|| announce_wait(&reconciler.caller, name));
        match sweep.advance().await {
            Ok(true) => bar.set_position(sweep.listed),
            Ok(false) => break sweep.broke_off.take(),
            Err(error) => break Some(text::causes(&error)),
        }
    };
    drop(bar);
    say!("the list ({name}): {} payment(s) read, {} new", sweep.listed, sweep.new);
    tally.asked += sweep.listed;
    tally.updated += sweep.new;
    if let Some(why) = failure {
        tally.failed += 1;
        note(&format!("the list ({name}) broke off, and the next sweep reads it again: {why}"));
    }
    Ok(())
}

/// Without this, a long `Retry-After` would look like a hang.
fn announce_wait(caller: &Caller, name: &str) {
    let wait = caller.wait(Patience::Command);
    if wait > LONG_WAIT {
        note(&format!("waiting {} s, as the provider of {name} asked", wait.as_secs()));
    }
}

/// The account's name, with its provider's where several providers are asked.
fn name(caller: &Caller, all: &[&Caller]) -> String {
    let Account { provider, name, .. } = &*caller.account;
    match all.iter().all(|other| other.account.provider.name == provider.name) {
        true => name.clone(),
        false => format!("{}.{name}", provider.name),
    }
}

impl Args {
    fn chooses(&self, account: &Account) -> bool {
        self.provider.as_ref().is_none_or(|provider| provider == account.provider.name)
            && self.account.as_ref().is_none_or(|name| *name == account.name)
    }
}

impl Tally {
    fn add(&mut self, order_ref: &str, account: &str, checked: Result<Checked>) -> Result<()> {
        self.asked += 1;
        self.database_errors_in_a_row = if checked.is_ok() { 0 } else { self.database_errors_in_a_row + 1 };
        let checked = match checked {
            Err(error) if self.database_errors_in_a_row == MAX_DATABASE_ERRORS => return Err(error),
            checked => checked.unwrap_or_else(|error| Checked::Failed(text::causes(&error))),
        };
        let (count, words) = match &checked {
            Checked::Unchanged => (&mut 0, "unchanged".into()),
            Checked::Updated => (&mut self.updated, "updated".into()),
            Checked::NotFound => (&mut self.not_found, "the gateway answers ORDER_NOT_FOUND".into()),
            Checked::NoAnswer(said) => (&mut self.unanswered, format!("no answer, which proves nothing ({said})")),
            Checked::Failed(why) => (&mut self.failed, why.clone()),
        };
        *count += 1;
        match checked {
            Checked::Failed(_) => note(&format!("{order_ref} ({account}): {words}")),
            _ => say!("{order_ref} ({account}): {words}"),
        }
        Ok(())
    }
}
