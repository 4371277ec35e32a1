//! Turns the file's amounts into whole numbers of molecules.

use super::element::Element;
use super::expr::{Expr, Symbol};
use super::print::literal;
use super::scale::is_whole;
use super::values::Values;
use crate::error::Result;
use crate::limits::{self, Limit};
use crate::number::{Number, brief};
use crate::sorting::Sorting;
use crate::text::{listed, quoted};

pub struct Amounts {
    /// The number of each molecule at the start, indexed by its symbol. It is `None` for other
    /// symbols.
    pub initial: Vec<Option<Expr>>,
    /// Each amount that was rounded, as its relative error and a description for the warning.
    rounded: Vec<(f64, String)>,
}

impl Amounts {
    pub fn new(values: &mut Values<'_>) -> Result<Self> {
        let mut amounts =
            Self { initial: vec![None; values.quantities.len()], rounded: Vec::new() };
        for (symbol, quantity) in values.quantities.iter().enumerate() {
            if values.is_molecule(symbol) {
                let amount = values.at_start(&Expr::symbol(symbol), quantity.element)?;
                let value = Some(values.start[symbol]);
                amounts.initial[symbol] =
                    Some(amounts.count(values, symbol, &amount, value, quantity.element)?);
            }
        }
        Ok(amounts)
    }

    /// Returns the formula for the number of molecules in an `amount` of `species`. `value` is the
    /// value of that amount, if it is known before the run.
    pub fn count(
        &mut self,
        values: &Values<'_>,
        species: Symbol,
        amount: &Expr,
        value: Option<f64>,
        element: Element<'_>,
    ) -> Result<Expr> {
        let count = values.in_molecules(amount);
        let Some(value) = value else {
            return Ok(if values.scale.is_some() { count.call("round") } else { count });
        };
        let exact = value * values.scale.map_or(1.0, |scale| scale.0.to_f64());
        let shown = Number::Real(value);
        // In a state that an ODE solver has saved, an amount of 0 can be slightly negative.
        let is_negative = if values.scale.is_some() { exact.round() < 0.0 } else { value < 0.0 };
        if is_negative || !value.is_finite() {
            return Err(
                element.refuse(format!("its amount {shown} cannot be a number of molecules"))
            );
        }
        if exact > limits::COPIES as f64 {
            let advice = "a smaller --scale gives fewer molecules for each unit of amount";
            return Err(
                element.refuse(format!("its amount {shown} makes {}; {advice}", Limit::Copies))
            );
        }
        if !is_whole(exact) {
            if values.scale.is_none() {
                return Err(element.refuse(format!(
                    "its amount {shown} is not a whole number of molecules; say how many molecules \
                     one unit of amount is, as in --scale {}",
                    suggested_scale(values, value)
                )));
            }
            let id = quoted(values.quantities[species].id);
            let change = format!("{id} from {} to {}", brief(exact), exact.round().abs());
            self.rounded.push(((exact.round() / exact - 1.0).abs(), change));
        }
        let is_exact = exact.fract() == 0.0;
        Ok(match count.symbols().is_empty() {
            true if is_exact => count,
            true => Expr::whole(exact.round() as u64),
            false if is_exact && values.scale.is_none() => count,
            false => count.call("round"),
        })
    }

    /// Returns a warning that names the amounts which rounding changed most, if it changed any.
    pub fn warning(mut self) -> Option<String> {
        self.rounded.order_by(|one, other| other.0.total_cmp(&one.0));
        let changes = listed(self.rounded.iter().map(|(_, change)| change), 3);
        (!changes.is_empty()).then(|| {
            format!(
                "amounts are rounded to whole molecules: {changes}; a larger --scale loses less"
            )
        })
    }
}

/// Returns the least power of ten that makes each amount whole or at least 100, but stops short of
/// the limit on copies.
fn suggested_scale(values: &Values<'_>, refused: f64) -> String {
    let molecules = (0..values.quantities.len()).filter(|&symbol| values.is_molecule(symbol));
    let amounts: Vec<_> = molecules.map(|symbol| values.start[symbol]).chain([refused]).collect();
    let scaled = |power| amounts.iter().map(move |amount| amount * 10_f64.powi(power));
    let is_enough = |&power: &i32| {
        scaled(power).all(|count| is_whole(count) || count >= 100.0)
            || scaled(power + 1).any(|count| count > limits::COPIES as f64)
    };
    let power = (0..38).find(is_enough).unwrap_or(38);
    literal(Number::Whole(10_i128.pow(power as u32)))
}
