//! Stripe, and the providers that are only declared.

mod declared;
mod mistakes;
pub mod shipped;
pub mod stripe;

use serde_json::Value;

use crate::harness::{
    Db, Service,
    http::Hook,
    wire::{KEY, mac, now_s},
};

const ACME: &str = include_str!("acme.toml");

fn acme(body: &Value) -> Hook {
    acme_at(now_s(), body)
}

fn acme_at(sent_s: u64, body: &Value) -> Hook {
    let signature = format!("sha256={}", hex::encode(mac(KEY, format!("v1 d7 {sent_s}\n{body}").as_bytes())));
    let headers = [("X-Acme-Signature", signature), ("X-Acme-Time", sent_s.to_string()), ("X-Delivery", "d7".into())];
    Hook { path: "/webhooks/acme".into(), headers: headers.into(), body: body.to_string().into() }
}

fn migrated(settings: &str) -> Service {
    Service::new(&Db::migrated(), settings)
}

/// Sends the hooks to one service, and then shuffled, some of them twice, to another.
fn assert_order_does_not_matter(settings: &str, mut hooks: Vec<Hook>) {
    let (first, second) = (Service::start(settings), Service::start(settings));
    first.deliver(&hooks);
    hooks.extend_from_within(..hooks.len() / 3);
    fastrand::Rng::with_seed(1).shuffle(&mut hooks);
    second.deliver(&hooks);
    let books = |s: &Service| {
        s.db.sql(
            "select payment_id, kind, occurred_at::date, sum(amount) from payhook.movements group by 1, 2, 3
             having sum(amount) <> 0 order by 1, 2, 3",
        )
    };
    assert_eq!((first.db.state(), books(&first)), (second.db.state(), books(&second)));
    assert!(first.db.sql("select distinct state from payhook.orders").lines().count() > 3, "it shows too little");
}
