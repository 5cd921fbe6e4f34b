//! Secrets: what is wrong or looks wrong with one, and comparing them. Nothing here repeats a secret.

use anyhow::{Result, bail, ensure};
use sha2::{Digest, Sha256};
use subtle::ConstantTimeEq;

const QUOTES: &[char] = &['"', '\'', '“', '”', '‘', '’'];
/// What manuals and examples print, in lower case with `-` between the words. So is all that begins with `your-`.
const PLACEHOLDERS: [&str; 6] =
    ["changeme", "change-me", "the-signing-key", "written-inline", "url-token", "partner-secret"];

/// Anyone could guess such a secret, and sign with it.
pub fn refuse_guessable(secret: &str) -> Result<()> {
    let plain = secret.trim_matches(QUOTES).trim_start_matches("whsec_").to_lowercase().replace([' ', '_'], "-");
    if PLACEHOLDERS.contains(&&*plain) || plain.starts_with("your-") {
        bail!("this is an example's placeholder, which anyone could guess; put the real one in its place");
    }
    let name = secret.strip_prefix('$').unwrap_or_default().trim_matches(['{', '}']);
    let is_a_name =
        name.starts_with(char::is_uppercase) && !name.contains(|c| !matches!(c, 'A'..='Z' | '0'..='9' | '_'));
    ensure!(!is_a_name, r#"this is a variable that nothing has expanded; to read it, write {{ env = "NAME" }}"#);
    Ok(())
}

/// `in_list` says that the setting takes several secrets.
pub fn suspicion(secret: &str, in_list: bool) -> Option<&'static str> {
    let between = |start, end| secret.starts_with(start) && secret.ends_with(end);
    let is_invisible = |c| matches!(c, '\0' | '\u{a0}' | '\u{ad}' | '\u{200b}'..='\u{200f}' | '\u{2060}' | '\u{feff}');
    Some(if secret.contains("-----BEGIN ") {
        return None;
    } else if secret.contains("${") || between("$(", ")") || between("{", "}") || between("%", "%") {
        r#"it looks like a variable or a template, which payhook does not expand; write { env = "NAME" }, without quotes"#
    } else if secret.starts_with(QUOTES) && secret.ends_with(QUOTES) {
        "it has quotes around it, which count as part of it; remove them unless they belong"
    } else if secret.contains(is_invisible) {
        "it holds an invisible character, as text copied from a web page may; type it again"
    } else if in_list && secret.contains(|c: char| c == ',' || c.is_whitespace()) {
        r#"it holds a comma or a space, and counts as one secret; for two, write a list such as ["new", "old"]"#
    } else {
        return None;
    })
}

/// Tokens and passwords are compared and kept only as hashes, so neither their length nor their text leaks.
#[derive(Clone, Copy)]
pub struct SecretHash(pub [u8; 32]);

impl SecretHash {
    pub fn of(secret: impl AsRef<[u8]>) -> Self {
        Self(Sha256::digest(secret).into())
    }
}

impl PartialEq for SecretHash {
    fn eq(&self, other: &Self) -> bool {
        self.0.ct_eq(&other.0).into()
    }
}
