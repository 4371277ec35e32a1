//! Lists every way in which the draws of one firing can come out.

use super::{Chance, Draw};

/// By default, an unbounded distribution is cut where its tail has less than this probability.
const TAIL: f64 = 1e-12;
/// An outcome is *rare* if its probability is below this share of the likeliest one's. A float can
/// barely hold such a probability, or not at all.
const RARE: f64 = 1e-300;
/// Rare outcomes are listed only if the firing then has at most this many outcomes.
const MOST_WITH_RARE: usize = 100_000;

/// Answers a firing's draws with the given numbers, in order.
pub struct Replay<'a>(pub &'a [u64]);

impl Chance for Replay<'_> {
    fn draw(&mut self, _: Draw) -> u64 {
        self.0.split_off_first().copied().unwrap_or(0)
    }
}

/// Answers a firing's draws with one combination of outcomes after another. Each draw is a wheel,
/// and the last one turns fastest.
///
/// An outcome is never dropped silently. Either it is listed, even if its probability underflows to
/// 0, or it counts towards `tails`.
pub struct Odometer {
    wheels: Vec<Wheel>,
    /// How many draws the current firing has made.
    depth: usize,
    /// The most outcomes that one draw may have.
    room: usize,
    /// An unbounded distribution is cut where its tail has less than this probability.
    tail: f64,
    /// Rare outcomes are listed if the firing then has at most this many outcomes.
    room_for_rare: usize,
    /// Whether some draw had more than `room` outcomes.
    pub has_overflowed: bool,
    /// An upper bound on the probability of the combinations that have been left out so far. It is
    /// positive if any has been.
    pub tails: f64,
}

struct Wheel {
    draw: Draw,
    /// The outcomes with their probabilities. Rare ones are appended when the others have been used.
    outcomes: Vec<(u64, f64)>,
    at: usize,
}

impl Wheel {
    /// The number of outcomes, including the rare ones of a bounded draw.
    fn full_width(&self) -> f64 {
        let support = self.draw.support();
        support.map_or(self.outcomes.len() as f64, |(first, last)| (last - first) as f64 + 1.0)
    }

    /// Appends the outcomes on both sides of those that are listed.
    fn add_rare_outcomes(&mut self) {
        let (lowest, highest) = (self.outcomes[0], self.outcomes[self.outcomes.len() - 1]);
        self.outcomes.extend(self.draw.below(lowest).chain(self.draw.above(highest)));
    }
}

impl Odometer {
    /// Lists rare outcomes too if there is room, for questions about what is possible.
    pub fn new(room: usize) -> Self {
        Self { room_for_rare: room.min(MOST_WITH_RARE), ..Self::without_rare(room, TAIL) }
    }

    /// Leaves out rare outcomes, and cuts unbounded distributions at `tail`.
    pub fn without_rare(room: usize, tail: f64) -> Self {
        let wheels = Vec::new();
        Self { wheels, depth: 0, room, tail, room_for_rare: 0, has_overflowed: false, tails: 0.0 }
    }

    /// Cuts unbounded distributions at `tail` instead.
    pub fn with_tail(self, tail: f64) -> Self {
        Self { tail, ..self }
    }

    /// The outcomes of the current combination.
    pub fn draws(&self) -> Vec<u64> {
        self.wheels.iter().map(|wheel| wheel.outcomes[wheel.at].0).collect()
    }

    /// Estimates the number of combinations, by assuming that each draw has as many outcomes in the
    /// other combinations as in the current one.
    pub fn combinations(&self) -> f64 {
        self.wheels.iter().map(|wheel| wheel.outcomes.len() as f64).product()
    }

    /// The probability of the current combination.
    pub fn probability(&self) -> f64 {
        self.wheels.iter().map(|wheel| wheel.outcomes[wheel.at].1).product()
    }

    /// Moves on to the next combination. Returns false after the last one.
    pub fn turn(&mut self) -> bool {
        self.depth = 0;
        let all: f64 = self.wheels.iter().map(Wheel::full_width).product();
        while let Some(mut wheel) = self.wheels.pop() {
            wheel.at += 1;
            if wheel.at == wheel.outcomes.len() && (wheel.at as f64) < wheel.full_width() {
                match all <= self.room_for_rare as f64 {
                    true => wheel.add_rare_outcomes(),
                    // The probabilities fall so fast there that they add up to less than this.
                    false => self.leave_out(2.0 * RARE),
                }
            }
            if wheel.at < wheel.outcomes.len() {
                self.wheels.push(wheel);
                return true;
            }
        }
        false
    }

    /// Accounts for outcomes of the next draw that are not listed.
    fn leave_out(&mut self, probability: f64) {
        self.tails += (probability * self.probability()).max(f64::MIN_POSITIVE);
    }
}

