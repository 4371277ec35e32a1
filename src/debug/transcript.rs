//! Turns replies into lines of text, for the callers that have no screen.

use super::picture::{Drawing, Histogram, Scatter};
use super::{Debugger, Direction, Line, OnProgress, Reply, View, explain};
use crate::error::{Result, fail};
use crate::number::brief;
use crate::sim::DEFAULT_STEPS;
use crate::text::printable;

const DRAWING_COLUMNS: usize = 100;
/// The columns and lines of a scatter plot.
const SCATTER_SIZE: (usize, usize) = (78, 22);
const FAMILY_LINES: usize = 40;

/// Returns the lines as text that is safe to print.
pub fn plain(lines: &[Line]) -> Vec<String> {
    lines.iter().map(|line| printable(line.to_string().trim_end()).into_owned()).collect()
}

impl Debugger {
    /// Does the work that a reply leaves to its caller, and returns what there is to print.
    pub fn transcribe(&mut self, reply: Reply, on_progress: OnProgress<'_>) -> Result<Vec<String>> {
        let lines = match reply {
            Reply::Said(text) => vec![text.into()],
            Reply::Page(page) => page.lines,
            Reply::Comparison(comparison) => comparison.page().lines,
            Reply::Moved(reason) => self.position(reason.map(|it| it.to_string())),
            Reply::Run(direction) => {
                let reason = self.run_unattended(direction, on_progress);
                self.position(reason)
            }
            Reply::Help => explain::help().lines,
            Reply::View(View::Drawing) => Drawing::new(&self.scene(), DRAWING_COLUMNS).page().lines,
            Reply::View(View::Source) => {
                let scene = self.scene();
                explain::source(&scene, scene.queue(1).first()).lines
            }
            Reply::View(View::Histogram(subject)) => {
                Histogram::of(self.scene().machine, &subject)?.table().lines
            }
            Reply::View(View::Scatter(subject)) => {
                let scatter = Scatter::of(self.scene().machine, &subject)?;
                scatter.page(SCATTER_SIZE.0, SCATTER_SIZE.1).lines
            }
            Reply::Cells(query) => explain::cells(&self.scene(), &query).lines,
            Reply::View(View::Lineage(_)) => {
                let page = self.family_tree(FAMILY_LINES).map(|it| it.page(DRAWING_COLUMNS));
                page.unwrap_or_default().lines
            }
            Reply::View(View::Plot(_)) => fail!("without a screen, write `plot FILE.svg`"),
            Reply::Tour | Reply::Quit => fail!("that command needs the debugger's screen"),
        };
        self.prepare_view(None, on_progress)?;
        Ok(plain(&lines))
    }

    /// Runs to a breakpoint, and says why the run stopped. Without a breakpoint the run might never
    /// end, and the next command would never start, so its steps are then limited.
    fn run_unattended(
        &mut self,
        direction: Direction,
        on_progress: OnProgress<'_>,
    ) -> Option<String> {
        let is_endless = direction == Direction::Forward && !self.breakpoints.any_enabled();
        let (steps, mut goes_on) = (if is_endless { DEFAULT_STEPS } else { u64::MAX }, true);
        let reason = self.run(direction, steps, &mut |progress| {
            goes_on &= on_progress(progress);
            goes_on
        });
        let capped = (is_endless && goes_on)
            .then(|| "Stopped after a million steps, as there is no breakpoint.".to_owned());
        reason.map(|it| it.to_string()).or(capped)
    }

    fn position(&self, reason: Option<String>) -> Vec<Line> {
        let scene = self.scene();
        let place = format!("step {}, t = {}", scene.machine.steps(), brief(scene.machine.clock()));
        let mut lines = vec![Line::from(
            explain::narrate(&scene).map_or(place.clone(), |text| format!("{place}: {text}")),
        )];
        let is_stuck = reason.is_some() && scene.machine.queue_len() == 0;
        let followed = [self.followed_news(), self.followed_line()];
        lines.extend(followed.into_iter().chain([reason]).flatten().map(Line::from));
        if is_stuck {
            lines.extend(explain::waiting(&scene));
        }
        if !scene.is_under_way() {
            lines.extend(self.watches.page(scene.machine).into_iter().flat_map(|page| page.lines));
        }
        lines
    }
}
