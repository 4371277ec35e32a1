//! Products of factors, and the rules for when such a product is a fault.

/// Some factors of a propensity, multiplied together.
///
/// The number of matches is kept apart from what each match is worth. A formula may have any value
/// where nothing matches, but is a fault if it is negative or not finite where something does.
#[derive(Clone, Copy, Debug)]
pub struct Product<Value = f64> {
    pub matches: Value,
    pub worth: Value,
}

impl Product {
    /// A NaN, which comes from multiplying infinitely many ways by none, is no match either.
    #[inline]
    pub fn has_match(self) -> bool {
        self.matches > 0.0
    }

    /// The value of the whole product, or NaN if it is a fault.
    #[inline]
    pub fn weight(self) -> f64 {
        match self.worth {
            _ if !self.has_match() => 0.0,
            worth if worth > 0.0 && worth < f64::INFINITY => worth * self.matches,
            0.0 => 0.0,
            _ => f64::NAN,
        }
    }

    /// Multiplies the number of matches.
    #[inline]
    pub fn times(self, matches: f64) -> Self {
        Self { matches: self.matches * matches, ..self }
    }

    /// The propensity, if a single multiplication gives it. Otherwise there is a fault or a product
    /// of zero and infinity, and the factors must be looked at one by one.
    #[inline]
    pub fn if_sound(self) -> Option<f64> {
        // Adding 0 turns a negative zero into a positive one.
        Some(self.worth * self.matches + 0.0).filter(|&it| it >= 0.0)
    }

    /// A fault counts as an infinite propensity. It is then due at once, and stops the run.
    #[inline]
    pub fn propensity(self) -> f64 {
        let weight = self.weight();
        if weight.is_nan() { f64::INFINITY } else { weight }
    }
}

/// The number of ways to choose `k` of `n` things.
#[inline]
pub fn choose(n: u64, k: u64) -> f64 {
    // Counts are below 2^63, and a signed conversion is a single instruction.
    if k == 1 { n as i64 as f64 } else { choose_several(n, k) }
}

fn choose_several(n: u64, k: u64) -> f64 {
    let Some(left) = n.checked_sub(k) else { return 0.0 };
    if k == 2 {
        return choose(n, 1) * choose(n - 1, 1) / 2.0;
    }
    let mut ways = 1.0_f64;
    // The product at least doubles on average, so it overflows within about a thousand rounds.
    for taken in 0..k.min(left) {
        ways = ways * (n - taken) as f64 / (taken + 1) as f64;
        if ways.is_infinite() {
            break;
        }
    }
    ways
}
