//! A webhook sent to nearly the right URL arrives, and one sent to a wrong URL can be recovered.

use crate::harness::{
    Service, eventually,
    http::{self, Hook},
    wire::{KEY, PIS_PATH, Sender::*, TOKEN},
};

#[test]
fn near_misses_of_a_route_are_stored() {
    let s = Service::start(&format!("payout_gateway.default.url_tokens = ['{TOKEN}', 'a/b']"));
    let gateway = "/webhooks/payout-gateway/default";
    let paths = [
        (Pagsmile, "//webhooks/Pagsmile".to_owned()),
        (Pagsmile, "/WEBHOOKS//pagsmile//default//".into()),
        (Pagsmile, "/webhooks/pagsmile/default/1001".into()),
        (Gateway, format!("/webhooks/Payout_Gateway/default/{TOKEN}")),
        (Gateway, format!("{gateway}//{TOKEN}/1001/paid")),
        (Gateway, format!("{gateway}/1001?token={TOKEN}")),
        (Gateway, format!("{gateway}/{TOKEN}?token=theirs")),
        (Gateway, format!("{gateway}?token={TOKEN}?order=1001")),
        (Gateway, format!("{gateway}/a/b/1001")),
        (Pis, "//API/v1/acquirer/pisp-status/".into()),
    ];
    for (order, (sender, path)) in paths.iter().enumerate() {
        assert_eq!(s.post(&sender.paid(&order.to_string()).hook().at(path)).code(), "200", "{path}");
    }
    assert_eq!(s.db.count("orders where state = 'succeeded'"), paths.len());
    for wrong in [format!("{gateway}/1001/{TOKEN}"), format!("{gateway}/{TOKEN}x/1"), format!("{gateway}/a")] {
        assert_eq!(s.post(&Gateway.paid("x").hook().at(&wrong)).code(), "403 invalid_token", "{wrong}");
    }
    let answer = http::get(s.port, "//webhooks/Pagsmile").unwrap();
    assert_eq!((answer.status, answer.header("allow")), (405, Some("POST")));
}

#[test]
fn only_a_compression_in_content_encoding_is_refused() {
    let s = Service::start("");
    let hook = Pagsmile.paid("a").hook();
    s.deliver(
        &["UTF-8", "utf8, identity", "binary", "ISO-8859-1", ""].map(|label| hook.with("Content-Encoding", label)),
    );
    for coding in ["gzip", "X-GZIP", "utf-8, br", "deflate;q=1", "zstd"] {
        assert_eq!(s.post(&hook.with("Content-Encoding", coding)).code(), "415 unsupported_encoding", "{coding}");
    }
}

#[test]
fn a_wrong_path_is_counted_logged_without_its_token_and_recovered() {
    let mut s = Service::start(&format!("pagsmile.shop-eu.secrets = ['{KEY}']"));
    let astray = [
        (Pagsmile, "/webhook/pagsmile".to_owned(), "pagsmile|default|/webhook/pagsmile"),
        (Pagsmile, "/webhooks/pagsmle/shop-eu/unset-token".into(), "pagsmile|shop-eu|/webhooks/pagsmle/shop-eu/*"),
        (Pagsmile, "/pagsmile/callback".into(), "pagsmile|default|/pagsmile/callback"),
        (Convergegate, "/".into(), "convergegate|default|/"),
        (Gateway, format!("/hooks/{TOKEN}"), "payout_gateway|default|/hooks/*"),
        (Gateway, format!("/x/payout-gateway?token={TOKEN}"), "payout_gateway|default|/*/payout-gateway"),
        (Pis, PIS_PATH.replace("/api", ""), "pis|partner-xyz|/v1/acquirer/pisp_status"),
        (Gateway, format!("/webhooks/payout-gateway/{TOKEN}"), "payout_gateway||"),
    ];
    for (order, (sender, path, kept)) in astray.iter().enumerate() {
        assert_eq!(s.post(&sender.paid(&order.to_string()).hook().at(path)).status, 404);
        eventually("it is kept", || s.db.count("rejections") == order + 1);
        assert_eq!(
            s.db.sql("select provider, account, wrong_path from payhook.rejections order by id desc limit 1"),
            *kept
        );
    }
    let unsigned = Hook { path: "/login".into(), headers: Vec::new(), body: b"{}".into() };
    assert_eq!(s.post(&unsigned).code(), "404 not_found");
    assert_eq!(s.status_of("/login"), Some(404));
    let metrics = s.metrics();
    for (provider, count) in [("pagsmile", 3), ("convergegate", 1), ("payout_gateway", 2), ("pis", 1), ("none", 1)] {
        let line = format!("payhook_requests_total{{provider=\"{provider}\",result=\"not_found\"}} {count}\n");
        assert!(metrics.contains(&line), "{line} is not in {metrics}");
    }
    assert_eq!(s.terminate(), Some(0));
    let written = s.log() + &s.db.sql("select * from payhook.rejections") + &s.cli(&["rejections"]).succeeded();
    assert!(s.log().contains("/webhook/pagsmile") && !written.contains(TOKEN) && !written.contains("unset-token"));

    assert!(s.cli(&["replay", "--rejected"]).succeeded().starts_with("8 admitted"));
    assert_eq!((s.db.count("orders where state = 'succeeded'"), s.order("1", "account")), (8, "shop-eu".into()));
}

