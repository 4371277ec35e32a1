//! The command `branescope explore`, which surveys and exports the reachable states.

use std::fmt;

use serde_json::{Value, json};

use super::args::{Explore, Options, StateFormat};
use super::console::{Interrupt, Outcome, json, print, print_lines, show_warnings};
use super::open::open;
use super::status::Status;
use crate::debug::survey_page;
use crate::error::{Error, Result};
use crate::explore::{Export, Search, Survey};
use crate::files::{Guard, Output};

pub fn main(arguments: &Explore, options: &Options, most_states: usize) -> Outcome {
    let opened = open(&arguments.subject.file, options)?.remark();
    show_warnings(&opened.snapshot.start.model);
    let interrupt = Interrupt::catch()?;
    let goes_on = || !interrupt.is_requested();
    let guard = Guard { protected: opened.path.clone(), is_for_snapshot: false };
    let exports = arguments.export.as_deref().map(Export::of).transpose()?.into_iter().flatten();
    let files = exports.map(|(export, path)| Ok((export, guard.create(&path, goes_on)?)));
    let files = files.collect::<Result<Vec<_>>>()?;

    let (machine, status) = (&opened.snapshot.present.machine, Status::new());
    let search = Search { machine, redraws_init: !opened.is_snapshot, most_states };
    let survey = Survey::new(search, &mut |progress| {
        status.show(progress);
        goes_on()
    });
    drop(status);
    interrupt.check()?;
    let mut survey = survey?;
    let printed = match arguments.format {
        StateFormat::Text => print_lines(survey_page(&mut survey).lines),
        StateFormat::Json => print(json(&summary(&mut survey)?)),
    };
    for (export, file) in files {
        export.check(&survey)?;
        let mut writer = Writer { file, interrupt: &interrupt, error: None };
        // A `fmt::Error` carries no cause, so the writer stores the real error.
        _ = export.write(&mut survey, &mut writer);
        interrupt.check()?;
        writer.error.map_or_else(|| writer.file.finish_with(""), Err)?;
    }
    printed
}

fn summary(survey: &mut Survey) -> Result<Value> {
    let ends = 0..survey.dead_ends.len();
    let dead_end = |at: usize| {
        let (term, chance) = (survey.term(at)?, &survey.dead_ends[at].chance);
        Ok(json!({"term": term, "probability": chance.least, "at_most": chance.most}))
    };
    let dead_ends = ends.map(dead_end).collect::<Result<Vec<_>>>()?;
    let (never, not_seen) =
        survey.silent.split_at(if survey.gap().is_none() { survey.silent.len() } else { 0 });
    Ok(json!({
        "states": survey.states(),
        "transitions": survey.transitions(),
        "complete": survey.gap().is_none(),
        "why_incomplete": survey.gap(),
        "dead_ends": dead_ends,
        "never": never,
        "not_seen": not_seen,
    }))
}

/// Adapts an output to `fmt::Write`, and fails when the user interrupts.
struct Writer<'a> {
    file: Output<'a>,
    interrupt: &'a Interrupt,
    error: Option<Error>,
}

impl fmt::Write for Writer<'_> {
    fn write_str(&mut self, text: &str) -> fmt::Result {
        self.error = self.file.write(text).err();
        if self.error.is_some() || self.interrupt.is_requested() { Err(fmt::Error) } else { Ok(()) }
    }
}
