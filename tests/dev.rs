//! `payhook dev` and `payhook send`.

use std::{
    fs::{self, Permissions},
    os::unix::fs::PermissionsExt,
};

use crate::console::visitor::Visitor;
use crate::harness::{Db, Process, Ran, Service, Signal, eventually, free_port, http, payhook, wire::Sender::*};

#[test]
fn dev_needs_nothing_survives_a_kill_and_stops_its_database() {
    let (psql, port) = (Db::new(), free_port());
    let folder = tempfile::tempdir_in("/tmp").unwrap();
    fs::set_permissions(&folder, Permissions::from_mode(0o755)).unwrap();
    let (data, output) = (folder.path().join("with space"), folder.path().join("output"));
    let command = |args: &[&str]| {
        let mut command = payhook();
        command.args(args).env("PAYHOOK_DEV_DIR", &data).current_dir("/");
        command
    };
    let run = |args: &[&str]| Ran::of(&mut command(args), b"");
    let start = || {
        let file = fs::File::create(&output).unwrap();
        let mut dev = command(&["dev"]);
        dev.env("PAYHOOK__SERVER__LISTEN", format!("127.0.0.1:{port}"))
            .env("PAYHOOK__SERVER__ADMIN_LISTEN", "127.0.0.1:0");
        let dev = Process::spawn(dev.stdout(file.try_clone().unwrap()).stderr(file));
        eventually("dev is ready", || http::get(port, "/readyz").is_ok_and(|answer| answer.status == 200));
        let said = fs::read_to_string(&output).unwrap();
        (dev, psql.with_url(said.split_once("psql ").unwrap().1.split(' ').next().unwrap().into()))
    };

    let (dev, db) = start();
    let said = fs::read_to_string(&output).unwrap();
    let lines =
        Vec::from_iter(said.lines().filter(|line| line.starts_with("  export ") || line.starts_with("  curl ")));
    Ran::of(std::process::Command::new("sh").env("NO_PROXY", "*"), lines.join("\n").as_bytes()).succeeded();
    assert_eq!(db.count("expected_orders where amount = 100"), 1);
    for provider in ["pagsmile", "convergegate", "payout-gateway", "pis"] {
        assert!(run(&["send", provider]).succeeded().starts_with("200 "));
    }
    run(&["send", "pagsmile", "--order", "a", "--status", "REFUSED", "--amount", "7.50"]).succeeded();
    run(&["dev"]).failed_naming("running already");
    run(&["serve"]).failed_naming("no account");
    run(&["serve", "--config", data.join("payhook.toml").to_str().unwrap()]).failed_naming("for `payhook dev` alone");
    drop(dev);

    for signal in [Signal::TERM, Signal::INT] {
        let (mut dev, db) = start();
        assert_eq!(db.count("orders where state = 'succeeded'"), 4);
        assert!(run(&["order", "a"]).succeeded().contains("failed  7.50"));
        dev.signal(signal);
        assert_eq!(dev.exit_code(), Some(0));
        assert!(!data.join("postgres/postmaster.pid").exists());
    }
    run(&["send", "pis"]).failed_naming("is payhook running?");
}

#[test]
fn dev_prints_the_consoles_login_and_fills_in_a_day_once() {
    let psql = Db::new();
    let folder = tempfile::tempdir_in("/tmp").unwrap();
    fs::set_permissions(&folder, Permissions::from_mode(0o755)).unwrap();
    let output = folder.path().join("output");
    for last_words in ["The demo day is there: ", "The demo day is there already"] {
        let (file, admin_port, mut dev) = (fs::File::create(&output).unwrap(), free_port(), payhook());
        dev.args(["dev", "--demo"])
            .env("PAYHOOK_DEV_DIR", folder.path().join("data"))
            .env("PAYHOOK__SERVER__LISTEN", "127.0.0.1:0")
            .env("PAYHOOK__SERVER__ADMIN_LISTEN", format!("127.0.0.1:{admin_port}"));
        let mut dev = Process::spawn(dev.stdout(file.try_clone().unwrap()).stderr(file));
        eventually(last_words, || fs::read_to_string(&output).unwrap().contains(last_words));
        let said = fs::read_to_string(&output).unwrap();
        let after = |words: &str| said.split_once(words).unwrap().1.split([' ', ')']).next().unwrap();

        let password = after(&format!("http://127.0.0.1:{admin_port}/ (user demo, password "));
        let demo = Visitor { port: admin_port, login: format!("demo:{password}") };
        assert!(demo.page("/orders?q=customer1@example.com").contains("A-10001"));
        let db = psql.with_url(after("psql ").into());
        assert_eq!(
            db.sql("select string_agg(distinct reason, ' ') from payhook.needs_attention"),
            "amount_mismatch conflicting_statuses disputed paid_twice refund_failed stuck unclear_status"
        );
        let spread = "select count(distinct provider), count(distinct date_trunc('hour', received_at)) >= 23 from payhook.events";
        assert_eq!((db.sql(spread).as_str(), db.count("rejections")), ("4|t", 3));
        dev.signal(Signal::TERM);
        assert_eq!(dev.exit_code(), Some(0));
    }
}

#[test]
fn send_signs_a_body_from_a_file_and_fails_on_any_answer_but_200() {
    let s = Service::start("");
    for (provider, sender) in [("convergegate", Convergegate), ("pis", Pis)] {
        Ran::of(&mut s.command(&["send", provider, "-"]), sender.paid(provider).text().as_bytes()).succeeded();
        assert_eq!(s.order(provider, "state"), "succeeded");
    }
    s.cli(&["send", "payout-gateway"]).failed_naming("test_private_key");
    s.configure("pagsmile.default.secrets = 'other'");
    assert!(s.cli(&["send", "pagsmile"]).failed_naming("401").out.contains("invalid_signature"));
}
