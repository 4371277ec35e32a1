//! Recognises the keys that mean the same on every screen.

use crossterm::event::{Event, KeyCode, KeyEvent, KeyModifiers};

use super::motion::Motion;

pub fn is_control(key: KeyEvent, letter: char) -> bool {
    key.modifiers.contains(KeyModifiers::CONTROL) && key.code == KeyCode::Char(letter)
}

pub fn is_suspend(key: KeyEvent) -> bool {
    is_control(key, 'z')
}

pub fn is_interrupt(key: KeyEvent) -> bool {
    key.code == KeyCode::Esc || is_control(key, 'c')
}

/// Returns the events that the user meant. A Unix terminal sends the same bytes for Alt with a key
/// as for Esc followed quickly by that key, and the debugger gives Alt no meaning with these keys.
pub fn split_escape(event: Event) -> Vec<Event> {
    match event {
        Event::Key(
            key @ KeyEvent { code: KeyCode::Char(_) | KeyCode::Enter | KeyCode::Tab, .. },
        ) if cfg!(unix) && key.modifiers.contains(KeyModifiers::ALT) => {
            let key = KeyEvent { modifiers: key.modifiers - KeyModifiers::ALT, ..key };
            vec![Event::Key(KeyCode::Esc.into()), Event::Key(key)]
        }
        event => vec![event],
    }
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
