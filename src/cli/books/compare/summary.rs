//! What a statement comes to: what was sold, what the fees took, and what went to the bank.

use super::statement::{Group, Kind, Statement};
use anyhow::{Result, bail};
use bigdecimal::{BigDecimal, Signed, Zero};
use serde_json::{Value, json};
use std::collections::BTreeMap;

#[derive(Default)]
struct Figures {
    gross: BigDecimal,
    /// Positive for a cost.
    fees: BigDecimal,
}

/// The lists `totals`, `settlements` and `skipped`.
pub fn summary(statement: &Statement) -> Result<Value> {
    let (cost_is_negative, has_signs) = signs(statement)?;
    let (mut totals, mut settlements, mut skipped) =
        (BTreeMap::new(), BTreeMap::new(), BTreeMap::<_, BigDecimal>::new());
    for line in &statement.lines {
        let (Group { kind, currency, settlement, .. }, amount) = (statement.group(line), statement.amount(line));
        let fee = if cost_is_negative { -statement.fee(line) } else { statement.fee(line) };
        let (gross, fees) = match kind {
            Kind::Compared => (amount, fee),
            Kind::Fee => (BigDecimal::zero(), fee + if has_signs { -amount } else { amount.abs() }),
            Kind::Skipped(name) => {
                *skipped.entry((name, currency)).or_default() += amount;
                continue;
            }
        };
        let settled = settlement.as_ref().map(|name| settlements.entry((name, currency)).or_default());
        for sums in [totals.entry(currency).or_default()].into_iter().chain(settled) {
            let sums: &mut Figures = sums;
            sums.gross += &gross;
            sums.fees += &fees;
        }
    }
    let figures = |currency, Figures { gross, fees }: &Figures| {
        let [gross, fees, net] = [gross, fees, &(gross - fees)].map(BigDecimal::to_plain_string);
        json!({ "currency": currency, "gross": gross, "fees": fees, "net": net })
    };
    let settlements = settlements.iter().map(|((name, currency), sums)| {
        let mut row = figures(*currency, sums);
        row["settlement"] = json!(name);
        row
    });
    let skipped = skipped
        .iter()
        .map(|((name, currency), sum)| json!({ "type": name, "currency": currency, "amount": sum.to_plain_string() }));
    Ok(json!({
        "totals": Value::from_iter(totals.iter().map(|(currency, sums)| figures(*currency, sums))),
        "settlements": Value::from_iter(settlements),
        "skipped": Value::from_iter(skipped),
    }))
}

/// Whether the column of fees writes a cost as negative, and whether any amount is written as negative.
fn signs(statement: &Statement) -> Result<(bool, bool)> {
    let (mut first_line, mut all_fees, mut has_signs) = ([None, None], BigDecimal::zero(), false);
    for line in &statement.lines {
        let fee = statement.fee(line);
        has_signs |= statement.written_amount(line).is_negative();
        if !fee.is_zero() && statement.group(line).kind == Kind::Compared && statement.amount(line).is_positive() {
            first_line[usize::from(fee.is_negative())].get_or_insert(line.number);
        }
        all_fees += fee;
    }
    match first_line {
        [Some(positive), Some(negative)] => bail!(
            "the fee is positive on line {positive} and negative on line {negative}, though both bring money in, so its \
             sign is not known. If one of them was given back, move it to a line of its own with the amount 0"
        ),
        [None, None] => Ok((all_fees.is_negative(), has_signs)),
        [_, negative] => Ok((negative.is_some(), has_signs)),
    }
}
