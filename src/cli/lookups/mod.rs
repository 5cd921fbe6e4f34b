//! The commands that only read. They need no provider's secret, and work as any role that `grant_access` named.

mod event;
mod find;
mod order;
pub mod rejections;

use anyhow::Result;

use super::ConfigSource;

#[derive(clap::Subcommand)]
pub enum Command {
    /// Show one order: its state, attempts, refunds, timeline and open problems.
    Order(order::Args),
    /// Find orders by part of a ref or an id, or by text in their bodies, such as an e-mail address.
    Find(find::Args),
    /// Show one event and its body.
    Event(event::Args),
    /// Show what is being refused, in groups, with the likely cause.
    Rejections(rejections::Args),
}

pub async fn run(command: Command, source: ConfigSource) -> Result<()> {
    match command {
        Command::Order(args) => order::run(args, source).await,
        Command::Find(args) => find::run(args, source).await,
        Command::Event(args) => event::run(args, source).await,
        Command::Rejections(args) => rejections::run(args, source).await,
    }
}
