//! The state of the terminal interface, and how it responds to the debugger's replies.

use std::collections::VecDeque;

use ratatui::layout::Rect;
use ratatui::text::Line;

use super::areas::Areas;
use super::dialog::{Dialog, Message, Question};
use super::help::help;
use super::pace::Pace;
use super::panes::{Pane, Panes};
use super::reload::ModelWatch;
use super::views::{Overlay, SideView, Views};
use crate::debug::{Command, Debugger, OnProgress, Page, Reply, tour};
use crate::error::Error;
use crate::text::counted;

pub struct App {
    pub(super) debugger: Debugger,
    pub(super) panes: Panes,
    pub(super) views: Views,
    pub(super) dialog: Dialog,
    pub(super) pace: Pace,
    /// The whole terminal, as of the last frame or resize event.
    pub(super) window: Rect,
    pub(super) areas: Areas,
    /// The lines above the panes. The layout makes them, because it needs their height.
    pub(super) header: Vec<Line<'static>>,
    /// The lines below the panes, which the layout makes too.
    pub(super) footer: Vec<Line<'static>>,
    /// The index of the current lesson, while the tour is running.
    pub(super) lesson: Option<usize>,
    pub(super) has_quit: bool,
    model_watch: ModelWatch,
    /// The `-x` commands that have not run yet.
    queued_commands: VecDeque<String>,
}

impl App {
    /// Creates the interface. The `commands` will run first, as if the user had typed them.
    pub fn new(debugger: Debugger, commands: &[String]) -> Self {
        let mut app = Self {
            panes: Panes::new(&debugger),
            debugger,
            views: Views::default(),
            dialog: Dialog::after(commands),
            pace: Pace::default(),
            window: Rect::ZERO,
            areas: Areas::default(),
            header: Vec::new(),
            footer: Vec::new(),
            lesson: None,
            has_quit: false,
            model_watch: ModelWatch::default(),
            queued_commands: commands.iter().cloned().collect(),
        };
        app.show_message(None);
        app
    }

    pub fn start_tour(&mut self) {
        (self.lesson, self.views, self.pace) = (Some(0), Views::default(), Pace::default());
    }

    /// Returns whether a `-x` command is ready to run. An open question holds them back.
    pub(super) fn has_queued_commands(&self) -> bool {
        !self.queued_commands.is_empty() && self.dialog.question.is_none()
    }

    pub(super) fn run_queued_command(&mut self, on_progress: OnProgress<'_>) {
        if let Some(line) = self.queued_commands.pop_front() {
            self.enter(&line, on_progress);
        }
    }

    /// Parses and runs a line that was typed at the command prompt.
    pub(super) fn enter(&mut self, line: &str, on_progress: OnProgress<'_>) {
        match Command::parse(line) {
            Ok(command) => self.request(command, on_progress),
            Err(error) => self.show_error(&error),
        }
    }

    /// Runs a command, but asks for confirmation first if it would lose unsaved marks.
    pub(super) fn request(&mut self, command: Command, on_progress: OnProgress<'_>) {
        let is_kept = command == Command::Quit && self.debugger.files.write_back.is_some();
        match self.debugger.unsaved_marks() {
            marks @ 1.. if command.leaves_the_run() && !is_kept => {
                let marks = counted(marks, "unsaved mark");
                let action = if command == Command::Quit { "Quit" } else { "Leave this run" };
                let text =
                    format!("{action} and lose {marks}? `:save FILE` would keep everything.");
                self.dialog.question = Some(Question { text, command });
            }
            _ => self.execute(command, on_progress),
        }
    }

    /// Runs a command without asking, and shows its reply.
    pub(super) fn execute(&mut self, command: Command, on_progress: OnProgress<'_>) {
        let leaves_the_run = command.leaves_the_run();
        let reply = match self.debugger.execute(command, on_progress) {
            Ok(reply) => reply,
            Err(error) => return self.show_error(&error),
        };
        self.views.overlay = None;
        let mut said = None;
        match reply {
            Reply::Said(text) => said = Some(text),
            Reply::Moved(reason) => said = reason.map(|it| it.to_string()),
            Reply::Page(page) => self.views.show(page),
            Reply::Comparison(comparison) => {
                self.views.overlay = Some(Overlay::Comparison(comparison))
            }
            Reply::Help => self.views.show(help()),
            Reply::View(view) => self.views.open_side(view),
            Reply::Cells(query) => {
                self.panes.show_cells(&self.debugger, query);
                self.uncover_species();
            }
            Reply::Run(direction) => self.pace.start(direction),
            Reply::Tour => match tour::debugger() {
                Ok(debugger) => {
                    self.debugger = debugger;
                    self.start_tour();
                }
                Err(error) => return self.show_error(&error),
            },
            Reply::Quit => self.has_quit = true,
        }
        if leaves_the_run {
            self.panes = Panes::new(&self.debugger);
            self.lesson = self.lesson.filter(|_| said.is_none());
        }
        let view = self.views.side.as_ref().map(|side| &side.view).filter(|_| !self.has_quit);
        let prepared = self.debugger.prepare_view(view, on_progress);
        self.show_message(said);
        prepared.unwrap_or_else(|error| self.show_error(&error));
        self.refresh();
    }

    /// Makes the Species pane visible, and takes the focus from the side view.
    pub(super) fn uncover_species(&mut self) {
        let Self { views, areas, .. } = self;
        views
            .side
            .take_if(|_| !views.is_zoomed && !areas.side.is_empty() && !areas.shows(Pane::Species));
        views.focus_side(false);
    }

    /// Brings the panes and the side view up to date, after anything that may have moved the run.
    fn refresh(&mut self) {
        self.panes.refresh(&self.debugger);
        self.views.side.iter_mut().for_each(SideView::invalidate);
    }

    /// Replaces the message below the panes with `text` and the debugger's pending notices.
    pub(super) fn show_message(&mut self, text: Option<String>) {
        let mut notices = self.debugger.take_notices();
        // A bare number would read as the first word of the sentence after it.
        if text.as_ref().is_some_and(|text| !text.ends_with('.')) && !notices.is_empty() {
            notices = vec![format!("({})", notices.join(" "))];
        }
        let all: Vec<_> = text.into_iter().chain(notices).collect();
        self.dialog.message =
            (!all.is_empty()).then(|| Message { text: all.join(" "), is_error: false });
    }

    /// Shows an error, and drops the `-x` commands that were to follow. An error of several lines
    /// opens as a page.
    fn show_error(&mut self, error: &Error) {
        self.queued_commands.clear();
        let mut text = error.with_heading();
        if text.contains('\n') {
            self.views.show(Page::new("Error", text.lines()));
            text = "That failed, and the run is as it was.".to_owned();
        }
        self.dialog.message = Some(Message { text, is_error: true });
    }

    /// Advances a `continue` or `reverse` that is under way by one frame's worth of steps.
    pub(super) fn run_slice(&mut self, on_progress: OnProgress<'_>) {
        if self.pace.run.is_some() {
            let reason = self.pace.slice(&mut self.debugger, on_progress);
            self.show_message(reason.map(|it| it.to_string()));
            self.refresh();
        }
    }

    pub(super) fn pause(&mut self) {
        self.pace.run = None;
        self.queued_commands.clear();
        self.show_message(Some("Paused.".to_owned()));
    }

    /// Asks whether to reload the model if its file has changed, and returns whether it asked.
    pub(super) fn offer_reload(&mut self) -> bool {
        if self.dialog.is_busy() {
            return false;
        }
        self.dialog.question = self.model_watch.poll(&self.debugger);
        self.dialog.is_busy()
    }
}
