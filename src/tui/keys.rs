//! Turns keys and other terminal events into actions.

use crossterm::event::{Event, KeyCode, KeyEvent, KeyModifiers};
use ratatui::layout::Rect;

use super::dialog::Typed;
use super::input::{is_control, motion};
use super::panes::Pane;
use super::prompt::{Prompt, Purpose};
use super::views::Overlay;
use super::{App, layout, mouse};
use crate::debug::{Command, Direction, OnProgress, View, tour};

pub fn handle(app: &mut App, event: &Event, on_progress: OnProgress<'_>) {
    layout::update(app);
    match event {
        // Windows also reports key releases, which must not count as presses.
        Event::Key(key) if !key.is_release() => press(app, *key, on_progress),
        Event::Mouse(event) => mouse::handle(app, *event, on_progress),
        Event::Paste(text) => {
            let typed = app.dialog.paste(text);
            apply_typed(app, typed, on_progress);
        }
        Event::Resize(width, height) => app.window = Rect::new(0, 0, *width, *height),
        _ => {}
    }
}

/// Offers a key to each thing that may claim it, in order: a run under way, a question, a prompt,
/// an overlay, the tour, and finally the panes.
fn press(app: &mut App, key: KeyEvent, on_progress: OnProgress<'_>) {
    if app.pace.run.is_some() {
        app.pause();
        if !matches!(key.code, KeyCode::Char('+' | '=' | '-' | ':')) {
            return;
        }
    }
    if let Some(question) = app.dialog.question.take() {
        if matches!(key.code, KeyCode::Char('y' | 'Y')) {
            return app.execute(question.command, on_progress);
        } else if key.code != KeyCode::Char(':') {
            return;
        }
    }
    if app.dialog.prompt.is_some() {
        let typed = app.dialog.type_key(key, &app.debugger);
        apply_typed(app, typed, on_progress);
    } else if is_control(key, 'c') {
        app.request(Command::Quit, on_progress);
    } else if !key.modifiers.contains(KeyModifiers::CONTROL)
        && !press_in_overlay(app, key, on_progress)
        && !press_in_tour(app, key, on_progress)
    {
        press_in_panes(app, key, on_progress);
    }
}

fn apply_typed(app: &mut App, typed: Option<Typed>, on_progress: OnProgress<'_>) {
    match typed {
        Some(Typed::Command(line)) => app.enter(&line, on_progress),
        Some(Typed::Filter(text)) => app.panes.set_filter(&app.debugger, &text),
        None => {}
    }
}

/// Returns whether the overlay used the key. A key that the overlay has no use for closes it, and
/// then has its usual effect.
fn press_in_overlay(app: &mut App, key: KeyEvent, on_progress: OnProgress<'_>) -> bool {
    let Some(overlay) = &mut app.views.overlay else { return false };
    match (overlay, key.code, motion(key)) {
        (Overlay::Page(pager), _, Some(motion)) => pager.shift(motion),
        (Overlay::Page(pager), KeyCode::Char('/'), _) if pager.is_log() => {
            app.dialog.prompt = Some(Prompt::command("log "))
        }
        (Overlay::Page(pager), KeyCode::Enter, _)
            if let Some(command) = pager.command().cloned() =>
        {
            app.request(command, on_progress)
        }
        (_, KeyCode::Char('z'), _) => app.views.is_zoomed ^= true,
        (_, KeyCode::Char(':'), _) => return false,
        (_, code, _) => {
            app.views.overlay = None;
            return matches!(
                code,
                KeyCode::Esc | KeyCode::Enter | KeyCode::Char('q' | '?' | 'w' | 'L')
            );
        }
    }
    true
}

/// Returns whether the tour used the key. Each lesson describes the state on screen, so only the
/// lesson's own key may move the run.
fn press_in_tour(app: &mut App, key: KeyEvent, on_progress: OnProgress<'_>) -> bool {
    let Some(index) = app.lesson else { return false };
    let lesson = &tour::LESSONS[index];
    match key.code {
        KeyCode::Esc => app.lesson = None,
        code if [KeyCode::Char(lesson.key), KeyCode::Enter, KeyCode::Char(' ')].contains(&code) => {
            app.enter(lesson.command, on_progress);
            app.lesson = Some(index + 1).filter(|&next| next < tour::LESSONS.len());
        }
        _ if index + 1 == tour::LESSONS.len() => {
            app.lesson = None;
            return false;
        }
        code => {
            return matches!(
                code,
                KeyCode::Char('n' | 'b' | 's' | 'c' | 'r' | 'f' | 'm' | ':' | 'F' | '[' | ']')
            );
        }
    }
    true
}

