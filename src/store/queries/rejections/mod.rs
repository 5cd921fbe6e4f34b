//! Keeps refused requests, reads them back, and admits those that now pass.

pub mod groups;

use std::{net::IpAddr, sync::Arc};

use anyhow::Result;
use sqlx::{FromRow, query, query_as, query_scalar};
use tokio::sync::OwnedSemaphorePermit;

use crate::{
    providers::{Account, Accounts, Code, Genuine, Refusal, Request, TokenHash, Trail},
    store::{Database, Stored, Time, database::unix_micros, write},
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
            let used = query_scalar(include_str!("make_room.sql")).bind(quota).bind(QUOTA_BYTES);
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
            query(include_str!("insert.sql"))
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
                .bind(column(&fitting, |r| r.request.trail.peer_ip))
                .bind(column(&fitting, |r| r.request.trail.forwarded_for.as_deref()))
                .bind(column(&fitting, |r| r.request.trail.wrong_path.as_deref()))
                .bind(column(&fitting, |r| r.request.trail.other_signature.as_deref()))
                .execute(&mut *tx)
                .await?;
            Ok(fitting.len())
        })
        .await
}

/// The configured providers' next kept requests after the id `after`: up to 200, and about 4 MiB.
pub async fn page(database: &Database, accounts: &Accounts, after: i64) -> Result<Vec<(i64, Request)>> {
    let providers: Vec<_> = accounts.providers().map(|provider| provider.name).collect();
    let rows = query_as(include_str!("page.sql")).bind(after).bind(providers);
    let rows: Vec<Row> = database.run(async |tx| rows.fetch_all(tx).await).await?;
    Ok(rows.into_iter().filter_map(|row| Some((row.id, row.into_request(accounts)?))).collect())
}

#[derive(FromRow)]
struct Row {
    id: i64,
    provider: String,
    path_account: Option<String>,
    token_hash: Option<[u8; 32]>,
    source_ip: Option<IpAddr>,
    received_at: Time,
    signature: Option<String>,
    body: Vec<u8>,
    peer_ip: Option<IpAddr>,
    forwarded_for: Option<String>,
    wrong_path: Option<String>,
    other_signature: Option<String>,
}

impl Row {
    fn into_request(self, accounts: &Accounts) -> Option<Request> {
        let Self { peer_ip, forwarded_for, wrong_path, other_signature, .. } = self;
        Some(Request {
            provider: accounts.provider(&self.provider).ok()?,
            path_account: self.path_account,
            token: self.token_hash.map(TokenHash),
            source_ip: self.source_ip,
            received_at: self.received_at.into(),
            signature: self.signature,
            body: self.body.into(),
            trail: Trail { peer_ip, forwarded_for, wrong_path, other_signature },
        })
    }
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
