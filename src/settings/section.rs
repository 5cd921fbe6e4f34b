//! One table of settings. Each is taken out as it is read, so what is left over is unknown.
//! Errors name the setting and never repeat a secret.

use std::{cell::RefCell, path::PathBuf, rc::Rc, time::Duration};

use anyhow::{Context, Error, Result, anyhow, bail, ensure};
use toml::{Table, Value};

use super::parse_age;
use crate::files;

const MAX_NAME_BYTES: usize = 128;
pub const QUOTES: &[char] = &['"', '\'', '“', '”', '‘', '’'];

/// What is suspect but does not stop the start. All the sections of one configuration add to the same list.
#[derive(Clone, Default)]
pub struct Warnings(Rc<RefCell<Vec<String>>>);

impl Warnings {
    pub fn take(&self) -> Vec<String> {
        self.0.take()
    }
}

pub struct Section {
    path: String,
    table: Table,
    folder: PathBuf,
    known: Vec<&'static str>,
    pub warnings: Warnings,
    alter_secret: fn(&str) -> String,
}

impl Section {
    pub(super) fn root(table: Table, folder: PathBuf) -> Self {
        Self {
            path: String::new(),
            table,
            folder,
            known: Vec::new(),
            warnings: Warnings::default(),
            alter_secret: str::to_owned,
        }
    }

    /// A copy whose secrets are read through `alter_secret`, and whose warnings go nowhere.
    pub fn altered(&self, alter_secret: fn(&str) -> String) -> Self {
        Self { alter_secret, ..Self::root(self.table.clone(), self.folder.clone()) }
    }

    pub fn section(&mut self, key: &'static str) -> Result<Self> {
        let value = self.take(key).unwrap_or(Table::new().into());
        self.child(key, value)
    }

    /// The tables in this one, by name. `name = "…"` gives a name that a variable cannot spell.
    pub fn children(mut self) -> Result<Vec<(String, Self)>> {
        let mut children: Vec<(String, Self)> = Vec::new();
        for (key, value) in std::mem::take(&mut self.table) {
            ensure!(
                value.is_table(),
                self.error(&key, &format!("settings go under a name, such as [{}.default]", self.path))
            );
            let mut child = self.child(&key, value)?;
            let name = child.parsed("name", |name| Ok(name.to_owned()))?.unwrap_or_else(|| key.clone());
            let odd = name.contains(|c: char| c.is_control() || c == '|');
            ensure!(
                !odd && (1..=MAX_NAME_BYTES).contains(&name.len()),
                self.error(&key, "a name has 1 to 128 bytes, and no `|` or control character")
            );
            ensure!(children.iter().all(|(other, _)| *other != name), self.error(&key, "this name is used twice"));
            children.push((name, child));
        }
        Ok(children)
    }

    /// Every key of this table, with its value read by `parse`.
    pub fn entries<T>(self, parse: impl Fn(&str) -> Result<T>) -> Result<Vec<(String, T)>> {
        let entry = |(key, value): (&String, &Value)| {
            Ok((key.clone(), scalar(value).and_then(|text| parse(&text)).context(self.name(key))?))
        };
        self.table.iter().map(entry).collect()
    }

    pub fn parsed<T>(&mut self, key: &'static str, parse: impl Fn(&str) -> Result<T>) -> Result<Option<T>> {
        self.take(key).map(|value| parse(&scalar(&value)?)).transpose().context(self.name(key))
    }

    /// A lone value stands for a list of one.
    pub fn list<T>(&mut self, key: &'static str, parse: impl Fn(&str) -> Result<T>) -> Result<Option<Vec<T>>> {
        let all = |value| items(value).iter().map(|item| parse(&scalar(item)?)).collect::<Result<_>>();
        self.take(key).map(all).transpose().context(self.name(key))
    }

    pub fn flag(&mut self, key: &'static str, default: bool) -> Result<bool> {
        Ok(self.optional_flag(key)?.unwrap_or(default))
    }

    pub fn optional_flag(&mut self, key: &'static str) -> Result<Option<bool>> {
        self.parsed(key, |text| text.to_lowercase().parse().ok().context("expected true or false"))
    }

    pub fn age_or_off(&mut self, key: &'static str, default: Option<Duration>) -> Result<Option<Duration>> {
        let parse = |text: &str| (!text.eq_ignore_ascii_case("off")).then(|| parse_age(text)).transpose();
        Ok(self.parsed(key, parse)?.unwrap_or(default))
    }

