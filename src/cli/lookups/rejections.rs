//! `payhook rejections`

use std::time::Duration;

use anyhow::Result;
use serde_json::json;

use crate::{
    cli::{ConfigSource, arguments::Scope, output::progress},
    config::ReaderConfig,
    settings::parse_age,
    store::queries::rejections::groups::{Group, Inquiry, Refusals, refusals},
};

#[derive(clap::Args)]
pub struct Args {
    /// Only those younger than this, such as 2h or 7d [default: all that are kept].
    #[arg(long, value_name = "AGE", value_parser = parse_age)]
    since: Option<Duration>,
    /// How long to look for causes. The newest rejections of each group come first.
    #[arg(long, value_name = "AGE", value_parser = parse_age, default_value = "10s")]
    timeout: Duration,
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
    let inquiry = Inquiry {
        since: args.since,
        provider: args.scope.provider.as_deref(),
        account: args.scope.account.as_deref(),
        accounts: &config.accounts,
        trusted_proxies: &config.trusted_proxies,
        bodies: true,
        budget: args.timeout,
    };
    let bar = progress("rejections", None)?;
    let found = refusals(&database, &inquiry, |examined| bar.set_position(examined.unsigned_abs())).await?;
    drop(bar);

    if args.json {
        let tried: Vec<_> = config.accounts.iter().filter(|_| found.bodies_examined).map(|one| one.title()).collect();
        let mut document = serde_json::to_value(&found)?;
        document["keys_tried"] = json!(tried);
        document["keys_unreadable"] = json!(config.unreadable_accounts);
        say!("{document}");
    } else if found.groups.is_empty() {
        say!("No such rejection is kept. If a webhook is missing, it may never have reached payhook.");
    } else {
        for (index, group) in found.groups.iter().enumerate() {
            if index > 0 {
                say!("");
            }
            show(group)?;
        }
        if let Some(caveat) = caveat(&found, &config) {
            say!("");
            say!("{caveat}");
        }
    }
    Ok(())
}

fn show(group: &Group) -> Result<()> {
    let Group { provider, reason, detail, count, first_at, last_at, examined, .. } = group;
    let account = group.account.as_ref().map(|name| format!(".{name}")).unwrap_or_default();
    say!("{provider}{account}: {count} refused with {reason}, because {detail}");
    let when = if *count == 1 { format!("At {last_at}") } else { format!("From {first_at} to {last_at}") };
    let mut senders: Vec<_> = group.addresses.iter().map(ToString::to_string).collect();
    let others = group.address_count.unsigned_abs().saturating_sub(senders.len() as u64);
    senders.extend((others > 0).then(|| format!("and {others} more")));
    say!("  {when} UTC{}{}", if senders.is_empty() { "" } else { ", sent by " }, senders.join(", "));
    for found in &group.causes {
        let share = if found.count == *count { String::new() } else { format!(" of {}", found.count) };
        say!("  Likely cause{share}: {}", found.cause.text);
    }
    if examined < count {
        say!("  The newest {examined} were examined. For more, raise --timeout.");
    }
    Ok(())
}

/// Why some keys were not tried.
fn caveat(found: &Refusals, config: &ReaderConfig) -> Option<String> {
    if !found.bodies_examined {
        Some("No key was tried: this role may not read bodies, which needs the level operator.".into())
    } else if !config.unreadable_accounts.is_empty() {
        let titles = config.unreadable_accounts.join(", ");
        Some(format!("The keys of {titles} were not tried, because their secrets or settings cannot be read here."))
    } else {
        let none = config.accounts.iter().next().is_none();
        none.then(|| "No key was tried, because no account is configured here. Name the file with --config.".into())
    }
}
