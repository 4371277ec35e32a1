//! The screen. It draws the debugger and passes commands to it, and decides nothing.

mod app;
mod draw;
mod event_loop;
mod footer;
mod header;
mod keys;
mod look;
mod mouse;
mod panes;
mod picker;
mod prompt;
mod reload;
mod screen;
#[cfg(test)]
mod tests;
mod views;

pub use app::App;
pub use event_loop::Ending;
pub use look::Look;
pub use screen::Screen;
