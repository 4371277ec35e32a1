//! A whole result in memory, as typed columns.

use super::{Abort, Heading, Job, Outcome, Report, Sink, Watch};
use crate::error::{Error, Result};
use crate::number::Number;
use crate::sim::{Ending, Figure};
use crate::snapshot::Snapshot;

/// The columns and rows that `run` would print, and the notes that it would give.
#[derive(Clone, Debug)]
pub struct Table {
    pub columns: Vec<(String, Values)>,
    pub notes: Vec<String>,
}

/// A column of numbers is whole for as long as all its values are.
#[derive(Clone, Debug, PartialEq)]
pub enum Values {
    Whole(Vec<i128>),
    Real(Vec<f64>),
    Text(Vec<String>),
}

impl Values {
    /// The values as floats. Text has none.
    pub fn to_reals(&self) -> Vec<f64> {
        match self {
            Self::Whole(values) => values.iter().map(|&whole| whole as f64).collect(),
            Self::Real(values) => values.clone(),
            Self::Text(_) => Vec::new(),
        }
    }

    fn push(&mut self, figure: Figure) {
        match (&mut *self, figure) {
            (Self::Text(values), figure) => values.push(figure.to_string()),
            (Self::Whole(values), Figure::Number(Number::Whole(whole))) => values.push(whole),
            (Self::Whole(_), figure) => {
                *self = Self::Real(self.to_reals());
                self.push(figure);
            }
            (Self::Real(values), Figure::Number(number)) => values.push(number.to_f64()),
            (Self::Real(values), Figure::Long(_, real)) => values.push(real),
            (Self::Real(values), Figure::Text(_) | Figure::Missing) => values.push(f64::NAN),
        }
    }
}

impl Sink for Table {
    fn row(&mut self, row: &mut dyn Iterator<Item = Figure>) -> Outcome {
        self.columns.iter_mut().zip(row).for_each(|((_, values), figure)| values.push(figure));
        Ok(())
    }

    fn note(&mut self, text: &str) {
        self.notes.push(text.to_owned());
    }
}

fn empty(Heading { name, is_text }: Heading) -> (String, Values) {
    (name, if is_text { Values::Text(Vec::new()) } else { Values::Whole(Vec::new()) })
}

fn failure(abort: Abort) -> Error {
    match abort {
        Abort::Failed(error) => error,
        Abort::Closed => Error::new("interrupted"),
    }
}

impl Job<'_> {
    /// A lineage that has passed its limit keeps what it has, and says so in a note.
    fn lineage_table(&self, mut first: Snapshot) -> Result<Table> {
        let mut notes: Vec<_> =
            self.begin_lineage(&mut first)?.map(str::to_owned).into_iter().collect();
        let (lineage, ending) = self
            .lineage(&mut first, None, |run, budget| Ok(run.advance(budget).err()))
            .map_err(failure)?;
        match self.conclude(&ending, &first.present) {
            _ if ending == Ending::Interrupted => return Err(Error::new("interrupted")),
            Err(error) if lineage.overflow().is_some() => notes.push(error.to_string()),
            concluded => notes.extend(concluded?),
        }
        let mut table =
            Table { columns: lineage.headings().into_iter().map(empty).collect(), notes };
        lineage.rows(|row| table.row(row)).map_err(failure).map(|()| table)
    }

    /// Does the whole job, and returns its table. It is an error if any run does not finish.
    pub fn table(mut self, first: Snapshot) -> Result<Table> {
        if self.request.lineage.is_some() {
            return self.lineage_table(first);
        }
        let notes = self.replay_past(&first)?.map(str::to_owned).into_iter().collect();
        let columns = self.listing().headings(&self.experiment).into_iter().map(empty).collect();
        let (mut table, first_run) = (Table { columns, notes }, first.start.run);
        let mut report = Report::new(&self.experiment, self.listing(), &mut table);
        if self.request.is_exact {
            let solved = self.exact(first, &mut report).and_then(|()| report.end());
            return solved.map(|()| table).map_err(failure);
        }
        let (progress, ended) =
            self.ensemble(first, &Watch { forecast: None, tick: &|| {} }, &mut report);
        let progress = ended.and(progress).map_err(failure)?;
        match &progress.unfinished {
            Some((_, run, Ending::Stopped(halt))) => {
                Err(Error::new(format!("run {} stopped: {halt}", first_run.wrapping_add(*run))))
            }
            Some(_) => Err(Error::new("interrupted")),
            None => {
                table.notes.extend(self.limit_notes(&progress));
                self.shortfall(&progress)?.pop().map_or(Ok(table), |why| Err(Error::new(why)))
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::machine::Sharing;
    use crate::run::{Origin, Request};
    use crate::sim::Plan;
    use crate::testing::start;

    #[test]
    fn a_lineage_has_gaps_where_a_cell_has_no_mother_or_no_end() {
        let start = start("rule d: @c[$x] -> 2 * @c[$x] at 1 init @c[]", Sharing::Norm, 1);
        let (open, interrupt) = (|_| Snapshot::fresh(start.clone()), false.into());
        let plan = Plan { steps: Some(1), ..Plan::default() };
        let request =
            Request { plan, runs: 1, lineage: Some("@c".to_owned()), ..Request::default() };
        let (origin, mut first) =
            (Origin { open: &open, is_snapshot: false, settings: &[] }, open(Vec::new()).unwrap());
        let table =
            Job::new(&request, origin, &mut first, &interrupt).unwrap().table(first).unwrap();
        assert_eq!(format!("{:?}", table.columns[1]), r#"("mother", Real([NaN, 1.0, 1.0]))"#);
        assert_eq!(format!("{:?}", table.columns[4]), r#"("fate", Text(["d", "", ""]))"#);
    }

    #[test]
    fn a_request_gives_typed_columns() {
        let start =
            start("molecule X trait a init 3 * @c{a = 0.5}[2 * X], @c{a = 2}[]", Sharing::Norm, 1);
        let open = |_| Snapshot::fresh(start.clone());
        let request = Request {
            plan: Plan::default().at_times(vec![1.5]),
            runs: 1,
            cells: Some("X, a per @c & has(X)".to_owned()),
            ..Request::default()
        };
        let (origin, mut first) =
            (Origin { open: &open, is_snapshot: false, settings: &[] }, open(Vec::new()).unwrap());
        let interrupt = false.into();
        let table =
            Job::new(&request, origin, &mut first, &interrupt).unwrap().table(first).unwrap();
        let (names, values): (Vec<_>, Vec<_>) = table.columns.into_iter().unzip();
        assert_eq!(names, ["time", "name", "copies", "X", "a"]);
        assert!(
            matches!(&values[1], Values::Text(names) if names.len() == 1 && names[0].starts_with('x'))
        );
        assert_eq!(values[0], Values::Real(vec![1.5]));
        assert_eq!(
            values[2..],
            [Values::Whole(vec![3]), Values::Whole(vec![2]), Values::Real(vec![0.5])]
        );
    }
}
