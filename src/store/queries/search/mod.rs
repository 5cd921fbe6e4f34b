//! Finds orders by any text: first by index, then by going back through the events for as long as time allows.

mod patterns;
mod words;

use std::{
    cmp::Reverse,
    collections::HashMap,
    time::{Duration, Instant},
};

use anyhow::{Result, ensure};
use futures_util::TryStreamExt;
use serde::Serialize;
use sqlx::{FromRow, PgConnection, query_as};
use tokio::task::spawn_blocking;

use super::{
    events::may_read_bodies,
    orders::{Order, list::Filter},
};
use crate::store::{Database, Time, sql_state};

pub const MAX_TEXT_BYTES: usize = 1024;
/// Once a whole ref or id has matched, the answer should not keep anyone waiting.
const BUDGET_AFTER_EXACT: Duration = Duration::from_millis(200);
/// The number of events in a step is adjusted so that it takes about this long.
const STEP_TIME: Duration = Duration::from_millis(100);
const FIRST_STEP_EVENTS: i64 = 500;
const MAX_STEP_EVENTS: i64 = 100_000;
/// How far a step may run past the budget before PostgreSQL cancels it.
const OVERRUN: Duration = Duration::from_secs(1);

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
}

impl Match {
    pub fn is(&self, order: &Order) -> bool {
        self.state.is_some()
            && (&self.provider, &self.account, self.payment_id.as_ref())
                == (&order.provider, &order.account, order.payment_id.as_ref())
    }

    fn is_same(&self, other: &Self) -> bool {
        (&self.provider, &self.account, &self.payment_id) == (&other.provider, &other.account, &other.payment_id)
            && (self.payment_id.is_some() || self.direction == other.direction)
            && (self.state.is_some(), self.state.is_none().then_some(self.event_id))
                == (other.state.is_some(), other.state.is_none().then_some(other.event_id))
    }
}

/// An event's id, where the text is, and the ref, id or word that holds it.
type Hit = (i64, String, Option<String>);

/// `report` is called after each step.
pub async fn find(database: &Database, search: &Search<'_>, mut report: impl FnMut(Progress)) -> Result<Found> {
    let (started, text) = (Instant::now(), search.text.trim());
    ensure!(!text.is_empty(), "there is nothing to look for: give a ref, an id or other text");
    ensure!(text.len() <= MAX_TEXT_BYTES && !text.contains('\0'), "the text can have up to 1,024 bytes, and no NUL");
    let within = |budget: Duration| database.with_deadline(budget.saturating_sub(started.elapsed()) + OVERRUN);

    let mut found = Found {
        matches: Vec::new(),
        bodies_searched: false,
        ended: Ended::OutOfTime,
        some_filtered: false,
        progress: Progress::default(),
    };
    let first = async |tx: &mut PgConnection| {
        found.bodies_searched = search.bodies && may_read_bodies(tx).await?;
        search.exact(tx, &mut found).await
    };
    database.run(first).await?;
    let mut budget = search.budget;
    if !found.matches.is_empty() && !search.thorough {
        (budget, found.ended) = (budget.min(BUDGET_AFTER_EXACT + started.elapsed()), Ended::ExactMatch);
    }
    let (mut before, mut events) = (i64::MAX, FIRST_STEP_EVENTS);
    while !search.has_enough(&found) {
        let began = Instant::now();
        let span = match within(budget).run(async |tx| search.step(tx, before, events, &mut found).await).await {
            Err(error) if is_cancelled(&error) => break,
            span => span?,
        };
        let progress = &mut found.progress;
        progress.events_searched += span.events;
        progress.bodies_gone += span.bodies_gone;
        progress.searched_back_to = progress.searched_back_to.into_iter().chain(span.back_to).min();
        report(*progress);
        if span.events < events {
            found.ended = Ended::Complete;
            break;
        }
        if started.elapsed() >= budget {
            break;
        }
        before = span.lowest_id;
        events = if began.elapsed() < STEP_TIME { events * 2 } else { events / 2 }.clamp(50, MAX_STEP_EVENTS);
    }
    found.matches.sort_by_key(|one| Reverse((one.exact, one.whole, one.updated_at, one.event_id)));
    if found.matches.len() > search.limit {
        found.ended = Ended::Limit;
        found.matches.truncate(search.limit);
    }
    Ok(found)
}

/// The events of one step.
#[derive(FromRow)]
struct Span {
    events: i64,
    lowest_id: i64,
    back_to: Option<Time>,
    bodies_gone: i64,
}

