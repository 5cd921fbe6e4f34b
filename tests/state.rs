//! The state rules, and that neither order, repetition nor replicas change their result.

use std::thread;

use serde_json::Value;

use crate::harness::{
    Service,
    http::Hook,
    wire::{Draft, SENDERS, Sender, Sender::*, story},
};

#[test]
fn every_documented_status_alone() {
    let s = Service::start("");
    for (sender, pairs) in [
        (
            Pagsmile,
            "INITIAL:pending PROCESSING:processing RISK_CONTROLLING:processing REFUSE_FAILED:processing EXPIRED:expired \
            CANCEL:canceled REFUSED:failed SUCCESS:succeeded REFUND_VERIFYING:refund_pending REFUND_PROCESSING:refund_pending \
            REFUND_REVOKE:succeeded REFUND_REFUSED:succeeded REFUNDED:refunded PARTIAL_REFUND:refunded DISPUTE:disputed \
            CHARGEBACK:charged_back CHARGEBACK_REVERSED:succeeded NOVEL:unknown",
        ),
        (
            Convergegate,
            "CHECKOUT:pending PENDING:processing AWAITING_APPROVAL:processing AUTHORIZED:authorized \
            CANCELLED:canceled DECLINED:failed COMPLETED:succeeded",
        ),
        (
            Gateway,
            "new:pending processing:processing completed:succeeded rejected:failed canceled:canceled \
            partially_completed:partially_paid underpaid:partially_paid overpaid:overpaid refunded:refunded",
        ),
        (
            Pis,
            "pending:pending processing:processing completed:succeeded failed:failed canceled:canceled cancelled:canceled \
            expired:expired refunded:refunded",
        ),
    ] {
        for (status, state) in pairs.split(' ').map(|pair| pair.split_once(':').unwrap()) {
            let order = format!("{sender:?}-{status}");
            s.deliver([&sender.draft(&order, status).hook()]);
            assert_eq!(s.order(&order, "state"), state, "{order}");
        }
    }
    let states =
        ["CHECKOUT", "PENDING", "AWAITING_APPROVAL", "AUTHORIZED", "CANCELLED", "DECLINED", "COMPLETED", "NOVEL"];
    for (n, state) in states.into_iter().enumerate() {
        s.deliver([&Convergegate.draft("r", state).refund(&n.to_string(), "1").hook()]);
    }
    let refunds =
        s.db.sql("select string_agg(state::text, ' ' order by refund_id) from payhook.refunds where payment_id = 'pr'");
    assert_eq!(refunds, "processing processing processing processing canceled failed succeeded");
    assert_eq!(s.db.sql("select amount, order_ref, outcome from payhook.payments where payment_id = 'pr'"), "||");
}

/// `STATUS`, then any of `=amount`, `/refund id`, `@timestamp`, `#attempt` and `$currency`, between commas.
pub fn event(sender: Sender, order: &str, script: &str) -> Draft {
    let mut parts = script.split(',');
    parts.clone().skip(1).fold(sender.draft(order, parts.next().unwrap()), |draft, part| match part.split_at(1) {
        ("=", "") => draft.amount(Value::Null),
        ("=", amount) => draft.amount(amount),
        ("/", id) => draft.refund(id, "100.00"),
        ("@", at) => draft.set("timestamp", at),
        ("#", attempt) => draft.set("id", format!("{attempt}{order}")),
        (_, currency) => draft.set("currency", currency),
    })
}

