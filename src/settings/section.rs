//! One table of settings. Each is taken out as it is read, so what is left when the table is dropped is unknown.
//!
//! A setting that is wrong is noted and read as absent, so that one run names every mistake. No note repeats a secret.

use std::{cell::RefCell, path::PathBuf, rc::Rc, time::Duration};

use anyhow::{Context, Error, Result, anyhow, bail, ensure};
use toml::{Table, Value};

use super::{parse_age_or_off, secrets};
use crate::{files, text};

const MAX_NAME_BYTES: usize = 128;

/// What reading a configuration has turned up. Each begins with its setting's name and a colon.
#[derive(Default)]
pub struct Notes {
    pub mistakes: Vec<String>,
    pub warnings: Vec<String>,
    /// Variables that begin with PAYHOOK_, and that nothing has read.
    pub(super) stray_variables: Vec<String>,
}

#[derive(Default)]
pub struct Section {
    path: Vec<String>,
    pub(super) table: Table,
    /// What `{ file = }` is relative to.
    pub(super) folder: PathBuf,
    known: Vec<&'static str>,
    /// All the sections of one configuration share them.
    pub(super) notes: Rc<RefCell<Notes>>,
}

impl Section {
    pub fn section(&mut self, key: &'static str) -> Self {
        let table = self.read(key, |_, value| table(value));
        self.child(key, table.unwrap_or_default())
    }

    /// Reads each table in this one, and leaves out those that fail. `name = "…"` gives a name that a variable cannot spell.
    pub fn each<T>(mut self, mut read: impl FnMut(String, &mut Self) -> Result<T>) -> Vec<T> {
        let (mut all, mut names) = (Vec::new(), Vec::new());
        for (key, value) in std::mem::take(&mut self.table) {
            let Value::Table(table) = value else {
                self.complain(&key, &format!("settings go under a name, such as [{}]", self.name("default")));
                continue;
            };
            let mut child = self.child(&key, table);
            let name = child.parsed("name", |name| Ok(name.to_owned())).unwrap_or_else(|| key.clone());
            if name.contains(|c: char| c.is_control() || c == '|') || !(1..=MAX_NAME_BYTES).contains(&name.len()) {
                self.complain(&key, "a name has 1 to 128 bytes, and no `|` or control character");
            } else if names.contains(&name) {
                self.complain(&key, "this name is used twice");
            }
            names.push(name.clone());
            match self.note(read(name, &mut child)) {
                Some(one) => all.push(one),
                // What was not read may be right, unless it looks misspelt.
                None => child.table.retain(|key, _| child.known.iter().any(|known| text::resembles(key, known))),
            }
        }
        all
    }

    /// The tables of a `[[list]]`, which errors call `list[1]` and so on. A lone table stands for a list of one.
    pub fn tables(&mut self, key: &'static str) -> Vec<Self> {
        let tables = self.read(key, |_, value| some_items(value)?.into_iter().map(table).collect::<Result<Vec<_>>>());
        tables.into_iter().flatten().zip(1..).map(|(table, n)| self.child(&format!("{key}[{n}]"), table)).collect()
    }

    /// For a table whose keys are the user's own: each key, and its one or more values.
    pub fn entries<T>(mut self, parse: impl Fn(&str, Vec<String>) -> Result<T>) -> Vec<T> {
        let table = std::mem::take(&mut self.table);
        let read = |key: &str, value| parse(key, some_items(value)?.iter().map(scalar).collect::<Result<_>>()?);
        table.into_iter().filter_map(|(key, value)| self.note(read(&key, value).context(self.name(&key)))).collect()
    }

    pub fn parsed<T>(&mut self, key: &'static str, parse: impl Fn(&str) -> Result<T>) -> Option<T> {
        self.read(key, |_, value| parse(&scalar(&value)?))
    }

    /// Like `parsed`, for a text in which white space at the ends counts.
    pub fn verbatim<T>(&mut self, key: &'static str, parse: impl Fn(&str) -> Result<T>) -> Option<T> {
        self.read(key, |_, value| value.as_str().map_or_else(|| parse(&scalar(&value)?), &parse))
    }

    /// A value, or a list of them.
    pub fn all<T>(&mut self, key: &'static str, parse: impl Fn(&str) -> Result<T>) -> Vec<T> {
        self.read(key, |_, value| items(value).iter().map(|item| parse(&scalar(item)?)).collect()).unwrap_or_default()
    }

    /// The same, but the list may not be empty.
    pub fn one_or_more<T>(&mut self, key: &'static str, parse: impl Fn(&str) -> Result<T>) -> Vec<T> {
        self.read(key, |_, value| some_items(value)?.iter().map(|item| parse(&scalar(item)?)).collect())
            .unwrap_or_default()
    }

