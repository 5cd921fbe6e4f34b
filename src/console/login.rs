//! HTTP Basic, with guessing slowed for each name from each address.

use std::{
    collections::HashMap,
    net::{IpAddr, Ipv6Addr},
    sync::{Mutex, PoisonError},
    time::Duration,
};

use axum::http::{HeaderMap, header::AUTHORIZATION};
use base64::{Engine, engine::general_purpose::STANDARD_PAD_INDIFFERENT};
use tokio::time::{Instant, sleep};

use super::{failure::Failure, users::User};
use crate::settings::SecretHash;

/// After these, there is one try in each `GUESS_EVERY`. A right password waits too, or its speed would give it away.
const FREE_GUESSES: u32 = 10;
const GUESS_EVERY: Duration = Duration::from_secs(1);
/// Addresses beyond these share one allowance.
const MAX_GUESSERS: usize = 4096;

/// An address, and the index of the user. All unknown names count as one.
type Guesser = (Option<IpAddr>, Option<usize>);

pub struct Logins {
    users: Vec<User>,
    /// When each guesser will have all its free guesses back.
    forgiven_at: Mutex<HashMap<Guesser, Instant>>,
}

impl Logins {
    pub fn new(users: Vec<User>) -> Self {
        Self { users, forgiven_at: Mutex::default() }
    }

    pub async fn admit(&self, headers: &HeaderMap, client: Option<IpAddr>) -> Result<&User, Failure> {
        if self.users.is_empty() {
            return Err(Failure::NotVouchedFor);
        }
        let (name, password) = credentials(headers).ok_or(Failure::NoLogin)?;
        let guesser = (client.map(network), self.users.iter().position(|user| user.person.name.as_bytes() == name));
        match self.guess(guesser, &password, Instant::now()) {
            Err(Failure::TooManyGuesses) => sleep(GUESS_EVERY).await,
            outcome => return outcome,
        }
        self.guess(guesser, &password, Instant::now())
    }

    fn guess(&self, mut guesser: Guesser, password: &[u8], now: Instant) -> Result<&User, Failure> {
        let mut forgiven_at = self.forgiven_at.lock().unwrap_or_else(PoisonError::into_inner);
        forgiven_at.retain(|_, at| *at > now);
        if forgiven_at.len() >= MAX_GUESSERS && !forgiven_at.contains_key(&guesser) {
            guesser.0 = None;
        }
        let owed_until = forgiven_at.get(&guesser).copied().unwrap_or(now);
        if owed_until > now + GUESS_EVERY * (FREE_GUESSES - 1) {
            return Err(Failure::TooManyGuesses);
        }
        // An unknown name costs the same comparison as a known one.
        let compared = self.users.get(guesser.1.unwrap_or(0)).filter(|user| user.password == SecretHash::of(password));
        compared.filter(|_| guesser.1.is_some()).ok_or_else(|| {
            forgiven_at.insert(guesser, owed_until + GUESS_EVERY);
            // An unknown name is not logged, since it may be a password in the wrong box.
            let user = guesser.1.and_then(|index| self.users.get(index)).map(|user| user.person.name.as_str());
            tracing::warn!(user, client = guesser.0.map(tracing::field::display), "console login refused");
            Failure::NoLogin
        })
    }
}

fn credentials(headers: &HeaderMap) -> Option<(Vec<u8>, Vec<u8>)> {
    let (scheme, encoded) = headers.get(AUTHORIZATION)?.to_str().ok()?.split_once(' ')?;
    let decoded =
        STANDARD_PAD_INDIFFERENT.decode(encoded.trim()).ok().filter(|_| scheme.eq_ignore_ascii_case("basic"))?;
    let mut parts = decoded.splitn(2, |byte| *byte == b':');
    // White space around a configured password is dropped, so it is here too.
    Some((parts.next()?.trim_ascii().to_vec(), parts.next()?.trim_ascii().to_vec()))
}

/// One IPv6 host usually has a whole /64 to choose from.
fn network(address: IpAddr) -> IpAddr {
    match address {
        IpAddr::V6(address) => Ipv6Addr::from_bits(address.to_bits() >> 64 << 64).into(),
        v4 => v4,
    }
}
