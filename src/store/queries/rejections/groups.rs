//! What is being refused: the kept rejections in groups, each with its likely causes.

use std::{
    collections::HashMap,
    net::IpAddr,
    time::{Duration, Instant},
};

use anyhow::Result;
use ipnet::IpNet;
use serde::Serialize;
use sqlx::{FromRow, PgConnection, query_as, query_scalar};

use crate::{
    providers::{
        Accounts, Genuine, Request, TokenHash, Trail,
        diagnosis::{Cause, Kept, diagnose},
    },
    store::{Database, Time},
};

const MAX_CAUSES: usize = 5;

pub struct Inquiry<'a> {
    /// Only rejections younger than this.
    pub since: Option<Duration>,
    pub provider: Option<&'a str>,
    pub account: Option<&'a str>,
    /// Those whose secrets could be read. There may be none.
    pub accounts: &'a Accounts,
    pub trusted_proxies: &'a [IpNet],
    /// Try keys on the kept bodies, if the role may read them. No body is ever returned.
    pub bodies: bool,
    /// For finding causes. The groups share it, and each has its newest rejections examined first.
    pub budget: Duration,
}

#[derive(Serialize)]
pub struct Refusals {
    /// The one with the latest rejection comes first.
    pub groups: Vec<Group>,
    pub bodies_examined: bool,
}

#[derive(FromRow, Serialize)]
pub struct Group {
    pub provider: String,
    pub account: Option<String>,
    pub reason: String,
    pub detail: String,
    pub count: i64,
    pub first_at: Time,
    pub last_at: Time,
    /// Up to three of the clients' addresses.
    pub addresses: Vec<IpAddr>,
    pub address_count: i64,
    /// How many of `count` there was time to examine.
    #[sqlx(skip)]
    pub examined: i64,
    /// Up to five, the commonest first.
    #[sqlx(skip)]
    pub causes: Vec<CauseCount>,
    /// How many of those would pass with today's settings.
    #[sqlx(skip)]
    pub mended: i64,
    #[serde(skip)]
    pub newest_id: i64,
}

#[derive(Serialize)]
pub struct CauseCount {
    #[serde(flatten)]
    pub cause: Cause,
    pub count: i64,
}

/// `report` is told how many rejections have been examined so far.
pub async fn refusals(database: &Database, inquiry: &Inquiry<'_>, mut report: impl FnMut(i64)) -> Result<Refusals> {
    let groups = query_as(include_str!("groups.sql"))
        .bind(inquiry.since.map(|age| age.as_secs_f64()))
        .bind(inquiry.provider)
        .bind(inquiry.account);
    let may_read =
        query_scalar("select has_function_privilege('payhook.rejection_evidence(bigint[], text[])', 'execute')");
    let (mut groups, may_read): (Vec<Group>, bool) =
        database.run(async |tx| Ok((groups.fetch_all(&mut *tx).await?, may_read.fetch_one(tx).await?))).await?;
    let bodies_examined = inquiry.bodies && may_read;

    let (deadline, total, mut examined) = (Instant::now() + inquiry.budget, groups.len(), 0);
    for (index, group) in groups.iter_mut().enumerate() {
        let share = deadline.saturating_duration_since(Instant::now()).div_f64((total - index) as f64);
        let (until, mut newest, mut counts) = (Instant::now() + share, group.newest_id, HashMap::<Cause, i64>::new());
        while group.examined == 0 || Instant::now() < until {
            let page = database.run(async |tx| page(tx, inquiry, group, newest, bodies_examined).await).await?;
            let Some((oldest, _)) = page.last() else { break };
            newest = oldest - 1;
            for (cause, passes) in diagnose_until(until, page, inquiry).await? {
                *counts.entry(cause).or_default() += 1;
                group.examined += 1;
                group.mended += i64::from(passes);
            }
            report(examined + group.examined);
        }
        examined += group.examined;
        group.causes = counts.into_iter().map(|(cause, count)| CauseCount { cause, count }).collect();
        group.causes.sort_by(|a, b| (b.count, &a.cause.text).cmp(&(a.count, &b.cause.text)));
        group.causes.truncate(MAX_CAUSES);
    }
    Ok(Refusals { groups, bodies_examined })
}

/// Each one's cause, and whether it would pass today. At least the first is diagnosed.
/// Trying keys is slow, so it is kept off the threads that serve requests.
async fn diagnose_until(until: Instant, page: Vec<(i64, Kept)>, inquiry: &Inquiry<'_>) -> Result<Vec<(Cause, bool)>> {
    let (accounts, proxies) = (inquiry.accounts.clone(), inquiry.trusted_proxies.to_vec());
    let work = move || {
        let in_time = page.into_iter().enumerate().take_while(|(index, _)| *index == 0 || Instant::now() < until);
        let examine = |kept: Kept| {
            let mut request = kept.request.clone();
            request.trust(&proxies);
            let cause = diagnose(kept, &accounts, &proxies);
            let passes =
                cause.kind == "mended" || cause.kind == "wrong_path" && Genuine::verify(&accounts, &request).1.is_ok();
            (cause, passes)
        };
        in_time.map(|(_, (_, kept))| examine(kept)).collect()
    };
    Ok(tokio::task::spawn_blocking(work).await?)
}

/// The group's next rejections, going back from the id `newest`.
async fn page(
    tx: &mut PgConnection,
    inquiry: &Inquiry<'_>,
    group: &Group,
    newest: i64,
    bodies: bool,
) -> sqlx::Result<Vec<(i64, Kept)>> {
    type Row = (i64, Time, Option<IpAddr>, Option<IpAddr>, Option<String>, Option<String>);
    type Evidence = (i64, Vec<u8>, Option<String>, Option<String>, Option<[u8; 32]>, Option<String>);
    let Ok(provider) = inquiry.accounts.provider(&group.provider) else { return Ok(Vec::new()) };
    let rows = query_as(include_str!("of_group.sql")).bind(&group.provider).bind(&group.account);
    let rows = rows.bind(&group.reason).bind(&group.detail).bind(group.first_at.0.to_string()).bind(newest);
    let rows: Vec<Row> = rows.fetch_all(&mut *tx).await?;
    let mut evidence: Vec<Evidence> = Vec::new();
    if bodies {
        let ids: Vec<_> = rows.iter().map(|row| row.0).collect();
        let names: Vec<_> = inquiry.accounts.iter().map(|account| account.name.as_str()).collect();
        evidence =
            query_as("select * from payhook.rejection_evidence($1, $2)").bind(ids).bind(names).fetch_all(tx).await?;
    }
    let kept = |(id, received_at, source_ip, peer_ip, forwarded_for, wrong_path): Row| {
        let found = evidence.iter().position(|row| row.0 == id).map(|index| evidence.swap_remove(index));
        let has_body = found.is_some();
        let (_, body, signature, other_signature, token, path_account) = found.unwrap_or_default();
        let request = Request {
            provider,
            path_account,
            token: token.map(TokenHash),
            source_ip,
            received_at: received_at.into(),
            signature,
            body: body.into(),
            trail: Trail { peer_ip, forwarded_for, wrong_path, other_signature },
        };
        (id, Kept { code: group.reason.parse().ok(), detail: group.detail.clone(), request, has_body })
    };
    Ok(rows.into_iter().map(kept).collect())
}
