//! The rows of one run as a shard stores them, for results that have no statistics.

use serde::{Deserialize, Serialize};

use crate::machine::Name;
use crate::number::Number;
use crate::sim::{CellRow, Experiment, Row};

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct ListedRun {
    /// Whether the condition of `--stop` came to hold.
    pub has_stopped: bool,
    rows: Vec<StoredRow>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
struct StoredRow {
    time: f64,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    values: Vec<Stored>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    bars: Vec<[Stored; 2]>,
    /// The number in each species' name, its copies and its values.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    cells: Vec<(u64, Stored, Vec<Stored>)>,
}

/// A number as text, because JSON has neither NaN nor integers of 128 bits. A float never looks like
/// an integer here, so that it comes back as a float.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
#[serde(into = "String", try_from = "String")]
struct Stored(Number);

impl From<Stored> for String {
    fn from(Stored(number): Stored) -> Self {
        match number {
            Number::Whole(whole) => whole.to_string(),
            Number::Real(real) => format!("{real:?}"),
        }
    }
}

impl TryFrom<String> for Stored {
    type Error = &'static str;

    fn try_from(text: String) -> Result<Self, Self::Error> {
        let number = text.parse().map(Number::Whole).or_else(|_| text.parse().map(Number::Real));
        number.map(Self).map_err(|_| "a value is not a number")
    }
}

impl ListedRun {
    pub fn new(rows: &[Row], has_stopped: bool) -> Self {
        let all = |values: &[Number]| values.iter().copied().map(Stored).collect();
        let store = |row: &Row| StoredRow {
            time: row.time,
            values: all(&row.values),
            bars: row.bars.iter().map(|&(value, cells)| [value, cells].map(Stored)).collect(),
            cells: row
                .cells
                .iter()
                .map(|it| (it.name.0, Stored(it.copies), all(&it.values)))
                .collect(),
        };
        Self { has_stopped, rows: rows.iter().map(store).collect() }
    }

    pub fn rows(&self) -> Vec<Row> {
        let all = |values: &[Stored]| values.iter().map(|it| it.0).collect();
        let cell = |(name, copies, values): &(u64, Stored, Vec<Stored>)| CellRow {
            name: Name(*name),
            copies: copies.0,
            values: all(values),
        };
        let restore = |row: &StoredRow| Row {
            time: row.time,
            values: all(&row.values),
            bars: row.bars.iter().map(|[value, cells]| (value.0, cells.0)).collect(),
            cells: row.cells.iter().map(cell).collect(),
        };
        self.rows.iter().map(restore).collect()
    }

    /// Checks that a run from a file has the columns of its experiment.
    pub(super) fn fits(&self, experiment: &Experiment) -> bool {
        let columns = experiment.observables.len();
        let in_rows = if experiment.cells.is_some() { 0 } else { columns };
        (self.rows.iter()).all(|row| {
            row.values.len() == in_rows && row.cells.iter().all(|it| it.2.len() == columns)
        })
    }
}
