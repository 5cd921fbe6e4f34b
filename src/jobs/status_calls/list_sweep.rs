//! One reading of a provider's list of payments, a page at a time.

use std::{collections::HashSet, time::Duration};

use anyhow::{Result, anyhow};
use jiff::{SignedDuration, Timestamp};
use tokio::time::sleep;

use super::{caller::Page, one_order::OneOrder, pace::Patience, reconciler::Reconciler};
use crate::{
    providers::{
        Genuine, Json, MAX_BODY_BYTES,
        status::{Cursor, Search},
    },
    store::{Time, queries::status_checks},
};

/// Sweeps overlap, because clocks differ and an update may reach the list a little late.
const OVERLAP: SignedDuration = SignedDuration::from_mins(5);
const MAX_PAYMENTS: usize = 1_000_000;
const MAX_PAGES: usize = 100_000;
/// For one order. More means that the list is not narrowed to it.
const MAX_ORDER_PAGES: usize = 50;
const TRIES_FOR_A_PAGE: u32 = 4;
/// Each page that is too large quarters the next, so after this many a page has one item.
const MAX_TOO_LARGE: u32 = 4;
/// New payments push old ones onto the next page, so a page can come twice. More often, and the paging is broken.
const MAX_REPEATS: u32 = 3;
/// The newest payments' webhooks may be on their way, and are not lost yet.
const WEBHOOKS_HEAD_START: Duration = Duration::from_secs(3);

pub struct ListSweep<'a> {
    reconciler: &'a Reconciler,
    search: Search,
    /// Where the account's marker goes if this sweep is complete.
    marker: Option<Timestamp>,
    one_order: Option<OneOrder>,
    cursor: Cursor,
    /// The id of each page's last item.
    last_ids: HashSet<Option<String>>,
    /// Failed calls in a row, and repeated pages in a row.
    failed_tries: u32,
    repeats: u32,
    /// The first payment that could not be stored. The others go on.
    not_stored: Option<anyhow::Error>,
    /// The payments read so far, and the events that they added.
    pub listed: u64,
    pub new: u64,
    /// Why the provider did not give the whole list.
    pub broke_off: Option<String>,
}

impl<'a> ListSweep<'a> {
    /// Of the payments updated since the last complete sweep, or within `age` if that is further back.
    pub async fn of_updates(reconciler: &'a Reconciler, age: Option<Duration>) -> Result<Self> {
        let (Time(marker), Time(now)) = status_checks::list_marker(&reconciler.database, reconciler.account()).await?;
        let since = marker.checked_sub(OVERLAP)?.min(now.checked_sub(age.unwrap_or_default())?);
        Ok(Self::new(reconciler, Search { since, order_ref: None }, Some(now)))
    }

    /// Of one order's payments, looking back at least as far as `of_updates` would.
    pub async fn of_order(reconciler: &'a Reconciler, order_ref: &str, age: Option<Duration>) -> Result<Self> {
        let since = Self::of_updates(reconciler, age).await?.search.since;
        Ok(Self::new(reconciler, Search { since, order_ref: Some(order_ref.into()) }, None))
    }

    /// How long ago the last complete sweep began.
    pub fn age(&self) -> Duration {
        let age = self.marker.map(|now| now.duration_since(self.search.since) - OVERLAP);
        age.and_then(|age| age.try_into().ok()).unwrap_or_default()
    }

    fn new(reconciler: &'a Reconciler, search: Search, marker: Option<Timestamp>) -> Self {
        Self {
            reconciler,
            one_order: search.order_ref.as_deref().map(OneOrder::new),
            search,
            marker,
            cursor: Cursor::default(),
            last_ids: HashSet::new(),
            failed_tries: 0,
            repeats: 0,
            not_stored: None,
            listed: 0,
            new: 0,
            broke_off: None,
        }
    }

    /// Makes one call, and says whether another is needed. An error is the database's, and ends the sweep too.
    pub async fn advance(&mut self) -> Result<bool> {
        let reconciler = self.reconciler;
        let page = match reconciler.caller.page(&self.search, &self.cursor, reconciler.patience).await {
            Ok(page) => page,
            Err(failed) if failed.is_too_large && self.cursor.too_large < MAX_TOO_LARGE => {
                self.cursor.too_large += 1;
                return Ok(true);
            }
            Err(failed) => {
                reconciler.record_call(Some(&failed.why)).await;
                self.failed_tries += 1;
                if !failed.is_passing || self.failed_tries == TRIES_FOR_A_PAGE {
                    self.broke_off = Some(failed.why);
                }
                return Ok(self.broke_off.is_none());
            }
        };
        self.failed_tries = 0;
        let (has_more, is_first) = (page.has_more, self.cursor.offset == 0);
        self.broke_off = self.step_past(&page).err().map(String::from);
        reconciler.record_call(self.broke_off.as_deref()).await;
        let (mut items, goes_on) = (page.items, has_more && self.broke_off.is_none());
        if let Some(one_order) = &mut self.one_order {
            one_order.hold(items)?;
            items = if goes_on { Vec::new() } else { one_order.picked(reconciler).await? };
        }
        self.apply(items, is_first).await?;
        if goes_on {
            return Ok(true);
        }
        if let Some(error) = self.not_stored.take() {
            return Err(error);
        }
        if let Some(marker) = self.marker.filter(|_| self.broke_off.is_none()) {
            status_checks::move_list_marker(&reconciler.database, reconciler.account(), Time(marker)).await?;
        }
        Ok(false)
    }

    /// The offset grows by what came, since a provider may give fewer payments than were asked for.
    fn step_past(&mut self, page: &Page) -> Result<(), &'static str> {
        let id = |item: &Genuine| Json::with(&item.body, |json| json.object()?.id("id").ok()?);
        self.cursor.offset += page.items.len();
        self.cursor.last_id = page.items.last().and_then(id);
        self.repeats = if self.last_ids.insert(self.cursor.last_id.clone()) { 0 } else { self.repeats + 1 };
        if !page.has_more {
            Ok(())
        } else if self.repeats == MAX_REPEATS {
            Err("the same page keeps coming, so the provider ignores the offset")
        } else if self.cursor.offset > MAX_PAYMENTS || self.last_ids.len() >= MAX_PAGES {
            Err("the list has more than 1,000,000 payments or 100,000 pages: go less far back")
        } else if self.search.order_ref.is_some() && self.last_ids.len() >= MAX_ORDER_PAGES {
            Err("the list for one order has more than 50 pages: run `payhook reconcile` without --order")
        } else {
            Ok(())
        }
    }

    async fn apply(&mut self, mut items: Vec<Genuine>, is_first: bool) -> Result<()> {
        items.retain(|item| item.reading.facts.is_some() || Json::with(&item.body, |json| json.object().is_some()));
        self.listed += items.len() as u64;
        let mut news = self.reconciler.news_in(items).await?;
        if is_first && !news.is_empty() && self.reconciler.patience == Patience::Sweep {
            sleep(WEBHOOKS_HEAD_START).await;
            news = self.reconciler.news_in(news).await?;
        }
        if news.extract_if(.., |item| item.body.len() > MAX_BODY_BYTES).count() > 0 {
            self.not_stored.get_or_insert(anyhow!("cannot store a listed payment that is larger than 1 MiB"));
        }
        let applied = self.reconciler.store(news).await;
        self.new += applied.new;
        self.not_stored = self.not_stored.take().or(applied.error);
        Ok(())
    }
}
