//! What the screen is doing, and what it makes of the debugger's replies.

use std::collections::VecDeque;
use std::time::{Duration, Instant};

use super::draw::Areas;
use super::panes::Panes;
use super::prompt::Prompt;
use super::reload::Stamp;
use super::views::{Overlay, Pager, Side};
use crate::debug::{Command, Debugger, Direction, Page, Pulse, Reply, tour};
use crate::error::Error;
use crate::text::counted;

/// Steps a second. After the last comes full speed.
const SPEEDS: [u32; 8] = [1, 3, 10, 30, 100, 1000, 10_000, 100_000];
const MOST_SLICES_A_SECOND: u32 = 30;
/// At full speed, so many steps are searched for a breakpoint between two frames.
const BACKWARD_SLICE: u64 = 1 << 16;

#[derive(Clone, Copy)]
pub(super) struct Run {
    pub direction: Direction,
    pub next_slice: Instant,
}

pub(super) struct Question {
    pub text: String,
    /// What `y` does.
    pub command: Command,
}

pub(super) struct Message {
    pub text: String,
    pub is_error: bool,
}

pub struct App {
    pub(super) debugger: Debugger,
    pub(super) panes: Panes,
    /// An answer that covers the panes until it is closed.
    pub(super) overlay: Option<Overlay>,
    pub(super) is_log_open: bool,
    /// A view that follows the run.
    pub(super) side: Option<Side>,
    pub(super) prompt: Option<Prompt>,
    pub(super) past_commands: Vec<String>,
    pub(super) question: Option<Question>,
    pub(super) message: Option<Message>,
    pub(super) run: Option<Run>,
    /// An index into the tour's lessons.
    pub(super) lesson: Option<usize>,
    pub(super) areas: Areas,
    pub(super) model_stamp: Stamp,
    pub(super) has_quit: bool,
    speed: usize,
    queued_commands: VecDeque<String>,
}

impl App {
    /// `commands` run first, as if typed.
    pub fn new(debugger: Debugger, commands: &[String]) -> Self {
        let mut app = Self {
            panes: Panes::new(&debugger),
            debugger,
            overlay: None,
            is_log_open: false,
            side: None,
            prompt: None,
            past_commands: commands.to_vec(),
            question: None,
            message: None,
            run: None,
            lesson: None,
            areas: Areas::default(),
            model_stamp: None,
            has_quit: false,
            speed: SPEEDS.len(),
            queued_commands: commands.iter().cloned().collect(),
        };
        app.tell(None);
        app
    }

    pub fn start_tour(&mut self) {
        (self.lesson, self.side, self.speed) = (Some(0), None, SPEEDS.len());
    }

    pub(super) fn has_queued_commands(&self) -> bool {
        !self.queued_commands.is_empty() && self.question.is_none()
    }

    pub(super) fn run_queued_command(&mut self, pulse: Pulse<'_>) {
        if let Some(line) = self.queued_commands.pop_front() {
            self.enter(&line, pulse);
        }
    }

    pub(super) fn enter(&mut self, line: &str, pulse: Pulse<'_>) {
        match Command::parse(line) {
            Ok(command) if command.leaves_the_run() && self.debugger.has_unsaved_marks() => {
                let marks = counted(self.debugger.mark_count(), "unsaved mark");
                let deed = if command == Command::Quit { "Quit" } else { "Leave this run" };
                let text = format!("{deed} and lose {marks}? `:save FILE` would keep everything.");
                self.question = Some(Question { text, command });
            }
            Ok(command) => self.execute(command, pulse),
            Err(error) => self.complain(&error),
        }
    }

    pub(super) fn execute(&mut self, command: Command, pulse: Pulse<'_>) {
        let leaves_the_run = command.leaves_the_run();
        self.is_log_open = matches!(command, Command::Log { .. });
        let reply = match self.debugger.execute(command, pulse) {
            Ok(reply) => reply,
            Err(error) => return self.complain(&error),
        };
        self.overlay = None;
        let mut said = None;
        match reply {
            Reply::Said(text) => said = Some(text),
            Reply::Moved(reason) => said = reason,
            Reply::Page(page) => self.show(page),
            Reply::Comparison(comparison) => self.overlay = Some(Overlay::Comparison(comparison)),
            Reply::Help => self.show(super::keys::help()),
            Reply::View(view) => self.side = Some(Side::new(view)),
            Reply::Run(direction) => self.run = Some(Run { direction, next_slice: Instant::now() }),
            Reply::Tour => match tour::debugger() {
                Ok(debugger) => {
                    self.debugger = debugger;
                    self.start_tour();
                }
                Err(error) => return self.complain(&error),
            },
            Reply::Quit => self.has_quit = true,
        }
        if leaves_the_run {
            self.panes = Panes::new(&self.debugger);
            self.lesson = self.lesson.filter(|_| said.is_none());
        }
        self.tell(said);
        self.panes.refresh(&self.debugger);
    }

    pub(super) fn show(&mut self, page: Page) {
        self.overlay = Some(Overlay::Page(Pager::new(page)));
    }

    pub(super) fn tell(&mut self, text: Option<String>) {
        let all: Vec<_> = text.into_iter().chain(self.debugger.take_notices()).collect();
        self.message = (!all.is_empty()).then(|| Message { text: all.join(" "), is_error: false });
    }

    fn complain(&mut self, error: &Error) {
        self.queued_commands.clear();
        let mut text = error.with_heading();
        if text.contains('\n') {
            self.show(Page::new("Error", text.lines()));
            text = "That failed, and the run is as it was.".to_owned();
        }
        self.message = Some(Message { text, is_error: true });
    }

    pub(super) fn run_slice(&mut self, pulse: Pulse<'_>) {
        let Some(Run { direction, .. }) = self.run else { return };
        let (steps, length) = match SPEEDS.get(self.speed) {
            Some(&speed) => {
                let steps = speed.div_ceil(MOST_SLICES_A_SECOND);
                (steps.into(), Duration::from_secs(steps.into()) / speed)
            }
            None if direction == Direction::Backward && self.debugger.has_breakpoints() => {
                (BACKWARD_SLICE, Duration::ZERO)
            }
            None => (u64::MAX, Duration::ZERO),
        };
        let next_slice = Instant::now() + length;
        let reason = self.debugger.run(direction, steps, pulse);
        self.run = reason.is_none().then_some(Run { direction, next_slice });
        self.tell(reason);
        self.panes.refresh(&self.debugger);
    }

    pub(super) fn pause(&mut self) {
        self.run = None;
        self.queued_commands.clear();
        self.tell(Some("Paused.".to_owned()));
    }

    pub(super) fn change_speed(&mut self, change: isize) {
        self.speed = self.speed.saturating_add_signed(change).min(SPEEDS.len());
        self.tell(Some(format!("`c` and `r` will run at {}.", self.speed())));
    }

    pub(super) fn speed(&self) -> String {
        SPEEDS
            .get(self.speed)
            .map_or("full speed".to_owned(), |speed| format!("{} a second", counted(speed, "step")))
    }
}
