//! Private PostgreSQL servers, made as `payhook dev` makes its own, and a database for each test.

use std::{
    fs::{self, Permissions},
    io::Write,
    os::unix::fs::{MetadataExt, PermissionsExt, chown},
    path::{Path, PathBuf},
    process::{Child, Command, Stdio},
    sync::{
        Arc, LazyLock, Mutex,
        atomic::{AtomicU32, Ordering::Relaxed},
    },
};

use super::{Ran, eventually, free_port, postgres::Postgres, programs};

pub struct Cluster {
    pub postgres: Postgres,
    pub folder: PathBuf,
    options: String,
    /// Stops the server and removes the folder once its input closes, however this process ends.
    janitor: Child,
}

impl Cluster {
    pub fn new(options: &str) -> Self {
        let mut cluster = Self::stopped(options);
        cluster.start();
        cluster
    }

    pub fn stopped(options: &str) -> Self {
        // The first one may install PostgreSQL.
        static ONE_AT_A_TIME: Mutex<()> = Mutex::new(());
        let _turn = ONE_AT_A_TIME.lock();
        Self::open(new_folder(), options)
    }

    fn open(folder: PathBuf, options: &str) -> Self {
        let mut postgres = Postgres::open(&folder).unwrap();
        postgres.port = free_port();
        let script = r#"trap '' INT; read -r _; kill -QUIT "$(head -n 1 "$0/postgres/postmaster.pid")" && sleep 0.3; rm -rf "$0""#;
        let mut janitor = Command::new("sh");
        janitor.args(["-c", script]).arg(&folder).stdin(Stdio::piped()).stdout(Stdio::null()).stderr(Stdio::null());
        Self { postgres, folder, options: options.into(), janitor: janitor.spawn().unwrap() }
    }

    pub fn start(&mut self) {
        self.postgres.start(&self.options).unwrap();
    }

    pub fn crash(&self) {
        self.postgres.stop("immediate").unwrap();
    }

    /// A running copy on `port`, named `standby`. It streams from `upstream`, which is this server or a proxy to it.
    pub fn standby(&self, port: u16, upstream: u16) -> Self {
        let (folder, admin) = (new_folder(), self.admin());
        let (data, owner) = (folder.join("postgres"), fs::metadata(&self.postgres.data).unwrap());
        let mut copy = admin.program("pg_basebackup");
        copy.args(["--checkpoint=fast", "--no-sync", "--no-manifest", "--dbname", &admin.url, "--pgdata"]);
        Ran::of(copy.arg(&data), b"").succeeded();
        let source = format!("primary_conninfo = '{}?application_name=standby'", admin.through(upstream).url);
        fs::write(data.join("postgresql.auto.conf"), source).unwrap();
        fs::write(data.join("standby.signal"), "").unwrap();
        fs::copy(self.folder.join("postgres-password"), folder.join("postgres-password")).unwrap();
        Ran::of(Command::new("chown").args(["-R", &owner.uid().to_string()]).arg(&data), b"").succeeded();
        let mut standby = Self::open(folder, &self.options);
        standby.postgres.port = port;
        standby.start();
        assert_eq!(standby.postgres.port, port, "something else took the standby's port");
        eventually("the standby streams", || admin.sql("select state from pg_stat_replication") == "streaming");
        standby
    }

    pub fn promote(&self) {
        let mut promote = self.postgres.command("pg_ctl");
        Ran::of(promote.args(["promote", "--wait", "--timeout=300", "-D"]).arg(&self.postgres.data), b"").succeeded();
    }

    /// The database `postgres`.
    pub fn admin(&self) -> Db {
        let bin = Path::new(self.postgres.command("postgres").get_program()).with_file_name("");
        Db { url: self.postgres.url("postgres"), name: "postgres".into(), bin, _dropper: None }
    }

    pub fn database(&self) -> Db {
        static NEXT: AtomicU32 = AtomicU32::new(0);
        let name = format!("test{}", NEXT.fetch_add(1, Relaxed));
        let admin = self.admin();
        admin.sql(&format!("create database {name}"));
        let dropper = Some(Arc::new(Dropper(admin.clone(), name.clone())));
        Db { url: self.postgres.url(&name), name, _dropper: dropper, ..admin }
    }

    /// Writes a file that only the server's user can read.
    pub fn private_file(&self, name: &str, content: &str) {
        let (path, owner) = (self.postgres.data.join(name), fs::metadata(&self.postgres.data).unwrap());
        fs::write(&path, content).unwrap();
        fs::set_permissions(&path, Permissions::from_mode(0o600)).unwrap();
        chown(&path, Some(owner.uid()), None).unwrap();
    }
}

fn new_folder() -> PathBuf {
    let folder = tempfile::Builder::new().prefix("payhook-test-").tempdir_in("/tmp").unwrap().keep();
    fs::set_permissions(&folder, Permissions::from_mode(0o755)).unwrap();
    folder
}

