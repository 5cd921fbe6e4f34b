//! Reads a provider's statement into its lines.

use crate::{
    cli::{
        output,
        sheet::{
            Format, Row, Sheet,
            amounts::{self, Mark},
            check_id,
            two_ways::TwoWays,
        },
    },
    store::queries::books::MAX_IDS,
    text::quoted,
};
use anyhow::{Context, Result, ensure};
use bigdecimal::BigDecimal;
use std::{collections::HashMap, path::Path};

/// What the person says of the statement.
#[derive(clap::Args)]
pub struct Layout {
    /// The name of its column of ids: a payment's, or a refund's or any other that its events gave it.
    #[arg(long, value_name = "NAME")]
    id_column: Option<String>,
    /// Or the name of its column of order refs.
    #[arg(long, value_name = "NAME")]
    pub ref_column: Option<String>,
    /// The name of its column of gross amounts, which are positive towards the merchant.
    #[arg(long, value_name = "NAME")]
    amount_column: String,
    /// The name of its column of currencies.
    #[arg(long, value_name = "NAME")]
    currency_column: Option<String>,
    /// Or its one currency. The books' other currencies are then left out.
    #[arg(long, value_name = "CODE", conflicts_with = "currency_column")]
    pub currency: Option<String>,
    /// The name of its column of types.
    #[arg(long, value_name = "NAME")]
    type_column: Option<String>,
    /// The types that are no payments, such as a transfer to the bank. A * at either end matches any rest.
    #[arg(long, value_name = "A,B", value_delimiter = ',', requires = "type_column")]
    skip_types: Vec<String>,
    /// The types that are money out, in a statement that has no signs.
    #[arg(long, value_name = "A,B", value_delimiter = ',', requires = "type_column")]
    negative_types: Vec<String>,
    /// The types that are fees.
    #[arg(long, value_name = "A,B", value_delimiter = ',', requires = "type_column")]
    fee_types: Vec<String>,
    /// The name of its column of fees.
    #[arg(long, value_name = "NAME")]
    fee_column: Option<String>,
    /// The name of the column that says which transfer to the bank a line is in.
    #[arg(long, value_name = "NAME")]
    settlement_column: Option<String>,
    #[command(flatten)]
    format: Format,
}

pub struct Statement {
    /// In the order of the file.
    pub lines: Vec<Line>,
    pub groups: Vec<Group>,
    /// The numbers of the rows that have no amount.
    pub without_amount: Vec<u32>,
    mark: Mark,
}

/// There may be millions, so its id, amount and fee share one text. The decimal mark is known only at the end of the file.
pub struct Line {
    text: Box<str>,
    id_bytes: u16,
    pub number: u32,
    /// How many of its cells are not empty.
    pub filled: u16,
    group: u32,
}

/// What many lines have in common.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Group {
    pub kind: Kind,
    pub currency: Option<String>,
    /// Absent without `--settlement-column`.
    pub settlement: Option<String>,
    is_money_out: bool,
}

#[derive(Clone, PartialEq, Eq, Hash)]
pub enum Kind {
    Compared,
    Fee,
    /// With its type, in lower case.
    Skipped(String),
}

