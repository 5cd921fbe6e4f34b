//! The likely cause of a rejection, and what to do about it.
//!
//! A cause names accounts, addresses and masked paths. It never repeats a key, a token or anything from a body.

use std::time::Duration;

use serde::Serialize;

use super::{
    Account, Accounts, Code, Genuine, Json, Refusal, Request,
    mac::{time_in, unix_seconds},
};

const REPLAY: &str = "run `payhook replay --rejected`";

#[derive(Clone, PartialEq, Eq, PartialOrd, Ord, Serialize)]
pub struct Cause {
    /// A fixed word, for programs.
    pub kind: &'static str,
    pub text: String,
}

fn cause(kind: &'static str, text: impl Into<String>) -> Cause {
    Cause { kind, text: text.into() }
}

/// `code` and `detail` are why it was refused then. `accounts` are those whose keys can be tried.
pub fn diagnose(code: Code, detail: &str, request: &Request, accounts: &Accounts) -> Cause {
    let (account, verified) = Genuine::verify(accounts, request);
    let (account, refusal) = (account.map(|account| &**account), verified.err());
    if request.trail.wrong_path.is_some() || detail == Refusal::TOKEN_FOR_ACCOUNT.detail {
        let wrong = request.trail.wrong_path.as_deref().unwrap_or("a path with the token in place of the account");
        let right = account.map_or("the path that `payhook check` prints".to_owned(), Account::shown_path);
        let next = refusal
            .filter(|_| account.is_some())
            .map_or(format!(", then {REPLAY}"), |one| format!(". Besides, {}", one.detail));
        return cause(
            "wrong_path",
            format!("It was posted to {wrong}, which is no route. Give the provider {right}{next}."),
        );
    }
    // Where today's settings are known, what they still refuse is what is left to mend.
    match refusal.filter(|_| account.is_some()).map_or(code, |refusal| refusal.code) {
        // The store refused these two, after every guard had let them pass.
        Code::NotFound => by_code(Code::NotFound),
        _ if detail == Refusal::NONCE_REUSED.detail => {
            cause("nonce", "The partner used one nonce for two messages. Ask it to send this one with a new nonce.")
        }
        _ if refusal.is_none() => cause("mended", format!("It passes with today's settings: {REPLAY}.")),
        Code::IpNotAllowed => address(request),
        Code::StaleTimestamp => clock(request, account),
        code => by_keys(request, account, accounts).unwrap_or_else(|| by_code(code)),
    }
}

fn address(request: &Request) -> Cause {
    let Some(refused) = request.source_ip else {
        return cause("proxy", "A trusted proxy wrote an entry in X-Forwarded-For that is no address. Mend the proxy.");
    };
    let mut hops = [request.trail.peer_ip].into_iter().chain(request.trail.hops());
    let trust = "add it to server.trusted_proxies";
    match hops.any(|hop| hop == Some(refused)).then(|| hops.next()).flatten().flatten() {
        Some(client) => cause(
            "proxy",
            format!(
                "It came through {refused}, which says that the client is {client}. If that proxy is yours, {trust}, then {REPLAY}."
            ),
        ),
        None => cause(
            "address",
            format!(
                "If {refused} is the provider's, add it to allowed_ips, then {REPLAY}. If it is a proxy of yours, have it send X-Forwarded-For, and {trust}."
            ),
        ),
    }
}

fn clock(request: &Request, account: Option<&Account>) -> Cause {
    let own = account.and_then(|account| account.protocol.signed_at(request));
    let gap = own.or_else(|| time_in(request.signature().ok()?)).map_or("far from".into(), |sent| {
        let (received, gap_s) = (unix_seconds(request.received_at), sent.abs_diff(unix_seconds(request.received_at)));
        let gap = humantime::format_duration(Duration::from_secs(gap_s.saturating_add(30) / 60 * 60));
        format!("about {gap} {}", if sent < received { "behind" } else { "ahead of" })
    });
    let advice =
        format!("Check the clock. If it is right, the message was sent again late: raise max_age, then {REPLAY}.");
    cause("clock", format!("The signature is right, but its time was {gap} this server's clock. {advice}"))
}

