//! A third of all webhooks are lost, and the replica that sweeps is killed. `serve` alone must find every outcome.

#[allow(dead_code, reason = "the tests use the rest")]
#[path = "../calls/stand_ins.rs"]
mod stand_ins;

use std::{
    collections::HashMap,
    sync::Arc,
    thread::sleep,
    time::{Duration, Instant},
};

use serde_json::json;
use stand_ins::{PaymentList, asking_convergegate, asking_pagsmile, pagsmile_answer};

use crate::harness::{
    Cluster, Service,
    peer::{Peer, Reply},
    wire::{Draft, Sender},
};

const RUN_LIMIT: Duration = Duration::from_secs(1800);

/// An order as its provider knows it.
struct Order {
    provider: &'static str,
    webhooks: Vec<Draft>,
    last_status: &'static str,
    state: &'static str,
}

fn order(n: usize, order_ref: &str, random: &mut fastrand::Rng) -> Order {
    let (sender, provider, open, ends) = [
        (Sender::Pagsmile, "pagsmile", "PROCESSING", ["SUCCESS", "REFUSED", "CANCEL"]),
        (Sender::Convergegate, "convergegate", "PENDING", ["COMPLETED", "DECLINED", "CANCELLED"]),
        (Sender::Gateway, "payout_gateway", "processing", ["completed", "rejected", "canceled"]),
    ][n % 3];
    let end = [0, 0, 0, 1, 2][random.usize(..5)];
    let mut webhooks = vec![sender.draft(order_ref, open), sender.draft(order_ref, ends[end])];
    let mut state = ["succeeded", "failed", "canceled"][end];
    // Only a list tells of a refund once the order is no longer open.
    if sender == Sender::Convergegate && end == 0 && random.u8(..4) == 0 {
        webhooks.push(sender.paid(order_ref).refund(&format!("refund-{n}"), "40.00"));
        state = "partially_refunded";
    }
    Order { provider, webhooks, last_status: ends[end], state }
}

pub fn run(count: usize) {
    let mut random = fastrand::Rng::with_seed(1);
    let refs: Vec<_> = (0..count).map(|n| format!("order-{n:06}")).collect();
    let orders = refs.iter().enumerate().map(|(n, order_ref)| (order_ref.clone(), order(n, order_ref, &mut random)));
    let orders = Arc::new(orders.collect::<HashMap<_, _>>());

    let (known, list) = (orders.clone(), PaymentList::new(20));
    let pagsmile =
        Peer::start(move |request| pagsmile_answer(request, |order| Some(known.get(order)?.last_status.into())));
    let known = orders.clone();
    let gateway = Peer::start(move |request| {
        let order = &known[request.json()["merchantOrderId"].as_str().unwrap()];
        Reply::Json(200, json!({ "data": order.webhooks[1].1, "error": null }).to_string())
    });
    let convergegate = list.serve();
    let settings = format!(
        "{}{}payout_gateway.default = {{ status_url = '{}', status_token = 'api-token' }}",
        asking_pagsmile(&pagsmile),
        asking_convergegate(&convergegate),
        gateway.url
    );
    let cluster = Cluster::new("");
    let db = cluster.database();
    let mut replicas = [0, 1].map(|_| Service::new(&db, &settings).started());

    let started = Instant::now();
    let register =
        |order_ref| format!("select payhook.expect_order('{}', 'default', '{order_ref}');", orders[order_ref].provider);
    db.sql(&refs.iter().map(register).collect::<String>());
    let mut webhooks: Vec<_> = refs.iter().flat_map(|order_ref| &orders[order_ref].webhooks).collect();
    webhooks.iter().filter(|draft| draft.0 == Sender::Convergegate).for_each(|draft| list.put((*draft).clone(), 0, 0));
    random.shuffle(&mut webhooks);
    let (lost, sent) = webhooks.split_at(webhooks.len() / 3);
    sent.iter().enumerate().for_each(|(n, draft)| replicas[n % 2].deliver([&draft.hook()]));

    let wrong = || {
        let rows = db.sql("select order_ref, state from payhook.orders");
        let rows = rows.lines().filter_map(|row| row.split_once('|'));
        count - rows.filter(|(order_ref, state)| orders[*order_ref].state == *state).count()
    };
    let wait_until = |holds: &dyn Fn() -> bool| {
        while !holds() {
            assert!(started.elapsed() < RUN_LIMIT, "{} orders never reached their outcome", wrong());
            sleep(Duration::from_millis(250));
        }
    };
    let wrong_at_first = wrong();
    wait_until(&|| pagsmile.times().len() >= count / 30);
    let sweeps = |replica: &Service| replica.metrics().contains(r#"payhook_status_calls_total{provider="pagsmile""#);
    replicas.iter_mut().find(|replica| sweeps(replica)).unwrap().kill();
    let wrong_at_kill = wrong();
    assert!(wrong_at_kill > 0, "the kill came too late to matter");
    wait_until(&|| wrong() == 0);

    let calls = [&pagsmile, &convergegate, &gateway].map(|peer| peer.times().len());
    println!(
        "{} of {} webhooks lost for {count} orders: {wrong_at_first} orders were wrong, and {wrong_at_kill} still at the kill",
        lost.len(),
        webhooks.len()
    );
    println!(
        "all right after {:.0?} and {} calls (Pagsmile {}, Convergegate {}, the gateway {}), which added {} events",
        started.elapsed(),
        calls.iter().sum::<usize>(),
        calls[0],
        calls[1],
        calls[2],
        db.count("events where source = 'status_call'")
    );
    assert_eq!(db.sql("select reason, order_ref from payhook.needs_attention"), "");
    assert_eq!(db.count("orders where cleared <> (state = 'succeeded')"), 0);
}
