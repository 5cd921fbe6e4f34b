//! The declarations in config/, with bodies in the shapes that the providers document.

use ring::hmac;
use serde_json::{Value, json};

use super::assert_order_does_not_matter;
use crate::harness::{
    Service,
    http::Hook,
    wire::{KEY, mac, now_s},
};

pub fn with_key(declaration: &str) -> String {
    let (before, rest) = declaration.split_once("{ env = ").unwrap();
    format!("{before}'{KEY}'{}", rest.split_once('}').unwrap().1)
}

fn hook(provider: &str, header: &'static str, hash: hmac::Algorithm, body: Value) -> Hook {
    let body = body.to_string().into_bytes();
    let signature = hex::encode(hmac::sign(&hmac::Key::new(hash, KEY.as_bytes()), &body));
    Hook { path: format!("/webhooks/{provider}"), headers: vec![(header, signature)], body }
}

/// Each order's ref, state, kept amount and what is listed for it.
fn orders(s: &Service) -> Vec<String> {
    let rows = s.db.sql("select order_ref, state, kept_amount, cleared from payhook.orders order by 1");
    rows.lines().map(|row| format!("{row}|{}", s.reasons(row.split('|').next().unwrap()))).collect()
}

/// Plays each order's events a day apart, and compares its state, kept amount, `cleared`, reasons and books.
fn assert_lives(
    declaration: &str,
    lives: Vec<(Vec<(&str, Value)>, &str)>,
    sign: impl Fn(&str, &str, String, Value) -> Hook,
) {
    let (s, mut hooks) = (Service::start(&with_key(declaration)), Vec::new());
    for (n, (life, _)) in lives.iter().enumerate() {
        let at = |day| format!("2026-02-0{day}T11:35:03Z");
        hooks.extend(
            life.iter().zip(1..).map(|((kind, own), day)| sign(&format!("{n:02}"), kind, at(day), own.clone())),
        );
    }
    s.deliver(&hooks);
    let found = orders(&s);
    assert_eq!(found.len(), lives.len());
    for (row, (life, expected)) in found.iter().zip(lives) {
        let (order, row) = row.split_once('|').unwrap();
        let booked = s.db.sql(&format!("select sum(amount) from payhook.movements where order_ref = '{order}'"));
        assert_eq!(format!("{row}|{booked}"), expected, "{life:?}");
    }
    assert_order_does_not_matter(&with_key(declaration), hooks);
}

fn laid_over(mut usual: Value, own: Value) -> Value {
    usual.as_object_mut().unwrap().extend(own.as_object().cloned().unwrap_or_default());
    usual
}