impl Chance for Odometer {
    fn draw(&mut self, draw: Draw) -> u64 {
        if self.depth == self.wheels.len() {
            let outcomes = draw.outcomes(self.room, self.tail);
            if draw.support().is_none() {
                self.leave_out(self.tail);
            }
            self.has_overflowed |= outcomes.is_none();
            self.wheels.push(Wheel { draw, outcomes: outcomes.unwrap_or(vec![(0, 1.0)]), at: 0 });
        }
        self.depth += 1;
        let wheel = &self.wheels[self.depth - 1];
        wheel.outcomes[wheel.at].0
    }
}

impl Draw {
    /// The least and the greatest possible outcome. Returns `None` if there is no greatest.
    fn support(self) -> Option<(u64, u64)> {
        match self {
            Self::Poisson(0.0) | Self::Geometric(0.0) | Self::Binomial(_, 0.0) => Some((0, 0)),
            Self::Poisson(_) | Self::Geometric(_) => None,
            Self::Binomial(trials, 1.0) => Some((trials, trials)),
            Self::Binomial(last, _) | Self::Integer(last) | Self::Share { things: last, .. } => {
                Some((0, last))
            }
            Self::Hypergeometric { taken, good, total } => {
                Some(((taken + good).saturating_sub(total), taken.min(good)))
            }
        }
    }

    /// Lists the outcomes in order with their probabilities, without the rare ones and without the
    /// `tail` of an unbounded distribution. Returns `None` if there are more than `room`.
    pub(super) fn outcomes(self, room: usize, tail: f64) -> Option<Vec<(u64, f64)>> {
        let likely = match self {
            Self::Poisson(mean) => mean,
            Self::Geometric(_) | Self::Integer(_) => 0.0,
            Self::Hypergeometric { taken, good, total } => {
                taken as f64 * (good as f64 / total.max(1) as f64)
            }
            Self::Binomial(trials, chance) => trials as f64 * chance,
            Self::Share { things, before: [taken, left] } => {
                things as f64 * ((taken + 1.0) / (taken + left + 2.0))
            }
        };
        let (first, last) = self.support().unwrap_or((0, u64::MAX - 1));
        let (middle, is_bounded) =
            (((likely as u64).clamp(first, last), 1.0), self.support().is_some());
        let least = if is_bounded { RARE } else { (1e-12 * tail).max(RARE) };
        let mut outcomes: Vec<_> =
            self.below(middle).take_while(|it| it.1 > RARE).take(room).collect();
        outcomes.reverse();
        outcomes.push(middle);
        outcomes.extend(self.above(middle).take_while(|it| it.1 > least).take(2 * room));
        let (total, is_whole): (f64, _) =
            (outcomes.iter().map(|it| it.1).sum(), outcomes.len() <= 2 * room);
        outcomes.iter_mut().for_each(|(_, weight)| *weight /= total);
        let mut cut = 0.0;
        while let Some((_, weight)) = outcomes.pop_if(|it| !is_bounded && cut + it.1 < tail) {
            cut += weight;
        }
        Some(outcomes).filter(|outcomes| is_whole && outcomes.len() <= room)
    }

    /// The outcomes below `start`, going down, with weights on the same scale as its weight.
    fn below(self, start: (u64, f64)) -> impl Iterator<Item = (u64, f64)> {
        let first = self.support().map_or(0, |(first, _)| first);
        let next = move |&(count, weight): &(u64, f64)| {
            (count > first).then(|| (count - 1, weight / self.ratio(count)))
        };
        std::iter::successors(Some(start), next).skip(1)
    }

    /// The outcomes above `start`, going up, with weights on the same scale as its weight.
    fn above(self, start: (u64, f64)) -> impl Iterator<Item = (u64, f64)> {
        let last = self.support().map_or(u64::MAX, |(_, last)| last);
        let next = move |&(count, weight): &(u64, f64)| {
            (count < last).then(|| (count + 1, weight * self.ratio(count + 1)))
        };
        std::iter::successors(Some(start), next).skip(1)
    }

    /// The probability of `count`, divided by the probability of `count - 1`.
    fn ratio(self, count: u64) -> f64 {
        let subsets = |of: u64| (of + 1 - count) as f64 / count as f64;
        match self {
            Self::Poisson(mean) => mean / count as f64,
            Self::Geometric(mean) => mean / (1.0 + mean),
            Self::Integer(_) => 1.0,
            Self::Hypergeometric { taken, good, total } => {
                subsets(good) * ((taken + 1 - count) as f64 / (total + count - good - taken) as f64)
            }
            Self::Binomial(trials, chance) => subsets(trials) * (chance / (1.0 - chance)),
            Self::Share { things, before: [taken, left] } => {
                subsets(things) * ((taken + count as f64) / (left + (things + 1 - count) as f64))
            }
        }
    }
}
