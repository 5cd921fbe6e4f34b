//! One table of settings. Each is taken out as it is read, so what is left over is unknown.
//! Errors name the setting and never repeat a secret. While the journal gathers mistakes, they go there instead.

use std::{path::PathBuf, time::Duration};

use anyhow::{Context, Error, Result, anyhow, bail, ensure};
use toml::{Table, Value};

use super::{journal::Journal, parse_age_or_off, secrets, spelling::same_key};
use crate::{files, text};

const MAX_NAME_BYTES: usize = 128;

pub struct Section {
    path: Vec<String>,
    table: Table,
    folder: PathBuf,
    known: Vec<&'static str>,
    pub journal: Journal,
}

impl Section {
    pub(super) fn root(table: Table, folder: PathBuf, journal: Journal) -> Self {
        Self { path: Vec::new(), table, folder, known: Vec::new(), journal }
    }

    pub fn section(&mut self, key: &'static str) -> Result<Self> {
        let table = self.read(key, |_, value| match value {
            Value::Table(table) => Ok(table),
            _ => bail!("expected a table of settings"),
        })?;
        Ok(self.child(key, table.unwrap_or_default()))
    }

    /// The tables in this one, by name. `name = "…"` gives a name that a variable cannot spell.
    pub fn children(mut self) -> Result<Vec<(String, Self)>> {
        let mut children: Vec<(String, Self)> = Vec::new();
        for (key, value) in std::mem::take(&mut self.table) {
            let Value::Table(table) = value else {
                self.complain(&key, &format!("settings go under a name, such as [{}]", self.name("default")))?;
                continue;
            };
            let mut child = self.child(&key, table);
            let name = child.parsed("name", |name| Ok(name.to_owned()))?.unwrap_or_else(|| key.clone());
            if name.contains(|c: char| c.is_control() || c == '|') || !(1..=MAX_NAME_BYTES).contains(&name.len()) {
                self.complain(&key, "a name has 1 to 128 bytes, and no `|` or control character")?;
            } else if children.iter().any(|(other, _)| *other == name) {
                self.complain(&key, "this name is used twice")?;
            }
            children.push((name, child));
        }
        Ok(children)
    }

    /// Reads each of `children` with `read`. A mistake in one does not hide those in the others.
    pub fn each<T>(self, read: impl Fn(String, Self) -> Result<T>) -> Result<Vec<T>> {
        let journal = self.journal.clone();
        let children = self.children()?.into_iter();
        children.filter_map(|(name, child)| journal.tolerate(read(name, child).map(Some)).transpose()).collect()
    }

    /// The tables of a `[[list]]`, which errors call `list[1]` and so on. A lone table stands for a list of one.
    pub fn tables(&mut self, key: &'static str) -> Result<Vec<Self>> {
        let table = |item| if let Value::Table(table) = item { Ok(table) } else { bail!("expected a list of tables") };
        let tables =
            self.read(key, |_, value| some_items(value)?.into_iter().map(table).collect::<Result<Vec<_>>>())?;
        Ok(tables.into_iter().flatten().zip(1..).map(|(table, n)| self.child(&format!("{key}[{n}]"), table)).collect())
    }

    /// Every key of this table, read by `parse`, with its one or more values.
    pub fn lists<K>(self, parse: impl Fn(&str) -> Result<K>) -> Result<Vec<(K, Vec<String>)>> {
        let entry = |(key, value): (&String, &Value)| {
            let read = || Ok((parse(key)?, some_items(value.clone())?.iter().map(scalar).collect::<Result<_>>()?));
            self.journal.tolerate(Result::<_>::map(read(), Some).context(self.name(key))).transpose()
        };
        self.table.iter().filter_map(entry).collect()
    }

    /// Every key of this table, with its value read by `parse`.
    pub fn entries<T>(self, parse: impl Fn(&str) -> Result<T>) -> Result<Vec<(String, T)>> {
        let entry = |(key, value): (&String, &Value)| {
            let parsed = scalar(value).and_then(|text| parse(&text)).context(self.name(key));
            self.journal.tolerate(parsed.map(|parsed| Some((key.clone(), parsed)))).transpose()
        };
        self.table.iter().filter_map(entry).collect()
    }

