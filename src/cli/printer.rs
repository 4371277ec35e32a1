//! Takes the results of `run` and `merge`, prints them and passes them to the plot.

use std::io::{IsTerminal, stdout};

use indicatif::ProgressBar;
use serde_json::Value;

use super::args::TableFormat;
use super::chart::Chart;
use super::console::{Outcome, note};
use super::status::Status;
use super::table::{Role, Table};
use crate::error::Result;
use crate::explore::Progress;
use crate::files::Output;
use crate::run::{self, Coverage, Listing, Sink};
use crate::sim::{Experiment, Figure, Row, Statistic};

/// Gives the lines that `--coverage` prints for a point.
pub type DescribeCoverage<'a> = &'a (dyn Fn(u64, &Coverage) -> Result<Vec<String>> + Sync);

pub struct Printer<'a> {
    table: Table,
    chart: Option<Chart<'a>>,
    bar: ProgressBar,
    /// The progress of `--exact` at the present point.
    status: Option<Status>,
    pub describe_coverage: Option<DescribeCoverage<'a>>,
}

/// Decides how the rows are printed, given the command's other outputs. `documents` are the plot
/// and the snapshot.
pub fn role(documents: &[&Option<Output<'_>>], trace: Option<&Output<'_>>) -> Role {
    let mut documents = documents.iter().copied().flatten().peekable();
    let has_files = documents.peek().is_some() || trace.is_some();
    if documents.any(Output::claims_standard_output) {
        note("note: the rows are left out, because standard output holds the snapshot or the plot");
        Role::Unwanted
    } else if trace.is_some_and(Output::is_standard_output) {
        Role::Last
    } else if has_files {
        Role::BesideFiles
    } else {
        Role::Only
    }
}

impl<'a> Printer<'a> {
    pub fn begin(
        experiment: &Experiment,
        listing: Listing,
        format: TableFormat,
        role: Role,
        chart: Option<Chart<'a>>,
    ) -> Self {
        let columns: Vec<_> = listing.headings(experiment).into_iter().map(|it| it.name).collect();
        let table = Table::begin(format, role, &experiment.about(), &columns);
        Self { table, chart, bar: ProgressBar::hidden(), status: None, describe_coverage: None }
    }

    /// Keeps the output from landing in the middle of a progress bar.
    pub fn beside(&mut self, bar: &ProgressBar) {
        self.bar = bar.clone();
        self.table.bar = stdout().is_terminal().then(|| bar.clone());
    }

    pub fn write_plot(self, title: String, file: Option<Output<'_>>) -> Outcome {
        self.chart.zip(file).map_or(Ok(()), |(chart, file)| chart.write(title, file))
    }
}

impl Sink for Printer<'_> {
    fn row(&mut self, row: &mut dyn Iterator<Item = Figure>) -> run::Outcome {
        Ok(match &self.status {
            Some(status) => status.suspend(|| self.table.row(row)),
            None => self.table.row(row),
        }?)
    }

    fn note(&mut self, text: &str) {
        self.bar.suspend(|| note(text));
    }

    fn flush(&mut self) -> run::Outcome {
        Ok(self.table.flush()?)
    }

    fn end(&mut self, findings: &Value) -> run::Outcome {
        self.bar.finish_and_clear();
        Ok(self.table.end(findings)?)
    }

    fn coverage(&mut self, point: u64, coverage: &Coverage) -> run::Outcome {
        if let Some(describe) = self.describe_coverage {
            self.note(&describe(point, coverage)?.join("\n"));
        }
        Ok(())
    }

    fn solving(&mut self, progress: Option<Progress>) {
        match progress {
            Some(progress) => self.status.get_or_insert_with(Status::new).show(progress),
            None => self.status = None,
        }
    }

    fn is_drawing(&self) -> bool {
        self.chart.is_some()
    }

    fn draw_run(&mut self, run: (u64, u64), row: &Row) {
        self.chart.iter_mut().for_each(|chart| chart.add_run(run, row));
    }

    fn draw_statistics(&mut self, point: u64, row: &Row<Statistic>) {
        self.chart.iter_mut().for_each(|chart| chart.add_statistics(point, row));
    }

    fn draw_passage(&mut self, point: u64, time: Option<f64>) {
        self.chart.iter_mut().for_each(|chart| chart.add_passage(point, time));
    }

    fn draw_events(&mut self, events: &[(f64, String)]) {
        self.chart.iter_mut().for_each(|chart| chart.add_events(events));
    }
}
