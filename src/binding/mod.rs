//! What the Python package in `python/` calls. This module is no part of the library's interface, and
//! may change in any release.
//!
//! Options come as the words of `run`, such as `--until=60`, and go through the command's own parser.
//! Every call needs a stack of [`STACK_BYTES`], and so does dropping a [`Session`].

mod questions;
mod runs;
mod session;

use std::path::Path;

pub use self::questions::{chance, steady, wait};
pub use self::runs::{divide, merge, newick, run, shard};
pub use self::session::{Session, Value};
use crate::cli::RunOptions;
pub use crate::cli::exit_status;
use crate::error::Error;
use crate::files::{Input, Reading};
pub use crate::limits::STACK_BYTES;
use crate::run::remarks_on_input;
pub use crate::run::{Monitor, Table, Values};
use crate::syntax::Model;

/// An error, told apart by what is to blame.
pub enum Failure {
    /// A model or a snapshot cannot be read, or cannot start with the given values.
    Model(Error),
    /// An option, an expression or a command is refused.
    Usage(Error),
    /// A run or a solver cannot go on.
    Run(Error),
}

pub type Result<T> = std::result::Result<T, Failure>;

/// A model in the model language, or a snapshot. It is plain text, so that it can go to other processes.
pub struct Source {
    pub name: String,
    pub text: String,
    pub is_snapshot: bool,
}

impl Source {
    fn into_input(self) -> Input {
        Input::of_text(self.name, self.text, self.is_snapshot)
    }
}

/// What a checked model declares.
pub struct Description {
    pub source: Source,
    pub observables: Vec<String>,
    /// The value of each param and rate.
    pub values: Vec<(String, Value)>,
    /// The report of the model's warnings, which is empty if it has none.
    pub warnings: String,
}

impl Description {
    fn of(model: &Model) -> Self {
        let (name, text) = (model.source.name.clone(), model.source.text.clone());
        Self {
            source: Source { name, text, is_snapshot: false },
            observables: model.observables.keys().cloned().collect(),
            values: model.values.iter().map(|(name, &it)| (name.clone(), it.into())).collect(),
            warnings: warnings_of(model).unwrap_or_default(),
        }
    }
}

fn warnings_of(model: &Model) -> Option<String> {
    (model.warnings.count > 0).then(|| crate::text::printable_lines(&model.warnings.to_string()))
}

fn options(words: &[String], monitor: &Monitor) -> Result<RunOptions> {
    let options = RunOptions::parse(words).map_err(Failure::Usage)?;
    options.warnings.iter().for_each(|warning| monitor.warn(warning));
    Ok(options)
}

/// Reads a file or a built-in model.
pub fn open(path: &Path, words: &[String], monitor: &Monitor) -> Result<Description> {
    let reading = options(words, monitor)?.setup.reading;
    describe(&Input::open(path, &reading).map_err(Failure::Model)?, &reading, monitor)
}

/// Reads the text of a model, which may be SBML.
pub fn parse(text: &str, words: &[String], monitor: &Monitor) -> Result<Description> {
    let (name, reading) = ("model".to_owned(), options(words, monitor)?.setup.reading);
    // The text is already decoded, whatever encoding its XML declaration names.
    let input = match crate::sbml::is_xml(text) {
        true => Input::from_sbml(name, text, &reading),
        false => Input::read(name, &mut text.as_bytes(), &reading),
    };
    describe(&input.map_err(Failure::Model)?, &reading, monitor)
}

fn describe(input: &Input, reading: &Reading, monitor: &Monitor) -> Result<Description> {
    if input.is_snapshot {
        let advice = format!("`{}` is a snapshot; `Simulation.restore` reads those", input.name);
        return Err(Failure::Model(Error::new(advice)));
    }
    let model = input.model(&[]).map_err(Failure::Model)?;
    let remarks = remarks_on_input(input, reading).into_iter().chain(warnings_of(&model));
    remarks.for_each(|remark| monitor.warn(remark));
    Ok(Description::of(&model))
}
