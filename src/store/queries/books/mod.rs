//! The sums of the movements: by day for a report, and by payment or order for a statement.

/// Puts before a statement the movements `m` of the scope that its first ten arguments give.
macro_rules! in_scope {
    ($file:literal) => {
        concat!(include_str!("scope.sql"), include_str!($file))
    };
}

pub mod movements;

use std::collections::BTreeMap;

use anyhow::{Result, bail, ensure};
use bigdecimal::BigDecimal;
use futures_util::TryStreamExt;
use jiff::{Timestamp, civil::Date};
use serde::Deserialize;
use sqlx::{
    Execute, FromRow, PgConnection, Postgres, postgres::PgArguments, query, query_as_with, query_scalar,
    query_scalar_with,
};

use super::accounts;
use crate::{
    domain::books::Period,
    store::{Database, Time},
    text::spreadsheet_cell,
};

const MAX_LINES: usize = 200_000;
pub const MAX_IDS: usize = 2_000_000;

/// Which movements are summed.
#[derive(Clone)]
pub struct Scope {
    pub period: Period,
    /// As SQL spells it.
    pub provider: Option<String>,
    pub account: Option<String>,
    /// What was recorded later is left out.
    pub as_of: Option<Time>,
    /// What was recorded by then is left out.
    pub recorded_after: Option<Time>,
    /// The empty one stands for a currency that is not known.
    pub currencies: Option<Vec<String>>,
    pub kind: Option<&'static str>,
    pub direction: Option<&'static str>,
}

/// The scope is too large, or names no account.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct BadScope(pub String);

/// What a reader of the sums must be told.
#[derive(FromRow)]
pub struct Caveats {
    /// The paid payments of the period that have no amount, and so no movement.
    pub left_out: i64,
    /// The providers that report no amounts, and are counted at their orders' totals.
    pub at_totals: Vec<String>,
    /// An upgrade is still going through the stored payments.
    pub is_incomplete: bool,
    /// As of this time, the sums are the same for ever. Absent if the period has no movement.
    pub last_recorded_at: Option<Time>,
}

impl Caveats {
    /// In words for a person. If any payment is left out, the last sentence says so.
    pub fn sentences(&self) -> impl Iterator<Item = String> {
        let at_totals = self.at_totals.iter().map(|provider| {
            format!(
                "The provider {provider} reports no amounts, so its payments and refunds count at their orders' totals."
            )
        });
        let left_out = match self.left_out {
            0 => None,
            1 => Some("1 paid payment is left out, because it has no amount.".into()),
            count => Some(format!("{count} paid payments are left out, because they have no amount.")),
        };
        let incomplete = "The books are not complete, because an upgrade is still going through the payments. \
                          Do not close a month on these figures.";
        self.is_incomplete.then(|| incomplete.into()).into_iter().chain(at_totals).chain(left_out)
    }
}

pub struct Report {
    /// By day, provider, account, direction and currency. One whose sums are all 0 is left out.
    pub lines: Vec<Line>,
    pub caveats: Caveats,
}

#[derive(Deserialize)]
pub struct Line {
    pub day: Date,
    pub provider: String,
    pub account: String,
    pub direction: String,
    pub currency: Option<String>,
    pub sums: Sums,
}

/// Each is positive towards the merchant. All of a report's sums in one currency have the same number of decimals.
#[derive(Clone, Default, Deserialize)]
pub struct Sums {
    pub payments: BigDecimal,
    pub refunds: BigDecimal,
    pub chargebacks: BigDecimal,
}

impl Sums {
    pub fn of<'a>(parts: impl Iterator<Item = &'a Self>) -> Self {
        let mut whole = Self::default();
        parts.for_each(|part| whole.add(part));
        whole
    }

    pub fn net(&self) -> BigDecimal {
        &self.payments + &self.refunds + &self.chargebacks
    }

    /// Payments, refunds, chargebacks and net.
    pub fn texts(&self) -> [String; 4] {
        let scale = self.payments.fractional_digit_count();
        [&self.payments, &self.refunds, &self.chargebacks, &self.net()]
            .map(|sum| sum.with_scale(scale).to_plain_string())
    }

    pub fn add(&mut self, other: &Self) {
        let scale = other.payments.fractional_digit_count();
        self.payments = (&self.payments + &other.payments).with_scale(scale);
        self.refunds += &other.refunds;
        self.chargebacks += &other.chargebacks;
    }
}

impl Report {
    /// For each currency, the sums of each direction.
    pub fn totals(&self) -> BTreeMap<Option<&str>, BTreeMap<&str, Sums>> {
        let mut totals = BTreeMap::<_, BTreeMap<_, Sums>>::new();
        for line in &self.lines {
            totals.entry(line.currency.as_deref()).or_default().entry(&*line.direction).or_default().add(&line.sums);
        }
        totals
    }

