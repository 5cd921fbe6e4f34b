//! The commands that only read.

mod order;

use anyhow::Result;

use super::ConfigSource;

#[derive(clap::Subcommand)]
pub enum Command {
    /// Show one order: its state, attempts, refunds, timeline and open items.
    Order(order::Args),
}

pub async fn run(command: Command, source: ConfigSource) -> Result<()> {
    match command {
        Command::Order(args) => order::run(args, source).await,
    }
}
