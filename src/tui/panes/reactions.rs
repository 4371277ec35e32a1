//! The reaction queue.

use std::collections::HashMap;

use ratatui::text::Line;

use super::filter::Filter;
use super::grid::{self, Cells, Column, Fit, column};
use super::{Pane, Sight};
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

/// Without cells there is nobody to name, and the equation says the most.
const FOR_MOLECULES: [Column; 7] = [
    column("#", Fit::Right, 2),
    column("reaction", Fit::Elastic(24), 0),
    column("rule", Fit::Elastic(10), 3),
    column("propensity", Fit::Right, 0),
    column("share", Fit::Right, 4),
    column("", Fit::Left, 5),
    column("time", Fit::Right, 1),
];

/// How much of a long queue is sorted beyond the chosen entry.
const AHEAD: usize = 500;
/// How much of it a screen shows, unless it is scrolled.
const LIKELY_IN_SIGHT: usize = 64;

#[derive(Default)]
pub struct Queue {
    /// Each with its place in the whole queue.
    pub listed: Vec<(usize, Queued)>,
    /// How many pass the filter.
    pub len: usize,
    /// None if the whole queue is empty.
    pub total_propensity: Option<f64>,
    has_estimates: bool,
    /// How many reactions the earliest bundles have, which takes a pass over their members.
    bundles: HashMap<EntryId, String>,
}

impl Queue {
    pub fn new(scene: &Scene<'_>, filter: &str, chosen: usize) -> Self {
        let (mut len, filter) = (scene.machine.queue_len(), Filter::new(scene, filter));
        let total_propensity = (len > 0).then(|| scene.machine.total_propensity());
        let count = if filter.is_some() { usize::MAX } else { chosen + AHEAD };
        let mut listed: Vec<_> = scene.queue(count).into_iter().enumerate().collect();
        if let Some(mut filter) = filter {
            listed.retain(|(_, queued)| filter.admits_reaction(queued));
            len = listed.len();
        }
        let bundles = listed.iter().take(LIKELY_IN_SIGHT).filter(|(_, it)| it.reaction.is_none());
        let bundles = bundles.map(|(_, queued)| (queued.id, scene.who(queued))).collect();
        Self {
            listed,
            len,
            total_propensity,
            has_estimates: scene.machine.has_estimates(),
            bundles,
        }
    }

    /// Whether more should be listed, with this row chosen.
    pub fn runs_short_at(&self, chosen: usize) -> bool {
        self.listed.len() < self.len.min(chosen + AHEAD / 2)
    }
}

/// A remark for the title, and the lines.
pub fn render(sight: &Sight<'_>) -> (String, Vec<Line<'static>>) {
    let Some(total) = sight.panes.queue.total_propensity else {
        return (String::new(), nothing_left(sight));
    };
    let lines = if sight.has_cells {
        table(sight, total, &COLUMNS, |texts| texts)
    } else {
        let arrange = |[place, rule, _, propensity, share, bar, due, equation]: [String; 8]| {
            [place, equation, rule, propensity, share, bar, due]
        };
        table(sight, total, &FOR_MOLECULES, arrange)
    };
    (format!("total {}", explain::amount(total, sight.panes.queue.has_estimates)), lines)
}

fn table<const N: usize>(
    sight: &Sight<'_>,
    total: f64,
    columns: &[Column; N],
    arrange: fn([String; 8]) -> [String; N],
) -> Vec<Line<'static>> {
    let (scene, firing) = (&sight.scene, sight.scene.firing());
    let cells = |(index, queued): &(usize, Queued)| {
        let filled = (queued.propensity / total * BAR_WIDTH as f64).round() as usize;
        let [propensity, share] = explain::weight(queued, total);
        let who = sight.panes.queue.bundles.get(&queued.id);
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
        Cells {
            texts: arrange(texts),
            status,
            is_tied: sight.panes.ties.has_reaction(scene, queued),
        }
    };
    let in_sight = sight.panes.queue.listed.iter().take(sight.range.end).skip(sight.range.start);
    let idle = |kind| {
        let (rule, none) = (scene.reaction_name(kind), String::new);
        let equation = scene.explainer(kind).summary(scene, None).unwrap_or_default();
        let texts = [none(), rule, none(), "0".to_owned(), none(), none(), none(), equation];
        Cells { texts: arrange(texts), status: Status::Same, is_tied: false }
    };
    let rows = in_sight.map(cells).chain(idle_rules(sight).into_iter().map(idle));
    let mut lines = grid::lines(columns, rows.collect(), sight.width);
    let spans = lines.iter_mut().skip(1 + sight.range.len()).flat_map(|line| &mut line.spans);
    spans.for_each(|span| span.style = look::FAINT);
    lines
}

/// Without cells, those that cannot fire now take the room that the queue leaves.
fn idle_rules(sight: &Sight<'_>) -> Vec<KindId> {
    let (panes, brane) = (sight.panes, sight.scene.brane());
    if sight.has_cells || !panes.filters[Pane::Reactions as usize].is_empty() {
        return Vec::new();
    }
    let is_idle = |&kind: &KindId| panes.queue.listed.iter().all(|(_, queued)| queued.kind != kind);
    let room = sight.height.saturating_sub(panes.queue.len);
    (0..brane.first_event()).filter(is_idle).take(room).collect()
}

fn description(scene: &Scene<'_>, queued: &Queued) -> String {
    let summary = scene.explainer(queued.kind).summary(scene, queued.reaction.as_ref());
    summary.unwrap_or_else(|| format!("a bundle in {}", scene.name(queued.home)))
}

fn nothing_left(sight: &Sight<'_>) -> Vec<Line<'static>> {
    let mut lines = vec![Line::styled(" No reaction is left. Enter says why.", look::BOLD)];
    let reasons =
        sight.panes.reasons.iter().flat_map(|line| wrap(line, sight.width.saturating_sub(1)));
    lines.extend(reasons.map(|mut line| {
        line.spans.insert(0, " ".into());
        line
    }));
    lines
}
