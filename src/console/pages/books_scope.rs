//! The scope of the books as an address gives it. The books, the list of movements and their exports all read it here.

use jiff::civil::Date;

use crate::{
    console::prelude::*,
    domain::books::Period,
    store::{
        Database,
        queries::books::{self, Report, Scope},
    },
};

const KINDS: [&str; 4] = ["payment", "refund", "chargeback", "left_out"];
/// In an address, for a currency that is not known.
pub const NO_CURRENCY: &str = "-";

impl Scope {
    pub async fn read(visit: &Visit<'_>) -> Result<(Self, Vec<String>), Failure> {
        let (params, (provider, providers)) = (&visit.params, super::selection::provider(visit).await?);
        let [month, from, to] = ["month", "from", "to"].map(|name| params.get(name));
        let period = Period::parse(month, from, to, context::zone());
        let among = |names: &'static [&'static str]| {
            |word: &str| names.iter().copied().find(|name| name.eq_ignore_ascii_case(word))
        };
        let period = period.map_err(|why| Failure::BadInput(format!("The period is wrong: {why}.")))?;
        let currency = |code: &str| vec![if code == NO_CURRENCY { String::new() } else { code.trim().to_uppercase() }];
        let scope = Self {
            currencies: params.get("currency").map(currency),
            kind: params.read("kind", "payment, refund, chargeback or left_out", among(&KINDS))?,
            direction: params.read("direction", "payin or payout", among(&["payin", "payout"]))?,
            ..Self::of(period, provider, params.get("account").map(String::from))
        };
        Ok((scope, providers))
    }

    /// A page shows one currency, or all.
    pub fn currency(&self) -> Option<&str> {
        Some(self.currencies.as_ref()?.first()?)
    }

    pub async fn report(&self, database: &Database) -> Result<Report, Failure> {
        books::report(database, self).await.map_err(|error| match error.downcast() {
            Ok(books::BadScope(why)) => Failure::BadInput(format!("That cannot be shown: {why}.")),
            Err(error) => error.into(),
        })
    }

    /// The same selection, at `path`.
    pub fn link(&self, path: &'static str) -> Link {
        let currency = self.currency().map(|code| if code.is_empty() { NO_CURRENCY } else { code });
        let link = Link::to(path).with("from", self.period.first).with("to", self.period.last);
        let link = link.with_some("provider", self.provider.as_ref()).with_some("account", self.account.as_ref());
        link.with_some("currency", currency).with_some("direction", self.direction).with_some("kind", self.kind)
    }

    pub fn on(&self, day: Date) -> Self {
        Self { period: Period { first: day, last: day, ..self.period.clone() }, ..self.clone() }
    }

    /// The period, in words.
    pub fn title(&self) -> String {
        let (Period { first, last, .. }, day) = (&self.period, "%-d %b %Y");
        match (first.first_of_month(), first.last_of_month()) == (*first, *last) {
            true => first.strftime("%B %Y").to_string(),
            false if first == last => first.strftime(day).to_string(),
            false => format!("{} to {}", first.strftime(day), last.strftime(day)),
        }
    }

    pub fn file_name(&self, what: &str) -> String {
        format!("{what}-{}-to-{}", self.period.first, self.period.last)
    }
}
