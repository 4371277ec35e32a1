//! What each key does.

use crossterm::event::{Event, KeyCode, KeyEvent, KeyModifiers};

use super::App;
use super::panes::{Motion, Pane};
use super::prompt::{Prompt, Purpose};
use super::views::Overlay;
use crate::debug::{Line, Page, Pulse, Status, Tone, explain, tour};

/// The keys that stand for a command.
const COMMAND_KEYS: [(char, &str); 8] = [
    ('n', "step"),
    (' ', "step"),
    ('b', "back"),
    ('s', "phase"),
    ('c', "continue"),
    ('r', "reverse"),
    ('?', "help"),
    ('q', "quit"),
];

const KEYS: [(&str, &str); 12] = [
    ("n Space  b", "one reaction forward, one back"),
    ("s", "one phase: next, cow, dup, apply, rename, norm"),
    ("c  r", "run forward, run backward; any key pauses"),
    ("+  -", "run faster, slower"),
    ("m", "mark this state"),
    ("Tab  ↑ ↓", "next pane, choose a row; the mouse works too"),
    ("Enter  Esc", "open a row's details, close what is open"),
    ("← →", "fold and unfold in Compartments"),
    ("o  /", "sort and filter Species; / also searches the log"),
    ("f", "force the chosen row of Reactions"),
    (":", "type a command; Tab completes, ↑ recalls"),
    ("?  q", "help, quit"),
];

pub fn help() -> Page {
    let key = |(keys, meaning): &(&str, &str)| Line {
        spans: vec![(format!("  {keys:<22}"), Tone::Changed), ((*meaning).to_owned(), Tone::Plain)],
        command: None,
    };
    let signs =
        [Status::Reacts, Status::Added, Status::Changed, Status::Removed].map(Status::glyph);
    let [reacts, added, changed, removed] = signs;
    let mut lines = vec![Line::heading("Keys")];
    lines.extend(KEYS.iter().map(key));
    lines.extend([
        Line::heading("Signs"),
        format!("  Rows: {reacts} reacts  {added} added  {changed} changed  {removed} removed  ▌ tied to the chosen row").into(),
        "  Timeline: ● now  ◆ mark  ! forced reaction  $ changed rate".into(),
    ]);
    lines.extend(explain::help().lines);
    Page::new("Help", lines)
}

fn is_control(key: KeyEvent, letter: char) -> bool {
    key.modifiers.contains(KeyModifiers::CONTROL) && key.code == KeyCode::Char(letter)
}

pub fn is_suspend(key: KeyEvent) -> bool {
    is_control(key, 'z')
}

pub fn is_interrupt(key: KeyEvent) -> bool {
    key.code == KeyCode::Esc || is_control(key, 'c')
}

pub fn motion(key: KeyEvent) -> Option<Motion> {
    Some(match key.code {
        KeyCode::Up | KeyCode::Char('k') => Motion::Rows(-1),
        KeyCode::Down | KeyCode::Char('j') => Motion::Rows(1),
        KeyCode::PageUp => Motion::Pages(-1),
        KeyCode::PageDown => Motion::Pages(1),
        KeyCode::Home => Motion::Rows(isize::MIN),
        KeyCode::End => Motion::Rows(isize::MAX),
        _ => return None,
    })
}

impl App {
    pub(super) fn handle(&mut self, event: &Event, pulse: Pulse<'_>) {
        match event {
            // Windows reports releases too, and they are not presses.
            Event::Key(key) if !key.is_release() => self.press(*key, pulse),
            Event::Mouse(mouse) => self.point(*mouse, pulse),
            Event::Paste(text) => self.paste(text),
            _ => {}
        }
    }

    fn press(&mut self, key: KeyEvent, pulse: Pulse<'_>) {
        if self.run.is_some() {
            self.pause();
            if !matches!(key.code, KeyCode::Char('+' | '=' | '-' | ':')) {
                return;
            }
        }
        if let Some(question) = self.question.take() {
            if matches!(key.code, KeyCode::Char('y' | 'Y')) {
                self.execute(question.command, pulse);
            }
        } else if self.prompt.is_some() {
            self.type_key(key, pulse);
        } else if is_control(key, 'c') {
            self.enter("quit", pulse);
        } else if !key.modifiers.contains(KeyModifiers::CONTROL)
            && !self.press_in_overlay(key, pulse)
            && !self.press_in_tour(key, pulse)
        {
            self.press_at_home(key, pulse);
        }
    }

