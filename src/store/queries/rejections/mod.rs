//! Refused requests: what is kept of them, in groups with their likely causes, and recovering or dismissing them.

pub mod keeping;

use std::{collections::BTreeMap, net::IpAddr};

use anyhow::Result;
use ipnet::IpNet;
use serde::Serialize;
use sqlx::{FromRow, PgConnection, Postgres, postgres::PgArguments, query, query::QueryAs, query_as, query_scalar};
use tokio::task::spawn_blocking;

use super::actions::Actor;
use crate::{
    providers::{
        Accounts, Code, Genuine, Request, Trail,
        diagnosis::{self, Cause},
    },
    settings::SecretHash,
    store::{Database, Stored, Time, write},
};

/// So many are read at once. Each may have 1 MiB.
const PAGE: usize = 32;

/// A rejection is chosen if it meets every condition that is given.
#[derive(Default)]
pub struct Selection<'a> {
    pub provider: Option<&'a str>,
    /// The empty name stands for a request to no account.
    pub account: Option<&'a str>,
    pub reason: Option<&'a str>,
    pub detail: Option<&'a str>,
    pub since: Option<Time>,
    pub newest_id: Option<i64>,
}

/// Today's settings, by which a kept request is checked again.
#[derive(Clone)]
pub struct Guards {
    pub accounts: Accounts,
    pub trusted_proxies: Vec<IpNet>,
}

#[derive(FromRow, Serialize)]
pub struct Group {
    pub provider: String,
    pub account: Option<String>,
    pub reason: String,
    pub detail: String,
    pub count: i64,
    /// How many of them need a person, by the rule in `schema/rejections.sql`.
    pub open: i64,
    pub first_at: Time,
    pub last_at: Time,
    /// Up to three of the clients' addresses.
    pub addresses: Vec<IpAddr>,
    pub address_count: i64,
    /// Of those that were examined, the commonest first.
    #[sqlx(skip)]
    pub causes: Vec<Cause>,
    /// The ten oldest and the ten newest, among those that need a person if any does. These are examined.
    #[serde(skip)]
    samples: Vec<i64>,
    #[serde(skip)]
    pub newest_id: i64,
}

/// Refused requests that could be genuine, and that found no room.
#[derive(FromRow, Serialize)]
pub struct NotKept {
    pub provider: String,
    pub account: String,
    pub count: i64,
    /// The hour in which the first of them came.
    pub since: Time,
}

#[derive(Default)]
pub struct Recovered {
    pub new: i64,
    pub duplicates: i64,
    /// How many are still refused, by their code.
    pub refused: BTreeMap<&'static str, i64>,
}

/// Puts before a statement the rejections `chosen`, by the selection in `$1` to `$6`.
macro_rules! of_chosen {
    ($statement:literal) => {
        concat!(
            "with chosen as (select * from payhook.refusals
                 where provider = coalesce($1, provider) and ($2::text is null or coalesce(account, '') = $2) and reason = coalesce($3, reason)
                     and detail = coalesce($4, detail) and ($5 is null or received_at >= $5) and id <= coalesce($6, id)) ",
            $statement
        )
    };
}

