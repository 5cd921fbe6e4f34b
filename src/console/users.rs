//! The sections `[console.NAME]`.

use anyhow::{Result, bail};
use sha2::{Digest, Sha256};
use subtle::ConstantTimeEq;

use crate::settings::Section;

const SHORT_PASSWORD_CHARS: usize = 12;

/// Someone who has signed in.
pub struct Person {
    pub name: String,
    /// An operator sees bodies and acts. Anyone else only reads.
    pub is_operator: bool,
}

#[derive(Clone)]
pub struct User {
    pub name: String,
    is_operator: bool,
    password: PasswordHash,
}

/// Hashes are compared, so that the time taken tells neither a password's length nor its text.
#[derive(Clone)]
struct PasswordHash([u8; 32]);

impl User {
    pub fn new(name: String, section: &mut Section) -> Result<Self> {
        let level = |text: &str| match &*text.to_ascii_lowercase() {
            "reader" => Ok(false),
            "operator" => Ok(true),
            _ => bail!("expected reader or operator"),
        };
        let is_operator = section.parsed("level", level).unwrap_or(false);
        if name.contains(':') {
            section.complain("name", "a browser cannot send a name that has a colon; choose another");
        }
        let Some(password) = section.secret_as("password", |password| Ok(password.to_owned())) else {
            return Err(section.error("password", "this setting is required"));
        };
        if password.chars().count() < SHORT_PASSWORD_CHARS {
            section.warn("password", "it has under 12 characters, so it may be guessed; choose a longer one");
        }
        Ok(Self { name, is_operator, password: PasswordHash(Sha256::digest(password).into()) })
    }

    pub(super) fn person(&self) -> Person {
        Person { name: self.name.clone(), is_operator: self.is_operator }
    }

    pub fn has_password(&self, password: &[u8]) -> bool {
        Sha256::digest(password)[..].ct_eq(&self.password.0).into()
    }
}
