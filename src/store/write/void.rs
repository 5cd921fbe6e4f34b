//! Takes events out of the state, or puts them back.

use std::collections::{BTreeMap, BTreeSet};

use anyhow::{Result, ensure};
use serde::Deserialize;
use sqlx::{PgConnection, Postgres, postgres::PgArguments, query::QueryAs, query_as, query_scalar};

use super::{
    known::{Key, PaymentKey},
    refold::LockedPayments,
    rows::Feed,
};
use crate::store::{
    Database, Time,
    queries::{
        actions::Actor,
        books::movements::Movement,
        orders::{Order, Payment},
    },
};

/// An event is chosen if it meets every condition that is given.
#[derive(Default)]
pub struct Selection {
    pub ids: Option<Vec<i64>>,
    pub provider: Option<String>,
    pub account: Option<String>,
    pub since: Option<Time>,
    pub until: Option<Time>,
}

pub struct Correction {
    pub selection: Selection,
    pub undo: bool,
    pub note: String,
    pub dry_run: bool,
}

/// What a batch did. Each pair is a row before and after, and is absent where there is none.
pub struct Effects {
    pub payments: Vec<[Option<Payment>; 2]>,
    pub orders: Vec<[Option<Order>; 2]>,
    /// The rows that it added to the books.
    pub movements: Vec<Movement>,
}

#[derive(Deserialize)]
struct Standing {
    payments: Vec<Payment>,
    orders: Vec<Order>,
    movements: Vec<Movement>,
}

impl Standing {
    async fn read(tx: &mut PgConnection, keys: &[Key], event_ids: &[i64]) -> Result<Self> {
        let read = query_scalar::<_, String>(include_str!("standing.sql")).bind(PaymentKey::all(keys)).bind(event_ids);
        Ok(serde_json::from_str(&read.fetch_one(tx).await?)?)
    }

    fn changed_to(self, mut after: Self) -> Effects {
        let booked = BTreeSet::from_iter(self.movements.iter().map(|movement| movement.id));
        after.movements.retain(|movement| !booked.contains(&movement.id));
        let key = |payment: &Payment| (payment.provider.clone(), payment.account.clone(), payment.payment_id.clone());
        Effects {
            payments: pair([self.payments, after.payments], key),
            orders: pair([self.orders, after.orders], |order| order.order_key.clone()),
            movements: after.movements,
        }
    }
}

fn pair<T, K: Ord>(sides: [Vec<T>; 2], key: impl Fn(&T) -> K) -> Vec<[Option<T>; 2]> {
    let mut pairs = BTreeMap::<K, [Option<T>; 2]>::new();
    for (side, row) in
        sides.into_iter().enumerate().flat_map(|(side, rows)| rows.into_iter().map(move |row| (side, row)))
    {
        let key = key(&row);
        pairs.entry(key).or_default()[side] = Some(row);
    }
    pairs.into_values().collect()
}

/// The conditions of a selection, on `$1` to `$6`, around the parts of a statement.
macro_rules! selecting {
    ($before:literal, $after:literal) => {
        concat!(
            $before,
            " ($1::bigint[] is null or e.id = any ($1))
              and e.provider = coalesce($2, e.provider) and e.account = coalesce($3, e.account)
              and ($4 is null or e.received_at >= $4) and ($5 is null or e.received_at < $5)
              and (e.voided_at is not null) = $6 ",
            $after
        )
    };
}

impl Correction {
    pub async fn check_ids(&self, database: &Database) -> Result<()> {
        let unknown = query_scalar(
            "select unnest($1) except select id from payhook.stored_events where id = any ($1) order by 1",
        );
        let unknown: Vec<i64> = database.run(async |tx| unknown.bind(&self.selection.ids).fetch_all(tx).await).await?;
        ensure!(unknown.is_empty(), "no event has the id {unknown:?}: `payhook order REF` lists an order's events");
        Ok(())
    }

    /// Works in batches of about 200 events, each committed, and reports each. Says how many events it changed.
    pub async fn apply(&self, actor: &Actor<'_>, mut report: impl FnMut(Effects) -> Result<()>) -> Result<u64> {
        let database = &actor.database;
        // A batch also takes its payments' later events. A dry run leaves those unchanged, so it must remember to skip them.
        let (mut after, mut done_ahead, mut changed) = (0, BTreeSet::new(), 0);
        loop {
            let page = self.bind(query_as(selecting!(
                "select e.id, e.provider, e.account, e.payment_id from payhook.stored_events e where",
                "and e.id > $7 order by e.id limit 200"
            )));
            let mut page: Vec<(i64, String, String, Option<String>)> =
                database.run(async |tx| page.bind(after).fetch_all(tx).await).await?;
            let Some((last, ..)) = page.last() else { return Ok(changed) };
            after = *last;
            page.retain(|(id, ..)| !done_ahead.remove(id));
            let ids: Vec<_> = page.iter().map(|(id, ..)| *id).collect();
            let keys: BTreeSet<Key> =
                page.into_iter().filter_map(|(_, provider, account, id)| Some((provider, account, id?))).collect();
            let keys = Vec::from_iter(keys);
            let (marked, effects) =
                database.write(self.dry_run, async |tx| self.apply_to(tx, actor, &ids, &keys).await).await?;
            changed += marked.len() as u64;
            done_ahead.extend(marked.into_iter().filter(|id| self.dry_run && *id > after));
            report(effects)?;
        }
    }

    async fn apply_to(
        &self,
        tx: &mut PgConnection,
        actor: &Actor<'_>,
        ids: &[i64],
        keys: &[Key],
    ) -> Result<(Vec<i64>, Effects)> {
        actor.sign(tx).await?;
        let payments = LockedPayments::lock(tx, keys).await?;
        let before = Standing::read(tx, keys, ids).await?;
        let mark = self.bind(query_as(selecting!(
            "with marked as (
                 update payhook.stored_events e
                 set voided_at = case when not $6 then now() end, void_note = case when not $6 then $9 end,
                     voided_by = case when not $6 then payhook.actor() end
                 where",
            "and e.id = any ($7 || array(
                     select o.id from unnest($8) k, lateral (
                         select id from payhook.stored_events o
                         where (o.payment_id, o.provider, o.account) = (k.payment_id, k.provider, k.account) offset 0) o))
                 returning e.id, e.provider, e.account, e.payment_id, e.order_ref
             )
             insert into payhook.corrections (provider, account, event_id, action, corrected_by, note, order_ref)
             select provider, account, id, case when $6 then 'undo' else 'void' end, payhook.actor(), $9,
                 coalesce(marked.order_ref, p.order_ref)
             from marked left join payhook.stored_payments p using (payment_id, provider, account)
             returning event_id"
        )));
        let marked: Vec<(i64,)> =
            mark.bind(ids).bind(PaymentKey::all(keys)).bind(&self.note).fetch_all(&mut *tx).await?;
        payments.refold(tx, Feed::Told, true).await?;
        Ok((marked.into_iter().map(|(id,)| id).collect(), before.changed_to(Standing::read(tx, keys, ids).await?)))
    }

    fn bind<'q, T>(&'q self, query: QueryAs<'q, Postgres, T, PgArguments>) -> QueryAs<'q, Postgres, T, PgArguments> {
        let Selection { ids, provider, account, since, until } = &self.selection;
        query.bind(ids).bind(provider).bind(account).bind(since).bind(until).bind(self.undo)
    }
}
