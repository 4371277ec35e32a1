//! Opens FILE with the simulation options, and prints what there is to say about that.

use std::path::Path;

use super::args::Options;
use super::console::note;
use crate::error::Result;
use crate::files::Input;
use crate::run::Opened;
use crate::snapshot::Snapshot;

impl Opened {
    /// Prints the seed and the remarks. The seed is always shown, so that any run can be repeated.
    pub fn announce(self) -> Self {
        note(describe_seed(&self.snapshot));
        self.remark()
    }

    /// Prints only the remarks, for a command that draws no random numbers.
    pub fn remark(self) -> Self {
        self.remarks.iter().for_each(note);
        self
    }
}

fn describe_seed(snapshot: &Snapshot) -> String {
    match snapshot.present.stream(&snapshot.start) {
        (seed, 0) => format!("seed {seed}"),
        (seed, run) => format!("seed {seed}, run {run}"),
    }
}

pub fn open(file: &Path, options: &Options) -> Result<Opened> {
    let setup = options.setup();
    setup.open(&Input::open(file, &setup.reading)?, false)
}
