//! The Compartments pane, which shows the tree of species.

use ratatui::text::Line;
use rustc_hash::FxHashSet;

use super::arrangement::Arrangement;
use super::filter::Filter;
use super::grid::{self, Fit, column};
use super::outline::{Outline, OutlineEntry};
use super::rows::TreeRow;
use super::{Pane, PaneContext};
use crate::debug::Changes;
use crate::machine::{Change, Name, NodeId, Phase, ROOT, Tree};

/// Returns the rows that remain after filtering or folding, or `None` if all of them do. A filter
/// also keeps the ancestors of each match, and it overrides folding.
pub fn arrange(
    tree: &Tree,
    (outline, changes): (&Outline, &Changes),
    folded: &FxHashSet<Name>,
    filter: Option<Filter<'_>>,
) -> Option<Arrangement> {
    if folded.is_empty() && filter.is_none() {
        return None;
    }
    let (nodes, mut is_shown) = (&outline.nodes, Vec::with_capacity(outline.len()));
    if let Some(mut filter) = filter {
        outline.each(tree, |OutlineEntry { row, mut home, .. }| {
            let is_match = filter.matches_row((nodes, changes), row);
            is_shown.push(is_match);
            while is_match && !std::mem::replace(&mut is_shown[outline.row_of(home)], true) {
                home = nodes.preorder[home].parent as usize;
            }
        });
    } else {
        let (folded, mut is_closed) =
            (nodes.with_names(folded), Vec::with_capacity(nodes.preorder.len()));
        outline.each(
            tree,
            #[inline(always)]
            |OutlineEntry { row, home, .. }| {
                let is_hidden = is_closed.get(home) == Some(&true);
                if matches!(row, TreeRow::Cell(_)) {
                    is_closed.push(is_hidden || folded.has_row(row));
                }
                is_shown.push(!is_hidden);
            },
        );
    }
    Some(Arrangement::of_shown(is_shown))
}

pub fn render(context: &PaneContext<'_>) -> Vec<Line<'static>> {
    let (scene, changes) = (&context.scene, &context.panes.changes);
    // The tree lines of a row depend on the next row, so one more row is fetched.
    let rows = context.panes.rows(Pane::Compartments);
    let rows = rows.get(scene.tree, context.range.start..context.range.end + 1);
    let mut least_width = 0;
    let cells = |at: usize| {
        let row = rows[at];
        let count = match row.count(scene, changes) {
            1 if !matches!(row, TreeRow::Molecule(..)) => String::new(),
            count => format!("{count} × "),
        };
        let name = row.key(scene, changes).0;
        let is_folded = matches!(row, TreeRow::Cell(_)) && context.panes.folded.contains(&name);
        let lead = format!(
            "{}{}{count}",
            guides(context, row, rows.get(at + 1)),
            if is_folded { "⊕ " } else { "" }
        );
        least_width = least_width.max(crate::text::width(&lead) + 4);
        let (title, name) = match row {
            TreeRow::Cell(ROOT) => ("root".to_owned(), String::new()),
            TreeRow::Cell(id) if scene.tree.contents_of(id) != id => {
                let shared = &scene.tree[scene.tree.contents_of(id)];
                let contents = if scene.tree.is_empty(scene.tree.contents_of(id)) {
                    String::new()
                } else {
                    format!(" [as {}]", shared.name())
                };
                (row.title(scene, changes) + &contents, name.to_string())
            }
            TreeRow::Molecule(..) => (row.title(scene, changes), String::new()),
            _ => (row.title(scene, changes), name.to_string()),
        };
        context.grid_row(row, vec![lead + &title, name, row.values(scene), remark(context, row)])
    };
    let cells = (0..context.range.len()).map(cells).collect();
    let columns = [
        column("", Fit::Elastic(least_width.max(16)), 0),
        column("", Fit::Left, 1),
        column("", Fit::Items, 2),
        column("", Fit::Left, 3),
    ];
    grid::lines(&columns, cells, context.width).split_off(1)
}

/// Returns the tree lines to the left of a row. If the row is too deep for all of them, a number
/// says how many levels are left out.
fn guides(context: &PaneContext<'_>, row: TreeRow, next: Option<&TreeRow>) -> String {
    let (scene, tree) = (&context.scene, context.scene.tree);
    let home = row.home(scene);
    let branch = match row {
        TreeRow::Cell(ROOT) => return String::new(),
        TreeRow::Ghost(..) => " ",
        TreeRow::Cell(id) if tree[id].next_sibling().is_some() => "├",
        TreeRow::Molecule(..)
            if next.is_some_and(|next| {
                !matches!(next, TreeRow::Ghost(..)) && next.home(scene) == home
            }) =>
        {
            "├"
        }
        _ => "└",
    };
    let around: Vec<NodeId> = tree.ancestry(home).collect();
    let most = (context.width / 8).max(2);
    let depth =
        if around.len() > most { format!("{}…", around.len() - most) } else { String::new() };
    let guide = |&id: &NodeId| if tree[id].next_sibling().is_some() { "│ " } else { "  " };
    let guides: String = around.iter().take(most).rev().map(guide).collect();
    format!("{depth}{guides}{branch} ")
}

/// Returns a few words on what the step did to a row. A copy names its original, and an original
/// names its copy.
fn remark(context: &PaneContext<'_>, row: TreeRow) -> String {
    let (scene, changes) = (&context.scene, &context.panes.changes);
    let id = match row {
        TreeRow::Cell(ROOT) if !context.has_cells => return "no cells".to_owned(),
        TreeRow::Cell(id) => id,
        TreeRow::Molecule(..) => return String::new(),
        TreeRow::Ghost(_, index) => {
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
