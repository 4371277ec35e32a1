//! The views that open over or beside the panes.

mod chart;
mod pager;

use ratatui::Frame;
use ratatui::layout::{Constraint, Layout, Rect};
use ratatui::widgets::Paragraph;

pub use self::pager::Pager;
use super::look::{Look, inside_border, view_border};
use super::panes::Panes;
use super::wrap::wrap;
use crate::debug::explain::{self, Comparison};
use crate::debug::picture::{Drawing, FamilyTree, Histogram, Scatter};
use crate::debug::{Debugger, Page, View};

/// An answer about one state, which covers the panes until it is closed.
pub enum Overlay {
    Page(Pager),
    Comparison(Comparison),
}

impl Overlay {
    /// Returns the part of `body` that the overlay covers, and fits its page to that. A short page
    /// leaves the top of the panes visible.
    pub fn fit(&mut self, body: Rect, is_zoomed: bool) -> Rect {
        let Self::Page(pager) = self else { return body };
        let needed = pager.height_at(inside_border(body).width.into()) + 2;
        let height = if is_zoomed { body.height } else { needed.min(body.height.into()) as u16 };
        let area = Rect { y: body.bottom() - height, height, ..body };
        pager.fit(area);
        area
    }

    pub fn render(&self, look: Look, frame: &mut Frame<'_>, area: Rect) {
        let comparison = match self {
            Self::Page(pager) => return pager.render(true, frame, area),
            Self::Comparison(comparison) => comparison,
        };
        let (block, page) = (view_border("Compare", true), comparison.page());
        let inner = block.inner(area);
        let lines: Vec<_> =
            page.lines.iter().flat_map(|line| wrap(line, inner.width.into())).collect();
        let [charts, table] =
            Layout::vertical([Constraint::Fill(1), Constraint::Length(lines.len() as u16)])
                .areas(inner);
        frame.render_widget(block, area);
        chart::comparison(comparison, look, frame, charts);
        frame.render_widget(Paragraph::new(lines), table);
    }
}

/// A view that stays open and is updated as the run moves. It stands beside the panes if the window
/// is wide enough, and covers them otherwise.
pub struct SideView {
    pub view: View,
    pub has_focus: bool,
    pub pager: Pager,
    /// The area that the page was made for, and the place in the queue of the reaction that it
    /// marks. Making a page can take a pass over the whole state, so it is reused until one of these
    /// changes or the run moves.
    made_for: Option<(Rect, Option<usize>)>,
}

impl SideView {
    /// Notes that the run may have moved, so that the next layout makes the page again.
    pub fn invalidate(&mut self) {
        self.made_for = None;
    }

    /// Brings the page up to date and fits it to `area`. The source view marks the chosen reaction.
    pub fn fit(&mut self, debugger: &Debugger, panes: &Panes, area: Rect) {
        let (place, reaction) = panes.chosen_entry().filter(|_| self.view == View::Source).unzip();
        if self.made_for.replace((area, place)) != Some((area, place)) {
            let (scene, inner) = (debugger.scene(), inside_border(area));
            let page = match &self.view {
                View::Source => explain::source(&scene, reaction.as_ref()),
                View::Drawing => Drawing::new(&scene, inner.width.into()).page(),
                View::Histogram(subject) => {
                    match Histogram::with_census(scene.machine, &panes.census(&scene), subject) {
                        Ok(histogram) => histogram.page(inner.width.into(), inner.height.into()),
                        Err(error) => Page::new("Histogram", [error.with_heading()]),
                    }
                }
                View::Scatter(subject) => {
                    match Scatter::with_census(scene.machine, &panes.census(&scene), subject) {
                        Ok(scatter) => scatter.page(inner.width.into(), inner.height.into()),
                        Err(error) => Page::new("Scatter", [error.with_heading()]),
                    }
                }
                View::Lineage(_) => {
                    let lines =
                        usize::from(inner.height).saturating_sub(FamilyTree::OTHER_LINES).max(1);
                    let page = debugger.family_tree(lines).map(|it| it.page(inner.width.into()));
                    let none = || Page::new("Lineage", ["This lineage cannot be recorded."]);
                    self.pager.with_same_choice(page.unwrap_or_else(none))
                }
                // A plot does not scroll, so it needs no page.
                View::Plot(_) => Page::default(),
            };
            self.pager.replace(page);
        }
        self.pager.fit(area);
    }

    pub fn render(&self, debugger: &Debugger, look: Look, frame: &mut Frame<'_>, area: Rect) {
        let View::Plot(choice) = &self.view else {
            return self.pager.render(self.has_focus, frame, area);
        };
        let now = debugger.scene().machine.clock();
        let title = if choice.shows_followed() && debugger.is_following() {
            "Plot of the followed cell"
        } else {
            "Plot"
        };
        chart::observables(&choice.plot(debugger), now, look, frame, inside_border(area));
        frame.render_widget(view_border(title, self.has_focus), area);
    }
}

/// Everything that is open in addition to the panes.
#[derive(Default)]
pub struct Views {
    pub overlay: Option<Overlay>,
    pub side: Option<SideView>,
    /// Whether the pane or view that has the focus takes the whole screen.
    pub is_zoomed: bool,
}

impl Views {
    /// Opens a page as the overlay.
    pub fn show(&mut self, page: Page) {
        self.overlay = Some(Overlay::Page(Pager::new(page)));
    }

    /// Opens a view as the side view, in place of any other.
    pub fn open_side(&mut self, view: View) {
        let pager = Pager::new(Page::default());
        let has_focus = self.is_zoomed || matches!(view, View::Lineage(_));
        self.side = Some(SideView { view, has_focus, pager, made_for: None });
    }

    pub fn side_has_focus(&self) -> bool {
        self.side.as_ref().is_some_and(|side| side.has_focus)
    }

    pub fn focus_side(&mut self, has_focus: bool) {
        self.side.iter_mut().for_each(|side| side.has_focus = has_focus);
    }
}
