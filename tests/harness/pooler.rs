//! PgBouncer in transaction mode.

use std::{
    fs,
    process::{Command, Stdio},
};

use super::{Db, Process, eventually, free_port, http};

pub struct PgBouncer {
    pub port: u16,
    _process: Process,
}

impl PgBouncer {
    pub fn start(direct: &Db) -> Self {
        let (port, folder) = (free_port(), tempfile::tempdir().unwrap());
        let password = reqwest::Url::parse(&direct.url).unwrap().password().unwrap().to_owned();
        let user = if rustix::process::geteuid().is_root() { "user = nobody" } else { "" };
        let settings = format!(
            "[databases]\n* = host=127.0.0.1 port={} user=payhook password={password}\n[pgbouncer]\nlisten_addr = 127.0.0.1\n\
         listen_port = {port}\nunix_socket_dir =\nauth_type = any\npool_mode = transaction\ndefault_pool_size = 3\n\
         server_round_robin = 1\n{user}\n",
            direct.port()
        );
        fs::write(folder.path().join("ini"), settings).unwrap();
        let _process = Process::spawn(Command::new("pgbouncer").arg(folder.path().join("ini")).stderr(Stdio::null()));
        eventually("PgBouncer listens", || http::connect(port).is_ok());
        Self { port, _process }
    }
}
