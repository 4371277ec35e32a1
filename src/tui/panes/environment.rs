//! The Environment pane, which lists the compartments' names from the oldest to the newest.

use ratatui::text::Line;

use super::filter::Filter;
use super::grid::{self, Column, Fit, column};
use super::node_index::NodeIndex;
use super::rows::TreeRow;
use super::{Pane, PaneContext};
use crate::debug::{Changes, Scene};
use crate::machine::{NodeId, ROOT};

/// The `holds` column names at most this many of a compartment's contents.
const MAX_HELD: usize = 6;

const COLUMNS: [Column; 4] = [
    column("name", Fit::Left, 0),
    column("step", Fit::Right, 2),
    column("how", Fit::Left, 1),
    column("holds", Fit::Elastic(10), 3),
];

/// Lists the names in order, including those that the last step removed. Most names keep their
/// order from one step to the next, so starting from the `earlier` rows leaves little to sort.
pub fn rows(
    (nodes, changes): (&NodeIndex, &Changes),
    earlier: &[TreeRow],
    filter: Option<Filter<'_>>,
) -> Vec<TreeRow> {
    let (mut named, mut is_listed) =
        (Vec::with_capacity(nodes.preorder.len()), vec![false; nodes.preorder.len()]);
    for place in earlier.iter().filter_map(|row| nodes.find(row.node())).chain(0..is_listed.len()) {
        if !std::mem::replace(&mut is_listed[place], true) {
            named.push((nodes.preorder[place].name, nodes.preorder[place].id));
        }
    }
    named.sort_by_key(|&(name, _)| name);
    let mut ghosts: Vec<_> = changes.ghosts.iter().map(|it| it.was.name).zip(0..).collect();
    ghosts.sort_unstable();
    let (mut rows, mut rest) = (Vec::with_capacity(named.len() + ghosts.len()), &named[..]);
    for (name, index) in ghosts {
        let older = rest.split_off(..rest.partition_point(|it| it.0 <= name)).unwrap_or_default();
        rows.extend(
            older.iter().map(|it| TreeRow::Cell(it.1)).chain([TreeRow::Ghost(ROOT, index)]),
        );
    }
    rows.extend(rest.iter().map(|it| TreeRow::Cell(it.1)));
    filter.into_iter().for_each(|mut it| rows.retain(|&row| it.matches_row((nodes, changes), row)));
    rows
}

pub fn render(context: &PaneContext<'_>) -> Vec<Line<'static>> {
    let (scene, changes) = (&context.scene, &context.panes.changes);
    let cells = |&row: &TreeRow| {
        let [born, how, holds] = match row {
            TreeRow::Cell(id) => {
                let identity = scene.tree[id].identity;
                [identity.born.to_string(), scene.birth(identity.origin), contents(scene, id)]
            }
            TreeRow::Ghost(_, index) => [
                String::new(),
                changes.ghosts[index as usize].brief_fate().to_owned(),
                String::new(),
            ],
            TreeRow::Molecule(..) => Default::default(),
        };
        context.grid_row(row, vec![row.key(scene, changes).0.to_string(), born, how, holds])
    };
    let rows = context.panes.rows(Pane::Environment).get(scene.tree, context.range.clone());
    grid::lines(&COLUMNS, rows.iter().map(cells).collect(), context.width)
}

fn contents(scene: &Scene<'_>, id: NodeId) -> String {
    let tree = scene.tree;
    if id != ROOT && tree.contents_of(id) != id {
        return format!("shared with {}", tree[tree.contents_of(id)].name());
    }
    let molecules =
        tree.particles(id).map(|(molecule, _)| scene.signature().molecule(molecule).to_owned());
    let held = molecules.chain(tree.children(id).map(|child| tree[child].name().to_string()));
    let mut held: Vec<_> = held.take(MAX_HELD + 1).collect();
    held.iter_mut().skip(MAX_HELD).for_each(|rest| "…".clone_into(rest));
    held.join(" ")
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{ask, debugger};

    #[test]
    fn names_are_in_order_whatever_the_earlier_rows_were() {
        let (mut debugger, mut earlier, mut ghosts) = (debugger("crowd cells=12"), Vec::new(), 0);
        for command in ["step 40", "step", "phase", "phase", "back 9", "step 300"].repeat(8) {
            ask(&mut debugger, command);
            let scene = debugger.scene();
            let changes = scene.changes();
            earlier = rows((&NodeIndex::of(scene.tree), &changes), &earlier, None);
            let gone = (0..changes.ghosts.len() as u32).map(|index| TreeRow::Ghost(ROOT, index));
            let mut expected: Vec<_> = scene.tree.live().map(TreeRow::Cell).chain(gone).collect();
            expected.sort_by_key(|row| row.key(&scene, &changes).0);
            assert!(earlier == expected, "after {command}");
            ghosts += changes.ghosts.len();
        }
        assert!(ghosts > 0);
    }
}
