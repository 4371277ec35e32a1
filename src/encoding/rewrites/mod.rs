//! Rewrite rules as reaction kinds: a second calculus on the same machine.
//!
//! What a pattern asks of a membrane decides the membrane's offers. What it asks of the contents
//! becomes needs, and the rule's rate becomes formulas. Most rules only change a few counts, which
//! their offers list just as those of a `react` do. Any other rule makes a [`Plan`] and builds it.

mod build;
mod compile;
mod evaluate;
mod law;
mod matched;
mod plan;
mod program;
mod term;

pub use self::compile::CompiledRule;
pub use self::law::Formulas;
pub use self::matched::Match;
pub use self::plan::{Plan, Planner};
