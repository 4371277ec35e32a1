//! From the bytes of a `.brane` file to a checked [`Model`], or to diagnostics that say why not.

mod ast;
mod build;
mod decode;
mod definitions;
mod diagnostic;
mod event;
mod explain;
mod expr;
mod grammar;
mod lint;
mod model;
mod nesting;
mod operator;
mod parse;
mod pieces;
mod read;
mod resolve;
mod rewrite;
mod selector;
#[cfg(test)]
mod tests;
mod words;

pub use decode::{decode, normalise};
pub use event::{Deed, Effect, Event, Trigger};
pub use expr::{Environment, Expr, Forecast, Instruction, Kind, ValueId};
pub use model::{Channel, Model, Setting};
pub use operator::Operator;
pub use rewrite::{
    Copies, Pattern, Place, Portion, Product, Rewrite, Share, Template, Thing, products,
};
pub use selector::{Fact, Selector, Spread};
