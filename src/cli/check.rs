//! `branescope check`

use std::path::Path;

use super::args::Options;
use super::console::{Outcome, note, print};
use super::open;
use crate::files::Input;
use crate::text::counted;

/// Above this many species the initial state is only measured. Building it can reveal no more than
/// an overflowing propensity, which `run` refuses as well.
const MOST_SPECIES_BUILT: u128 = 200_000;

pub fn main(file: &Path, options: &Options) -> Outcome {
    let input = Input::open(file)?;
    let start = if input.is_snapshot {
        open::resume(&input, options)?.start
    } else {
        open::start(&input, options)?
    };
    if !input.is_snapshot {
        start.check_size()?;
        if start.species() <= MOST_SPECIES_BUILT {
            start.begin()?;
        }
    }
    let warnings = &start.model.warnings;
    let name = crate::text::printable(&input.name);
    if warnings.count == 0 {
        return print(format!("{name}: ok"));
    }
    note(format!("{warnings}\n"));
    print(format!("{name}: ok, with {}", counted(warnings.count, "warning")))
}
