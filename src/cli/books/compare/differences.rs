//! Sets each payment's lines against its movements, a currency at a time.

use super::statement::Statement;
use crate::store::queries::books::Booked;
use bigdecimal::{BigDecimal, Zero};
use std::collections::BTreeMap;

/// What each side has for one id in one currency. A side that lacks it has 0.
pub struct Pair<'a> {
    pub id: &'a str,
    pub currency: Option<&'a str>,
    pub statement: BigDecimal,
    pub books: BigDecimal,
    /// Absent if the sides agree.
    pub difference: Option<&'static str>,
}

type Sums<'a> = BTreeMap<Option<&'a str>, BigDecimal>;

/// Both sides must be in the order of their ids.
pub fn pairs<'a>(statement: &'a Statement, booked: &'a [Booked]) -> impl Iterator<Item = Pair<'a>> {
    let mut lines = statement.lines.chunk_by(|one, next| one.id() == next.id()).peekable();
    let mut booked = booked.chunk_by(|one, next| one.id == next.id).peekable();
    let of_next_id = move || {
        let id =
            lines.peek().map(|lines| lines[0].id()).into_iter().chain(booked.peek().map(|sums| &*sums[0].id)).min()?;
        let (mut theirs, mut ours) = (Sums::new(), Sums::new());
        for line in lines.next_if(|lines| lines[0].id() == id).unwrap_or_default() {
            *theirs.entry(statement.group(line).currency.as_deref()).or_default() += statement.amount(line);
        }
        ours.extend(booked.next_if(|sums| *sums[0].id == *id).unwrap_or_default().iter().map(Booked::money));
        ours.retain(|_, sum| !sum.is_zero());
        adopt_currency(&mut theirs, &ours);
        adopt_currency(&mut ours, &theirs);
        let is_on_both_sides = !theirs.is_empty() && !ours.is_empty();
        let currencies = std::collections::BTreeSet::from_iter(theirs.keys().chain(ours.keys()).copied());
        Some(currencies.into_iter().map(move |currency| {
            let (statement, books) = (theirs.remove(&currency), ours.remove(&currency));
            let kind = match (&statement, &books) {
                (Some(theirs), Some(ours)) if (theirs + ours).is_zero() => "the signs differ",
                (Some(_), Some(_)) => "the sums differ",
                _ if is_on_both_sides => "the currencies differ",
                (Some(_), None) => "only in the statement",
                (None, _) => "only in the books",
            };
            let (statement, books) = (statement.unwrap_or_default(), books.unwrap_or_default());
            Pair { id, currency, difference: (statement != books).then_some(kind), statement, books }
        }))
    };
    std::iter::from_fn(of_next_id).flatten()
}

/// A sum that names no currency is taken to be in the other side's, if that has only one.
fn adopt_currency<'a>(own: &mut Sums<'a>, other: &Sums<'a>) {
    if let (1, Some(currency @ Some(_))) = (other.len(), other.keys().next())
        && let Some(sum) = own.remove(&None)
    {
        *own.entry(*currency).or_default() += sum;
    }
}