impl Statement {
    pub fn read(path: &Path, layout: &Layout) -> Result<Self> {
        let Layout { currency_column, type_column, fee_column, settlement_column, .. } = layout;
        let id_column = layout.id_column.as_ref().or(layout.ref_column.as_ref());
        let names = [
            id_column,
            Some(&layout.amount_column),
            fee_column.as_ref(),
            currency_column.as_ref(),
            type_column.as_ref(),
            settlement_column.as_ref(),
        ];
        let mut sheet =
            Sheet::open(path, &layout.format, names.map(|name| name.map_or("", String::as_str)), names.len())?;
        let (mut lines, mut without_amount, mut groups, mut marks) =
            (Vec::new(), Vec::new(), HashMap::new(), TwoWays::default());
        let bar = output::progress("lines of the statement", None)?;
        while let Some(Row { line, cells: [id, amount, fee, currency, kind, settlement], filled }) = sheet.next()? {
            bar.set_position(line);
            ensure!(
                lines.len() + without_amount.len() < MAX_IDS,
                "a statement has at most 2,000,000 lines; compare a shorter period"
            );
            let [amount, fee] = [amount, fee].map(|cell| if cell.contains(char::is_numeric) { cell } else { "" });
            if amount.is_empty() && fee.is_empty() {
                without_amount.push(line.try_into()?);
                continue;
            }
            let mut read = || {
                let mut currency = Some(currency.to_uppercase()).filter(|code| !code.is_empty());
                for cell in [amount, fee].into_iter().filter(|cell| !cell.is_empty()) {
                    let beside = amounts::check(&mut marks, line, cell)?;
                    ensure!(
                        beside.is_none() || currency.is_none() || beside == currency,
                        "{} is not in its line's currency",
                        quoted(cell)
                    );
                    currency = currency.or(beside);
                }
                let (group, next) = (layout.group(kind, currency, settlement), groups.len().try_into()?);
                let (text, id_bytes) = (format!("{}{amount}\0{fee}", check_id(id)?).into(), id.len().try_into()?);
                let filled = filled.try_into().unwrap_or(u16::MAX);
                anyhow::Ok(Line {
                    text,
                    id_bytes,
                    number: line.try_into()?,
                    filled,
                    group: *groups.entry(group).or_insert(next),
                })
            };
            lines.push(read().with_context(|| format!("line {line}"))?);
        }
        let mut groups = Vec::from_iter(groups);
        groups.sort_unstable_by_key(|(_, place)| *place);
        let groups = groups.into_iter().map(|(group, _)| group).collect();
        Ok(Self { lines, groups, without_amount, mark: marks.decide("--decimal", layout.format.decimal)? })
    }

    pub fn group(&self, line: &Line) -> &Group {
        &self.groups[line.group as usize]
    }

    /// Positive towards the merchant.
    pub fn amount(&self, line: &Line) -> BigDecimal {
        let written = self.written_amount(line);
        if self.group(line).is_money_out { -written.abs() } else { written }
    }

    pub fn written_amount(&self, line: &Line) -> BigDecimal {
        amounts::value(line.figures().0, self.mark)
    }

    /// With the sign that the file gives it.
    pub fn fee(&self, line: &Line) -> BigDecimal {
        amounts::value(line.figures().1, self.mark)
    }
}

impl Line {
    pub fn id(&self) -> &str {
        &self.text[..self.id_bytes.into()]
    }

    /// Files the line under another id, of up to 1,024 bytes.
    pub fn rename(&mut self, id: &str) -> Result<()> {
        (self.text, self.id_bytes) = ([id, &self.text[self.id_bytes.into()..]].concat().into(), id.len().try_into()?);
        Ok(())
    }

    fn figures(&self) -> (&str, &str) {
        self.text[self.id_bytes.into()..].split_once('\0').unwrap_or_default()
    }
}

impl Layout {
    fn group(&self, kind: &str, currency: Option<String>, settlement: &str) -> Group {
        let kind = kind.to_lowercase();
        let is_among = |types: &[String]| types.iter().any(|pattern| matches(&pattern.trim().to_lowercase(), &kind));
        Group {
            is_money_out: is_among(&self.negative_types),
            kind: match (is_among(&self.skip_types), is_among(&self.fee_types)) {
                (true, _) => Kind::Skipped(kind.clone()),
                (_, true) => Kind::Fee,
                _ => Kind::Compared,
            },
            currency: currency.or_else(|| self.currency.as_ref().map(|code| code.trim().to_uppercase())),
            settlement: self.settlement_column.as_ref().map(|_| settlement.into()),
        }
    }
}

fn matches(pattern: &str, kind: &str) -> bool {
    let word = pattern.trim_matches('*');
    match (pattern.starts_with('*'), pattern.ends_with('*')) {
        // A stray comma in the list must not match the lines that have no type.
        _ if word.is_empty() => false,
        (true, true) => kind.contains(word),
        (true, false) => kind.ends_with(word),
        (false, true) => kind.starts_with(word),
        (false, false) => kind == word,
    }
}
