//! Settles how a column is written when its cells can be read in two ways, as 1.250 and 01/02/2026 can.

use crate::text::quoted;
use anyhow::{Result, bail, ensure};
use clap::ValueEnum;

/// A line's number, and the cell on it.
type Example = Option<(u64, String)>;

/// What the cells so far have shown. The two ways are the variants of an enum, in their order.
#[derive(Default)]
pub struct TwoWays {
    fits_only: [Example; 2],
    differs: Example,
}

impl TwoWays {
    /// `read` gives the cell's value in one way, if it has one. Says whether it has any.
    pub fn see<Way: ValueEnum + Copy, T: PartialEq>(
        &mut self,
        line: u64,
        cell: &str,
        read: impl Fn(Way) -> Option<T>,
    ) -> bool {
        let first = match [0, 1].map(|n| read(*Way::value_variants().get(n)?)) {
            [None, None] => return false,
            [Some(_), None] => &mut self.fits_only[0],
            [None, Some(_)] => &mut self.fits_only[1],
            [one, other] if one == other => return true,
            _ => &mut self.differs,
        };
        first.get_or_insert_with(|| (line, quoted(cell)));
        true
    }

    /// The way that fits every cell. `given` is what the person said with `flag`.
    pub fn decide<Way: ValueEnum + Copy + PartialEq>(&self, flag: &str, given: Option<Way>) -> Result<Way> {
        let &[one, other] = Way::value_variants() else { bail!("{flag} does not have two values") };
        let name = |way: Way| format!("{flag} {}", way.to_possible_value().unwrap_or_default().get_name());
        let (way, (line, cell)) = match (&self.fits_only, &self.differs) {
            ([Some((line, cell)), Some((other_line, other_cell))], _) => {
                bail!(
                    "line {line} has {cell} and line {other_line} has {other_cell}, which are written in two ways: write them alike"
                )
            }
            ([Some(example), None], _) => (one, example),
            ([None, Some(example)], _) => (other, example),
            (_, Some((line, cell))) if given.is_none() => bail!(
                "line {line}: {cell} can be read in two ways, and no other line settles it. Give {} or {}",
                name(one),
                name(other)
            ),
            _ => return Ok(given.unwrap_or(one)),
        };
        ensure!(given.is_none_or(|given| given == way), "line {line}: {cell} fits only {}", name(way));
        Ok(way)
    }
}
