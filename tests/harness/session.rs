//! One connection that stays open, so that a transaction can, and a query costs no process.

use std::{
    io::{BufRead, BufReader, Write},
    process::{ChildStdout, Stdio},
};

use super::{Db, Process};

pub struct Session(Process, BufReader<ChildStdout>);

impl Session {
    pub fn new(db: &Db) -> Self {
        let mut psql = db.psql();
        let mut psql =
            Process::spawn(psql.args(["-v", "ON_ERROR_STOP=0"]).stdout(Stdio::piped()).stderr(Stdio::null()));
        let output = BufReader::new(psql.0.stdout.take().unwrap());
        Self(psql, output)
    }

    /// Someone else's transaction. It stays open until it is ended or dropped.
    #[track_caller]
    pub fn begin(db: &Db, sql: &str) -> Self {
        let mut session = Self::new(db);
        session.run(&format!("begin; {sql}"));
        session
    }

    /// The rows, as `Db::sql` gives them, or the last statement's SQLSTATE and message.
    pub fn try_run(&mut self, sql: &str) -> Result<String, String> {
        let mark = "\\echo __done__ :SQLSTATE :LAST_ERROR_MESSAGE";
        writeln!(self.0.0.stdin.as_mut().unwrap(), "{sql};\n{mark}").unwrap();
        let mut rows = Vec::new();
        for line in (&mut self.1).lines().map(Result::unwrap) {
            match line.strip_prefix("__done__ ") {
                Some(end) if end.starts_with("00000") => return Ok(rows.join("\n")),
                Some(error) => return Err(error.into()),
                None => rows.push(line),
            }
        }
        Err("psql has ended".into())
    }

    #[track_caller]
    pub fn run(&mut self, sql: &str) -> String {
        match self.try_run(sql) {
            Ok(rows) => rows,
            Err(error) => panic!("{sql:.300}\n{error}"),
        }
    }
}
