//! A movement of money, and which ones the books still lack.

use std::collections::BTreeMap;

use bigdecimal::{BigDecimal, Signed, Zero};
use strum::IntoStaticStr;

use crate::domain::{Amount, Direction};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, IntoStaticStr, serde::Deserialize)]
#[strum(serialize_all = "snake_case")]
#[serde(rename_all = "snake_case")]
pub enum Kind {
    Payment,
    Refund,
    Chargeback,
    /// A row of this kind moves no money. Its amount is 1, and counts a payment whose amount is not known.
    LeftOut,
    /// The same for the whole refund of such a payment.
    RefundLeftOut,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Movement {
    pub kind: Kind,
    pub direction: Direction,
    pub currency: Option<String>,
    pub amount: Amount,
    /// Away from the merchant.
    pub is_negative: bool,
    pub occurred_us: i64,
    /// It takes back a row that was wrong.
    pub is_correction: bool,
}

impl Movement {
    pub fn value(&self) -> BigDecimal {
        if self.is_negative { -self.amount.value() } else { self.amount.value() }
    }

    pub(super) fn with_value(self, value: &BigDecimal) -> Self {
        Self { amount: Amount::size_of(value), is_negative: value.is_negative(), ..self }
    }
}

/// The rows to add to `booked`, so that it has the sums of `wanted` at each moment. A row that is wrong is taken back
/// whole, at its own time, and the right ones follow.
pub fn due(wanted: Vec<Movement>, booked: Vec<Movement>) -> Vec<Movement> {
    if booked.is_empty() {
        return wanted;
    }
    let mut moments = BTreeMap::<_, [Vec<Movement>; 2]>::new();
    for (side, rows) in [wanted, booked].into_iter().enumerate() {
        for row in rows {
            let moment = (row.occurred_us, row.kind, row.direction, row.currency.clone());
            moments.entry(moment).or_default()[side].push(row);
        }
    }
    let (mut corrections, mut additions) = (Vec::new(), Vec::new());
    for [wanted, booked] in moments.into_values().filter(|[wanted, booked]| wanted != booked) {
        if (wanted.iter().map(Movement::value).chain(booked.iter().map(|row| -row.value())))
            .sum::<BigDecimal>()
            .is_zero()
        {
            continue;
        }
        let (wanted, booked) = (uncanceled(wanted), uncanceled(booked));
        let surplus = |one: &Sizes, other: &Sizes| {
            let rows = one.iter().flat_map(|(key, rows)| rows.iter().skip(other.get(key).map_or(0, Vec::len)));
            Vec::from_iter(rows.cloned())
        };
        let taken_back = |row: Movement| Movement { is_negative: !row.is_negative, is_correction: true, ..row };
        corrections.extend(surplus(&booked, &wanted).into_iter().map(taken_back));
        additions.extend(surplus(&wanted, &booked));
    }
    corrections.extend(additions);
    corrections
}

/// Rows by their amount and their sign.
type Sizes = BTreeMap<(String, bool), Vec<Movement>>;

/// Those that no row of the opposite sign cancels.
fn uncanceled(rows: Vec<Movement>) -> Sizes {
    let mut sizes = Sizes::new();
    for row in rows {
        let size = row.amount.shortest().to_owned();
        if sizes.get_mut(&(size.clone(), !row.is_negative)).and_then(Vec::pop).is_none() {
            sizes.entry((size, row.is_negative)).or_default().push(row);
        }
    }
    sizes
}
