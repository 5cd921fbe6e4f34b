//! `payhook history`

mod lines;
mod times;

use std::{collections::HashMap, path::PathBuf};

use anyhow::{Context, Result, ensure};

use super::{
    ConfigSource,
    arguments::By,
    output::{note, progress},
    sheet::{Format, Sheet, amounts, two_ways::TwoWays},
};
use crate::store::queries::{
    history,
    orders::refresh::{Reach, Refresher},
};
use lines::{COLUMNS, Layout, REQUIRED};
use times::Order;

const CHUNK_LINES: usize = 500;
const MAX_BAD_LINES_NAMED: u64 = 50;

#[derive(clap::Args)]
pub struct Args {
    /// A CSV file with the columns provider, payment_id, order_ref, state, amount, currency and occurred_at, and
    /// optionally account, direction, method, total and id.
    file: PathBuf,
    /// Whether a date such as 02/03/2021 has its day or its month first.
    #[arg(long, value_name = "ORDER", ignore_case = true)]
    dates: Option<Order>,
    #[command(flatten)]
    format: Format,
    /// Check every line, and store nothing.
    #[arg(long)]
    dry_run: bool,
    /// Why. It is kept in the audit.
    #[arg(long, value_name = "TEXT")]
    note: Option<String>,
    #[command(flatten)]
    by: By,
}

/// The file is read three times, so that a long one takes no memory: for how it is written, for bad lines, and to store it.
pub async fn run(args: Args, source: ConfigSource) -> Result<()> {
    let (config, database) = if args.dry_run { source.open().await? } else { source.open_to_write().await? };
    let name = args.file.display().to_string();
    ensure!(args.file.is_file(), "{name} is not a file. It is read more than once, so save a pipe's output first");
    let zone = &config.server.time_zone;
    let (mark, dates) = args.survey(zone).context(name.clone())?;
    let layout = Layout { accounts: &config.accounts, zone, mark, dates };
    let (count, span) = args.check(&layout).context(name.clone())?;
    if args.dry_run {
        say!("{count} lines are good, {span}. That was a dry run: nothing was changed.");
        return Ok(());
    }

    let file_name = args.file.file_name().unwrap_or_default().display();
    args.by
        .actor(&database)
        .record("history", None, &format!("{count} lines of {file_name}, {span}"), args.note.as_deref())
        .await?;
    let (mut sheet, mut refresher, mut new) = (args.open()?, Refresher::new(&database, Reach::Bulk), 0);
    let bar = progress("lines stored", Some(count))?;
    loop {
        let mut chunk = Vec::new();
        while chunk.len() < CHUNK_LINES
            && let Some(row) = sheet.next()?
        {
            chunk.extend(layout.read(row.cells).with_context(|| format!("{name} has changed at line {}", row.line))?);
        }
        if chunk.is_empty() {
            break;
        }
        let stored = tokio::try_join!(history::store(&database, &chunk), refresher.keep_up());
        new += stored.context("not all of it is stored; run it again, which repeats nothing")?.0 as u64;
        bar.inc(chunk.len() as u64);
    }
    refresher.catch_up().await?;
    drop(bar);
    say!("{new} lines are new and {} were stored already, {span}. No application was told.", count.saturating_sub(new));
    Ok(())
}

impl Args {
    fn open(&self) -> Result<Sheet<{ COLUMNS.len() }>> {
        Sheet::open(&self.file, &self.format, COLUMNS, REQUIRED)
    }

    /// Settles the decimal mark, and the order of day and month.
    fn survey(&self, zone: &jiff::tz::TimeZone) -> Result<(amounts::Mark, Order)> {
        let (mut sheet, mut marks, mut orders) = (self.open()?, TwoWays::default(), TwoWays::default());
        if let others @ [_, ..] = &sheet.other_columns()[..] {
            note(&format!("These columns are not read: {}.", others[..others.len().min(40)].join(", ")));
        }
        while let Some(row) = sheet.next()? {
            let [.., amount, _, occurred_at, _, _, _, total, _] = row.cells;
            // What fits neither way is reported with the other bad lines.
            [amount, total].into_iter().for_each(|cell| drop(amounts::check(&mut marks, row.line, cell)));
            orders.see(row.line, occurred_at, |order| times::parse(occurred_at, order, zone));
        }
        Ok((marks.decide("--decimal", self.format.decimal)?, orders.decide("--dates", self.dates)?))
    }

    /// Names the bad lines, and fails if there is any. Otherwise says how many lines count, and which days they span.
    fn check(&self, layout: &Layout<'_>) -> Result<(u64, String)> {
        let (mut sheet, bar) = (self.open()?, progress("lines checked", None)?);
        let (mut good, mut bad, mut span, mut refunds_without_id) = (0, 0, None, HashMap::new());
        while let Some(row) = sheet.next()? {
            bar.inc(1);
            let mut check = || {
                let Some(line) = layout.read(row.cells)? else { return Ok(()) };
                let other =
                    lines::unnamed_refund(&line).and_then(|payment| refunds_without_id.insert(payment, row.line));
                ensure!(
                    other.is_none(),
                    "this refund and that of line {} would count as one: give each its id",
                    other.unwrap_or_default()
                );
                let day = layout.zone.to_datetime(line.event.received_at.try_into()?).date();
                (good, span) =
                    (good + 1, Some(span.map_or((day, day), |(first, last)| (day.min(first), day.max(last)))));
                Ok(())
            };
            if let Err(error) = check() {
                bad += 1;
                if bad <= MAX_BAD_LINES_NAMED {
                    bar.suspend(|| note(&format!("line {}: {error:#}", row.line)));
                }
            }
        }
        ensure!(bad == 0, "{bad} line(s) are bad, so nothing was stored. Mend them, and run it again");
        let (first, last) = span.context("it has no line to store")?;
        Ok((good, format!("from {first} to {last}")))
    }
}
