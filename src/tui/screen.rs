//! Owns the terminal: sets it up, restores it, and receives its events and signals.

use std::io::{self, BufWriter, IsTerminal, Stdout};
use std::mem::ManuallyDrop;
use std::sync::mpsc::{Receiver, Sender, channel};
use std::time::Duration;

use crossterm::event::{
    self, DisableBracketedPaste, DisableMouseCapture, EnableBracketedPaste, EnableMouseCapture,
    Event,
};
use crossterm::terminal::{self, Clear, ClearType, EnterAlternateScreen, LeaveAlternateScreen};
use crossterm::{cursor, execute};
use ratatui::backend::CrosstermBackend;
use ratatui::buffer::Buffer;
use ratatui::{Frame, Terminal};

use super::Look;
use super::input::{is_suspend, split_escape};
use crate::error::{Error, Result};

/// How long to wait for an input before checking the state of the terminal or the process.
const POLL_INTERVAL: Duration = Duration::from_millis(500);
/// The size of the output buffer. A frame that is written in one piece wakes the terminal only
/// once, and is never shown half drawn.
const FRAME_BYTES: usize = 1 << 17;

type BufferedTerminal = Terminal<CrosstermBackend<BufWriter<Stdout>>>;

/// A message from the threads that listen to the terminal and to signals.
#[cfg_attr(not(unix), allow(dead_code, reason = "only Unix has signals"))]
pub enum Input {
    Terminal(Event),
    /// A signal that ends the program.
    Signal(u8),
    Suspend,
    Resumed,
    /// The terminal can no longer be read.
    Lost(io::Error),
}

/// An input that [`Screen`] cannot deal with itself, and leaves to its caller.
pub enum Incoming {
    Event(Event),
    /// This signal has asked the program to end.
    End(u8),
}

pub struct Screen {
    /// This is never dropped, because ratatui's destructor panics on a terminal that has hung up.
    terminal: ManuallyDrop<BufferedTerminal>,
    pub(super) look: Look,
    pub(super) inputs: Receiver<Input>,
    /// A copy of the last frame, over which a progress line can be drawn.
    pub(super) shown: Buffer,
}

pub(super) fn terminal_error(error: io::Error) -> Error {
    Error::new(format!("cannot use the terminal: {error}"))
}

fn take_terminal() -> io::Result<ManuallyDrop<BufferedTerminal>> {
    terminal::enable_raw_mode()?;
    execute!(io::stdout(), EnterAlternateScreen, Clear(ClearType::All), EnableMouseCapture)?;
    // Old Windows consoles refuse bracketed paste, and the debugger works without it.
    let _ = execute!(io::stdout(), EnableBracketedPaste);
    Terminal::new(CrosstermBackend::new(BufWriter::with_capacity(FRAME_BYTES, io::stdout())))
        .map(ManuallyDrop::new)
}

/// Puts the terminal back as it was. Errors are ignored, because the terminal may be gone.
fn restore_terminal() {
    if terminal::is_raw_mode_enabled().unwrap_or(true) {
        let _ = execute!(io::stdout(), DisableMouseCapture, LeaveAlternateScreen, cursor::Show);
        let _ = execute!(io::stdout(), DisableBracketedPaste);
        let _ = terminal::disable_raw_mode();
    }
}

impl Screen {
    pub fn open(look: Look) -> Result<Self> {
        let (sender, inputs) = channel();
        forward_signals(sender.clone()).map_err(terminal_error)?;
        let print_panic = std::panic::take_hook();
        std::panic::set_hook(Box::new(move |panic| {
            restore_terminal();
            print_panic(panic);
        }));
        let terminal =
            take_terminal().inspect_err(|_| restore_terminal()).map_err(terminal_error)?;
        std::thread::spawn(move || forward_events(&sender));
        Ok(Self { terminal, look, inputs, shown: Buffer::default() })
    }

