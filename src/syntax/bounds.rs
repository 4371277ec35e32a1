//! Interval arithmetic for each operator.

use super::Operator;
use crate::arrays::MapInline;
use crate::machine::Interval;

/// A computed function may fail to be monotone by its rounding error, so its bounds are widened by
/// this fraction, which is far more.
const SLACK: f64 = 1e-12;
/// This is just below the minimum of the gamma function, which it has at 1.46.
const LEAST_FACTORIAL: f64 = 0.88;
/// The bounds of a condition that may be true or false.
const TRUTH: Interval = Interval { low: 0.0, high: 1.0 };

/// Bounds the very floats that [`Operator::apply_real`] gives. The bounds are unknown wherever it
/// may give NaN.
pub fn bound(operator: Operator, operands: [Interval; 3]) -> Interval {
    with_slack(operator, operands, SLACK)
}

/// Bounds an operator over a stretch of time. These bounds close in on the value as the stretch
/// shrinks, and in return they may miss it by a rounding error. [`Interval::EMPTY`] stands for a
/// value that is NaN throughout.
pub fn bound_over_time(operator: Operator, operands @ [x, y, z]: [Interval; 3]) -> Interval {
    use Operator::*;
    let exactly =
        |value: f64| if value.is_nan() { Interval::EMPTY } else { Interval::point(value) };
    let is_nan = |it: Interval| it == Interval::EMPTY;
    let value = |it: Interval| if is_nan(it) { f64::NAN } else { it.low };
    if operands.iter().all(|&it| it.is_point() || is_nan(it)) {
        return exactly(operator.apply_real(operands.map_inline(value)));
    }
    // As a condition, NaN counts as true.
    let truth = |it: Interval| if is_nan(it) { Interval::point(1.0) } else { it };
    let is_fraction = y.is_point() && y.low.fract().abs() > 0.0 && x.low.is_finite();
    match operator {
        If if !truth(x).is_known() || (x.contains(0.0) && !x.is_point()) => {
            if is_nan(y) == is_nan(z) { y.hull(z) } else { Interval::UNKNOWN }
        }
        If => [y, z][usize::from(x.contains(0.0))],
        And if x == Interval::point(0.0) || y == Interval::point(0.0) => Interval::point(0.0),
        And | Or => with_slack(operator, operands.map_inline(truth), 0.0),
        Power if is_nan(x) || is_nan(y) => {
            // Only 1 to any power, and anything to the power of 0, is a number.
            if x.contains(1.0) || y.contains(0.0) || !x.hull(y).is_known() {
                Interval::UNKNOWN
            } else {
                Interval::EMPTY
            }
        }
        _ if is_nan(x) || is_nan(y) => exactly(operator.apply_real(operands.map_inline(value))),
        Sqrt | Log | Log10 if x.high < 0.0 => Interval::EMPTY,
        Power if x.high < 0.0 && is_fraction => Interval::EMPTY,
        // A time or an age that starts at 0 has a positive zero there.
        Divide if y.low == 0.0 && !x.contains(0.0) => x.combine(y, |x, y| x / (y + 0.0)),
        Power if x.low == 0.0 => x.combine(y, |x, y| operator.apply_real([x + 0.0, y, y])),
        Sin | Cos if x.high - x.low < 3.0 => {
            let slope = |at| if operator == Sin { libm::cos(at) } else { -libm::sin(at) };
            let mut bounds = Interval::EMPTY;
            [x.low, x.high].into_iter().for_each(|at| bounds.include(operator.apply_real([at; 3])));
            // Within less than half a period, the slope changes its sign at most once.
            let (first, last) = (slope(x.low), slope(x.high));
            if (first > 0.0) != (last > 0.0) {
                bounds.include(if first > 0.0 { 1.0 } else { -1.0 });
            }
            bounds
        }
        _ => with_slack(operator, operands, 0.0),
    }
}