    pub fn secret_as<T>(&mut self, key: &'static str, parse: impl Fn(&str) -> Result<T>) -> Result<Option<T>> {
        self.take(key).map(|value| parse(&self.reveal(&value)?)).transpose().context(self.name(key))
    }

    /// Empty only if the setting is absent.
    pub fn secrets<T>(&mut self, key: &'static str, parse: impl Fn(&str) -> Result<T>) -> Result<Vec<T>> {
        let Some(listed) = self.take(key).map(items) else { return Ok(Vec::new()) };
        ensure!(!listed.is_empty(), self.error(key, "the list is empty"));
        listed.iter().map(|item| parse(&self.reveal(item)?)).collect::<Result<_>>().context(self.name(key))
    }

    pub fn required_secrets<T>(&mut self, key: &'static str, parse: impl Fn(&str) -> Result<T>) -> Result<Vec<T>> {
        Some(self.secrets(key, parse)?).filter(|all| !all.is_empty()).ok_or_else(|| self.missing(key))
    }

    pub fn has(&self, key: &str) -> bool {
        self.table.keys().any(|written| same_key(written, key))
    }

    pub fn missing(&self, key: &str) -> Error {
        let others: Vec<_> = self.table.keys().map(String::as_str).collect();
        match others.is_empty() {
            true => self.error(key, "this setting is required"),
            false => self.error(key, &format!("this setting is required (found: {})", others.join(", "))),
        }
    }

    pub fn error(&self, key: &str, problem: &str) -> Error {
        anyhow!("{}: {problem}", self.name(key))
    }

    pub fn warn(&self, key: &str, doubt: &str) {
        self.warnings.0.borrow_mut().push(format!("{}: {doubt}", self.name(key)));
    }

    pub fn finish(self) -> Result<()> {
        match self.table.keys().next() {
            Some(key) if self.known.iter().any(|known| same_key(key, known)) => {
                Err(self.error(key, "this is set twice, in two spellings"))
            }
            Some(key) => Err(self.error(key, &format!("unknown setting; expected one of {}", self.known.join(", ")))),
            None => Ok(()),
        }
    }

    fn take(&mut self, key: &'static str) -> Option<Value> {
        self.known.push(key);
        let written = self.table.keys().find(|written| same_key(written, key))?.clone();
        self.table.remove(&written)
    }

    fn child(&self, key: &str, value: Value) -> Result<Self> {
        let Value::Table(table) = value else { bail!(self.error(key, "expected a table of settings")) };
        Ok(Self {
            path: self.name(key),
            table,
            folder: self.folder.clone(),
            known: Vec::new(),
            warnings: self.warnings.clone(),
            alter_secret: self.alter_secret,
        })
    }

    fn name(&self, key: &str) -> String {
        if self.path.is_empty() { key.to_owned() } else { format!("{}.{key}", self.path) }
    }

    fn reveal(&self, value: &Value) -> Result<String> {
        let source = value.as_table().map(|table| table.iter().collect::<Vec<_>>());
        let (secret, origin) = match source.as_deref() {
            None => (scalar(value)?, "the secret".to_owned()),
            Some([(kind, Value::String(name))]) if same_key(kind, "env") => {
                let origin = format!("the environment variable {name}");
                (std::env::var(name).ok().with_context(|| format!("{origin} is not set, or not UTF-8"))?, origin)
            }
            Some([(kind, Value::String(path))]) if same_key(kind, "file") => {
                (files::read_file(&self.folder.join(path))?, format!("the file {path}"))
            }
            Some(_) => bail!(r#"expected a string, {{ env = "NAME" }} or {{ file = "PATH" }}"#),
        };
        ensure!(!secret.trim().is_empty(), "{origin} is empty");
        Ok((self.alter_secret)(secret.trim()))
    }
}

pub(super) fn same_key(a: &str, b: &str) -> bool {
    a.replace('-', "_").eq_ignore_ascii_case(&b.replace('-', "_"))
}

fn items(value: Value) -> Vec<Value> {
    match value {
        Value::Array(items) => items,
        lone => vec![lone],
    }
}

fn scalar(value: &Value) -> Result<String> {
    match value {
        Value::String(text) => Ok(text.trim().to_owned()),
        Value::Integer(number) => Ok(number.to_string()),
        Value::Boolean(flag) => Ok(flag.to_string()),
        other => bail!("expected a string in quotes, found: {}", other.type_str()),
    }
}
