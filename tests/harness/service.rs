//! One payhook process, its configuration and its log.

use std::{
    fs::{self, File},
    io::Write,
    path::PathBuf,
    process::{Command, Stdio},
};

use tempfile::TempDir;

use super::{
    Db, Process, Signal, eventually, free_port,
    http::{self, Answer, Hook},
    wire,
};

/// The built binary, with none of the caller's own payhook settings.
pub fn payhook() -> Command {
    without_settings(Command::new(env!("CARGO_BIN_EXE_payhook")))
}

fn without_settings(mut command: Command) -> Command {
    for (name, _) in std::env::vars_os()
        .filter(|(name, _)| name.to_string_lossy().starts_with("PAYHOOK_") && name != "PAYHOOK_PG_BIN")
    {
        command.env_remove(name);
    }
    command.env_remove("DATABASE_URL").env_remove("RUST_LOG").env("PAYHOOK_DEV_DIR", "/nonexistent");
    command
}

#[derive(Debug)]
pub struct Ran {
    pub ok: bool,
    pub out: String,
    pub err: String,
}

impl Ran {
    pub fn of(command: &mut Command, input: &[u8]) -> Self {
        let mut child = command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
        let _ = child.stdin.take().unwrap().write_all(input);
        let output = child.wait_with_output().unwrap();
        let text = |bytes| String::from_utf8(bytes).unwrap();
        Self { ok: output.status.success(), out: text(output.stdout), err: text(output.stderr) }
    }

    #[track_caller]
    pub fn succeeded(self) -> String {
        assert!(self.ok, "{self:?}");
        self.out
    }

    #[track_caller]
    pub fn failed_naming(self, cause: &str) -> Self {
        assert!(!self.ok && self.err.contains(cause) && !self.err.contains("panicked"), "expected {cause:?}: {self:?}");
        self
    }
}

pub struct Service {
    pub process: Option<Process>,
    pub db: Db,
    pub port: u16,
    pub admin_port: u16,
    pub env: Vec<(&'static str, String)>,
    pub folder: TempDir,
    /// Another build to run in place of this one.
    pub binary: Option<PathBuf>,
}

impl Service {
    /// Running, on a database of its own. `settings` is TOML laid over one account of each provider.
    pub fn start(settings: &str) -> Self {
        Self::new(&Db::migrated(), settings).started()
    }

    pub fn new(db: &Db, settings: &str) -> Self {
        let folder = TempDir::new().unwrap();
        let service = Self {
            process: None,
            db: db.clone(),
            port: free_port(),
            admin_port: free_port(),
            env: Vec::new(),
            folder,
            binary: None,
        };
        service.configure(settings);
        service
    }

    pub fn configure(&self, settings: &str) {
        fn merge(under: &mut toml::Table, over: toml::Table) {
            for (key, value) in over {
                match (under.get_mut(&key), value) {
                    (Some(toml::Value::Table(under)), toml::Value::Table(over)) => merge(under, over),
                    (_, value) => drop(under.insert(key, value)),
                }
            }
        }
        let (port, admin, url, accounts) = (self.port, self.admin_port, &self.db.url, wire::accounts());
        let base = format!(
            "server = {{ listen = '127.0.0.1:{port}', admin_listen = '127.0.0.1:{admin}' }}\ndatabase.url = '{url}'\n{accounts}"
        );
        let mut table = base.parse().unwrap();
        merge(&mut table, settings.parse().unwrap());
        fs::write(self.path("payhook.toml"), table.to_string()).unwrap();
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    pub fn command(&self, args: &[&str]) -> Command {
        let mut command = self.binary.as_ref().map_or_else(payhook, |binary| without_settings(Command::new(binary)));
        command.args(args).arg("--config").arg(self.path("payhook.toml")).envs(self.env.clone());
        command
    }

    pub fn cli(&self, args: &[&str]) -> Ran {
        Ran::of(&mut self.command(args), b"")
    }

    /// Runs commands as the manual prints them, in the service's folder and with its configuration.
    pub fn shell(&self, script: &str) -> Ran {
        let bin = PathBuf::from(env!("CARGO_BIN_EXE_payhook"));
        let path = format!("{}:{}", bin.parent().unwrap().display(), std::env::var("PATH").unwrap());
        let mut shell = without_settings(Command::new("sh"));
        shell.args(["-ec", script]).current_dir(&self.folder).env("PATH", path).envs(self.env.clone());
        Ran::of(shell.env("PAYHOOK_CONFIG", self.path("payhook.toml")), b"")
    }

    pub fn import(&self, provider: &str, content: &[u8]) -> Ran {
        fs::write(self.path("import"), content).unwrap();
        self.cli(&["import", provider, self.path("import").to_str().unwrap()])
    }

    pub fn spawn(&mut self, mut command: Command) {
        self.kill();
        let log = File::options().create(true).append(true).open(self.path("log")).unwrap();
        self.process = Some(Process::spawn(command.stdout(log.try_clone().unwrap()).stderr(log)));
    }

    pub fn started(mut self) -> Self {
        self.restart();
        self
    }

    pub fn restart(&mut self) {
        self.spawn(self.command(&["serve"]));
        self.wait_ready();
    }

    pub fn wait_ready(&mut self) {
        eventually("/readyz answers 200", || {
            let exited = self.process.as_mut().unwrap().0.try_wait().unwrap();
            assert!(exited.is_none(), "payhook exited:\n{}", self.log());
            self.status_of("/readyz") == Some(200)
        });
    }

    pub fn kill(&mut self) {
        self.process = None;
    }

    /// Sends SIGTERM, and returns the exit code.
    pub fn terminate(&mut self) -> Option<i32> {
        let mut process = self.process.take().unwrap();
        process.signal(Signal::TERM);
        process.exit_code()
    }

    pub fn peak_mb(&self) -> f64 {
        self.process.as_ref().and_then(Process::peak_mb).expect("a running process, on Linux")
    }

    pub fn log(&self) -> String {
        fs::read_to_string(self.path("log")).unwrap()
    }

    pub fn status_of(&self, path: &str) -> Option<u16> {
        http::get(self.port, path).ok().map(|answer| answer.status)
    }

    pub fn metrics(&self) -> String {
        http::get(self.admin_port, "/metrics").unwrap().body
    }

    pub fn post(&self, hook: &Hook) -> Answer {
        http::exchange(self.port, &hook.bytes()).unwrap()
    }

    #[track_caller]
    pub fn deliver<'a>(&self, hooks: impl IntoIterator<Item = &'a Hook>) {
        for hook in hooks {
            let answer = self.post(hook);
            assert_eq!(answer.status, 200, "{answer:?} for {:.300}", String::from_utf8_lossy(&hook.body));
        }
    }

    /// `call` is what follows `select payhook.`.
    #[track_caller]
    pub fn call(&self, call: &str) -> String {
        self.db.sql(&format!("select payhook.{call}"))
    }

    #[track_caller]
    pub fn order(&self, order_ref: &str, columns: &str) -> String {
        self.db.sql(&format!("select {columns} from payhook.orders where order_ref = '{order_ref}'"))
    }

    /// The reasons listed for an order ref or payment id, in order, between spaces.
    pub fn reasons(&self, name: &str) -> String {
        self.db.sql(&format!(
            "select string_agg(distinct reason, ' ') from payhook.needs_attention where '{name}' in (order_ref, payment_id)"
        ))
    }
}
