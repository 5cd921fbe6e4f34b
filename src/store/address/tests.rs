use sqlx::ConnectOptions;

use super::{Address, server::Kind};
use crate::text;

fn read(url: &str, variables: &[(&str, &str)]) -> Result<(Address, Vec<String>), String> {
    let environment =
        |name: &str| variables.iter().find(|(known, _)| *known == name).map(|(_, value)| value.to_string());
    Address::read(url, &environment).map_err(|error| text::causes(&error))
}

fn mode(parameters: &str, variables: &[(&str, &str)]) -> String {
    let (address, _) = read(&format!("postgres://u@h/d?{parameters}"), variables).unwrap();
    format!("{:?}", address.servers[0].options.get_ssl_mode())
}

#[test]
fn a_url_names_its_servers_as_in_libpq() {
    for (url, expected) in [
        ("postgres://u:p@h:1/d", "h:1"),
        ("POSTGRESQL://u@a:1,b:2,[::1]:3/d", "a:1 b:2 ::1:3"),
        ("postgres://u@/d?host=a,b&port=7", "a:7 b:7"),
        ("postgres://u:p@/d?host=/cloudsql/shop:eu:db&port=1", "/cloudsql/shop:eu:db:1"),
        ("postgres://u@%2Frun%2Fpostgresql:1/d", "/run/postgresql:1"),
        ("postgres://u@:1/d?hostaddr=127.0.0.1", "127.0.0.1:1"),
        ("postgres://h:1/?user=u@azure&dbname=d", "h:1"),
    ] {
        let (address, warnings) = read(url, &[]).unwrap();
        assert_eq!(address.servers.iter().map(ToString::to_string).collect::<Vec<_>>().join(" "), expected);
        assert_eq!((address.servers[0].options.get_database(), warnings), (Some("d"), vec![]), "{url}");
        assert_eq!(address.servers[0].wanted, expected.contains(' ').then_some(Kind::ReadWrite));
    }
    let (address, _) = read("postgres:///d", &[("PGHOST", "a,b"), ("PGPORT", "1,2")]).unwrap();
    assert_eq!(address.servers[1].to_string(), "b:2");
}

#[test]
fn a_password_needs_no_escape_where_it_can_be_told_from_the_rest() {
    let password = |url: String| {
        let url = read(&url, &[]).unwrap().0.servers[0].options.to_url_lossy();
        assert_eq!((url.host_str(), url.path()), (Some("h"), "/d"));
        percent_encoding::percent_decode_str(url.password().unwrap()).decode_utf8().unwrap().into_owned()
    };
    for written in ["a#b", "12#b", "a?b", "1?x=y", "a@b", "a@b#c?d", "a:b", "a+b&c,d", "100%", "[é]"] {
        assert_eq!(password(format!("postgres://u:{written}@h/d?sslmode=require")), written);
    }
    assert_eq!(password("postgres://u:a%2Fb%23@h/d".into()), "a/b#");
    assert_eq!(password("postgres://u@h/d?password=a#b&sslmode=require".into()), "a#b");
}

#[test]
fn no_error_or_warning_repeats_a_password() {
    let written = ["hush/hush", "12/hush", "12/hush?hush", "a@hush/hush", "12/hush#hush", "hush%FF"];
    for url in written.map(|password| format!("postgres://u:{password}@h/d")) {
        let error = read(&url, &[]).err().unwrap();
        assert!(!error.contains("hush"), "{error}");
    }
    assert!(!read("postgres://u@h/d?password=a&hush=hush", &[]).err().unwrap().contains("hush"));
}

