//! `payhook erase`

use std::sync::LazyLock;

use anyhow::{Result, bail, ensure};
use clap::ArgGroup;
use regex::Regex;

use super::{
    ConfigSource,
    arguments::{By, Scope},
    output::progress,
};
use crate::{
    providers::{Accounts, Json},
    store::{
        Database,
        queries::{
            erasure::{self, Details, Item, Selection, Whose},
            orders::Target,
            search::Needle,
        },
    },
    text,
};

/// A body that cannot be read is searched for so many of an order's payment ids.
const MAX_IDS_SOUGHT: usize = 100;

#[derive(clap::Args)]
#[command(group(ArgGroup::new("whose").required(true).args(["order", "customer"])))]
pub struct Args {
    /// The order ref or, for a payment that has none, its id.
    #[arg(long, value_name = "REF")]
    order: Option<String>,
    /// Every payment and rejection whose body has TEXT as one whole value, in any letter case. TEXT is not kept.
    #[arg(long, value_name = "TEXT")]
    customer: Option<String>,
    #[command(flatten)]
    scope: Scope,
    /// List what would be erased, and erase nothing.
    #[arg(long)]
    dry_run: bool,
    #[command(flatten)]
    by: By,
}

pub async fn run(args: Args, source: ConfigSource) -> Result<()> {
    let Args { order, customer, scope, dry_run, by } = args;
    let target = scope.target(order.as_deref().or(customer.as_deref()).unwrap_or_default());
    ensure!(
        (1..=1024).contains(&target.reference.trim().len()),
        "--order or --customer is empty, or has over 1,024 bytes"
    );
    let (config, database) = source.open().await?;
    scope.check(&database).await?;
    let selection = match customer {
        Some(_) => of_customer(&database, &config.accounts, target).await?,
        None => of_order(&database, &config.accounts, target).await?,
    };
    if selection.events.is_empty() && selection.rejections.is_empty() {
        ensure!(
            customer.is_none(),
            "no kept body has that text as a whole value: `payhook find` looks for a part of one"
        );
        bail!("nothing stored names {:?}: check the ref", target.reference);
    }
    let (whose, bodies, rejections) =
        erasure::erase(&by.actor(&database), &config.accounts, &selection, dry_run).await?;
    for line in whose.iter().filter(|_| dry_run || customer.is_some()) {
        say!("{line}");
    }
    say!("{bodies} bodies and {rejections} rejections {}erased.", if dry_run { "would be " } else { "" });
    Ok(())
}

async fn of_order(database: &Database, accounts: &Accounts, target: Target<'_>) -> Result<Selection> {
    let named = erasure::events_named(database, target).await?;
    let mut selection = Selection { events: named.iter().map(|event| event.id).collect(), ..Selection::default() };
    let mut payments = Vec::from_iter(named.into_iter().map(|event| event.whose));
    let ids = std::collections::BTreeSet::from_iter(payments.iter().filter_map(|whose| whose.payment_id.as_deref()));
    let names =
        ids.into_iter().take(MAX_IDS_SOUGHT).chain([target.reference]).map(Needle::new).collect::<Result<Vec<_>>>()?;
    let (bar, mut loose) = (progress("bodies", None)?, Vec::new());
    erasure::each(database, target, true, |details| {
        bar.inc(1);
        let mut whose = whose(accounts, &details);
        // A broken body that names nothing is the order's if it has one of the order's names as a whole value.
        if whose.order_ref.is_none()
            && whose.payment_id.is_none()
            && names.iter().any(|name| name.is_a_value_in(&details.body))
        {
            whose.order_ref = Some(target.reference.into());
        }
        if whose.order_ref.as_ref().map_or(whose.payment_id.is_some(), |name| name == target.reference) {
            loose.push(Item { whose, ..details.item });
        }
    })
    .await?;
    // A refund names its order only through its payment, and that may itself be known only from a loose body. Anyone can
    // cause a rejection, so one must not lead to another order's bodies.
    for Item { whose, .. } in loose.iter().filter(|item| item.whose.order_ref.is_some()) {
        if let Some(events) = erasure::events_of(database, whose).await? {
            selection.events.extend(events);
            payments.push(whose.clone());
        }
    }
    loose.retain(|item| item.whose.order_ref.is_some() || payments.iter().any(|one| is_same_payment(one, &item.whose)));
    loose.into_iter().for_each(|item| take(&mut selection, item));
    Ok(selection)
}

