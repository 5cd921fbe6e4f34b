//! The sections `[console.NAME]`.

use anyhow::{Result, bail};

use crate::settings::{SecretHash, Section};

const SHORT_PASSWORD_CHARS: usize = 12;

/// Someone who has signed in.
#[derive(Clone)]
pub struct Person {
    pub name: String,
    /// An operator sees bodies and acts. Anyone else only reads.
    pub is_operator: bool,
}

#[derive(Clone)]
pub struct User {
    pub person: Person,
    pub password: SecretHash,
}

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
        Ok(Self { person: Person { name, is_operator }, password: SecretHash::of(password) })
    }
}
