//! Works out everything that depends on the size of the window: where each part of the screen goes,
//! which part can have the focus, and how far each list and page is scrolled.
//!
//! Keys and clicks depend on all of that, and no frame is drawn between the keys of a burst. So the
//! layout is updated before every input as well as before every frame, and drawing changes nothing.
//! An update must therefore be cheap in a large state, and a second update must have no effect.

use ratatui::layout::{Constraint, Layout, Rect};

use super::areas::Areas;
use super::panes::{Pane, Panes};
use super::{App, footer, header};

/// Returns whether the window is too small for the panes, so that only a notice is shown.
pub fn is_too_small(window: Rect) -> bool {
    window.width < 40 || window.height < 14
}

pub fn update(app: &mut App) {
    if is_too_small(app.window) {
        app.areas = Areas::default();
        return;
    }
    app.header = header::lines(&app.debugger, &app.panes.readings, app.window.width);
    app.footer = footer::lines(app, app.window);
    let [header, body, footer, timeline, bottom_line] = Layout::vertical([
        Constraint::Length(app.header.len() as u16),
        Constraint::Fill(1),
        Constraint::Length(app.footer.len() as u16),
        Constraint::Length(1),
        Constraint::Length(1),
    ])
    .areas(app.window);

    let App { debugger, panes, views, areas, .. } = app;
    let in_body = Areas::within(body, views, panes.focus, Panes::has_cells(debugger));
    *areas = Areas { header, footer, timeline, bottom_line, ..in_body };

    // A pane that the side view covers cannot keep the focus.
    if !areas.shows(Pane::Reactions) && !views.is_zoomed {
        views.focus_side(true);
    } else if !areas.shows(panes.focus) && !views.is_zoomed {
        panes.set_focus(debugger, Pane::Reactions);
    }
    for pane in areas.visible_panes() {
        panes.fit(pane, areas.panes[pane as usize]);
    }
    if let Some(side) = views.side.as_mut().filter(|_| !areas.side.is_empty()) {
        side.fit(debugger, panes, areas.side);
    }
    if let Some(overlay) = &mut views.overlay {
        areas.overlay = overlay.fit(body, views.is_zoomed);
    }
}
