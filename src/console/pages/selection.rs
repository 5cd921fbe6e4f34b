//! The orders that an address asks for. The list and its export both read it here.

use std::time::Duration;

use crate::{
    console::{params::Params, prelude::*},
    providers::Provider,
    store::queries::{
        accounts,
        orders::list::{Cleared, Filter},
        search::{Found, MAX_TEXT_BYTES, Search, find},
    },
};

pub const CLEARED: [(&str, &str, Cleared); 3] = [
    ("yes", "Cleared", Cleared::Yes),
    ("no", "Not cleared", Cleared::No),
    ("held", "Paid, not cleared", Cleared::Held),
];
const FIELDS: [&str; 6] = ["q", "state", "provider", "cleared", "from", "to"];

const USUAL_SEARCH: Duration = Duration::from_secs(3);
const DEEP_SEARCH: Duration = Duration::from_secs(20);

/// With the providers that there are to choose from.
pub async fn filter(visit: &Visit<'_>) -> Result<(Filter, Vec<String>), Failure> {
    let (params, (provider, providers)) = (&visit.params, provider(visit).await?);
    let state = |name: &str| states::ALL.iter().map(|state| state.name).find(|known| known.eq_ignore_ascii_case(name));
    let cleared = |word: &str| CLEARED.iter().find(|choice| choice.0 == word).map(|choice| choice.2);
    let (since, before) = (params.time("from")?, params.end("to")?);
    if since.zip(before).is_some_and(|(since, before)| since >= before) {
        return Err(Failure::BadInput("The first day is after the last. Go back and swap them.".into()));
    }
    let filter = Filter {
        state: params.read("state", "a state, such as succeeded", state)?,
        provider,
        cleared: params.read("cleared", "yes, no or held", cleared)?,
        since,
        before,
    };
    Ok((filter, providers))
}

/// The provider that the address names, and all that there are.
pub async fn provider(visit: &Visit<'_>) -> Result<(Option<String>, Vec<String>), Failure> {
    let mut all = Vec::from_iter(accounts::stored(visit.database()).await?.into_iter().map(|(provider, _)| provider));
    all.dedup();
    let known = |name: &str| Some(Provider::spelt(name)).filter(|name| all.contains(name));
    Ok((visit.params.read("provider", &format!("the name of a provider: {}", all.join(", ")), known)?, all))
}

pub fn is_narrowed(params: &Params) -> bool {
    FIELDS.iter().any(|name| params.get(name).is_some())
}

/// The same selection, at `path`.
pub fn link(path: &'static str, params: &Params) -> Link {
    FIELDS.iter().fold(Link::to(path), |link, name| link.with_some(name, params.get(name)))
}

/// What `q` matches and passes the filter. `None` if there is no `q`.
pub async fn search(visit: &Visit<'_>, filter: &Filter, limit: usize) -> Result<Option<Found>, Failure> {
    let Some(text) = visit.params.get("q").filter(|text| !text.trim().is_empty()) else { return Ok(None) };
    if text.trim().len() > MAX_TEXT_BYTES {
        return Err(Failure::BadInput("A search can have up to 1,024 bytes.".into()));
    }
    let (database, bodies, is_deep) = (visit.database(), visit.user.is_operator, visit.params.get("deep").is_some());
    let budget = if is_deep { DEEP_SEARCH } else { USUAL_SEARCH };
    let search =
        Search { text, provider: None, account: None, filter: Some(filter), bodies, limit, budget, thorough: is_deep };
    Ok(Some(find(database, &search, drop).await?))
}
