//! The providers and their configured accounts, and finding the one that a request or a command is for.

use std::sync::Arc;

use anyhow::{Context, Result};

use super::{ALL, Account, Code, Json, Provider, Refusal, Request, Route, account::DEFAULT, declared::declare};
use crate::settings::{SecretHash, Section};

#[derive(Clone)]
pub struct Accounts {
    /// Those that are built in, and then those that are declared. Some may have no account.
    providers: Vec<&'static Provider>,
    accounts: Vec<Arc<Account>>,
    /// The titles of those that were left out for a mistake in their settings.
    pub unreadable: Vec<String>,
}

impl Accounts {
    /// `rest` takes the settings in an account's section that belong to other parts of payhook.
    pub fn new(root: &mut Section, mut rest: impl FnMut(&Arc<Account>, &mut Section)) -> Self {
        let (mut providers, mut accounts, mut unreadable) = (ALL.to_vec(), Vec::new(), Vec::new());
        root.section("provider")
            .each(|name, section| declare(&name, section, &providers).map(|new| providers.push(new)));
        for provider in &providers {
            root.section(provider.name).each(|name, section| {
                let account = Arc::new(Account::new(provider, name, section));
                if section.has_mistakes() {
                    unreadable.push(account.title())
                } else {
                    accounts.push(account.clone())
                }
                rest(&account, section);
                Ok(())
            });
        }
        Self { providers, accounts, unreadable }
    }

    pub fn is_empty(&self) -> bool {
        self.accounts.is_empty()
    }

    pub fn providers(&self) -> impl DoubleEndedIterator<Item = &'static Provider> + use<'_> {
        self.providers.iter().copied()
    }

    /// In any of its spellings.
    pub fn provider(&self, written: &str) -> Result<&'static Provider> {
        let name = Provider::spelt(written);
        self.providers().find(|provider| provider.name == name).with_context(|| {
            let names = Vec::from_iter(self.providers().map(Provider::slug)).join(", ");
            format!("{written:?} is not a provider: choose among {names}, or declare it as [provider.{name}]")
        })
    }

    pub fn iter(&self) -> impl Iterator<Item = &Arc<Account>> {
        self.accounts.iter()
    }

    pub fn of(&self, provider: &Provider) -> impl Iterator<Item = &Arc<Account>> + use<'_> {
        let name = provider.name;
        self.iter().filter(move |account| account.provider.name == name)
    }

    pub fn with_token(&self, provider: &Provider, token: SecretHash) -> impl Iterator<Item = &Arc<Account>> + use<'_> {
        self.of(provider).filter(move |account| account.guards.has_token(token))
    }

    /// `None` if several accounts share the token.
    pub fn only_with_token(&self, provider: &Provider, token: SecretHash) -> Option<&Arc<Account>> {
        let mut owners = self.with_token(provider, token);
        owners.next().filter(|_| owners.next().is_none())
    }

    pub fn get(&self, provider: &str, name: &str) -> Option<&Arc<Account>> {
        self.iter().find(|account| account.provider.name == provider && account.name == name)
    }

    /// The account that a request says it is for. Nothing is verified yet.
    pub fn addressed(&self, request: &Request) -> Option<&Arc<Account>> {
        Json::with(&request.body, |json| self.find(request, json).ok())
    }

    pub(super) fn find(&self, request: &Request, json: &Json<'_>) -> Result<&Arc<Account>, Refusal> {
        let provider = request.provider;
        match provider.route {
            Route::Standard => (self.get(provider.name, request.path_account.as_deref().unwrap_or(DEFAULT)))
                .ok_or(Code::UnknownAccount.because("the path names no configured account")),
            Route::Fixed { account_of, check_form, .. } => {
                json.object().and_then(account_of).and_then(|name| self.get(provider.name, &name)).ok_or_else(|| {
                    let stranger = Code::InvalidSignature.because("the body names no configured account");
                    check_form(json).err().unwrap_or(stranger)
                })
            }
        }
    }

    /// The account that a command means: the one named, else `default`, else the provider's only one.
    pub fn chosen(&self, provider: &str, name: Option<&str>) -> Result<&Arc<Account>> {
        let provider = self.provider(provider)?;
        let own: Vec<_> = self.of(provider).collect();
        let only = own.first().copied().filter(|_| own.len() == 1 && name.is_none());
        self.get(provider.name, name.unwrap_or(DEFAULT)).or(only).with_context(|| {
            let names: Vec<_> = own.iter().map(|account| account.name.as_str()).collect();
            let wanted = format!("[{}.{}] is not configured", provider.name, name.unwrap_or(DEFAULT));
            match names.is_empty() {
                true => format!("{wanted}: add it to the configuration"),
                false => format!("{wanted}: name one of the accounts {}", names.join(", ")),
            }
        })
    }
}
