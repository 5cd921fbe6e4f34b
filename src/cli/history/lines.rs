//! From the cells of a line to the event that it stands for.

use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};

use anyhow::{Context, Result, ensure};
use bigdecimal::Signed;
use jiff::{Timestamp, tz::TimeZone};

use super::times::{self, Order};
use crate::{
    cli::sheet::{
        amounts::{self, Mark},
        check_id, plain,
    },
    domain::{Amount, Claim, Direction, Facts, Money, Reading, RefundState},
    providers::{Accounts, Genuine, Meaning, meaning_of},
    store::queries::history::Line,
    text::quoted,
};

pub const COLUMNS: [&str; 12] = [
    "provider",
    "payment_id",
    "order_ref",
    "state",
    "amount",
    "currency",
    "occurred_at",
    "account",
    "direction",
    "method",
    "total",
    "id",
];
/// A file must have so many of them, from the first.
pub const REQUIRED: usize = 7;
const YEAR_2000: Timestamp = Timestamp::constant(946_684_800, 0);

/// What a file's lines are read with.
pub struct Layout<'a> {
    pub accounts: &'a Accounts,
    pub zone: &'a TimeZone,
    pub mark: Mark,
    pub dates: Order,
}

impl Layout<'_> {
    /// A line whose state is `ignored` stands for nothing.
    pub fn read(&self, cells: [&str; COLUMNS.len()]) -> Result<Option<Line>> {
        let [
            provider,
            payment_id,
            order_ref,
            state,
            amount,
            currency,
            occurred_at,
            account,
            direction,
            method,
            total,
            id,
        ] = cells;
        let state = plain(state);
        let claim = match meaning_of(&state).context("state")? {
            Meaning::Outcome(outcome) => Claim::Outcome(outcome),
            Meaning::Refund(state) => Claim::Refund { id: id.into(), state, proves_paid: false },
            Meaning::Dispute(step) => Claim::DisputeStep { id: id.into(), step },
            Meaning::Ignored | Meaning::Unclear => return Ok(None),
        };
        [provider, payment_id, order_ref, currency, account, method, id]
            .into_iter()
            .try_for_each(|cell| check_id(cell).map(drop))?;
        ensure!(!payment_id.is_empty(), "payment_id is empty");
        let account = self.accounts.chosen(&plain(provider), given(account))?;
        let at = times::parse(occurred_at, self.dates, self.zone)
            .with_context(|| format!("{} is not a time, such as 2021-03-31 23:58", quoted(occurred_at)))?;
        ensure!(
            (YEAR_2000..Timestamp::now()).contains(&at),
            "{} is before the year 2000, or has not come yet",
            quoted(occurred_at)
        );
        let direction = given(direction).map(|word| plain(word).replace('_', "").parse()).transpose();
        let direction =
            direction.ok().context("direction is neither payin nor payout")?.or(account.provider.only_direction);

        // A refund or a dispute belongs to its payment's order. Exports often give it, or a payout, a minus sign.
        let is_a_payment = matches!(claim, Claim::Outcome(_));
        let money = self.money(amount, currency, !is_a_payment || direction == Some(Direction::Payout))?;
        ensure!(money.is_some() || !matches!(claim, Claim::Refund { .. }), "a refund needs its amount");
        let total = self.money(total, currency, false)?.filter(|_| is_a_payment);
        let size = money.as_ref().map(|money| (money.amount.shortest(), &money.currency));
        let identity = serde_json::json!([payment_id, order_ref, state, size, at.as_second(), id]).to_string();
        let facts = account.protocol.adapt_history(Facts {
            occurred_at: claim.may_move_money().then_some(at.as_second().unsigned_abs()),
            claim,
            direction,
            money,
            method: given(method).map(Into::into),
            ..Facts::default()
        })?;
        let reading = Reading {
            payment_id: Some(payment_id.into()),
            order_ref: given(order_ref).filter(|_| is_a_payment).map(Into::into),
            status: Some(state),
            unreadable: None,
            facts: Some(Facts { direction: direction.or(is_a_payment.then_some(Direction::Payin)), ..facts }),
        };
        Ok(Some(Line { event: Genuine::of_history(account, reading, &identity, at.try_into()?), total }))
    }

    fn money(&self, cell: &str, currency: &str, may_be_negative: bool) -> Result<Option<Money>> {
        let Some(cell) = given(cell) else { return Ok(None) };
        let (value, beside) = amounts::read(cell, self.mark)
            .with_context(|| format!("{} is not an amount, such as 1250.50", quoted(cell)))?;
        ensure!(
            may_be_negative || !value.is_negative(),
            "{} is negative. If it is a refund, give it the state refund_succeeded",
            quoted(cell)
        );
        let currency = given(currency).map(str::to_uppercase).or(beside.clone());
        ensure!(beside.is_none() || beside == currency, "{} is not in its line's currency", quoted(cell));
        Ok(Some(Money { amount: Amount::size_of(&value), currency }))
    }
}

/// Stands for the payment of a refund that has succeeded and has no id. A payment's refunds with no id count as one.
pub fn unnamed_refund(Line { event, .. }: &Line) -> Option<u64> {
    let claim = &event.reading.facts.as_ref()?.claim;
    let payment = (event.account.provider.name, &event.account.name, &event.reading.payment_id);
    matches!(claim, Claim::Refund { id, state: RefundState::Succeeded, .. } if id.is_empty())
        .then(|| BuildHasher::hash_one(&BuildHasherDefault::<DefaultHasher>::new(), payment))
}

fn given(cell: &str) -> Option<&str> {
    Some(cell).filter(|cell| !cell.is_empty())
}
