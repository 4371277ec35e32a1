//! Turns the file's amounts into whole numbers of molecules.

use super::document::Kind;
use super::element::Element;
use super::expr::{Expr, Symbol};
use super::scale::{Demands, is_whole};
use super::values::Values;
use crate::error::{Error, Result};
use crate::limits::{self, Limit};
use crate::number::{Number, brief};
use crate::sorting::Sorting;
use crate::text::{listed, quoted};

#[derive(Default)]
pub struct Amounts {
    /// The number of each molecule at the start, indexed by its symbol. It is `None` for other
    /// symbols.
    pub initial: Vec<Option<Expr>>,
    /// Each amount that was rounded, as its relative error and a description for the warning.
    rounded: Vec<(f64, String)>,
    /// The refusal of the first amount that needs another scale. The translation goes on after it,
    /// because the choice of a scale depends on all the amounts.
    pub misfit: Option<Error>,
    pub demands: Demands,
}

impl Amounts {
    pub fn new(values: &mut Values<'_>) -> Result<Self> {
        let mut amounts = Self { initial: vec![None; values.quantities.len()], ..Self::default() };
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
        // In a state that an ODE solver has saved, an amount of 0 can be slightly negative. It needs
        // a scale, which rounds it.
        let is_negative = if values.scale.is_some() { exact.round() < 0.0 } else { value < -1e-9 };
        if is_negative || !value.is_finite() {
            return Err(
                element.refuse(format!("its amount {shown} cannot be a number of molecules"))
            );
        }
        let is_initial = element.tag() == "species";
        let is_fixed = values.quantities[species].kind == Kind::FixedSpecies;
        match (is_initial, is_fixed) {
            (true, false) => self.demands.initial.push(value),
            (false, false) => self.demands.assigned.push(value),
            // A fixed species becomes a param at any scale that does not suit it.
            (_, true) => {}
        }
        if exact > limits::COPIES as f64 {
            let reason = || element.refuse(format!("its amount {shown} makes {}", Limit::Copies));
            self.misfit.get_or_insert_with(reason);
        } else if !is_whole(exact) && values.scale.is_none() {
            self.misfit.get_or_insert_with(|| {
                element.refuse(format!(
                    "its amount {shown} is not a whole number of molecules, so say how many \
                     molecules one unit of amount is"
                ))
            });
        } else if !is_whole(exact) {
            let id = quoted(values.quantities[species].id);
            let change = format!("{id} from {} to {}", with_fraction(exact), exact.round().abs());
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

/// Formats a number that is not whole, with enough digits to show that.
fn with_fraction(number: f64) -> String {
    let longer = (1..=15).map(|decimals| format!("{number:.decimals$}"));
    let shows_fraction = |text: &String| text.parse().is_ok_and(|it: f64| it.fract() != 0.0);
    [brief(number)].into_iter().chain(longer).find(shows_fraction).unwrap_or(number.to_string())
}
