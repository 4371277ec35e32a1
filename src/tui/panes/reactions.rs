//! The reaction queue.

use ratatui::text::Line;

use super::Sight;
use super::grid::{self, Cells, Column, Fit, column};
use crate::brane::Verb;
use crate::debug::{Scene, Status, explain};
use crate::machine::Queued;
use crate::number::{brief, percent};
use crate::tui::look;
use crate::tui::views::wrap;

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

/// A remark for the title, and the lines.
pub fn render(sight: &Sight<'_>) -> (String, Vec<Line<'static>>) {
    let scene = &sight.scene;
    if sight.panes.queue.is_empty() {
        return (String::new(), nothing_left(sight));
    }
    let (total, firing) = (scene.machine.total_propensity(), scene.firing());
    let cells = |(index, queued): (usize, &Queued)| {
        let filled = (queued.propensity / total * BAR_WIDTH as f64).round() as usize;
        let texts = [
            (index + 1).to_string(),
            scene.reaction_name(queued.link),
            scene.who(queued).replace(" → ", "→"),
            brief(queued.propensity),
            percent(queued.propensity, total),
            format!("{:BAR_WIDTH$}", "■".repeat(filled.min(BAR_WIDTH))),
            explain::due(scene, queued),
            description(scene, queued),
        ];
        let status = if firing == Some(queued.id) { Status::Reacts } else { Status::Same };
        Cells { texts, status, is_tied: sight.panes.ties.has_reaction(scene, queued) }
    };
    let in_sight =
        sight.panes.queue.iter().enumerate().take(sight.range.end).skip(sight.range.start);
    (
        format!("total {}", brief(total)),
        grid::lines(&COLUMNS, in_sight.map(cells).collect(), sight.width),
    )
}

/// The reactants in the modeller's words. One membrane may have several exchanges on a channel.
fn description(scene: &Scene<'_>, queued: &Queued) -> String {
    let Some(event) = queued.event else {
        return format!("a bundle in {}", scene.name(queued.home));
    };
    match scene.signature().action(event.first.action) {
        Some(action) if action.verb == Verb::React => scene.signature().print_exchanges(action),
        _ => event.parties().map(|party| scene.title(party.node)).collect::<Vec<_>>().join(" → "),
    }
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
