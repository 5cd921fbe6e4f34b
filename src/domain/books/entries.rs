//! What the books should hold for one fold.

use bigdecimal::{BigDecimal, Zero};

use super::{
    chargebacks::chargebacks,
    movement::{Kind, Movement},
};
use crate::domain::{Amount, Direction, Fold, Money, Outcome, Payment, RefundState};

impl Fold {
    /// Each time that money moved, as its events tell it together. `payment` is this fold's own.
    pub fn entries(&self, payment: &Payment<'_>) -> Vec<Movement> {
        let is_paid = payment.outcome.is_some_and(Outcome::is_paid);
        if !is_paid && !self.is_refunded(payment) {
            return Vec::new();
        }
        let direction = payment.direction.unwrap_or(Direction::Payin);
        let row = |kind, money: Money, occurred_us| {
            let (Money { amount, currency }, is_negative) = (money, direction == Direction::Payout);
            Movement { kind, direction, currency, amount, is_negative, occurred_us, is_correction: false }
        };
        let whole_refund_us = self.whole_refund.map(|stamp| stamp.unix_us);
        let refunds = self.refund_steps(payment);
        // A payment that is known only by its refunds was paid no later than the first of them.
        let first_refund_us = || refunds.iter().map(|(at_us, _)| *at_us).chain(whole_refund_us).min();
        let Some(paid_us) = payment.paid_at.map(|stamp| stamp.unix_us).or_else(first_refund_us) else {
            return Vec::new();
        };
        let Some(paid) = payment.money else {
            let one = || Money { amount: Amount::size_of(&1.into()), currency: None };
            let count =
                |(kind, at_us): (_, Option<_>)| Some(Movement { is_negative: false, ..row(kind, one(), at_us?) });
            let is_counted = is_paid || whole_refund_us.is_some();
            let counts = [(Kind::LeftOut, is_counted.then_some(paid_us)), (Kind::RefundLeftOut, whole_refund_us)];
            return counts.into_iter().filter_map(count).collect();
        };

        let mut refunds = refunds;
        if let Some(at_us) = whole_refund_us {
            // A whole refund takes what the partial refunds before it had left.
            refunds.retain(|(step_us, _)| *step_us < at_us);
            let so_far: BigDecimal = refunds.iter().map(|(_, amount)| amount).sum();
            refunds.push((at_us, paid.amount.value() - so_far));
        }
        let returned = |kind, currency: &Option<String>, amount: &BigDecimal, at_us| {
            let row = row(kind, Money { amount: paid.amount.clone(), currency: currency.clone() }, at_us);
            row.with_value(&if direction == Direction::Payout { amount.clone() } else { -amount })
        };
        let mut rows = vec![row(Kind::Payment, paid.clone(), paid_us)];
        rows.extend(refunds.iter().map(|(at_us, amount)| returned(Kind::Refund, &paid.currency, amount, *at_us)));
        for (at_us, currency, amount) in chargebacks(&self.disputes, paid, &refunds) {
            rows.push(returned(Kind::Chargeback, currency, &amount, at_us));
        }
        rows.retain(|row| !row.amount.is_zero());
        rows
    }

    /// Each rise of what is refunded, with its time, and each fall when a refund fails after it had succeeded.
    fn refund_steps(&self, payment: &Payment<'_>) -> Vec<(i64, BigDecimal)> {
        let mut steps = Vec::new();
        for refund in &payment.refunds {
            let (Some(entry), Some(amount)) = (self.refunds.by_id.get(refund.id), payment.countable(refund)) else {
                continue;
            };
            let Some(succeeded_us) = entry.first_succeeded.map(|stamp| stamp.unix_us) else { continue };
            steps.push((succeeded_us, amount.value()));
            if refund.state != RefundState::Succeeded {
                let undone_us = entry.undone_us().map_or(succeeded_us, |at_us| at_us.max(succeeded_us));
                steps.push((undone_us, -amount.value()));
            }
        }
        let mut so_far = BigDecimal::zero();
        for (stamp, unnamed) in self.refunds.unnamed(payment.outcome) {
            let now =
                if unnamed.is_in_currency_of(payment.money) { unnamed.amount.value() } else { BigDecimal::zero() };
            steps.push((stamp.unix_us, &now - so_far));
            so_far = now;
        }
        steps
    }
}
