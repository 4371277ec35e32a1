//! Where the panes and views go.

use ratatui::layout::{Constraint, Layout, Position, Rect, Spacing};

use super::panes::Pane;
use super::views::Views;
use crate::debug::View;

/// From this width on, a view opens beside the panes rather than over them.
const ROOM_FOR_A_SIDE: u16 = 140;

/// The area of each part of the screen. A part that is not visible has an empty area.
#[derive(Default)]
pub struct Areas {
    pub header: Rect,
    pub panes: [Rect; 4],
    pub side: Rect,
    pub overlay: Rect,
    pub footer: Rect,
    pub timeline: Rect,
    /// The line for the prompt, or else for the key hints.
    pub bottom_line: Rect,
}

/// Neighbours share a border.
fn split<const N: usize>(layout: Layout, area: Rect) -> [Rect; N] {
    layout.spacing(Spacing::Overlap(1)).areas(area)
}

fn halves(row: Rect, left: u16) -> [Rect; 2] {
    split(Layout::horizontal([Constraint::Length(left), Constraint::Fill(1)]), row)
}

fn quarters(home: Rect) -> [Rect; 4] {
    let bottom = Constraint::Length((home.height * 2).div_ceil(5));
    let [top, bottom] = split(Layout::vertical([Constraint::Fill(1), bottom]), home);
    let [compartments, species] = halves(top, home.width / 2);
    // The queue has six columns, and the names need little.
    let [reactions, environment] =
        halves(bottom, (home.width / 2).max(54.min(home.width * 7 / 10)));
    [compartments, species, reactions, environment]
}

/// Without cells, Compartments and Environment have one row each to show.
fn for_molecules(home: Rect) -> [Rect; 4] {
    let [left, reactions] = halves(home, home.width * 7 / 20);
    let heights = [Constraint::Fill(1), Constraint::Length(3), Constraint::Length(4)];
    let [species, compartments, environment] = split(Layout::vertical(heights), left);
    [compartments, species, reactions, environment]
}

impl Areas {
    pub fn within(body: Rect, views: &Views, focus: Pane, has_cells: bool) -> Self {
        let mut areas = Self::default();
        if views.is_zoomed {
            *if views.side_has_focus() {
                &mut areas.side
            } else {
                &mut areas.panes[focus as usize]
            } = body;
            return areas;
        }
        let is_beside = views.side.is_some() && body.width >= ROOM_FOR_A_SIDE;
        let side_width = Constraint::Length(if is_beside { body.width * 2 / 5 } else { 0 });
        let [home, beside] = Layout::horizontal([Constraint::Fill(1), side_width]).areas(body);
        let view = views.side.as_ref().map(|side| &side.view);
        // The source leaves the queue in sight, to choose the reaction that it marks.
        let is_over_top = !is_beside && view == Some(&View::Source);
        areas.panes = if has_cells || is_over_top { quarters(home) } else { for_molecules(home) };
        areas.side = match view {
            None => Rect::ZERO,
            Some(_) if is_beside => beside,
            Some(_) if is_over_top => areas.panes[0].union(areas.panes[1]),
            Some(_) => body,
        };
        let covered =
            areas.panes.iter_mut().filter(|pane| areas.side.intersection(**pane) == **pane);
        covered.for_each(|pane| *pane = Rect::ZERO);
        areas
    }

    pub fn shows(&self, pane: Pane) -> bool {
        !self.panes[pane as usize].is_empty()
    }

    /// From the top, so that a shared border goes to the pane whose title is on it.
    pub fn panes_in_sight(&self) -> Vec<Pane> {
        let mut panes: Vec<_> = Pane::ALL.into_iter().filter(|&pane| self.shows(pane)).collect();
        panes.sort_by_key(|&pane| self.panes[pane as usize].y);
        panes
    }

    pub fn pane_at(&self, at: Position) -> Option<Pane> {
        self.panes_in_sight().into_iter().rfind(|&pane| self.panes[pane as usize].contains(at))
    }
}
