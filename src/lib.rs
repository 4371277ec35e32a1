//! Stochastic simulation of the Brane Calculus.

mod brane;
mod limits;
mod machine;
mod number;
mod syntax;
mod text;