    pub fn csv(&self) -> Result<Vec<u8>> {
        let mut csv = csv::WriterBuilder::new().terminator(csv::Terminator::CRLF).from_writer(Vec::new());
        csv.write_record("day,provider,account,direction,currency,payments,refunds,chargebacks,net".split(','))?;
        for line in &self.lines {
            let names = [&line.provider, &line.account, &line.direction, line.currency.as_deref().unwrap_or_default()];
            let cells = [line.day.to_string()].into_iter().chain(names.map(spreadsheet_cell));
            csv.write_record(cells.chain(line.sums.texts()))?;
        }
        Ok(csv.into_inner()?)
    }
}

pub async fn report(database: &Database, scope: &Scope) -> Result<Report> {
    let (caveats, scope) = scope.fixed(database).await?;
    let by_day = query_scalar_with(in_scope!("by_day.sql"), scope.arguments()?).bind(i64::try_from(MAX_LINES)? + 1);
    let lines = database.read_json(by_day.bind(scope.period.first.to_string())).await?;
    ensure!(lines.len() <= MAX_LINES, BadScope("a report has at most 200,000 lines: choose a shorter period".into()));
    Ok(Report { lines, caveats })
}

/// The sum of the movements of one payment, or of one order ref, in one currency.
#[derive(FromRow)]
pub struct Booked {
    pub id: Box<str>,
    /// The sum and, after a space, the currency if it is known. There may be millions, and one text takes less room.
    money: Box<str>,
}

impl Booked {
    pub fn money(&self) -> (Option<&str>, BigDecimal) {
        let (sum, currency) = self.money.split_once(' ').map_or((&*self.money, None), |(sum, code)| (sum, Some(code)));
        (currency, sum.parse().unwrap_or_default())
    }
}

/// For each id, the payment whose events gave it, if only one's did.
pub async fn payments_with_ids(database: &Database, scope: &Scope, ids: Vec<&str>) -> Result<Vec<Option<String>>> {
    let found = query_scalar(
        "select (
             select min(payment_id) from payhook.other_ids o where o.ids ? id and provider = $2 and account = coalesce($3, account)
             having count(distinct payment_id) = 1
         ) from unnest($1) with ordinality given (id, place) order by place",
    );
    let found = found.bind(ids).bind(&scope.provider).bind(&scope.account);
    database.run(async |tx| found.fetch_all(tx).await).await
}

/// In the bytewise order of the ids. `progress` is told how many have been read.
pub async fn by_id(
    database: &Database,
    scope: &Scope,
    by_ref: bool,
    progress: impl Fn(usize),
) -> Result<(Vec<Booked>, Caveats)> {
    let (caveats, scope) = scope.fixed(database).await?;
    let sums = query_as_with(in_scope!("by_id.sql"), scope.arguments()?).bind(i64::try_from(MAX_IDS)? + 1).bind(by_ref);
    let read = async |tx: &mut PgConnection| {
        let (mut rows, mut booked) = (sums.fetch(tx), Vec::new());
        while let Some(row) = rows.try_next().await? {
            booked.push(row);
            progress(booked.len());
        }
        Ok(booked)
    };
    let booked = database.run(read).await?;
    ensure!(booked.len() <= MAX_IDS, "the period has over 2,000,000 payments: choose a shorter one");
    Ok((booked, caveats))
}

impl Scope {
    pub fn of(period: Period, provider: Option<String>, account: Option<String>) -> Self {
        Self {
            period,
            provider,
            account,
            as_of: None,
            recorded_after: None,
            currencies: None,
            kind: None,
            direction: None,
        }
    }

    /// The same scope, without what is recorded from now on.
    async fn fixed(&self, database: &Database) -> Result<(Caveats, Self)> {
        let caveats = query_as_with(in_scope!("caveats.sql"), self.arguments()?);
        let caveats: Caveats = database.run(async |tx| caveats.fetch_one(tx).await).await?;
        let (provider, account) = (self.provider.as_deref(), self.account.as_deref());
        // A mistyped name must not read as a period in which nothing moved.
        if caveats.last_recorded_at.is_none()
            && provider.or(account).is_some()
            && !accounts::is_stored(database, provider, account).await?
        {
            let known = Vec::from_iter(
                accounts::stored(database).await?.iter().map(|(provider, name)| format!("{provider}.{name}")),
            );
            let known = if known.is_empty() { "none".into() } else { known.join(", ") };
            let [provider, account] = [provider, account].map(|name| name.unwrap_or("*"));
            bail!(BadScope(format!("no account is {provider}.{account}: the database knows {known}")));
        }
        let as_of = caveats.last_recorded_at.or(Some(Time(Timestamp::UNIX_EPOCH)));
        Ok((caveats, Self { as_of, ..self.clone() }))
    }

    /// `$1` to `$10` of `scope.sql`.
    fn arguments(&self) -> Result<PgArguments> {
        let bounds = Vec::from_iter(self.period.bounds()?.into_iter().map(Time));
        let query = query::<Postgres>("").bind(&bounds).bind(bounds.first()).bind(bounds.last()).bind(self.as_of);
        let query = query.bind(&self.provider).bind(&self.account).bind(self.recorded_after);
        let mut query = query.bind(&self.currencies).bind(self.kind).bind(self.direction);
        Ok(query.take_arguments().map_err(anyhow::Error::from_boxed)?.unwrap_or_default())
    }
}
