//! The command `branescope check`, which reports a model's errors and warnings.

use std::path::Path;

use super::args::Options;
use super::console::{Outcome, note, print};
use crate::error::Error;
use crate::files::Input;
use crate::machine::Halt;
use crate::run::remarks_on_input;

/// An initial state with more species than this is only checked for its size. Building it could
/// reveal no more than a propensity that overflows or is negative, and `run` reports that too.
const MOST_SPECIES_BUILT: u128 = 200_000;

pub fn main(file: &Path, options: &Options) -> Outcome {
    let setup = options.setup();
    let input = Input::open(file, &setup.reading)?;
    let (start, remarks) = if input.is_snapshot {
        let opened = setup.open(&input, false)?;
        (opened.snapshot.start, opened.remarks)
    } else {
        let start = setup.start(&input)?;
        let remarks = setup.remarks_on_settings(&start.model.idle_settings);
        (start, [remarks_on_input(&input, &setup.reading), remarks].concat())
    };
    remarks.iter().for_each(note);
    if !input.is_snapshot {
        start.check_size()?;
        if start.species() <= MOST_SPECIES_BUILT
            && let Some(Halt::Fault(fault)) = start.begin()?.machine.obstacle()
        {
            return Err(Error::report(
                start.model.init_error(format!("at the start, {fault}"), None),
            )
            .into());
        }
    }
    let warnings = &start.model.warnings;
    let name = crate::text::printable(&input.name);
    if warnings.count == 0 {
        return print(format!("{name}: ok"));
    }
    note(format!("{warnings}\n"));
    print(format!("{name}: ok, with {}", warnings.tally()))
}
