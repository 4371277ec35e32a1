//! A whole result in memory, as typed columns.

use serde_json::Value;

use super::{Heading, Monitor, Outcome, Sink};
use crate::error::Error;
use crate::explore::Progress;
use crate::number::Number;
use crate::sim::{Experiment, Figure};

/// A table may hold this many values, which take up to 4 GB. Without a limit, a slip in the options
/// would get the caller's whole process killed for want of memory.
const MOST_VALUES: usize = 250_000_000;

/// What `run` would print.
#[derive(Clone, Debug)]
pub struct Table {
    /// The name and the values of each column.
    pub columns: Vec<(String, Values)>,
    /// The fields of `--format json`, apart from the columns and the rows.
    pub about: Value,
    /// The remarks that are not warnings.
    pub notes: Vec<String>,
}

/// A column of numbers is whole for as long as all its values are.
#[derive(Clone, Debug, PartialEq)]
pub enum Values {
    /// Whole numbers.
    Whole(Vec<i128>),
    /// Floats, with NaN for a missing value.
    Real(Vec<f64>),
    /// Names, with an empty one for a missing value.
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

/// The sink that fills a table.
pub(super) struct Collector<'a> {
    pub table: Table,
    monitor: &'a Monitor,
    /// The number of values that the table may still take.
    room: usize,
}

impl<'a> Collector<'a> {
    pub fn new(experiment: &Experiment, headings: Vec<Heading>, monitor: &'a Monitor) -> Self {
        let empty = |Heading { name, is_text }| {
            (name, if is_text { Values::Text(Vec::new()) } else { Values::Whole(Vec::new()) })
        };
        let columns = headings.into_iter().map(empty).collect();
        let table = Table { columns, about: experiment.about(), notes: Vec::new() };
        Self { table, monitor, room: MOST_VALUES }
    }
}

impl Sink for Collector<'_> {
    fn row(&mut self, row: &mut dyn Iterator<Item = Figure>) -> Outcome {
        let columns = &mut self.table.columns;
        self.room = self.room.checked_sub(columns.len()).ok_or_else(|| {
            Error::new(format!(
                "the table is above the limit of {MOST_VALUES} values in memory; `branescope run` \
                 writes rows as they come"
            ))
        })?;
        columns.iter_mut().zip(row).for_each(|((_, values), figure)| values.push(figure));
        Ok(())
    }

    fn note(&mut self, text: &str) {
        if text.starts_with("warning: ") || text.starts_with("note: ") {
            self.monitor.warn(text);
        } else {
            self.table.notes.push(text.to_owned());
        }
    }

    fn end(&mut self, findings: &Value) -> Outcome {
        for (name, value) in findings.as_object().into_iter().flatten() {
            self.table.about[name] = value.clone();
        }
        Ok(())
    }

    fn solving(&mut self, progress: Option<Progress>) {
        self.monitor.explore(progress);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::machine::Sharing;
    use crate::run::{Abort, Job, Origin, Request};
    use crate::sim::{Plan, Start};
    use crate::snapshot::Snapshot;
    use crate::testing::{assert_has, start};

    fn table(start: Start, request: &Request) -> Table {
        let (monitor, mut first) = (Monitor::default(), Snapshot::fresh(start.clone()).unwrap());
        let job = Job::new(request, Origin::of_start(start), &mut first, &monitor.interrupt);
        job.unwrap().table(first, &monitor).unwrap()
    }

    #[test]
    fn a_full_table_refuses_the_next_row() {
        let (monitor, heading) = (Monitor::default(), Heading { name: "x".into(), is_text: true });
        let mut collector = Collector::new(&Experiment::default(), vec![heading], &monitor);
        collector.room = 1;
        let mut add = || collector.row(&mut [Figure::Missing].into_iter());
        assert!(add().is_ok());
        let Err(Abort::Failed(error)) = add() else { panic!("the second row was taken") };
        assert_has(&error.to_string(), "above the limit");
    }

    #[test]
    fn a_lineage_has_gaps_where_a_cell_has_no_mother_or_no_end() {
        let start = start("rule d: @c[$x] -> 2 * @c[$x] at 1 init @c[]", Sharing::Norm, 1);
        let plan = Plan { steps: Some(1), ..Plan::default() };
        let request =
            Request { plan, runs: 1, lineage: Some("@c".to_owned()), ..Request::default() };
        let table = table(start, &request);
        assert_eq!(format!("{:?}", table.columns[1]), r#"("mother", Real([NaN, 1.0, 1.0]))"#);
        assert_eq!(format!("{:?}", table.columns[4]), r#"("fate", Text(["d", "", ""]))"#);
    }

    #[test]
    fn a_request_gives_typed_columns() {
        let start =
            start("molecule X trait a init 3 * @c{a = 0.5}[2 * X], @c{a = 2}[]", Sharing::Norm, 1);
        let request = Request {
            plan: Plan::default().at_times(vec![1.5]),
            runs: 1,
            cells: Some("X, a per @c & has(X)".to_owned()),
            ..Request::default()
        };
        let table = table(start, &request);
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
