//! Takes a single run while its lineage is recorded, and lays that out as a table.

use std::sync::atomic::Ordering;

use serde_json::{Value, json};

use super::{Heading, Job, Outcome};
use crate::error::{Error, Result};
use crate::machine::Halt;
use crate::machine::fast::Budget;
use crate::number::Number;
use crate::sim::{Ending, Figure, Forecast, Lineage, Plan, Probe, Replayed, Trajectory, sample};
use crate::snapshot::Snapshot;

impl Job<'_> {
    /// Starts to record the lineage that the request asks for. From a snapshot, that begins with a
    /// replay of its past. Returns a note for the user if the replay does not work out.
    pub fn begin_lineage(&self, first: &mut Snapshot) -> Result<Option<&'static str>> {
        let blame = |error: String| Error::new(format!("--lineage: {error}"));
        let text = self.request.lineage.as_deref().unwrap_or_default();
        let query = first.start.model.parse_per_cell(text).map_err(blame)?;
        let (Snapshot { start, present, .. }, goes_on) =
            (first, || !self.interrupt.load(Ordering::Relaxed));
        let replayed = (!self.request.is_resumed)
            .then(|| present.record_whole_lineage(start, &query, goes_on));
        let note = match replayed.transpose().map_err(|error| blame(error.to_string()))? {
            Some(Replayed::Arrived) => return Ok(None),
            Some(Replayed::Interrupted) => return Err(Error::new("interrupted")),
            Some(Replayed::Astray) => Some(
                "note: replaying the model does not lead to the saved state, so the lineage starts at its time",
            ),
            None => None,
        };
        present.record_lineage(start, &query).map_err(|error| blame(error.to_string()))?;
        Ok(note)
    }

    /// Runs `first` on after [`Self::begin_lineage`]. However the run ends, the lineage has all the
    /// cells up to then. `step` takes the steps, as it does for [`sample`].
    pub fn lineage(
        &self,
        first: &mut Snapshot,
        forecast: Option<Forecast>,
        step: impl FnMut(&mut Trajectory, Budget) -> Outcome<Option<Halt>>,
    ) -> Outcome<(Lineage, Ending)> {
        let mut probe = Probe { forecast, events: None, is_end_only: true, ..self.probe(first)? };
        let plan = Plan { samples: 1, ..self.experiment.plan.clone() };
        let ending =
            sample(&mut first.present, &plan, &mut probe, self.interrupt, step, |_| Ok(()))?;
        let lineage = first.present.take_lineage().expect("the recording has begun");
        let ending = lineage.overflow().map_or(ending, Ending::Stopped);
        Ok((lineage, ending))
    }
}

impl Lineage {
    /// What JSON says of the lineage after its rows.
    pub fn findings(&self) -> Value {
        json!({"end": self.until, "living": self.living()})
    }

    pub fn remark(&self) -> Option<&'static str> {
        self.cells().is_empty().then_some("note: no cell has matched, so the lineage is empty")
    }

    pub fn headings(&self) -> Vec<Heading> {
        let fixed = ["cell", "mother", "born", "ended", "fate"];
        let fixed = fixed.map(|name| Heading { name: name.to_owned(), is_text: name == "fate" });
        let values =
            self.columns.iter().flat_map(|it| [format!("{it}-born"), format!("{it}-ended")]);
        fixed.into_iter().chain(values.map(|name| Heading { name, is_text: false })).collect()
    }

    /// Passes the row of each cell to `write`.
    pub fn rows<E>(
        &self,
        mut write: impl FnMut(&mut dyn Iterator<Item = Figure>) -> std::result::Result<(), E>,
    ) -> std::result::Result<(), E> {
        let whole = |number: u32| Figure::Number(u64::from(number).into());
        let time = |time| Figure::Number(Number::Real(time));
        self.cells().iter().zip(1..).try_for_each(|(cell, number)| {
            let fixed = [
                whole(number),
                if cell.mother == 0 { Figure::Missing } else { whole(cell.mother) },
                time(cell.born),
                cell.ended().map_or(Figure::Missing, time),
                self.fate(cell).map_or(Figure::Missing, |fate| Figure::Text(fate.to_owned())),
            ];
            write(&mut fixed.into_iter().chain(self.values(number).map(Figure::Number)))
        })
    }
}
