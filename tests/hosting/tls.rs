//! What the URL asks of TLS holds against a real server.

use std::{fs, process::Command};

use rcgen::{BasicConstraints, CertificateParams, CertifiedIssuer, DnType, IsCa, KeyPair};

use crate::{
    harness::{Cluster, Db, Ran, Service, eventually, peer::Certificates, wire::Sender::*},
    state::race,
};

/// A server that takes only TLS connections, and asks for a password.
struct Secured {
    db: Db,
    cluster: Cluster,
}

impl Secured {
    fn new(certificate: &str, key: &str) -> Self {
        let mut cluster = Cluster::stopped("-c ssl=on");
        cluster.private_file("server.crt", certificate);
        cluster.private_file("server.key", key);
        cluster.private_file("pg_hba.conf", "hostssl all all 127.0.0.1/32 scram-sha-256\n");
        cluster.start();
        Self { db: cluster.database(), cluster }
    }

    fn file(&self, name: &str, content: &str) -> String {
        let path = self.cluster.folder.join(name);
        fs::write(&path, content).unwrap();
        path.display().to_string()
    }

    fn service(&self, parameters: &str, env: &[(&'static str, &str)]) -> Service {
        let mut service = Service::new(&self.db, &format!("database.url = '{}?{parameters}'", self.db.url));
        service.env = env.iter().map(|(name, value)| (*name, value.to_string())).collect();
        service
    }

    fn check(&self, parameters: &str, env: &[(&'static str, &str)]) -> Ran {
        self.service(parameters, env).cli(&["check"])
    }
}

fn authority(name: &str, last_year: i32) -> (CertificateParams, KeyPair) {
    let mut params = CertificateParams::new([name.to_owned()]).unwrap();
    params.is_ca = IsCa::Ca(BasicConstraints::Unconstrained);
    params.not_after = rcgen::date_time_ymd(last_year, 1, 1);
    (params, KeyPair::generate().unwrap())
}

#[test]
fn a_private_authority_is_trusted_alone_even_where_the_system_trusts_the_servers() {
    let theirs = Certificates::new();
    let server = Secured::new(&theirs.certificate, &theirs.key);
    let (right, wrong) =
        (server.file("right", &theirs.authority), server.file("wrong", &Certificates::new().authority));
    let system = ("SSL_CERT_FILE", &*right);
    for mode in ["", "sslmode=require", "sslmode=verify-ca", "sslmode=verify-full", "channel_binding=require"] {
        server.check(&format!("{mode}&sslrootcert={wrong}"), &[system]).failed_naming("certificate");
        server.check(&format!("{mode}&sslrootcert={right}"), &[]).succeeded();
    }
    server.check("sslmode=require", &[system, ("PGSSLROOTCERT", &wrong)]).failed_naming("certificate");
    server.check("sslmode=require", &[("PGSSLROOTCERT", &theirs.authority)]).succeeded();
    fs::create_dir(server.cluster.folder.join(".postgresql")).unwrap();
    fs::copy(&wrong, server.cluster.folder.join(".postgresql/root.crt")).unwrap();
    let home = ("HOME", server.cluster.folder.to_str().unwrap());
    server.check("sslmode=require", &[system, home]).failed_naming("certificate");

    let other_name = "host=db.example&hostaddr=127.0.0.1";
    server.check(&format!("{other_name}&sslmode=verify-ca&sslrootcert={right}"), &[]).succeeded();
    server.check(&format!("{other_name}&sslmode=verify-full&sslrootcert={right}"), &[]).failed_naming("subjectAltName");

    let saved_on_windows = server.file("windows", &format!("\u{feff}{}", theirs.authority.replace('\n', "\r\n")));
    server.check(&format!("sslrootcert={saved_on_windows}"), &[]).succeeded();
    server.check(&format!("sslrootcert={}", server.file("text", "hello")), &[]).failed_naming("sslrootcert: expected");
}

#[test]
fn the_urls_of_hosted_services_verify_the_server_by_the_systems_authorities() {
    let theirs = Certificates::new();
    let server = Secured::new(&theirs.certificate, &theirs.key);
    let trusted = server.file("system", &theirs.authority);
    let system = [("SSL_CERT_FILE", &*trusted)];
    for parameters in ["sslrootcert=system", "sslmode=require&channel_binding=require"] {
        server.check(parameters, &[]).failed_naming("name its authority in sslrootcert");
        server
            .check(&format!("{parameters}&host=db.example&hostaddr=127.0.0.1"), &system)
            .failed_naming("subjectAltName");
        let ran = server.check(parameters, &system);
        assert_eq!(ran.err.contains("database.url: channel_binding"), parameters.contains("binding"), "{ran:?}");
        ran.succeeded();
    }
    server.check("", &[system[0], ("PGSSLROOTCERT", "system")]).succeeded();
    for unverified in ["", "ssl=true", "sslmode=require"] {
        server.check(unverified, &[]).succeeded();
    }
}

#[test]
fn a_server_without_tls_is_refused_however_tls_was_asked_for() {
    let db = Db::new();
    let mut s = Service::new(&db, "");
    fs::write(s.path("ca.pem"), Certificates::new().authority).unwrap();
    let private = format!("sslrootcert={}", s.path("ca.pem").display());
    for parameters in ["ssl=true", "requiressl=1", "channel_binding=require", "sslrootcert=system", &private] {
        s.configure(&format!("database.url = '{}?{parameters}'", db.url));
        s.cli(&["check"]).failed_naming("does not support TLS");
    }
    s.configure("");
    for (name, value) in [("PGSSLMODE", "require"), ("PGREQUIRESSL", "1"), ("PGCHANNELBINDING", "require")] {
        s.env = vec![(name, value.into())];
        s.cli(&["check"]).failed_naming("does not support TLS");
    }
}

#[test]
fn large_bodies_pass_both_ways_under_a_private_authority_and_it_recovers_from_a_crash() {
    let ours = Certificates::new();
    let mut server = Secured::new(&ours.certificate, &ours.key);
    let parameters = format!("sslmode=verify-full&sslrootcert={}", server.file("ca", &ours.authority));
    let s = [server.service(&parameters, &[]).started()];
    let large = Pagsmile.paid("large").set("note", "0123456789".repeat(100_000)).hook();
    s[0].deliver([&large]);
    assert!(
        s[0].cli(&["event", &server.db.sql("select id from payhook.events"), "--raw"]).succeeded().as_bytes()
            == large.body
    );
    let hooks: Vec<_> = (0..100).map(|n| Pagsmile.paid(&n.to_string()).hook()).collect();
    assert_eq!(race(&s, &hooks), [200; 100]);
    server.cluster.crash();
    server.cluster.start();
    eventually("a webhook is stored again", || s[0].post(&Pagsmile.paid("after").hook()).status == 200);
}

#[test]
fn a_self_signed_certificate_is_trusted_if_it_is_listed_and_in_date() {
    for (last_year, is_in_date) in [(2200, true), (2001, false)] {
        let [(certificate, key), (other, _)] = [0, 1].map(|_| {
            let (params, key) = authority("127.0.0.1", last_year);
            (params.self_signed(&key).unwrap().pem(), key.serialize_pem())
        });
        let server = Secured::new(&certificate, &key);
        let trusting = |pem| server.check(&format!("sslmode=verify-full&sslrootcert={}", server.file("ca", pem)), &[]);
        trusting(&other).failed_naming("certificate");
        match is_in_date {
            true => drop(trusting(&certificate).succeeded()),
            false => drop(trusting(&certificate).failed_naming("expired")),
        }
    }
}

#[test]
fn a_client_certificate_logs_in() {
    let ours = Certificates::new();
    let mut server = Secured::new(&ours.certificate, &ours.key);
    let ((params, key), client_key) = (authority("clients", 2200), KeyPair::generate().unwrap());
    let (issuer, mut client) = (CertifiedIssuer::self_signed(params, key).unwrap(), CertificateParams::default());
    client.distinguished_name.push(DnType::CommonName, "payhook");
    let certificate = server.file("client.crt", &client.signed_by(&client_key, &issuer).unwrap().pem());
    let identity = format!("sslcert={certificate}&sslkey={}", server.file("client.key", &client_key.serialize_pem()));
    server.cluster.private_file("clients.crt", &issuer.pem());
    server.cluster.private_file("pg_hba.conf", "hostssl all all 127.0.0.1/32 cert\n");
    server.db.sql("alter system set ssl_ca_file = 'clients.crt'");
    server.cluster.crash();
    server.cluster.start();
    for protection in ["sslmode=require".into(), format!("sslrootcert={}", server.file("ca", &ours.authority))] {
        server.check(&protection, &[]).failed_naming("client certificate");
        server.check(&format!("{protection}&{identity}"), &[]).succeeded();
    }
}

#[test]
fn a_version_1_certificate_is_named_with_its_remedy() {
    let folder = tempfile::tempdir().unwrap();
    // Newer OpenSSL makes version 3 unless it is told otherwise, and older OpenSSL does not know the flag.
    let script = "made='-x509 -config /dev/null -newkey rsa:2048 -nodes -subj /CN=db -keyout key'
        openssl req $made -x509v1 || openssl req $made";
    let certificate = Ran::of(Command::new("sh").args(["-c", script]).current_dir(&folder), b"").succeeded();
    let server = Secured::new(&certificate, &fs::read_to_string(folder.path().join("key")).unwrap());
    for parameters in ["sslmode=require".into(), format!("sslrootcert={}", server.file("ca", &certificate))] {
        server.check(&parameters, &[]).failed_naming("X.509 version 1; issue it again with a subjectAltName");
    }
}
