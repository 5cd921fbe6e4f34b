//! Finds orders by any text: first by index, then by going back through the events for as long as time allows.

mod needle;

use std::{
    cmp::Reverse,
    time::{Duration, Instant},
};

use anyhow::{Result, ensure};
use futures_util::TryStreamExt;
use serde::Serialize;
use sqlx::{FromRow, PgConnection, query_as};

use super::{
    events::may_read_bodies,
    orders::{Order, list::Filter},
};
use crate::store::{Database, Time};
pub use needle::Needle;

pub const MAX_TEXT_BYTES: usize = 1024;
/// Once a whole ref or id has matched, the answer should not keep anyone waiting.
const BUDGET_AFTER_EXACT: Duration = Duration::from_millis(100);
const STEP_EVENTS: i64 = 2000;

pub struct Search<'a> {
    /// White space around it is dropped.
    pub text: &'a str,
    pub provider: Option<&'a str>,
    pub account: Option<&'a str>,
    /// Only the orders that pass it. It applies before the limit.
    pub filter: Option<&'a Filter>,
    /// Also look in kept bodies, if the role may read them.
    pub bodies: bool,
    pub limit: usize,
    pub budget: Duration,
    /// Spend the whole budget even if a whole ref or id has matched.
    pub thorough: bool,
}

#[derive(Serialize)]
pub struct Found {
    /// Whole refs and ids come first, then whole words, and among equals the newest.
    pub matches: Vec<Match>,
    pub bodies_searched: bool,
    pub ended: Ended,
    /// Whether the filter left out any match.
    #[serde(skip)]
    pub some_filtered: bool,
    #[serde(flatten)]
    pub progress: Progress,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Ended {
    /// Every event was looked at, and every match is given.
    Complete,
    /// There are more matches than the limit.
    Limit,
    OutOfTime,
    /// A whole ref or id matched, so the search was cut short.
    ExactMatch,
}

#[derive(Clone, Copy, Default, Serialize)]
pub struct Progress {
    pub events_searched: i64,
    /// When the oldest of them was received.
    pub searched_back_to: Option<Time>,
    /// How many of them had no body left to search, if bodies were searched.
    pub bodies_gone: i64,
}

/// An order; or a payment with no `order_ref`; or, with no `state`, an event that belongs to no payment
/// or, with no `event_id` either, an order that has no payment yet.
#[derive(FromRow, Serialize)]
pub struct Match {
    pub provider: String,
    pub account: String,
    pub order_ref: Option<String>,
    pub payment_id: Option<String>,
    pub direction: Option<String>,
    pub state: Option<String>,
    pub amount: Option<String>,
    pub currency: Option<String>,
    pub shop: Option<String>,
    pub cleared: Option<bool>,
    pub updated_at: Time,
    /// Where the text is: `order_ref`, `payment_id`, `refund_id` or `body`.
    pub matched: String,
    /// The ref, the id or the word of the body that holds the text.
    pub matched_text: Option<String>,
    /// The event in which it was found.
    pub event_id: Option<i64>,
    #[sqlx(skip)]
    pub exact: bool,
    /// The text is all of `matched_text`.
    #[sqlx(skip)]
    pub whole: bool,
    /// Its order, if the search has a filter.
    #[sqlx(skip)]
    #[serde(skip)]
    pub order: Option<Order>,
}

impl Match {
    fn is(&self, order: &Order) -> bool {
        (&self.provider, &self.account, &self.payment_id) == (&order.provider, &order.account, &order.payment_id)
            && (self.state.is_some() || self.event_id.is_none() && self.direction.as_ref() == Some(&order.direction))
    }

