//! The command line: one file a command.

#[macro_use]
mod output;

mod arguments;
mod books;
mod check;
mod config_source;
mod dev;
mod erase;
mod event;
mod find;
mod health;
mod history;
mod import;
mod migrate;
mod order;
mod prune;
mod reconcile;
mod rejections;
mod replay;
mod send;
mod serve;
mod sheet;
mod table;
mod void;

use std::{path::PathBuf, process::ExitCode};

use anyhow::Result;
use clap::{CommandFactory, Parser, Subcommand};
use tokio::signal::unix::{SignalKind, signal};

use config_source::ConfigSource;

/// Receives payment webhooks, verifies them, and keeps each order's state in PostgreSQL.
#[derive(Parser)]
#[command(
    version,
    propagate_version = true,
    after_help = "To try it, run `payhook dev`, then `payhook send pagsmile`."
)]
struct Cli {
    /// The TOML configuration. Variables such as PAYHOOK__SERVER__LISTEN override it, or stand in for it.
    #[arg(long, global = true, env = "PAYHOOK_CONFIG", value_name = "FILE", display_order = 99)]
    config: Option<PathBuf>,
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Migrate, then receive webhooks until SIGTERM.
    Serve(serve::Args),
    /// Run on loopback with a private PostgreSQL and demo accounts. PAYHOOK_DEV_DIR moves its data.
    Dev(dev::Args),
    /// Bring the schema `payhook` up to date.
    Migrate,
    /// Validate the configuration, keys and database, and print each account's URL path.
    Check(check::Args),
    /// Sign and post a test webhook, and print the answer.
    Send(send::Args),
    /// Show one order: its state, attempts, refunds, timeline and open problems.
    Order(order::Args),
    /// Find orders by part of a ref or an id, or by text in their bodies, such as an e-mail address.
    Find(find::Args),
    /// Show one event and its body.
    Event(event::Args),
    /// Show what is being refused, in groups, with the likely cause.
    Rejections(rejections::Args),
    /// Show the money that moved, by day: this month, or the period that you name.
    Report(books::report::Args),
    /// Compare a provider's statement with the books, and list what differs.
    Compare(Box<books::compare::Args>),
    /// Apply unsigned bodies that you vouch for.
    Import(import::Args),
    /// Bring in the payments of an earlier system, and tell no application.
    History(history::Args),
    /// Take events out of the state, or put them back.
    Void(void::Args),
    /// Ask the providers what lost webhooks would have said, now.
    Reconcile(reconcile::Args),
    /// Read stored events again with today's code and configuration, and correct the state.
    Replay(replay::Args),
    /// Remove old bodies and rejections. State, history and deduplication stay.
    Prune(prune::Args),
    /// Remove the bodies and rejections of one order or one customer. State stays.
    Erase(erase::Args),
    /// Exit 0 if the server on this machine is ready: a container's health check.
    Health,
    /// Print a completion script for a shell.
    Completions {
        /// The shell to write it for.
        shell: clap_complete::Shell,
    },
}

/// Runs the `payhook` command with this process's arguments.
pub fn run() -> ExitCode {
    let cli = Cli::parse();
    // One core is left for large bodies and for what else runs on the machine. A worker on it would only add wake-ups.
    let workers = std::thread::available_parallelism().map_or(1, |cores| (cores.get() - 1).max(1));
    let runtime = tokio::runtime::Builder::new_multi_thread().worker_threads(workers).enable_all().build();
    let outcome = runtime.map_err(Into::into).and_then(|runtime| {
        let outcome = runtime.block_on(dispatch(cli.command, ConfigSource(cli.config)));
        // A name look-up that hangs must not hold up the exit.
        runtime.shutdown_background();
        outcome
    });
    match outcome {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            output::note(&format!("payhook: {}", crate::text::causes(&error)));
            ExitCode::FAILURE
        }
    }
}

/// As PID 1 a process ignores every signal that it has no handler for. `serve` and `dev` have their own, which drain.
/// The others can stop anywhere, even while they wait for standard input, because each of their steps is a transaction.
fn stop_on_sigterm(command: &Command) -> Result<()> {
    if matches!(command, Command::Serve(_) | Command::Dev(_)) {
        return Ok(());
    }
    for kind in [SignalKind::terminate(), SignalKind::interrupt()] {
        let mut signal = signal(kind)?;
        tokio::spawn(async move {
            signal.recv().await;
            output::note("payhook: stopped by a signal; it is safe to run again");
            std::process::exit(128 + kind.as_raw_value());
        });
    }
    Ok(())
}

async fn dispatch(command: Command, source: ConfigSource) -> Result<()> {
    stop_on_sigterm(&command)?;
    match command {
        Command::Serve(args) => serve::run(args, source).await,
        Command::Dev(args) => dev::run(args, source).await,
        Command::Migrate => migrate::run(source).await,
        Command::Check(args) => check::run(args, source).await,
        Command::Send(args) => send::run(args, source).await,
        Command::Order(args) => order::run(args, source).await,
        Command::Find(args) => find::run(args, source).await,
        Command::Event(args) => event::run(args, source).await,
        Command::Rejections(args) => rejections::run(args, source).await,
        Command::Report(args) => books::report::run(args, source).await,
        Command::Compare(args) => books::compare::run(*args, source).await,
        Command::Import(args) => import::run(args, source).await,
        Command::History(args) => history::run(args, source).await,
        Command::Void(args) => void::run(args, source).await,
        Command::Reconcile(args) => reconcile::run(args, source).await,
        Command::Replay(args) => replay::run(args, source).await,
        Command::Prune(args) => prune::run(args, source).await,
        Command::Erase(args) => erase::run(args, source).await,
        Command::Health => health::run(source).await,
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Cli::command(), "payhook", &mut script);
            Ok(output::write(&script)?)
        }
    }
}
