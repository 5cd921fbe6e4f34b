//! Bounded runs on loopback: `cargo bench --bench load -- RUN`. Each starts what it needs, prints its
//! figures, and fails if an acknowledged event is missing or a promise is broken.

#[path = "../harness/mod.rs"]
mod harness;

mod api;
#[path = "../books/audit.rs"]
mod audit;
mod baselines;
mod books;
mod chaos;
mod console;
mod driver;
mod failover;
mod floods;
mod forwarding;
mod lost_webhooks;
mod operations;
mod peer;
mod scale;
mod shop;
mod speed;
mod storm;
mod traffic;
mod upgrade;

use clap::{Parser, ValueEnum};

#[derive(Clone, ValueEnum)]
enum Run {
    /// Rates, a shop's first, beside PostgreSQL alone and adnanh/webhook (needs `webhook`).
    Speed,
    /// The rate of Stripe's events beside Supabase's Stripe Sync Engine (needs `node` and `npm`).
    Peer,
    /// The rate with 2,000,000 events stored, against a tenth of that.
    Growth,
    /// Kills and crashes behind HAProxy (needs `haproxy`).
    Chaos,
    /// A synchronous standby is promoted under load, four times.
    Failover,
    /// All that can change `cleared` happens at once, and the feed and the posts must end with the truth.
    Storm,
    /// Slow senders, large bodies and forged signatures.
    Floods,
    /// Queries with 1,000,000 events stored, with a tenth of that, and with one order of 100,000 attempts.
    Scale,
    /// Replay and prune with 1,000,000 events stored.
    Operations,
    /// A backlog of changes drains from two replicas.
    Forwarding,
    /// A third of all webhooks are dropped, and status calls must find them.
    LostWebhooks,
    /// The application's API with 1,000,000 events stored.
    Api,
    /// A report of 100,000 movements, with ten times the history too, and a statement of five times as many lines.
    Books,
    /// `history` of 1,000,000 lines, and of a tenth of that.
    History,
    /// Every page of the console with 1,000,000 events stored.
    Console,
    /// An upgrade of 1,000,000 orders beside webhooks, from the release that `PAYHOOK_BENCH_BIN` names.
    Upgrade,
}

#[derive(Parser)]
struct Args {
    #[arg(default_value = "speed")]
    run: Run,
    /// How many events, in place of the run's default.
    #[arg(long, value_parser = clap::value_parser!(u32).range(1000..=10_000_000))]
    events: Option<u32>,
    /// speed, peer: how many rounds each median is taken over.
    #[arg(long, default_value_t = 7, value_parser = clap::value_parser!(u8).range(1..=25))]
    rounds: u8,
    /// storm: how many seeds it is run on.
    #[arg(long, default_value_t = 20, value_parser = clap::value_parser!(u8).range(1..=100))]
    seeds: u8,
    /// speed: only the cases whose name holds this, or one of several between commas. growth: `Pagsmile` in place of Convergegate.
    #[arg(long, default_value = "")]
    only: String,
    /// More options for PostgreSQL, such as "-c shared_buffers=1GB".
    #[arg(long, default_value = "", allow_hyphen_values = true)]
    postgres: String,
    /// Cargo passes this.
    #[arg(long, hide = true)]
    bench: bool,
}

fn main() {
    let args = Args::parse();
    let events = |default| args.events.unwrap_or(default) as usize;
    match args.run {
        Run::Speed => speed::run(events(50_000), args.rounds, &args.only, &args.postgres),
        Run::Peer => peer::run(events(30_000), args.rounds, &args.postgres),
        Run::Growth => speed::growth(events(2_000_000), &args.only, &args.postgres),
        Run::Chaos => chaos::run(events(100_000)),
        Run::Failover => failover::run(events(1_000_000), &args.postgres),
        Run::Storm => storm::run(events(10_000), args.seeds),
        Run::Floods => floods::run(),
        Run::Scale => scale::run(events(1_000_000), &args.postgres),
        Run::Operations => operations::run(events(1_000_000), &args.postgres),
        Run::LostWebhooks => lost_webhooks::run(events(900)),
        Run::Forwarding => forwarding::run(events(100_000)),
        Run::Api => api::run(events(1_000_000), &args.postgres),
        Run::Books => books::run(events(100_000), &args.postgres),
        Run::History => books::history(events(1_000_000), &args.postgres),
        Run::Upgrade => upgrade::run(events(1_000_000), &args.postgres),
        Run::Console => console::run(events(1_000_000), &args.postgres),
    }
}

fn median(values: impl IntoIterator<Item = f64>) -> f64 {
    let mut values: Vec<_> = values.into_iter().collect();
    values.sort_by(f64::total_cmp);
    (values[(values.len() - 1) / 2] + values[values.len() / 2]) / 2.0
}

fn spread(ratios: Vec<f64>) -> String {
    let ends = ratios.iter().copied().reduce(f64::min).zip(ratios.iter().copied().reduce(f64::max));
    ends.map_or(String::new(), |(least, most)| format!("{:.2} ({least:.2} to {most:.2})", median(ratios)))
}
