//! Writes refused requests down, as far as their quotas allow.

use std::sync::Arc;

use anyhow::Result;
use sqlx::{PgConnection, query, query_scalar, types::Uuid};
use tokio::sync::OwnedSemaphorePermit;

use crate::{
    providers::{Account, Accounts, Code, Refusal, Request},
    store::{Database, Time, locks},
    text,
};

/// The most that one quota holds, across all replicas.
const QUOTA_BYTES: i64 = 16 << 20;

pub struct Rejection {
    pub request: Request,
    pub account: Option<Arc<Account>>,
    pub refusal: Refusal,
    pub may_be_genuine: bool,
    pub quota: String,
    pub bytes: u32,
    pub _room: OwnedSemaphorePermit,
}

/// Writes as many of one quota's rejections as fit, and says how many that was.
pub async fn keep(database: &Database, accounts: &Accounts, group: &[Rejection]) -> Result<usize> {
    let Some(Rejection { quota, request, account, .. }) = group.first() else { return Ok(0) };
    let (provider, account) = (request.provider.name, account.as_ref().map(|account| &*account.name));
    let keep = async |tx: &mut PgConnection| {
        query("select pg_advisory_xact_lock($1, hashtext($2))")
            .bind(locks::QUOTA_CLASS)
            .bind(quota)
            .execute(&mut *tx)
            .await?;
        // If there is no room, rows over a week old go. So a flood can neither flush out recent evidence nor fill a quota for good.
        let used = query_scalar(
            "with used as (
                 select coalesce(sum(quota_bytes), 0) as bytes from payhook.rejections where quota = $1
             ), freed as (
                 delete from payhook.rejections
                 where quota = $1 and received_at < now() - interval '7 days' and (select bytes from used) + $3 > $2 returning quota_bytes
             )
             select bytes - (select coalesce(sum(quota_bytes), 0) from freed) from used",
        );
        let wanted: i64 = group.iter().map(|rejection| i64::from(rejection.bytes)).sum();
        let mut used: i64 = used.bind(quota).bind(QUOTA_BYTES).bind(wanted).fetch_one(&mut *tx).await?;
        let rows = Vec::from_iter(group.iter().take_while(|rejection| {
            used += i64::from(rejection.bytes);
            used <= QUOTA_BYTES
        }));
        fn column<'a, T>(rows: &[&'a Rejection], value: impl Fn(&'a Rejection) -> T) -> Vec<T> {
            rows.iter().copied().map(value).collect()
        }
        let identify = |r: &Rejection| {
            let (fingerprint, digests) =
                accounts.identify(provider, account.or(r.request.path_account.as_deref()), &r.request.body);
            (
                fingerprint,
                Vec::from_iter(digests.into_iter().map(|digest| Uuid::from_bytes(digest).to_string())).join(","),
            )
        };
        let (fingerprints, digests): (Vec<_>, Vec<_>) = rows.iter().copied().map(identify).unzip();
        let is_unread = |code| matches!(code, Code::PayloadTooLarge | Code::UnsupportedEncoding);
        query(include_str!("insert.sql"))
            .bind(provider)
            .bind(account)
            .bind(quota)
            .bind(column(&rows, |r| <&str>::from(r.refusal.code)))
            .bind(column(&rows, |r| r.refusal.detail))
            .bind(column(&rows, |r| Time::from(r.request.received_at)))
            .bind(column(&rows, |r| r.request.source_ip))
            .bind(column(&rows, |r| (!is_unread(r.refusal.code)).then_some(&r.request.body[..])))
            .bind(column(&rows, |r| r.request.signature.as_deref()))
            .bind(column(&rows, |r| r.request.token.map(|token| token.0)))
            .bind(column(&rows, |r| r.request.path_account.as_deref().map(text::printable)))
            .bind(column(&rows, |r| i64::from(r.bytes)))
            .bind(column(&rows, |r| r.request.trail.peer_ip))
            .bind(column(&rows, |r| r.request.trail.forwarded_for.as_deref()))
            .bind(column(&rows, |r| r.request.trail.wrong_path.as_deref()))
            .bind(column(&rows, |r| r.request.trail.other_signature.as_deref()))
            .bind(column(&rows, |r| r.may_be_genuine))
            .bind(fingerprints)
            .bind(digests)
            .execute(tx)
            .await?;
        Ok(rows.len())
    };
    database.run(keep).await
}
