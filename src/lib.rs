//! Exact stochastic simulation of membrane models and SBML, on the copy-on-write abstract machine of
//! Miculan and Sambarino.
//!
//! This is the engine of the `branescope` debugger: load a [`Model`], make a [`Simulation`], step
//! it, observe it, change it, save it and restore it. An [`Ensemble`] takes many runs.
//!
//! ```
//! use branescope::{Model, Options, Simulation};
//!
//! let model = Model::parse(
//!     "rate eat = 1
//!      init 1e12 * phago_eat.@prey[], 3 * cophago_eat(0)[]
//!      observe eaten = count(@prey)",
//! )?;
//! let mut simulation = Simulation::new(&model, Options::seeded(1))?;
//! simulation.advance(2)?;
//! let snapshot = simulation.save();
//!
//! while simulation.step()? {}
//! assert_eq!(simulation.observe("eaten")?, 3.0);
//! assert_eq!(simulation.term()?, "999999999997 * phago_eat.@prey[], 3 * 0[0[@prey[]]]");
//!
//! let mut resumed = Simulation::restore(&snapshot)?;
//! resumed.run_until(1.0)?;
//! assert_eq!(resumed.time(), simulation.time());
//! # Ok::<(), branescope::Error>(())
//! ```
//!
//! The default feature `terminal` builds the command and its debugger. A program that only uses this
//! library can turn it off, and then builds much sooner.

// Without the command, the parts of the other modules that only it calls are unused.
#![cfg_attr(not(feature = "terminal"), allow(dead_code, unused_imports))]

mod arrays;
#[cfg(feature = "terminal")]
#[doc(hidden)]
pub mod binding;
mod brane;
mod chance;
#[cfg(feature = "terminal")]
mod cli;
#[cfg(feature = "terminal")]
mod debug;
mod decimal;
mod encoding;
mod error;
mod explore;
mod facade;
mod files;
mod limits;
mod machine;
mod number;
mod run;
mod sbml;
mod sim;
mod snapshot;
mod sorting;
mod sos;
mod syntax;
#[cfg(test)]
mod testing;
mod text;
#[cfg(feature = "terminal")]
mod tui;

#[cfg(feature = "terminal")]
#[doc(hidden)]
pub use cli::command_line;
pub use error::Error;
pub use facade::{Ensemble, Model, Options, Simulation};
pub use machine::Sharing;
