//! How a ledger is kept. A simple payment stores none, because its row already holds the same facts.

use anyhow::{Context, Result};

use crate::domain::{Amount, Claim, Facts, Ledger, Money, Payment, Reading};

/// The columns of a payment's row that can stand for its ledger. They are read and written by name.
#[derive(serde::Deserialize)]
pub struct Columns<'a> {
    pub outcome: Option<&'a str>,
    pub order_ref: Option<&'a str>,
    pub direction: Option<&'a str>,
    pub amount: Option<&'a str>,
    pub currency: Option<&'a str>,
    pub asked_amount: Option<&'a str>,
    pub asked_currency: Option<&'a str>,
    pub provider_status: Option<&'a str>,
    pub provider_sub_status: Option<&'a str>,
    pub method: Option<&'a str>,
    pub error_code: Option<&'a str>,
    pub error_message: Option<&'a str>,
}

impl<'a> Columns<'a> {
    pub fn of(payment: &Payment<'a>) -> Self {
        let Payment { money, asked, words: [status, sub_status, error_code, error_message], .. } = *payment;
        Self {
            outcome: payment.outcome.map(Into::into),
            order_ref: payment.order_ref,
            direction: payment.direction.map(Into::into),
            amount: money.map(|money| money.amount.as_str()),
            currency: money.and_then(|money| money.currency.as_deref()),
            asked_amount: asked.map(|money| money.amount.as_str()),
            asked_currency: asked.and_then(|money| money.currency.as_deref()),
            provider_status: status.as_deref(),
            provider_sub_status: sub_status.as_deref(),
            method: payment.method,
            error_code: error_code.as_deref(),
            error_message: error_message.as_deref(),
        }
    }

    /// The value for the column `ledger`. It is left out only if these columns would give the same ledger without it.
    pub fn json_if_needed(&self, ledger: &Ledger) -> Result<Option<String>> {
        let is_implied = self.implied_ledger().is_ok_and(|implied| implied == *ledger);
        Ok((!is_implied).then(|| serde_json::to_string(ledger)).transpose()?)
    }

    /// The ledger of one event that says just what the row does. This is a storage format: its result must never change.
    pub fn implied_ledger(&self) -> Result<Ledger> {
        let money = |amount: Option<&str>, currency: Option<&str>| {
            let amount = amount.map(|amount| Amount::parse(amount).context("an amount is out of range")).transpose()?;
            anyhow::Ok(amount.map(|amount| Money { amount, currency: currency.map(String::from) }))
        };
        let facts = Facts {
            claim: self
                .outcome
                .map(str::parse)
                .transpose()
                .context("its outcome")?
                .map(Claim::Outcome)
                .unwrap_or_default(),
            direction: self.direction.map(str::parse).transpose().context("its direction")?,
            money: money(self.amount, self.currency)?,
            asked: money(self.asked_amount, self.asked_currency)?,
            method: self.method.map(String::from),
            sub_status: self.provider_sub_status.map(String::from),
            error_code: self.error_code.map(String::from),
            error_message: self.error_message.map(String::from),
            ..Facts::default()
        };
        let (order_ref, status) = (self.order_ref.map(String::from), self.provider_status.map(String::from));
        let mut ledger = Ledger::default();
        ledger.add(&Reading { order_ref, status, facts: Some(facts), ..Reading::default() });
        Ok(ledger)
    }
}
