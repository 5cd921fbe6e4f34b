//! Lays files and the environment over each other.
//!
//! This is not left to `config` or `figment`, because it gives better errors and keeps secrets whole. Here a value from
//! the environment stays text until a setting asks for it, so `00123456` is never taken for a number. A variable finds
//! the account `Partner-XYZ` of a file. No error quotes a value or a line, and one run reports every mistake, where
//! deserializing into a struct stops at the first.

use std::{net::SocketAddr, path::Path};

use anyhow::{Context, Result, anyhow};
use toml::{Table, Value};

use super::{Notes, Section, section::same_key};
use crate::files;

const PREFIX: &str = "PAYHOOK__";
/// Parts of the names of payhook's other variables, and of those that Kubernetes sets for a service.
const NO_SETTINGS: [&str; 5] = ["_CONFIG", "_DEV_DIR", "_PG_BIN", "_SERVICE_", "_PORT"];

#[derive(Default)]
pub struct Layers(Section);

impl Layers {
    /// Defaults for `server.listen` and `server.admin_listen`, in place of the usual ones.
    pub fn listening_on(addresses: [SocketAddr; 2]) -> Self {
        let mut layers = Self::default();
        for (key, address) in ["listen", "admin_listen"].into_iter().zip(addresses) {
            layers.set(&["server", key], address.to_string().into());
        }
        layers
    }

    pub fn file(mut self, path: Option<&Path>) -> Result<Self> {
        let Some(path) = path else { return Ok(self) };
        merge(&mut self.0.table, read_toml(path)?);
        self.0.folder = path.parent().map(Path::to_owned).unwrap_or_default();
        Ok(self)
    }

    pub fn environment(mut self) -> Self {
        for (name, value) in std::env::vars_os() {
            let name = name.to_string_lossy();
            let Some(path) = name.strip_prefix(PREFIX) else {
                if name.to_uppercase().starts_with("PAYHOOK_") && !NO_SETTINGS.iter().any(|part| name.contains(part)) {
                    self.0.notes.borrow_mut().stray_variables.push(name.into_owned());
                }
                continue;
            };
            let keys: Vec<_> = path.split("__").map(str::to_lowercase).collect();
            match value.to_str().context("it is not UTF-8").and_then(|value| typed(value.trim())) {
                Ok(value) => self.set(&keys, value),
                Err(error) => self.0.complain(&keys.join("."), &format!("in the variable {name}, {error}")),
            }
        }
        self
    }

    /// Sets one value. A key finds its twin from a file whatever its case, and with `_` for `-`.
    fn set(&mut self, keys: &[impl AsRef<str>], value: Value) {
        let mut table = &mut self.0.table;
        let Some((last, parents)) = keys.split_last() else { return };
        for key in parents {
            let slot = table.entry(spelling(table, key.as_ref())).or_insert(Table::new().into());
            if !slot.is_table() || is_secret_source(slot) {
                *slot = Table::new().into();
            }
            let Value::Table(inner) = slot else { return };
            table = inner;
        }
        table.insert(spelling(table, last.as_ref()), value);
    }

    pub fn read<T>(self, read: impl FnOnce(&mut Section) -> T) -> (T, Notes) {
        let (notes, mut root) = (self.0.notes.clone(), self.0);
        let value = read(&mut root);
        drop(root);
        let mut notes = notes.take();
        notes.warnings.extend(notes.stray_variables.iter().map(|name| {
            format!("the variable {name} is ignored: write capitals, and two underscores between the parts, as in PAYHOOK__SERVER__LISTEN")
        }));
        (value, notes)
    }
}

/// The parser's own message quotes the line, which may hold a secret, so only its place and cause are given.
fn read_toml(path: &Path) -> Result<Table> {
    let text = files::read_file(path)?.replace("\r\n", "\n").replace('\r', "\n");
    text.parse().map_err(|error: toml::de::Error| {
        let before = text.get(..error.span().map_or(0, |span| span.start)).unwrap_or_default();
        let (line, column) = (before.split('\n').count(), before.chars().rev().take_while(|c| *c != '\n').count() + 1);
        anyhow!("{}, line {line}, column {column}: not valid TOML: {}", path.display(), error.message())
    })
}

fn spelling(table: &Table, key: &str) -> String {
    let twin = table.keys().find(|known| same_key(known, key)).filter(|_| !table.contains_key(key));
    twin.map_or(key, String::as_str).to_owned()
}

fn typed(text: &str) -> Result<Value> {
    if text.starts_with('[') && text.ends_with(']') {
        return text.parse().ok().context(r#"a value in [ ] must be a TOML list, such as ["a", "b"]"#);
    }
    Ok(text.parse().ok().filter(is_secret_source).unwrap_or_else(|| text.into()))
}

fn is_secret_source(value: &Value) -> bool {
    ["env", "file"].iter().any(|key| value.get(key).is_some_and(Value::is_str))
}

fn merge(under: &mut Table, over: Table) {
    for (key, value) in over {
        let replaces = is_secret_source(&value);
        match (under.get_mut(&key), value) {
            (Some(Value::Table(under)), Value::Table(over)) if !replaces => merge(under, over),
            (_, value) => drop(under.insert(key, value)),
        }
    }
}
