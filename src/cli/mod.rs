//! The command line. Each subcommand has a module of its own.

mod args;
mod batch;
mod chart;
mod check;
mod console;
mod convert;
mod debugger;
mod explore;
mod help;
mod ignored;
mod inspect;
mod library;
mod merge;
mod open;
mod printer;
mod run;
mod status;
mod table;
mod trace;
mod verify;
mod words;

use std::ffi::OsString;
use std::io::Write;
use std::process::ExitCode;

use clap::{CommandFactory, FromArgMatches};

use self::args::{Arguments, Subcommand};
use self::console::{Exit, Outcome, note, warn};
pub use self::words::RunOptions;

/// The binary's `main`. It is not part of the library's interface.
pub fn command_line() -> ExitCode {
    exit_status(std::env::args_os().collect()).into()
}

/// Runs the command with these arguments, of which the first is its own name.
pub fn exit_status(arguments: Vec<OsString>) -> u8 {
    let parsed = Arguments::command().try_get_matches_from(arguments).and_then(|matches| {
        ignored::options(&matches).iter().for_each(warn);
        Arguments::from_arg_matches(&matches)
    });
    let outcome = match parsed {
        Ok(arguments) => dispatch(arguments),
        Err(error) if error.use_stderr() => Err(Exit::Usage(error)),
        Err(help) => help.print().map_err(Exit::from),
    };
    // Only a Rust program flushes this buffer by itself when it ends.
    _ = std::io::stdout().flush();
    match outcome {
        Ok(()) | Err(Exit::ClosedPipe) => 0,
        Err(Exit::Failed(error)) => {
            note(error.with_heading());
            1
        }
        Err(Exit::Usage(error)) => {
            note(error.to_string().trim_end());
            2
        }
        Err(Exit::Signal(signal)) => 128 + signal,
    }
}

fn dispatch(arguments: Arguments) -> Outcome {
    let Arguments { subcommand, debugger, options } = arguments;
    let Some(subcommand) = subcommand else { return debugger::main(&debugger, &options) };
    if debugger.file.is_some() || !debugger.commands.is_empty() {
        return Err(misuse(
            "FILE and -x belong to the debugger; with a subcommand, FILE follows it",
        ));
    }
    match subcommand {
        Subcommand::Check(it) => check::main(&it.file, &it.options.after(options)),
        Subcommand::Inspect(it) => inspect::main(&it, &it.subject.options.after(options)),
        Subcommand::Run(mut it) => {
            it.state_limit = it.state_limit.after(debugger.state_limit);
            run::main(&it, &it.subject.options.after(options))
        }
        Subcommand::Explore(it) => {
            let most_states = it.state_limit.after(debugger.state_limit).most_states();
            explore::main(&it, &it.subject.options.after(options), most_states)
        }
        Subcommand::Verify(it) => verify::main(&it, &it.subject.options.after(options)),
        Subcommand::Merge(it) => merge::main(&it),
        Subcommand::Convert(it) => convert::main(&it, &it.input.after(options.input)),
        Subcommand::Tour(it) => debugger::tour(it.ascii || debugger.look.ascii),
        Subcommand::Models => library::list(),
        Subcommand::New { model, file } => library::write_out(&model, file),
        Subcommand::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Arguments::command(), "branescope", &mut script);
            console::print_bytes(&script)
        }
        Subcommand::Man => console::print_bytes(&args::man_page()?),
    }
}

/// Makes an error for bad usage, which ends the program with status 2.
fn misuse(message: &str) -> Exit {
    Exit::Usage(Arguments::command().error(clap::error::ErrorKind::ArgumentConflict, message))
}
