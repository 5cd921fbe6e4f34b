//! A mistake in the configuration works as it was meant, or is named.

use std::fs;

use rsa::pkcs8::EncodePrivateKey;

use crate::harness::{
    Db, Ran, Service, payhook,
    wire::{GATEWAY_KEY, Sender::*},
};

#[test]
fn a_variable_that_nothing_expanded_stops_the_start_wherever_a_secret_is_due() {
    let mut s = Service::new(&Db::new(), "");
    s.env.push(("FROM_COMPOSE", "${PAGSMILE_KEY}".into()));
    for (settings, named) in [
        ("pagsmile.default.secrets = ['ok', '${PAGSMILE_KEY}']", r#"{ env = "NAME" }"#),
        ("pagsmile.default.secrets = { env = 'FROM_COMPOSE' }", "pagsmile.default.secrets"),
        ("pis.partner-xyz.url_tokens = ' $TOKEN_2 '", r#"url_tokens: this is a variable"#),
        ("payout_gateway.default = { status_url = 'https://127.0.0.1', status_token = '$T' }", "status_token: this is"),
        ("database.url = '${DATABASE_URL}'", "database.url: this is a variable"),
    ] {
        s.configure(settings);
        for command in ["check", "serve"] {
            assert_eq!(s.cli(&[command]).failed_naming(named).err.lines().count(), 1, "{settings}");
        }
    }
}

#[test]
fn a_suspect_secret_draws_a_warning_that_does_not_print_it() {
    let mut s = Service::new(&Db::new(), "");
    for (secret, doubt) in [
        ("\"hunter2\"", "quotes"),
        ("“hunter2”", "quotes"),
        ("hunter2,hunter3", "comma"),
        ("hunter2\nhunter3", "space"),
        ("hunter2\u{200b}", "invisible"),
        ("${hunter2:-x}", "does not expand"),
        ("{ env = hunter2 }", "does not expand"),
        ("$hunter2", ""),
    ] {
        s.env = vec![("PAYHOOK__PAGSMILE__DEFAULT__SECRETS", secret.into())];
        let ran = s.cli(&["check"]);
        let warning = ran.err.lines().find(|line| line.starts_with("warning: pagsmile.default.secrets"));
        assert!(ran.ok && !ran.err.contains("hunter"), "{ran:?}");
        assert!(warning.map_or(doubt.is_empty(), |warning| !doubt.is_empty() && warning.contains(doubt)), "{ran:?}");
    }
    s.env = vec![("PAYHOOK__PAGSMILE__DEFAULT__SECRETS", "'hunter2'".into())];
    s.restart();
    s.terminate();
    assert!(s.log().contains("quotes") && !s.log().contains("hunter2"));
}

#[test]
fn a_misspelt_variable_draws_a_warning_and_one_from_kubernetes_does_not() {
    let mut s = Service::new(&Db::new(), "pagsmile.default.secrets = { env = 'PAYHOOK_PAGSMILE_KEY' }");
    for (name, warnings) in [
        ("PAYHOOK_PAGSMILE_DEFAULT_ALLOWED_IPS", 1),
        ("payhook__server__trusted_proxies", 1),
        ("PAYHOOK_LISTEN", 1),
        ("PAYHOOK_SERVICE_HOST", 0),
        ("PAYHOOK_PORT_8080_TCP_ADDR", 0),
    ] {
        s.env = vec![("PAYHOOK_PAGSMILE_KEY", "k".into()), (name, "hunter2".into())];
        let ran = s.cli(&["check"]);
        assert!(ran.ok && !ran.err.contains("hunter2"), "{ran:?}");
        assert_eq!([ran.err.matches("the variable").count(), ran.err.matches(name).count()], [warnings; 2], "{ran:?}");
    }
    Ran::of(payhook().arg("serve").env("PAYHOOK_PIS_PARTNER_XYZ_SECRETS", "k"), b"").failed_naming("two underscores");
}

#[test]
fn an_address_may_be_written_in_the_usual_ways() {
    let mut s = Service::new(&Db::new(), "");
    let (port, admin) = (s.port, s.admin_port);
    for (before, listen, admin_listen) in [
        ("localhost:", "127.0.0.1", "127.0.0.1"),
        ("http://LOCALHOST:", "127.0.0.1", "127.0.0.1"),
        (":", "0.0.0.0", "0.0.0.0"),
        ("", "0.0.0.0", "127.0.0.1"),
    ] {
        s.env = vec![
            ("PAYHOOK__SERVER__LISTEN", format!("{before}{port}")),
            ("PAYHOOK__SERVER__ADMIN_LISTEN", format!("{before}{admin}")),
        ];
        let shown = s.cli(&["check"]).succeeded();
        assert!(
            shown.contains(&format!(" {listen}:{port}\n")) && shown.contains(&format!(" {admin_listen}:{admin}\n"))
        );
    }
    s.env = vec![
        ("PAYHOOK__SERVER__LISTEN", format!("localhost:{port}")),
        ("PAYHOOK__PAGSMILE__DEFAULT__ALLOWED_IPS", "192.0.2.7, 127.0.0.0/8,".into()),
    ];
    s.restart();
    s.deliver([&Pagsmile.paid("a").hook()]);
    assert!(s.cli(&["check"]).succeeded().contains("is in use"));
    for (name, value, problem) in [
        ("PAYHOOK__PAGSMILE__DEFAULT__ALLOWED_IPS", ",".into(), "the list is empty"),
        ("PAYHOOK__SERVER__LISTEN", "192.0.2.7:8080".into(), "cannot listen on 192.0.2.7"),
        ("PAYHOOK__SERVER__LISTEN", admin.to_string(), "server.listen has this port"),
        ("RUST_LOG", "payhook=loud".into(), "RUST_LOG"),
    ] {
        s.env = vec![(name, value)];
        s.cli(&["check"]).failed_naming(problem);
    }
}

#[test]
fn a_certificate_gives_its_key_and_other_files_say_how_to_get_one() {
    let private = rsa::PrivateKey::new(&mut getrandom::SysRng, 2048).unwrap();
    let private = private.to_pkcs8_pem(rsa::pkcs8::LineEnding::LF).unwrap().as_str().to_owned();
    let pair = rcgen::KeyPair::from_pkcs8_pem_and_sign_algo(&private, &rcgen::PKCS_RSA_SHA256).unwrap();
    let certificate = rcgen::CertificateParams::default().self_signed(&pair).unwrap().pem();
    let with =
        |key: &str| format!("[payout_gateway.default]\npublic_keys = '''{key}'''\ntest_private_key = '''{private}'''");
    let s = Service::start(&with(&certificate));
    assert!(s.cli(&["send", "payout-gateway"]).succeeded().starts_with("200"));
    assert_eq!(s.post(&Gateway.paid("a").hook()).code(), "401 invalid_signature");
    for (key, remedy) in
        [(&*private, "openssl pkey"), (&(certificate + &GATEWAY_KEY.1), "openssl x509"), ("gateway.pem", "{ file =")]
    {
        s.configure(&with(key));
        s.cli(&["check"]).failed_naming(remedy);
    }
}

#[test]
fn a_configuration_in_the_current_folder_that_is_not_read_is_named() {
    let s = Service::new(&Db::new(), "pagsmile.default.secrets = { env = 'NOT_SET' }");
    let here = |args: &[&str]| Ran::of(payhook().args(args).current_dir(s.folder.path()), b"");
    for args in [&["check"][..], &["serve"], &["migrate"], &["send", "pis"], &["find", "a"], &["replay"]] {
        here(args).failed_naming("--config payhook.toml");
    }
}

#[test]
fn one_run_names_every_mistake_once() {
    let mut s = Service::new(
        &Db::new(),
        &format!(
            "server = {{ listen = 'nowhere', trusted_proxies = 'x' }}
             database = {{ url = 'mysql://x', prune_after = 'soon' }}
             pagsmile.default = {{ secrets = {{ env = 'NOT_SET' }}, max_age = 'x', alowed_ips = '::1', colour = 'red' }}
             pis.partner-xyz.statuses = {{ a = 'x', b = 'y' }}
             payout_gateway.default = {{ status_url = 'nowhere', status_token = 'k' }}
             payout_gateway.x = {{ public_keys = '''{}''', url_token = 'k', allowed_ips = [] }}
             forward = {{ a = {{ url = 'nowhere', secrets = 'whsec_AAAA' }}, b.url = 'http://127.0.0.1' }}
             zota.x.secrets = 'k'",
            GATEWAY_KEY.1
        ),
    );
    s.env.push(("PAYHOOK__CONVERGEGATE__NEW__SECRETS", "[a, b]".into()));
    let ran = s.cli(&["check"]).failed_naming("has 18 mistakes").failed_naming("did you mean allowed_ips?");
    let mut named: Vec<_> =
        ran.err.lines().filter_map(|line| line.strip_prefix("error: ")?.split(':').next()).collect();
    named.sort_unstable();
    assert_eq!(
        named.join(" "),
        "convergegate.new.secrets database.prune_after database.url forward.a.url forward.b.secrets \
         pagsmile.default.alowed_ips pagsmile.default.colour pagsmile.default.max_age pagsmile.default.secrets \
         payout_gateway.default.status_url payout_gateway.x.allowed_ips payout_gateway.x.url_token \
         payout_gateway.x.url_tokens pis.partner-xyz.statuses.a pis.partner-xyz.statuses.b server.listen \
         server.trusted_proxies zota"
    );
}

#[test]
fn a_toml_error_names_its_place_and_quotes_no_secret() {
    let s = Service::new(&Db::new(), "");
    for (line, column) in [("secrets = “hunter2”", 11), ("secrets = ${hunter2}", 12), (r#"é = "C:\hunter2""#, 1)] {
        fs::write(s.path("payhook.toml"), format!("[pis.x]\r\n{line}\r\n")).unwrap();
        let refused = s.cli(&["check"]).failed_naming(&format!("line 2, column {column}: not valid TOML"));
        assert!(!refused.err.contains("hunter2"));
    }
}

#[test]
fn old_line_ends_and_a_code_page_in_comments_do_no_harm() {
    let s = Service::new(&Db::new(), "");
    let settings = format!("database.url = '{}'\rpis.x.secrets = 'k' # ", s.db.url);
    let write = |rest: &[u8]| fs::write(s.path("payhook.toml"), [b"# Jo\xe3o\r", settings.as_bytes(), rest].concat());
    write(b"caf\xe9\r").unwrap();
    assert!(s.cli(&["check"]).succeeded().contains("pis.x"));
}
