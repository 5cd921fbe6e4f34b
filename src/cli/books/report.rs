//! `payhook report`

use anyhow::Result;

use super::{Selection, time};
use crate::{
    cli::{ConfigSource, output, table::aligned},
    store::{
        Time,
        queries::books::{self, Line, Report, Sums},
    },
};

const SUMS: [&str; 4] = ["payments", "refunds", "chargebacks", "net"];

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    selection: Selection,
    /// Only this provider's.
    #[arg(long)]
    provider: Option<String>,
    /// Show only what was recorded after this time: how the books have changed since a report with that --as-of.
    #[arg(long, value_name = "TIME")]
    recorded_after: Option<String>,
    /// Print CSV, with no totals.
    #[arg(long)]
    csv: bool,
}

pub async fn run(args: Args, source: ConfigSource) -> Result<()> {
    let (config, database) = source.open_to_read().await?;
    let mut scope = args.selection.scope(args.provider.as_deref(), &config.server.time_zone)?;
    let period = &scope.period;
    scope.recorded_after = args.recorded_after.map(|text| time("--recorded-after", &text, &period.zone)).transpose()?;
    let report = books::report(&database, &scope).await?;
    if args.csv {
        report.caveats.sentences().for_each(|sentence| output::note(&sentence));
        return Ok(output::write(&report.csv()?)?);
    }
    match report.lines.is_empty() {
        true => say!("No money moved from {period}."),
        false => print(&report, &format!("Money from {period}. Amounts are positive towards the merchant."))?,
    }
    for sentence in report.caveats.sentences() {
        say!("{sentence}");
    }
    if let Some(Time(time)) = scope.as_of.or(report.caveats.last_recorded_at) {
        say!("To print these figures again, add --as-of {time}");
    }
    Ok(())
}

fn print(report: &Report, heading: &str) -> Result<()> {
    let currency = |currency: Option<&str>| currency.unwrap_or("unknown").to_owned();
    let days = report.lines.iter().map(|Line { day, provider, account, direction, currency: code, sums }| {
        [
            &[day.to_string(), provider.clone(), account.clone(), direction.clone(), currency(code.as_deref())][..],
            &sums.texts(),
        ]
        .concat()
    });
    let totals = report.totals().into_iter().flat_map(|(code, directions)| {
        let both = (directions.len() > 1).then(|| ("both", Sums::of(directions.values())));
        directions
            .into_iter()
            .chain(both)
            .map(move |(direction, sums)| [&[currency(code), direction.into()][..], &sums.texts()].concat())
    });
    let days = table(&["day", "provider", "account", "direction", "currency"], days);
    Ok(output::write(format!("{heading}\n\n{days}\n\n{}\n\n", table(&["total", "direction"], totals)).as_bytes())?)
}

fn table(names: &[&str], rows: impl Iterator<Item = Vec<String>>) -> String {
    aligned([Vec::from_iter(names.iter().chain(&SUMS).map(ToString::to_string))].into_iter().chain(rows), names.len())
        .join("\n")
}