/// Returns the command for which a key is a shortcut.
fn command(letter: char) -> Option<Command> {
    Some(match letter {
        'n' | ' ' => Command::Step(1),
        'b' => Command::Back(1),
        's' => Command::Phase,
        'c' => Command::Continue,
        'r' => Command::Reverse,
        'p' => Command::Plot(String::new()),
        'd' => Command::Draw(None),
        'v' => Command::Source,
        'L' => Command::Log { text: String::new(), to: None },
        ']' => Command::Touch(Direction::Forward),
        '[' => Command::Touch(Direction::Backward),
        'T' => Command::Lineage { subject: "any".to_owned(), file: None },
        '?' => Command::Help,
        'q' => Command::Quit,
        _ => return None,
    })
}

fn press_in_panes(app: &mut App, key: KeyEvent, on_progress: OnProgress<'_>) {
    if let Some(command) = key.code.as_char().and_then(command) {
        return match (&command, app.views.side.as_ref().map(|side| &side.view)) {
            (Command::Plot(_), Some(View::Plot(_)))
            | (Command::Draw(_), Some(View::Drawing))
            | (Command::Lineage { .. }, Some(View::Lineage(_)))
            | (Command::Source, Some(View::Source)) => app.views.side = None,
            _ => app.request(command, on_progress),
        };
    }
    let App { debugger, panes, views, dialog, .. } = app;
    let side = views.side.as_mut().filter(|side| side.has_focus);
    match (key.code, motion(key), side) {
        (_, Some(motion), Some(side)) => side.pager.shift(motion),
        (_, Some(motion), None) => panes.shift(debugger, panes.focus, motion),
        (KeyCode::Tab, ..) => move_focus(app, 1),
        (KeyCode::BackTab, ..) => move_focus(app, -1),
        (KeyCode::Enter, _, None) => {
            panes.details(debugger).into_iter().for_each(|it| views.show(it))
        }
        (KeyCode::Enter, _, Some(side)) if let Some(command) = side.pager.command().cloned() => {
            app.request(command, on_progress)
        }
        (KeyCode::Char('F'), ..) => match panes.chosen_cell(debugger) {
            cell if debugger.is_following()
                && cell.is_none_or(|it| Some(it) == debugger.followed()) =>
            {
                app.request(Command::Unfollow, on_progress)
            }
            Some(cell) => {
                app.request(Command::Follow(app.debugger.scene().name(cell)), on_progress)
            }
            None => app.show_message(Some(
                "`F` follows one cell of the chosen row: choose a row with cells.".to_owned(),
            )),
        },
        (KeyCode::Left | KeyCode::Char('h'), _, None) => panes.fold(debugger, true),
        (KeyCode::Right | KeyCode::Char('l'), _, None) => panes.fold(debugger, false),
        (KeyCode::Char('w'), ..) => views.show(panes.why(debugger)),
        (KeyCode::Char('z'), ..) => views.is_zoomed ^= true,
        (KeyCode::Char('o'), ..) => panes.sort_by_next(debugger),
        (KeyCode::Char('g'), ..) => panes.toggle_grouping(debugger),
        (KeyCode::Char('C'), ..) => {
            panes.toggle_cells(debugger);
            app.uncover_species();
        }
        (KeyCode::Char('/'), _, None) => {
            dialog.prompt = Some(Prompt::new(Purpose::Filter, panes.filter()))
        }
        (KeyCode::Char(':'), ..) => dialog.prompt = Some(Prompt::command("")),
        (KeyCode::Char('m'), ..) => dialog.prompt = Some(Prompt::command("mark ")),
        (KeyCode::Char(sign @ ('+' | '=' | '-')), ..) => {
            app.pace.change_speed(if sign == '-' { -1 } else { 1 });
            app.show_message(Some(format!("`c` and `r` will run at {}.", app.pace.speed())));
        }
        (KeyCode::Char('f'), _, None) => {
            match panes.chosen_entry().filter(|_| panes.focus == Pane::Reactions) {
                Some((place, _)) => app.request(Command::Fire(place as u64 + 1), on_progress),
                None => app.show_message(Some(
                    "`f` forces a row of Reactions: choose one there.".to_owned(),
                )),
            }
        }
        (KeyCode::Esc, ..) => {
            dialog.message = None;
            if !std::mem::take(&mut views.is_zoomed) && views.side.take().is_none() {
                panes.clear_filters(debugger);
            }
        }
        _ => {}
    }
}

/// Moves the focus forward or backward through the uncovered panes and then the side view.
fn move_focus(app: &mut App, by: isize) {
    let App { debugger, panes, views, areas, .. } = app;
    let open = Pane::ALL.into_iter().filter(|&pane| views.is_zoomed || areas.shows(pane)).map(Some);
    let stops: Vec<_> = open.chain(views.side.is_some().then_some(None)).collect();
    let current = Some(panes.focus).filter(|_| !views.side_has_focus());
    let at = stops.iter().position(|&stop| stop == current).unwrap_or(0) as isize;
    let Some(&next) = stops.get((at + by).rem_euclid(stops.len().max(1) as isize) as usize) else {
        return;
    };
    views.focus_side(next.is_none());
    next.into_iter().for_each(|pane| panes.set_focus(debugger, pane));
}
