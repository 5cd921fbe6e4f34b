//! Tells a statement's rows of totals from its lines, by their sums.

use std::collections::HashMap;

use bigdecimal::{BigDecimal, Zero};

use super::statement::{Line, Statement};

/// A sum, and how many lines are in it.
#[derive(Clone, Default)]
struct Sum(BigDecimal, usize);

/// The sums of all lines so far, and of those since the last total. Each is kept for every currency and for none, and
/// both with the signs that are meant and with those that are written.
#[derive(Default)]
struct Sums<'a>(HashMap<(Option<&'a str>, bool), [Sum; 2]>);

/// The numbers of the rows that add up the lines above them, or all the lines below them.
///
/// A lost payment can equal such a sum by chance. So a total has no id, or else a label with no digit that the books do
/// not know, and a row with a label must also add up several lines or leave some cell empty that they all fill.
pub fn find(statement: &Statement, is_booked: impl Fn(&str) -> bool) -> Vec<u32> {
    let may_be_one = |line: &Line| !line.id().contains(char::is_numeric) && !is_booked(line.id());
    if !statement.lines.iter().any(may_be_one) {
        return Vec::new();
    }
    let (mut sums, mut totals, mut fewest_filled) = (Sums::default(), Vec::new(), u16::MAX);
    let is_total = |line: &Line, Sum(sum, count): &Sum, fewest_filled| {
        !sum.is_zero()
            && *sum == statement.written_amount(line)
            && (line.id().is_empty() || *count > 1 || line.filled < fewest_filled)
    };
    // The first row has no line above it, so it waits until the others are added up.
    let top = statement.lines.first().filter(|line| may_be_one(line));
    let mut below_top = Sums::default();
    for (place, line) in statement.lines.iter().enumerate() {
        let currency = statement.group(line).currency.as_deref();
        if may_be_one(line)
            && [&sums, &below_top]
                .iter()
                .any(|sums| sums.of(currency).flatten().any(|sum| is_total(line, sum, fewest_filled)))
        {
            totals.push(line.number);
            sums.start_part(currency);
        } else {
            sums.add(statement, line);
            if top.is_some() && place > 0 {
                below_top.add(statement, line);
            }
            fewest_filled = fewest_filled.min(line.filled);
        }
    }
    let adds_up_the_rest = |top: &&Line| {
        below_top
            .of(statement.group(top).currency.as_deref())
            .any(|[all, _]| all.1 > 1 && is_total(top, all, fewest_filled))
    };
    top.filter(adds_up_the_rest).map(|top| top.number).into_iter().chain(totals).collect()
}

impl<'a> Sums<'a> {
    fn add(&mut self, statement: &'a Statement, line: &Line) {
        let currency = statement.group(line).currency.as_deref();
        for (is_meant, amount) in [(true, statement.amount(line)), (false, statement.written_amount(line))] {
            for currency in [None].into_iter().chain(currency.map(Some)) {
                for Sum(sum, count) in self.0.entry((currency, is_meant)).or_default() {
                    *sum += &amount;
                    *count += 1;
                }
            }
        }
    }

    fn of(&self, currency: Option<&'a str>) -> impl Iterator<Item = &[Sum; 2]> {
        [true, false].into_iter().filter_map(move |is_meant| self.0.get(&(currency, is_meant)))
    }

    fn start_part(&mut self, currency: Option<&str>) {
        for ((own, _), [_, part]) in &mut self.0 {
            if currency.is_none() || own.is_none() || *own == currency {
                *part = Sum::default();
            }
        }
    }
}
