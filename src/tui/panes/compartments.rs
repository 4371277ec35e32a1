//! The compartment tree.

use ratatui::text::Line;
use rustc_hash::FxHashSet;

use super::arrangement::Arrangement;
use super::filter::Filter;
use super::grid::{self, Fit, column};
use super::outline::{Outline, Seen};
use super::rows::Row;
use super::{Pane, Sight};
use crate::debug::Changes;
use crate::machine::{Change, Name, NodeId, Phase, ROOT, Tree};

/// None if it shows the outline. A filter keeps the way to each match too, and opens what is folded.
pub fn arrange(
    tree: &Tree,
    (outline, changes): (&Outline, &Changes),
    folded: &FxHashSet<Name>,
    filter: Option<Filter<'_>>,
) -> Option<Arrangement> {
    if folded.is_empty() && filter.is_none() {
        return None;
    }
    let (register, mut is_shown) = (&outline.register, Vec::with_capacity(outline.len()));
    if let Some(mut filter) = filter {
        outline.each(tree, |Seen { row, mut home, .. }| {
            let is_match = filter.admits_row((register, changes), row);
            is_shown.push(is_match);
            while is_match && !std::mem::replace(&mut is_shown[outline.row_of(home)], true) {
                home = register.preorder[home].parent as usize;
            }
        });
    } else {
        let (folded, mut is_closed) =
            (register.sieve(folded), Vec::with_capacity(register.preorder.len()));
        outline.each(
            tree,
            #[inline(always)]
            |Seen { row, home, .. }| {
                let is_hidden = is_closed.get(home) == Some(&true);
                if matches!(row, Row::Cell(_)) {
                    is_closed.push(is_hidden || folded.passes(row));
                }
                is_shown.push(!is_hidden);
            },
        );
    }
    Some(Arrangement::of_shown(is_shown))
}

pub fn render(sight: &Sight<'_>) -> Vec<Line<'static>> {
    let (scene, changes) = (&sight.scene, &sight.panes.changes);
    // A row's guides depend on the one after it.
    let rows = sight.panes.rows(Pane::Compartments);
    let rows = rows.get(scene.tree, sight.range.start..sight.range.end + 1);
    let mut least_width = 0;
    let cells = |at: usize| {
        let row = rows[at];
        let count = match row.count(scene, changes) {
            1 if !matches!(row, Row::Molecule(..)) => String::new(),
            count => format!("{count} × "),
        };
        let name = row.key(scene, changes).0;
        let is_folded = matches!(row, Row::Cell(_)) && sight.panes.folded.contains(&name);
        let lead = format!(
            "{}{}{count}",
            guides(sight, row, rows.get(at + 1)),
            if is_folded { "⊕ " } else { "" }
        );
        least_width = least_width.max(crate::text::width(&lead) + 4);
        let (title, name) = match row {
            Row::Cell(ROOT) => ("root".to_owned(), String::new()),
            Row::Cell(id) if scene.tree.contents_of(id) != id => {
                let shared = &scene.tree[scene.tree.contents_of(id)];
                let contents = if scene.tree.is_empty(scene.tree.contents_of(id)) {
                    String::new()
                } else {
                    format!(" [as {}]", shared.name())
                };
                (row.title(scene, changes) + &contents, name.to_string())
            }
            Row::Molecule(..) => (row.title(scene, changes), String::new()),
            _ => (row.title(scene, changes), name.to_string()),
        };
        sight.cells(row, [lead + &title, name, remark(sight, row)])
    };
    let cells = (0..sight.range.len()).map(cells).collect();
    let columns = [
        column("", Fit::Elastic(least_width.max(16)), 0),
        column("", Fit::Left, 1),
        column("", Fit::Left, 2),
    ];
    grid::lines(&columns, cells, sight.width).split_off(1)
}

/// The lines that lead to a row. Where the tree is too deep for them, a number gives the depth.
fn guides(sight: &Sight<'_>, row: Row, next: Option<&Row>) -> String {
    let (scene, tree) = (&sight.scene, sight.scene.tree);
    let home = row.home(scene);
    let branch = match row {
        Row::Cell(ROOT) => return String::new(),
        Row::Ghost(..) => " ",
        Row::Cell(id) if tree[id].next_sibling().is_some() => "├",
        Row::Molecule(..)
            if next.is_some_and(|next| {
                !matches!(next, Row::Ghost(..)) && next.home(scene) == home
            }) =>
        {
            "├"
        }
        _ => "└",
    };
    let around: Vec<NodeId> = tree.ancestry(home).collect();
    let most = (sight.width / 8).max(2);
    let depth =
        if around.len() > most { format!("{}…", around.len() - most) } else { String::new() };
    let guide = |&id: &NodeId| if tree[id].next_sibling().is_some() { "│ " } else { "  " };
    let guides: String = around.iter().take(most).rev().map(guide).collect();
    format!("{depth}{guides}{branch} ")
}

/// What the step did to it. A copy names its original, and an original its copy.
fn remark(sight: &Sight<'_>, row: Row) -> String {
    let (scene, changes) = (&sight.scene, &sight.panes.changes);
    let id = match row {
        Row::Cell(ROOT) if !sight.has_cells => return "no cells".to_owned(),
        Row::Cell(id) => id,
        Row::Molecule(..) => return String::new(),
        Row::Ghost(_, index) => {
            return changes.ghosts[index as usize].brief_fate().to_owned();
        }
    };
    let (identity, delta) = (scene.tree[id].identity, changes.species(scene.tree[id].name()));
    let reacts =
        scene.fired.is_some_and(|fired| fired.actors().any(|actor| actor.name == identity.name));
    match delta.change {
        _ if reacts && scene.phase().is_some_and(|phase| phase <= Phase::Apply) => {
            "reacts".to_owned()
        }
        Some(Change::Absorbed { other, .. }) => format!("+ {other}"),
        Some(Change::Moved { .. }) => "moved".to_owned(),
        Some(Change::Recounted { count: 2.. }) if delta.copy_of.is_none() => "shared".to_owned(),
        _ if delta.copy_of.is_some() => scene.birth(identity.origin).replace(" of", ""),
        Some(Change::Copied { copy }) if scene.phase() == Some(Phase::Dup) => {
            format!("→ {copy}")
        }
        _ if delta.status == crate::debug::Status::Added => "new".to_owned(),
        _ => String::new(),
    }
}
