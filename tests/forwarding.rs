//! Each change reaches the merchant's application: signed, at least once, and in order for its payment.

use std::sync::{
    Arc,
    atomic::{AtomicBool, Ordering::SeqCst},
};

use crate::{
    harness::{
        Service, eventually,
        http::Answer,
        peer::{Certificates, Peer, Reply, status},
        wire::Sender::*,
    },
    receiving_example::order_to_ship,
};

const OLD: &str = "whsec_b2xkLXNlY3JldC1vZi0yNC1ieXRlcy4h";
const NEW: &str = "whsec_bmV3LXNlY3JldC1vZi0yNC1ieXRlcy4h";

fn to(name: &str, peer: &Peer) -> String {
    format!("[forward.{name}]\nurl = '{}?key=url-secret'\nsecrets = ['{OLD}', '{NEW}']\n", peer.url)
}

fn headers_of(request: &Answer) -> reqwest::header::HeaderMap {
    request.headers.iter().map(|(name, value)| (name.parse().unwrap(), value.parse().unwrap())).collect()
}

#[test]
fn the_example_does_not_ship_an_order_of_100_for_which_1_was_paid_until_a_person_clears_it() {
    let shop = Peer::start(|_| status(200));
    let s = Service::start(&to("shop", &shop));
    let shipped = || {
        let ship = |request: &Answer| order_to_ship(NEW, &headers_of(request), request.body.as_bytes()).unwrap();
        shop.seen().iter().filter_map(ship).collect::<std::collections::BTreeSet<_>>().into_iter().collect::<Vec<_>>()
    };
    s.db.sql(
        "select payhook.expect_order('pagsmile', 'default', r, 100.00, 'BRL') from unnest('{short,full}'::text[]) r",
    );
    s.deliver([&Pagsmile.paid("short").amount("1.00").hook(), &Pagsmile.paid("full").hook()]);
    eventually("both are delivered", || s.db.count("deliveries") == 0);
    assert!(shop.seen().iter().all(|request| request.json()["data"]["order_state"] == "succeeded"));
    assert_eq!(shipped(), ["payin:pagsmile.default:full"]);
    s.db.sql("select payhook.clear_order('pagsmile', 'default', 'short', 'the rest came by bank transfer')");
    eventually("the cleared order ships", || {
        shipped() == ["payin:pagsmile.default:full", "payin:pagsmile.default:short"]
    });
}

#[test]
fn the_official_library_verifies_with_either_secret_and_the_data_is_the_feeds_row() {
    let (shop, mut s) = (Peer::start(|_| status(204)), Service::start(""));
    s.deliver([&Pagsmile.paid("before it was configured").hook()]);
    s.configure(&to("shop", &shop));
    s.db.sql(&format!(
        "alter database {0} set timezone = 'Asia/Kathmandu'; alter database {0} set datestyle = 'SQL, DMY'",
        s.db.name
    ));
    s.restart();
    s.deliver([&Pagsmile.paid("a").amount("159.20").hook()]);
    eventually("the queue is empty", || s.db.count("deliveries") == 0);
    let [request] = &shop.seen()[..] else { panic!("{:?}", shop.seen()) };
    let headers = headers_of(request);
    for secret in [OLD, NEW] {
        assert_eq!(
            order_to_ship(secret, &headers, request.body.as_bytes()).unwrap().as_deref(),
            Some("payin:pagsmile.default:a")
        );
    }
    assert!(order_to_ship("whsec_AAAA", &headers, request.body.as_bytes()).is_err());
    let row = s.db.sql(
        r#"set timezone = utc; select to_jsonb(c) || '{"amount": "159.20", "refunded_amount": "0", "paid_amount": "159.20", "kept_amount": "159.20"}'
           from payhook.changes_after(null, 9) c where order_ref = 'a'"#,
    );
    let mut row: serde_json::Value = serde_json::from_str(&row).unwrap();
    row["read_at"] = request.json()["data"]["read_at"].take();
    assert!(row["read_at"].as_str() > row["changed_at"].as_str());
    assert_eq!(
        request.json(),
        serde_json::json!({ "type": "payment.changed", "timestamp": row["changed_at"], "data": row })
    );
}

