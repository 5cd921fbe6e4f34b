//! Reads or registers an order, and gives all that the API shows of it. Calls that come at once share a transaction.

use std::time::Duration;

use anyhow::{Context, Result};
use serde::Deserialize;
use sqlx::{PgConnection, query, query_scalar};
use tokio::sync::{mpsc, oneshot};

use super::{Order, OrderName, Payment, Refund};
use crate::store::{Database, locks, queries::attention::Problem};

const BATCH_CALLS: usize = 64;
const QUEUE_CALLS: usize = 1024;
/// A merchant's transaction may hold one order's registration. After this long, each call of its batch goes alone.
const BATCH_DEADLINE: Duration = Duration::from_millis(500);

#[derive(Deserialize)]
pub struct WholeOrder {
    pub order: Order,
    pub attention: Vec<Problem>,
    pub payments: Vec<(Payment, Vec<Refund>)>,
    /// Set if the order has no direction of its own, and was asked for in the other one than it is shown in.
    key: Option<String>,
}

/// A registration: who makes it, and the amount and the currency that it gives.
pub type Total = [Option<String>; 3];

/// Provider, account, ref and direction, and the total to register first.
type Call = ([Option<String>; 4], Option<Total>);
type Job = (Call, oneshot::Sender<Option<String>>);

pub struct OrderQueue {
    database: Database,
    /// Reads and registrations have a queue each, so that no read waits for a commit.
    queues: [mpsc::Sender<Job>; 2],
}

impl OrderQueue {
    pub fn start(database: &Database) -> Self {
        let queues = [(); 2].map(|()| {
            let (queue, jobs) = mpsc::channel(QUEUE_CALLS);
            tokio::spawn(serve(database.with_own_connections(1).with_deadline(BATCH_DEADLINE), jobs));
            queue
        });
        Self { database: database.clone(), queues }
    }

    pub async fn call(&self, name: &OrderName<'_>, total: Option<Total>) -> Result<Option<WholeOrder>> {
        let names = [Some(name.provider), Some(name.account), Some(name.order_ref), name.direction];
        let (call, (reply, answer)) = ((names.map(|name| name.map(String::from)), total), oneshot::channel());
        // A call that finds no room, or whose batch fails, goes alone. A registration is safe to repeat.
        let _ = self.queues[usize::from(call.1.is_some())].try_send((call.clone(), reply));
        let json = match answer.await {
            Ok(json) => json,
            Err(_) => run(&self.database, &[call], false).await?.pop().context("PostgreSQL gave no row")?,
        };
        let mut whole: Option<WholeOrder> = json.as_deref().map(serde_json::from_str).transpose()?;
        if let Some((WholeOrder { order, key: Some(key), .. }, direction)) = whole.as_mut().zip(name.direction) {
            (order.order_key, order.direction) = (key.clone(), direction.into());
        }
        Ok(whole)
    }
}

async fn serve(database: Database, mut queue: mpsc::Receiver<Job>) {
    let mut jobs = Vec::new();
    while queue.recv_many(&mut jobs, BATCH_CALLS).await > 0 {
        // Every replica locks the registrations in one order, so that two cannot deadlock.
        jobs.sort_by(|(one, _), (other, _)| one.0.cmp(&other.0));
        let (calls, replies): (Vec<_>, Vec<_>) = jobs.drain(..).filter(|(_, reply)| !reply.is_closed()).unzip();
        for (json, reply) in run(&database, &calls, true).await.unwrap_or_default().into_iter().zip(replies) {
            let _ = reply.send(json);
        }
    }
}

async fn run(database: &Database, calls: &[Call], refreshes: bool) -> Result<Vec<Option<String>>> {
    let [providers, accounts, refs, directions] =
        [0, 1, 2, 3].map(|part| Vec::from_iter(calls.iter().map(|call| call.0[part].as_deref())));
    let [actors, amounts, currencies] =
        [0, 1, 2].map(|part| Vec::from_iter(calls.iter().filter_map(|call| Some(call.1.as_ref()?[part].as_deref()))));
    let work = async |tx: &mut PgConnection| {
        if !actors.is_empty() {
            let register = query(
                "select set_config('payhook.actor', actor, true), payhook.expect_order(provider, account, ref, amount::numeric, currency, direction)
                 from unnest($1, $2, $3, $4, $5, $6, $7) c (provider, account, ref, direction, actor, amount, currency)",
            );
            let register = register.bind(&providers).bind(&accounts).bind(&refs).bind(&directions);
            register.bind(&actors).bind(&amounts).bind(&currencies).execute(&mut *tx).await?;
        }
        // Otherwise each new order would be judged for its row, for its problems, and again for its refresh.
        if refreshes && !actors.is_empty() {
            let refresh = query(
                "select payhook.refresh_orders(array(select distinct unnest($1))) where pg_try_advisory_xact_lock($2, $3)",
            );
            refresh.bind(&refs).bind(locks::CLASS).bind(locks::REFRESH).execute(&mut *tx).await?;
        }
        let read = query_scalar("select payhook.orders_as_json($1, $2, $3, $4)").bind(&providers).bind(&accounts);
        read.bind(&refs).bind(&directions).fetch_all(tx).await
    };
    database.run(work).await
}
