//! Keeps refused requests, reads them back, and admits those that now pass.

use std::{
    net::IpAddr,
    sync::Arc,
    time::{Duration, UNIX_EPOCH},
};

use anyhow::Result;
use sqlx::{query, query_as, query_scalar};
use tokio::sync::OwnedSemaphorePermit;

use crate::{
    providers::{Account, Code, Genuine, Provider, Refusal, Request, TokenHash},
    store::{Database, Stored, database::unix_micros, write},
    text,
};

/// The most that one quota holds, across all replicas.
const QUOTA_BYTES: i64 = 16 << 20;

pub struct Rejection {
    pub request: Request,
    pub account: Option<Arc<Account>>,
    pub refusal: Refusal,
    pub quota: String,
    pub bytes: u32,
    pub _room: OwnedSemaphorePermit,
}

/// Writes as many of one quota's rejections as fit, and says how many that was.
pub async fn keep(database: &Database, group: &[Rejection]) -> Result<usize> {
    let Some(Rejection { quota, request, account, .. }) = group.first() else { return Ok(0) };
    database
        .run(async |tx| {
            query("select pg_advisory_xact_lock(1885436266, hashtext($1))").bind(quota).execute(&mut *tx).await?;
            let used = query_scalar(include_str!("sql/rejections_make_room.sql")).bind(quota).bind(QUOTA_BYTES);
            let wanted: i64 = group.iter().map(|rejection| i64::from(rejection.bytes)).sum();
            let mut used: i64 = used.bind(wanted).fetch_one(&mut *tx).await?;
            let fitting: Vec<_> = (group.iter())
                .take_while(|rejection| {
                    used += i64::from(rejection.bytes);
                    used <= QUOTA_BYTES
                })
                .collect();
            fn column<'a, T>(rows: &[&'a Rejection], value: impl Fn(&'a Rejection) -> T) -> Vec<T> {
                rows.iter().copied().map(value).collect()
            }
            let unread = |code| matches!(code, Code::PayloadTooLarge | Code::UnsupportedEncoding);
            query(include_str!("sql/rejections_insert.sql"))
                .bind(request.provider.name)
                .bind(account.as_ref().map(|account| &account.name))
                .bind(quota)
                .bind(column(&fitting, |r| <&str>::from(r.refusal.code)))
                .bind(column(&fitting, |r| r.refusal.detail))
                .bind(column(&fitting, |r| unix_micros(r.request.received_at)))
                .bind(column(&fitting, |r| r.request.source_ip))
                .bind(column(&fitting, |r| (!unread(r.refusal.code)).then_some(&r.request.body[..])))
                .bind(column(&fitting, |r| r.request.signature.as_deref()))
                .bind(column(&fitting, |r| r.request.token.map(|token| token.0)))
                .bind(column(&fitting, |r| r.request.path_account.as_deref().map(text::printable)))
                .bind(column(&fitting, |r| i64::from(r.bytes)))
                .execute(&mut *tx)
                .await?;
            Ok(fitting.len())
        })
        .await
}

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
    database
        .write(dry_run, async |tx| {
            let messages: Vec<_> = passed.iter().map(|(_, message)| message).collect();
            let results = write::store_in(tx, &messages).await?;
            let admitted =
                passed.iter().zip(&results).filter(|(_, stored)| matches!(stored, Stored::New | Stored::Duplicate));
            let ids: Vec<_> = admitted.map(|((id, _), _)| *id).collect();
            query("delete from payhook.rejections where id = any ($1)").bind(ids).execute(&mut *tx).await?;
            Ok(results)
        })
        .await
}
