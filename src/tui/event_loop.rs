//! The main loop, which handles input, advances runs and draws frames. If it ends by a signal or a
//! failure, it saves the run.

use std::collections::VecDeque;
use std::io;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::PathBuf;
use std::sync::mpsc::RecvTimeoutError;
use std::time::{Duration, Instant};

use crossterm::event::{Event, KeyEvent, MouseEventKind};

use super::pace::Run;
use super::screen::{Incoming, Input, terminal_error};
use super::{App, Screen, draw, input, keys, look};
use crate::debug::{Debugger, Direction, OnProgress, Progress};
use crate::files::Guard;

/// How often an idle debugger checks whether the model file has changed.
const FILE_POLL: Duration = Duration::from_millis(500);
/// How long the user must pause before the debugger copies a large state for prefetching. This is
/// longer than the gap between the repeats of a held key.
const PREFETCH_DELAY: Duration = Duration::from_millis(80);
/// The shortest time between two frames of a run at full speed.
const FRAME_INTERVAL: Duration = Duration::from_millis(50);
/// A slice of a run lasts at least this many times as long as it takes to display its result.
const WORK_PER_DISPLAY_TIME: u32 = 20;
/// A command that takes less time than this shows no progress line, and Esc does not interrupt it.
const PROGRESS_DELAY: Duration = Duration::from_millis(200);

/// How the interface ended. `recovery` tells the user what became of unsaved work.
pub enum Ending {
    Quit,
    Signal { signal: u8, recovery: Option<String> },
    Failure { cause: String, recovery: Option<String> },
}

impl Screen {
    /// Runs the debugger on this screen until it ends.
    pub fn debug(self, app: App) -> Ending {
        self.guarded(app, |screen, app| EventLoop { screen, app, waiting: VecDeque::new() }.run())
    }

    /// Runs `body`, and restores the terminal however that ends. Unless the user quit, it also
    /// saves the run.
    pub(super) fn guarded(
        mut self,
        mut app: App,
        body: impl FnOnce(&mut Self, &mut App) -> io::Result<Option<u8>>,
    ) -> Ending {
        let outcome = catch_unwind(AssertUnwindSafe(|| body(&mut self, &mut app)));
        drop(self);
        let cause = match outcome {
            Ok(Ok(None)) => match write_back(&app.debugger) {
                Ok(()) => return Ending::Quit,
                Err(error) => error.to_string(),
            },
            Ok(Ok(Some(signal))) => {
                return Ending::Signal { signal, recovery: recover(&mut app.debugger) };
            }
            Ok(Err(error)) => terminal_error(error).to_string(),
            Err(_) => "branescope has a bug, described above".to_owned(),
        };
        Ending::Failure { cause, recovery: recover(&mut app.debugger) }
    }
}

fn write_back(debugger: &Debugger) -> crate::error::Result<()> {
    let guard = Guard { is_for_snapshot: true, ..Guard::default() };
    let path = debugger.files.write_back.as_ref();
    path.map_or(Ok(()), |path| guard.write(path, &debugger.snapshot().to_ron()))
}

/// Writes a recovery snapshot and returns a message about it, or `None` if nothing was unsaved.
fn recover(debugger: &mut Debugger) -> Option<String> {
    if !debugger.has_unsaved_work() {
        return None;
    }
    debugger.timeline.recover();
    let text = debugger.snapshot().to_ron();
    let mut failure = String::new();
    for folder in [std::env::current_dir().unwrap_or_default(), std::env::temp_dir()] {
        let mut names =
            (1..).map(|number| folder.join(format!("branescope-recovery-{number}.ron")));
        let path: PathBuf = names.find(|path| path.symlink_metadata().is_err()).unwrap_or_default();
        match Guard::default().write(&path, &text) {
            Ok(()) => {
                return Some(format!(
                    "the run is saved in the recovery snapshot {}",
                    path.display()
                ));
            }
            Err(error) => failure = error.to_string(),
        }
    }
    Some(format!("no recovery snapshot: {failure}"))
}