#[test]
fn each_way_of_asking_for_tls_gets_at_least_that() {
    for (parameters, expected) in [
        ("", "Prefer"),
        ("ssl=false", "Prefer"),
        ("ssl=true", "Require"),
        ("requiressl=1&sslmode=prefer", "Require"),
        ("sslnegotiation=direct", "Require"),
        ("ssl-mode=REQUIRE", "Require"),
        ("ssl=true&sslmode=verify-full", "VerifyFull"),
        ("sslmode=verify-ca", "VerifyFull"),
        ("sslrootcert=system", "VerifyFull"),
        ("sslmode=require&channel_binding=require", "VerifyFull"),
        ("sslmode=require&host=/run/postgresql", "Disable"),
    ] {
        assert_eq!(mode(parameters, &[]), expected, "{parameters}");
    }
    assert_eq!(mode("", &[("PGSSLMODE", "require")]), "Require");
    assert_eq!(mode("", &[("PGREQUIRESSL", "1")]), "Require");
    assert_eq!(mode("", &[("PGCHANNELBINDING", "require")]), "VerifyFull");
    assert_eq!(mode("ssl=true", &[("PGSSLMODE", "disable")]), "Require");
    assert_eq!(mode("sslmode=disable", &[("PGSSLMODE", "require"), ("PGREQUIRESSL", "1")]), "Disable");
}

#[test]
fn a_protection_that_cannot_be_given_stops_the_start_by_name() {
    let all = "SSLMode=require sslmod=require ssl_mode=verify-full sllmode=require sslmode=requre sslmode= sslmode:require \
        amp;sslmode=require a=b?sslmode=require User=other tls=true useSSL=true sslaccept=strict SSLRootCert=ca.pem \
        channel_binding=required channelBinding=require gssencmode=require require_auth=scram-sha-256 requirepeer=postgres \
        sslcrl=list.pem sslcrldir=lists sslcertmode=require ssl_min_protocol_version=TLSv1.3 ssl=true&sslmode=disable \
        channel_binding=require&sslmode=disable channel_binding=require&host=/tmp sslrootcert=/nonexistent \
        sslcert=lone.pem target_session_attrs=master";
    for parameters in all.split(' ') {
        let error = read(&format!("postgres://u@h/d?{parameters}"), &[]).err().expect(parameters);
        assert!(error.starts_with(parameters.split('=').next().unwrap()), "{parameters}: {error}");
    }
    for variable in [("PGSSLMODE", "requre"), ("PGGSSENCMODE", "require"), ("PGREQUIREAUTH", "md5"), ("PGSSLCRL", "a")]
    {
        assert!(read("postgres://u@h/d", &[variable]).err().unwrap().starts_with(variable.0));
    }
}

#[test]
fn a_harmless_parameter_is_used_or_draws_a_warning() {
    let warnings = |parameters: &str| read(&format!("postgres://u@h/d?{parameters}"), &[]).unwrap().1;
    let ignored = "connect_timeout=10 schema=public supa=base-pooler.x sslsni=1 ssl=false keepalives=1 \
        channel_binding=prefer gssencmode=prefer sslrootcert=/nonexistent&sslmode=disable service=shop \
        statement-cache-capacity=100 target_session_attrs=prefer-standby channel_binding=require";
    for parameters in ignored.split(' ') {
        let said = warnings(parameters);
        assert!(
            said.len() == 1 && said[0].starts_with(parameters.split('=').next().unwrap()),
            "{parameters}: {said:?}"
        );
    }
    let used = "application_name=a&options=-c+x%3D1&options[y]=2&gssencmode=disable&ssl_min_protocol_version=TLSv1.2";
    assert_eq!(warnings(used), [""; 0]);
    let (address, _) = read(&format!("postgres://u@h/d?{used}"), &[]).unwrap();
    assert!(address.servers[0].options.get_options().unwrap().ends_with("-c x=1 -c y=2"));
    assert!(!address.declared_pooled);
    for parameter in ["statement-cache-capacity=0", "pgbouncer=true"] {
        assert!(read(&format!("postgres://u@h/d?{parameter}"), &[]).unwrap().0.declared_pooled);
    }
}

#[test]
fn no_url_makes_it_panic() {
    let pieces = ["/", "?", "#", "@", ":", ",", "[", "]", "%", "&", "=", "é", "1", "host", "password", "port", "\0"];
    let mut random = fastrand::Rng::with_seed(1);
    let mut url = || (0..random.usize(..10)).map(|_| pieces[random.usize(..pieces.len())]).collect::<String>();
    let accepted = (0..3000).filter(|_| read(&format!("postgres://{}", url()), &[]).is_ok()).count();
    assert!((1..3000).contains(&accepted));
}
