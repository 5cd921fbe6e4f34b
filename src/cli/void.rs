//! `payhook void`

use anyhow::{Context, Result, ensure};
use clap::ArgGroup;
use jiff::{Timestamp, civil, tz::Offset};

use super::{
    ConfigSource,
    arguments::{By, Scope},
};
use crate::{
    settings::parse_age,
    store::{
        Time,
        queries::{
            books::movements::Movement,
            orders::{
                Order, Payment,
                refresh::{Reach, Refresher},
            },
            pruning,
        },
        write::void::{Correction, Effects, Selection},
    },
};

#[derive(clap::Args)]
#[command(group(
    ArgGroup::new("which").required(true).multiple(true).args(["ids", "provider", "account", "since", "until"])
))]
pub struct Args {
    /// The events, by their ids in `payhook order REF`. In their place, --provider, --account, --since and --until choose a span.
    #[arg(value_name = "ID", conflicts_with_all = ["provider", "account", "since", "until"])]
    ids: Vec<i64>,
    /// Why. It is kept with the event.
    #[arg(long, value_name = "TEXT")]
    note: String,
    /// Put void events back.
    #[arg(long)]
    undo: bool,
    /// Print what would change, and change nothing.
    #[arg(long)]
    dry_run: bool,
    #[command(flatten)]
    scope: Scope,
    /// In place of ids: those received since then.
    /// A time such as 2026-01-15T09:30 (UTC, unless it says), or an age such as 2h.
    #[arg(long, value_name = "TIME", value_parser = parse_time)]
    since: Option<Time>,
    /// In place of ids: those received before then.
    #[arg(long, value_name = "TIME", value_parser = parse_time)]
    until: Option<Time>,
    #[command(flatten)]
    by: By,
}

pub async fn run(args: Args, source: ConfigSource) -> Result<()> {
    let Args { ids, note, undo, dry_run, scope, since, until, by } = args;
    ensure!(!note.trim().is_empty(), "--note is empty: say why, for whoever reads it later");
    ensure!(since.zip(until).is_none_or(|(since, until)| since < until), "--since is not before --until");
    let (_, database) = if dry_run { source.open().await? } else { source.open_to_write().await? };
    scope.check(&database).await?;
    let is_span = ids.is_empty();
    let selection =
        Selection { ids: (!is_span).then_some(ids), provider: scope.provider, account: scope.account, since, until };
    let correction = Correction { selection, undo, note, dry_run };
    correction.check_ids(&database).await?;
    let changed = correction.apply(&by.actor(&database), print).await;
    let changed = changed.context("not all of it was done; it is safe to run again")?;
    let done = if undo { "put back" } else { "voided" };
    match (changed, dry_run) {
        (0, _) if is_span => say!("No event in that span is left to be {done}."),
        (0, _) => say!("Nothing changed: those events are {} already.", if undo { "counted" } else { "void" }),
        (_, true) => say!("{changed} event(s) would be {done}. That was a dry run: nothing was changed."),
        (_, false) => {
            Refresher::new(&database, Reach::Bulk).catch_up().await?;
            say!("{changed} event(s) {done}.");
        }
    }
    Ok(())
}

fn print(effects: Effects) -> Result<()> {
    let money = |amount: Option<&str>, currency: &Option<String>| {
        amount.map(|amount| format!(", {amount} {}", currency.as_deref().unwrap_or_default())).unwrap_or_default()
    };
    for [before, after] in &effects.payments {
        let Some(Payment { provider, account, payment_id, .. }) = after else { continue };
        let words =
            |payment: &Payment| format!("{}{}", payment.state, money(payment.amount.as_deref(), &payment.currency));
        let [before, after] = [before, after].map(|payment| payment.as_ref().map_or("new".into(), words));
        say!("{provider}.{account} payment {payment_id}: {before} -> {after}");
    }
    for pair in &effects.orders {
        let Some(Order { order_ref, .. }) = pair.iter().flatten().next() else { continue };
        let words =
            |order: &Order| format!("{}, {}", order.state(), if order.cleared { "cleared" } else { "not cleared" });
        let [before, after] = pair.each_ref().map(|order| order.as_ref().map_or("no attempt".into(), words));
        say!("order {order_ref}: {before} -> {after}");
    }
    for Movement { occurred_at, kind, payment_id, amount, currency, .. } in &effects.movements {
        say!("books, {occurred_at} UTC: {kind} of {payment_id}{}", money(Some(amount), currency));
    }
    Ok(())
}

fn parse_time(text: &str) -> Result<Time> {
    let in_utc = || Offset::UTC.to_timestamp(text.parse::<civil::DateTime>()?);
    let time = text.parse::<Timestamp>().or_else(|_| in_utc()).map(Time);
    time.or_else(|_| parse_age(text).map(pruning::cutoff))
        .ok()
        .context("expected a time such as 2026-01-15T09:30, or an age such as 2h")
}
