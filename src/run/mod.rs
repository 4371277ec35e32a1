//! Turns a request for runs into a table. The command `run` and the library both go through here.
//!
//! A [`Request`] and an [`Origin`] make a [`Job`]. The job takes its runs and gives them to a
//! [`Report`], which lays them out as rows for a [`Sink`]. The command line's sink prints the rows as
//! they come, and a [`Table`] keeps them in typed columns.

mod collect;
mod ensemble;
mod exact;
mod job;
mod lineage;
mod monitor;
mod open;
mod report;
mod request;
mod single;
mod table;

pub use ensemble::{Coverage, Watch};
pub use job::Job;
pub use monitor::Monitor;
pub use open::{Opened, Origin, Setup, remarks_on_input};
pub use report::{Heading, Listing, Report, Sink};
pub use request::Request;
pub use table::{Table, Values};

use crate::error::Error;

/// Why a job ended early.
pub enum Abort {
    Failed(Error),
    /// No more rows are wanted: the sink has closed, or the user has interrupted a solver.
    Closed,
}

pub type Outcome<T = ()> = Result<T, Abort>;

impl From<Error> for Abort {
    fn from(error: Error) -> Self {
        Self::Failed(error)
    }
}
