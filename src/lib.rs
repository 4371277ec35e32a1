//! Stochastic simulation of the Brane Calculus.

mod brane;
mod debug;
mod encoding;
mod error;
mod files;
mod limits;
mod machine;
mod number;
mod sim;
mod snapshot;
mod sos;
mod syntax;
mod text;
