//! The exchange with the user below the panes: a prompt, a yes-or-no question, or a message.

use crossterm::event::{KeyCode, KeyEvent};

use super::input::is_interrupt;
use super::prompt::{Prompt, Purpose};
use crate::debug::{Command, Debugger, complete};

pub struct Question {
    pub text: String,
    /// The command that runs if the user answers `y`.
    pub command: Command,
}

pub struct Message {
    pub text: String,
    pub is_error: bool,
}

/// The result of typing at a prompt.
pub enum Typed {
    /// The user has entered this command line.
    Command(String),
    /// The filter now has this text. A filter applies after every key, without waiting for Enter.
    Filter(String),
}

#[derive(Default)]
pub struct Dialog {
    pub prompt: Option<Prompt>,
    pub question: Option<Question>,
    pub message: Option<Message>,
    past_commands: Vec<String>,
}

impl Dialog {
    /// Creates a dialog whose history already holds `commands`.
    pub fn after(commands: &[String]) -> Self {
        Self { past_commands: commands.to_vec(), ..Self::default() }
    }

    /// Returns whether a prompt or a question is waiting for the user.
    pub fn is_busy(&self) -> bool {
        self.prompt.is_some() || self.question.is_some()
    }

    /// Passes a key to the open prompt. Returns `None` if there is nothing to act on yet.
    pub fn type_key(&mut self, key: KeyEvent, debugger: &Debugger) -> Option<Typed> {
        let mut prompt = self.prompt.take()?;
        let is_command = prompt.purpose == Purpose::Command;
        prompt.candidates.clear();
        let is_cancelled =
            is_interrupt(key) || (key.code == KeyCode::Backspace && prompt.text().is_empty());
        match key.code {
            _ if is_cancelled => prompt = Prompt::new(prompt.purpose, ""),
            KeyCode::Up if is_command => prompt.recall(&self.past_commands, 1),
            KeyCode::Down if is_command => prompt.recall(&self.past_commands, -1),
            KeyCode::Tab if is_command => prompt.complete(complete(debugger, prompt.text())),
            _ => prompt.edit(key),
        }
        let line = prompt.text().trim().to_owned();
        self.prompt = (key.code != KeyCode::Enter && !is_cancelled).then_some(prompt);
        if !is_command {
            return Some(Typed::Filter(line));
        }
        if self.prompt.is_some() || line.is_empty() {
            return None;
        }
        self.past_commands.retain(|past| *past != line);
        self.past_commands.push(line.clone());
        Some(Typed::Command(line))
    }

    /// Inserts pasted text into the open prompt. Without a prompt the text is ignored, so that its
    /// letters never act as keys.
    pub fn paste(&mut self, text: &str) -> Option<Typed> {
        let prompt = self.prompt.as_mut()?;
        prompt.paste(text);
        (prompt.purpose == Purpose::Filter).then(|| Typed::Filter(prompt.text().trim().to_owned()))
    }
}
