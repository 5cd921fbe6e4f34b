//! A private PostgreSQL in a folder, on loopback, behind a password.
//! The tests include this file too, so it uses nothing else of the crate.

use std::{
    fs::{self, File},
    io::Write,
    net::{TcpListener, TcpStream},
    os::unix::{
        fs::{OpenOptionsExt, chown},
        process::CommandExt,
    },
    path::{Path, PathBuf},
    process::{Command, Stdio},
    thread::sleep,
    time::Duration,
};

use anyhow::{Context, Result, ensure};

use super::programs;

pub struct Postgres {
    bin: PathBuf,
    pub data: PathBuf,
    pub port: u16,
    password: String,
    /// PostgreSQL refuses to run as root, so root runs it as this user and group.
    owner: Option<(u32, u32)>,
}

impl Postgres {
    /// Makes the cluster in `folder` if it is new, and stops one that a killed process left running.
    pub fn open(folder: &Path) -> Result<Self> {
        let data = folder.join("postgres");
        let major = fs::read_to_string(data.join("PG_VERSION")).ok();
        let bin = programs::find_or_install(major.as_deref().map(str::trim))?;
        let owner = rustix::process::geteuid().is_root().then(unprivileged_user).transpose()?;
        let mut postgres = Self { bin, data, port: 0, password: String::new(), owner };
        let password_file = folder.join("postgres-password");
        if major.is_none() {
            postgres
                .create(&password_file)
                .with_context(|| format!("cannot make a database in {}", folder.display()))?;
        }
        postgres.password = fs::read_to_string(password_file)?;
        // The file's fourth line is the port. Its process id alone could by now be someone else's.
        let pid_file = fs::read_to_string(postgres.data.join("postmaster.pid")).unwrap_or_default();
        let port = pid_file.lines().nth(3).and_then(|port| port.trim().parse::<u16>().ok());
        if port.is_some_and(|port| TcpStream::connect(("127.0.0.1", port)).is_ok()) {
            let _ = postgres.stop("fast");
        }
        Ok(postgres)
    }

    /// Starts it on `self.port` if that is free, else on any port. `options` go to `postgres`.
    pub fn start(&mut self, options: &str) -> Result<()> {
        let log = self.data.join("log");
        // After a kill, the old server's children need a moment to notice and go.
        for _ in 0..10 {
            let free = TcpListener::bind(("127.0.0.1", self.port)).or_else(|_| TcpListener::bind("127.0.0.1:0"));
            self.port = free?.local_addr()?.port();
            let options =
                format!("-p {} -c listen_addresses=127.0.0.1 -c unix_socket_directories= {options}", self.port);
            let mut start = self.command("pg_ctl");
            if run(start.args(["start", "--wait", "-o", &options, "-D"]).arg(&self.data).arg("-l").arg(&log)).is_ok() {
                return Ok(());
            }
            sleep(Duration::from_millis(300));
        }
        let said = fs::read_to_string(&log).unwrap_or_default();
        let cause = said.lines().rfind(|line| line.contains("FATAL")).unwrap_or_default();
        anyhow::bail!("PostgreSQL did not start (see {}): {cause}", log.display())
    }

    /// `mode` is `fast`, or `immediate` for a crash.
    pub fn stop(&self, mode: &str) -> Result<()> {
        run(self.command("pg_ctl").args(["stop", "--wait", "-m", mode, "-D"]).arg(&self.data))
    }

    pub fn url(&self, database: &str) -> String {
        format!("postgres://payhook:{}@127.0.0.1:{}/{database}", self.password, self.port)
    }

    /// One of PostgreSQL's programs, as the cluster's owner.
    pub fn command(&self, program: &str) -> Command {
        let mut command = Command::new(self.bin.join(program));
        // Its own process group keeps Ctrl-C from cutting it short.
        command.current_dir("/").stdin(Stdio::null()).process_group(0);
        if let Some((user, group)) = self.owner {
            command.uid(user).gid(group);
        }
        command
    }

    /// In a draft folder first, so that an interrupted start leaves no half-made cluster.
    fn create(&self, password_file: &Path) -> Result<()> {
        let mut random = [0; 16];
        getrandom::fill(&mut random)?;
        let draft = self.data.with_extension("new");
        let _ = (fs::remove_dir_all(&draft), fs::remove_file(password_file));
        fs::create_dir(&draft)?;
        File::options()
            .write(true)
            .create_new(true)
            .mode(0o600)
            .open(password_file)?
            .write_all(hex::encode(random).as_bytes())?;
        if let Some((user, group)) = self.owner {
            chown(&draft, Some(user), Some(group))?;
            chown(password_file, Some(user), Some(group))?;
        }
        let mut initdb = self.command("initdb");
        initdb.args(["-U", "payhook", "-A", "scram-sha-256", "-E", "UTF8", "--no-locale", "--pwfile"]);
        let made = run(initdb.arg(password_file).arg("-D").arg(&draft));
        match self.owner {
            Some((user, _)) => {
                made.with_context(|| format!("initdb ran as user {user}, who must be able to enter the folder"))?
            }
            None => made?,
        }
        Ok(fs::rename(draft, &self.data)?)
    }
}

fn run(command: &mut Command) -> Result<()> {
    let output = command.output().with_context(|| format!("cannot run {}", command.get_program().display()))?;
    ensure!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr).trim().replace('\n', " "));
    Ok(())
}

fn unprivileged_user() -> Result<(u32, u32)> {
    let id = |flag, name| {
        String::from_utf8(Command::new("id").args([flag, name]).output().ok()?.stdout).ok()?.trim().parse().ok()
    };
    let found = ["postgres", "nobody"].into_iter().find_map(|name| id("-u", name).zip(id("-g", name)));
    found.context("PostgreSQL cannot run as root, and there is no user postgres or nobody")
}
