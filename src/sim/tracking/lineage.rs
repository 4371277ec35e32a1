//! A lineage: every cell that has matched a selector, with its mother, its times and its values.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use crate::limits::{LINEAGE_CELLS, LIVING_CELLS};
use crate::machine::Halt;
use crate::number::Number;
use crate::syntax::Model;

/// The `fate` of a living cell.
const LIVES: u32 = u32::MAX;
/// The `fate` of a cell that an intervention ended.
const INTERVENTION: u32 = u32::MAX - 1;

#[derive(Clone, Copy, Debug)]
pub struct Cell {
    /// The number of its mother, or 0 if it has none. Cells are numbered from 1.
    pub mother: u32,
    /// The channel that ended it.
    fate: u32,
    pub born: f64,
    /// The number of steps that had been taken when it was born, including the one that made it.
    pub step: u64,
    ended: f64,
}

impl Cell {
    pub fn ended(&self) -> Option<f64> {
        (self.fate != LIVES).then_some(self.ended)
    }
}

#[derive(Debug)]
pub struct Lineage {
    model: Arc<Model>,
    /// The text of each value that is recorded.
    pub columns: Vec<String>,
    /// The cells in order of birth.
    cells: Vec<Cell>,
    living: usize,
    /// For each cell and column, the value at birth and then the last one.
    values: PackedNumbers,
    /// The time up to which the living cells are known to live.
    pub until: f64,
    /// Whether one change made so many cells that they could not all be listed.
    pub(super) is_cut: bool,
}

impl Lineage {
    pub(super) fn new(model: Arc<Model>, columns: Vec<String>, until: f64) -> Self {
        let values = PackedNumbers::default();
        Self { model, columns, cells: Vec::new(), living: 0, values, until, is_cut: false }
    }

    pub fn cells(&self) -> &[Cell] {
        &self.cells
    }

    pub fn cell(&self, number: u32) -> &Cell {
        &self.cells[number as usize - 1]
    }

    pub fn living(&self) -> usize {
        self.living
    }

    /// The name of the rule, channel or event that ended a cell, or the word `intervention`.
    pub fn fate(&self, cell: &Cell) -> Option<&str> {
        match cell.fate {
            LIVES => None,
            INTERVENTION => Some("intervention"),
            channel => Some(self.model.channel(channel).name()),
        }
    }

    /// A cell's value at birth and its last value, for each column in turn.
    pub fn values(&self, number: u32) -> impl Iterator<Item = Number> {
        (0..2 * self.columns.len()).map(move |at| self.values.get(self.first_value(number) + at))
    }

    fn first_value(&self, number: u32) -> usize {
        (number as usize - 1) * 2 * self.columns.len()
    }

    /// Why the run cannot go on, if the lineage has passed a limit.
    pub fn overflow(&self) -> Option<Halt> {
        let limit = if self.cells.len() > LINEAGE_CELLS {
            "ten million cells in all"
        } else if self.living > LIVING_CELLS || self.is_cut {
            "a million living cells"
        } else {
            return None;
        };
        let cut = if self.is_cut { ", and some cells of the last step are left out" } else { "" };
        Some(Halt::Fault(format!("the lineage has passed the limit of {limit}{cut}").into()))
    }

    /// Lists a new cell and returns its number. The step that passes a limit may do so by a tenth, so
    /// that an ordinary step is listed whole. Beyond that, this returns 0.
    pub(super) fn add(&mut self, mother: u32, step: u64, values: &[Number]) -> u32 {
        if self.living > LIVING_CELLS / 10 * 11 || self.cells.len() > LINEAGE_CELLS / 10 * 11 {
            self.is_cut = true;
            return 0;
        }
        self.cells.push(Cell { mother, fate: LIVES, born: self.until, step, ended: 0.0 });
        self.living += 1;
        values.iter().flat_map(|&value| [value; 2]).for_each(|value| self.values.push(value));
        self.cells.len() as u32
    }

    /// Ends a living cell by this channel, or by an intervention.
    pub(super) fn end(&mut self, number: u32, channel: Option<u32>, values: &[Number]) {
        let cell = &mut self.cells[number as usize - 1];
        (cell.fate, cell.ended) = (channel.unwrap_or(INTERVENTION), self.until);
        self.living -= 1;
        self.set_last_values(number, values);
    }

    pub(super) fn set_last_values(&mut self, number: u32, values: &[Number]) {
        for (column, &value) in values.iter().enumerate() {
            self.values.set(self.first_value(number) + 2 * column + 1, value);
        }
    }

    pub fn daughters(&self) -> Daughters {
        let mut links = vec![[0; 2]; self.cells.len() + 1];
        for (at, cell) in self.cells.iter().enumerate().rev() {
            links[at + 1][1] =
                std::mem::replace(&mut links[cell.mother as usize][0], at as u32 + 1);
        }
        Daughters(links)
    }
}

/// The first daughter and the next sister of each cell, by its number.
pub struct Daughters(Vec<[u32; 2]>);

impl Daughters {
    /// The daughters of a cell in order of birth. Those of 0 are the cells without a mother.
    pub fn of(&self, mother: u32) -> impl Iterator<Item = u32> + Clone {
        self.from(self.0[mother as usize][0])
    }

    /// A cell and its younger sisters. For 0 there are none.
    pub(super) fn from(&self, first: u32) -> impl Iterator<Item = u32> + Clone {
        std::iter::successors(Some(first), |&it| Some(self.0[it as usize][1]))
            .take_while(|&it| it != 0)
    }
}

/// Numbers in 9 bytes each, where a [`Number`] takes 32.
#[derive(Debug, Default)]
struct PackedNumbers {
    bits: Vec<u64>,
    is_whole: Vec<bool>,
    /// The whole numbers that need more than 64 bits, by their index.
    huge: FxHashMap<usize, i128>,
}

impl PackedNumbers {
    fn push(&mut self, value: Number) {
        self.bits.push(0);
        self.is_whole.push(false);
        self.set(self.bits.len() - 1, value);
    }

    fn set(&mut self, at: usize, value: Number) {
        self.huge.remove(&at);
        (self.bits[at], self.is_whole[at]) = match value {
            Number::Real(real) => (real.to_bits(), false),
            Number::Whole(whole) => {
                self.huge.extend(i64::try_from(whole).is_err().then_some((at, whole)));
                (whole as u64, true)
            }
        };
    }

    fn get(&self, at: usize) -> Number {
        match self.is_whole[at] {
            true => {
                Number::Whole(self.huge.get(&at).copied().unwrap_or((self.bits[at] as i64).into()))
            }
            false => Number::Real(f64::from_bits(self.bits[at])),
        }
    }
}