#[test]
fn razorpay() {
    let plain = |kind| (kind, Value::Null);
    let paid = || plain("payment.captured");
    let refund = |kind, status| (kind, json!({ "status": status }));
    let with_fee = |kind| (kind, json!({ "amount": 51180, "fee_bearer": "customer" }));
    let lives = vec![
        (vec![plain("payment.pending"), plain("payment.failed")], "pending|0|f||"),
        (
            vec![plain("payment.failed"), plain("payment.authorized"), plain("order.paid"), paid()],
            "succeeded|500.00|t||500.00",
        ),
        (vec![with_fee("order.paid"), with_fee("payment.captured")], "succeeded|500.00|t||500.00"),
        (vec![paid(), plain("payment_link.paid"), plain("subscription.charged")], "succeeded|500.00|t||500.00"),
        (vec![paid(), refund("refund.speed_changed", "pending")], "refund_pending|400.00|f||500.00"),
        (vec![paid(), refund("refund.created", "processed")], "partially_refunded|400.00|f||400.00"),
        (
            vec![paid(), refund("refund.created", "pending"), refund("refund.processed", "processed")],
            "partially_refunded|400.00|f||400.00",
        ),
        (
            vec![paid(), refund("refund.processed", "processed"), refund("refund.failed", "failed")],
            "succeeded|500.00|t|refund_failed|500.00",
        ),
        // Razorpay refunds by itself what is never captured.
        (
            vec![plain("payment.authorized"), ("refund.processed", json!({ "status": "processed", "amount": 50000 }))],
            "refunded|0|f||0.00",
        ),
        (vec![paid(), plain("payment.dispute.created"), plain("payment.dispute.won")], "succeeded|500.00|t||500.00"),
        (vec![paid(), plain("payment.dispute.under_review")], "disputed|400.00|f|disputed|500.00"),
        (
            vec![paid(), plain("payment.dispute.action_required"), plain("payment.dispute.closed")],
            "succeeded|500.00|t||500.00",
        ),
        (vec![paid(), plain("payment.dispute.lost")], "charged_back|400.00|f|disputed|400.00"),
        (
            vec![
                paid(),
                plain("payment.dispute.lost"),
                ("payment.dispute.closed", json!({ "amount_deducted": 10000 })),
            ],
            "charged_back|400.00|f|disputed unclear_status|400.00",
        ),
    ];
    assert_lives(include_str!("../../config/razorpay.toml"), lives, |order, kind, at, own| {
        let id = format!("pay_{order}");
        let payment =
            json!({ "id": id, "order_id": order, "amount": 50000, "currency": "INR", "fee_bearer": "platform" });
        let mut payload = json!({ "payment": { "entity": payment }, "order": { "entity": { "amount_paid": 50000 } } });
        let (part, usual) = match ["refund", "dispute"].into_iter().find(|part| kind.contains(part)) {
            Some(part) => (
                part,
                json!({ "id": part, "payment_id": id, "amount": 10000, "currency": "INR", "amount_deducted": 0 }),
            ),
            None => ("payment", payment),
        };
        payload[part] = json!({ "entity": laid_over(usual, own) });
        let created_at = at.parse::<jiff::Timestamp>().unwrap().as_second();
        let body = json!({ "entity": "event", "event": kind, "payload": payload, "created_at": created_at });
        hook("razorpay", "X-Razorpay-Signature", hmac::HMAC_SHA256, body)
    });
}

