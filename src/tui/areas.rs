//! Divides the middle of the screen among the four panes and the side view.

use ratatui::layout::{Constraint, Layout, Position, Rect, Spacing};

use super::panes::Pane;
use super::views::Views;
use crate::debug::View;
use crate::sorting::Sorting;

/// From this width on, a view opens beside the panes rather than over them.
const MIN_WIDTH_FOR_SIDE_BY_SIDE: u16 = 140;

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

/// Splits an area so that neighbouring parts share a border.
fn split<const N: usize>(layout: Layout, area: Rect) -> [Rect; N] {
    layout.spacing(Spacing::Overlap(1)).areas(area)
}

/// Splits a row in two, where the left part is `left` columns wide.
fn halves(row: Rect, left: u16) -> [Rect; 2] {
    split(Layout::horizontal([Constraint::Length(left), Constraint::Fill(1)]), row)
}

/// Returns the usual two-by-two arrangement of the panes, in the order of [`Pane::ALL`].
fn quarters(area: Rect) -> [Rect; 4] {
    let bottom = Constraint::Length((area.height * 2).div_ceil(5));
    let [top, bottom] = split(Layout::vertical([Constraint::Fill(1), bottom]), area);
    let [compartments, species] = halves(top, area.width / 2);
    // Reactions has many columns and Environment needs few, so Reactions may take more than half.
    let [reactions, environment] =
        halves(bottom, (area.width / 2).max(54.min(area.width * 7 / 10)));
    [compartments, species, reactions, environment]
}

/// Returns the arrangement for a model without cells. Compartments and Environment then have only
/// one row each to show, so Species and Reactions get most of the room.
fn for_molecules(area: Rect) -> [Rect; 4] {
    let [left, reactions] = halves(area, area.width * 7 / 20);
    let heights = [Constraint::Fill(1), Constraint::Length(3), Constraint::Length(4)];
    let [species, compartments, environment] = split(Layout::vertical(heights), left);
    [compartments, species, reactions, environment]
}

impl Areas {
    /// Places the panes and the side view in `body`, and leaves the other areas empty.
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
        let is_beside = views.side.is_some() && body.width >= MIN_WIDTH_FOR_SIDE_BY_SIDE;
        let side_width = Constraint::Length(if is_beside { body.width * 2 / 5 } else { 0 });
        let [area, beside] = Layout::horizontal([Constraint::Fill(1), side_width]).areas(body);
        let view = views.side.as_ref().map(|side| &side.view);
        // The source view covers only the top panes, so that the user can still choose the reaction
        // that it marks.
        let is_over_top = !is_beside && view == Some(&View::Source);
        areas.panes = if has_cells || is_over_top { quarters(area) } else { for_molecules(area) };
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

    /// Returns the visible panes from top to bottom. In that order, a shared border is drawn last
    /// by the pane whose title is on it.
    pub fn visible_panes(&self) -> Vec<Pane> {
        let mut panes: Vec<_> = Pane::ALL.into_iter().filter(|&pane| self.shows(pane)).collect();
        panes.order_by_key(|&pane| self.panes[pane as usize].y);
        panes
    }

    pub fn pane_at(&self, at: Position) -> Option<Pane> {
        self.visible_panes().into_iter().rfind(|&pane| self.panes[pane as usize].contains(at))
    }
}
