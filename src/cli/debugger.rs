//! The commands `branescope [FILE]` and `branescope tour`, which start the debugger.

use std::io::{IsTerminal, stdin, stdout};
use std::path::Path;

use super::args::{self, Options};
use super::batch;
use super::console::{Exit, Outcome, note, show_warnings};
use super::open::open;
use crate::debug::{Debugger, tour};
use crate::error::Error;
use crate::run::Opened;
use crate::tui::{App, Ending, Look, Screen};

pub fn main(arguments: &args::Debugger, options: &Options) -> Outcome {
    let debugger = |opened: Opened| {
        let path = opened.model_path();
        let history_bytes = usize::try_from(arguments.history << 20).unwrap_or(usize::MAX);
        let mut debugger = Debugger::new(opened.snapshot, path, history_bytes);
        debugger.explorer.most_states = arguments.state_limit.most_states();
        debugger.files.first_path.clone_from(&arguments.file);
        debugger.files.write_back = arguments.file.clone().filter(|_| arguments.write_back);
        debugger.files.reading = options.input.reading();
        debugger
    };
    let look = Look::new(arguments.look.ascii);
    let file = arguments.file.as_deref();
    if let Some(file) = file.filter(|_| arguments.batch) {
        let mut debugger = debugger(open(file, options)?.announce());
        show_warnings(debugger.model());
        debugger.files.may_print = true;
        return batch::run(debugger, &arguments.commands);
    }
    // The file is opened first, because an error in the model matters more than a missing terminal.
    let opened = file.map(|file| open(file, options)).transpose()?;
    if !has_terminal(file) {
        return Err(Error::new(
            "the debugger needs a terminal. Without one, use `branescope run FILE`, `branescope \
             inspect FILE`, `branescope check FILE`, or `branescope FILE --batch -x COMMAND`",
        )
        .into());
    }
    opened.iter().flat_map(|opened| &opened.remarks).for_each(note);
    opened.iter().for_each(|opened| show_warnings(&opened.snapshot.start.model));
    let mut screen = Screen::open(look)?;
    let opened = match opened {
        Some(opened) => opened,
        None => match screen.pick_model()? {
            Some(name) => open(Path::new(name), options)?,
            None => return Ok(()),
        },
    };
    let notice = opened.note.as_ref().map(|note| format!("Note: {note}."));
    let mut debugger = debugger(opened);
    debugger.files.notices.extend(notice);
    conclude(screen.debug(App::new(debugger, &arguments.commands)))
}

pub fn tour(ascii: bool) -> Outcome {
    if !has_terminal(None) {
        return batch::tour();
    }
    let mut app = App::new(tour::debugger()?, &[]);
    app.start_tour();
    conclude(Screen::open(Look::new(ascii))?.debug(app))
}

/// Whether the screen can be used. If the model comes from standard input, keys are read from the
/// terminal device instead.
fn has_terminal(file: Option<&Path>) -> bool {
    let is_dumb = std::env::var_os("TERM").is_some_and(|term| term == "dumb");
    stdout().is_terminal() && (stdin().is_terminal() || file == Some(Path::new("-"))) && !is_dumb
}

fn conclude(ending: Ending) -> Outcome {
    match ending {
        Ending::Quit => Ok(()),
        Ending::Signal { signal, recovery } => {
            recovery.into_iter().for_each(note);
            Err(Exit::Signal(signal))
        }
        Ending::Failure { cause, recovery } => {
            Err(Error::new([cause].into_iter().chain(recovery).collect::<Vec<_>>().join("; "))
                .into())
        }
    }
}
