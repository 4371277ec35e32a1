//! Reads the options of `run` for a program, so that the program and the command accept the same
//! values, refuse the same combinations and give the same warnings.

use clap::{Args, Command, FromArgMatches};

use super::args::Run;
use super::{ignored, run};
use crate::error::{Error, Result};
use crate::run::{Request, Setup};
use crate::sim::Shard;

pub struct RunOptions {
    pub request: Request,
    pub setup: Setup,
    pub shard: Option<Shard>,
    pub warnings: Vec<String>,
}

impl RunOptions {
    /// Each word has the form `--name=value` or `--name`. There is no FILE among them.
    pub fn parse(words: &[String]) -> Result<Self> {
        // The paragraphs after the first one are about the usage of the command.
        let brief = |error: clap::Error| {
            let text = error.to_string();
            let cause = text.trim_start_matches("error: ").split("\n\n").next().unwrap_or_default();
            Error::new(cause.lines().map(str::trim).collect::<Vec<_>>().join(" "))
        };
        let line = ["run", "FILE"].into_iter().chain(words.iter().map(String::as_str));
        let matches =
            Run::augment_args(Command::new("run")).try_get_matches_from(line).map_err(brief)?;
        let arguments = Run::from_arg_matches(&matches).map_err(brief)?;
        let options = &arguments.subject.options;
        Ok(Self {
            request: run::request(&arguments, options)?,
            setup: Setup { warns_of_idle_settings: false, ..options.setup() },
            shard: arguments.shard,
            warnings: ignored::in_subcommand("run", &matches),
        })
    }
}
