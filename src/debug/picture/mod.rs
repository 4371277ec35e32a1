//! Pictures of a state or a run, as text, SVG and DOT.

mod axis;
mod branches;
mod canvas;
mod dot;
mod drawing;
mod family_tree;
mod histogram;
mod histogram_svg;
mod plot;
mod plot_choice;
mod plot_svg;
mod scatter;
mod scatter_svg;

pub use axis::Axis;
pub use branches::Branches;
pub use dot::dot;
pub use drawing::Drawing;
pub use family_tree::FamilyTree;
pub use histogram::{Bar, Histogram};
pub use plot::{Curve, Horizontal, Plot, Sample};
pub use plot_choice::PlotChoice;
pub use scatter::{Point, Scatter};