macro_rules! span {
    ($is_gone:literal) => {
        concat!(
            "select count(*) as events, coalesce(min(id), 0) as lowest_id, min(received_at) as back_to,
                 count(*) filter (where is_gone) as bodies_gone
             from (select id, received_at, ",
            $is_gone,
            " as is_gone from payhook.events where id < $1 order by id desc limit $2) e"
        )
    };
}

impl Search<'_> {
    async fn exact(&self, tx: &mut PgConnection, found: &mut Found) -> sqlx::Result<()> {
        let text = self.text.trim();
        let spellings = [self.text.to_owned(), text.to_owned(), text.to_uppercase(), text.to_lowercase()];
        let hits = query_as(include_str!("exact.sql")).bind(&spellings).bind(self.provider).bind(self.account);
        let hits = hits.fetch_all(&mut *tx).await?;
        self.resolve(tx, hits, found).await?;
        let bare = query_as(include_str!("registered.sql")).bind(&spellings).bind(self.provider);
        let bare = bare.bind(self.account).fetch_all(&mut *tx).await?;
        self.add(tx, bare, found).await?;
        found.matches.iter_mut().for_each(|one| one.exact = true);
        Ok(())
    }

    /// Looks at up to `events` events whose ids are below `before`.
    async fn step(&self, tx: &mut PgConnection, before: i64, events: i64, found: &mut Found) -> sqlx::Result<Span> {
        let span = query_as(if found.bodies_searched { span!("body is null") } else { span!("false") });
        let span: Span = span.bind(before).bind(events).fetch_one(&mut *tx).await?;
        let text = self.text.trim();
        let in_bodies = found.bodies_searched.then(|| (include_str!("in_bodies.sql"), patterns::in_bodies(text)));
        let mut hits = Vec::new();
        for (sql, pattern) in [(include_str!("in_names.sql"), patterns::in_names(text))].into_iter().chain(in_bodies) {
            let more = query_as(sql).bind(pattern).bind(self.provider).bind(self.account);
            hits.extend(more.bind(span.lowest_id).bind(before).fetch_all(&mut *tx).await?);
        }
        self.resolve(tx, hits, found).await.map(|()| span)
    }

    /// Adds what the hits belong to, newest first, until there are enough.
    async fn resolve(&self, tx: &mut PgConnection, mut hits: Vec<Hit>, found: &mut Found) -> sqlx::Result<()> {
        hits.sort_by_key(|(id, ..)| Reverse(*id));
        for chunk in hits.chunks_mut(200) {
            self.read_words(tx, chunk).await?;
            let (ids, places, texts): (Vec<_>, Vec<_>, Vec<_>) = chunk.iter().cloned().collect();
            let matches = query_as(include_str!("matches.sql")).bind(ids).bind(places).bind(texts);
            let matches = matches.fetch_all(&mut *tx).await?;
            self.add(tx, matches, found).await?;
            if self.has_enough(found) {
                break;
            }
        }
        Ok(())
    }

    /// Gives each hit in a body its word.
    async fn read_words(&self, tx: &mut PgConnection, hits: &mut [Hit]) -> sqlx::Result<()> {
        let mut wordless: HashMap<_, _> =
            hits.iter_mut().filter(|(.., word)| word.is_none()).map(|(id, _, word)| (*id, word)).collect();
        if wordless.is_empty() {
            return Ok(());
        }
        let bodies = query_as("select id, body from payhook.events where id = any ($1) and body is not null");
        let mut bodies = bodies.bind(Vec::from_iter(wordless.keys().copied())).fetch(tx);
        while let Some((id, body)) = bodies.try_next().await? {
            let (text, body): (_, Vec<u8>) = (self.text.trim().to_owned(), body);
            // A body can be large, and these threads also answer webhooks.
            let word = spawn_blocking(move || words::around(&text, &body)).await.unwrap_or_default();
            wordless.entry(id).and_modify(|place| **place = word);
        }
        Ok(())
    }

    /// Adds the matches that pass the filter. One that is known already is replaced only by a whole word.
    async fn add(&self, tx: &mut PgConnection, mut matches: Vec<Match>, found: &mut Found) -> sqlx::Result<()> {
        if let Some(filter) = self.filter.filter(|filter| !filter.is_open() && !matches.is_empty()) {
            let passing = filter.among(tx, matches.iter().filter_map(|one| one.order_ref.clone()).collect()).await?;
            let all = matches.len();
            matches.retain(|one| passing.iter().any(|order| one.is(order)));
            found.some_filtered |= matches.len() < all;
        }
        for mut one in matches {
            one.whole = one.matched_text.as_ref().is_some_and(|word| words::is_same(word, self.text.trim()));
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

fn is_cancelled(error: &anyhow::Error) -> bool {
    sql_state(error) == "57014"
}
