//! Removing a person's details. Each body's hash is kept, so that a redelivery that is refused does not bring it back.

use anyhow::Result;
use futures_util::TryStreamExt;
use sqlx::{FromRow, PgConnection, query_as, query_scalar};

use super::orders::Target;
use crate::store::{Database, write::error_messages};

/// What is known of the payment that a body is about.
#[derive(Clone, FromRow)]
pub struct Whose {
    pub provider: String,
    /// Absent if it was sent to no known account.
    pub account: Option<String>,
    pub order_ref: Option<String>,
    pub payment_id: Option<String>,
}

#[derive(FromRow)]
pub struct Body {
    pub id: i64,
    pub is_rejection: bool,
    pub provider: String,
    pub account: Option<String>,
    pub bytes: Vec<u8>,
}

#[derive(Default)]
pub struct Selection {
    pub events: Vec<i64>,
    pub rejections: Vec<i64>,
    /// Whose those among them are that no column ties to a payment.
    pub loose: Vec<Whose>,
}

pub struct Erased {
    pub whose: Vec<Whose>,
    /// How many events still had one.
    pub bodies: i64,
    pub rejections: i64,
}

/// The next bodies after the id `$3`, of the provider `$1` and the account `$2`. One with no account may be anyone's.
macro_rules! bodies {
    ($is_rejection:literal, $from:literal) => {
        concat!(
            "select id, provider, account, body as bytes, ",
            $is_rejection,
            " as is_rejection from ",
            $from,
            " id > $3 and body is not null and provider = coalesce($1, provider) and (account = $2) is not false
              order by id limit 1000"
        )
    };
}

/// A rejection's account may have been configured since.
const REFUSED: &str = bodies!(
    true,
    "(select id, provider, body, coalesce(r.account, (
         select a.account from payhook.accounts a where (a.provider, a.account) = (r.provider, r.path_account)
     )) as account from payhook.rejections r) r where"
);

/// Visits every kept body in the target's scope. They are searched here, so that PostgreSQL never logs the text.
pub async fn each_body(database: &Database, scope: &Target, visit: impl FnMut(Body)) -> Result<()> {
    visit_pages(database, scope, [REFUSED, bodies!(false, "payhook.stored_events where")], visit).await
}

/// Visits those of rejections, and of events that were too broken to yield an order ref.
pub async fn each_loose_body(database: &Database, scope: &Target, visit: impl FnMut(Body)) -> Result<()> {
    let broken = bodies!(
        false,
        "payhook.stored_events where unreadable is not null and facts is null and order_ref is null and"
    );
    visit_pages(database, scope, [REFUSED, broken], visit).await
}

async fn visit_pages(
    database: &Database,
    scope: &Target,
    queries: [&'static str; 2],
    mut visit: impl FnMut(Body),
) -> Result<()> {
    for sql in queries {
        let mut next = Some(0);
        while let Some(after) = next.take() {
            let page = query_as(sql).bind(&scope.provider).bind(&scope.account);
            database
                .run(async |tx| {
                    let mut bodies = page.bind(after).fetch(tx);
                    while let Some(body @ Body { id, .. }) = bodies.try_next().await? {
                        next = Some(id);
                        visit(body);
                    }
                    Ok(())
                })
                .await?;
        }
    }
    Ok(())
}

/// The payments that the target means.
pub async fn payments_named(database: &Database, target: &Target) -> Result<Vec<Whose>> {
    let found = target.bind(query_as(concat!(
        "select distinct provider, account, p.order_ref, payment_id
         from payhook.stored_events e left join payhook.stored_payments p using (payment_id, provider, account)
         where payment_id is not null and (coalesce(p.order_ref, $1) = $1 or payment_id = $1) and e.id = any (array(",
        include_str!("events_named.sql"),
        "))"
    )));
    database.run(async |tx| found.fetch_all(tx).await).await
}

pub async fn payments_of(database: &Database, events: &[i64]) -> Result<Vec<Whose>> {
    let found = query_as(
        "select distinct provider, account, order_ref, payment_id from payhook.stored_events where id = any ($1)",
    );
    database.run(async |tx| found.bind(events).fetch_all(tx).await).await
}

pub async fn events_named(database: &Database, target: &Target) -> Result<Vec<i64>> {
    let found = target.bind(query_as(include_str!("events_named.sql")));
    Ok(database.run(async |tx| found.fetch_all(tx).await).await?.into_iter().map(|(id,)| id).collect())
}

/// The events of a payment. If an order ref is given, none that is known to belong to another order.
pub async fn events_of(database: &Database, whose: &Whose) -> Result<Vec<i64>> {
    let found = query_scalar(
        "select e.id
         from payhook.stored_events e left join payhook.stored_payments p using (payment_id, provider, account)
         where (e.payment_id, e.provider, e.account) = ($3, $1, coalesce($2, e.account))
             and (coalesce(p.order_ref, e.order_ref) = $4) is not false",
    );
    let found = found.bind(&whose.provider).bind(&whose.account).bind(&whose.payment_id).bind(&whose.order_ref);
    database.run(async |tx| found.fetch_all(tx).await).await
}

/// Whether the payment is stored under another order.
pub async fn has_another_order(database: &Database, whose: &Whose) -> Result<bool> {
    let found = query_scalar(
        "select exists (
             select from payhook.stored_payments where (payment_id, provider) = ($2, $1) and order_ref <> $3)",
    );
    let found = found.bind(&whose.provider).bind(&whose.payment_id).bind(&whose.order_ref);
    database.run(async |tx| found.fetch_one(tx).await).await
}

/// All in one transaction. The database role is recorded where there is no name in `by`.
pub async fn erase(database: &Database, selection: &Selection, by: Option<String>, dry_run: bool) -> Result<Erased> {
    let Selection { events, rejections, loose } = selection;
    let column = |name: fn(&Whose) -> Option<&String>| loose.iter().map(name).collect::<Vec<_>>();
    let erase = query_as(include_str!("erase.sql")).bind(events).bind(rejections).bind(by);
    let erase = erase.bind(column(|whose| Some(&whose.provider))).bind(column(|whose| whose.account.as_ref()));
    let erase = erase.bind(column(|whose| whose.order_ref.as_ref())).bind(column(|whose| whose.payment_id.as_ref()));
    let erase = async |tx: &mut PgConnection| {
        error_messages::forget(tx, events).await?;
        Ok(erase.fetch_one(tx).await?)
    };
    let (whose, bodies, rejections): (Vec<_>, _, _) = database.write(dry_run, erase).await?;
    let named = |(provider, account, order_ref, payment_id)| Whose { provider, account, order_ref, payment_id };
    Ok(Erased { whose: whose.into_iter().map(named).collect(), bodies, rejections })
}
