//! `payhook erase`

mod salvage;

use anyhow::{Result, ensure};

use super::{ConfigSource, arguments::Scope, output::progress};
use crate::{
    providers::Accounts,
    store::{
        Database,
        queries::{erasure, orders::Target, rejections},
    },
};

#[derive(clap::Args)]
pub struct Args {
    /// The order ref or, for a payment that has none, its id.
    #[arg(long, value_name = "REF")]
    order: String,
    #[command(flatten)]
    scope: Scope,
}

/// A kept body that no column ties to an order: a rejection's, or that of an event which could not be read.
struct Loose {
    id: i64,
    is_rejection: bool,
    provider: String,
    /// Absent if it was sent to no known account.
    account: Option<String>,
    payment_id: Option<String>,
    names_the_order: bool,
}

pub async fn run(args: Args, source: ConfigSource) -> Result<()> {
    let (config, database) = source.open().await?;
    let target = args.scope.target(args.order);
    let mut search = Search { accounts: &config.accounts, target: &target, loose: Vec::new(), unread: 0 };
    search.read_all(&database).await?;

    // A refund names its order only through its payment, and that may itself be known only from a loose body.
    let stored = erasure::payments_named(&database, &target).await?;
    let mut payments: Vec<_> =
        stored.iter().map(|(provider, account, id)| (&**provider, Some(&**account), &**id)).collect();
    let mut events = erasure::events_named(&database, &target).await?;
    for loose in search.loose.iter().filter(|loose| loose.names_the_order) {
        // Anyone can cause a rejection, so one must not lead to another order's bodies.
        if let Some(id) = &loose.payment_id
            && !erasure::has_another_order(&database, &loose.provider, id, &target.reference).await?
        {
            let account = loose.account.as_deref();
            payments.push((&loose.provider, account, id));
            events
                .extend(erasure::events_of_payment(&database, &loose.provider, account, id, &target.reference).await?);
        }
    }
    let mut refused = Vec::new();
    for loose in &search.loose {
        let is_its_payment = |&(provider, account, id): &(&str, Option<&str>, &str)| {
            let same_account = account.zip(loose.account.as_deref()).is_none_or(|(one, other)| one == other);
            provider == loose.provider && same_account && loose.payment_id.as_deref() == Some(id)
        };
        if loose.names_the_order || payments.iter().any(is_its_payment) {
            if loose.is_rejection { refused.push(loose.id) } else { events.push(loose.id) }
        }
    }

    let (bodies, removed) = erasure::erase(&database, &events, &refused).await?;
    let unread = search.unread;
    ensure!(
        !events.is_empty() || removed > 0 || unread > 0,
        "nothing stored names {:?}: check the ref",
        target.reference
    );
    say!("{bodies} bodies and {removed} rejections erased.");
    ensure!(
        unread == 0,
        "{unread} more hold that text, but their provider is not configured, so they cannot be read: \
         give it the configuration of `serve`"
    );
    Ok(())
}

struct Search<'a> {
    accounts: &'a Accounts,
    target: &'a Target,
    /// Those that name the order, or no order at all.
    loose: Vec<Loose>,
    unread: u64,
}

impl Search<'_> {
    async fn read_all(&mut self, database: &Database) -> Result<()> {
        let (bar, mut after) = (progress("bodies", None)?, 0);
        while let page @ [.., (last, _)] = &rejections::page(database, after).await?[..] {
            for (id, request) in page {
                let account = self.accounts.addressed(request).map(|account| account.name.as_str());
                self.read(*id, true, request.provider.name, account, &request.body);
            }
            after = *last;
            bar.inc(page.len() as u64);
        }
        after = 0;
        while let page @ [.., (last, ..)] = &erasure::broken_bodies(database, after).await?[..] {
            page.iter().for_each(|(id, provider, account, body)| self.read(*id, false, provider, Some(account), body));
            after = *last;
            bar.inc(page.len() as u64);
        }
        Ok(())
    }

    fn read(&mut self, id: i64, is_rejection: bool, provider: &str, account: Option<&str>, body: &[u8]) {
        let Target { reference, provider: only_provider, account: only_account } = self.target;
        if only_provider.is_some_and(|only| only.name != provider)
            || only_account.as_deref().zip(account).is_some_and(|(only, account)| only != account)
        {
            return;
        }
        // Every account of a provider reads ids alike. A body that was sent to another provider's route is that one's.
        let mut readers: Vec<_> =
            self.accounts.iter().filter(|reader| is_rejection || reader.provider.name == provider).collect();
        readers.sort_by_key(|reader| reader.provider.name != provider);
        readers.dedup_by_key(|reader| reader.provider.name);
        if readers.first().is_none_or(|reader| reader.provider.name != provider) {
            self.unread += u64::from(String::from_utf8_lossy(body).contains(reference));
            return;
        }
        let salvaged = salvage::members(body);
        let readings =
            readers.iter().flat_map(|reader| [body, &salvaged].map(|body| (reader.provider.name, reader.read(body))));
        let mut readings: Vec<_> =
            readings.filter(|(_, read)| read.order_ref.is_some() || read.payment_id.is_some()).collect();
        readings.sort_by_key(|(_, read)| (read.facts.is_none(), read.order_ref.is_none()));
        let Some((reader, reading)) = readings.into_iter().next() else { return };
        let names_the_order = reading.order_ref.as_ref() == Some(reference);
        if names_the_order || reading.order_ref.is_none() {
            let account = account.filter(|_| reader == provider).map(String::from);
            let (provider, payment_id) = (reader.into(), reading.payment_id);
            self.loose.push(Loose { id, is_rejection, provider, account, payment_id, names_the_order });
        }
    }
}
