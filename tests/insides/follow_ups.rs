//! The writer reads nothing before it writes. Whatever it then meets, the result is that of the whole fold.

use serde_json::Value;

use crate::{
    harness::{Service, wire::Sender::*},
    state::race,
};

const STATUSES: [&str; 7] = ["CHECKOUT", "PENDING", "AUTHORIZED", "CANCELLED", "DECLINED", "COMPLETED", "NOVEL"];

#[test]
fn a_follow_up_that_leaves_out_or_changes_a_field_ends_as_replay_would_have_it() {
    let s = [Service::start("")];
    let fields = [
        ("amount", Value::Null),
        ("amount", "7".into()),
        ("currency", Value::Null),
        ("paymentMethod", Value::Null),
        ("customerAmount", "25".into()),
        ("referenceId", Value::Null),
        ("paymentType", "WITHDRAWAL".into()),
        ("errorCode", "1.01".into()),
    ];
    let (mut firsts, mut seconds) = (Vec::new(), Vec::new());
    for (first, second) in STATUSES.into_iter().flat_map(|first| STATUSES.map(|second| (first, second))) {
        for ((field, value), is_in_first) in fields.iter().flat_map(|field| [(field, true), (field, false)]) {
            let draft = |status, is_changed| {
                let draft = Convergegate.draft(&format!("o{}", seconds.len()), status);
                if is_changed { draft.set(field, value.clone()) } else { draft }.hook()
            };
            let (first, second) = (draft(first, is_in_first), draft(second, !is_in_first));
            firsts.push(first);
            seconds.push(second);
        }
    }
    for hooks in [&firsts, &seconds] {
        assert_eq!(race(&s, hooks), vec![200; hooks.len()]);
    }
    let [s] = s;
    let rows = || {
        s.db.sql(
            "select payment_id, state, outcome, order_ref, direction, amount, currency, asked_amount, method,
                 provider_status, error_code, problems, is_plain, decline_code
             from payhook.stored_payments order by 1",
        )
    };
    let before = rows();
    assert_eq!(before.lines().count(), 784);
    s.cli(&["replay"]).succeeded();
    for (before, after) in before.lines().zip(rows().lines()) {
        assert_eq!(before, after);
    }
}

#[test]
fn a_repeat_a_dispute_and_a_reused_nonce_are_each_recognised_with_no_error() {
    let s = Service::start("");
    let (paid, nonce) = (Pagsmile.paid("a"), Pis.paid("b"));
    s.deliver([&paid.hook(), &nonce.hook()]);
    let known = [paid, Pagsmile.draft("a", "DISPUTE"), nonce.set("data.resource_id", "c")];
    assert_eq!(known.map(|draft| s.post(&draft.hook()).status), [200, 200, 400]);
    assert_eq!((s.order("a", "state"), s.db.count("events"), s.db.feed_rows()), ("disputed".into(), 3, 3));
    assert!(!s.log().contains("database error"));
}