    pub(super) fn draw(&mut self, render: &mut dyn FnMut(&mut Frame<'_>)) -> io::Result<()> {
        let frame = self.terminal.draw(|frame| {
            render(frame);
            self.look.apply(frame.buffer_mut());
        })?;
        self.shown.clone_from(frame.buffer);
        Ok(())
    }

    /// Handles suspending and resuming, and returns any other input for the caller to handle.
    pub(super) fn preprocess(&mut self, input: Input) -> io::Result<Option<Incoming>> {
        match input {
            Input::Signal(signal) => Ok(Some(Incoming::End(signal))),
            Input::Lost(error) => Err(error),
            Input::Resumed => self.resume().map(|()| None),
            Input::Suspend => self.suspend(false),
            Input::Terminal(Event::Key(key)) if is_suspend(key) && !key.is_release() => {
                self.suspend(true)
            }
            Input::Terminal(event) => Ok(Some(Incoming::Event(event))),
        }
    }

    /// Stops the process until it is resumed. With `is_for_job`, as for Ctrl-Z, the whole job
    /// stops, including any wrapper script, just as it would outside raw mode.
    #[cfg(unix)]
    fn suspend(&mut self, is_for_job: bool) -> io::Result<Option<Incoming>> {
        use rustix::process::{self, Signal, getpgrp, getpid, getsid};
        let is_in_front =
            || rustix::termios::tcgetpgrp(io::stdout()).map_or(true, |it| it == getpgrp());
        restore_terminal();
        // A single signal stops the whole group, so the shell cannot resume some processes before
        // the rest have stopped. The group that leads the session is not a job of any shell, so
        // nothing would resume it.
        if is_for_job && getsid(None).is_ok_and(|session| session != getpgrp()) {
            process::kill_current_process_group(Signal::STOP)?;
        } else {
            process::kill_process(getpid(), Signal::STOP)?;
        }
        // If `kill` or `bg` wakes the process in the background, it must not touch the terminal.
        while !is_in_front() {
            match self.inputs.recv_timeout(POLL_INTERVAL) {
                Ok(Input::Signal(signal)) => return Ok(Some(Incoming::End(signal))),
                Err(_) if !is_in_front() => process::kill_process(getpid(), Signal::STOP)?,
                _ => {}
            }
        }
        self.resume().map(|()| None)
    }

    #[cfg(not(unix))]
    fn suspend(&mut self, _: bool) -> io::Result<Option<Incoming>> {
        Ok(None)
    }

    /// Sets the terminal up from scratch, because a shell may have used it in the meantime.
    fn resume(&mut self) -> io::Result<()> {
        terminal::disable_raw_mode()?;
        self.terminal = take_terminal()?;
        Ok(())
    }
}

impl Drop for Screen {
    fn drop(&mut self) {
        restore_terminal();
    }
}

/// Sends the terminal's events to the event loop. Crossterm cannot tell a terminal that has hung up
/// from a quiet one, so this checks the terminal whenever it has been quiet for a while.
fn forward_events(sender: &Sender<Input>) {
    let next = || loop {
        if event::poll(POLL_INTERVAL)? {
            return event::read();
        }
        if !io::stdout().is_terminal() {
            return Err(io::Error::other("it has hung up"));
        }
    };
    loop {
        match next() {
            Ok(event) => {
                split_escape(event).into_iter().for_each(|it| _ = sender.send(Input::Terminal(it)))
            }
            Err(error) => return drop(sender.send(Input::Lost(error))),
        }
    }
}

#[cfg(unix)]
fn forward_signals(sender: Sender<Input>) -> io::Result<()> {
    use signal_hook::consts::{SIGCONT, SIGHUP, SIGINT, SIGQUIT, SIGTERM, SIGTSTP};
    let mut signals =
        signal_hook::iterator::Signals::new([SIGTERM, SIGHUP, SIGINT, SIGQUIT, SIGTSTP, SIGCONT])?;
    std::thread::spawn(move || {
        signals.forever().try_for_each(|signal| {
            sender.send(match signal {
                SIGTSTP => Input::Suspend,
                SIGCONT => Input::Resumed,
                _ => Input::Signal(signal as u8),
            })
        })
    });
    Ok(())
}

#[cfg(not(unix))]
fn forward_signals(_: Sender<Input>) -> io::Result<()> {
    Ok(())
}
