//! Exact decimal amounts.

use std::{cmp::Ordering, fmt, iter::Sum};

use bigdecimal::BigDecimal;
use serde::{Deserialize, Serialize};

const MAX_WHOLE_DIGITS: i64 = 20;
const MAX_FRACTION_DIGITS: i64 = 18;
const MAX_TEXT_BYTES: usize = 128;

/// A decimal that is not negative. It keeps its written scale: 159.20 stays 159.20.
///
/// Equal values are ordered by scale, so that picking the larger of 5.0 and 5.00 does not depend
/// on which came first. Compare [`Amount::value`] to ask about the money alone.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(into = "String", try_from = "String")]
pub struct Amount(BigDecimal);

impl Amount {
    /// Reads digits with an optional point and exponent. Anything else could mean two things.
    pub fn parse(text: &str) -> Option<Self> {
        let (mantissa, exponent) = text.split_once(['e', 'E']).unwrap_or((text, "0"));
        let plain = mantissa.bytes().all(|b| b.is_ascii_digit() || b == b'.');
        // A huge exponent is refused here, before anything is sized by it.
        if !plain || text.len() > MAX_TEXT_BYTES || exponent.parse::<i8>().is_err() {
            return None;
        }
        let written: BigDecimal = text.parse().ok()?;
        let scale = written.fractional_digit_count().clamp(0, MAX_FRACTION_DIGITS);
        let value = written.with_scale(scale);
        let whole_digits = i64::try_from(value.digits()).ok()? - scale;
        (value == written && whole_digits <= MAX_WHOLE_DIGITS).then_some(Self(value))
    }

    pub fn value(&self) -> &BigDecimal {
        &self.0
    }
}

impl Ord for Amount {
    fn cmp(&self, other: &Self) -> Ordering {
        let scale = |amount: &Self| amount.0.fractional_digit_count();
        self.0.cmp(&other.0).then(scale(self).cmp(&scale(other)))
    }
}

impl PartialOrd for Amount {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Amount {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Amount {}

impl<'a> Sum<&'a Amount> for Amount {
    fn sum<I: Iterator<Item = &'a Amount>>(amounts: I) -> Self {
        Self(amounts.map(Self::value).sum())
    }
}

impl fmt::Display for Amount {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.write_plain_string(f)
    }
}

impl From<Amount> for String {
    fn from(amount: Amount) -> Self {
        amount.to_string()
    }
}

impl TryFrom<String> for Amount {
    type Error = &'static str;

    fn try_from(text: String) -> Result<Self, Self::Error> {
        Self::parse(&text).ok_or("not an amount")
    }
}

/// An amount and, where the event named it, its upper-case currency.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Money {
    pub amount: Amount,
    pub currency: Option<String>,
}

impl fmt::Display for Money {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.currency {
            Some(currency) => write!(f, "{} {currency}", self.amount),
            None => self.amount.fmt(f),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::Amount;

    #[test]
    fn amounts_keep_every_digit() {
        let widest = "99999999999999999999.999999999999999999";
        for (text, expected) in [
            ("159.20", "159.20"),
            ("0", "0"),
            ("0.00", "0.00"),
            ("007.5", "7.5"),
            ("1E+3", "1000"),
            ("1e-18", "0.000000000000000001"),
            ("1.50000000000000000000000", "1.500000000000000000"),
            (widest, widest),
        ] {
            assert_eq!(Amount::parse(text).unwrap().to_string(), expected);
        }
    }

    #[test]
    fn what_is_uncertain_or_out_of_range_is_no_amount() {
        for text in [
            "",
            ".",
            "1.234,56",
            "1,000",
            "1.2.3",
            "1_000",
            "1 000",
            "NaN",
            "0x10",
            "-1",
            "e5",
            "1e",
            "1e999999",
            "1e-19",
            "1e20",
            "100000000000000000000",
            "٣",
        ] {
            assert_eq!(Amount::parse(text), None, "{text}");
        }
    }
}