/// Something for the app to do, which reports its progress and may be interrupted.
type Work<'a> = &'a mut dyn FnMut(&mut App, OnProgress<'_>);

struct EventLoop<'a> {
    screen: &'a mut Screen,
    app: &'a mut App,
    /// The inputs that have arrived and have not been handled yet.
    waiting: VecDeque<Input>,
}

/// Moves newly arrived inputs into `waiting`.
fn collect(screen: &Screen, waiting: &mut VecDeque<Input>) {
    waiting.extend(screen.inputs.try_iter().filter(is_relevant));
}

/// Returns false for key releases, button releases and plain pointer movement, which do nothing.
fn is_relevant(input: &Input) -> bool {
    match input {
        Input::Terminal(Event::Mouse(mouse)) => {
            !matches!(mouse.kind, MouseEventKind::Moved | MouseEventKind::Up(_))
        }
        Input::Terminal(Event::Key(key)) => !key.is_release(),
        _ => true,
    }
}

impl EventLoop<'_> {
    /// Runs until the user quits or a signal arrives, and returns the signal if there was one.
    fn run(mut self) -> io::Result<Option<u8>> {
        // The first frame tells the layout the size of the window, which the first key may need.
        let mut frame_cost = self.draw()?;
        let mut is_stale = false;
        while !self.app.has_quit {
            collect(self.screen, &mut self.waiting);
            if let Some(input) = self.next_input() {
                match self.screen.preprocess(input)? {
                    Some(Incoming::End(signal)) => return Ok(Some(signal)),
                    Some(Incoming::Event(event)) => self.run_command(&mut |app, on_progress| {
                        keys::handle(app, &event, on_progress)
                    }),
                    None => {}
                }
                is_stale = true;
            } else if std::mem::take(&mut is_stale) {
                frame_cost = self.draw()?;
            } else if let Some(run) = self.app.pace.run {
                self.wait(run.next_slice.saturating_duration_since(Instant::now()));
                if self.waiting.is_empty() || run.is_new {
                    let display_cost = frame_cost + self.app.panes.refresh_cost;
                    self.run_slice(run, FRAME_INTERVAL.max(WORK_PER_DISPLAY_TIME * display_cost));
                    is_stale = true;
                }
            } else if self.app.has_queued_commands() {
                self.run_command(&mut App::run_queued_command);
                is_stale = true;
            } else {
                is_stale = self.idle();
            }
        }
        Ok(None)
    }

    /// Takes the next input, unless it is a key or a click that must wait its turn. Those come after
    /// the `-x` commands, and after the first slice of a run, so that a short run reaches its end
    /// however soon the next key is typed.
    fn next_input(&mut self) -> Option<Input> {
        let is_busy = self.app.pace.run.map_or(self.app.has_queued_commands(), |run| run.is_new);
        let must_wait = is_busy && matches!(self.waiting.front(), Some(Input::Terminal(_)));
        if must_wait { None } else { self.waiting.pop_front() }
    }

    /// Draws a frame, and returns how long that took.
    fn draw(&mut self) -> io::Result<Duration> {
        let (began, look) = (Instant::now(), self.screen.look);
        self.screen.draw(&mut |frame| draw::draw(self.app, look, frame))?;
        Ok(began.elapsed())
    }

    /// Does work that Esc may interrupt. The keys that were typed ahead of an interruption are
    /// dropped, since they were meant for the state that the work would have reached.
    fn run_command(&mut self, work: Work<'_>) {
        if !self.with_progress(PROGRESS_DELAY, input::is_interrupt, work) {
            self.waiting.retain(|input| !matches!(input, Input::Terminal(Event::Key(_))));
        }
    }

    /// Advances a run until the next frame is due after `length`, or until an input arrives.
    fn run_slice(&mut self, run: Run, length: Duration) {
        let grace = if run.is_new { FRAME_INTERVAL } else { Duration::ZERO };
        if run.direction == Direction::Backward {
            // A backward slice cannot be suspended and resumed at an arbitrary step, so it has no
            // time limit, and only a key ends it early.
            self.with_progress(grace, |_| true, &mut App::run_slice);
            return;
        }
        let began = Instant::now();
        self.app.run_slice(&mut |_| {
            collect(self.screen, &mut self.waiting);
            began.elapsed() < if self.waiting.is_empty() { length } else { grace }
        });
    }

    /// Prefetches what the next key may need, and then waits for input. Returns whether the screen
    /// needs a new frame.
    fn idle(&mut self) -> bool {
        self.app.debugger.timeline.prefetch_next_phase();
        if self.app.debugger.timeline.is_back_slow() {
            self.app.debugger.timeline.prepare_back(&mut |_| {
                collect(self.screen, &mut self.waiting);
                self.waiting.is_empty()
            });
        }
        if self.waiting.is_empty() {
            self.wait(PREFETCH_DELAY);
        }
        if self.waiting.is_empty() {
            self.app.debugger.timeline.prefetch_adjacent_states();
        }
        while self.waiting.is_empty() {
            self.wait(if self.app.debugger.files.model_path.is_some() {
                FILE_POLL
            } else {
                Duration::MAX
            });
            if self.waiting.is_empty() && self.app.offer_reload() {
                return true;
            }
        }
        false
    }

    fn wait(&mut self, timeout: Duration) {
        match self.screen.inputs.recv_timeout(timeout) {
            Ok(input) => self.waiting.extend(Some(input).filter(is_relevant)),
            Err(RecvTimeoutError::Timeout) => {}
            Err(RecvTimeoutError::Disconnected) => {
                self.waiting.push_back(Input::Lost(io::ErrorKind::BrokenPipe.into()))
            }
        }
    }

    /// Does work that may take long, with a progress line, and returns false if it was interrupted.
    /// A key for which `interrupts` holds ends the work once it has had `grace`, no matter whether
    /// the key arrived before the work began or after.
    fn with_progress(
        &mut self,
        grace: Duration,
        interrupts: fn(KeyEvent) -> bool,
        work: Work<'_>,
    ) -> bool {
        let Self { screen, app, waiting } = self;
        let began = Instant::now();
        let mut next_frame = began + PROGRESS_DELAY;
        let mut goes_on = true;
        work(app, &mut |progress| {
            collect(screen, waiting);
            let now = Instant::now();
            goes_on &= !waiting.iter().any(|input| match input {
                Input::Terminal(Event::Key(key)) => interrupts(*key) && now >= began + grace,
                Input::Signal(_) | Input::Lost(_) => true,
                _ => false,
            });
            if now >= next_frame {
                goes_on &= show_progress(screen, progress).is_ok();
                next_frame = Instant::now() + 2 * FRAME_INTERVAL;
            }
            goes_on
        });
        goes_on
    }
}

/// Draws the last frame again, with a progress message on its bottom line.
fn show_progress(screen: &mut Screen, progress: Progress) -> io::Result<()> {
    let shown = screen.shown.clone();
    screen.draw(&mut |frame| {
        let area = frame.area();
        if shown.area == area {
            frame.buffer_mut().merge(&shown);
        }
        let line = area.rows().next_back().unwrap_or(area);
        frame.render_widget(ratatui::widgets::Clear, line);
        let text = match progress {
            Progress::Step(step) => format!(" Working: at step {step}. Esc interrupts."),
            Progress::Running(step, time) => {
                format!(
                    " Working: at step {step}, t = {}. Esc interrupts.",
                    crate::number::brief(time)
                )
            }
            Progress::Exploring(progress) => format!(" Working: {progress}. Esc interrupts."),
        };
        frame.render_widget(ratatui::text::Line::styled(text, look::BOLD), line);
    })
}
