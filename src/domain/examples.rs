//! What a payment's events add up to (`payment.rs`), and what is then listed (`problems.rs`), by example.

use super::*;

pub(super) const DAY_0: u64 = 1_700_000_000;

/// One event, in words: what it says, and then any of an amount, a currency, `#id`, `@day`, `-released` and the flags.
pub(super) fn event(words: &str) -> Reading {
    let (says, rest) = words.split_once(' ').unwrap_or((words, ""));
    let words = || rest.split(' ');
    let marked = |mark| words().find_map(|word| word.strip_prefix(mark));
    let (id, at) = (
        marked('#').unwrap_or_default().to_owned(),
        marked('@').map(|day| DAY_0 + day.parse::<u64>().unwrap() * 86_400),
    );
    let refund = |state| Claim::Refund { id: id.clone(), state, proves_paid: false };
    let dispute =
        |step| if id.is_empty() { Claim::Dispute(step, at) } else { Claim::DisputeStep { id: id.clone(), step } };
    let claim = match says {
        "refunding" => refund(RefundState::Processing),
        "refund" => refund(RefundState::Succeeded),
        "refund_failed" => refund(RefundState::Failed),
        "whole_refund" => Claim::WholeRefund,
        "so_far" => Claim::RefundedSoFar,
        "opened" => dispute(Dispute::Opened),
        "won" => dispute(Dispute::Reversed),
        "lost" => dispute(Dispute::ChargedBack),
        "chargeback" => Claim::Chargeback { id: id.clone(), state: RefundState::Succeeded },
        "ignored" => Claim::Ignored,
        outcome => Claim::Outcome(outcome.parse().unwrap()),
    };
    let currency = Some(if rest.contains("USD") { "USD" } else { "BRL" }.to_owned());
    let facts = Facts {
        claim,
        money: words().find_map(Amount::parse).map(|amount| Money { amount, currency }),
        occurred_at: at,
        refund_failure_is_final: rest.contains("final"),
        amount_is_fallback: rest.contains("fallback"),
        refund_may_fail_later: rest.contains("dated"),
        released: marked('-').and_then(Amount::parse).map(|amount| Money { amount, currency: None }),
        refund_is_partial: rest.contains("partial"),
        takes_money_when_opened: rest.contains("debited"),
        direction: rest.contains("payout").then_some(Direction::Payout),
        ..Facts::default()
    };
    Reading { payment_id: Some("p".into()), facts: Some(facts), ..Reading::default() }
}

/// The events stand between commas. They are folded both forwards and backwards.
fn folds(events: &str) -> [Fold; 2] {
    let mut both = [Fold::default(), Fold::default()];
    for (first, last) in events.split(", ").zip(events.rsplit(", ")) {
        both[0].add(&event(first), 0);
        both[1].add(&event(last), 0);
    }
    both
}

#[test]
fn a_payments_state_amount_and_refunded_amount() {
    for (events, expected) in [
        ("pending 100, processing", "processing 100 0"),
        ("expired 100, succeeded 90", "succeeded 90 0"),
        ("pending 100, partially_paid", "partially_paid ? 0"),
        ("succeeded 100, refund 30 #1, refund 20 #2, refund 5 USD #3", "partially_refunded 100 50"),
        ("succeeded 100, refund 60 #1, refund 40 #2, opened @1", "refunded 100 100"),
        ("succeeded 100, refund 30 #1, refunding 20 #2", "refund_pending 100 30"),
        ("whole_refund", "refunded ? ?"),
        ("succeeded 100, ignored 5", "succeeded 100 0"),
        // A running total counts for what the refunds with an id leave of it.
        ("succeeded 100, so_far 30, so_far 50", "partially_refunded 100 50"),
        ("succeeded 100, so_far 100", "refunded 100 100"),
        ("succeeded 100, so_far 0", "succeeded 100 0"),
        ("succeeded 100, so_far 50, refund 30 #1", "partially_refunded 100 50"),
        ("succeeded 100, so_far 30, refund 30 #1 final, refund_failed 30 #1 final", "succeeded 100 0"),
        ("succeeded 100, refund 30 #1, refund_failed 30 #1", "partially_refunded 100 30"),
        ("succeeded 100, refund 30 #1 @1 final, refunding 30 #1 @2 final", "refund_pending 100 0"),
        ("succeeded 100, refund 30 #1 @1 final, refunding 30 #1 @1 final", "partially_refunded 100 30"),
        ("succeeded 100, refund 30 #1 @1 dated, refund_failed 30 #1 @2 dated", "succeeded 100 0"),
        ("succeeded 100, refund 30 #1 @2 dated, refund_failed 30 #1 @1 dated", "partially_refunded 100 30"),
        ("succeeded 100, refund 30 #1 dated, refund_failed 30 #1 @1 dated", "partially_refunded 100 30"),
        ("succeeded 100, refund 30 #1 @1 dated, refunding 30 #1 @2 dated", "partially_refunded 100 30"),
        // The release of a hold is no refund, but a further refund of as much is.
        ("succeeded 60 -40, refund 40 #1 final, so_far 40", "succeeded 60 0"),
        ("succeeded 60 -40, refund 40 #1 final, refund 40 #2 final, so_far 80", "partially_refunded 60 40"),
        ("succeeded 60 -40, so_far 50", "partially_refunded 60 10"),
        ("canceled 100, refund 100 #1 final", "canceled 100 0"),
        // Of pending and processing, the later counts if they have times.
        ("processing 100 @1, pending 100 @2", "pending 100 0"),
        ("processing 100 @1, pending 100 @1", "processing 100 0"),
        ("authorized 100 @1, pending 100 @2", "authorized 100 0"),
        // A fallback yields to what was paid, and not to what was only asked for.
        ("succeeded 100 fallback", "succeeded 100 0"),
        ("succeeded 100 fallback, succeeded 90", "succeeded 90 0"),
        ("succeeded 80 fallback, pending 100", "succeeded 80 0"),
        ("processing 80 fallback, pending 100", "processing 100 0"),
        ("succeeded 100 fallback, opened 5 #1", "disputed 100 0"),
        // With no id, a reversal ends what is no later than it.
        ("succeeded 100, lost @1, won @1", "succeeded 100 0"),
        ("succeeded 100, lost, won @9", "charged_back 100 0"),
        // With one, the latest step counts; at one time or with none, lost, then won, then open.
        ("succeeded 100, opened #1 @1, lost #1 @2, won #1 @3", "succeeded 100 0"),
        ("succeeded 100, won #1 @1, opened #1 @2", "disputed 100 0"),
        ("succeeded 100, lost #1 @1, won #1 @1", "charged_back 100 0"),
        ("succeeded 100, opened #1 @1, won #1 @1", "succeeded 100 0"),
        ("succeeded 100, opened #1, won #1", "succeeded 100 0"),
        ("succeeded 100, lost #1, won #1 @9", "charged_back 100 0"),
        ("succeeded 100, opened #1 @1, won #2 @2", "disputed 100 0"),
    ] {
        for fold in folds(events) {
            let payment = fold.payment();
            let amounts = [payment.money.map(|money| &money.amount), payment.refunded_amount.as_ref()];
            let [amount, refunded] = amounts.map(|amount| amount.map_or("?", Amount::as_str));
            assert_eq!(format!("{} {amount} {refunded}", <&str>::from(payment.state)), expected, "{events}");
        }
    }
}

