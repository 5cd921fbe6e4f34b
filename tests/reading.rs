//! What is taken from a body, and what never stands in the way.

use serde_json::{Value, json};

use crate::harness::{Service, wire::Sender::*};

const MONEY: &str = "state, direction, amount, currency";

#[test]
fn a_customers_details_never_block_the_status() {
    let s = Service::start("");
    let deep = format!("\",\"deep\":{}{},\"x\":\"", "[".repeat(50_000), "]".repeat(50_000));
    let names: [&[u8]; 9] = [
        "João".as_bytes(),
        b"Jo\xe3o",
        br"a\u0000b",
        br"\ud83d",
        b"a\tb\0\n",
        br"O\'Neil\u12",
        b"'); drop table x; --",
        br#"","\udc00":""#,
        deep.as_bytes(),
    ];
    for (n, name) in names.into_iter().enumerate() {
        for sender in [Pagsmile, Convergegate] {
            let text = sender.paid(&n.to_string()).set("method", "NAME").set("errorMessage", "NAME").text();
            s.deliver([&sender.sign(text.split("NAME").map(str::as_bytes).collect::<Vec<_>>().join(name))]);
        }
    }
    s.deliver([&Pagsmile.sign(format!("\u{feff}{}\r\n", Pagsmile.paid("bom").text().replace(',', ",\r\n")))]);
    assert_eq!(s.db.count("orders where state = 'succeeded' and amount = 100"), 19);
    assert_eq!(s.db.count("needs_attention"), 0);
    assert_eq!(
        s.db.sql("select string_agg(distinct order_ref, ' ') from payhook.events where payload is not null"),
        "0 6 bom"
    );
}

#[test]
fn amounts_are_exact_or_null_and_listed() {
    let s = Service::start("");
    let widest = "99999999999999999999.999999999999999999";
    for (n, (amount, expected)) in [
        (json!("#159.20"), "159.20|BRL"),
        (json!(" 12 "), "12|BRL"),
        (json!("#1E+3"), "1000|BRL"),
        (json!(format!("#{widest}")), &format!("{widest}|BRL")),
        (json!("1.234,56"), "|"),
        (json!("#1e999999"), "|"),
        (json!("#-5"), "|"),
        (json!({ "value": 5 }), "|"),
    ]
    .into_iter()
    .enumerate()
    {
        let order = n.to_string();
        s.deliver([&Pagsmile.paid(&order).amount(amount).hook()]);
        assert_eq!(s.order(&order, "state, amount, currency"), format!("succeeded|{expected}"));
        assert_eq!(s.reasons(&order), if expected == "|" { "unreadable" } else { "" });
    }
}

#[test]
fn each_providers_fields_are_found() {
    let s = Service::start("");
    let wallet = json!({ "amount": "-7", "currency": "usdt" });
    let payout = |order, kind| Gateway.paid(order).set("type", kind).set("merchantSourceWallet", wallet.clone());
    let nested = json!({ "amount": 15, "currency": "eur" });
    for (order, draft, expected) in [
        (
            "20220222011111000119",
            Pagsmile.draft("a", "success").set("out_trade_no", "#20220222011111000119"),
            "succeeded|payin|100.00|BRL",
        ),
        ("b", Convergegate.paid("b").set("paymentMethodDetails", nested.clone()), "succeeded|payin|100.00|PLN"),
        ("c", Convergegate.paid("c").set("paymentMethodDetails", nested).amount(Value::Null), "succeeded|payin|15|EUR"),
        ("d", Convergegate.draft("d", "Declined").set("paymentType", "withdrawal"), "failed|payout|100.00|PLN"),
        (
            "e",
            Convergegate.paid("e").set("parentPaymentId", "pb\0").set("paymentMethod", json!([])),
            "succeeded|payin|100.00|PLN",
        ),
        (
            "j",
            Convergegate
                .paid("j")
                .set("currency", "")
                .set("paymentMethodDetails", json!({ "amount": 15, "currency": "eur" })),
            "succeeded|payin|100.00|",
        ),
        (
            "k",
            Convergegate
                .paid("k")
                .set("currency", "")
                .set("paymentMethodDetails", json!({ "amount": 100, "currency": "eur" })),
            "succeeded|payin|100.00|EUR",
        ),
        ("f", payout("f", "payout"), "succeeded|payout|7|USDT"),
        ("g", payout("g", "EXCHANGE_PAYOUT"), "succeeded|payout|7|USDT"),
        ("12345", Pis.draft("h", "Completed").set("data.resource_id", 12345), "succeeded|payin||"),
        (" é'' ", Pagsmile.paid(" é' "), "succeeded|payin|100.00|BRL"),
    ] {
        s.deliver([&draft.hook()]);
        assert_eq!(s.order(order, MONEY), expected, "{order}");
    }
    let waiting = Gateway.draft("i", "processing").set("subStatus", "awaiting_confirmation");
    s.deliver([&Gateway.sign(json!({ "data": waiting.1, "error": null }).to_string())]);
    let payment = s.db.sql("select state, provider_sub_status from payhook.payments where order_ref = 'i'");
    assert_eq!(payment, "processing|awaiting_confirmation");
    assert_eq!(s.db.count("needs_attention"), 0);
}

#[test]
fn an_id_of_1024_bytes_is_kept_and_an_optional_one_of_another_shape_blocks_nothing() {
    let s = Service::start("");
    let mut random = fastrand::Rng::with_seed(1);
    let long: String = (0..1024).map(|_| random.alphanumeric()).collect();
    s.deliver([&Pagsmile.draft(&long, "REFUNDED").set("trade_no", &*long).refund(&long, "1").hook()]);
    assert_eq!(s.order(&long, "state"), "partially_refunded");
    s.deliver([&Convergegate.paid("a").set("referenceId", json!({})).hook()]);
    assert_eq!(s.db.sql("select state, order_ref from payhook.payments where payment_id = 'pa'"), "succeeded|");
    assert_eq!(s.reasons("pa"), "unreadable");
}

#[test]
fn what_is_genuine_but_not_understood_is_stored_listed_and_changes_nothing() {
    let s = Service::start("");
    let mut hooks = ["", "<html>", "[]", "{}", &"[".repeat(100_000)].map(|body| Convergegate.sign(body)).to_vec();
    hooks.extend([
        Convergegate.paid("a").set("paymentType", "REVERSAL").set("parentPaymentId", "parent").hook(),
        Convergegate.paid("b").set("paymentType", "REFUND").hook(),
        Convergegate.paid("c\0").hook(),
        Pagsmile.paid(&"d".repeat(1025)).hook(),
        Pagsmile.draft("e", "").hook(),
        Pagsmile.sign(Pagsmile.paid("f").text().replace("pf", r"\ud83d")),
        Pagsmile.sign(Pagsmile.paid("g").text().split("pg").map(str::as_bytes).collect::<Vec<_>>().join(&0xe3)),
        Gateway.paid("h").set("type", "loan").hook(),
    ]);
    s.deliver(&hooks);
    assert_eq!(s.db.count("events"), hooks.len());
    assert_eq!(s.db.count("needs_attention where reason = 'unreadable'"), hooks.len());
    assert_eq!((s.db.count("payments"), s.reasons("parent")), (0, "unreadable".into()));
}
