//! Deciding when caching is worth its cost. This only affects speed, and never a trajectory.

/// At most this much of what has been saved may be spent on caching other shapes.
const MOST_CREDIT: i64 = 4096;
/// Caching may run this far ahead of what it has saved, which bounds what a short run pays for it.
const MOST_DEBT: i64 = 256;
/// After running into that debt, the path waits for this many times the debt.
const WAIT_AFTER_DEBT: u64 = 4;
/// After a failure, the path waits for at most this many times what the failure cost.
const LONGEST_WAIT: u64 = 256;

/// All amounts are rough numbers of steps.
#[derive(Debug, Default)]
pub struct Backoff {
    /// The time that repeating steps has saved, less the time that caching them has cost.
    pub credit: i64,
    /// The number of the step at which the path tries again.
    pub resume_at: u64,
    /// The longest wait since caching last paid well.
    longest_wait: u64,
}

impl Backoff {
    /// Notes that the step after `step` cannot be cached.
    pub fn note_uncacheable_step(&mut self, step: u64) {
        self.credit = self.credit.min(MOST_CREDIT) - 1;
        self.settle_accounts(step + 1);
    }

    /// Returns whether more steps may be cached now. If not, it starts a short wait.
    pub fn can_afford_more(&mut self, step: u64) -> bool {
        let can_afford = self.credit >= -MOST_DEBT;
        if !can_afford {
            self.resume_at = step + WAIT_AFTER_DEBT * self.write_off_debt();
        }
        can_afford
    }

    /// Starts a wait if caching has not paid. Each such wait is up to twice as long as the last.
    pub fn settle_accounts(&mut self, step: u64) {
        if self.credit < 0 {
            let debt = self.write_off_debt();
            let wait = (2 * self.longest_wait).clamp(debt, LONGEST_WAIT * debt);
            (self.resume_at, self.longest_wait) = (step + wait, self.longest_wait.max(wait));
        } else if self.credit >= MOST_CREDIT {
            (self.credit, self.longest_wait) = (MOST_CREDIT, 0);
        }
    }

    fn write_off_debt(&mut self) -> u64 {
        std::mem::take(&mut self.credit).unsigned_abs().min(1 << 20)
    }
}
