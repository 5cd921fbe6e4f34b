//! Amounts as people write them.

use super::two_ways::TwoWays;
use crate::{domain::Amount, text::quoted};
use anyhow::{Result, ensure};
use bigdecimal::BigDecimal;

const MINUS_SIGNS: [char; 3] = ['-', '\u{2212}', '\u{2013}'];
const CURRENCY_SIGNS: &str = "$¢£¤¥฿₡₦₩₪₫€₱₲₴₵₸₹₺₽元円";
const CURRENCY_WORDS: [&str; 11] = ["zł", "kr", "kr.", "Kč", "Ft", "lei", "Rp", "RM", "Rs", "Fr.", "S/"];
/// The signs that only one currency has.
const CODES: [(&str, &str); 5] = [("€", "EUR"), ("R$", "BRL"), ("US$", "USD"), ("₹", "INR"), ("zł", "PLN")];

#[derive(Clone, Copy, Debug, PartialEq, clap::ValueEnum)]
pub enum Mark {
    #[value(alias = ".")]
    Point,
    #[value(alias = ",")]
    Comma,
}

/// Notes which marks the cell fits, and gives the currency that it names.
pub fn check(marks: &mut TwoWays, line: u64, cell: &str) -> Result<Option<String>> {
    let parts = split(cell);
    ensure!(
        marks.see(line, cell, |mark| number(parts.as_ref()?.0, mark)),
        "{} is not an amount, such as 1250.50 or -1.250,50",
        quoted(cell)
    );
    Ok(parts.and_then(|(_, _, code)| code))
}

/// For a cell that has passed `check`. An empty one is 0.
pub fn value(cell: &str, mark: Mark) -> BigDecimal {
    read(cell, mark).unwrap_or_default().0
}

/// Its value, and the currency that it names.
pub fn read(cell: &str, mark: Mark) -> Option<(BigDecimal, Option<String>)> {
    let (digits, is_negative, currency) = split(cell)?;
    number(digits, mark).map(|size| (if is_negative { -size } else { size }, currency))
}

/// Its digits, whether it is negative, and its currency. That may stand before or after it, and its sign before it,
/// after it or as brackets.
fn split(text: &str) -> Option<(&str, bool, Option<String>)> {
    let (start, end) = (text.find(|c: char| c.is_ascii_digit())?, text.rfind(|c: char| c.is_ascii_digit())? + 1);
    let (before, after) = (text.get(..start)?, text.get(end..)?);
    // As in .50, but not in "kr.50".
    let is_bare_fraction = before.strip_suffix(['.', ',']).is_some_and(|rest| !rest.ends_with(char::is_alphabetic));
    let start = start - usize::from(is_bare_fraction);
    let around = [text.get(..start)?, after].concat();
    let brackets = usize::from(before.contains('(') && after.contains(')'));
    let is_sign = |c| MINUS_SIGNS.contains(&c) || c == '+' || (brackets == 1 && "()".contains(c));
    let signs = around.matches(MINUS_SIGNS).count() + brackets;
    let currency = around.replace(is_sign, "");
    (signs <= 1).then_some((text.get(start..end)?, signs == 1, code(currency.trim())?))
}

/// `None` if the text is no currency. CR, DR, C, D and their like say which way the money went, so they are none.
fn code(text: &str) -> Option<Option<String>> {
    let is_capitals = |text: &str| text.bytes().all(|byte| byte.is_ascii_uppercase());
    if (3..=4).contains(&text.len()) && is_capitals(text) {
        return (!["DEB", "DBT", "CRE", "CRD", "OUT"].contains(&text)).then(|| Some(text.into()));
    }
    let letters = text.trim_end_matches(|c| CURRENCY_SIGNS.contains(c));
    (text.is_empty()
        || CURRENCY_WORDS.contains(&text)
        || (letters != text && letters.len() <= 3 && is_capitals(letters)))
    .then(|| CODES.iter().find(|(sign, _)| *sign == text).map(|(_, code)| (*code).into()))
}

fn number(text: &str, mark: Mark) -> Option<BigDecimal> {
    let (decimal, thousands) = if mark == Mark::Point { ('.', ',') } else { (',', '.') };
    let (whole, fraction) = text.split_once(decimal).map_or((text, None), |(whole, fraction)| (whole, Some(fraction)));
    let groups = Vec::from_iter(whole.split(|c: char| c == thousands || c.is_whitespace() || "'’".contains(c)));
    let is_grouped_well = match groups[..] {
        [first, ref middle @ .., last] => {
            // India has groups of two before the last three digits.
            let sizes_fit =
                [2, 3].iter().any(|size| first.len() <= *size && middle.iter().all(|one| one.len() == *size));
            sizes_fit && last.len() == 3 && !first.is_empty() && !first.starts_with('0')
        }
        _ => true,
    };
    let plain = format!("0{}{}", groups.concat(), fraction.map(|digits| format!(".{digits}")).unwrap_or_default());
    // With an exponent, a spreadsheet has rounded it.
    Amount::parse(&plain).filter(|_| is_grouped_well && !plain.contains(['e', 'E'])).map(|amount| amount.value())
}