#[test]
fn a_failing_change_waits_in_order_holds_up_no_other_is_listed_and_outlives_a_kill() {
    let broken = Arc::new(AtomicBool::new(true));
    let is_broken = broken.clone();
    let shop = Peer::start(move |request| {
        status(if is_broken.load(SeqCst) && request.body.contains("\"pa\"") { 500 } else { 200 })
    });
    // The kill may cut a call short, whose lease is a little longer than the timeout.
    let mut s = Service::start(&(to("shop", &shop) + "timeout = '3s'\n"));
    s.deliver([&Pagsmile.draft("a", "PROCESSING").hook(), &Pagsmile.paid("a").hook(), &Pagsmile.paid("b").hook()]);
    let backlog = |s: &Service| s.db.sql("select order_ref, version, last_error from payhook.deliveries order by 2");
    eventually("b goes past a", || backlog(&s) == "a|1|HTTP 500\na|2|");
    s.db.add_failures(30);
    eventually("the wait grows to an hour and no more", || {
        s.db.count("deliveries where next_attempt_at - now() between '39 minutes' and '60 minutes'") == 1
    });
    assert_eq!(s.reasons("a"), "");
    s.db.age_feed("61 minutes");
    assert_eq!([s.reasons("a"), s.reasons("b")], ["undelivered", ""]);
    assert!(s.metrics().contains(r#"payhook_forward_backlog{destination="shop"} 2"#));

    s.kill();
    broken.store(false, SeqCst);
    assert_eq!(s.db.sql("select payhook.retry_deliveries('shop')"), "1");
    s.restart();
    eventually("the queue is empty", || backlog(&s).is_empty());
    let about_a = shop.seen().into_iter().filter(|request| request.json()["data"]["order_ref"] == "a");
    let mut tries: Vec<_> =
        about_a.map(|r| (r.json()["data"]["version"].as_u64(), r.header("webhook-id").map(String::from))).collect();
    tries.dedup();
    assert_eq!(tries.iter().map(|(version, _)| version.unwrap()).collect::<Vec<_>>(), [1, 2]);
}

#[test]
fn destinations_that_misbehave_hold_up_neither_each_other_nor_webhooks() {
    let (good, elsewhere) = (Peer::start(|_| status(200)), Peer::start(|_| status(200)));
    let redirect = format!("HTTP/1.1 307 X\r\nLocation: {}\r\nContent-Length: 0\r\n\r\n", elsewhere.url);
    let settings = [
        to("good", &good),
        to("hangs", &Peer::start(|_| Reply::Hang)) + "timeout = '7s'\n",
        to("resets", &Peer::start(|_| Reply::Reset)),
        to("redirects", &Peer::start(move |_| Reply::Raw(redirect.clone()))),
        to("endless", &Peer::start(|_| Reply::Endless(500))),
    ];
    let s = Service::start(&settings.concat());
    s.deliver(&(0..5).map(|n| Pagsmile.paid(&n.to_string()).hook()).collect::<Vec<_>>());
    eventually("the good one has them all", || good.seen().len() == 5);
    let open = format!(
        "select count(*) from pg_stat_activity where datname = '{}' and xact_start < now() - interval '5 s'",
        s.db.name
    );
    eventually("all the others have failed", || {
        assert_eq!(s.db.sql(&open), "0");
        s.db.count("deliveries where last_error is not null") == 20
    });
    let errors = s.db.sql("select distinct destination, last_error from payhook.deliveries order by 1");
    assert!(errors.starts_with("endless|HTTP 500\nhangs|the call timed out\nredirects|HTTP 307\nresets|"), "{errors}");
    assert!(elsewhere.seen().is_empty() && !(errors + &s.log()).contains("url-secret"));
    s.db.sql("delete from payhook.destinations where destination <> 'good'");
    assert_eq!(s.db.count("deliveries"), 0);
}

#[test]
fn certificates_are_verified_against_a_private_authority() {
    let ours = Certificates::new();
    let shop = Peer::start_with(Some(ours.server()), |_| status(200));
    let trusting = |name, authority: &str| format!("{}ca = '''{authority}'''\n", to(name, &shop));
    let s = Service::start(
        &[trusting("right", &ours.authority), trusting("wrong", &Certificates::new().authority), to("system", &shop)]
            .concat(),
    );
    s.deliver([&Pagsmile.paid("a").hook()]);
    let waiting = "select destination, last_error like '%certificate%' from payhook.deliveries order by 1";
    eventually("only the right one is delivered", || s.db.sql(waiting) == "system|t\nwrong|t");
    assert_eq!(shop.seen().len(), 1);
}

#[test]
fn a_429_pauses_the_whole_destination_on_every_replica_until_an_operator_retries() {
    let is_first = AtomicBool::new(true);
    let shop = Peer::start(move |_| match is_first.swap(false, SeqCst) {
        true => Reply::Raw("HTTP/1.1 429 X\r\nRetry-After: 600\r\nContent-Length: 0\r\n\r\n".into()),
        false => status(200),
    });
    let other = Peer::start(|_| status(200));
    let mut s = Service::start(&(to("shop", &shop) + &to("other", &other)));
    s.deliver([&Pagsmile.paid("a").hook()]);
    eventually("the 429 is noted", || s.db.count("deliveries where last_error = 'HTTP 429'") == 1);
    // A replica that has never seen the answer. The other destination shows that it takes its turns.
    s.terminate();
    s.restart();
    for (order, changes) in [("b", 2), ("c", 3), ("d", 4)] {
        s.deliver([&Pagsmile.paid(order).hook()]);
        eventually("the other destination goes on", || other.seen().len() >= changes);
    }
    assert_eq!((shop.seen().len(), s.db.count("deliveries where destination = 'shop'")), (1, 4));
    s.db.sql("select payhook.retry_deliveries('shop')");
    eventually("the pause is over", || s.db.count("deliveries") == 0);
}

#[test]
fn a_429_with_no_retry_after_pauses_for_a_second() {
    let is_first = AtomicBool::new(true);
    let shop = Peer::start(move |_| status(if is_first.swap(false, SeqCst) { 429 } else { 200 }));
    let s = Service::start(&(to("shop", &shop) + "max_calls = 1"));
    s.deliver(&["a", "b"].map(|order| Pagsmile.paid(order).hook()));
    eventually("both are delivered", || s.db.count("deliveries") == 0);
    assert!((shop.times()[1] - shop.times()[0]).as_secs() >= 1);
}

/// As `openssl req -x509` makes them: each is marked as an authority.
#[test]
fn a_self_signed_certificate_is_trusted_if_it_is_listed_and_names_the_host() {
    let made = |common_name: &str, other_names: &[&str]| {
        let mut params = rcgen::CertificateParams::new(Vec::from_iter(other_names.iter().map(|name| name.to_string())));
        let (params, key) = (params.as_mut().unwrap(), rcgen::KeyPair::generate().unwrap());
        params.is_ca = rcgen::IsCa::Ca(rcgen::BasicConstraints::Unconstrained);
        params.distinguished_name.push(rcgen::DnType::CommonName, common_name);
        let certificate = params.self_signed(&key).unwrap().pem();
        Certificates { authority: certificate.clone(), certificate, key: key.serialize_pem() }
    };
    let settings = [
        ("named", made("shop", &["127.0.0.1"])),
        ("common", made("127.0.0.1", &[])),
        ("misnamed", made("127.0.0.1", &["shop.example"])),
        ("nameless", made("shop", &[])),
        ("unlisted", Certificates { authority: made("127.0.0.1", &[]).authority, ..made("127.0.0.1", &[]) }),
    ]
    .map(|(name, made)| {
        let shop = Peer::start_with(Some(made.server()), |_| status(200));
        format!("{}ca = '''{}'''\n", to(name, &shop), made.authority)
    });
    let s = Service::start(&settings.concat());
    s.deliver([&Pagsmile.paid("a").hook()]);
    let waiting = "select destination, last_error like '%certificate%' from payhook.deliveries order by 1";
    eventually("only the first two are delivered", || s.db.sql(waiting) == "misnamed|t\nnameless|t\nunlisted|t");
}
