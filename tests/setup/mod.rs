//! Set-up mistakes are harmless or loud, and an operator can find anything.

mod arriving;
mod documents;
mod finding;
mod first_start;
mod mistakes;
mod rejections;

use serde_json::Value;

use crate::harness::Service;

/// The same database as a role of `level`, with a configuration whose secrets cannot be read.
fn as_role(s: &Service, level: &str) -> Service {
    let (role, db) = s.db.as_new_role(level);
    s.db.sql(&format!("select payhook.grant_access('{role}', '{level}')"));
    let mine = Service::new(&db, "");
    let settings = format!("database.url = '{}'\npagsmile.default.secrets = [{{ env = 'NOT_SET' }}]", db.url);
    std::fs::write(mine.path("payhook.toml"), settings).unwrap();
    mine
}

fn json(s: &Service, args: &[&str]) -> Value {
    let ran = s.cli(&[args, &["--json"]].concat());
    serde_json::from_str(&ran.out).unwrap_or_else(|_| panic!("{ran:?}"))
}
