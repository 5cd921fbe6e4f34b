//! How long each page of the console takes, with many events stored.

use std::{
    io::{Read, Write},
    time::{Duration, Instant},
};

use base64::{Engine, engine::general_purpose::STANDARD};

use crate::{
    driver::beside_webhooks,
    harness::{Cluster, Service, free_port, http, wire::Sender},
    median, scale,
    traffic::new_payment,
};

const LIMIT_MS: f64 = 200.0;
pub const USERS: &str = "console.operator = { password = 'password-for-this-run', level = 'operator' }
console.reader.password = 'password-for-this-run'";
pub const OPERATOR: &str = "operator:password-for-this-run";
const READER: &str = "reader:password-for-this-run";

pub fn run(events: usize, postgres_options: &str) {
    let cluster = Cluster::new(postgres_options);
    let mut service = Service::new(&cluster.database(), "").started();
    scale::fill(&service, 0..events);
    age(&service);
    // Nothing listens at the destination, which is behind by a tenth of all changes.
    service.configure(&format!(
        "{USERS}
         forward.shop = {{ url = 'http://127.0.0.1:{}/', secrets = ['whsec_c2VjcmV0'] }}",
        free_port()
    ));
    service.db.invent_destination("shop", events / 10);
    service.restart();
    let (db, port) = (&service.db, service.admin_port);
    let counts = ["events", "orders", "needs_attention", "rejections", "deliveries"]
        .map(|name| format!("{} in {name}", db.count(name)));
    println!("{}\n", counts.join(", "));

    let middle = scale::middle_order(events);
    let (at, day) = ("to_json(updated_at at time zone 'UTC') #>> '{}'", "updated_at::date::text");
    let (at, day) = (service.order(&middle, at), service.order(&middle, day));
    let event = db.sql(&format!("select max(id) from payhook.events where order_ref = '{middle}'"));
    let pages = [
        ("the overview", OPERATOR, "/".to_owned()),
        ("attention", OPERATOR, "/attention".into()),
        ("attention, one reason", OPERATOR, "/attention?reason=stuck".into()),
        ("orders", OPERATOR, "/orders".into()),
        ("orders, half way back", OPERATOR, format!("/orders?at={at}")),
        ("orders of one day", OPERATOR, format!("/orders?from={day}&to={day}")),
        ("orders that succeeded", OPERATOR, "/orders?state=succeeded".into()),
        ("orders that failed", OPERATOR, "/orders?state=failed".into()),
        ("orders that were abandoned", OPERATOR, "/orders?state=processing".into()),
        ("orders in a state that none has", OPERATOR, "/orders?state=disputed".into()),
        ("orders of a provider that has none", OPERATOR, "/orders?provider=pis".into()),
        ("orders that are cleared", OPERATOR, "/orders?cleared=yes".into()),
        ("orders that are not cleared", OPERATOR, "/orders?cleared=no".into()),
        ("orders that are paid, not cleared", OPERATOR, "/orders?cleared=held".into()),
        ("a search for a ref", OPERATOR, format!("/orders?q={middle}")),
        ("a reader's search that finds nothing", READER, "/orders?q=nowhere".into()),
        ("a reader's search that finds too much", READER, "/orders?q=order".into()),
        ("one order", OPERATOR, format!("/order?ref={middle}")),
        ("one event", OPERATOR, format!("/event?id={event}")),
        ("the result of a void", OPERATOR, format!("/void?id={event}")),
        ("rejections", OPERATOR, "/rejections".into()),
        ("deliveries", OPERATOR, "/deliveries".into()),
    ];
    println!("| page | median of 7, ms | slowest, ms |\n|---|---|---|");
    let mut too_slow = Vec::new();
    for (name, login, path) in pages {
        let times = times_ms(port, login, &path);
        println!("| {name} | {:.0} | {:.0} |", median(times), times.into_iter().fold(0.0, f64::max));
        too_slow.extend((median(times) >= LIMIT_MS).then_some(name));
    }

    println!("\nA search in bodies that finds nothing: {:.1?}", get(port, OPERATOR, "/orders?q=nobody@example.com").0);
    let orders = db.count("orders");
    let ((took, file), _, slowest) = beside_webhooks(service.port, || get(port, OPERATOR, "/orders.csv"));
    let (lines, peak_mb) = (file.matches(",convergegate,default,").count(), service.peak_mb());
    println!(
        "The export of {lines} orders: {took:.1?}, {peak_mb:.0} MB at most; slowest webhook meanwhile {slowest:.0?}"
    );
    assert!(lines == orders && file.ends_with("\r\n0\r\n\r\n"), "the export is not whole");
    assert!(too_slow.is_empty(), "these took {LIMIT_MS} ms or more: {too_slow:?}");
}

/// Spreads the events over the last week, prunes the older half, and adds refusals.
fn age(service: &Service) {
    for sender in [Sender::Pagsmile, Sender::Convergegate] {
        (0..1000)
            .for_each(|n| drop(service.post(&sender.sign_with("another key", new_payment(sender, n).text().into()))));
    }
    service.db.sql(
        "update payhook.events set received_at = now() - (1 - id / last) * interval '7 days',
             body = case when id > last / 2 then body end
         from (select max(id)::float8 from payhook.events) newest (last)",
    );
}

pub fn times_ms(port: u16, login: &str, path: &str) -> [f64; 7] {
    [(); 7].map(|()| get(port, login, path).0.as_secs_f64() * 1000.0)
}

/// The whole response, and how long its last byte took.
fn get(port: u16, login: &str, path: &str) -> (Duration, String) {
    let (started, login, mut response) = (Instant::now(), STANDARD.encode(login), String::new());
    let mut stream = http::connect(port).unwrap();
    let request =
        format!("GET {path} HTTP/1.1\r\nHost: localhost\r\nAuthorization: Basic {login}\r\nConnection: close\r\n\r\n");
    stream.get_mut().write_all(request.as_bytes()).unwrap();
    stream.read_to_string(&mut response).unwrap();
    assert!(response.starts_with("HTTP/1.1 200"), "{path}: {response:.3000}");
    (started.elapsed(), response)
}
