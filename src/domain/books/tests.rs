use std::collections::BTreeMap;

use bigdecimal::{BigDecimal, Zero};
use jiff::tz::TimeZone;
use proptest::{
    prelude::*,
    test_runner::{Config, RngSeed},
};

use super::{movement::Kind, *};
use crate::domain::{
    Direction, Fold, Outcome, Reading,
    examples::{DAY_0, event},
    tests::events,
};

const RECEIVED: u64 = 99;

fn micros(day: u64) -> i64 {
    i64::try_from(DAY_0 + day * 86_400).unwrap() * 1_000_000
}

/// Adds the rows that are due after each event, as the writer does.
fn book<'a>(events: impl IntoIterator<Item = &'a (Reading, i64)>) -> (Fold, Vec<Movement>) {
    let (mut fold, mut booked) = (Fold::default(), Vec::new());
    for (event, received_us) in events {
        fold.add(event, *received_us);
        booked.extend(due(fold.entries(&fold.payment()), booked.clone()));
    }
    (fold, booked)
}

/// The events stand between commas, and were received a day apart.
fn received(events: &str) -> Vec<(Reading, i64)> {
    events
        .split_terminator(", ")
        .zip(RECEIVED..)
        .map(|(text, day)| (event(&format!("{text} final")), micros(day)))
        .collect()
}

fn sums(rows: &[Movement]) -> BTreeMap<(i64, Kind, Direction, Option<String>), BigDecimal> {
    let mut sums = BTreeMap::<_, BigDecimal>::new();
    for row in rows {
        let day = (row.occurred_us - micros(0)).div_euclid(86_400_000_000);
        *sums.entry((day, row.kind, row.direction, row.currency.clone())).or_default() += row.value();
    }
    sums.retain(|_, sum| !sum.is_zero());
    sums
}

fn shown(rows: &[Movement]) -> String {
    let line = |((day, kind, _, currency), sum): ((_, Kind, _, Option<String>), BigDecimal)| {
        let currency = currency.filter(|code| code != "BRL").map(|code| format!(" {code}"));
        format!("{day} {} {}{}", <&str>::from(kind), sum.normalized().to_plain_string(), currency.unwrap_or_default())
    };
    Vec::from_iter(sums(rows).into_iter().map(line)).join(", ")
}

#[test]
fn money_is_booked_on_the_day_that_it_moved_whichever_event_comes_first() {
    for (events, expected) in [
        ("pending 100 @1, succeeded 100 @4", "4 payment 100"),
        ("succeeded 100 @1 payout, refund 30 #a @2", "1 payment -100, 2 refund 30"),
        ("succeeded 100 @1, refund 30 #a @2, refund 30 #b @3", "1 payment 100, 2 refund -30, 3 refund -30"),
        ("succeeded 100 @1, refund 30 USD #a @2", "1 payment 100"),
        ("succeeded 100 @1, refund 30 #a @2, refund_failed 30 #a @5", "1 payment 100, 2 refund -30, 5 refund 30"),
        ("succeeded 100 @1, refund 30 #a @2, opened @3, lost @4", "1 payment 100, 2 refund -30, 4 chargeback -70"),
        ("succeeded 90 @1, chargeback 30 #a @2, lost @3", "1 payment 90, 2 chargeback -30"),
        ("succeeded 90 @1, chargeback 7 USD #a @2", "1 payment 90, 2 chargeback -7 USD"),
        (
            "succeeded 90 @1, opened 30 #a @2, lost 30 #a @3, won 30 #a @7",
            "1 payment 90, 3 chargeback -30, 7 chargeback 30",
        ),
        ("succeeded 90 @1, opened 30 #a @2, won 30 #a @3", "1 payment 90"),
        ("succeeded 90 @1, lost @3, won @7", "1 payment 90, 3 chargeback -90, 7 chargeback 90"),
        ("succeeded 100 @1, so_far 30 @2, refund 30 #a @2", "1 payment 100, 2 refund -30"),
        ("pending 100 @1, refund 30 #a @2, lost @3", ""),
        ("succeeded 0 @1", ""),
        ("succeeded 90 @1, opened 30 #a @2 debited, lost 30 #a @3", "1 payment 90, 2 chargeback -30"),
        ("succeeded 90 @1, opened 30 #a @2 debited, won 30 #a @3", "1 payment 90, 2 chargeback -30, 3 chargeback 30"),
        (
            "succeeded 100 @1, so_far 30 @2, refund 30 #a @2, so_far 50 @40, refund 20 #b @40",
            "1 payment 100, 2 refund -30, 40 refund -20",
        ),
        ("succeeded 100 @1, so_far 30 @2, so_far 50 @3", "1 payment 100, 2 refund -30, 3 refund -20"),
        ("succeeded 100 @1, refund 30 #a @2, whole_refund 100 @6", "1 payment 100, 2 refund -30, 6 refund -70"),
        (
            "succeeded 100 @1, lost @2, refund 30 #a @5",
            "1 payment 100, 2 chargeback -100, 5 refund -30, 5 chargeback 30",
        ),
        ("succeeded 9 @1, lost @2, won @3, lost @4", "1 payment 9, 2 chargeback -9, 3 chargeback 9, 4 chargeback -9"),
        ("whole_refund 100 @2", "2 payment 100, 2 refund -100"),
        // What a later event corrects is mended on the day that was wrong.
        ("succeeded 100 @1, succeeded 120 @3, succeeded 120.0 @4", "1 payment 120"),
        ("succeeded @1, succeeded 100 @2", "1 payment 100"),
        ("succeeded @1, whole_refund @2", "1 left_out 1, 2 refund_left_out 1"),
        // With no time of the provider's, or one far ahead, it is when the event was received.
        ("refund 30 #a, succeeded 100", "99 refund -30, 100 payment 100"),
        ("succeeded 100 @5000", "99 payment 100"),
        ("succeeded 100, succeeded 100 @3", "3 payment 100"),
    ] {
        let events_received = received(events);
        assert_eq!(shown(&book(&events_received).1), expected, "{events}");
        assert_eq!(shown(&book(events_received.iter().rev()).1), expected, "{events}, backwards");
    }
}