#[test]
fn each_story_ends_the_same_told_forwards_or_backwards() {
    let s = Service::start("");
    // What the order then shows: state, amount, refunded_amount and attempts.
    let stories = [
        (Pagsmile, "EXPIRED SUCCESS", "succeeded|100.00|0|1"),
        (Pagsmile, "PROCESSING,=70 SUCCESS,=", "succeeded|70|0|1"),
        (Pagsmile, "SUCCESS,=5.0 SUCCESS,=5.00 SUCCESS,=4.999", "succeeded|5.00|0|1"),
        (Pagsmile, "SUCCESS REFUNDED,/1,=30 REFUNDED,/2,=30", "partially_refunded|100.00|60|1"),
        (Pagsmile, "SUCCESS REFUNDED,/1,=30 REFUNDED,/2,=70", "refunded|100.00|100|1"),
        (Pagsmile, "SUCCESS REFUNDED,/1,=50 REFUNDED,/1,=50,@9", "partially_refunded|100.00|50|1"),
        (Pagsmile, "SUCCESS REFUND_PROCESSING,/1,=40 REFUNDED,/1,=", "partially_refunded|100.00|40|1"),
        (Pagsmile, "SUCCESS REFUNDED,/1,=30 REFUND_VERIFYING,/2", "refund_pending|100.00|30|1"),
        (Pagsmile, "SUCCESS REFUNDED,/1,$USD", "partially_refunded|100.00|0|1"),
        (Pagsmile, "REFUNDED,/1,=1", "partially_refunded||1|1"),
        (Pagsmile, "CANCEL,= REFUND_REVOKE,/1,=30", "succeeded||0|1"),
        (Pagsmile, "NOVEL,/1,=30", "unknown||0|1"),
        (Pagsmile, "NOVEL,=30", "unknown|30|0|1"),
        (Pagsmile, "SUCCESS,=0", "succeeded|0|0|1"),
        (Pagsmile, "SUCCESS,=90 DISPUTE,@1 REFUND_PROCESSING", "disputed|90|0|1"),
        (Pagsmile, "SUCCESS DISPUTE,@1 REFUNDED", "refunded|100.00|100.00|1"),
        (Pagsmile, "SUCCESS REFUNDED CHARGEBACK,@1", "charged_back|100.00|100.00|1"),
        (Pagsmile, "DISPUTE,@1 CHARGEBACK,@2 CHARGEBACK_REVERSED,@2", "succeeded|100.00|0|1"),
        (Pagsmile, "CHARGEBACK,@2 CHARGEBACK_REVERSED,@9 CHARGEBACK,@10", "charged_back|100.00|0|1"),
        (Pagsmile, "CHARGEBACK,@soon CHARGEBACK_REVERSED,@18446744073709551615", "charged_back|100.00|0|1"),
        (Pagsmile, "DISPUTE,@0 CHARGEBACK_REVERSED,@", "disputed|100.00|0|1"),
        (Convergegate, "AUTHORIZED CANCELLED", "canceled|100.00|0|1"),
        (Convergegate, "COMPLETED COMPLETED,/r,=40 DECLINED,/s,=60", "partially_refunded|100.00|40|1"),
        (Convergegate, "CANCELLED DECLINED,/r,=40", "canceled|100.00|0|1"),
        (Convergegate, "CANCELLED,#z COMPLETED,#a,=7", "succeeded|7|0|2"),
        (Convergegate, "DECLINED,#z PENDING,#a", "processing|100.00|0|2"),
        (Convergegate, "DECLINED,#z NOVEL,#a", "unknown|100.00|0|2"),
        (Convergegate, "DECLINED,#Z,=1 DECLINED,#a,=2", "failed|2|0|2"),
        (Gateway, "new underpaid,=60", "partially_paid|60|0|1"),
        (Gateway, "new overpaid,=", "overpaid||0|1"),
        (Gateway, "completed refunded,=", "refunded|100.00|100.00|1"),
        (Gateway, "refunded,#z processing,#a", "processing|100.00|0|2"),
        (Pis, "completed refunded", "refunded|||1"),
        (Pis, "pending completed pending novel", "succeeded||0|1"),
    ];
    for (n, (sender, script, expected)) in stories.into_iter().enumerate() {
        s.deliver(&script.split(' ').map(|step| event(sender, &format!("f{n}"), step).hook()).collect::<Vec<_>>());
        s.deliver(&script.rsplit(' ').map(|step| event(sender, &format!("b{n}"), step).hook()).collect::<Vec<_>>());
        for order in [format!("f{n}"), format!("b{n}")] {
            assert_eq!(s.order(&order, "state, amount, refunded_amount, attempts"), expected, "{script} ({order})");
        }
    }
}

#[test]
fn a_payin_and_a_payout_with_one_ref_are_two_orders() {
    let s = Service::start("");
    s.deliver([&Gateway.paid("a").hook(), &Gateway.draft("a", "rejected").set("id", "x").set("type", "payout").hook()]);
    assert_eq!(
        s.db.sql("select direction, state, attempts from payhook.orders order by 1"),
        "payin|succeeded|1\npayout|failed|1"
    );
}

/// Posts from 16 clients at once, and returns the statuses.
pub fn race(replicas: &[Service], hooks: &[Hook]) -> Vec<u16> {
    thread::scope(|scope| {
        let client = |n: usize| {
            scope.spawn(move || {
                hooks
                    .iter()
                    .skip(n)
                    .step_by(16)
                    .map(|hook| replicas[n % replicas.len()].post(hook).status)
                    .collect::<Vec<_>>()
            })
        };
        (0..16).map(client).collect::<Vec<_>>().into_iter().flat_map(|client| client.join().unwrap()).collect()
    })
}

pub fn two_replicas(settings: &str) -> [Service; 2] {
    let first = Service::start(settings);
    [Service::new(&first.db, settings).started(), first]
}

#[test]
fn any_shuffle_with_duplicates_on_two_replicas_gives_the_same_rows() {
    let mut random = fastrand::Rng::with_seed(7);
    let drafts = (0..60).flat_map(|n| story(&mut random, SENDERS[n % 4], &n.to_string()));
    let hooks: Vec<_> = drafts.map(|draft| draft.hook()).collect();
    let calm = Service::start("");
    calm.deliver(&hooks);
    assert_eq!(calm.db.count("orders"), 60);
    for _ in 0..3 {
        let (replicas, mut shuffled) = (two_replicas(""), [&hooks[..], &hooks[..150]].concat());
        random.shuffle(&mut shuffled);
        assert_eq!(race(&replicas, &shuffled), vec![200; shuffled.len()]);
        let db = &replicas[0].db;
        assert_eq!((db.state(), db.count("events")), (calm.db.state(), calm.db.count("events")));
    }
    // Folding all the events at once agrees with folding them as they came, with bodies or without.
    let (before, changes) = (calm.db.state(), calm.db.feed_rows());
    for args in [&["replay"][..], &["prune", "--older-than", "0s"], &["replay"]] {
        calm.cli(args).succeeded();
        assert_eq!((calm.db.state(), calm.db.feed_rows()), (before.clone(), changes));
    }
}

#[test]
fn raced_duplicates_are_one_event_and_a_raced_nonce_has_one_winner() {
    let replicas = two_replicas("");
    for hook in SENDERS.map(|sender| sender.paid("a").hook()).into_iter().chain([Pagsmile.sign("?")]) {
        assert_eq!(race(&replicas, &vec![hook; 32]), [200; 32]);
    }
    assert_eq!(replicas[0].db.count("events"), 5);
    let draft = Pis.paid("b");
    let rivals: Vec<_> = (0..32).map(|n| draft.clone().set("data.resource_id", n).hook()).collect();
    let mut statuses = race(&replicas, &rivals);
    statuses.sort();
    assert_eq!(statuses, [&[200][..], &[400; 31]].concat());
}
