//! Stripe's signatures, and what its events say.

use std::process::Command;

use serde_json::{Value, json};

use super::assert_order_does_not_matter;
use crate::harness::{
    Ran, Service,
    http::Hook,
    wire::{KEY, mac, now_s},
};

pub const STRIPE: &str = "stripe.default.secrets = ['key-for-these-tests']\n";

/// An event about the order's intent `pi_ORDER`, for 100.00 BRL. `own` is laid over its object.
pub fn event(order: &str, kind: &str, own: Value) -> Value {
    let (intent, family) = (format!("pi_{order}"), kind.rsplit_once('.').unwrap().0);
    let mut object = match family {
        "payment_intent" => {
            json!({ "id": intent, "amount_received": if kind.ends_with("succeeded") { 10000 } else { 0 } })
        }
        "charge" => json!({ "id": format!("ch_{order}"), "captured": true, "amount_captured": 10000 }),
        "checkout.session" => json!({ "id": "cs_1", "payment_status": "paid", "amount_total": 10000 }),
        _ => json!({ "id": "part_1", "charge": format!("ch_{order}"), "metadata": { "order_id": "its own" } }),
    };
    let fields = object.as_object_mut().unwrap();
    fields.extend((family != "payment_intent").then(|| ("payment_intent".into(), intent.into())));
    fields.entry("metadata").or_insert(json!({ "order_id": order }));
    fields.extend([("amount".into(), 10000.into()), ("currency".into(), "brl".into())]);
    fields.extend(own.as_object().cloned().unwrap_or_default());
    let (id, created) =
        (hex::encode(mac(kind, object.to_string().as_bytes())), 1_700_000_000 + own["at"].as_u64().unwrap_or(0));
    let id = format!("evt_{id:.24}");
    json!({ "id": id, "type": kind, "created": created, "livemode": true, "data": { "object": object } })
}

pub fn paid(order: &str) -> Value {
    event(order, "payment_intent.succeeded", json!({}))
}

pub fn hook(event: &Value) -> Hook {
    signed_at(now_s(), event)
}

fn signed_at(sent_s: u64, event: &Value) -> Hook {
    let signature = format!("t={sent_s},v1={}", hex::encode(mac(KEY, format!("{sent_s}.{event}").as_bytes())));
    Hook {
        path: "/webhooks/stripe".into(),
        headers: vec![("Stripe-Signature", signature)],
        body: event.to_string().into(),
    }
}

fn with(mut event: Value, key: &str, value: impl Into<Value>) -> Value {
    event[key] = value.into();
    event
}

#[test]
fn the_signature_covers_the_time_and_an_event_is_known_by_its_id() {
    let s = Service::start(STRIPE);
    let (good, late) = (hook(&paid("a")), signed_at(now_s() - 400, &paid("a")));
    let ((time, v1), late_v1) =
        (good.signature().split_once(',').unwrap(), late.signature().split_once(',').unwrap().1);
    for (signature, code) in [
        (late.signature().into(), "401 stale_timestamp"),
        (format!("{time},{late_v1}"), "401 invalid_signature"),
        (format!("{time},{}", v1.replace("v1", "v0")), "401 invalid_signature"),
        (v1.into(), "401 invalid_signature"),
        (format!("{late_v1}, {v1}, v0=ab, {time}"), "200"),
    ] {
        assert_eq!(s.post(&good.signed(&signature)).code(), code, "{signature}");
    }
    s.deliver([&hook(&with(paid("a"), "pending_webhooks", 0))]);
    assert_eq!((s.order("a", "amount, currency, cleared"), s.db.count("events")), ("100.00|BRL|t".into(), 1));
}

