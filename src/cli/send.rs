//! `payhook send`

use std::{io::Read, path::PathBuf};

use anyhow::{Context, Result, ensure};
use serde::de::IgnoredAny;

use super::{
    ConfigSource,
    arguments::{bodies, provider_name},
    output::note,
};
use crate::{
    client::Endpoint,
    providers::{Account, Json, MAX_BODY_BYTES, Route, Sample, SampleStatus},
    text,
};

#[derive(clap::Args)]
pub struct Args {
    /// Whose webhook to imitate: a built-in provider, or a declared one.
    #[arg(value_parser = provider_name)]
    provider: String,
    /// Sign and send this body (- is standard input) instead of a made-up one.
    #[arg(conflicts_with_all = ["order", "status", "amount"])]
    file: Option<PathBuf>,
    /// The order ref [default: a new one].
    #[arg(long, value_name = "REF")]
    order: Option<String>,
    /// The status, in the provider's words; for Stripe, the event's type [default: its word for paid; but for
    /// failed with no --order, unless the server is `payhook dev`, so that a test of the connection moves no money].
    #[arg(long)]
    status: Option<String>,
    /// The amount. PIS messages have none.
    #[arg(long, default_value = "100.00")]
    amount: String,
    /// The account whose secret signs it [default: `default`, or the only one].
    #[arg(long, value_name = "NAME")]
    account: Option<String>,
    /// The server, such as https://hooks.example.com [default: server.listen on this machine].
    #[arg(long)]
    url: Option<String>,
}

pub async fn run(args: Args, source: ConfigSource) -> Result<()> {
    let config = source.load_or_dev(false)?;
    ensure!(!config.accounts.is_empty(), "no account is configured: start `payhook dev`, or pass --config");
    let account = config.accounts.chosen(&args.provider, args.account.as_deref())?;
    let mut body = Vec::new();
    if let Some(path) = &args.file {
        bodies(path)?.take(MAX_BODY_BYTES as u64 + 1).read_to_end(&mut body)?;
        ensure!(
            body.len() <= MAX_BODY_BYTES,
            "{} is larger than 1 MiB, the most that a webhook can be",
            path.display()
        );
    } else {
        let fresh = format!("demo-{:.8}", text::random_hex()?);
        let order = args.order.as_deref().unwrap_or(&fresh);
        let is_a_test = args.order.is_none() && !source.load()?.accounts.is_empty();
        let unnamed = if is_a_test { SampleStatus::Failed } else { SampleStatus::Paid };
        let status = args.status.as_deref().map_or(unnamed, SampleStatus::Named);
        let sample = Sample { account: &account.name, order, status, amount: &args.amount };
        serde_json::to_writer(&mut body, &account.protocol.sample(&sample)?)?;
        let what =
            if status == SampleStatus::Failed { "a payment that failed, which moves no money," } else { "a webhook" };
        note(&format!("Sending {what} for the order {order}."));
    }
    let not_json =
        serde_json::from_slice::<IgnoredAny>(&body).err().filter(|_| Json::with(&body, |json| json.object().is_none()));
    let not_json = not_json.map(|error| format!("not valid JSON: {error}"));
    let signed =
        account.protocol.sign(body).with_context(|| not_json.clone().unwrap_or("it cannot be signed".into()))?;
    let warning = warning(account, &signed.body, not_json);
    let malformed = match account.provider.route {
        Route::Fixed { check_form, .. } => Json::with(&signed.body, check_form).err().map(|refusal| refusal.detail),
        Route::Standard => None,
    };
    let headers = account.provider.headers_for(&signed)?;

    let server = args.url.unwrap_or_else(|| config.server.local_url());
    let url = server.trim_end_matches('/').to_owned() + &account.path(account.token());
    let answer = Endpoint::new(&url).context("--url")?.post(headers, signed.body).await;
    let answer = answer.with_context(|| format!("nothing answers at {server} (is payhook running?)"))?;
    let status = answer.status().as_u16();
    say!("{status} {}", String::from_utf8_lossy(&answer.body(MAX_BODY_BYTES).await?));
    ensure!(status == 200, "the answer was {status}: {}", malformed.unwrap_or("`payhook rejections` says why"));
    if let Some(warning) = warning {
        note(&format!("warning: {warning}"));
    }
    Ok(())
}

/// A 200 says only that a body is stored. This is what the server makes of it, given the same settings.
fn warning(account: &Account, body: &[u8], not_json: Option<String>) -> Option<String> {
    let reading = account.read(body);
    let unclear = reading.has_unclear_status();
    Some(match (not_json.or(reading.unreadable.clone()), reading.facts.is_some()) {
        (Some(problem), false) => format!("the body was stored but not understood, so it changed no state: {problem}"),
        (Some(problem), true) => {
            format!("the body was stored and its status applied, but a part was not understood: {problem}")
        }
        (None, _) if unclear => format!(
            "the body was stored, but its status {:?} was not understood; name its outcome under statuses",
            reading.status.unwrap_or_default()
        ),
        (None, _) if reading.is_ignored() => "the body was stored, but it is of a kind that is ignored".into(),
        (None, _) => return None,
    })
}
