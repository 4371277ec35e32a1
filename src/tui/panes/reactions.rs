//! The Reactions pane, which shows the queue.

use std::collections::HashMap;

use ratatui::text::Line;

use super::filter::Filter;
use super::grid::{self, Column, Fit, GridRow, column};
use super::{Pane, PaneContext};
use crate::debug::{Scene, Status, explain};
use crate::machine::{EntryId, KindId, Queued};
use crate::tui::look;
use crate::tui::wrap::wrap;

const BAR_WIDTH: usize = 8;

const COLUMNS: [Column; 8] = [
    column("#", Fit::Right, 3),
    column("rule", Fit::Elastic(16), 0),
    column("who", Fit::Left, 2),
    column("propensity", Fit::Right, 0),
    column("share", Fit::Right, 4),
    column("", Fit::Left, 5),
    column("time", Fit::Right, 1),
    column("", Fit::Elastic(12), 6),
];

/// The columns for a model without cells. There are no reacting cells to name, so the equation
/// comes first.
const FOR_MOLECULES: [Column; 7] = [
    column("#", Fit::Right, 2),
    column("reaction", Fit::Elastic(24), 0),
    column("rule", Fit::Elastic(10), 3),
    column("propensity", Fit::Right, 0),
    column("share", Fit::Right, 4),
    column("", Fit::Left, 5),
    column("time", Fit::Right, 1),
];

/// How many entries of a long queue are sorted and listed beyond the chosen one.
const LOOKAHEAD: usize = 500;
/// How many entries a screen is likely to show before the user scrolls.
const LIKELY_VISIBLE: usize = 64;

#[derive(Default)]
pub struct Queue {
    /// The earliest entries that match the filter, each with its place in the whole queue.
    pub listed: Vec<(usize, Queued)>,
    /// How many entries match the filter, including those that are not listed yet.
    pub len: usize,
    /// The sum of all propensities, or `None` if the unfiltered queue is empty.
    pub total_propensity: Option<f64>,
    has_estimates: bool,
    /// The `who` text of the earliest bundles. It is cached because counting a bundle's reactions
    /// takes a pass over its members.
    bundles: HashMap<EntryId, String>,
}

impl Queue {
    pub fn new(scene: &Scene<'_>, filter: &str, chosen: usize) -> Self {
        let (mut len, filter) = (scene.machine.queue_len(), Filter::new(scene, filter));
        let total_propensity = (len > 0).then(|| scene.machine.total_propensity());
        let count = if filter.is_some() { usize::MAX } else { chosen + LOOKAHEAD };
        let mut listed: Vec<_> = scene.queue(count).into_iter().enumerate().collect();
        if let Some(mut filter) = filter {
            listed.retain(|(_, queued)| filter.matches_reaction(queued));
            len = listed.len();
        }
        let bundles = listed.iter().take(LIKELY_VISIBLE).filter(|(_, it)| it.reaction.is_none());
        let bundles = bundles.map(|(_, queued)| (queued.id, scene.who(queued))).collect();
        Self {
            listed,
            len,
            total_propensity,
            has_estimates: scene.machine.has_estimates(),
            bundles,
        }
    }

    /// Returns whether the `chosen` row is so near the end of the listed entries that more are
    /// needed.
    pub fn needs_more_at(&self, chosen: usize) -> bool {
        self.listed.len() < self.len.min(chosen + LOOKAHEAD / 2)
    }
}

/// Returns a note for the pane's title, and the pane's lines.
pub fn render(context: &PaneContext<'_>) -> (String, Vec<Line<'static>>) {
    let Some(total) = context.panes.queue.total_propensity else {
        return (String::new(), nothing_left(context));
    };
    let lines = if context.has_cells {
        table(context, total, &COLUMNS, Vec::from)
    } else {
        let arrange = |[place, rule, _, propensity, share, bar, due, equation]: [String; 8]| {
            vec![place, equation, rule, propensity, share, bar, due]
        };
        table(context, total, &FOR_MOLECULES, arrange)
    };
    (format!("total {}", explain::amount(total, context.panes.queue.has_estimates)), lines)
}

/// Returns the lines of the table. `arrange` picks the texts for `columns` from those for
/// [`COLUMNS`].
fn table(
    context: &PaneContext<'_>,
    total: f64,
    columns: &[Column],
    arrange: fn([String; 8]) -> Vec<String>,
) -> Vec<Line<'static>> {
    let (scene, firing) = (&context.scene, context.scene.firing());
    let cells = |(index, queued): &(usize, Queued)| {
        let filled = (queued.propensity / total * BAR_WIDTH as f64).round() as usize;
        let [propensity, share] = explain::weight(scene, queued, total);
        let who = context.panes.queue.bundles.get(&queued.id);
        let texts = [
            (index + 1).to_string(),
            scene.reaction_name(queued.kind),
            who.cloned().unwrap_or_else(|| scene.who(queued).replace(" → ", "→")),
            propensity,
            share,
            format!("{:BAR_WIDTH$}", "■".repeat(filled.min(BAR_WIDTH))),
            explain::due(scene, queued),
            description(scene, queued),
        ];
        let status = if firing == Some(queued.id) { Status::Reacts } else { Status::Same };
        GridRow {
            is_followed: false,
            texts: arrange(texts),
            status,
            is_related: context.panes.related.has_reaction(scene, queued),
        }
    };
    let visible =
        context.panes.queue.listed.iter().take(context.range.end).skip(context.range.start);
    let idle = |kind| {
        let (rule, none) = (scene.reaction_name(kind), String::new);
        let equation = scene.explainer(kind).summary(scene, None).unwrap_or_default();
        let texts = [none(), rule, none(), "0".to_owned(), none(), none(), none(), equation];
        GridRow {
            texts: arrange(texts),
            status: Status::Same,
            is_related: false,
            is_followed: false,
        }
    };
    let rows = visible.map(cells).chain(idle_rules(context).into_iter().map(idle));
    let mut lines = grid::lines(columns, rows.collect(), context.width);
    let spans = lines.iter_mut().skip(1 + context.range.len()).flat_map(|line| &mut line.spans);
    spans.for_each(|span| span.style = look::FAINT);
    lines
}

/// In a model without cells, returns as many rules that cannot fire now as fit below the queue.
fn idle_rules(context: &PaneContext<'_>) -> Vec<KindId> {
    let (panes, brane) = (context.panes, context.scene.brane());
    if context.has_cells || !panes.filters[Pane::Reactions as usize].is_empty() {
        return Vec::new();
    }
    let is_idle = |&kind: &KindId| panes.queue.listed.iter().all(|(_, queued)| queued.kind != kind);
    let room = context.height.saturating_sub(panes.queue.len);
    (0..brane.first_event()).filter(is_idle).take(room).collect()
}

fn description(scene: &Scene<'_>, queued: &Queued) -> String {
    let summary = scene.explainer(queued.kind).summary(scene, queued.reaction.as_ref());
    summary.unwrap_or_else(|| format!("a bundle in {}", scene.name(queued.home)))
}

fn nothing_left(context: &PaneContext<'_>) -> Vec<Line<'static>> {
    let mut lines = vec![Line::styled(" No reaction is left. Enter says why.", look::BOLD)];
    let reasons =
        context.panes.reasons.iter().flat_map(|line| wrap(line, context.width.saturating_sub(1)));
    lines.extend(reasons.map(|mut line| {
        line.spans.insert(0, " ".into());
        line
    }));
    lines
}