    /// Like `all`, but commas and white space also part its items.
    pub fn list<T>(&mut self, key: &'static str, parse: impl Fn(&str) -> Result<T>) -> Option<Vec<T>> {
        self.read(key, |_, value| {
            let texts = items(value).iter().map(scalar).collect::<Result<Vec<_>>>()?;
            texts.iter().flat_map(|text| text.split(',')).flat_map(str::split_whitespace).map(&parse).collect()
        })
    }

    pub fn flag(&mut self, key: &'static str) -> Option<bool> {
        self.parsed(key, |text| text.to_lowercase().parse().ok().context("expected true or false"))
    }

    pub fn age_or_off(&mut self, key: &'static str, default: Option<Duration>) -> Option<Duration> {
        self.parsed(key, parse_age_or_off).unwrap_or(default)
    }

    pub fn secret_as<T>(&mut self, key: &'static str, parse: impl Fn(&str) -> Result<T>) -> Option<T> {
        self.read(key, |section, value| parse(&section.reveal(key, &value, false)?))
    }

    pub fn secrets<T>(&mut self, key: &'static str, parse: impl Fn(&str) -> Result<T>) -> Vec<T> {
        let read = |section: &Self, value| {
            some_items(value)?.iter().map(|item| parse(&section.reveal(key, item, true)?)).collect()
        };
        self.read(key, read).unwrap_or_default()
    }

    /// How many values a setting has that is not read yet.
    pub fn count(&self, key: &str) -> usize {
        self.table
            .iter()
            .filter(|(written, _)| same_key(written, key))
            .map(|(_, value)| items(value.clone()).len())
            .sum()
    }

    pub fn has(&self, key: &str) -> bool {
        self.table.keys().any(|written| same_key(written, key))
    }

    /// Call it before the setting is read.
    pub fn require(&mut self, key: &str) -> &mut Self {
        if !self.has(key) {
            self.complain(key, "this setting is required");
        }
        self
    }

    /// With an empty key, it is about the table as a whole.
    pub fn error(&self, key: &str, problem: &str) -> Error {
        anyhow!("{}: {problem}", self.name(key).trim_end_matches('.'))
    }

    /// Like returning `error`, but the reading goes on.
    pub fn complain(&self, key: &str, problem: &str) {
        self.note::<()>(Err(self.error(key, problem)));
    }

    pub fn warn(&self, key: &str, warning: &str) {
        self.notes.borrow_mut().warnings.push(format!("{}: {warning}", self.name(key)));
    }

    pub fn has_mistakes(&self) -> bool {
        self.notes.borrow().mistakes.iter().any(|mistake| mistake.starts_with(&self.name("")))
    }

    /// Once a setting is read as absent, what follows from its absence is no news. So each setting is named only once.
    pub fn note<T>(&self, outcome: Result<T>) -> Option<T> {
        let (mistake, mistakes) = (outcome.as_ref().err().map(text::causes), &mut self.notes.borrow_mut().mistakes);
        let is_new = |new: &String| mistakes.iter().all(|known| known.split(": ").next() != new.split(": ").next());
        mistakes.extend(mistake.filter(is_new));
        outcome.ok()
    }

    fn read<T>(&mut self, key: &'static str, read: impl FnOnce(&Self, Value) -> Result<T>) -> Option<T> {
        self.known.push(key);
        let written = self.table.keys().find(|written| same_key(written, key))?.clone();
        let value = self.table.remove(&written)?;
        self.note(read(self, value).context(self.name(key)))
    }

    fn child(&self, key: &str, table: Table) -> Self {
        let path = self.path.iter().cloned().chain([key.to_owned()]).collect();
        Self { path, table, folder: self.folder.clone(), known: Vec::new(), notes: self.notes.clone() }
    }

    fn name(&self, key: &str) -> String {
        Vec::from_iter(self.path.iter().map(String::as_str).chain([key])).join(".")
    }

    fn reveal(&self, key: &str, value: &Value, in_list: bool) -> Result<String> {
        let source = value.as_table().map(|table| table.iter().collect::<Vec<_>>());
        let (secret, origin) = match source.as_deref() {
            None => (scalar(value)?, "the secret".to_owned()),
            Some([(kind, Value::String(name))]) if same_key(kind, "env") => {
                self.notes.borrow_mut().stray_variables.retain(|stray| stray != name);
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

impl Drop for Section {
    fn drop(&mut self) {
        for key in self.table.keys() {
            match self.known.iter().find(|known| text::resembles(key, known)) {
                Some(known) if same_key(key, known) => self.complain(key, "this is set twice, in two spellings"),
                Some(meant) => self.complain(key, &format!("unknown setting; did you mean {meant}?")),
                None => self.complain(key, &format!("unknown setting; expected one of {}", self.known.join(", "))),
            }
        }
    }
}

pub(super) fn same_key(a: &str, b: &str) -> bool {
    a.replace('-', "_").eq_ignore_ascii_case(&b.replace('-', "_"))
}

fn table(value: Value) -> Result<Table> {
    if let Value::Table(table) = value { Ok(table) } else { bail!("expected a table of settings") }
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
