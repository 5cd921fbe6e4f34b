//! The checks that need no cryptography on the body: the sender's address and the URL's token.

use anyhow::Result;
use ipnet::IpNet;
use secrecy::{ExposeSecret, SecretString};

use super::{Code, Refusal, Request};
use crate::settings::{SecretHash, Section, parse_network};

pub(super) struct Guards {
    allowed_ips: Option<Vec<IpNet>>,
    tokens: Vec<(SecretHash, SecretString)>,
}

impl Guards {
    pub fn new(section: &mut Section) -> Self {
        let allowed_ips = section.list("allowed_ips", parse_network);
        if allowed_ips.as_ref().is_some_and(Vec::is_empty) {
            section.complain("allowed_ips", "the list is empty; remove the setting to allow any address");
        }
        let tokens = section.secrets("url_tokens", |token| Ok((SecretHash::of(token), token.into())));
        Self { allowed_ips, tokens }
    }

    pub fn check(&self, request: &Request) -> Result<(), Refusal> {
        if let Some(networks) = &self.allowed_ips
            && !request.source_ip.is_some_and(|ip| networks.iter().any(|network| network.contains(&ip)))
        {
            return Err(Code::IpNotAllowed.because("the client's address is not in allowed_ips"));
        }
        if self.tokens.is_empty() {
            return Ok(());
        }
        let given = request.token.ok_or(Code::InvalidToken.because("the URL has no token"))?;
        self.has_token(given).then_some(()).ok_or(Code::InvalidToken.because("the URL's token is not in url_tokens"))
    }

    pub fn has_token(&self, given: SecretHash) -> bool {
        self.tokens.iter().any(|(hash, _)| *hash == given)
    }

    pub fn first_token(&self) -> Option<&str> {
        self.tokens.first().map(|(_, token)| token.expose_secret())
    }
}
