//! Settings from files and the environment, and the errors that name them.

use std::fs;

use crate::harness::{
    Db, Ran, Service, payhook,
    wire::{GATEWAY_KEY, KEY, Sender::*, TOKEN},
};

/// The same text as editors and shells really save it.
pub fn as_people_save(text: &str) -> Vec<Vec<u8>> {
    let crlf = text.replace('\n', "\r\n");
    let marked = format!("\u{feff}{crlf}");
    vec![
        text.into(),
        marked.clone().into(),
        marked.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        marked.encode_utf16().flat_map(u16::to_be_bytes).collect(),
    ]
}

#[test]
fn configuration_and_secret_files_work_however_they_were_saved() {
    let mut s = Service::new(&Db::new(), "");
    s.env.push(("NEW", " new ".into()));
    let text = format!(
        "[Server]\nListen = '127.0.0.1:{}'\nadmin-listen = '127.0.0.1:0'\n[database]\nURL = '{}'\n\
         [Pagsmile.default]\nsecrets = [{{ file = 'old' }}, {{ env = 'NEW' }}]\nmax_age = 'OFF'\n",
        s.port, s.db.url
    );
    for (config, secret) in as_people_save(&text).into_iter().zip(as_people_save("olé\n")) {
        fs::write(s.path("payhook.toml"), config).unwrap();
        fs::write(s.path("old"), secret).unwrap();
        s.restart();
        s.deliver(&["olé", "new"].map(|key| Pagsmile.sign_with(key, Pagsmile.paid("a").text().into())));
    }
}

#[test]
fn the_environment_alone_is_enough() {
    let mut s = Service::new(&Db::new(), "");
    fs::write(s.path("key"), &GATEWAY_KEY.1).unwrap();
    let mut serve = payhook();
    serve.arg("serve").envs([
        ("DATABASE_URL", s.db.url.as_str()),
        ("PAYHOOK__SERVER__LISTEN", &format!("127.0.0.1:{}", s.port)),
        ("PAYHOOK__SERVER__ADMIN_LISTEN", "127.0.0.1:0"),
        ("PAYHOOK__PAGSMILE__DEFAULT__SECRETS", "00123456"),
        ("PAYHOOK__CONVERGEGATE__DEFAULT__SECRETS", &format!("['a,b', '{KEY}']")),
        ("PAYHOOK__PAYOUT_GATEWAY__DEFAULT__PUBLIC_KEYS__FILE", s.path("key").to_str().unwrap()),
        ("PAYHOOK__PAYOUT_GATEWAY__DEFAULT__URL_TOKENS", TOKEN),
        ("PAYHOOK__PIS__XYZ__NAME", "partner-xyz"),
        ("PAYHOOK__PIS__XYZ__SECRETS", KEY),
    ]);
    s.spawn(serve);
    s.wait_ready();
    s.deliver([&Pagsmile.sign_with("00123456", Pagsmile.paid("a").text().into())]);
    s.deliver(&[Convergegate, Gateway, Pis].map(|sender| sender.paid("a").hook()));
}

#[test]
fn the_environment_overrides_the_file() {
    let mut s = Service::new(&Db::new(), "");
    s.env
        .extend([("PAYHOOK__PIS__PARTNER_XYZ__SECRETS", "newer".into()), ("DATABASE_URL", "postgres://unused".into())]);
    s.restart();
    assert_eq!(s.post(&Pis.paid("a").hook()).code(), "401 invalid_signature");
    s.deliver([&Pis.sign_with("newer", Pis.paid("a").text().into())]);
}

