//! The distributions that a model can draw from, and the arguments that each accepts.

use super::{Chance, Draw, RealDraw};
use crate::limits::COPIES;
use crate::number::Number;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Distribution {
    Poisson,
    Binomial,
    Geometric,
    Integer,
    Hypergeometric,
    Uniform,
    Exponential,
    Normal,
    Lognormal,
    Gamma,
    Beta,
}

impl Distribution {
    pub const ALL: [Self; 11] = {
        use Distribution::*;
        [
            Poisson,
            Binomial,
            Geometric,
            Integer,
            Hypergeometric,
            Uniform,
            Exponential,
            Normal,
            Lognormal,
            Gamma,
            Beta,
        ]
    };

    pub fn named(name: &str) -> Option<Self> {
        Self::ALL.into_iter().find(|it| it.name() == name)
    }

    /// How a model calls it, with the names of its arguments.
    pub fn usage(self) -> &'static str {
        match self {
            Self::Poisson => "poisson(mean)",
            Self::Binomial => "binomial(n, p)",
            Self::Geometric => "geometric(mean)",
            Self::Integer => "integer(low, high)",
            Self::Hypergeometric => "hypergeometric(n, good, total)",
            Self::Uniform => "uniform(low, high)",
            Self::Exponential => "exponential(mean)",
            Self::Normal => "normal(mean, sd)",
            Self::Lognormal => "lognormal(mu, sigma)",
            Self::Gamma => "gamma(shape, scale)",
            Self::Beta => "beta(a, b)",
        }
    }

    pub fn name(self) -> &'static str {
        self.usage().split('(').next().unwrap_or_default()
    }

    pub fn arity(self) -> usize {
        match self {
            Self::Poisson | Self::Geometric | Self::Exponential => 1,
            Self::Hypergeometric => 3,
            _ => 2,
        }
    }

    /// Whether it gives whole numbers, whose outcomes can be listed.
    pub fn is_whole(self) -> bool {
        use Distribution::{Binomial, Geometric, Hypergeometric, Integer, Poisson};
        matches!(self, Poisson | Binomial | Geometric | Integer | Hypergeometric)
    }

    /// Makes a draw. Arguments beyond the arity are ignored. An error says what is wrong with the
    /// arguments, in words that can follow "has".
    pub fn draw(
        self,
        arguments: [Number; 3],
        chance: &mut dyn Chance,
    ) -> Result<Number, &'static str> {
        let [x, y, _] = arguments.map(Number::to_f64);
        let require = |holds: bool, fault| if holds { Ok(()) } else { Err(fault) };
        let mean = || {
            require(x.is_finite() && x >= 0.0, "a mean that is negative or not finite").map(|()| x)
        };
        let count = |at: usize| {
            let count = arguments[at].nearly_whole().filter(|&count| count >= 0);
            let count = count.ok_or("a count that is not a whole number from 0 up")?;
            require(count <= COPIES.into(), "a count above the limit of 10^18")?;
            Ok::<_, &str>(count as u64)
        };
        if !self.is_whole() {
            require(x.is_finite() && y.is_finite(), "a draw whose argument is not finite")?;
        }
        let real = match self {
            Self::Poisson => return Ok(chance.draw(Draw::Poisson(mean()?)).into()),
            Self::Geometric => return Ok(chance.draw(Draw::Geometric(mean()?)).into()),
            Self::Binomial => {
                let trials = count(0)?;
                require((0.0..=1.0).contains(&y), "a chance outside 0 to 1")?;
                return Ok(chance.draw(Draw::Binomial(trials, y)).into());
            }
            Self::Integer => {
                let end = |at: usize| {
                    let end = arguments[at].nearly_whole();
                    let end = end.filter(|end| end.unsigned_abs() <= COPIES.into());
                    end.ok_or("an end that is not a whole number within 10^18 of 0")
                };
                let (low, high) = (end(0)?, end(1)?);
                require(low <= high, "a low end above its high end")?;
                let above = chance.draw(Draw::Integer((high - low) as u64));
                return Ok(Number::Whole(low + i128::from(above)));
            }
            Self::Hypergeometric => {
                let (taken, good, total) = (count(0)?, count(1)?, count(2)?);
                require(taken.max(good) <= total, "a count above the total")?;
                return Ok(chance.draw(Draw::Hypergeometric { taken, good, total }).into());
            }
            Self::Uniform => {
                require(x <= y, "a low end above its high end")?;
                RealDraw::Uniform(x, y)
            }
            Self::Exponential => RealDraw::Exponential(mean()?),
            Self::Normal | Self::Lognormal => {
                require(y >= 0.0, "a negative standard deviation")?;
                RealDraw::Normal(x, y)
            }
            Self::Gamma => {
                require(x > 0.0 && y >= 0.0, "a shape that is not above 0, or a negative scale")?;
                RealDraw::Gamma(x, y)
            }
            Self::Beta => {
                require(x > 0.0 && y > 0.0, "a shape that is not above 0")?;
                RealDraw::Beta(x, y)
            }
        };
        let value = chance.draw_real(real);
        Ok(Number::Real(if self == Self::Lognormal { libm::exp(value) } else { value }))
    }
}
