//! Samples real numbers.

use super::Generator;

/// A distribution of real numbers, with valid parameters.
#[derive(Clone, Copy, Debug)]
pub enum RealDraw {
    /// The parameters are the two ends.
    Uniform(f64, f64),
    /// The parameter is the mean.
    Exponential(f64),
    /// The parameters are the mean and the standard deviation.
    Normal(f64, f64),
    /// The parameters are the shape and the scale.
    Gamma(f64, f64),
    Beta(f64, f64),
}

impl RealDraw {
    pub fn mean(self) -> f64 {
        match self {
            Self::Uniform(low, high) => low / 2.0 + high / 2.0,
            Self::Exponential(mean) | Self::Normal(mean, _) => mean,
            Self::Gamma(shape, scale) => shape * scale,
            Self::Beta(a, b) => 1.0 / (1.0 + b / a),
        }
    }
}

impl Generator {
    pub(super) fn real(&mut self, draw: RealDraw) -> f64 {
        match draw {
            RealDraw::Uniform(low, high) => {
                // The distance between the ends may overflow, but half of it cannot.
                let half = (high / 2.0 - low / 2.0) * self.uniform();
                (low + half + half).min(high)
            }
            RealDraw::Exponential(mean) => mean * self.exponential(),
            RealDraw::Normal(mean, sd) => mean + sd * self.normal(),
            RealDraw::Gamma(shape, scale) => match self.gamma(shape) {
                (gamma, 0.0) => gamma * scale,
                (gamma, fall) => libm::exp(libm::log(gamma) + libm::log(scale) - fall / shape),
            },
            RealDraw::Beta(a, b) => {
                let ((one, one_fall), (other, other_fall)) = (self.gamma(a), self.gamma(b));
                // Both gamma numbers can underflow, so only their ratio is ever worked out.
                let least = a.min(b);
                let fall = (one_fall * (least / a) - other_fall * (least / b)) / least;
                let ratio = if fall == 0.0 {
                    other / one
                } else {
                    libm::exp(libm::log(other / one) + fall)
                };
                1.0 / (1.0 + ratio)
            }
        }
    }

    /// Samples the standard normal distribution by Marsaglia's polar method.
    fn normal(&mut self) -> f64 {
        loop {
            let (x, y) = (2.0 * self.uniform() - 1.0, 2.0 * self.uniform() - 1.0);
            let square = x * x + y * y;
            if square > 0.0 && square < 1.0 {
                return x * (-2.0 * libm::log(square) / square).sqrt();
            }
        }
    }

    /// Samples the gamma distribution of scale 1 by Marsaglia and Tsang's method. The result
    /// `(gamma, fall)` stands for `gamma * exp(-fall / shape)`, and `fall` is 0 from a shape of 1 up.
    fn gamma(&mut self, shape: f64) -> (f64, f64) {
        if shape < 1.0 {
            return (self.gamma(shape + 1.0).0, self.exponential());
        }
        let mode = shape - 1.0 / 3.0;
        loop {
            let x = self.normal() / (3.0 * mode.sqrt());
            if x > -1.0 && -self.exponential() < 3.0 * (mode * log_beyond_cubic(x)) {
                return (mode * (1.0 + x) * (1.0 + x) * (1.0 + x), 0.0);
            }
        }
    }
}

/// Computes log(1 + x) less the first three terms of its series, without cancellation.
fn log_beyond_cubic(x: f64) -> f64 {
    if x.abs() > 0.05 {
        return libm::log1p(x) - x * (1.0 - x * (0.5 - x / 3.0));
    }
    let series = (4..=14).rev().fold(0.0, |sum, power| 1.0 / f64::from(power) - x * sum);
    -(x * x) * (x * x) * series
}
