//! Random numbers. Every bit of them is part of a released trajectory. So the distributions are
//! implemented here, where neither the platform's maths library nor another crate's next release
//! can change them.

mod counts;
mod distribution;
mod exponential;
mod generator;
mod outcomes;
mod reals;
#[cfg(test)]
mod tests;

pub use self::distribution::Distribution;
pub use self::generator::Generator;
pub use self::outcomes::{Odometer, Replay};
pub use self::reals::RealDraw;

/// A distribution of whole numbers.
#[derive(Clone, Copy, Debug)]
pub enum Draw {
    /// The parameter is the mean.
    Poisson(f64),
    /// The parameter is the mean. The distribution starts at 0.
    Geometric(f64),
    /// The parameters are the number of trials and the probability of success.
    Binomial(u64, f64),
    /// Each number from 0 up to and including this one is equally likely.
    Integer(u64),
    /// The number of good things among those that are taken without replacement.
    Hypergeometric { taken: u64, good: u64, total: u64 },
    /// How many of `things` equal things go to the part in `part($x, uniform)`. All the draws of
    /// one split share a probability that is drawn uniformly. `before` is how many things of the
    /// split have gone to the part and to the rest so far.
    Share { things: u64, before: [f64; 2] },
}

/// Decides the draws of one firing. A run samples them, and a search tries every outcome.
pub trait Chance {
    fn draw(&mut self, draw: Draw) -> u64;

    /// The outcomes of a real draw cannot be listed, so whatever does not sample takes the mean.
    fn draw_real(&mut self, draw: RealDraw) -> f64 {
        draw.mean()
    }
}

/// Decides draws at random.
pub struct Sampler<'a> {
    generator: &'a mut Generator,
    /// The probability that was drawn for the current uniform split.
    share: f64,
}

impl<'a> Sampler<'a> {
    #[inline]
    pub fn new(generator: &'a mut Generator) -> Self {
        Self { generator, share: 0.0 }
    }
}

impl Chance for Sampler<'_> {
    fn draw(&mut self, draw: Draw) -> u64 {
        match draw {
            Draw::Poisson(mean) => self.generator.poisson(mean),
            Draw::Geometric(mean) => self.generator.geometric(mean),
            Draw::Binomial(trials, chance) => self.generator.binomial(trials, chance),
            Draw::Integer(last) => self.generator.integer(last),
            Draw::Hypergeometric { taken, good, total } => {
                self.generator.hypergeometric(taken, good, total)
            }
            Draw::Share { things, before } => {
                if before == [0.0; 2] {
                    self.share = self.generator.uniform();
                }
                self.generator.binomial(things, self.share)
            }
        }
    }

    fn draw_real(&mut self, draw: RealDraw) -> f64 {
        self.generator.real(draw)
    }
}
