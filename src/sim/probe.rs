//! What is recorded of a run, and the rows that hold it.

use std::sync::Arc;

use super::{Census, EventLog, Forecast, Spread, Trajectory};
use crate::machine::{Halt, Name};
use crate::number::Number;
use crate::syntax::{Expr, PerCell};

/// The sample at one time. It holds the numbers of one run, or their statistics over many.
#[derive(Clone, Debug)]
pub struct Row<T = Number> {
    pub time: f64,
    /// The value of each observable, in the model's order.
    pub values: Vec<T>,
    /// The bars of a histogram: each value that occurs, in order, with the number of cells that
    /// have it.
    pub bars: Vec<(Number, T)>,
    /// The species that `--cells` lists. They have no statistics.
    pub cells: Vec<CellRow>,
}

#[derive(Clone, Debug)]
pub struct CellRow {
    pub name: Name,
    /// The copies of the species in the whole system.
    pub copies: Number,
    pub values: Vec<Number>,
}

impl<T> Row<T> {
    /// Makes a row that holds nothing yet.
    pub fn at(time: f64) -> Self {
        Self { time, values: Vec::new(), bars: Vec::new(), cells: Vec::new() }
    }
}

impl CellRow {
    /// Lists the species that match a query, in preorder.
    pub fn all(census: &Census<'_>, query: &PerCell) -> Vec<Self> {
        let cells = census.cells(query.cells.as_ref());
        let columns: Vec<_> = query.columns.iter().map(|it| census.values(it, &cells)).collect();
        let values = |at: usize| columns.iter().map(|column| column[at]).collect();
        (cells.iter().enumerate())
            .map(|(at, it)| Self { name: census.name(it), copies: it.copies, values: values(at) })
            .collect()
    }
}

/// What the rows hold.
#[derive(Clone, Default)]
pub enum Measure {
    #[default]
    Observables,
    Histogram(Arc<Spread>),
    Cells(Arc<PerCell>),
}

/// What to record of a run.
#[derive(Clone, Default)]
pub struct Probe {
    pub measure: Measure,
    /// If this is set, the run ends at the first moment at which it holds.
    pub stop: Option<Arc<Expr>>,
    /// Whether only the moment at which the run ends gets a row.
    pub is_end_only: bool,
    /// Whether the state at which the run starts has its row already, from a replay of its past.
    pub has_first_row: bool,
    /// If this is set, the times of the events are logged.
    pub events: Option<EventLog>,
    /// If this is set, it is told of the run's progress.
    pub forecast: Option<Forecast>,
}

impl Probe {
    /// Makes the row of the present state. It fails if a histogram without bins meets a fraction.
    pub fn row(&self, trajectory: &Trajectory, time: f64) -> Result<Row, Halt> {
        let (census, mut row) = (Census::new(&trajectory.machine), Row::at(time));
        match &self.measure {
            Measure::Observables => row.values = census.observables(),
            Measure::Histogram(spread) => row.bars = spread.bars(&census)?,
            Measure::Cells(query) => row.cells = CellRow::all(&census, query),
        }
        Ok(row)
    }

    pub(super) fn look_from(&mut self, trajectory: &Trajectory) {
        self.events.iter_mut().for_each(|events| events.look_from(&trajectory.machine));
        self.forecast.iter_mut().for_each(|forecast| forecast.begin_run(trajectory));
    }

    #[inline]
    pub(super) fn after_step(&mut self, trajectory: &Trajectory) {
        self.events.iter_mut().for_each(|events| events.note(&trajectory.machine));
        self.forecast.iter_mut().for_each(|forecast| forecast.after_step(trajectory));
    }

    pub fn event_times(&self, trajectory: &Trajectory) -> Vec<(f64, String)> {
        self.events.as_ref().map(|events| events.times(trajectory.model())).unwrap_or_default()
    }
}
