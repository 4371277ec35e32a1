//! Draws the whole screen.

use ratatui::Frame;
use ratatui::layout::{Margin, Rect};
use ratatui::widgets::{Clear, Paragraph, Wrap};

use super::panes::Panes;
use super::{App, Look, hints, layout, timeline};

pub fn draw(app: &mut App, look: Look, frame: &mut Frame<'_>) {
    app.window = frame.area();
    layout::update(app);
    if layout::is_too_small(app.window) {
        draw_size_notice(app, frame);
    } else {
        draw_body(app, look, frame);
        draw_margins(app, frame);
    }
}

fn draw_size_notice(app: &App, frame: &mut Frame<'_>) {
    let step = app.debugger.scene().machine.steps();
    let question =
        app.dialog.question.as_ref().map_or(String::new(), |it| format!("{} (y/n) ", it.text));
    let text =
        format!("{question}step {step}. The window is too small: 80x24 shows everything. q quits.");
    frame.render_widget(Paragraph::new(text).wrap(Wrap { trim: true }), app.window);
}

/// Draws the panes, and the views that are open beside or over them.
fn draw_body(app: &App, look: Look, frame: &mut Frame<'_>) {
    let App { debugger, panes, views, areas, lesson, .. } = app;
    let has_focus = !views.side_has_focus();
    if let Some(side) = views.side.as_ref().filter(|_| !areas.side.is_empty()) {
        side.render(debugger, look, frame, areas.side);
    }
    for pane in areas.visible_panes() {
        panes.render(debugger, pane, has_focus, frame, areas.panes[pane as usize]);
    }
    if let Some(overlay) = &views.overlay {
        frame.render_widget(Clear, areas.overlay);
        overlay.render(look, frame, areas.overlay);
    } else if has_focus && lesson.is_none() {
        let pane = areas
            .visible_panes()
            .into_iter()
            .map(|it| areas.panes[it as usize])
            .reduce(Rect::union);
        let border =
            pane.and_then(|it| it.inner(Margin::new(1, 0)).rows().next_back()).unwrap_or_default();
        let hints = hints::for_pane(panes, Panes::has_cells(debugger), border.width);
        frame.render_widget(hints, border);
    }
}

/// Draws the lines above and below the panes.
fn draw_margins(app: &App, frame: &mut Frame<'_>) {
    let areas = &app.areas;
    frame.render_widget(Paragraph::new(app.header.clone()), areas.header);
    frame.render_widget(Paragraph::new(app.footer.clone()), areas.footer);
    timeline::render(&app.debugger, frame, areas.timeline);
    match &app.dialog.prompt {
        Some(prompt) => prompt.render(frame, areas.bottom_line),
        None => frame.render_widget(hints::for_keys(app, app.window.width), areas.bottom_line),
    }
}
