//! What the handlers share.

use axum::http::{HeaderMap, request::Parts};
use serde::de::DeserializeOwned;
use tokio_util::sync::CancellationToken;

use super::{
    clients::{Client, Level},
    failure::{DEADLINE, Failure},
    input,
    waiting::Feed,
};
use crate::{
    jobs::status_calls::Caller,
    providers::Accounts,
    store::{BatchWriter, Database, queries::orders::whole::OrderQueue},
};

/// They are the API's own, so that it never keeps a webhook or a page waiting for one.
const CONNECTIONS: usize = 3;

pub struct Api {
    clients: Vec<Client>,
    pub(super) database: Database,
    pub(super) orders: OrderQueue,
    pub feed: Feed,
    pub(super) writer: BatchWriter,
    pub(super) accounts: Accounts,
    pub(super) callers: Vec<Caller>,
}

impl Api {
    /// Up to `most_waiting` requests wait for a change, until `stop` is cancelled at the latest.
    pub fn new(
        clients: Vec<Client>,
        (database, writer): (&Database, &BatchWriter),
        (accounts, callers): (&Accounts, &[Caller]),
        most_waiting: usize,
        stop: CancellationToken,
    ) -> Self {
        let database = database.with_own_connections(CONNECTIONS).with_deadline(DEADLINE);
        let (orders, feed) = (OrderQueue::start(&database), Feed::new(database.clone(), most_waiting, stop));
        Self {
            clients,
            database,
            orders,
            feed,
            writer: writer.clone(),
            accounts: accounts.clone(),
            callers: callers.into(),
        }
    }

    /// For a route that any client may read.
    pub(super) fn query<T: DeserializeOwned>(&self, head: &Parts) -> Result<T, Failure> {
        self.admit(&head.headers, &[]).and_then(|_| input::query(&head.uri))
    }

    /// With no `levels`, any will do.
    pub(super) fn admit(&self, headers: &HeaderMap, levels: &[Level]) -> Result<&Client, Failure> {
        let client = Client::of(&self.clients, headers).ok_or(Failure::InvalidToken)?;
        match levels.is_empty() || levels.contains(&client.level) {
            true => Ok(client),
            false => Err(Failure::Forbidden(Vec::from_iter(levels.iter().map(<&str>::from)).join(" or "))),
        }
    }
}
