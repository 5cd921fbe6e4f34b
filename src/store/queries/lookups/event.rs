//! One event, and its body for those who may read it.

use std::net::IpAddr;

use anyhow::Result;
use serde::Serialize;
use sqlx::{FromRow, PgConnection, query_as, query_scalar};

use super::Time;
use crate::store::Database;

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
        let mut event: Option<Event> = query_as(include_str!("event.sql")).bind(id).fetch_optional(&mut *tx).await?;
        if let Some(event) = &mut event
            && with_body
            && may_read_bodies(tx).await?
        {
            let body = query_scalar("select body from payhook.events where id = $1").bind(id);
            event.body = Option::map_or(body.fetch_one(tx).await?, Body::Gone, Body::Kept);
        }
        Ok(event)
    };
    database.run(read).await
}

pub(super) async fn may_read_bodies(tx: &mut PgConnection) -> sqlx::Result<bool> {
    query_scalar("select has_column_privilege('payhook.events', 'body', 'select')").fetch_one(tx).await
}
