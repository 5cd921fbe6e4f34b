//! One event, and its body for those who may read it.

use std::net::IpAddr;

use anyhow::Result;
use serde::Serialize;
use sqlx::{FromRow, PgConnection, query_as, query_scalar};

use crate::{
    domain::Gist,
    store::{Database, Time},
};

#[derive(FromRow, Serialize)]
pub struct Event {
    pub id: i64,
    pub provider: String,
    pub account: String,
    pub order_ref: Option<String>,
    pub payment_id: Option<String>,
    pub provider_status: Option<String>,
    pub received_at: Time,
    pub source: String,
    pub source_ip: Option<IpAddr>,
    pub voided_at: Option<Time>,
    pub voided_by: Option<String>,
    pub void_note: Option<String>,
    /// What `needs_attention` says about this event itself.
    pub problems: Vec<String>,
    #[sqlx(skip)]
    #[serde(skip)]
    pub body: Body,
}

#[derive(Default)]
pub enum Body {
    /// The exact bytes. `text::readable` lays them out for a person.
    Kept(Vec<u8>),
    /// Pruned or erased.
    Gone,
    /// Not asked for, or the role may not read bodies.
    #[default]
    Hidden,
}

pub async fn event(database: &Database, id: i64, with_body: bool) -> Result<Option<Event>> {
    let read = async |tx: &mut PgConnection| {
        let event = query_as(
            "select e.id, provider, account, coalesce(e.order_ref, p.order_ref) as order_ref, payment_id, e.provider_status,
                 e.received_at, e.source, e.source_ip, e.voided_at, e.voided_by, e.void_note,
                 array(select detail from payhook.needs_attention where event_id = $1 order by reason) as problems
             from payhook.events e left join payhook.payments p using (payment_id, provider, account) where e.id = $1",
        );
        let Some::<Event>(mut event) = event.bind(id).fetch_optional(&mut *tx).await? else { return Ok(None) };
        if with_body && may_read_bodies(tx).await? {
            let body = query_scalar("select body from payhook.events where id = $1").bind(id);
            event.body = Option::map_or(body.fetch_one(tx).await?, Body::Gone, Body::Kept);
        }
        Ok(Some(event))
    };
    database.run(read).await
}

pub(in crate::store) async fn may_read_bodies(tx: &mut PgConnection) -> sqlx::Result<bool> {
    query_scalar("select has_column_privilege('payhook.events', 'body', 'select')").fetch_one(tx).await
}

pub async fn gist(database: &Database, event_id: i64) -> Result<Gist> {
    let facts = query_scalar("select (select facts from payhook.stored_events where id = $1)").bind(event_id);
    let facts: Option<String> = database.run(async |tx| facts.fetch_one(tx).await).await?;
    Ok(Gist::new(facts.and_then(|facts| serde_json::from_str(&facts).ok())))
}
