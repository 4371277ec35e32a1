//! Rows of numbers as CSV or JSON, printed as they come, and as a plot.

use std::io::{self, BufWriter, Stdout, Write};

use super::args::TableFormat;
use super::console::{Outcome, json};
use crate::debug::picture::{Curve, Plot};
use crate::number::Number;
use crate::sim::{Experiment, Summary};

pub enum Table {
    Csv(Box<csv::Writer<Stdout>>),
    Json { out: BufWriter<Stdout>, is_empty: bool },
}

/// The columns of one run's rows.
pub fn value_columns(experiment: &Experiment) -> Vec<String> {
    ["time".to_owned()].into_iter().chain(experiment.observables.iter().cloned()).collect()
}

fn write_record(
    writer: &mut csv::Writer<Stdout>,
    fields: impl IntoIterator<Item = String>,
) -> io::Result<()> {
    writer.write_record(fields).map_err(|error| match error.into_kind() {
        csv::ErrorKind::Io(error) => error,
        other => io::Error::other(format!("{other:?}")),
    })
}

impl Table {
    pub fn begin(
        format: TableFormat,
        experiment: &Experiment,
        columns: Vec<String>,
    ) -> Outcome<Self> {
        if format == TableFormat::Csv {
            let mut writer = csv::Writer::from_writer(io::stdout());
            write_record(&mut writer, columns)?;
            return Ok(Self::Csv(Box::new(writer)));
        }
        let mut out = BufWriter::new(io::stdout());
        let Experiment { name, sharing, seed, runs, .. } = experiment;
        let (name, sharing, columns) = (json(name), json(sharing), json(&columns));
        write!(
            out,
            r#"{{"model":{name},"seed":{seed},"sharing":{sharing},"runs":{runs},"columns":{columns},"rows":["#
        )?;
        Ok(Self::Json { out, is_empty: true })
    }

    pub fn row(&mut self, row: &[Number]) -> Outcome {
        match self {
            Self::Csv(writer) => write_record(writer, row.iter().map(Number::to_string))?,
            Self::Json { out, is_empty } => {
                write!(out, "{}\n{}", if std::mem::take(is_empty) { "" } else { "," }, json(&row))?;
            }
        }
        Ok(())
    }

    pub fn flush(&mut self) -> Outcome {
        match self {
            Self::Csv(writer) => Ok(writer.flush()?),
            Self::Json { out, .. } => Ok(out.flush()?),
        }
    }

    pub fn end(mut self) -> Outcome {
        if let Self::Json { out, .. } = &mut self {
            writeln!(out, "\n]}}")?;
        }
        self.flush()
    }
}

pub fn print_summary(format: TableFormat, experiment: &Experiment, summary: &Summary) -> Outcome {
    let moments = experiment
        .observables
        .iter()
        .flat_map(|name| [format!("{name}-mean"), format!("{name}-sd")]);
    let experiment = Experiment { runs: summary.runs, ..experiment.clone() };
    let mut table = Table::begin(
        format,
        &experiment,
        ["time".to_owned()].into_iter().chain(moments).collect(),
    )?;
    summary.table().try_for_each(|row| table.row(&row))?;
    table.end()
}

pub fn plot(experiment: &Experiment, summary: &Summary) -> Plot {
    let curve = |(index, name): (usize, &String)| {
        let points = summary.rows.iter().map(|row| {
            [
                summary.mean(&row[0]),
                summary.mean(&row[index + 1]),
                summary.deviation(&row[index + 1]),
            ]
        });
        Curve::new(name, points)
    };
    let runs = crate::text::counted(summary.runs, "run");
    Plot {
        title: format!("{}, {runs}, seed {}", experiment.name, experiment.seed),
        value_label: if summary.runs > 1 { "mean ± standard deviation" } else { "value" },
        curves: experiment.observables.iter().enumerate().map(curve).collect(),
    }
}