    pub fn parsed<T>(&mut self, key: &'static str, parse: impl Fn(&str) -> Result<T>) -> Result<Option<T>> {
        self.read(key, |_, value| parse(&scalar(&value)?))
    }

    /// Like `parsed`, for a text in which white space at the ends counts.
    pub fn verbatim<T>(&mut self, key: &'static str, parse: impl Fn(&str) -> Result<T>) -> Result<Option<T>> {
        self.read(key, |_, value| value.as_str().map_or_else(|| parse(&scalar(&value)?), &parse))
    }

    /// A value or a list of them, none of which is ever split. Empty only if the setting is absent.
    pub fn one_or_more<T>(&mut self, key: &'static str, parse: impl Fn(&str) -> Result<T>) -> Result<Vec<T>> {
        let all = self.read(key, |_, value| some_items(value)?.iter().map(|item| parse(&scalar(item)?)).collect());
        Ok(all?.unwrap_or_default())
    }

    /// The same, but the list may be empty.
    pub fn all<T>(&mut self, key: &'static str, parse: impl Fn(&str) -> Result<T>) -> Result<Vec<T>> {
        Ok(self
            .read(key, |_, value| items(value).iter().map(|item| parse(&scalar(item)?)).collect())?
            .unwrap_or_default())
    }

    /// A lone value stands for a list of one. Commas and white space also part its items.
    pub fn list<T>(&mut self, key: &'static str, parse: impl Fn(&str) -> Result<T>) -> Result<Option<Vec<T>>> {
        self.read(key, |_, value| {
            let texts = items(value).iter().map(scalar).collect::<Result<Vec<_>>>()?;
            let parts = texts.iter().flat_map(|text| text.split(',')).flat_map(str::split_whitespace);
            parts.map(&parse).collect()
        })
    }

    pub fn flag(&mut self, key: &'static str, default: bool) -> Result<bool> {
        Ok(self.optional_flag(key)?.unwrap_or(default))
    }

    pub fn optional_flag(&mut self, key: &'static str) -> Result<Option<bool>> {
        self.parsed(key, |text| text.to_lowercase().parse().ok().context("expected true or false"))
    }

    pub fn age_or_off(&mut self, key: &'static str, default: Option<Duration>) -> Result<Option<Duration>> {
        Ok(self.parsed(key, parse_age_or_off)?.unwrap_or(default))
    }

    pub fn secret_as<T>(&mut self, key: &'static str, parse: impl Fn(&str) -> Result<T>) -> Result<Option<T>> {
        self.read(key, |section, value| parse(&section.reveal(key, &value, false)?))
    }

    /// Empty only if the setting is absent.
    pub fn secrets<T>(&mut self, key: &'static str, parse: impl Fn(&str) -> Result<T>) -> Result<Vec<T>> {
        let all = self.read(key, |section, value| {
            some_items(value)?.iter().map(|item| parse(&section.reveal(key, item, true)?)).collect()
        });
        Ok(all?.unwrap_or_default())
    }

    pub fn required_secrets<T>(&mut self, key: &'static str, parse: impl Fn(&str) -> Result<T>) -> Result<Vec<T>> {
        let all = Some(self.secrets(key, parse)?).filter(|all| !all.is_empty());
        self.journal.tolerate(all.ok_or_else(|| self.missing(key)))
    }

    pub fn has(&self, key: &str) -> bool {
        self.table.keys().any(|written| same_key(written, key))
    }

