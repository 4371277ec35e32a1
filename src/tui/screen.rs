//! The terminal: taking it, giving it back, and hearing from it.

use std::io::{self, Stdout};
use std::mem::ManuallyDrop;
use std::sync::mpsc::{Receiver, Sender, channel};

use crossterm::event::{
    self, DisableBracketedPaste, DisableMouseCapture, EnableBracketedPaste, EnableMouseCapture,
};
use crossterm::terminal::{self, Clear, ClearType, EnterAlternateScreen, LeaveAlternateScreen};
use crossterm::{cursor, execute};
use ratatui::backend::CrosstermBackend;
use ratatui::buffer::Buffer;
use ratatui::{Frame, Terminal};

use super::Look;
use crate::error::{Error, Result};

pub enum Input {
    Terminal(event::Event),
    /// A signal that ends the program.
    Signal(u8),
    Suspend,
    Resumed,
    Lost(io::Error),
}

pub struct Screen {
    /// Never dropped: ratatui's destructor panics on a terminal that has hung up.
    terminal: ManuallyDrop<Terminal<CrosstermBackend<Stdout>>>,
    pub(super) look: Look,
    pub(super) inputs: Receiver<Input>,
    /// The last frame, to draw a progress line over.
    pub(super) shown: Buffer,
}

pub(super) fn terminal_error(error: io::Error) -> Error {
    Error::new(format!("cannot use the terminal: {error}"))
}

fn take_terminal() -> io::Result<ManuallyDrop<Terminal<CrosstermBackend<Stdout>>>> {
    terminal::enable_raw_mode()?;
    execute!(io::stdout(), EnterAlternateScreen, Clear(ClearType::All), EnableMouseCapture)?;
    // Old Windows consoles refuse this one, and work without it.
    let _ = execute!(io::stdout(), EnableBracketedPaste);
    Terminal::new(CrosstermBackend::new(io::stdout())).map(ManuallyDrop::new)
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
        // On a thread of its own, because crossterm's read never returns from a terminal that has
        // hung up, and then there is a recovery snapshot to write.
        std::thread::spawn(move || {
            let error = loop {
                match event::read().map(|event| sender.send(Input::Terminal(event))) {
                    Ok(Ok(())) => {}
                    Ok(Err(_)) => return,
                    Err(error) => break error,
                }
            };
            let _ = sender.send(Input::Lost(error));
        });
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

    pub(super) fn suspend(&mut self) -> io::Result<()> {
        restore_terminal();
        #[cfg(unix)]
        signal_hook::low_level::emulate_default_handler(signal_hook::consts::SIGTSTP)?;
        self.resume()
    }

    /// A shell may have had the terminal, so nothing about it is known any more.
    pub(super) fn resume(&mut self) -> io::Result<()> {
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
