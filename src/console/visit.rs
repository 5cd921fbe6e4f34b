//! What a page is given, and what it gives back.

use std::{sync::Arc, time::Duration};

use axum::{http::Version, response::Response};
use jiff::tz::TimeZone;
use maud::Markup;
use tokio::sync::Semaphore;

use super::{
    failure::Failure,
    links::Link,
    login::Logins,
    params::Params,
    sign_on::SignOn,
    users::{Person, User},
    view::notice::{Done, Notice},
};
use crate::{
    jobs::status_calls::Caller,
    store::{
        BatchWriter, Database,
        queries::{actions::Actor, rejections::Guards},
    },
};

const CONNECTIONS: usize = 3;
const PAGE_DEADLINE: Duration = Duration::from_secs(5);
const ACTION_DEADLINE: Duration = Duration::from_secs(30);
const MAX_EXPORTS: usize = 2;
const EXPORT_DEADLINE: Duration = Duration::from_secs(300);

/// What the console takes from the configuration.
pub struct Settings {
    pub users: Vec<User>,
    pub sign_on: Option<SignOn>,
    pub guards: Guards,
    pub zone: TimeZone,
    pub callers: Vec<Caller>,
    /// The names of the `[forward]` sections.
    pub destinations: Vec<String>,
}

pub struct Console {
    pub(super) settings: Settings,
    pub(super) logins: Logins,
    pub(super) database: Database,
    /// An export holds its connection for as long as the download takes, so these are not the pages'.
    pub(super) export_database: Database,
    pub(super) exports: Arc<Semaphore>,
    pub(super) writer: BatchWriter,
}

impl Console {
    pub fn new(settings: Settings, database: &Database, writer: BatchWriter) -> Self {
        Self {
            logins: Logins::new(settings.users.clone()),
            settings,
            database: database.with_own_connections(CONNECTIONS).with_deadline(PAGE_DEADLINE),
            export_database: database.with_own_connections(MAX_EXPORTS).with_deadline(EXPORT_DEADLINE),
            exports: Arc::new(Semaphore::new(MAX_EXPORTS)),
            writer,
        }
    }
}

/// A request from someone who has signed in.
pub struct Visit<'a> {
    pub console: &'a Console,
    pub user: &'a Person,
    pub params: Params,
    /// This page's own address.
    pub here: Link,
    pub version: Version,
}

impl Visit<'_> {
    pub fn database(&self) -> &Database {
        &self.console.database
    }

    pub fn settings(&self) -> &Settings {
        &self.console.settings
    }

    /// The only way to change anything.
    pub fn operator(&self) -> Result<Actor<'_>, Failure> {
        let operator = || Actor { database: self.database().with_deadline(ACTION_DEADLINE), name: &self.user.name };
        self.user.is_operator.then(operator).ok_or(Failure::OnlyOperators)
    }
}

pub enum Reply {
    Page { title: String, content: Markup },
    SeeOther(Link, Option<Notice>),
    File(Response),
}

pub type Outcome = Result<Reply, Failure>;

pub fn page(title: impl Into<String>, content: Markup) -> Outcome {
    Ok(Reply::Page { title: title.into(), content })
}

/// Ends an action: leads to a page, which says once what was done to how many.
pub fn done(done: Done, count: i64, page: Link) -> Outcome {
    Ok(Reply::SeeOther(page, Some(Notice(done, count))))
}