    /// Whether the overlay took the key. Any other key closes it, and does what it always does.
    fn press_in_overlay(&mut self, key: KeyEvent, pulse: Pulse<'_>) -> bool {
        let Some(overlay) = &mut self.overlay else { return false };
        match (overlay, key.code, motion(key)) {
            (Overlay::Page(pager), _, Some(motion)) => pager.shift(motion),
            (_, KeyCode::Char('/'), _) if self.is_log_open => {
                self.prompt = Some(Prompt::command("log "))
            }
            (Overlay::Page(pager), KeyCode::Enter, _) if pager.command().is_some() => {
                let command = pager.command().unwrap_or_default().to_owned();
                self.enter(&command, pulse);
            }
            (_, KeyCode::Char(':'), _) => return false,
            (_, code, _) => {
                self.overlay = None;
                return matches!(code, KeyCode::Esc | KeyCode::Enter | KeyCode::Char('q' | '?'));
            }
        }
        true
    }

    /// The lessons describe what is on show, so only their own key may move the run.
    fn press_in_tour(&mut self, key: KeyEvent, pulse: Pulse<'_>) -> bool {
        let Some(index) = self.lesson else { return false };
        let lesson = &tour::LESSONS[index];
        match key.code {
            KeyCode::Esc => self.lesson = None,
            code if [KeyCode::Char(lesson.key), KeyCode::Enter, KeyCode::Char(' ')]
                .contains(&code) =>
            {
                self.enter(lesson.command, pulse);
                self.lesson = Some(index + 1).filter(|&next| next < tour::LESSONS.len());
            }
            _ if index + 1 == tour::LESSONS.len() => {
                self.lesson = None;
                return false;
            }
            code => {
                return matches!(
                    code,
                    KeyCode::Char('n' | 'b' | 's' | 'c' | 'r' | 'f' | 'm' | ':')
                );
            }
        }
        true
    }

    fn press_at_home(&mut self, key: KeyEvent, pulse: Pulse<'_>) {
        if let Some((_, command)) =
            COMMAND_KEYS.iter().find(|(letter, _)| key.code == KeyCode::Char(*letter))
        {
            return self.enter(command, pulse);
        }
        let side = self.side.as_mut().filter(|side| side.has_focus);
        match (key.code, motion(key), side) {
            (_, Some(motion), Some(side)) => side.pager.shift(motion),
            (_, Some(motion), None) => self.panes.shift(&self.debugger, self.panes.focus, motion),
            (KeyCode::Tab, ..) => self.move_focus(1),
            (KeyCode::BackTab, ..) => self.move_focus(-1),
            (KeyCode::Enter, _, None) => self.open_details(),
            (KeyCode::Left | KeyCode::Char('h'), _, None) => self.panes.fold(&self.debugger, true),
            (KeyCode::Right | KeyCode::Char('l'), _, None) => {
                self.panes.fold(&self.debugger, false)
            }
            (KeyCode::Char('o'), ..) => self.panes.sort_by_next(&self.debugger),
            (KeyCode::Char('/'), ..) => {
                self.prompt = Some(Prompt::new(Purpose::Filter, self.panes.filter()))
            }
            (KeyCode::Char(':'), ..) => self.prompt = Some(Prompt::command("")),
            (KeyCode::Char('m'), ..) => self.prompt = Some(Prompt::command("mark ")),
            (KeyCode::Char('+' | '='), ..) => self.change_speed(1),
            (KeyCode::Char('-'), ..) => self.change_speed(-1),
            (KeyCode::Char('f'), ..) if self.panes.focus == Pane::Reactions => {
                self.enter(&format!("fire {}", self.panes.chosen_place() + 1), pulse);
            }
            (KeyCode::Char('f'), ..) => {
                self.tell(Some("`f` forces a row of Reactions: choose one there.".to_owned()))
            }
            (KeyCode::Esc, ..) => {
                self.message = None;
                if self.side.take().is_none() {
                    self.panes.set_filter(&self.debugger, "");
                }
            }
            _ => {}
        }
    }

    pub(super) fn open_details(&mut self) {
        if let Some(page) = self.panes.details(&self.debugger) {
            self.is_log_open = false;
            self.show(page);
        }
    }

    /// Through the panes that are in sight, and then the side view.
    fn move_focus(&mut self, by: isize) {
        let in_sight = Pane::ALL.into_iter().filter(|&pane| !self.areas.is_covered(pane)).map(Some);
        let stops: Vec<_> = in_sight.chain(self.side.is_some().then_some(None)).collect();
        let current = Some(self.panes.focus)
            .filter(|_| !self.side.as_ref().is_some_and(|side| side.has_focus));
        let at = stops.iter().position(|&stop| stop == current).unwrap_or(0) as isize;
        let Some(&next) = stops.get((at + by).rem_euclid(stops.len().max(1) as isize) as usize)
        else {
            return;
        };
        self.side.iter_mut().for_each(|side| side.has_focus = next.is_none());
        next.into_iter().for_each(|pane| self.panes.set_focus(&self.debugger, pane));
    }
}