impl Drop for Cluster {
    fn drop(&mut self) {
        let _ = self.janitor.wait();
    }
}

#[derive(Clone)]
pub struct Db {
    pub url: String,
    pub name: String,
    bin: PathBuf,
    _dropper: Option<Arc<Dropper>>,
}

struct Dropper(Db, String);

impl Drop for Dropper {
    fn drop(&mut self) {
        let _ = self.0.try_sql(&format!("drop database {} with (force)", self.1));
    }
}

impl Db {
    /// On the server that the tests share.
    pub fn new() -> Self {
        static SHARED: LazyLock<Cluster> = LazyLock::new(|| Cluster::new("-c max_connections=500"));
        SHARED.database()
    }

    pub fn with_url(&self, url: String) -> Self {
        Self { url, ..self.clone() }
    }

    pub fn port(&self) -> u16 {
        reqwest::Url::parse(&self.url).unwrap().port().unwrap()
    }

    /// The same database, reached through something that listens on `port`.
    pub fn through(&self, port: u16) -> Self {
        self.with_url(self.url.replace(&format!(":{}/", self.port()), &format!(":{port}/")))
    }

    /// The same database, as a new role that has no rights yet.
    pub fn as_new_role(&self, name: &str) -> (String, Self) {
        let role = format!("{}_{name}", self.name);
        self.sql(&format!("create role {role} login password 'secret'"));
        let url = format!("postgres://{role}:secret@{}", self.url.split_once('@').unwrap().1);
        (role, self.with_url(url))
    }

    /// One of PostgreSQL's client programs. Some builds have only the server, and then it is the system's.
    pub fn program(&self, name: &str) -> Command {
        static SYSTEM: LazyLock<PathBuf> = LazyLock::new(|| programs::system_or_install(None).unwrap());
        Command::new(Some(self.bin.join(name)).filter(|own| own.exists()).unwrap_or_else(|| SYSTEM.join(name)))
    }

    pub fn psql(&self) -> Command {
        let mut psql = self.program("psql");
        psql.args([&self.url, "-XqAt", "-v", "ON_ERROR_STOP=1"]).env("PGCLIENTENCODING", "UTF8").stdin(Stdio::piped());
        psql
    }

    /// Rows on lines, columns between `|`, NULL as nothing.
    pub fn try_sql(&self, sql: &str) -> Result<String, String> {
        let mut psql = self.psql().stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
        let mut input = psql.stdin.take().unwrap();
        let output = std::thread::scope(|scope| {
            scope.spawn(move || input.write_all(sql.as_bytes()));
            psql.wait_with_output().unwrap()
        });
        let text = |bytes| String::from_utf8_lossy(bytes).trim_end().to_owned();
        if output.status.success() { Ok(text(&output.stdout)) } else { Err(text(&output.stderr)) }
    }

    #[track_caller]
    pub fn sql(&self, sql: &str) -> String {
        match self.try_sql(sql) {
            Ok(rows) => rows,
            Err(error) => panic!("{sql:.300}\n{error}"),
        }
    }

    /// `from` is what follows `from payhook.`.
    #[track_caller]
    pub fn count(&self, from: &str) -> usize {
        self.sql(&format!("select count(*) from payhook.{from}")).parse().unwrap()
    }

    pub fn feed_rows(&self) -> usize {
        self.count("stored_changes")
    }

    pub fn is_settled(&self) -> bool {
        self.sql("select exists (table payhook.review_causes) or exists (table payhook.review_sweeps)") == "f"
    }

    /// Waits until the feed has been told all that it is due.
    #[track_caller]
    pub fn settle(&self) {
        eventually("every order is reviewed", || self.is_settled());
    }

    /// Where the cache, or the shortcut that skips it, says something else than the rule.
    pub fn cache_faults(&self) -> String {
        self.sql(
            "set jit = off;
             select o.order_ref, cached, j.verdict
             from payhook.best_payments o, payhook.verdict_of(o.payment) cached, payhook.judge(o.payment) j
             where cached is distinct from j.verdict;
             with fresh as (
                 select reason, order_ref, payment_id, event_id, detail from (
                     select payhook.subject(order_ref, payment_id, id) from payhook.stored_events
                     union select payhook.subject(order_ref, payment_id, null) from payhook.stored_payments
                     union select order_ref from payhook.expected_orders
                 ) subjects (subject), payhook.problems_now(subject)
             ), cached as (select reason, order_ref, payment_id, event_id, detail from payhook.stored_problems)
             (table fresh except all table cached) union all (table cached except all table fresh)",
        )
    }

    /// Every row of `orders`, `payments` and `refunds`, but for their times.
    pub fn state(&self) -> String {
        let rows = ["orders", "payments", "refunds"]
            .map(|name| format!("select (to_jsonb(t) - '{{first_seen_at, updated_at, canceled_at}}'::text[])::text from payhook.{name} t"));
        self.sql(&(rows.join(" union all ") + " order by 1"))
    }
}
