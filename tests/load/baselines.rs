//! What payhook is compared with.

use std::{
    fs,
    process::{Command, Stdio},
};

use crate::{
    driver,
    harness::{Cluster, Process, Ran, eventually, free_port, http, wire},
};

/// The least that a receiver keeps: an event that is unique, and its payment.
const TABLES: &str = "
    create table events (
        id bigint generated always as identity primary key, provider text, account text, digest bytea, payment_id text,
        received_at timestamptz default now(), body bytea, unique (provider, account, digest));
    create index on events (payment_id);
    create table payments (
        provider text, account text, payment_id text, order_ref text, state text, amount numeric, currency text,
        updated_at timestamptz default now(), primary key (provider, account, payment_id));
    create index on payments (order_ref);
    checkpoint";

const TRANSACTION: &str = r"
\set id random(1, 9000000000000000000)
begin;
insert into events (provider, account, digest, payment_id, body)
select 'convergegate', 'default', sha256(int8send(:id - n)), md5((:id - n)::text), 'BODY' from generate_series(1::bigint, ROWS) n
on conflict do nothing;
insert into payments
select 'convergegate', 'default', md5((:id - n)::text), 'order-' || (:id - n), 'succeeded', 100.00, 'PLN' from generate_series(1::bigint, ROWS) n
on conflict (provider, account, payment_id) do update set state = excluded.state, updated_at = now();
commit;
";

/// Events a second, with `rows` of them in each commit. Each count of clients is tried, and the best is taken.
pub fn pgbench(cluster: &Cluster, rows: u32, clients: [u32; 2]) -> f64 {
    let script = TRANSACTION.replace("BODY", &"x".repeat(650)).replace("ROWS", &rows.to_string());
    let rate = |clients: u32| {
        let db = cluster.database();
        db.sql(TABLES);
        let mut pgbench = db.program("pgbench");
        pgbench.args(["-n", "-M", "prepared", "-T", "3", "-f", "-", "-c", &clients.to_string(), &db.url]);
        let report = Ran::of(&mut pgbench, script.as_bytes()).succeeded();
        let tps: f64 = report.split_once("tps = ").unwrap().1.split(' ').next().unwrap().parse().unwrap();
        tps * f64::from(rows)
    };
    clients.map(rate).into_iter().fold(0.0, f64::max)
}

/// adnanh/webhook checks the HMAC and runs `true` before it answers. It stores nothing.
pub fn webhook(convergegate_requests: &[Vec<u8>]) -> f64 {
    let hooks = serde_json::json!([{
        "id": "convergegate", "execute-command": "true", "include-command-output-in-response": true,
        "trigger-rule-mismatch-http-response-code": 401,
        "trigger-rule": { "match": {
            "type": "payload-hmac-sha256", "secret": wire::KEY, "parameter": { "source": "header", "name": "Signature" },
        }},
    }]);
    let (file, port) = (tempfile::NamedTempFile::new().unwrap(), free_port());
    fs::write(&file, hooks.to_string()).unwrap();
    let mut command = Command::new("webhook");
    command.args(["-ip", "127.0.0.1", "-port", &port.to_string(), "-urlprefix", "webhooks", "-hooks"]).arg(file.path());
    let _webhook = Process::spawn(command.stdout(Stdio::null()));
    eventually("webhook listens", || http::connect(port).is_ok());
    driver::send(&[port], 64, convergegate_requests).per_s
}
