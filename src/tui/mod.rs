//! The screen. It draws the debugger and passes commands to it, and decides nothing.

mod app;
mod areas;
mod dialog;
mod draw;
mod event_loop;
mod footer;
mod header;
mod help;
mod hints;
mod input;
mod keys;
mod layout;
mod look;
mod motion;
mod mouse;
mod pace;
mod panes;
mod picker;
mod prompt;
mod readings;
mod reload;
mod screen;
#[cfg(test)]
mod tests;
mod timeline;
mod views;
mod wrap;

pub use app::App;
pub use event_loop::Ending;
pub use look::Look;
pub use screen::Screen;