    fn is_same(&self, other: &Self) -> bool {
        (&self.provider, &self.account, &self.payment_id) == (&other.provider, &other.account, &other.payment_id)
            && (self.payment_id.is_some() || self.direction == other.direction)
            && (self.state.is_some(), self.state.is_none().then_some(self.event_id))
                == (other.state.is_some(), other.state.is_none().then_some(other.event_id))
    }
}

/// An event's id, where the text is, and the ref, id or word that holds it.
type Hit = (i64, String, String);

/// `report` is called after each step.
pub async fn find(database: &Database, search: &Search<'_>, mut report: impl FnMut(Progress)) -> Result<Found> {
    let (started, text) = (Instant::now(), search.text.trim());
    ensure!(!text.is_empty(), "there is nothing to look for: give a ref, an id or other text");
    ensure!(text.len() <= MAX_TEXT_BYTES && !text.contains('\0'), "the text can have up to 1,024 bytes, and no NUL");
    let needle = Needle::new(text)?;
    let mut found = Found {
        matches: Vec::new(),
        bodies_searched: false,
        ended: Ended::OutOfTime,
        some_filtered: false,
        progress: Progress::default(),
    };
    let first = async |tx: &mut PgConnection| {
        found.bodies_searched = search.bodies && may_read_bodies(tx).await?;
        search.exact(tx, &needle, &mut found).await
    };
    database.run(first).await?;
    let mut budget = search.budget;
    if !found.matches.is_empty() && !search.thorough {
        (budget, found.ended) = (budget.min(BUDGET_AFTER_EXACT + started.elapsed()), Ended::ExactMatch);
    }
    let mut before = Some(i64::MAX);
    while let Some(id) = before.filter(|_| !search.has_enough(&found)) {
        before = database.run(async |tx| search.step(tx, &needle, id, &mut found).await).await?;
        report(found.progress);
        if before.is_none() {
            found.ended = Ended::Complete;
        } else if started.elapsed() >= budget {
            break;
        }
    }
    found.matches.sort_by_key(|one| Reverse((one.exact, one.whole, one.updated_at, one.event_id)));
    if found.matches.len() > search.limit {
        found.ended = Ended::Limit;
        found.matches.truncate(search.limit);
    }
    Ok(found)
}

/// An event, with all in which the text is looked for.
#[derive(FromRow)]
struct Haystack {
    id: i64,
    received_at: Time,
    is_history: bool,
    is_in_scope: bool,
    order_ref: Option<String>,
    payment_id: Option<String>,
    refund_ids: Vec<String>,
    body: Option<Vec<u8>>,
}

/// The `$2` events before the id `$1`. Bodies are searched here, so that PostgreSQL never logs the text.
macro_rules! haystacks {
    ($body:literal) => {
        concat!(
            "select id, received_at, source = 'history' as is_history, order_ref, payment_id,
                 provider = coalesce($3, provider) and account = coalesce($4, account) as is_in_scope, array(
                     select refund_id from payhook.refunds r where (r.payment_id, r.provider, r.account) = (e.payment_id, e.provider, e.account) limit 100
                 ) as refund_ids, ",
            $body,
            " as body from payhook.events e where id < $1 order by id desc limit $2"
        )
    };
}

impl Search<'_> {
    async fn exact(&self, tx: &mut PgConnection, needle: &Needle, found: &mut Found) -> sqlx::Result<()> {
        let text = self.text.trim();
        let spellings = [self.text.to_owned(), text.to_owned(), text.to_uppercase(), text.to_lowercase()];
        let hits = query_as(include_str!("exact.sql")).bind(&spellings).bind(self.provider).bind(self.account);
        let hits = hits.fetch_all(&mut *tx).await?;
        self.resolve(tx, needle, hits, found).await?;
        let bare = query_as(include_str!("registered.sql")).bind(&spellings).bind(self.provider);
        let bare = bare.bind(self.account).fetch_all(&mut *tx).await?;
        self.add(tx, needle, bare, found).await?;
        found.matches.iter_mut().for_each(|one| one.exact = true);
        Ok(())
    }

