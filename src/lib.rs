//! Stochastic simulation of the Brane Calculus.

mod brane;
mod encoding;
mod limits;
mod machine;
mod number;
mod sos;
mod syntax;
mod text;
