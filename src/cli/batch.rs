//! Runs debugger commands without a screen, for `--batch`.

use super::console::{Interrupt, Outcome, note, print, print_lines};
use super::status::Status;
use crate::debug::picture::{Drawing, Histogram, Scatter};
use crate::debug::{Command, Debugger, Direction, Line, Progress, Reply, View, explain, tour};
use crate::error::Error;
use crate::number::brief;
use crate::sim::DEFAULT_STEPS;
use crate::text::printable;

const DRAWING_COLUMNS: usize = 100;
/// The columns and lines of a scatter plot.
const SCATTER_SIZE: (usize, usize) = (78, 22);
const FAMILY_LINES: usize = 40;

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
        print_page(&Drawing::new(&debugger.scene(), 80).page().lines)?;
        print(format!("\n> {}", lesson.command))?;
        execute(&mut debugger, lesson.command, &interrupt)?;
        print("")?;
    }
    Ok(())
}

fn print_page(lines: &[Line]) -> Outcome {
    print_lines(lines.iter().map(|line| printable(line.to_string().trim_end()).into_owned()))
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
    let pulse = &mut |_| !interrupt.is_requested();
    debugger.take_notices().into_iter().for_each(note);
    interrupt.check()?;
    match reply? {
        Reply::Said(text) => print(printable(&text))?,
        Reply::Page(page) => print_page(&page.lines)?,
        Reply::Comparison(comparison) => print_page(&comparison.page().lines)?,
        Reply::Moved(reason) => print_position(debugger, reason.map(|it| it.to_string()))?,
        Reply::Run(direction) => {
            // Without a breakpoint the run might never end, and the next command would never start.
            let is_endless = direction == Direction::Forward && !debugger.breakpoints.any_enabled();
            let reason =
                debugger.run(direction, if is_endless { DEFAULT_STEPS } else { u64::MAX }, pulse);
            let capped = is_endless
                .then(|| "Stopped after a million steps, as there is no breakpoint.".to_owned());
            debugger.take_notices().into_iter().for_each(note);
            print_position(
                debugger,
                reason.map(|it| it.to_string()).or(capped.filter(|_| !interrupt.is_requested())),
            )?;
        }
        Reply::Help => print_page(&explain::help().lines)?,
        Reply::View(View::Drawing) => {
            print_page(&Drawing::new(&debugger.scene(), DRAWING_COLUMNS).page().lines)?
        }
        Reply::View(View::Source) => {
            let scene = debugger.scene();
            print_page(&explain::source(&scene, scene.queue(1).first()).lines)?;
        }
        Reply::View(View::Histogram(subject)) => {
            print_page(&Histogram::of(debugger.scene().machine, &subject)?.table().lines)?
        }
        Reply::View(View::Scatter(subject)) => {
            let scatter = Scatter::of(debugger.scene().machine, &subject)?;
            print_page(&scatter.page(SCATTER_SIZE.0, SCATTER_SIZE.1).lines)?
        }
        Reply::Cells(query) => print_page(&explain::cells(&debugger.scene(), &query).lines)?,
        Reply::View(View::Lineage(_)) => {
            let page = debugger.family_tree(FAMILY_LINES).map(|it| it.page(DRAWING_COLUMNS));
            print_page(&page.unwrap_or_default().lines)?;
        }
        Reply::View(View::Plot(_)) => {
            return Err(Error::new("without a screen, write `plot FILE.svg`").into());
        }
        Reply::Tour => tour()?,
        Reply::Quit => return Ok(false),
    }
    debugger.prepare_view(None, pulse)?;
    interrupt.check().map(|()| true)
}

fn print_position(debugger: &Debugger, reason: Option<String>) -> Outcome {
    let scene = debugger.scene();
    let place = format!("step {}, t = {}", scene.machine.steps(), brief(scene.machine.clock()));
    let mut lines = vec![Line::from(
        explain::narrate(&scene).map_or(place.clone(), |text| format!("{place}: {text}")),
    )];
    let is_stuck = reason.is_some() && scene.machine.queue_len() == 0;
    let followed = [debugger.followed_news(), debugger.followed_line()];
    lines.extend(followed.into_iter().chain([reason]).flatten().map(Line::from));
    if is_stuck {
        lines.extend(explain::waiting(&scene));
    }
    if !scene.is_under_way() {
        lines.extend(debugger.watches.page(scene.machine).into_iter().flat_map(|page| page.lines));
    }
    print_page(&lines)
}
