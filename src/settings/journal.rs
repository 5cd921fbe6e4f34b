//! What reading one configuration has turned up. All its sections write to the same journal.

use std::{cell::RefCell, fmt, rc::Rc};

use anyhow::{Error, Result};

use super::spelling;
use crate::text;

#[derive(Clone, Default)]
pub struct Journal(pub(super) Rc<RefCell<Entries>>);

#[derive(Default)]
pub(super) struct Entries {
    /// Reading goes on past a mistake.
    pub gathers: bool,
    /// Each begins with its setting's name and a colon.
    pub mistakes: Vec<String>,
    pub warnings: Vec<String>,
    /// The keys of every setting and section that was asked for.
    pub asked: Vec<Vec<String>>,
    /// Variables that begin with PAYHOOK_, and that nothing has read.
    pub stray_variables: Vec<String>,
}

impl Journal {
    /// From now on a setting that is wrong is noted and read as absent. The caller must end with `close`.
    pub fn gather(&self) -> Self {
        self.0.borrow_mut().gathers = true;
        self.clone()
    }

    /// Notes a failure and gives the default in its place, if mistakes are being gathered.
    pub fn tolerate<T: Default>(&self, outcome: Result<T>) -> Result<T> {
        let mut entries = self.0.borrow_mut();
        match outcome {
            Err(error) if entries.gathers => {
                let mistake = text::causes(&error);
                // Once a setting is read as absent, what follows from its absence is no news.
                let setting = |text: &str| text.split_once(": ").map(|(name, _)| name.to_owned());
                if entries.mistakes.iter().all(|known| setting(known).is_none() || setting(known) != setting(&mistake))
                {
                    entries.mistakes.push(mistake);
                }
                Ok(T::default())
            }
            outcome => outcome,
        }
    }

    /// The warnings, or all the mistakes.
    pub fn close(self) -> Result<Vec<String>> {
        let Entries { mistakes, mut warnings, asked, stray_variables, .. } = self.0.take();
        warnings.extend(stray_variables.iter().filter_map(|name| {
            Some(format!("the variable {name} is ignored: spell it {}", spelling::of_variable(name, &asked)?))
        }));
        if mistakes.is_empty() { Ok(warnings) } else { Err(Error::new(Mistakes { mistakes, warnings })) }
    }
}

#[derive(Debug)]
pub struct Mistakes {
    pub mistakes: Vec<String>,
    /// One of them may be the cause.
    pub warnings: Vec<String>,
}

impl fmt::Display for Mistakes {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&[&self.mistakes[..], &self.warnings].concat().join(". Also, "))
    }
}

impl std::error::Error for Mistakes {}