#[test]
fn a_wrong_path_is_no_way_around_a_guard() {
    let s = Service::start("convergegate.default.allowed_ips = ['192.0.2.7']");
    for hook in [
        Pagsmile.sign_with("other", Pagsmile.paid("a").text().into()).at("/webhook/pagsmile"),
        Pagsmile.paid("a").hook().at("/webhook/pagsmile/not-configured"),
        Convergegate.paid("a").hook().with("X-Forwarded-For", "192.0.2.7").at("/webhook/convergegate"),
        Gateway.paid("a").hook().at("/webhook/payout-gateway/default/guess"),
    ] {
        assert_eq!(s.post(&hook).code(), "404 not_found");
    }
    eventually("all are kept", || s.db.count("rejections") == 4);
    let said = s.cli(&["replay", "--rejected"]).succeeded();
    for part in ["0 admitted", "invalid_signature: 1", "unknown_account: 1", "ip_not_allowed: 1", "invalid_token: 1"] {
        assert!(said.contains(part), "{part} is not in {said}");
    }
    s.configure("payout_gateway.default.url_tokens = ['guess']\nconvergegate.default.allowed_ips = ['192.0.2.7']");
    assert!(s.cli(&["replay", "--rejected"]).succeeded().starts_with("1 admitted"));
}

#[test]
fn junk_at_wrong_paths_is_capped_and_does_not_crowd_out_a_genuine_message() {
    let s = Service::start("");
    let genuine = Pagsmile.paid("a").hook().at("/webhook/pagsmile");
    let junk = Hook { body: vec![b'x'; 16_000], ..genuine.clone() }.with("X-Forwarded-For", &"1".repeat(14_000));
    for _ in 0..300 {
        assert_eq!(s.post(&junk).status, 404);
    }
    s.post(&genuine);
    eventually("the genuine one is kept", || s.db.count("rejections where length(body) < 1000") == 1);
    assert!(s.db.count("rejections") < 200);
}

#[test]
fn a_replay_finds_the_client_again_under_todays_trusted_proxies() {
    let guard = "convergegate.default.allowed_ips = ['192.0.2.7']";
    let s = Service::start(guard);
    let through = |order, lines: &[&str]| {
        lines.iter().fold(Convergegate.paid(order).hook(), |hook, line| hook.with("X-Forwarded-For", line))
    };
    for hook in [through("a", &["192.0.2.7", "198.51.100.1"]), through("forged", &["192.0.2.7, 203.0.113.9"])] {
        assert_eq!(s.post(&hook).code(), "403 ip_not_allowed");
    }
    eventually("both are kept", || s.db.count("rejections") == 2);
    s.configure(&format!("{guard}\nserver.trusted_proxies = '127.0.0.1'"));
    assert!(s.cli(&["rejections"]).succeeded().contains("It came through 198.51.100.1"));
    s.configure(&format!("{guard}\nserver.trusted_proxies = '127.0.0.1, 198.51.100.0/24'"));
    assert!(s.cli(&["replay", "--rejected"]).succeeded().starts_with("1 admitted, 0 stored already, 1 still refused"));
    assert_eq!(s.db.sql("select order_ref, source_ip from payhook.events"), "a|192.0.2.7");
}