async fn of_customer(database: &Database, accounts: &Accounts, target: Target<'_>) -> Result<Selection> {
    let (text, bar) = (Needle::new(target.reference)?, progress("bodies", None)?);
    let (mut selection, mut payments, mut loose) = (Selection::default(), Vec::new(), Vec::new());
    erasure::each(database, target, false, |details| {
        bar.inc(1);
        let is_in_message = details.error_message.as_ref().and_then(|message| text.word_in(message));
        let is_found = text.is_a_value_in(&details.body) || is_in_message.is_some_and(|(is_whole, _)| is_whole);
        let whose = if details.is_loose { whose(accounts, &details) } else { details.item.whose.clone() };
        // A rejection leads to no other body, because anyone can cause one.
        payments.extend((is_found && !details.item.is_rejection).then(|| Whose { order_ref: None, ..whose.clone() }));
        match details.is_loose {
            true if is_found || details.item.is_rejection => loose.push((is_found, Item { whose, ..details.item })),
            _ => selection.events.extend(is_found.then_some(details.item.id)),
        }
    })
    .await?;
    for payment in &payments {
        selection.events.extend(erasure::events_of(database, payment).await?.unwrap_or_default());
    }
    for (is_found, mut item) in loose {
        if is_found || payments.iter().any(|one| is_same_payment(one, &item.whose)) {
            // Nothing else keeps the names in these bodies, and a shop may build its refs from an e-mail address.
            for name in [&mut item.whose.order_ref, &mut item.whose.payment_id] {
                name.take_if(|name| text.word_in(name).is_some());
            }
            take(&mut selection, item);
        }
    }
    Ok(selection)
}

/// What a loose body names. A rejection may have been sent to the wrong route, so every provider's account tries it.
fn whose(accounts: &Accounts, Details { item, body, .. }: &Details) -> Whose {
    let own = &item.whose;
    let mut readers =
        Vec::from_iter(accounts.iter().filter(|one| item.is_rejection || one.provider.name == own.provider));
    readers.sort_by_key(|one| {
        (one.provider.name != own.provider, one.provider.name, Some(&one.name) != own.account.as_ref())
    });
    readers.dedup_by_key(|one| one.provider.name);
    let flat = outer_fields(body);
    let readings = readers.iter().map(|one| (one.provider.name, one.read_names(flat.as_deref().unwrap_or(body))));
    let readings = readings.filter(|(_, read)| read.order_ref.is_some() || read.payment_id.is_some());
    readings.min_by_key(|(_, read)| (read.facts.is_none(), read.order_ref.is_none())).map_or(
        own.clone(),
        |(provider, read)| {
            let account = own.account.clone().filter(|_| provider == own.provider);
            Whose { provider: provider.into(), account, order_ref: read.order_ref, payment_id: read.payment_id }
        },
    )
}

/// For a body that is not JSON: what look like its outermost fields, as JSON. They may show that it is another order's.
fn outer_fields(body: &[u8]) -> Option<Vec<u8>> {
    static PARTS: LazyLock<Option<Regex>> = LazyLock::new(|| Regex::new(r#"[{}]|(\w+)"?\s*[:=]\s*"?([^"&,{}]*)"#).ok());
    let parts = PARTS.as_ref().filter(|_| Json::with(body, |json| json.object().is_none()))?;
    let (mut depth, mut fields) = (0, serde_json::Map::new());
    for part in parts.captures_iter(&text::decoded(body)) {
        depth += i32::from(&part[0] == "{") - i32::from(&part[0] == "}");
        fields.extend(part.get(1).filter(|_| depth <= 1).map(|name| (name.as_str().into(), part[2].trim().into())));
    }
    serde_json::to_vec(&fields).ok()
}

fn is_same_payment(one: &Whose, other: &Whose) -> bool {
    let same_account = one.account.as_ref().zip(other.account.as_ref()).is_none_or(|(one, other)| one == other);
    one.provider == other.provider && same_account && one.payment_id.is_some() && one.payment_id == other.payment_id
}

fn take(selection: &mut Selection, item: Item) {
    if item.is_rejection { &mut selection.rejections } else { &mut selection.events }.push(item.id);
    selection.loose.push(item.whose);
}
