//! Lists the ways in which some draws can come out, and decides how many of them are followed.

use crate::chance::Odometer;
use crate::machine::Halt;

/// The most outcomes that the draws of one firing, or those of `init`, may have together.
pub const MOST_OUTCOMES: usize = 100_000;
/// A run may make a great many draws before a question without a time is decided, and each of them
/// loses its tail. So such a question follows the tails down to this probability.
const FAR_TAIL: f64 = 1e-30;

/// Where the tail of an unbounded draw is cut.
#[derive(Clone, Copy)]
pub enum Tails {
    /// At this probability. Outcomes that a float can barely hold are left out too.
    At(f64),
    /// At the odometer's default, which suits a survey of the states.
    Near,
    /// At [`FAR_TAIL`] if there is room for that many outcomes, and otherwise as [`Self::Near`].
    Far,
}

pub struct Outcomes<T> {
    pub listed: Vec<(T, f64)>,
    /// An upper bound on the probability of the outcomes that are not listed.
    pub left_out: f64,
}

impl Tails {
    /// Calls `make` for each combination of the draws that it makes. Returns `None` if there are
    /// more than [`MOST_OUTCOMES`].
    pub fn list<T>(
        self,
        make: &mut dyn FnMut(&mut Odometer) -> Result<T, Halt>,
    ) -> Result<Option<Outcomes<T>>, Halt> {
        let mut odometer = match self {
            Self::At(tail) => Odometer::without_rare(MOST_OUTCOMES, tail),
            Self::Near => Odometer::new(MOST_OUTCOMES),
            Self::Far => Odometer::new(MOST_OUTCOMES).with_tail(FAR_TAIL),
        };
        let mut listed = Vec::new();
        loop {
            let made = make(&mut odometer)?;
            if odometer.has_overflowed || listed.len() > MOST_OUTCOMES {
                return if let Self::Far = self { Self::Near.list(make) } else { Ok(None) };
            }
            listed.push((made, odometer.probability()));
            if !odometer.turn() {
                return Ok(Some(Outcomes { listed, left_out: odometer.tails }));
            }
        }
    }
}

pub fn too_many(name: &str) -> Halt {
    let text = format!(
        "the draws of `{name}` have more than the limit of {MOST_OUTCOMES} outcomes for exploring"
    );
    Halt::Fault(text.into())
}