#[test]
#[ignore = "needs Stripe's Python library"]
fn a_signature_that_stripes_own_library_makes_is_taken() {
    let s = Service::start(&STRIPE.replace(KEY, "whsec_made_up"));
    let body = serde_json::to_string_pretty(&paid("José")).unwrap();
    let sign = "import stripe, sys
print(stripe.WebhookSignature.generate_signature_header(sys.stdin.buffer.read().decode(), 'whsec_made_up'))";
    let signature = Ran::of(Command::new("python3").args(["-c", sign]), body.as_bytes()).succeeded();
    let signed = hook(&paid("José")).signed(signature.trim());
    assert_eq!(s.post(&signed).code(), "401 invalid_signature");
    s.deliver([&Hook { body: body.into(), ..signed }]);
    assert_eq!(s.order("José", "cleared"), "t");
}

/// Each event's type and own fields, and then the order's state, amount, refunded amount and problems.
fn lives() -> Vec<(Vec<(&'static str, Value)>, &'static str)> {
    let plain = |kind| (kind, json!({}));
    let part = |kind, status, at| (kind, json!({ "status": status, "amount": 3000, "at": at }));
    let (paid, dispute) =
        (|| plain("payment_intent.succeeded"), |status, at| part("charge.dispute.updated", status, at));
    let so_far = |cents, captured| ("charge.refunded", json!({ "amount_refunded": cents, "captured": captured }));
    let debit = |kind, at: u64| (kind, json!({ "at": at }));
    let captured = || ("charge.captured", json!({ "amount_captured": 7000, "amount_refunded": 3000 }));
    let took = |kind, status, cents: &[i32]| {
        let all = Vec::from_iter(cents.iter().map(|cents| json!({ "amount": cents, "currency": "brl" })));
        (kind, json!({ "status": status, "balance_transactions": all, "at": cents.len() }))
    };
    let withdrawn = || took("charge.dispute.funds_withdrawn", "needs_response", &[-10000]);
    let alone = |kind| (kind, json!({ "payment_intent": null }));
    let priced =
        |cents, currency| ("payment_intent.succeeded", json!({ "amount_received": cents, "currency": currency }));
    vec![
        (vec![plain("payment_intent.created"), plain("payment_intent.partially_funded")], "pending|100.00|0|"),
        (vec![plain("charge.failed"), plain("payment_intent.payment_failed"), paid()], "succeeded|100.00|0|"),
        (vec![plain("charge.pending"), plain("payment_intent.processing")], "processing|100.00|0|"),
        (vec![("charge.succeeded", json!({ "captured": false, "amount_captured": 0 }))], "authorized|100.00|0|"),
        (vec![plain("payment_intent.amount_capturable_updated"), priced(6000, "brl")], "succeeded|60.00|0|"),
        (vec![plain("payment_intent.canceled"), so_far(10000, false)], "canceled|100.00|0|"),
        (vec![plain("charge.expired"), plain("checkout.session.expired")], "expired|100.00|0|"),
        (vec![alone("charge.failed")], "failed|100.00|0|"),
        (
            vec![
                alone("charge.captured"),
                ("refund.created", json!({ "payment_intent": null, "status": "succeeded" })),
            ],
            "refunded|100.00|100.00|",
        ),
        (vec![priced(500, "jpy")], "succeeded|500|0|"),
        (vec![priced(500, "jpy.")], "succeeded||0|unreadable"),
        (vec![priced(500, "isk")], "succeeded|5.00|0|"),
        (vec![priced(5120, "kwd")], "succeeded|5.120|0|"),
        (vec![("payment_intent.succeeded", json!({ "amount_received": null }))], "succeeded||0|unreadable"),
        (vec![plain("checkout.session.completed")], "succeeded|100.00|0|"),
        (vec![("checkout.session.completed", json!({ "amount_total": 12000 })), paid()], "succeeded|100.00|0|"),
        (vec![("checkout.session.completed", json!({ "payment_status": "unpaid" }))], "processing|100.00|0|"),
        (vec![plain("checkout.session.async_payment_succeeded")], "succeeded|100.00|0|"),
        (vec![plain("checkout.session.async_payment_failed")], "pending|100.00|0|"),
        (vec![paid(), so_far(1000, true), so_far(4000, true)], "partially_refunded|100.00|40.00|"),
        (vec![paid(), so_far(3000, true), part("refund.created", "succeeded", 1)], "partially_refunded|100.00|30.00|"),
        (vec![paid(), part("refund.created", "requires_action", 1)], "refund_pending|100.00|0|"),
        (
            vec![paid(), part("refund.created", "pending", 1), part("refund.updated", "canceled", 2)],
            "succeeded|100.00|0|",
        ),
        (
            vec![
                paid(),
                so_far(3000, true),
                part("charge.refund.updated", "succeeded", 1),
                part("refund.failed", "failed", 2),
            ],
            "succeeded|100.00|0|refund_failed",
        ),
        (vec![so_far(10000, true)], "refunded|100.00|100.00|"),
        (
            vec![
                paid(),
                part("refund.failed", "failed", 1),
                ("charge.refunded", json!({ "amount_refunded": 10000, "at": 9 })),
            ],
            "refunded|100.00|100.00|",
        ),
        (vec![paid(), so_far(8000, true), part("refund.created", "succeeded", 0)], "partially_refunded|100.00|80.00|"),
        (
            vec![paid(), part("refund.created", "succeeded", 1), part("refund.updated", "canceled", 2)],
            "succeeded|100.00|0|",
        ),
        (
            vec![paid(), part("refund.created", "succeeded", 1), part("refund.updated", "requires_action", 2)],
            "refund_pending|100.00|0|",
        ),
        (vec![captured(), part("refund.created", "succeeded", 1)], "succeeded|70.00|0|"),
        (vec![captured(), part("refund.created", "succeeded", 9000)], "partially_refunded|70.00|30.00|"),
        (vec![plain("payment_intent.canceled"), part("refund.created", "succeeded", 1)], "canceled|100.00|0|"),
        (vec![debit("payment_intent.processing", 1), debit("payment_intent.payment_failed", 2)], "pending|100.00|0|"),
        (vec![debit("payment_intent.payment_failed", 1), debit("charge.pending", 2)], "processing|100.00|0|"),
        (vec![paid(), dispute("warning_needs_response", 1)], "succeeded|100.00|0|"),
        (vec![paid(), dispute("needs_response", 1)], "disputed|100.00|0|disputed"),
        (vec![paid(), dispute("under_review", 1), dispute("lost", 2)], "charged_back|100.00|0|disputed"),
        (vec![paid(), dispute("lost", 1), dispute("won", 2)], "succeeded|100.00|0|"),
        (vec![paid(), dispute("prevented", 1)], "succeeded|100.00|0|unclear_status"),
        (vec![paid(), dispute("lost", 1), dispute("appeal_under_review", 2)], "disputed|100.00|0|disputed"),
        (vec![paid(), dispute("appeal_needs_response", 1), dispute("won", 2)], "succeeded|100.00|0|"),
        (vec![paid(), withdrawn()], "disputed|100.00|0|disputed"),
        (
            vec![paid(), withdrawn(), took("charge.dispute.funds_reinstated", "won", &[-10000, 10000])],
            "succeeded|100.00|0|",
        ),
        // A bank debit that is returned after it succeeded comes as a dispute that is already lost.
        (vec![plain("charge.succeeded"), part("charge.dispute.closed", "lost", 1)], "charged_back|100.00|0|disputed"),
        (vec![plain("charge.succeeded"), part("charge.dispute.closed", "warning_closed", 1)], "succeeded|100.00|0|"),
        // The refund was made between two captures.
        (
            vec![part("refund.created", "succeeded", 0), ("charge.captured", json!({ "amount_refunded": 3000 }))],
            "partially_refunded|100.00|30.00|",
        ),
    ]
}

fn hooks_of_lives() -> Vec<Hook> {
    let events = |(n, (life, _)): (usize, (Vec<(&str, Value)>, _))| {
        Vec::from_iter(life.into_iter().map(|(kind, own)| hook(&event(&n.to_string(), kind, own))))
    };
    lives().into_iter().enumerate().flat_map(events).collect()
}

#[test]
fn each_life_of_an_order_ends_as_it_should() {
    let s = Service::start(STRIPE);
    s.deliver(&hooks_of_lives());
    let rows = s.db.sql(
        "select state, amount, refunded_amount,
             (select string_agg(reason, ' ') from payhook.needs_attention n where n.order_ref = o.order_ref)
         from payhook.orders o order by order_ref::integer",
    );
    assert_eq!(Vec::from_iter(rows.lines()), Vec::from_iter(lives().into_iter().map(|(_, end)| end)));
    assert_eq!((s.db.count("payments"), s.db.count("refunds where refund_id = ''")), (lives().len(), 4));
    assert_eq!(s.db.count("movements where occurred_at > '2024-01-01'"), 0);
}

#[test]
fn its_events_may_come_in_any_order() {
    assert_order_does_not_matter(STRIPE, hooks_of_lives());
}

#[test]
fn what_is_not_this_accounts_money_pays_no_order_and_holds_none_up() {
    let s = Service::start(STRIPE);
    let events = [
        paid("a"),
        with(event("a", "payment_intent.succeeded", json!({ "id": "pi_test" })), "livemode", false),
        with(paid("connected"), "account", "acct_1"),
        event("subscribed", "checkout.session.completed", json!({ "payment_intent": null })),
        event("a", "charge.updated", json!({ "amount": "junk" })),
        json!({ "id": "evt_thin", "object": "v2.core.event", "type": "v1.billing.meter.no_meter_found" }),
        event("balance", "refund.created", json!({ "payment_intent": null, "charge": null, "status": "succeeded" })),
        event("a", "invoice.paid", json!({ "amount_paid": 1 })),
    ];
    s.deliver(&events.map(|event| hook(&event)));
    assert_eq!((s.db.sql("select order_ref, cleared from payhook.orders"), s.db.count("events")), ("a|t".into(), 8));
    assert_eq!(s.db.sql("select reason, payment_id from payhook.needs_attention"), "unreadable|pi_test");
    assert!(s.cli(&["erase", "--order", "a"]).succeeded().contains("3 bodies"));
}

#[test]
fn a_declined_try_shows_its_error_and_the_settings_say_how_to_read() {
    let settings = "stripe.default = { order_ref_key = 'client_reference_id', test_mode = true, secrets = 'KEY', \
                    statuses = { 'charge.dispute.closed (prevented)' = 'succeeded' } }";
    let s = Service::start(&settings.replace("KEY", KEY));
    let send = |kind, own| s.deliver([&hook(&with(event("a", kind, own), "livemode", false))]);
    send("payment_intent.requires_action", json!({}));
    send(
        "payment_intent.payment_failed",
        json!({ "last_payment_error": { "code": "card_declined", "message": "No" } }),
    );
    assert_eq!(
        s.db.sql("select order_ref, state, error_code, error_message from payhook.payments"),
        "|pending|card_declined|No"
    );
    send("checkout.session.completed", json!({ "client_reference_id": "cart-7" }));
    send("charge.dispute.closed", json!({ "status": "prevented", "amount": 1 }));
    assert_eq!(s.order("cart-7", "amount, cleared"), "100.00|t");

    for (status, state) in [
        ("processing", "processing"),
        ("checkout.session.completed", "succeeded"),
        ("charge.dispute.created", "disputed"),
        ("refund.created", "refunded"),
    ] {
        s.cli(&["send", "stripe", "--order", "sent", "--amount", "12.5", "--status", status]).succeeded();
        assert_eq!(
            s.db.sql("select state, amount from payhook.payments where payment_id like '%sent'"),
            format!("{state}|12.50")
        );
    }
    s.cli(&["send", "stripe", "--amount", "0.001"]).failed_naming("--amount");
}

#[test]
fn a_dispute_takes_what_its_balance_transactions_took() {
    let s = Service::start(STRIPE);
    let step = |status, at, cents: &[i64]| {
        let taken = Value::from_iter(cents.iter().map(|cents| json!({ "amount": cents, "currency": "brl" })));
        event("a", "charge.dispute.updated", json!({ "status": status, "at": at, "balance_transactions": taken }))
    };
    let refund = event("a", "refund.created", json!({ "id": "re", "status": "succeeded", "amount": 3000 }));
    s.deliver(
        &[paid("a"), refund, step("under_review", 1, &[-10000]), step("lost", 2, &[-10000, 3000])].map(|e| hook(&e)),
    );
    assert_eq!(
        s.db.sql("select sum(amount) from payhook.movements group by occurred_at order by occurred_at"),
        "70.00\n-100.00\n30.00"
    );
    assert_eq!(s.db.sql("select state, disputed_amount from payhook.payments"), "charged_back|70.00");
}

#[test]
fn a_subscription_and_a_thin_event_are_listed_and_with_invoices_each_one_is_an_order() {
    let mut s = Service::start(STRIPE);
    let payment = json!({ "type": "payment_intent", "payment_intent": "pi_new" });
    let events = [
        event("plan", "checkout.session.completed", json!({ "mode": "subscription", "payment_intent": null })),
        json!({ "id": "evt_thin", "object": "v2.core.event", "type": "v1.checkout.session.completed" }),
        event("old", "invoice.paid", json!({ "id": "in_1", "amount_paid": 2000, "metadata": { "order_id": "old" } })),
        event("elsewhere", "invoice.paid", json!({ "payment_intent": null, "charge": null, "amount_paid": 2000 })),
        event(
            "new",
            "invoice_payment.paid",
            json!({ "invoice": "in_2", "metadata": null, "payment": payment, "amount_paid": 9 }),
        ),
        event("new", "payment_intent.succeeded", json!({ "metadata": {} })),
    ];
    s.deliver(&events.map(|event| hook(&event)));
    let listed =
        "select order_ref, detail ~ 'invoices = true', detail ~ 'snapshot' from payhook.needs_attention order by 1";
    assert_eq!(s.db.sql(listed), "plan|t|f\n|f|t");

    s.configure(&format!("{STRIPE}stripe.default.invoices = true"));
    s.restart();
    s.cli(&["replay"]).succeeded();
    assert_eq!(
        s.db.sql("select order_ref, amount, cleared from payhook.orders order by 1"),
        "in_2|100.00|t\nold|20.00|t"
    );
    assert_eq!(s.db.sql(listed), "|f|t");
}

#[test]
fn money_that_moves_outside_a_payment_pays_no_order_and_a_reversal_is_listed() {
    let s = Service::start(&format!("{STRIPE}stripe.default.invoices = true"));
    let transfer = |kind| json!({ "type": kind, "payment_intent": null, "charge": null, "metadata": null });
    let events = [
        event("a", "invoice.paid", json!({ "amount_paid": 10000, "paid_out_of_band": true })),
        event("a", "invoice_payment.paid", json!({ "amount_paid": 10000, "payment": { "payment_record": "pr_1" } })),
        event("a", "customer_cash_balance_transaction.created", transfer("funded")),
        event("a", "customer_cash_balance_transaction.created", transfer("funding_reversed")),
        json!({ "id": "evt_1", "object": "v2.core.event", "type": "v1.refund.succeeded" }),
        json!({ "id": "evt_2", "object": "v2.core.event", "type": "v1.charge.disputed" }),
    ];
    s.deliver(&events.each_ref().map(hook));
    let listed = ["a bank has taken back", "thin event"]
        .map(|words| s.db.count(&format!("needs_attention where detail ~ '{words}'")));
    assert_eq!((s.db.count("payments"), s.db.count("needs_attention"), listed), (0, 3, [1, 2]));
}
