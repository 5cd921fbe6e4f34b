//! Reads kept rejections back, and admits those that now pass.

use std::{
    net::IpAddr,
    time::{Duration, UNIX_EPOCH},
};

use anyhow::Result;
use sqlx::{query, query_as};

use super::{Database, Stored, finish, intake};
use crate::providers::{Genuine, Provider, Request, TokenHash};

/// The next kept requests after the id `after`: up to 200, and about 4 MiB.
pub async fn page(database: &Database, after: i64) -> Result<Vec<(i64, Request)>> {
    type Row = (i64, String, Option<String>, Option<[u8; 32]>, Option<IpAddr>, i64, Option<String>, Vec<u8>);
    let providers: Vec<_> = crate::providers::ALL.iter().map(|provider| provider.name).collect();
    let rows: Vec<Row> = database
        .run(async |tx| {
            query_as(include_str!("sql/rejections_page.sql")).bind(after).bind(providers).fetch_all(tx).await
        })
        .await?;
    let request = |(id, provider, path_account, token, source_ip, received_us, signature, body): Row| {
        let request = Request {
            provider: Provider::named(&provider)?,
            path_account,
            token: token.map(TokenHash),
            source_ip,
            received_at: UNIX_EPOCH + Duration::from_micros(received_us.try_into().unwrap_or(0)),
            signature,
            body: body.into(),
        };
        Some((id, request))
    };
    Ok(rows.into_iter().filter_map(request).collect())
}

/// Stores rejections that have now passed, and removes them in the same transaction.
pub async fn admit(database: &Database, passed: &[(i64, Genuine)], dry_run: bool) -> Result<Vec<Stored>> {
    let mut tx = database.begin_write().await?;
    let messages: Vec<_> = passed.iter().map(|(_, message)| message).collect();
    let results = intake::store_in(&mut tx, &messages).await?;
    let admitted = passed.iter().zip(&results).filter(|(_, stored)| matches!(stored, Stored::New | Stored::Duplicate));
    let ids: Vec<_> = admitted.map(|((id, _), _)| *id).collect();
    query("delete from payhook.rejections where id = any ($1)").bind(ids).execute(&mut *tx).await?;
    finish(tx, dry_run).await?;
    Ok(results)
}
