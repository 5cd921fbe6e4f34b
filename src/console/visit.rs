//! What a page is given, and what it gives back.

use std::{sync::Arc, time::Duration};

use axum::response::Response;
use ipnet::IpNet;
use maud::Markup;
use tokio::sync::Semaphore;

use super::{failure::Failure, links::Link, login::Logins, params::Params, users::User};
use crate::{
    jobs::status_calls::Caller,
    providers::Accounts,
    store::{BatchWriter, Database, queries::actions::Actor},
};

const CONNECTIONS: usize = 3;
const PAGE_DEADLINE: Duration = Duration::from_secs(5);
const ACTION_DEADLINE: Duration = Duration::from_secs(30);
const MAX_EXPORTS: usize = 2;
const EXPORT_DEADLINE: Duration = Duration::from_secs(300);

pub struct Console {
    pub(super) logins: Logins,
    pub(super) database: Database,
    /// An export holds its connection for as long as the download takes, so these are not the pages'.
    pub(super) export_database: Database,
    pub(super) exports: Arc<Semaphore>,
    pub(super) writer: BatchWriter,
    pub(super) accounts: Accounts,
    pub(super) callers: Vec<Caller>,
    pub(super) trusted_proxies: Vec<IpNet>,
}

impl Console {
    pub fn new(
        users: Vec<User>,
        database: &Database,
        writer: BatchWriter,
        accounts: Accounts,
        callers: Vec<Caller>,
        trusted_proxies: Vec<IpNet>,
    ) -> Self {
        Self {
            logins: Logins::new(users),
            database: database.apart(CONNECTIONS).with_deadline(PAGE_DEADLINE),
            export_database: database.apart(MAX_EXPORTS).with_deadline(EXPORT_DEADLINE),
            exports: Arc::new(Semaphore::new(MAX_EXPORTS)),
            writer,
            accounts,
            callers,
            trusted_proxies,
        }
    }
}

/// A request from someone who has signed in.
pub struct Visit<'a> {
    pub console: &'a Console,
    pub user: &'a User,
    pub params: Params,
}

impl Visit<'_> {
    pub fn database(&self) -> &Database {
        &self.console.database
    }

    /// The only way to change anything.
    pub fn operator(&self) -> Result<Actor<'_>, Failure> {
        let operator = || Actor { database: self.database().with_deadline(ACTION_DEADLINE), name: &self.user.name };
        self.user.is_operator.then(operator).ok_or(Failure::OnlyOperators)
    }
}

pub enum Reply {
    Page { title: String, content: Markup },
    SeeOther(Link),
    File(Response),
}

pub type Outcome = Result<Reply, Failure>;

pub fn page(title: impl Into<String>, content: Markup) -> Outcome {
    Ok(Reply::Page { title: title.into(), content })
}