#[test]
fn what_a_payment_keeps_and_what_is_disputed() {
    for (events, expected) in [
        ("succeeded 100, refund 30 #1, refunding 20 #2, refund_failed 5 #3", "50 0"),
        ("succeeded 100, lost 20 #1", "80 20"),
        ("succeeded 100, opened 20 #1, lost 30 #2, refund 10 #r", "40 50"),
        ("succeeded 100, lost 20 #1 @1, won 20 #1 @2, refund 10 #r", "90 0"),
        // With no amount of its own in the payment's currency, a dispute takes all that is left.
        ("succeeded 100, refund 30 #1, lost", "0 70"),
        ("succeeded 100, lost 20 USD #1", "0 100"),
        // A partial refund that shows the whole amount has not said its own.
        ("succeeded 100, refund 100 #1 partial", "? 0"),
        ("succeeded 100, refund 30 #1 partial", "70 0"),
    ] {
        for fold in folds(events) {
            let payment = fold.payment();
            let amounts = [&payment.kept_amount, &payment.disputed_amount];
            assert_eq!(amounts.map(|one| one.as_ref().map_or("?", Amount::as_str)).join(" "), expected, "{events}");
        }
    }
}

#[test]
fn a_payments_problems() {
    for (events, expected) in [
        ("pending 90, succeeded 100, succeeded 100.00, refund 30 #1", ""),
        ("failed, succeeded 100", "conflicting_statuses"),
        ("succeeded 100, succeeded 90", "conflicting_statuses"),
        ("succeeded 100, succeeded 100 USD", "conflicting_statuses"),
        ("succeeded 100, succeeded 90 USD fallback", ""),
        ("succeeded 100, refund 30 #1, refund_failed 30 #1", "conflicting_statuses"),
        ("succeeded 100, refund 30 #1 final, refund_failed 30 #1 final", "refund_failed"),
        ("succeeded 100, refund_failed 100 #1, refund 100 #2", ""),
        ("refund 30 #1", "refund_without_payment"),
        ("so_far 30", "refund_without_payment"),
        ("whole_refund", ""),
        ("succeeded 100, refund 101 #1", "refund_mismatch"),
        ("succeeded 100, so_far 101", "refund_mismatch"),
        ("succeeded 100, refund #1", "refund_mismatch"),
        ("succeeded 100, refund 5 USD #1", "refund_mismatch"),
        ("succeeded 100, refund 10, refund 20", "refund_mismatch"),
        ("succeeded 100, so_far 10, so_far 20", ""),
        ("succeeded 100, opened 40 #1", "disputed"),
        ("succeeded 100, lost 40 #1 @1, won 40 #1 @2", ""),
    ] {
        for fold in folds(events) {
            assert_eq!(Vec::from_iter(fold.problems(&fold.payment()).into_keys()).join(" "), expected, "{events}");
        }
    }
}