/// Looks for the account that it was meant for, or the small change to the body with which the signature is right.
fn by_keys(request: &Request, addressed: Option<&Account>, accounts: &Accounts) -> Option<Cause> {
    let request =
        &Request { signature: request.signature.clone().or(request.trail.other_signature.clone()), ..request.clone() };
    // Accounts may share a key, and then the token or the body tells them apart.
    let fit = |account: &Account| {
        (
            request.token.is_some_and(|token| account.guards.has_token(token)),
            account.read(&request.body).facts.is_some(),
            addressed.is_some_and(|own| std::ptr::eq(own, account)),
        )
    };
    if let Some(signer) =
        accounts.iter().filter(|account| is_signed_by(account, request)).max_by_key(|account| fit(account))
    {
        let (title, path) = (signer.title(), signer.shown_path());
        let kind = if signer.provider.name == request.provider.name { "other_account" } else { "other_provider" };
        let text = format!(
            "It is signed with the key of {title}. Give that account's sender the path {path}, or put the right key in the configuration."
        );
        return (!fit(signer).2).then(|| cause(kind, text));
    }
    let (account, body) = (addressed?, &request.body[..]);
    let text = String::from_utf8_lossy(body);
    let earlier_forms: [(&str, Vec<u8>); 5] = [
        ("a trailing newline was added", body.trim_ascii_end().into()),
        ("a trailing newline was dropped", [body, b"\n"].concat()),
        ("a byte-order mark was added", text.trim_start_matches('\u{feff}').into()),
        ("its line ends became CRLF", text.replace("\r\n", "\n").into()),
        ("its line ends became LF", text.replace('\n', "\r\n").into()),
    ];
    let was_signed =
        |form: &[u8]| form != body && is_signed_by(account, &Request { body: form.to_vec().into(), ..request.clone() });
    Some(match earlier_forms.iter().find(|(_, form)| was_signed(form)) {
        Some((change, _)) => cause(
            "changed_body",
            format!("The key is right, but {change} after signing. Something on the way changes the body."),
        ),
        None => {
            request.signature().ok()?;
            cause(
                "unknown_key",
                format!(
                    "No configured key made this signature. The provider may use a new key or its sandbox's, or the sender is a stranger. Add the right key, then {REPLAY}."
                ),
            )
        }
    })
}

/// Whether the signature is right, whatever its age.
fn is_signed_by(account: &Account, request: &Request) -> bool {
    let verified = Json::with(&request.body, |json| account.protocol.verify(request, json));
    verified.err().is_none_or(|refusal| refusal.code == Code::StaleTimestamp)
}

/// What can be said without a look at the request.
pub fn by_code(code: Code) -> Cause {
    let (kind, text) = match code {
        Code::InvalidSignature => {
            ("signature", "The key may be wrong or the sandbox's, or the body changed on the way.")
        }
        Code::MissingSignature => (
            "unsigned",
            "It may be a scanner. If it is the provider, turn on signing there, and see that no proxy drops the header.",
        ),
        Code::StaleTimestamp => {
            ("clock", "Check the clock. If it is right, the message came late: raise max_age, then REPLAY.")
        }
        Code::IpNotAllowed => (
            "address",
            "Add the provider's address to allowed_ips, or your proxy's to server.trusted_proxies, then REPLAY.",
        ),
        Code::InvalidToken => (
            "token",
            "The provider's URL lacks the token, or has an old one. Give it the path that `payhook check` prints. If the token was yours, put it back in url_tokens, then REPLAY.",
        ),
        Code::UnknownAccount => (
            "unknown_account",
            "Give the provider a path that `payhook check` prints. Or add the account, then REPLAY.",
        ),
        Code::NotFound => {
            ("unknown_order", "The order was not registered, or the path is no route. Mend that, then REPLAY.")
        }
        Code::InvalidPayload => ("malformed", "The message is not in the provider's form. Tell its sender."),
        Code::PayloadTooLarge => ("too_large", "No provider sends so large a body, so it is probably a stranger's."),
        Code::UnsupportedEncoding => ("compressed", "Turn off compression at the sender, or at the proxy."),
        Code::RequestTimeout | Code::IncompleteBody | Code::Unavailable => ("other", "See the server's log."),
    };
    cause(kind, text.replace("REPLAY", REPLAY))
}
