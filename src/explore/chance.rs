//! The probability of ever reaching a goal, or of reaching it in time.

use std::fmt;

use super::absorb::ends;
use super::space::{Goal, Kind, Pulse, Search, Space};
use super::transient::Transient;
use crate::error::{Result, fail};
use crate::number::{Number, brief};

/// Bounds this close, relative to the lower, are one number.
const CLOSE: f64 = 2e-10;
pub const DIGITS: usize = 10;

#[derive(Clone, Debug)]
pub struct Bounds {
    pub least: f64,
    pub most: f64,
    /// Why they are not closer.
    pub gap: Option<String>,
}

impl Bounds {
    pub fn new(least: f64, unknown: f64, gap: Option<&str>) -> Self {
        let is_close = unknown <= CLOSE * least;
        let slow = "the runs take too long to settle";
        let gap = (!is_close).then(|| gap.unwrap_or(slow).to_owned());
        Self { least: least.min(1.0), most: (least + unknown).min(1.0), gap }
    }
}

/// The nearest number of so many digits.
pub fn rounded(number: f64, digits: usize) -> f64 {
    format!("{number:.0$e}", digits - 1).parse().unwrap_or(number)
}

impl fmt::Display for Bounds {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let shown = |number: f64| Number::Real(rounded(number.min(1.0), DIGITS));
        if self.gap.is_none() {
            return write!(f, "{}", shown(self.least));
        }
        // Rounding must not make the bounds any closer.
        let outward = |number: f64, sign: f64| match rounded(number, DIGITS) {
            near if (near - number) * sign >= 0.0 => shown(near),
            _ => shown(number * (1.0 + sign * 1e-9)),
        };
        write!(f, "between {} and {}", outward(self.least, -1.0), outward(self.most, 1.0))
    }
}

pub fn chance(search: Search<'_>, goal: Goal, by: Option<f64>, pulse: Pulse<'_>) -> Result<Bounds> {
    match by {
        Some(time) => in_time(search, goal, time, pulse),
        None => ever(Space::timeless(search, Some(goal))?, pulse),
    }
}

/// An endless space often holds the answer near its start, so it is solved each time it has grown.
fn ever(mut space: Space, pulse: Pulse<'_>) -> Result<Bounds> {
    let mut enough = 1000;
    loop {
        while space.expand_next(pulse)?.is_some_and(|state| state < enough) {}
        let ends = ends(&space, pulse)?;
        let bounds =
            Bounds::new(ends.total(&space, &[Kind::Goal]), ends.unknown(&space), space.gap());
        if bounds.gap.is_none() || space.is_expanded() {
            return Ok(bounds);
        }
        // Where solving is hopeless, doing it again and again is worse.
        enough = if ends.unsettled > CLOSE { usize::MAX } else { 4 * enough };
    }
}

fn in_time(search: Search<'_>, goal: Goal, time: f64, pulse: Pulse<'_>) -> Result<Bounds> {
    let (now, mut negligible) = (search.machine.clock(), 1e-20);
    if time < now {
        fail!("time {} is past: the clock is at {}", brief(time), brief(now));
    }
    loop {
        let mut space = Space::new(search, Some(goal.clone()))?;
        if let (Goal::Stuck, Some(_)) = (&goal, space.events.next()) {
            fail!("with a timed event still to come, no state is stuck");
        }
        let mut transient = Transient::new(&mut space, now, negligible);
        let stiff = transient.run(&[time], &mut |_, _| Vec::new(), &mut |_| true, pulse)?;
        let (mut reached, mut unknown) = (0.0, 0.0);
        for (chance, kind) in transient.chances.iter().zip(&transient.space.kinds) {
            match kind {
                Kind::Goal => reached += chance,
                Kind::Cut | Kind::Unexpanded => unknown += chance,
                _ => unknown += if stiff.is_some() { *chance } else { 0.0 },
            }
        }
        let is_whole = space.gap().is_none() && !space.kinds.contains(&Kind::Unexpanded);
        if is_whole
            && stiff.is_none()
            && !space.kinds.contains(&Kind::Goal)
            && has_no_timed_events(search)
        {
            unknown = 0.0;
        }
        let rare = "it is too rare to tell from what is left out";
        let bounds = Bounds::new(reached, unknown, stiff.as_deref().or(space.gap()).or(Some(rare)));
        if bounds.gap.is_none() || stiff.is_some() || space.gap().is_some() || negligible < 1e-60 {
            return Ok(bounds);
        }
        negligible *= (1e-2 * CLOSE * reached / unknown).max(1e-20);
    }
}

/// Without timed events, the states that were expanded are all that can be reached.
fn has_no_timed_events(search: Search<'_>) -> bool {
    let events = &search.machine.calculus().model().events;
    events.iter().all(|event| !event.trigger.is_timed())
}
