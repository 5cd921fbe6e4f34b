//! Arguments that several commands take.

use std::{
    fs::File,
    io::{self, Read},
    path::Path,
};

use anyhow::{Context, Result};
use clap::builder::{PossibleValue, PossibleValuesParser, TypedValueParser};

use crate::{
    files,
    providers::{self, Provider},
    store::queries::orders::Target,
};

/// Narrows a ref that several accounts use.
#[derive(clap::Args)]
pub struct Scope {
    /// Only this provider's.
    #[arg(long, value_parser = provider_parser(), ignore_case = true)]
    pub provider: Option<&'static Provider>,
    /// Only this account's.
    #[arg(long, value_name = "NAME")]
    pub account: Option<String>,
}

impl Scope {
    pub fn target(self, reference: String) -> Target {
        Target { reference, provider: self.provider, account: self.account }
    }
}

pub fn provider_parser() -> impl TypedValueParser<Value = &'static Provider> {
    let names = providers::ALL.iter().map(|provider| PossibleValue::new(provider.slug()).alias(provider.name));
    PossibleValuesParser::new(names).try_map(|name| Provider::named(&name).ok_or("not a provider"))
}

/// A file, or standard input for `-`, as UTF-8.
pub fn input(path: &Path) -> Result<impl Read> {
    let open = || match path == Path::new("-") {
        true => files::decode(Box::new(io::stdin()) as Box<dyn Read>),
        false => files::decode(Box::new(File::open(path)?) as Box<dyn Read>),
    };
    open().with_context(|| format!("cannot read {}", path.display()))
}
