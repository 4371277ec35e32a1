//! The readings of all profiles on one side, arranged so that a formula can take several at once.

use crate::machine::calculus::{LANES, Lanes};

/// Each chunk holds [`LANES`] profiles. Its first lanes are 1 for a profile that has a match, and
/// each of the others holds one number of the readings.
#[derive(Clone, Debug, Default)]
pub struct Columns {
    /// The length of a chunk. It is 0 until some profile has had a match.
    width: usize,
    lanes: Vec<Lanes>,
}

impl Columns {
    /// Stores the reading of a profile. It is empty if the profile has no match on this side.
    pub fn set(&mut self, profile: usize, reading: &[f64]) {
        if !reading.is_empty() {
            self.width = 1 + reading.len();
        }
        let start = profile / LANES * self.width;
        if self.lanes.len() < start + self.width {
            self.lanes.resize(start + self.width, [0.0; LANES]);
        }
        if let [has_match, numbers @ ..] = &mut self.lanes[start..start + self.width] {
            has_match[profile % LANES] = f64::from(!reading.is_empty());
            numbers.iter_mut().zip(reading).for_each(|(lanes, &it)| lanes[profile % LANES] = it);
        }
    }

    pub fn truncate(&mut self, profiles: usize) {
        self.lanes.truncate(profiles.div_ceil(LANES) * self.width);
    }

    /// For each chunk: which profiles have a match, what one is worth, and the formula's inputs.
    #[inline]
    pub fn chunks(&self) -> impl Iterator<Item = (&Lanes, &Lanes, &[Lanes])> {
        self.lanes.chunks_exact(self.width.max(2)).map(|chunk| (&chunk[0], &chunk[1], &chunk[2..]))
    }

    pub fn heap_bytes(&self) -> usize {
        size_of_val(&self.lanes[..])
    }
}
