//! The scale between a file's amounts and numbers of molecules, and what counts as such a number.

use std::str::FromStr;

use crate::error::{Error, Result, fail};
use crate::limits;
use crate::number::Number;
use crate::text::quoted;

/// With this many molecules, the noise is about a tenth of an amount.
pub const ENOUGH_MOLECULES: f64 = 100.0;

/// The number of molecules in one unit of amount.
#[derive(Clone, Copy, Debug)]
pub struct Scale(pub(super) Number);

impl Scale {
    /// Returns the scale that the user gets by typing this power of ten.
    pub(super) fn power_of_ten(power: i32) -> Self {
        Self(Number::parse(&format!("1e{power}")).expect("it is a decimal literal"))
    }
}

impl FromStr for Scale {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        match Number::parse(text.trim()) {
            Some(number) if number > Number::ZERO && number.to_f64().is_finite() => {
                Ok(Self(number))
            }
            _ => fail!("the scale {} is not a finite number above 0", quoted(text)),
        }
    }
}

/// Returns whether `value` is meant as a whole number. Tools write 15 digits of a concentration, so
/// the amount that it gives can miss a whole number by a little.
pub fn is_whole(value: f64) -> bool {
    (value - value.round()).abs() <= (1e-12 * value.abs()).min(1e-3)
}

/// Returns whether `value` can be a number of molecules.
pub fn is_count(value: f64) -> bool {
    is_whole(value) && (0.0..=limits::COPIES as f64).contains(&value)
}

/// What the choice of a scale depends on.
#[derive(Default)]
pub struct Demands {
    /// The initial amounts of the species that reactions can change.
    pub initial: Vec<f64>,
    /// The amounts that events give to species, where those are constant.
    pub assigned: Vec<f64>,
    /// Whether some law is written for whole molecules, so that only a scale of 1 suits it.
    pub counts_molecules: bool,
}
