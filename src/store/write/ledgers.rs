//! How a ledger is kept. Most payments' rows say all that their ledger does; only the others store it as JSON.

use anyhow::{Context, Result};

use crate::domain::{Amount, Claim, Facts, Ledger, Money, Reading};

/// A payment's columns, in the order in which `lock_and_read` returns them.
pub type Columns<'a> = [Option<&'a str>; 12];

/// It stays unparsed until it is needed, so that `replay` can replace one that is damaged.
#[derive(Clone)]
pub struct StoredLedger {
    pub json: Option<String>,
    pub columns: Vec<Option<String>>,
}

#[derive(Debug)]
pub struct Damaged;

impl std::fmt::Display for Damaged {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str("a payment's stored ledger cannot be read; run `payhook replay`")
    }
}

impl StoredLedger {
    pub fn open(&self) -> Result<Ledger> {
        match &self.json {
            Some(json) => serde_json::from_str(json).ok(),
            None => implied_by(std::array::from_fn(|index| self.columns.get(index)?.as_deref())),
        }
        .context(Damaged)
    }
}

/// The value for the column `ledger`. It is left out only if `open` would give the same ledger without it.
pub fn json_if_needed(ledger: &Ledger, columns: Columns<'_>) -> Result<Option<String>> {
    Ok((implied_by(columns).as_ref() != Some(ledger)).then(|| serde_json::to_string(ledger)).transpose()?)
}

/// The ledger of one event that says just what the row does. This is a storage format: its result must never change.
fn implied_by(columns: Columns<'_>) -> Option<Ledger> {
    let [outcome, order_ref, direction, amount, currency, asked, asked_currency, words @ ..] = columns;
    let [status, sub_status, method, error_code, error_message] = words.map(|word| word.map(String::from));
    let money = |amount: Option<&str>, currency: Option<&str>| match amount {
        Some(amount) => Some(Some(Money { amount: Amount::parse(amount)?, currency: currency.map(String::from) })),
        None => Some(None),
    };
    let facts = Facts {
        claim: outcome.map(str::parse).transpose().ok()?.map(Claim::Outcome).unwrap_or_default(),
        direction: direction.map(str::parse).transpose().ok()?,
        money: money(amount, currency)?,
        asked: money(asked, asked_currency)?,
        method,
        sub_status,
        error_code,
        error_message,
        ..Facts::default()
    };
    let mut ledger = Ledger::default();
    ledger.add(&Reading { order_ref: order_ref.map(String::from), status, facts: Some(facts), ..Reading::default() });
    Some(ledger)
}