fn with_slack(operator: Operator, [x, y, z]: [Interval; 3], slack: f64) -> Interval {
    use Operator::*;
    let loosened = |Interval { low, high }| Interval {
        low: low * (1.0 - slack.copysign(low)),
        high: high * (1.0 + slack.copysign(high)),
    };
    let both = || x.combine(y, |x, y| operator.apply_real([x, y, 0.0]));
    let one = || x.combine(Interval::point(0.0), |x, _| operator.apply_real([x; 3]));
    let are_known = x.is_known() && y.is_known();
    let may_be_false = |it: Interval| it.contains(0.0);
    match operator {
        If if !x.is_known() || (may_be_false(x) && !x.is_point()) => y.hull(z),
        If => [y, z][usize::from(may_be_false(x))],
        Not if !x.is_known() => TRUTH,
        Or | And | Less | AtMost | Equal | Unequal | AtLeast | Greater if !are_known => TRUTH,
        Equal | Unequal if x.low <= y.high && y.low <= x.high && !x.hull(y).is_point() => TRUTH,
        Or | And | Less | AtMost | Equal | Unequal | AtLeast | Greater => both(),
        // The result would depend on the sign of a zero.
        Divide if y.contains(0.0) => Interval::UNKNOWN,
        Power if x.contains(0.0) && y.low < 0.0 => Interval::UNKNOWN,
        // The commonest operators are spelt out, which saves looking them up for each pair of ends.
        Add => x.combine(y, |x, y| x + y),
        Subtract => x.combine(y, |x, y| x - y),
        Multiply => x * y,
        Divide | Min | Max => both(),
        Not | Negate | Abs | Floor | Ceil | Round | Sqrt => one(),
        Power if y == Interval::point(2.0) || (x.is_point() && y.is_point()) => both(),
        Power if x.low >= 0.0 || (y.is_point() && y.low.fract() == 0.0) => loosened(both()),
        Power | Snap | Draw(..) => Interval::UNKNOWN,
        Mod if y.contains(0.0) || !(x.high - x.low + y.high - y.low).is_finite() => {
            Interval::UNKNOWN
        }
        Mod => {
            // Over less than one period, the remainder only falls where it wraps around.
            let [low, high] = [x.low, x.high].map_inline(|x| operator.apply_real([x, y.low, 0.0]));
            let rises = y.is_point() && x.high - x.low < 0.99 * y.low.abs() && low <= high;
            if rises { Interval { low, high } } else { y.hull(Interval::point(0.0)) }
        }
        _ if x.is_point() && x.low != 0.0 => one(),
        Exp | Log | Log10 | Asin | Acos | Atan | Sinh | Cosh | Tanh => loosened(one()),
        Factorial if x.low >= 1.0 => loosened(one()),
        Factorial if x.low >= 0.0 => loosened(one().hull(Interval::point(LEAST_FACTORIAL))),
        Sin | Cos if one().is_known() => {
            // The slope of both functions is at most 1.
            let (ends, reach) = (one(), x.high - x.low + SLACK);
            Interval { low: (ends.low - reach).max(-1.0), high: (ends.high + reach).min(1.0) }
        }
        // Within one period, the tangent only falls if there is a pole in between.
        Tan if x.high - x.low < 3.0 && libm::tan(x.low) <= libm::tan(x.high) => loosened(one()),
        Factorial | Sin | Cos | Tan => Interval::UNKNOWN,
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::chance::Generator;

    const LANDMARKS: [f64; 12] =
        [0.0, -0.0, 0.46, 1.0, -1.0, 2.0, -3.0, 1.5, 800.0, -1e300, f64::INFINITY, -f64::INFINITY];

    fn operators() -> impl Iterator<Item = Operator> {
        use Operator::*;
        let logic = [Or, And, Not, Less, AtMost, Equal, Unequal, AtLeast, Greater];
        let arithmetic = [Add, Subtract, Multiply, Divide, Negate, Power];
        let functions =
            [If, Min, Max, Abs, Floor, Ceil, Round, Factorial, Sqrt, Exp, Log, Log10, Mod];
        let angles = [Sin, Cos, Tan, Asin, Acos, Atan, Sinh, Cosh, Tanh];
        logic.into_iter().chain(arithmetic).chain(functions).chain(angles)
    }

    /// An interval, and a value that it allows.
    fn operand(generator: &mut Generator) -> (Interval, f64) {
        let mut number = || match generator.bits() as usize % (2 * LANDMARKS.len()) {
            at if at < LANDMARKS.len() => LANDMARKS[at],
            _ => 8.0 * generator.uniform() - 3.0,
        };
        let (value, others) = (number(), [number(), number()]);
        let point = Interval::point(value);
        match generator.bits() % 12 {
            0 => (Interval::UNKNOWN, f64::NAN),
            1 => (Interval::UNKNOWN, value),
            2..5 => (point, value),
            _ => (others.map(Interval::point).into_iter().fold(point, Interval::hull), value),
        }
    }

    #[test]
    fn every_result_lies_within_its_bounds() {
        let mut generator = Generator::new(1, 0, 0);
        for operator in operators() {
            let mut known = 0;
            for _ in 0..20_000 {
                let operands = [(); 3].map(|()| operand(&mut generator));
                let bounds = bound(operator, operands.map_inline(|it| it.0));
                let result = operator.apply_real(operands.map_inline(|it| it.1));
                known += usize::from(bounds.is_known() && !operands[0].0.is_point());
                assert!(
                    !bounds.is_known() || bounds.contains(result),
                    "{operator:?} of {operands:?} is {result}, outside {bounds:?}"
                );
            }
            assert!(known > 100, "{operator:?} is hardly ever bounded");
        }
    }

    #[test]
    fn every_result_lies_within_its_bounds_over_time() {
        let mut generator = Generator::new(1, 0, 0);
        for operator in operators() {
            for _ in 0..10_000 {
                // No time is a negative zero.
                let mut operands = [(); 3].map(|()| operand(&mut generator));
                operands.iter_mut().for_each(|it| it.1 += 0.0);
                operands.iter_mut().for_each(|it| it.0.low += 0.0);
                let last = operator.arity() - 1;
                let operands: [_; 3] = std::array::from_fn(|at| operands[at.min(last)]);
                let bounds = bound_over_time(operator, operands.map_inline(|it| it.0));
                let result = operator.apply_real(operands.map_inline(|it| it.1));
                assert!(
                    !bounds.is_known()
                        || bounds.contains(result)
                        || (bounds == Interval::EMPTY && result.is_nan()),
                    "{operator:?} of {operands:?} is {result}, outside {bounds:?}"
                );
            }
        }
    }
}
