use proptest::{
    prelude::*,
    sample::select,
    test_runner::{Config, RngSeed},
};

use super::*;

fn text(choices: &'static [&'static str]) -> impl Strategy<Value = Option<String>> {
    proptest::option::of(select(choices).prop_map(String::from))
}

fn money() -> impl Strategy<Value = Option<Money>> {
    let amount = select(&["0", "40", "60.0", "60.00", "100"][..]).prop_map(|a| Amount::parse(a).unwrap());
    proptest::option::of((amount, text(&["BRL", "USD"])).prop_map(|(amount, currency)| Money { amount, currency }))
}

fn claim() -> impl Strategy<Value = Claim> {
    use {Outcome as O, RefundState as R};
    let outcomes = <Outcome as strum::VariantNames>::VARIANTS;
    let refund_states = select(&[R::Processing, R::Canceled, R::Failed, R::Succeeded][..]);
    let steps = select(&[Dispute::Opened, Dispute::ChargedBack, Dispute::Reversed][..]);
    prop_oneof![
        4 => select(outcomes).prop_map(|name| Claim::Outcome(name.parse().unwrap())),
        1 => select(&[None, Some(O::Processing)][..]).prop_map(Claim::Unclear),
        4 => (select(&["", "1", "2"][..]), refund_states.clone(), any::<bool>())
            .prop_map(|(id, state, proves_paid)| Claim::Refund { id: id.into(), state, proves_paid }),
        1 => Just(Claim::WholeRefund),
        1 => (select(&["1", "2"][..]), refund_states.clone())
            .prop_map(|(id, state)| Claim::Chargeback { id: id.into(), state }),
        2 => (select(&["1", "2"][..]), steps.clone()).prop_map(|(id, step)| Claim::DisputeStep { id: id.into(), step }),
        1 => Just(Claim::RefundedSoFar),
        1 => Just(Claim::Ignored),
        2 => (steps, proptest::option::of(0..3u64)).prop_map(|(step, at)| Claim::Dispute(step, at)),
    ]
}

prop_compose! {
    fn reading()(
        claim in claim(), money in money(), asked in money(),
        direction in select(&[None, Some(Direction::Payin), Some(Direction::Payout)][..]),
        order_ref in text(&["a", "b"]), status in text(&["x", "Y"]),
        method in text(&["PIX", "BLIK"]), error_code in text(&["1", "2"]),
        also_paid in proptest::option::weighted(0.1, money().prop_map(|money| AlsoPaid { money })),
        refund_ended_at in proptest::option::of(0..3u64), refund_amount_unsure in any::<bool>(),
        day in proptest::option::of(0..4u64), flags in any::<[bool; 4]>(),
        (amount_is_fallback, released) in (proptest::bool::weighted(0.2), proptest::option::weighted(0.2, money())),
    ) -> Reading {
        let [refund_failure_is_final, refund_may_fail_later, refund_is_partial, takes_money_when_opened] = flags;
        let occurred_at = day.map(|day| 1_700_000_000 + day * 86_400);
        let facts = Facts {
            claim, direction, money, asked, method, error_code, also_paid, refund_ended_at, refund_amount_unsure,
            occurred_at, refund_failure_is_final, amount_is_fallback, refund_is_partial, takes_money_when_opened,
            refund_may_fail_later, released: released.flatten(),            ..Facts::default()
        };
        Reading { payment_id: Some("p".into()), order_ref, status, unreadable: None, facts: Some(facts) }
    }
}

/// Events, each with when it was received.
pub(super) fn events() -> impl Strategy<Value = Vec<(Reading, i64)>> {
    prop::collection::vec((reading(), (0..4i64).prop_map(|day| (1_700_400_000 + day * 86_400) * 1_000_000)), 1..8)
}

proptest! {
    #![proptest_config(Config {
        rng_seed: RngSeed::Fixed(1), cases: 1000, failure_persistence: None, ..Config::default()
    })]

    #[test]
    fn any_shuffle_with_duplicates_gives_the_same_fold(
        (events, shuffled) in events().prop_flat_map(|events| {
            let repeated = [&events[..], &events[..events.len().div_ceil(2)]].concat();
            (Just(events), Just(repeated).prop_shuffle())
        })
    ) {
        let mut direct = Fold::default();
        events.iter().for_each(|(event, received_us)| direct.add(event, *received_us));
        let mut other = Fold::default();
        shuffled.iter().for_each(|(event, received_us)| other.add(event, *received_us));
        prop_assert_eq!(direct.payment(), other.payment());
        prop_assert_eq!(direct, other);
    }

    #[test]
    fn amounts_held_as_text_compare_as_the_numbers_do(texts in ["[019]{1,3}([.][019]{1,3})?(e-?[0-2])?"; 2]) {
        let [a, b] = texts.clone().map(|text| Amount::parse(&text).unwrap());
        prop_assert_eq!([a.value(), b.value()], texts.map(|text| text.parse::<bigdecimal::BigDecimal>().unwrap()));
        let number = |amount: &Amount| (amount.value(), amount.value().fractional_digit_count());
        prop_assert_eq!(a.cmp(&b), number(&a).cmp(&number(&b)));
        prop_assert_eq!(a.shortest(), a.value().normalized().to_plain_string());
    }
}
