//! The terminal interface. It draws the debugger and turns keys into its commands, and it has no
//! simulation logic of its own.
//!
//! `event_loop` passes each input to `keys` or `mouse`, which change the [`App`]. `layout` then
//! places and scrolls the parts of the screen, and `draw` paints them.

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