    /// Call it before the setting is read.
    pub fn require(&self, key: &str) -> Result<()> {
        if self.has(key) { Ok(()) } else { self.complain(key, "this setting is required") }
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

    /// About the table as a whole.
    pub fn own_error(&self, problem: &str) -> Error {
        anyhow!("{}: {problem}", self.path.join("."))
    }

    pub fn warn(&self, key: &str, doubt: &str) {
        self.journal.0.borrow_mut().warnings.push(format!("{}: {doubt}", self.name(key)));
    }

    pub fn finish(self) -> Result<()> {
        self.table.keys().try_for_each(|key| self.complain_of_leftover(key))
    }

    /// For a section whose reading `error` cut short. What is left of it may be right, unless it looks misspelt.
    pub fn abandon(self, error: Error) -> Result<()> {
        self.journal.tolerate::<()>(Err(error))?;
        self.table.keys().filter(|key| self.meant(key).is_some()).try_for_each(|key| self.complain_of_leftover(key))
    }

    fn complain_of_leftover(&self, key: &str) -> Result<()> {
        match self.meant(key) {
            _ if self.known.iter().any(|known| same_key(key, known)) => {
                self.complain(key, "this is set twice, in two spellings")
            }
            Some(meant) => self.complain(key, &format!("unknown setting; did you mean {meant}?")),
            None => self.complain(key, &format!("unknown setting; expected one of {}", self.known.join(", "))),
        }
    }

    fn meant(&self, key: &str) -> Option<&'static str> {
        self.known.iter().copied().find(|known| text::resembles(key, known))
    }

    /// Like returning `error`, but the reading goes on if mistakes are being gathered.
    pub fn complain(&self, key: &str, problem: &str) -> Result<()> {
        self.journal.tolerate(Err(self.error(key, problem)))
    }

    fn read<T>(&mut self, key: &'static str, read: impl FnOnce(&Self, Value) -> Result<T>) -> Result<Option<T>> {
        self.known.push(key);
        self.journal.0.borrow_mut().asked.push(self.keys_to(key));
        let written = self.table.keys().find(|written| same_key(written, key)).cloned();
        let value = written.and_then(|written| self.table.remove(&written));
        self.journal.tolerate(value.map(|value| read(self, value)).transpose().context(self.name(key)))
    }

    fn child(&self, key: &str, table: Table) -> Self {
        Self { path: self.keys_to(key), ..Self::root(table, self.folder.clone(), self.journal.clone()) }
    }

    fn keys_to(&self, key: &str) -> Vec<String> {
        self.path.iter().cloned().chain([key.to_owned()]).collect()
    }

    fn name(&self, key: &str) -> String {
        self.keys_to(key).join(".")
    }

    fn reveal(&self, key: &str, value: &Value, in_list: bool) -> Result<String> {
        let source = value.as_table().map(|table| table.iter().collect::<Vec<_>>());
        let (secret, origin) = match source.as_deref() {
            None => (scalar(value)?, "the secret".to_owned()),
            Some([(kind, Value::String(name))]) if same_key(kind, "env") => {
                self.journal.0.borrow_mut().stray_variables.retain(|stray| stray != name);
                let origin = format!("the environment variable {name}");
                (std::env::var(name).ok().with_context(|| format!("{origin} is not set, or not UTF-8"))?, origin)
            }
            Some([(kind, Value::String(path))]) if same_key(kind, "file") => {
                (files::read_file(&self.folder.join(path))?, format!("the file {path}"))
            }
            Some(_) => bail!(r#"expected a string, {{ env = "NAME" }} or {{ file = "PATH" }}"#),
        };
        let secret = secret.trim();
        ensure!(!secret.is_empty(), "{origin} is empty");
        secrets::refuse_guessable(secret)?;
        if let Some(why) = secrets::suspicion(secret, in_list) {
            self.warn(key, &format!("check {origin}: {why}"));
        }
        Ok(secret.into())
    }
}

fn items(value: Value) -> Vec<Value> {
    match value {
        Value::Array(items) => items,
        lone => vec![lone],
    }
}

fn some_items(value: Value) -> Result<Vec<Value>> {
    Some(items(value)).filter(|items| !items.is_empty()).context("the list is empty")
}

fn scalar(value: &Value) -> Result<String> {
    match value {
        Value::String(text) => Ok(text.trim().to_owned()),
        Value::Integer(number) => Ok(number.to_string()),
        Value::Boolean(flag) => Ok(flag.to_string()),
        other => bail!("expected a string in quotes, found: {}", other.type_str()),
    }
}
