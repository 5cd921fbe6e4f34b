//! Private PostgreSQL servers, made as `payhook dev` makes its own.

use std::{
    fs::{self, Permissions},
    os::unix::fs::{MetadataExt, PermissionsExt, chown},
    path::PathBuf,
    process::{Child, Command, Stdio},
    sync::LazyLock,
};

use base64::{Engine, engine::general_purpose::STANDARD};
use ring::{digest, hmac};
use rustix::fs::statvfs;

use super::{Ran, eventually, free_port, postgres::Postgres, wire};

const DISK: &str = "/tmp";
const MEMORY: &str = "/dev/shm";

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

    /// The same, in memory if there is room. Making and dropping a database for each test is mostly work for the disk.
    pub fn in_memory(options: &str) -> Self {
        let has_room = statvfs(MEMORY).is_ok_and(|room| room.f_bavail * room.f_frsize > 4 << 30);
        let mut cluster = Self::stopped_in(if has_room { MEMORY } else { DISK }, options);
        cluster.start();
        cluster
    }

    pub fn stopped(options: &str) -> Self {
        Self::stopped_in(DISK, options)
    }

    fn stopped_in(parent: &str, options: &str) -> Self {
        // Copying is many times quicker than initdb.
        static ORIGINAL: LazyLock<Cluster> = LazyLock::new(|| Cluster::open(new_folder(DISK), "").with_cheap_logins());
        let folder = new_folder(parent);
        Ran::of(Command::new("cp").arg("-pR").arg(ORIGINAL.folder.join(".")).arg(&folder), b"").succeeded();
        Self::open(folder, options)
    }

    /// Stores the password after one round of SCRAM's hashing. A debug build is slow at the usual 4,096.
    fn with_cheap_logins(self) -> Self {
        let password = fs::read_to_string(self.folder.join("postgres-password")).unwrap();
        let salted = hmac::Key::new(hmac::HMAC_SHA256, &wire::mac(&password, b"salt\0\0\0\x01"));
        let stored = digest::digest(&digest::SHA256, hmac::sign(&salted, b"Client Key").as_ref());
        let keys = [STANDARD.encode(stored), STANDARD.encode(hmac::sign(&salted, b"Server Key"))].join(":");
        let alter = format!("alter role payhook password 'SCRAM-SHA-256$1:{}${keys}'\n", STANDARD.encode("salt"));
        let mut alone = self.postgres.command("postgres");
        alone.args(["--single", "-F", "-D"]).arg(&self.postgres.data).arg("postgres");
        Ran::of(&mut alone, alter.as_bytes()).succeeded();
        self
    }

    fn open(folder: PathBuf, options: &str) -> Self {
        let mut postgres = Postgres::open(&folder).unwrap();
        postgres.port = free_port();
        let script = r#"trap '' INT; read -r _
            kill -QUIT "$(head -n 1 "$0/postgres/postmaster.pid")" && sleep 0.3; rm -rf "$0""#;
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
        let (folder, admin) = (new_folder(DISK), self.admin());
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

    /// Writes a file that only the server's user can read.
    pub fn private_file(&self, name: &str, content: &str) {
        let (path, owner) = (self.postgres.data.join(name), fs::metadata(&self.postgres.data).unwrap());
        fs::write(&path, content).unwrap();
        fs::set_permissions(&path, Permissions::from_mode(0o600)).unwrap();
        chown(&path, Some(owner.uid()), None).unwrap();
    }
}

fn new_folder(parent: &str) -> PathBuf {
    let folder = tempfile::Builder::new().prefix("payhook-test-").tempdir_in(parent).unwrap().keep();
    fs::set_permissions(&folder, Permissions::from_mode(0o755)).unwrap();
    folder
}

impl Drop for Cluster {
    fn drop(&mut self) {
        let _ = self.janitor.wait();
    }
}
