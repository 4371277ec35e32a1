//! The distribution of one value over cells, as `--histogram 'E per S'` asks for it.

use std::str::FromStr;

use super::Census;
use crate::decimal;
use crate::machine::Halt;
use crate::number::Number;
use crate::syntax::{CellColumn, Model, Selector};
use crate::text::quoted;

/// The width of the bins of a histogram, which is positive and finite. Bin 0 starts at 0.
///
/// Edges are exact decimals, so with a width of 0.1 the value 0.3 starts a bin.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct BinWidth(pub Number);

impl FromStr for BinWidth {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let width =
            Number::parse(text.trim()).filter(|it| it.to_f64().is_normal() && *it > Number::ZERO);
        width.map(Self).ok_or("it must be a finite number above 0, such as 0.1")
    }
}

impl BinWidth {
    /// The bin of a finite value.
    pub fn index(self, value: Number) -> i128 {
        if let (Number::Whole(value), Number::Whole(width)) = (value, self.0) {
            return value.div_euclid(width);
        }
        let quotient = value.to_f64() / self.0.to_f64();
        // Converting by way of `i64` is much quicker, and a histogram on screen does it for every cell.
        if quotient.abs() >= 1e15 {
            return quotient as i128;
        }
        let nearest = (quotient + 0.5_f64.copysign(quotient)) as i64;
        let is_near_edge = (quotient - nearest as f64).abs() <= 4.0 * f64::EPSILON * quotient.abs();
        let is_below = if is_near_edge {
            value < self.edge(nearest.into())
        } else {
            quotient < nearest as f64
        };
        i128::from(nearest) - i128::from(is_below)
    }

    /// The lower edge of a bin.
    pub fn edge(self, index: i128) -> Number {
        match (self.0, u64::try_from(index.unsigned_abs())) {
            (Number::Real(width), Ok(times)) => {
                Number::Real(decimal::stride(0.0, width, times).copysign(index as f64)).canonical()
            }
            (width, _) => width * Number::Whole(index),
        }
    }
}

#[derive(Clone, Debug)]
pub struct Spread {
    pub column: CellColumn,
    cells: Option<Selector>,
    /// Without a width, the values must be whole, and each has its own bar.
    bin: Option<BinWidth>,
}

impl Spread {
    pub fn parse(model: &Model, text: &str, bin: Option<BinWidth>) -> Result<Self, String> {
        let query = model.parse_per_cell(text)?;
        match &query.columns[..] {
            [column] if !query.has_default_columns => {
                Ok(Self { column: column.clone(), cells: query.cells, bin })
            }
            _ => Err(format!(
                "a histogram takes one value, as in {}",
                quoted(&format!("A per {}", query.cells_text))
            )),
        }
    }

    /// The value and the number of copies of each species that matches, in no particular order.
    pub fn values(&self, census: &Census<'_>) -> Vec<(Number, Number)> {
        let cells = census.cells(self.cells.as_ref());
        census
            .values(&self.column, &cells)
            .into_iter()
            .zip(cells.iter().map(|it| it.copies))
            .collect()
    }

    /// The lower edge of each bin that has cells, in order, with its number of cells. An infinite or
    /// undefined value is a bin of its own.
    pub fn bars(&self, census: &Census<'_>) -> Result<Vec<(Number, Number)>, Halt> {
        let (mut bars, mut last_bin) = (self.values(census), None);
        bars.sort_by(|one, other| one.0.order(&other.0));
        for (value, _) in bars.iter_mut().filter(|it| it.0.to_f64().is_finite()) {
            *value = match self.bin {
                None => self.whole(*value)?,
                // These bins are narrower than the gaps between floats.
                Some(BinWidth(width))
                    if matches!(value, Number::Real(_))
                        && (*value / width).to_f64().abs() >= 1e15 =>
                {
                    value.canonical()
                }
                Some(width) => {
                    let index = width.index(*value);
                    let known = last_bin.filter(|&(last, _)| last == index);
                    last_bin.insert(known.unwrap_or_else(|| (index, width.edge(index)))).1
                }
            };
        }
        bars.dedup_by(|later, earlier| {
            let is_same = later.0.order(&earlier.0).is_eq();
            earlier.1 = earlier.1 + if is_same { later.1 } else { Number::ZERO };
            is_same
        });
        Ok(bars)
    }

    fn whole(&self, value: Number) -> Result<Number, Halt> {
        match value.nearly_whole() {
            _ if value.to_f64().abs() >= 1e38 => Ok(value),
            // A tiny value, such as a concentration, is no rounded 0.
            Some(whole) if whole != 0 || value.is_zero() => Ok(Number::Whole(whole)),
            _ => Err(Halt::Fault(format!(
                "{} is {value}, which is not whole; --bin gives the histogram bins of some width",
                quoted(self.column.text())
            ).into())),
        }
    }

    /// Numbers the bars in order, by their values. [`Self::value_of`] is the inverse.
    pub fn key_of(&self, value: Number) -> i128 {
        match value.to_f64() {
            f64::NEG_INFINITY => i128::MIN,
            f64::INFINITY => i128::MAX - 1,
            undefined if undefined.is_nan() => i128::MAX,
            _ => self.width().index(value).clamp(i128::MIN + 1, i128::MAX - 2),
        }
    }

    pub fn value_of(&self, key: i128) -> Number {
        match key {
            i128::MIN => Number::Real(f64::NEG_INFINITY),
            i128::MAX => Number::Real(f64::NAN),
            _ if key == i128::MAX - 1 => Number::Real(f64::INFINITY),
            _ => self.width().edge(key),
        }
    }

    fn width(&self) -> BinWidth {
        self.bin.unwrap_or(BinWidth(Number::ONE))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_edge_starts_its_own_bin() {
        for width in ["0.1", "0.07", "2.5", "3", "1e-20", "0.333333333333"] {
            let width: BinWidth = width.parse().unwrap();
            for index in -300..300 {
                let edge = width.edge(index).to_f64();
                let around = [edge.next_down(), edge, edge.next_up()];
                assert_eq!(
                    around.map(|it| width.index(Number::Real(it))),
                    [index - 1, index, index]
                );
            }
        }
        let tenth: BinWidth = "0.1".parse().unwrap();
        assert_eq!([-3, 0, 3, 10].map(|it| tenth.edge(it).to_string()), ["-0.3", "0", "0.3", "1"]);
    }
}
