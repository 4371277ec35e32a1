//! Pictures of a state or a run, as text, SVG and DOT.

mod dot;
mod drawing;
mod plot;

pub use dot::dot;
pub use drawing::Drawing;
pub use plot::{Curve, Plot, series_plot};
