//! Statistics over cells, such as `mean(P / size per @cell)`.

use super::census::Census;
use crate::number::Number;
use crate::syntax::{Aggregate, Curve, Operator, Statistic};

const UNDEFINED: Number = Number::Real(f64::NAN);

impl Census<'_> {
    pub(super) fn aggregate(
        &self,
        Aggregate { statistic, value, cells, .. }: &Aggregate,
    ) -> Number {
        let cells = self.cells(cells.as_ref());
        let values = self.evaluate_in_each(value, &cells).into_iter();
        let values: Vec<_> = values.zip(cells.iter().map(|it| it.copies)).collect();
        let sum = |term: &dyn Fn(Number) -> Number| {
            values.iter().fold(Number::ZERO, |sum, &(value, copies)| sum + term(value) * copies)
        };
        let mean = |term: &dyn Fn(Number) -> Number| sum(term) / sum(&|_| Number::ONE);
        let extreme = |operator: Operator| {
            values.iter().map(|it| it.0).reduce(|one, other| operator.apply([one, other, other]))
        };
        match statistic {
            Statistic::Sum => sum(&|value| value),
            _ if values.is_empty() => UNDEFINED,
            Statistic::Mean => mean(&|value| value),
            Statistic::Min => extreme(Operator::Min).unwrap_or(UNDEFINED),
            Statistic::Max => extreme(Operator::Max).unwrap_or(UNDEFINED),
            Statistic::Sd => {
                // Distances from one of the values keep their digits, however large the values are.
                let distance = |value: Number| Number::Real((value - values[0].0).to_f64());
                let centre = mean(&distance);
                Number::Real(
                    mean(&|value| (distance(value) - centre) * (distance(value) - centre))
                        .to_f64()
                        .sqrt(),
                )
            }
        }
    }

    /// An aggregate as a function of the time, if the state stays as it is.
    pub fn curve_of_aggregate(
        &self,
        Aggregate { statistic, value, cells, .. }: &Aggregate,
    ) -> Curve {
        use Operator::{Add, Divide, Max, Min, Multiply, Power, Sqrt, Subtract};
        let cells = self.cells(cells.as_ref());
        let curves = || cells.iter().map(|it| self.cell(it.id).curve(value));
        let with = |curve: Curve, operator, constant: f64| {
            curve.apply(operator, Some(&Curve::constant(constant)))
        };
        let sum = |term: &dyn Fn(Curve) -> Curve| {
            let terms = curves()
                .zip(&cells)
                .map(|(curve, it)| with(term(curve), Multiply, it.copies.to_f64()));
            terms.fold(Curve::constant(0.0), |sum, term| sum.apply(Add, Some(&term)))
        };
        let copies = cells.iter().fold(Number::ZERO, |sum, it| sum + it.copies).to_f64();
        let mean = |term: &dyn Fn(Curve) -> Curve| with(sum(term), Divide, copies);
        let extreme = |operator| {
            curves()
                .reduce(|one, other| one.apply(operator, Some(&other)))
                .unwrap_or(Curve::constant(f64::NAN))
        };
        match statistic {
            Statistic::Sum => sum(&|curve| curve),
            Statistic::Mean => mean(&|curve| curve),
            Statistic::Min => extreme(Min),
            Statistic::Max => extreme(Max),
            Statistic::Sd => {
                let centre = mean(&|curve| curve).at(self.clock);
                let drift = with(mean(&|curve| with(curve, Subtract, centre)), Power, 2.0);
                let variance = mean(&|curve| with(with(curve, Subtract, centre), Power, 2.0))
                    .apply(Subtract, Some(&drift));
                with(variance, Max, 0.0).apply(Sqrt, None)
            }
        }
    }
}