#[test]
fn a_bad_setting_stops_the_start_and_is_named_without_its_secret() {
    let s = Service::new(&Db::new(), "");
    let keyed = format!("payout_gateway.x.public_keys = '''{}'''", GATEWAY_KEY.1);
    for (settings, named) in [
        ("pagsmile.x.secrets = [' ']", "pagsmile.x.secrets"),
        ("pagsmile.x.secrets = []", "pagsmile.x.secrets"),
        ("pagsmile.x.secrts = ['hunter2']", "secrts"),
        ("pagsmile.secrets = ['hunter2']", "[pagsmile.default]"),
        ("pagsmile.x.secrets = [{ env = 'NOT_SET_ANYWHERE' }]", "NOT_SET_ANYWHERE"),
        ("pagsmile.x.secrets = [{ file = 'absent' }]", "absent"),
        ("pagsmile.default.alowed_ips = ['::1']", "pagsmile.default.alowed_ips: unknown setting"),
        ("pagsmile.default.allowed_ips = []", "allowed_ips"),
        ("pagsmile.default.allowed_ips = ['192.0.2']", "allowed_ips"),
        ("pagsmile.default.max_age = 24", "max_age"),
        ("pagsmile.default.statuses.x = 'paid'", "pagsmile.default.statuses.x"),
        ("pis.x = { secrets = 'hunter2', require_known_order = 'maybe' }", "require_known_order"),
        ("payout_gateway.default.public_keys = ['hunter2']", "public_keys"),
        (&keyed, "payout_gateway.x.url_tokens"),
        ("payout_gateway.default.status_url = 'https://127.0.0.1/hunter2'", "status_token"),
        ("payout_gateway.default = { status_url = 'http://gateway.invalid', status_token = 'hunter2' }", "status_url"),
        ("forward.x = { url = 'ftp://hunter2', secrets = 'whsec_AAAA' }", "forward.x.url"),
        ("forward.x = { url = 'http://127.0.0.1', secrets = 'hunter2' }", "forward.x.secrets"),
        ("forward.x = { url = 'http://127.0.0.1', secrets = 'whsec_AAAA', ca = 'hunter2' }", "forward.x.ca"),
        ("database.url = 'mysql://a:hunter2@127.0.0.1'", "database.url"),
        ("database.prune_after = '3M'", "prune_after"),
        ("database.prune_after = '3M 1d'", "prune_after"),
        ("server.listen = 'nowhere'", "server.listen"),
        ("adyen.default.secrets = 'hunter2'", "adyen"),
    ] {
        s.configure(settings);
        assert!(!s.cli(&["check"]).failed_naming(named).err.contains("hunter2"), "{settings}");
    }
    for (content, named) in [(&b"[pis.x]\nsecrets = [hunter2"[..], "line 2"), (b"", "no account")] {
        fs::write(s.path("payhook.toml"), content).unwrap();
        assert!(!s.cli(&["serve"]).failed_naming(named).err.contains("hunter2"));
    }
}

#[test]
fn the_example_configuration_loads_and_check_prints_paths_without_tokens() {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("payhook.toml"), include_str!("../config/payhook.example.toml")).unwrap();
    fs::write(folder.path().join("gateway.pem"), &GATEWAY_KEY.1).unwrap();
    let (db, mut check) = (Db::new(), payhook());
    check.arg("check").env("PAYHOOK_CONFIG", folder.path().join("payhook.toml")).env("DATABASE_URL", &db.url);
    check.envs(
        ["PAGSMILE_KEY", "CONVERGEGATE_KEY", "GATEWAY_URL_TOKEN", "PIS_PARTNER_KEY"].map(|name| (name, "hunter2")),
    );
    let shown = Ran::of(&mut check, b"").succeeded();
    for path in [
        "/webhooks/pagsmile\n",
        "/webhooks/convergegate\n",
        "/webhooks/payout-gateway/default/TOKEN\n",
        "/pisp_status\n",
    ] {
        assert!(shown.contains(path) && !shown.contains("hunter2"), "{shown}");
    }
}

#[test]
fn help_describes_every_command_and_flag() {
    let run = |args: &[&str]| Ran::of(payhook().args(args), b"").succeeded();
    assert_eq!(run(&["--version"]), concat!("payhook ", env!("CARGO_PKG_VERSION"), "\n"));
    let help = run(&["-h"]);
    let listed = help.split("Commands:\n").nth(1).unwrap().lines().take_while(|line| !line.starts_with("  help"));
    let commands: Vec<_> = listed.filter_map(|line| line.split_whitespace().next()).collect();
    assert!(["serve", "find", "event", "rejections", "completions"].iter().all(|known| commands.contains(known)));
    for command in commands {
        let help = run(&[command, "-h"]);
        let mut entries = help.lines().filter(|line| line.trim_start().starts_with(['-', '<', '[']));
        assert!(help.contains("--config") && entries.all(|line| line.trim().contains("  ")), "{help}");
        assert!(run(&["completions", "bash"]).contains(command));
    }
}

#[test]
fn an_examples_placeholder_stops_the_start() {
    let db = Db::new();
    for setting in ["pagsmile.default.secrets", "payout_gateway.default.url_tokens", "pis.partner-xyz.secrets"] {
        for key in ["your-key", "changeme"] {
            Service::new(&db, &format!("{setting} = ['{key}']"))
                .cli(&["serve"])
                .failed_naming(&format!("{setting}: this is an example's placeholder"));
        }
    }
}