    /// Looks at the next events below the id `before`, and says where to go on unless those were the last.
    async fn step(
        &self,
        tx: &mut PgConnection,
        needle: &Needle,
        before: i64,
        found: &mut Found,
    ) -> sqlx::Result<Option<i64>> {
        let page =
            query_as::<_, Haystack>(if found.bodies_searched { haystacks!("body") } else { haystacks!("null::bytea") });
        let mut page = page.bind(before).bind(STEP_EVENTS).bind(self.provider).bind(self.account).fetch(&mut *tx);
        let (mut hits, mut ids, progress) = (Vec::new(), Vec::new(), &mut found.progress);
        while let Some(event) = page.try_next().await? {
            ids.push(event.id);
            progress.events_searched += 1;
            // History was stored late, and never had a body.
            if !event.is_history {
                progress.searched_back_to = progress.searched_back_to.into_iter().chain([event.received_at]).min();
                progress.bodies_gone += i64::from(found.bodies_searched && event.body.is_none());
            }
            let names = [("order_ref", event.order_ref), ("payment_id", event.payment_id)];
            let names = names.into_iter().chain(event.refund_ids.into_iter().map(|id| ("refund_id", Some(id))));
            let in_names =
                names.filter_map(|(place, name)| Some((place, name.filter(|name| needle.word_in(name).is_some())?)));
            let in_body = event.body.and_then(|body| needle.word_in_body(&body)).map(|(_, word)| ("body", word));
            let best =
                in_names.chain(in_body).filter(|_| event.is_in_scope).min_by_key(|(_, word)| !needle.is_all_of(word));
            hits.extend(best.map(|(place, word)| (event.id, place.into(), word)));
        }
        drop(page);
        self.resolve(tx, needle, hits, found).await?;
        Ok(ids.last().copied().filter(|_| ids.len() as i64 == STEP_EVENTS))
    }

    /// Adds what the hits belong to, newest first, until there are enough.
    async fn resolve(
        &self,
        tx: &mut PgConnection,
        needle: &Needle,
        mut hits: Vec<Hit>,
        found: &mut Found,
    ) -> sqlx::Result<()> {
        hits.sort_by_key(|(id, ..)| Reverse(*id));
        for chunk in hits.chunks(200) {
            let (ids, places, texts): (Vec<_>, Vec<_>, Vec<_>) = chunk.iter().cloned().collect();
            let matches = query_as(include_str!("matches.sql")).bind(ids).bind(places).bind(texts);
            let matches = matches.fetch_all(&mut *tx).await?;
            self.add(tx, needle, matches, found).await?;
            if self.has_enough(found) {
                break;
            }
        }
        Ok(())
    }

    /// Adds the matches that pass the filter. One that is known already is replaced only by a whole word.
    async fn add(
        &self,
        tx: &mut PgConnection,
        needle: &Needle,
        mut matches: Vec<Match>,
        found: &mut Found,
    ) -> sqlx::Result<()> {
        if let Some(filter) = self.filter.filter(|_| !matches.is_empty()) {
            let passing = filter.among(tx, matches.iter().filter_map(|one| one.order_ref.clone()).collect()).await?;
            matches.iter_mut().for_each(|one| one.order = passing.iter().find(|order| one.is(order)).cloned());
            found.some_filtered |= matches.extract_if(.., |one| one.order.is_none() && !filter.is_open()).count() > 0;
        }
        for mut one in matches {
            one.whole = one.matched_text.as_ref().is_some_and(|word| needle.is_all_of(word));
            let has_room = one.whole || found.matches.len() <= self.limit;
            match found.matches.iter_mut().find(|known| known.is_same(&one)) {
                Some(known) if one.whole && !known.whole && !known.exact => *known = one,
                None if has_room => found.matches.push(one),
                _ => {}
            }
        }
        Ok(())
    }

    /// One past the limit shows that there are more. An e-mail address cannot be typed any longer, so for one the
    /// search goes on past those that only end with it.
    fn has_enough(&self, found: &Found) -> bool {
        let is_address =
            self.text.trim().split_once('@').is_some_and(|(name, host)| !name.is_empty() && host.contains('.'));
        found.matches.iter().filter(|one| one.whole || !is_address).count() > self.limit
    }
}