#[test]
fn paystack() {
    let plain = |kind| (kind, Value::Null);
    let charge = |own| ("charge.success", own);
    let paid = || plain("charge.success");
    let refund = |kind, own| (kind, laid_over(json!({ "id": 13, "amount": "2500" }), own));
    let resolved = |resolution| ("charge.dispute.resolve", json!({ "resolution": resolution }));
    let via =
        |entry_point, requested| json!({ "source": { "entry_point": entry_point }, "requested_amount": requested });
    let lives = vec![
        (vec![charge(json!({ "currency": "RWF", "metadata": 0 }))], "succeeded|100.00|t||100.00"),
        (vec![charge(json!({ "currency": "XOF" }))], "succeeded|100.00|t||100.00"),
        (
            vec![charge(json!({ "reference": "try 2", "metadata": r#"{"order_id": "02"}"# }))],
            "succeeded|100.00|t||100.00",
        ),
        (vec![charge(via("request_inline", 9850))], "succeeded|98.50|t||98.50"),
        (vec![charge(via("charge", 20000))], "succeeded|100.00|t||100.00"),
        (vec![paid(), refund("refund.pending", Value::Null)], "refund_pending|75.00|f||100.00"),
        (vec![paid(), refund("refund.processing", json!({ "id": null }))], "succeeded|100.00|f|unreadable|100.00"),
        (
            vec![paid(), refund("refund.needs-attention", Value::Null), refund("refund.processed", Value::Null)],
            "partially_refunded|75.00|f||75.00",
        ),
        (vec![paid(), refund("refund.failed", Value::Null)], "succeeded|100.00|t|refund_failed|100.00"),
        (vec![paid(), plain("charge.dispute.create"), resolved("declined")], "succeeded|100.00|t||100.00"),
        (vec![paid(), resolved("declined"), plain("charge.dispute.remind")], "disputed|75.00|f|disputed|100.00"),
        (vec![paid(), resolved("auto-accepted")], "charged_back|75.00|f|disputed|75.00"),
        (
            vec![paid(), resolved("merchant-accepted"), refund("refund.processed", json!({ "dispute": 3 }))],
            "charged_back|75.00|f|disputed|75.00",
        ),
        (vec![plain("preauthorization.reserve.success"), plain("preauthorization.capture.failed")], "authorized|0|f||"),
        (
            vec![
                plain("preauthorization.release.failed"),
                ("preauthorization.capture.success", json!({ "captured_amount": "6000" })),
            ],
            "succeeded|60.00|t||60.00",
        ),
        (vec![plain("preauthorization.release.success"), plain("subscription.create")], "canceled|0|f||"),
        (vec![paid(), refund("refund.processing", Value::Null)], "refund_pending|75.00|f||100.00"),
        (vec![paid(), plain("direct_debit.authorization.active")], "succeeded|100.00|t||100.00"),
        (vec![plain("transfer.success")], "succeeded|100.00|t||-100.00"),
        (vec![plain("transfer.failed")], "failed|0|f||"),
        (
            vec![plain("transfer.success"), plain("transfer.reversed")],
            "succeeded|100.00|f|conflicting_statuses|-100.00",
        ),
    ];
    assert_lives(include_str!("../../config/paystack.toml"), lives, |order, kind, at, own| {
        let names = match kind.rsplit_once('.').unwrap().0 {
            "refund" => json!({ "transaction_reference": order, "refund_reference": null }),
            "charge.dispute" => json!({ "id": 3, "refund_amount": 2500, "transaction": { "reference": order } }),
            _ => json!({ "reference": order, "transfer_code": format!("TRF_{order}"), "amount": 10000 }),
        };
        let data = laid_over(laid_over(json!({ "currency": "NGN", "updated_at": at }), names), own);
        hook("paystack", "x-paystack-signature", hmac::HMAC_SHA512, json!({ "event": kind, "data": data }))
    });
}

#[test]
fn checkout_com() {
    let plain = |kinds: &'static str| Vec::from_iter(kinds.split(' ').map(|kind| (kind, Value::Null)));
    let part = |kind, captured, left| {
        (kind, json!({ "amount": 40, "balances": { "total_captured": captured, "available_to_capture": left } }))
    };
    let resolved =
        |reason| vec![("payment_captured", Value::Null), ("dispute_resolved", json!({ "resolved_reason": reason }))];
    let payout = |kinds: &'static str| {
        Vec::from_iter(kinds.split(' ').map(|kind| (kind, json!({ "destination": { "type": "bank_account" } }))))
    };
    let lives = vec![
        (payout("payment_pending payment_paid"), "succeeded|2.00|t||-2.00"),
        (payout("payment_approved"), "processing|0|f||"),
        (payout("payment_pending payment_declined"), "failed|0|f||"),
        (payout("payment_paid payment_returned"), "succeeded|2.00|f|conflicting_statuses|-2.00"),
        (plain("payment_approved payment_capture_declined payment_void_declined"), "authorized|0|f||"),
        (plain("payment_authorization_incremented payment_authorization_increment_declined"), "authorized|0|f||"),
        (plain("payment_retry_scheduled payment_canceled"), "canceled|0|f||"),
        (plain("payment_captured dispute_evidence_submitted"), "disputed|0|f|disputed|2.00"),
        (plain("payment_captured dispute_evidence_acknowledged_by_scheme dispute_won"), "succeeded|2.00|t||2.00"),
        (plain("payment_captured dispute_received dispute_canceled"), "succeeded|2.00|t||2.00"),
        (plain("payment_captured dispute_accepted"), "charged_back|0|f|disputed|0.00"),
        (plain("payment_captured dispute_won dispute_arbitration_lost"), "charged_back|0|f|disputed|0.00"),
        (
            plain("payment_pending payment_approved payment_capture_pending payment_captured card_verified"),
            "succeeded|2.00|t||2.00",
        ),
        (plain("payment_captured payment_refund_pending payment_refunded"), "refunded|0|f||0.00"),
        (
            plain("payment_captured payment_refund_pending payment_refund_declined"),
            "succeeded|2.00|t|refund_failed|2.00",
        ),
        (plain("payment_captured dispute_received dispute_lost dispute_arbitration_won"), "succeeded|2.00|t||2.00"),
        (plain("payment_captured dispute_evidence_required dispute_expired"), "charged_back|0|f|disputed|0.00"),
        (plain("payment_captured payment_returned"), "charged_back|0|f|disputed|0.00"),
        (resolved("already_refunded"), "succeeded|2.00|t||2.00"),
        (resolved("rapid_dispute_resolution"), "disputed|0|f|disputed|2.00"),
        (plain("payment_approved payment_voided"), "canceled|0|f||"),
        (plain("payment_declined"), "failed|0|f||"),
        (plain("payment_expired"), "expired|0|f||"),
        (vec![("payment_captured", json!({ "currency": "CLP" }))], "succeeded|2.00|t||2.00"),
        (vec![part("payment_captured", 40, 160)], "authorized|0|f||"),
        (vec![part("payment_captured", 160, 40), part("payment_captured", 200, 0)], "succeeded|2.00|t||2.00"),
        (vec![part("payment_captured", 160, 40), part("payment_voided", 160, 0)], "succeeded|1.60|t||1.60"),
    ];
    assert_lives(include_str!("../../config/checkout-com.toml"), lives, |order, kind, at, own| {
        let id = format!("pay_{order}");
        let names = match kind.starts_with("dispute") {
            true => json!({ "id": "dsp_1", "payment_id": id, "payment_reference": order }),
            false => json!({ "id": id, "action_id": "act_1", "reference": order }),
        };
        let data = laid_over(laid_over(json!({ "amount": 200, "currency": "GBP" }), names), own);
        hook(
            "checkout-com",
            "Cko-Signature",
            hmac::HMAC_SHA256,
            json!({ "type": kind, "created_on": at, "data": data }),
        )
    });
}

const ADAPTER: &str = include_str!("../../config/adapter.toml");

fn from_an_adapter(body: &str) -> Hook {
    let now = now_s().to_string();
    let signature = hex::encode(mac(KEY, format!("{now}.{body}").as_bytes()));
    let headers = vec![("X-Signature", signature), ("X-Timestamp", now)];
    Hook { path: "/webhooks/adapter".into(), headers, body: body.into() }
}

#[test]
fn the_adapters_example_clears_an_order() {
    let s = Service::start(&with_key(ADAPTER));
    let example = &ADAPTER[ADAPTER.find('{').unwrap()..=ADAPTER.find('}').unwrap()];
    s.deliver([&from_an_adapter(&example.replace('#', ""))]);
    assert_eq!(orders(&s), ["1001|succeeded|12.50|t|"]);
}

#[test]
fn a_declared_providers_events_may_come_in_any_order() {
    let mut random = fastrand::Rng::with_seed(1);
    let types = Vec::from_iter(ADAPTER.split("is = \"").skip(1).filter_map(|rest| rest.split('"').next()));
    let event = |n| {
        let body = json!({
            "type": if n % 6 == 0 { "succeeded" } else { random.choice(&types).unwrap() },
            "payment_id": n / 6, "order_ref": n / 6, "id": random.u8(..2), "currency": "BRL",
            "amount": random.choice([100, 100, 40]), "occurred_at": 1_700_000_000 + random.u64(..3),
        });
        from_an_adapter(&body.to_string())
    };
    assert_order_does_not_matter(&with_key(ADAPTER), (0..120).map(event).collect());
}
