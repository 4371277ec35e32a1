//! The terminal: taking it, giving it back, and hearing from it.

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

/// For a signal that has been sent, and for a terminal that has gone quiet.
const PATIENCE: Duration = Duration::from_millis(500);
/// A frame that is written in one piece wakes the terminal once, and is not shown half done.
const FRAME_BYTES: usize = 1 << 17;

type BufferedTerminal = Terminal<CrosstermBackend<BufWriter<Stdout>>>;

#[cfg_attr(not(unix), allow(dead_code, reason = "only Unix has signals"))]
pub enum Input {
    Terminal(Event),
    /// A signal that ends the program.
    Signal(u8),
    Suspend,
    Resumed,
    Lost(io::Error),
}

/// What the terminal leaves for the program to deal with.
pub enum Heard {
    Event(Event),
    /// By this signal.
    End(u8),
}

pub struct Screen {
    /// Never dropped: ratatui's destructor panics on a terminal that has hung up.
    terminal: ManuallyDrop<BufferedTerminal>,
    pub(super) look: Look,
    pub(super) inputs: Receiver<Input>,
    /// The last frame, to draw a progress line over.
    pub(super) shown: Buffer,
}

pub(super) fn terminal_error(error: io::Error) -> Error {
    Error::new(format!("cannot use the terminal: {error}"))
}

fn take_terminal() -> io::Result<ManuallyDrop<BufferedTerminal>> {
    terminal::enable_raw_mode()?;
    execute!(io::stdout(), EnterAlternateScreen, Clear(ClearType::All), EnableMouseCapture)?;
    // Old Windows consoles refuse this one, and work without it.
    let _ = execute!(io::stdout(), EnableBracketedPaste);
    Terminal::new(CrosstermBackend::new(BufWriter::with_capacity(FRAME_BYTES, io::stdout())))
        .map(ManuallyDrop::new)
}

/// Errors are ignored: this also runs when the terminal is gone.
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

    pub(super) fn draw(&mut self, render: impl FnOnce(&mut Frame<'_>)) -> io::Result<()> {
        let frame = self.terminal.draw(|frame| {
            render(frame);
            self.look.apply(frame.buffer_mut());
        })?;
        self.shown.clone_from(frame.buffer);
        Ok(())
    }

    /// Deals with what concerns only the terminal, and gives the rest.
    pub(super) fn sift(&mut self, input: Input) -> io::Result<Option<Heard>> {
        match input {
            Input::Signal(signal) => Ok(Some(Heard::End(signal))),
            Input::Lost(error) => Err(error),
            Input::Resumed => self.resume().map(|()| None),
            Input::Suspend => self.suspend(false),
            Input::Terminal(Event::Key(key)) if is_suspend(key) && !key.is_release() => {
                self.suspend(true)
            }
            Input::Terminal(event) => Ok(Some(Heard::Event(event))),
        }
    }

    /// For Ctrl-Z the whole job stops, as it would without raw mode: a wrapper script too.
    #[cfg(unix)]
    fn suspend(&mut self, is_for_job: bool) -> io::Result<Option<Heard>> {
        use rustix::process::{self, Signal, getpgrp, getpid, getsid};
        let is_in_front =
            || rustix::termios::tcgetpgrp(io::stdout()).map_or(true, |it| it == getpgrp());
        restore_terminal();
        // One signal stops them all, so the shell cannot resume some before the rest have stopped.
        // The group that leads the session is no shell's job.
        if is_for_job && getsid(None).is_ok_and(|session| session != getpgrp()) {
            process::kill_current_process_group(Signal::STOP)?;
        } else {
            process::kill_process(getpid(), Signal::STOP)?;
        }
        // Woken in the background, by `kill` or `bg`, it must not touch the terminal.
        while !is_in_front() {
            match self.inputs.recv_timeout(PATIENCE) {
                Ok(Input::Signal(signal)) => return Ok(Some(Heard::End(signal))),
                Err(_) if !is_in_front() => process::kill_process(getpid(), Signal::STOP)?,
                _ => {}
            }
        }
        self.resume().map(|()| None)
    }

    #[cfg(not(unix))]
    fn suspend(&mut self, _: bool) -> io::Result<Option<Heard>> {
        Ok(None)
    }

    /// A shell may have had the terminal, so nothing about it is known any more.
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

/// To crossterm a terminal that has hung up is one with nothing to say, so silence is looked into.
fn forward_events(sender: &Sender<Input>) {
    let next = || loop {
        if event::poll(PATIENCE)? {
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
