//! Reads a URL: whose route it is, and the account and token that it carries.

use axum::http::Uri;
use percent_encoding::percent_decode_str;

use crate::{
    providers::{Accounts, Provider, Route},
    settings::SecretHash,
};

/// How many of a URL's tokens, and how many ends for each, are tried.
const MAX_TRIES: usize = 8;

/// Each provider, and the segments of its path.
pub struct Routes(Vec<(&'static Provider, Vec<String>)>);

impl Routes {
    pub fn new(accounts: &Accounts) -> Self {
        Self(accounts.providers().map(|one| (one, segments(&one.path()).map(Into::into).collect())).collect())
    }

    /// Whose path it is, in any spelling, and what follows the provider's own part of it.
    pub fn find<'a>(&self, path: &'a str) -> Option<(&'static Provider, &'a str)> {
        let past = |rest, word: &String| {
            Some(first_segment(rest)).filter(|(own, _)| same_word(own, word)).map(|(_, rest)| rest)
        };
        self.0.iter().find_map(|(provider, words)| Some((*provider, words.iter().try_fold(path, past)?)))
    }

    pub fn words(&self) -> impl Iterator<Item = &str> {
        self.0.iter().flat_map(|(_, words)| words).map(String::as_str)
    }
}

pub struct Addressee {
    pub account: Option<String>,
    pub token: Option<SecretHash>,
}

impl Addressee {
    /// `rest` is what follows the provider's own part of the path.
    pub fn new(provider: &Provider, rest: &str, uri: &Uri, accounts: &Accounts) -> Self {
        let (account, after) = match provider.route {
            Route::Standard => first_segment(rest),
            Route::Fixed { .. } => ("", rest),
        };
        Self {
            account: (!account.is_empty()).then(|| decoded(account)),
            token: choose_token(provider, tokens(uri, after), accounts),
        }
    }
}

/// What could be the token: in the query, or at the start of `after_account`. A token may hold a `/`, and a provider
/// may append to it, so each way of ending it is given.
pub fn tokens<'a>(uri: &'a Uri, after_account: &'a str) -> impl Iterator<Item = SecretHash> {
    let in_query = uri.query().unwrap_or_default().split('&').filter_map(|pair| pair.strip_prefix("token="));
    let cuts = |text: &'a str| {
        let shorter = text.match_indices(['/', '?']).take(MAX_TRIES).filter_map(|(end, _)| text.get(..end));
        shorter.chain([text])
    };
    let texts = in_query.take(MAX_TRIES).chain([after_account.trim_matches('/')]).flat_map(cuts);
    texts.filter(|text| !text.is_empty()).map(hashed)
}

/// One that is configured, else the likeliest, which is kept in case the configuration is what is wrong.
pub fn choose_token(
    provider: &Provider,
    mut candidates: impl Iterator<Item = SecretHash>,
    accounts: &Accounts,
) -> Option<SecretHash> {
    let first = candidates.next()?;
    let is_known = |token: &SecretHash| accounts.with_token(provider, *token).next().is_some();
    [first].into_iter().chain(candidates).find(is_known).or(Some(first))
}

pub fn segments(path: &str) -> impl Iterator<Item = &str> {
    path.split('/').filter(|segment| !segment.is_empty())
}

pub fn decoded(segment: &str) -> String {
    percent_decode_str(segment).decode_utf8_lossy().into_owned()
}

pub fn hashed(text: &str) -> SecretHash {
    SecretHash::of(percent_decode_str(text).collect::<Vec<_>>())
}

fn first_segment(path: &str) -> (&str, &str) {
    let path = path.trim_start_matches('/');
    path.split_once('/').unwrap_or((path, ""))
}

fn same_word(a: &str, b: &str) -> bool {
    let plain = |byte: u8| if byte == b'_' { b'-' } else { byte.to_ascii_lowercase() };
    a.bytes().map(plain).eq(b.bytes().map(plain))
}
