//! Lays a lineage out as branches, and thins it to those that there is room for.
//!
//! A branch is the life of a cell, and then that of its first daughter, and so on. Any other daughter
//! begins a branch below it. The latest comes first, so that no lines cross.

use crate::sim::{Daughters, Lineage};
use crate::text::counted;

/// Every family is shown if each can have this many lines on average.
const LEAST_LINES_PER_FAMILY: usize = 3;
/// If there is not room for every family, those that are shown get about this many lines at least.
const LINES_PER_FAMILY: usize = 8;
/// A branch marks at most about this many of the daughters that are left out.
const MOST_MARKS: usize = 200;

pub struct Branch {
    pub first: u32,
    pub last: u32,
    /// The index of the branch that it comes from.
    pub parent: Option<usize>,
    /// The times at which branches that are left out come from it.
    pub hidden: Vec<f64>,
}

pub struct Branches {
    pub shown: Vec<Branch>,
    total: usize,
    /// How many cells without a mother are shown, and how many there are.
    families: [usize; 2],
}

struct Layout<'a> {
    lineage: &'a Lineage,
    daughters: Daughters,
    /// For each cell, the number of branches that it and its descendants have.
    sizes: Vec<u32>,
    shown: Vec<Branch>,
}

impl Branches {
    pub fn new(lineage: &Lineage, most: usize) -> Self {
        let cells = lineage.cells();
        let (mut sizes, mut goes_on) = (vec![0; cells.len() + 1], vec![false; cells.len() + 1]);
        for (at, cell) in cells.iter().enumerate().rev() {
            let mother = cell.mother as usize;
            sizes[at + 1] += u32::from(!goes_on[at + 1]);
            sizes[mother] += sizes[at + 1];
            goes_on[mother] |= mother > 0 && cells[mother - 1].ended() == Some(cell.born);
        }
        let (total, daughters) = (sizes[0] as usize, lineage.daughters());
        let all: Vec<_> = daughters.of(0).collect();
        let fitting =
            (most * all.len()).div_ceil(total.max(1)).max(most.div_ceil(LINES_PER_FAMILY));
        let has_room_for_all = all.len() * LEAST_LINES_PER_FAMILY <= most;
        let count = if has_room_for_all { all.len() } else { fitting.min(all.len()) };
        let founders: Vec<_> = (0..count).map(|at| all[at * all.len() / count]).collect();
        let mut layout = Layout { lineage, daughters, sizes, shown: Vec::new() };
        layout.share_out(&founders, None, most);
        let families = [layout.shown.iter().filter(|it| it.parent.is_none()).count(), all.len()];
        Self { shown: layout.shown, total, families }
    }

    /// Says what is left out, if anything is.
    pub fn thinning(&self) -> Option<String> {
        let [shown, all] = self.families;
        let families =
            if shown < all { format!(", in {shown} of {all} families") } else { String::new() };
        (self.shown.len() < self.total).then(|| {
            format!("Thinned to {} of {} branches{families}.", self.shown.len(), self.total)
        })
    }
}

impl Lineage {
    pub(super) fn summary(&self) -> String {
        format!("{}, {} living.", counted(self.cells().len(), "cell"), self.living())
    }
}

impl Layout<'_> {
    /// Gives the branches that begin with these cells at most `lines` in all, in proportion to their sizes.
    fn share_out(&mut self, cells: &[u32], parent: Option<usize>, lines: usize) {
        let total: usize = cells.iter().map(|&it| self.sizes[it as usize] as usize).sum();
        let lines_for = |size: usize| (2 * size * lines.min(total) + total) / (2 * total);
        let mut size = 0;
        for (at, &cell) in cells.iter().enumerate() {
            let before = lines_for(size);
            size += self.sizes[cell as usize] as usize;
            match (lines_for(size) - before, parent) {
                (0, Some(parent)) if at % cells.len().div_ceil(MOST_MARKS) == 0 => {
                    self.shown[parent].hidden.push(self.lineage.cell(cell).born);
                }
                (0, _) => {}
                (lines, _) => self.add(cell, parent, lines),
            }
        }
    }

    fn add(&mut self, first: u32, parent: Option<usize>, lines: usize) {
        let (mut last, mut others) = (first, Vec::new());
        loop {
            let (daughters, ended) = (self.daughters.of(last), self.lineage.cell(last).ended());
            let next = daughters.clone().find(|&it| ended == Some(self.lineage.cell(it).born));
            others.extend(daughters.filter(|&it| Some(it) != next));
            let Some(next) = next else { break };
            last = next;
        }
        others.reverse();
        self.shown.push(Branch { first, last, parent, hidden: Vec::new() });
        self.share_out(&others, Some(self.shown.len() - 1), lines - 1);
    }
}
