//! Removing a person's details. Each body's fingerprint is kept, so that a redelivery does not bring it back.

use anyhow::Result;
use futures_util::TryStreamExt;
use sqlx::{FromRow, PgConnection, query_as, query_scalar};

use super::{actions::Actor, orders::Target};
use crate::{
    providers::Accounts,
    store::{
        Database,
        write::refold::{self, StoredEvent},
    },
};

/// What is known of the payment that a body is about.
#[derive(Clone, FromRow)]
pub struct Whose {
    pub provider: String,
    /// Absent if it was sent to no known account.
    pub account: Option<String>,
    pub order_ref: Option<String>,
    pub payment_id: Option<String>,
}

/// An event or a rejection.
#[derive(FromRow)]
pub struct Item {
    pub id: i64,
    #[sqlx(default)]
    pub is_rejection: bool,
    #[sqlx(flatten)]
    pub whose: Whose,
}

#[derive(FromRow)]
pub struct Details {
    #[sqlx(flatten)]
    pub item: Item,
    /// No column ties it to an order: it was refused, was not understood, or is ignored.
    pub is_loose: bool,
    /// Empty if it is gone.
    pub body: Vec<u8>,
    pub error_message: Option<String>,
}

#[derive(Default)]
pub struct Selection {
    pub events: Vec<i64>,
    pub rejections: Vec<i64>,
    /// Whose those among them are that no column ties to a payment.
    pub loose: Vec<Whose>,
}

/// Visits what is kept in the target's scope. It is searched here, so that PostgreSQL never logs the text.
pub async fn each(
    database: &Database,
    scope: Target<'_>,
    only_loose: bool,
    mut visit: impl FnMut(Details),
) -> Result<()> {
    // A rejection with no account may be anyone's, but the one in its path may have been configured since.
    const REJECTIONS: &str = "select * from (
            select id, true as is_rejection, provider, null as order_ref, null as payment_id, true as is_loose, body, null as error_message,
                coalesce(account, (select a.account from payhook.accounts a where (a.provider, a.account) = (r.provider, r.path_account))) as account
            from payhook.rejections r) r
        where id > $3 and body is not null and provider = coalesce($1, provider) and (account = $2) is not false order by id limit 1000";
    const EVENTS: &str = r#"select id, provider, account, order_ref, payment_id, is_loose, coalesce(body, '') as body,
            case when has_message then facts::json ->> 'error_message' end as error_message
        from payhook.stored_events, lateral (select order_ref is null and starts_with(facts, '{"claim":"ignored"') is not false,
            strpos(facts, '"error_message":') > 0) said (is_loose, has_message)
        where id > $3 and (body is not null or has_message) and (is_loose or not $4)
            and provider = coalesce($1, provider) and account = coalesce($2, account) order by id limit 1000"#;
    for sql in [REJECTIONS, EVENTS] {
        let mut next = Some(0_i64);
        while let Some(after) = next.take() {
            let page =
                query_as::<_, Details>(sql).bind(scope.provider).bind(scope.account).bind(after).bind(only_loose);
            let read = async |tx: &mut PgConnection| {
                let mut page = page.fetch(tx);
                while let Some(details) = page.try_next().await? {
                    next = Some(details.item.id);
                    visit(details);
                }
                Ok(())
            };
            database.run(read).await?;
        }
    }
    Ok(())
}

pub async fn events_named(database: &Database, target: Target<'_>) -> Result<Vec<Item>> {
    let found =
        query_as(include_str!("events_named.sql")).bind(target.reference).bind(target.provider).bind(target.account);
    database.run(async |tx| found.fetch_all(tx).await).await
}

/// The events of a payment. If an order ref is given, there is no answer for a payment that is stored under another.
pub async fn events_of(database: &Database, whose: &Whose) -> Result<Option<Vec<i64>>> {
    let found = query_scalar(
        "select array(
             select id from payhook.stored_events
             where (payment_id, provider, account) = ($3, $1, coalesce($2, account)) and (order_ref = $4) is not false
         ) where not exists (select from payhook.stored_payments where (payment_id, provider) = ($3, $1) and order_ref <> $4)",
    );
    let found = found.bind(&whose.provider).bind(&whose.account).bind(&whose.payment_id).bind(&whose.order_ref);
    database.run(async |tx| found.fetch_optional(tx).await).await
}

/// All in one transaction. Says whose details it erased, how many events still had a body, and how many rejections went.
pub async fn erase(
    actor: &Actor<'_>,
    accounts: &Accounts,
    selection: &Selection,
    dry_run: bool,
) -> Result<(Vec<String>, i64, i64)> {
    let Selection { events, rejections, loose } = selection;
    let column = |name: fn(&Whose) -> Option<&String>| Vec::from_iter(loose.iter().map(name));
    let erase = async |tx: &mut PgConnection| {
        actor.sign(tx).await?;
        let bodies = query_as::<_, (String, Vec<u8>)>(
            "select provider, body from payhook.stored_events where id = any ($1) and body is not null
             union all select provider, body from payhook.rejections where id = any ($2) and body is not null",
        );
        let bodies = bodies.bind(events).bind(rejections).fetch(&mut *tx);
        let fingerprints: Vec<_> =
            bodies.map_ok(|(provider, body)| accounts.identify(&provider, None, &body).0).try_collect().await?;
        let readings = query_as(
            "select id, provider, account, payment_id, order_ref, provider_status, unreadable, facts, voided_at
             from payhook.stored_events where id = any ($1)",
        );
        let readings: Vec<StoredEvent> = readings.bind(events).fetch_all(&mut *tx).await?;
        refold::forget_error_messages(tx, &readings).await?;
        let erase = query_as(include_str!("erase.sql")).bind(events).bind(rejections).bind(fingerprints);
        let erase = erase.bind(column(|whose| Some(&whose.provider))).bind(column(|whose| whose.account.as_ref()));
        Ok(erase
            .bind(column(|whose| whose.order_ref.as_ref()))
            .bind(column(|whose| whose.payment_id.as_ref()))
            .fetch_one(tx)
            .await?)
    };
    actor.database.write(dry_run, erase).await
}
