//! Reads a LIST, which holds numbers and ranges such as `0:1:0.25` and `1e-3:10:x10`.

use crate::decimal;
use crate::number::Number;
use crate::text::quoted;

/// A range takes in a value that passes its end by no more than this share of a step.
const SLACK: f64 = 1e-9;

/// Returns the values in the order in which they are written. There must be no more than `most`.
pub fn parse_list(text: &str, most: u64) -> Result<Vec<Number>, String> {
    let mut values = Vec::new();
    for item in text.split(',') {
        match item.split(':').map(str::trim).collect::<Vec<_>>()[..] {
            [single] => values.push(Number::typed(single)?),
            [first, last, step] => {
                let range = Range::parse(first, last, step)
                    .map_err(|reason| format!("in the range {}, {reason}", quoted(item.trim())))?;
                if values.len() as f64 + range.steps >= most as f64 {
                    return Err(format!("the list has more than the limit of {most} values"));
                }
                values.extend(range.values());
            }
            _ => {
                return Err(format!(
                    "{} is not a range; `0:1:0.25` adds 0.25 from 0 up to 1, and `1:100:x10` multiplies by 10",
                    quoted(item.trim())
                ));
            }
        }
    }
    Ok(values)
}

struct Range {
    first: Number,
    step: Number,
    is_geometric: bool,
    /// How many whole steps lead from the first value to the last.
    steps: f64,
}

impl Range {
    fn parse(first: &str, last: &str, step: &str) -> Result<Self, String> {
        let factor = step.strip_prefix(['x', '×', '*']);
        let (first, last, step) =
            (Number::typed(first)?, Number::typed(last)?, Number::typed(factor.unwrap_or(step))?);
        let [from, to, by] = [first, last, step].map(Number::to_f64);
        if ![from, to, by].iter().all(|it| it.is_finite()) {
            return Err("the numbers must be finite".to_owned());
        }
        let steps = match (factor, last - first, step) {
            (Some(_), ..) if from == 0.0 || to == 0.0 || from.signum() != to.signum() => {
                return Err("multiplying cannot start at 0, reach it or pass it".to_owned());
            }
            (Some(_), ..) => (libm::log(to.abs()) - libm::log(from.abs())) / libm::log(by) + SLACK,
            (None, Number::Whole(span), Number::Whole(step))
                if step != 0 && span.signum() == step.signum() =>
            {
                (span / step) as f64
            }
            (None, ..) => decimal::snap_sum(to - from, from.abs().max(to.abs())) / by + SLACK,
        };
        if !(steps >= 0.0 && steps.is_finite()) || by == 0.0 {
            return Err(format!("that step does not lead from {first} to {last}"));
        }
        Ok(Self { first, step, is_geometric: factor.is_some(), steps: steps.floor() })
    }

    /// Each value is the number that a user would have typed for it, with no rounding error.
    fn values(self) -> impl Iterator<Item = Number> {
        let (Self { first, step, is_geometric, steps }, mut value) = (self, Number::ZERO);
        (0..=steps as u64).map(move |index| {
            value = match (is_geometric, value * step, first + step * index.into()) {
                _ if index == 0 => first,
                (true, Number::Real(product), _) => Number::Real(decimal::snap(product)),
                (true, product, _) => product,
                (false, _, Number::Real(_)) => {
                    Number::Real(decimal::stride(first.to_f64(), step.to_f64(), index))
                }
                (false, _, sum) => sum,
            }
            .canonical();
            value
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::assert_has;

    #[test]
    fn ranges_give_the_numbers_that_one_would_type() {
        for (list, expected) in [
            ("0:1:0.25", "0 0.25 0.5 0.75 1"),
            ("0:0.3:0.1, 7", "0 0.1 0.2 0.3 7"),
            ("1e-3:10:x10", "0.001 0.01 0.1 1 10"),
            ("1:10:x3,2:2:5", "1 3 9 2"),
            ("0.1:1:x3", "0.1 0.3 0.9"),
            ("1:-1:-1,8:1:x0.5", "1 0 -1 8 4 2 1"),
            ("0:1:0.3", "0 0.3 0.6 0.9"),
            ("1000000.1:1000000.103:0.001", "1000000.1 1000000.101 1000000.102 1000000.103"),
            ("1e18:1000000000000000001:1", "1000000000000000000 1000000000000000001"),
        ] {
            let values = parse_list(list, 99).unwrap();
            assert_eq!(
                values.iter().map(Number::to_string).collect::<Vec<_>>().join(" "),
                expected
            );
        }
    }

    #[test]
    fn a_range_that_never_ends_is_refused() {
        for list in ["0:1:0", "1:0:1", "1:2:x1", "1:2:x0.5", "1:2:x-2", "2:1:x0", "0:1:-1"] {
            assert_has(&parse_list(list, 99).unwrap_err(), "does not lead");
        }
        for (list, reason) in [
            ("0:1:x2", "start at 0"),
            ("0:inf:1", "finite"),
            ("0:1:1e-30", "limit"),
            ("0:99:1", "limit"),
            ("0:1", "not a range"),
            ("1,,2", "not a number"),
        ] {
            assert_has(&parse_list(list, 99).unwrap_err(), reason);
        }
    }
}
