//! The sections `[api.NAME]`, and which of them a request is from.

use anyhow::ensure;
use axum::http::{HeaderMap, header::AUTHORIZATION};
use strum::{EnumString, IntoStaticStr};

use crate::settings::{SecretHash, Section, parse_choice};

const SHORT_TOKEN_BYTES: usize = 24;

/// As in `grant_access`. Each may read.
#[derive(Clone, Copy, PartialEq, EnumString, IntoStaticStr, strum::VariantNames)]
#[strum(serialize_all = "snake_case")]
pub enum Level {
    Reader,
    Application,
    Operator,
}

pub struct Client {
    pub name: String,
    pub level: Level,
    pub tokens: Vec<SecretHash>,
}

impl Client {
    pub fn all(sections: Section) -> Vec<Self> {
        let mut known = Vec::new();
        sections.each(|name, section| {
            let tokens = section.require("tokens").secrets("tokens", |token| {
                ensure!(
                    token.bytes().all(|byte| byte.is_ascii_graphic()),
                    "a header can carry only ASCII with no spaces"
                );
                Ok(token.to_owned())
            });
            if tokens.iter().any(|token| known.contains(token)) {
                section
                    .complain("tokens", "another [api] section has this token, so their calls could not be told apart");
            } else if tokens.iter().any(|token| token.len() < SHORT_TOKEN_BYTES) {
                section
                    .warn("tokens", "a token under 24 characters may be guessed; make one with: openssl rand -hex 24");
            }
            known.extend(tokens.clone());
            let level = section.parsed("level", parse_choice).unwrap_or(Level::Application);
            Ok(Self { name, level, tokens: tokens.iter().map(SecretHash::of).collect() })
        })
    }

    pub(super) fn of<'a>(clients: &'a [Self], headers: &HeaderMap) -> Option<&'a Self> {
        let (scheme, token) = headers.get(AUTHORIZATION)?.to_str().ok()?.split_once(' ')?;
        let token = scheme.eq_ignore_ascii_case("bearer").then(|| SecretHash::of(token.trim()))?;
        clients.iter().find(|client| client.tokens.contains(&token))
    }
}
