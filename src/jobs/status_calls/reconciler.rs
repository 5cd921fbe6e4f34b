//! Applies one account's answers like webhooks, and notes how each call went.

use std::time::Duration;

use anyhow::{Result, anyhow};
use futures_util::future::join_all;

use super::{
    caller::{Caller, Finding},
    news,
    pace::Patience,
};
use crate::{
    providers::{Account, Genuine},
    store::{
        BatchWriter, Database, Stored,
        queries::status_checks::{self, Pick, StoredReading},
    },
    telemetry::metrics,
};

pub(super) const TASK: &str = "reconcile";
const DEADLINE: Duration = Duration::from_secs(10);

/// What came of asking about one order.
#[derive(Debug, PartialEq)]
pub enum Checked {
    Updated,
    Unchanged,
    /// The provider says for certain that it never created the order.
    NotFound,
    /// The call worked, but tells nothing about the order. The text is what the provider said.
    NoAnswer(String),
    Failed(String),
}

pub struct Reconciler {
    pub(super) database: Database,
    writer: BatchWriter,
    pub caller: Caller,
    pub(super) patience: Patience,
}

/// One message that could not be stored does not stop the others.
#[derive(Default)]
pub(super) struct Applied {
    pub new: u64,
    pub error: Option<anyhow::Error>,
}

impl Reconciler {
    pub fn new(database: &Database, writer: &BatchWriter, caller: &Caller, patience: Patience) -> Self {
        Self { database: database.with_deadline(DEADLINE), writer: writer.clone(), caller: caller.clone(), patience }
    }

    pub(super) fn account(&self) -> &Account {
        &self.caller.account
    }

    /// Waits its turn, and asks. An error is the database's; the provider's failure is a `Checked`.
    pub async fn check(&self, pick: &Pick) -> Result<Checked> {
        let checked = match self.caller.ask(&pick.order_ref, self.patience).await {
            Ok(Finding::Found(message)) => self.apply_one(message).await,
            Ok(Finding::NeverCreated) => Ok(Checked::NotFound),
            Ok(Finding::NoAnswer(said)) => Ok(Checked::NoAnswer(said)),
            Err(failed) => Ok(Checked::Failed(failed.why)),
        };
        // Even a failure is recorded, because it must replace an earlier "not found", which would allow a resend.
        let result = match &checked {
            Ok(Checked::Updated | Checked::Unchanged) => "found",
            Ok(Checked::NotFound) => "not_found",
            Ok(Checked::NoAnswer(text) | Checked::Failed(text)) => text,
            Err(_) => "the answer could not be stored",
        };
        let recorded = status_checks::record(&self.database, self.account(), pick, result).await;
        self.record_call(if let Ok(Checked::Failed(why)) = &checked { Some(why) } else { None }).await;
        checked.and_then(|checked| recorded.map(|()| checked))
    }

    /// This is only for operators to read, so its failure stops nothing.
    pub(super) async fn record_call(&self, failure: Option<&str>) {
        let Account { provider, name, .. } = self.account();
        if let Some(error) = failure.filter(|_| self.patience != Patience::Command) {
            tracing::warn!(provider = provider.name, account = name, error, "status call failed");
        }
        if let Err(error) = status_checks::record_call(&self.database, self.account(), failure).await {
            metrics::database_error(TASK, &error);
        }
    }

    /// Leaves out the messages that say nothing new.
    pub(super) async fn news_in(&self, mut messages: Vec<Genuine>) -> Result<Vec<Genuine>> {
        if messages.is_empty() {
            return Ok(messages);
        }
        let readings: Vec<_> = messages.iter().map(|message| &message.reading).collect();
        let mut stored = status_checks::stored_readings(&self.database, self.account(), &readings).await?;
        messages.retain(|message| {
            let is_news = news::is_news(&message.reading, &stored);
            stored.extend(is_news.then(|| StoredReading { reading: message.reading.clone(), is_void: false }));
            is_news
        });
        Ok(messages)
    }

    pub(super) async fn store(&self, news: Vec<Genuine>) -> Applied {
        let stores = news.into_iter().map(|message| async move {
            (news::was_owed_a_webhook(&message.reading), self.writer.store(message).await)
        });
        let mut applied = Applied::default();
        for (was_owed, stored) in join_all(stores).await {
            match stored {
                Ok(Stored::New) => {
                    applied.new += 1;
                    metrics::status_call_changes_total(self.account().provider.name).increment(was_owed.into());
                }
                Ok(_) => {}
                Err(why) => {
                    applied.error = Some(anyhow!("cannot store an answer: {}", self.writer.explain(why)));
                }
            }
        }
        applied
    }

    async fn apply_one(&self, message: Genuine) -> Result<Checked> {
        match self.store(self.news_in(vec![message]).await?).await {
            Applied { error: Some(error), .. } => Err(error),
            Applied { new: 0, .. } => Ok(Checked::Unchanged),
            Applied { .. } => Ok(Checked::Updated),
        }
    }
}