#[test]
fn a_wrong_row_is_taken_back_whole_on_its_own_day_and_only_once() {
    let rows = |events: &str| book(&received(events)).1;
    for (wanted, booked, expected) in [
        ("succeeded 9 @1, refund 3 #a @2, refund 3 #b @4", "succeeded 9 @1, refund 3 #b @4", "2 -3"),
        ("succeeded 100 @1", "succeeded 100.00 @1", ""),
        ("succeeded 100 @1", "succeeded 100 @3", "3 -100 back, 1 100"),
        ("succeeded 70 @1", "succeeded 100 @1", "1 -100 back, 1 70"),
        ("", "succeeded 100 @1, lost @2", "1 -100 back, 2 100 back"),
    ] {
        let added = due(rows(wanted), rows(booked));
        let row = |row: &Movement| {
            let day = (row.occurred_us - micros(0)) / 86_400_000_000;
            format!("{day} {}{}", row.value(), if row.is_correction { " back" } else { "" })
        };
        assert_eq!(Vec::from_iter(added.iter().map(row)).join(", "), expected, "{wanted}");
        assert_eq!(due(rows(wanted), [rows(booked), added].concat()), [], "{wanted}, again");
    }
}

#[test]
fn a_day_is_as_long_as_its_zone_makes_it() {
    // In 2018 São Paulo's summer time ended on 17 February, and began on 4 November, which had no midnight.
    for (day, hours) in [("2018-02-17", 25), ("2018-11-04", 23), ("2026-01-31", 24)] {
        let zone = TimeZone::get("America/Sao_Paulo").unwrap();
        let bounds = Period::parse(None, Some(day), Some(day), zone).unwrap().bounds().unwrap();
        assert_eq!(bounds[1].as_second() - bounds[0].as_second(), hours * 3600);
    }
    let days = |month| Period::parse(Some(month), None, None, TimeZone::UTC).map(|period| period.days().count()).ok();
    assert_eq!(
        ["2028-02", "2026-1", "2026-13", "01/2026", "9999-12"].map(days),
        [Some(29), Some(31), None, None, None]
    );
}

proptest! {
    #![proptest_config(Config { rng_seed: RngSeed::Fixed(1), cases: 2000, failure_persistence: None, ..Config::default() })]

    #[test]
    fn each_days_sums_are_the_same_in_any_order_and_through_a_void_and_its_undo(
        (events, shuffled) in events().prop_flat_map(|events| (Just(events.clone()), Just(events).prop_shuffle()))
    ) {
        let ((fold, rows), (_, mut booked)) = (book(&events), book(&shuffled));
        prop_assert_eq!(sums(&booked), sums(&rows));
        for counting in [&events[1..], &events[..]] {
            let (refolded, from_nothing) = book(counting);
            booked.extend(due(refolded.entries(&refolded.payment()), booked.clone()));
            prop_assert_eq!(sums(&booked), sums(&from_nothing));
        }

        let payment = fold.payment();
        let size = |kind| rows.iter().filter(|row| row.kind == kind).map(Movement::value).sum::<BigDecimal>().abs();
        let is_paid = payment.outcome.is_some_and(Outcome::is_paid) || fold.is_refunded(&payment);
        let expected = payment.money.filter(|_| is_paid).zip(payment.refunded_amount.as_ref());
        let expected = expected.map(|(money, refunded)| (money.amount.value(), refunded.value()));
        prop_assert_eq!((size(Kind::Payment), size(Kind::Refund)), expected.unwrap_or_default());
        prop_assert!(!fold.disputes.standing().is_empty() || size(Kind::Chargeback).is_zero());
    }
}
