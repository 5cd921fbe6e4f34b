//! `payhook rejections`

use std::time::Duration;

use anyhow::Result;
use serde_json::json;

use crate::{
    cli::{
        ConfigSource,
        arguments::{By, Scope},
    },
    settings::parse_age,
    store::queries::{
        pruning::cutoff,
        rejections::{Group, Guards, NotKept, Selection, diagnose},
    },
};

#[derive(clap::Args)]
pub struct Args {
    /// Only those younger than this, such as 2h or 7d [default: all that are kept].
    #[arg(long, value_name = "AGE", value_parser = parse_age)]
    since: Option<Duration>,
    /// Say that these need nobody, and why. They can still be recovered. It needs the level operator.
    #[arg(long, value_name = "NOTE", value_parser = clap::builder::NonEmptyStringValueParser::new())]
    dismiss: Option<String>,
    #[command(flatten)]
    by: By,
    /// Print one JSON document.
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    scope: Scope,
}

pub async fn run(args: Args, source: ConfigSource) -> Result<()> {
    let (config, database) = source.open_to_read().await?;
    // A provider that is declared has rejections even while it has no account.
    if args.scope.provider.as_ref().is_some_and(|name| config.accounts.provider(name).is_err()) {
        args.scope.check(&database).await?;
    }
    let (provider, account) = (args.scope.provider.as_deref(), args.scope.account.as_deref());
    let selection = Selection { provider, account, since: args.since.map(cutoff), ..Selection::default() };
    if let Some(note) = &args.dismiss {
        say!("{} dismissed.", selection.dismiss(&args.by.actor(&database), note).await?);
        return Ok(());
    }
    let (accounts, trusted_proxies) = (config.accounts, config.server.trusted_proxies);
    let (has_accounts, unreadable) = (!accounts.is_empty(), accounts.unreadable.join(", "));
    let is_removed = |provider: &str, account: &str| {
        has_accounts && unreadable.is_empty() && accounts.get(provider, account).is_none()
    };
    let (mut groups, not_kept) = (selection.groups(&database, is_removed).await?, selection.not_kept(&database).await?);
    let may_read = diagnose(&database, &mut groups, &Guards { accounts: accounts.clone(), trusted_proxies }).await?;
    if args.json {
        let tried = Vec::from_iter(accounts.iter().filter(|_| may_read).map(|account| account.title()));
        say!(
            "{}",
            json!({ "groups": groups, "not_kept": not_kept, "bodies_examined": may_read, "keys_tried": tried, "keys_unreadable": accounts.unreadable })
        );
        return Ok(());
    }
    groups.iter().try_for_each(show)?;
    print_not_kept(&not_kept)?;
    if groups.is_empty() {
        say!("No such rejection is kept. If a webhook is missing, it may never have reached payhook.");
    } else if !may_read {
        say!("No key was tried: this role may not read bodies, which needs the level operator.");
    } else if !unreadable.is_empty() {
        say!("The keys of {unreadable} were not tried, because their secrets or settings cannot be read here.");
    } else if !has_accounts {
        say!("No key was tried, because no account is configured here. Name the file with --config.");
    }
    Ok(())
}

fn show(group: &Group) -> Result<()> {
    let Group { provider, reason, detail, count, first_at, last_at, open, .. } = group;
    let account = group.account.as_ref().map(|name| format!(".{name}")).unwrap_or_default();
    say!("{provider}{account}: {count} refused with {reason}, because {detail}");
    let when = if *count == 1 { format!("At {last_at}") } else { format!("From {first_at} to {last_at}") };
    let mut senders: Vec<_> = group.addresses.iter().map(ToString::to_string).collect();
    let others = group.address_count.unsigned_abs().saturating_sub(senders.len() as u64);
    senders.extend((others > 0).then(|| format!("and {others} more")));
    say!("  {when} UTC{}{}", if senders.is_empty() { "" } else { ", sent by " }, senders.join(", "));
    for cause in &group.causes {
        say!("  Likely cause: {}", cause.text);
    }
    match open {
        0 => say!("  None of them needs a person."),
        _ => say!("  {open} could be genuine. Recover them, or give --dismiss NOTE."),
    }
    say!("");
    Ok(())
}

pub fn print_not_kept(all: &[NotKept]) -> Result<()> {
    for NotKept { provider, account, count, since } in all {
        say!(
            "{provider}.{account}: {count} more could be genuine, but were not kept, since {since} UTC. Have the provider send them again, or run `payhook reconcile --since`."
        );
    }
    Ok(())
}
