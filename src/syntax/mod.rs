//! Turns the bytes of a `.brane` file into a checked [`Model`], or into diagnostics that say what
//! is wrong.
//!
//! `read` runs the stages in order. `decode` makes text of the bytes, `parse` and `build` make the
//! syntax tree of `ast`, `resolve` looks up its names and makes the model, and `lint` adds the
//! warnings.

mod ast;
mod bounds;
mod build;
pub mod converted;
mod curve;
mod decode;
mod definitions;
mod diagnostic;
mod event;
mod explain;
mod expr;
mod grammar;
mod instants;
mod lint;
mod model;
mod nesting;
mod observe;
mod operator;
mod parse;
mod per_cell;
mod pieces;
mod read;
mod resolve;
mod rewrite;
mod selector;
#[cfg(test)]
mod tests;
mod trait_uses;
mod used_names;

pub use bounds::{bound, bound_over_time};
pub use curve::{ConditionForecast, Curve};
pub use decode::{decode, normalise};
pub use event::{Effect, EffectKind, Event, Trigger};
pub use expr::{Aggregate, Environment, Expr, Instruction, Kind, Reading, Statistic, ValueId};
pub use model::{Channel, Model, Setting};
pub use observe::Observable;
pub use operator::Operator;
pub use per_cell::{CellColumn, PerCell};
pub use rewrite::{
    Copies, Kinetics, Pattern, Place, Portion, Product, Rewrite, Share, Template, Thing, exprs_of,
    products,
};
pub use selector::{Fact, Selector};
