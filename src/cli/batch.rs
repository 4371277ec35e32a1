//! Runs debugger commands without a screen, for `--batch`.

use super::console::{Interrupt, Outcome, note, print, print_lines};
use super::status::Status;
use crate::debug::picture::Drawing;
use crate::debug::{Command, Debugger, Progress, Reply, plain, tour};

pub fn run(mut debugger: Debugger, commands: &[String]) -> Outcome {
    let interrupt = Interrupt::catch()?;
    debugger.take_notices().into_iter().for_each(note);
    for line in commands {
        if !execute(&mut debugger, line, &interrupt)? {
            break;
        }
    }
    Ok(())
}

/// Prints the tour as a transcript.
pub fn tour() -> Outcome {
    let (mut debugger, interrupt) = (tour::debugger()?, Interrupt::catch()?);
    for lesson in tour::LESSONS {
        print(textwrap::fill(lesson.text, 80))?;
        print_lines(plain(&Drawing::new(&debugger.scene(), 80).page().lines))?;
        print(format!("\n> {}", lesson.command))?;
        execute(&mut debugger, lesson.command, &interrupt)?;
        print("")?;
    }
    Ok(())
}

/// Runs one command and prints its result. Returns false after `quit`.
fn execute(debugger: &mut Debugger, line: &str, interrupt: &Interrupt) -> Outcome<bool> {
    let status = Status::new();
    let on_progress = &mut |progress| {
        if let Progress::Exploring(progress) = progress {
            status.show(progress);
        }
        !interrupt.is_requested()
    };
    let reply = Command::parse(line).and_then(|command| debugger.execute(command, on_progress));
    drop(status);
    debugger.take_notices().into_iter().for_each(note);
    interrupt.check()?;
    match reply? {
        Reply::Tour => tour()?,
        Reply::Quit => return Ok(false),
        reply => {
            let lines = debugger.transcribe(reply, &mut |_| !interrupt.is_requested());
            debugger.take_notices().into_iter().for_each(note);
            print_lines(lines?)?;
        }
    }
    interrupt.check().map(|()| true)
}