impl Selection<'_> {
    /// The one with the latest rejection comes first. One for an account that `is_removed` needs nobody.
    pub async fn groups(&self, database: &Database, is_removed: impl Fn(&str, &str) -> bool) -> Result<Vec<Group>> {
        let groups = self.bind(of_chosen!(
            "select provider, account, reason, detail, count(*), count(*) filter (where needs_a_person) as open,
                 min(received_at) as first_at, max(received_at) as last_at, count(distinct source_ip) as address_count,
                 coalesce((array_agg(distinct source_ip) filter (where source_ip is not null))[:3], '{}') as addresses, max(id) as newest_id,
                 (array_agg(id order by needs_a_person desc, id))[:10] || (array_agg(id order by needs_a_person desc, id desc))[:10] as samples
             from (table chosen offset 0) c group by provider, account, reason, detail order by last_at desc"
        ));
        let mut groups: Vec<Group> = database.run(async |tx| groups.fetch_all(tx).await).await?;
        for group in &mut groups {
            group.open *=
                i64::from(!group.account.as_ref().is_some_and(|account| is_removed(&group.provider, account)));
        }
        Ok(groups)
    }

    pub async fn not_kept(&self, database: &Database) -> Result<Vec<NotKept>> {
        let lost = self.bind(of_chosen!(
            "select provider, account, sum(count)::bigint as count, min(hour) as since from payhook.hourly_counts
             where kind = 'not_kept' and provider = coalesce($1, provider) and account = coalesce($2, account)
                 and ($5 is null or hour > $5 - interval '1 hour') group by 1, 2 order by 1, 2"
        ));
        database.run(async |tx| lost.fetch_all(tx).await).await
    }

    /// Puts them through every guard again. Each that passes is stored, and removed in the same transaction.
    pub async fn recover(&self, database: &Database, guards: &Guards, dry_run: bool) -> Result<Recovered> {
        let mut recovered = Recovered::default();
        for ids in self.ids(database).await?.chunks(PAGE) {
            let verify = |guards: &Guards, id, request: &Request| (id, Genuine::verify(&guards.accounts, request).1);
            let (mut passed, mut refused) = ((Vec::new(), Vec::new()), Vec::new());
            for (id, verified) in examine(database, guards, ids, verify).await? {
                verified.map_or_else(|refusal| refused.push(refusal.code), |message| passed.extend([(id, message)]));
            }
            let admit = async |tx: &mut PgConnection| {
                let stored = write::store_in(tx, &passed.1).await?;
                let admitted =
                    passed.0.iter().zip(&stored).filter(|(_, one)| matches!(one, Stored::New | Stored::Duplicate));
                let remove = query("delete from payhook.rejections where id = any ($1)");
                remove.bind(Vec::from_iter(admitted.map(|(id, _)| *id))).execute(tx).await?;
                Ok(stored)
            };
            for stored in database.write(dry_run, admit).await? {
                match stored {
                    Stored::New => recovered.new += 1,
                    Stored::Duplicate => recovered.duplicates += 1,
                    Stored::NonceReused => refused.push(Code::InvalidPayload),
                    Stored::UnknownOrder => refused.push(Code::NotFound),
                }
            }
            refused.into_iter().for_each(|code| *recovered.refused.entry(code.into()).or_default() += 1);
        }
        Ok(recovered)
    }

    pub async fn dismiss(&self, actor: &Actor<'_>, note: &str) -> Result<i64> {
        let ids = self.ids(&actor.database).await?;
        actor.act(query_scalar("select payhook.dismiss_rejections($1, $2)").bind(ids).bind(note)).await
    }

    async fn ids(&self, database: &Database) -> Result<Vec<i64>> {
        let ids = self.bind(of_chosen!("select array(select id from chosen order by id)"));
        Ok(database.run::<(Vec<i64>,)>(async |tx| ids.fetch_one(tx).await).await?.0)
    }

    fn bind<T: for<'r> FromRow<'r, sqlx::postgres::PgRow>>(
        &self,
        sql: &'static str,
    ) -> QueryAs<'_, Postgres, T, PgArguments> {
        let Self { provider, account, reason, detail, since, newest_id } = *self;
        query_as(sql).bind(provider).bind(account).bind(reason).bind(detail).bind(since).bind(newest_id)
    }
}

/// Fills in the groups' causes. Says whether the role may read bodies, without which no key can be tried.
pub async fn diagnose(database: &Database, groups: &mut [Group], guards: &Guards) -> Result<bool> {
    let may_read =
        query_scalar("select has_function_privilege('payhook.rejection_evidence(bigint[], text[])', 'execute')");
    let may_read: bool = database.run(async |tx| may_read.fetch_one(tx).await).await?;
    for group in groups {
        let (code, detail) = (group.reason.parse().unwrap_or(Code::Unavailable), group.detail.clone());
        let diagnose =
            move |guards: &Guards, _, request: &Request| diagnosis::diagnose(code, &detail, request, &guards.accounts);
        let mut found = if may_read { examine(database, guards, &group.samples, diagnose).await? } else { Vec::new() };
        found.extend(found.is_empty().then(|| diagnosis::by_code(code)));
        found.sort();
        let mut alike = Vec::from_iter(found.chunk_by(PartialEq::eq));
        alike.sort_by_key(|causes| std::cmp::Reverse(causes.len()));
        group.causes = alike.into_iter().take(5).filter_map(|causes| causes.first().cloned()).collect();
    }
    Ok(may_read)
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

/// Does `work` for each of these that still has its body and its provider. Trying keys is slow, so that is kept off the
/// threads that serve requests.
async fn examine<T: Send + 'static>(
    database: &Database,
    guards: &Guards,
    ids: &[i64],
    work: impl Fn(&Guards, i64, &Request) -> T + Send + 'static,
) -> Result<Vec<T>> {
    let rows = query_as(
        "select e.*, provider, source_ip, received_at, peer_ip, forwarded_for, wrong_path
         from payhook.rejection_evidence($1, $2) e join payhook.rejections using (id) order by id",
    );
    let rows = rows.bind(ids).bind(Vec::from_iter(guards.accounts.iter().map(|account| &*account.name)));
    let (rows, guards): (Vec<Row>, _) = (database.run(async |tx| rows.fetch_all(tx).await).await?, guards.clone());
    let one = move |row: Row| {
        let Row { id, peer_ip, forwarded_for, wrong_path, other_signature, .. } = row;
        let mut request = Request {
            provider: guards.accounts.provider(&row.provider).ok()?,
            path_account: row.path_account,
            token: row.token_hash.map(SecretHash),
            source_ip: row.source_ip,
            received_at: row.received_at.into(),
            signature: row.signature,
            body: row.body.into(),
            trail: Trail { peer_ip, forwarded_for, wrong_path, other_signature },
        };
        request.trust(&guards.trusted_proxies);
        Some(work(&guards, id, &request))
    };
    Ok(spawn_blocking(|| rows.into_iter().filter_map(one).collect()).await?)
}
