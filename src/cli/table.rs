//! Prints rows of numbers as CSV or JSON while they are being computed.

use std::fmt::Write;

use indicatif::ProgressBar;
use serde_json::Value;

use super::args::TableFormat;
use super::console::{Exit, Outcome, json, note, print_bytes};
use crate::sim::Figure;

const BUFFER_BYTES: usize = 1 << 16;

/// How the rows relate to the other outputs of the command.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Role {
    /// The rows are the only output, so the command ends if their reader leaves.
    Only,
    /// There are other outputs, so the command goes on if the reader of the rows leaves.
    BesideFiles,
    /// The rows are held back until another output to the same stream has ended.
    Last,
    /// The rows are discarded.
    Unwanted,
}

pub struct Table {
    format: TableFormat,
    role: Role,
    pending: String,
    is_empty: bool,
    /// A progress bar on the same screen, which is hidden while rows are printed.
    pub bar: Option<ProgressBar>,
}

/// Formats the members of a JSON object, without the braces around them.
fn members(object: &Value) -> String {
    let text = json(object);
    text[1..text.len() - 1].to_owned()
}

fn csv_line(fields: &[String]) -> String {
    let mut writer = csv::Writer::from_writer(Vec::new());
    writer.write_record(fields).expect("memory takes any text");
    String::from_utf8_lossy(&writer.into_inner().unwrap_or_default()).into_owned()
}

impl Table {
    /// Starts the table with its header. In JSON, the members of `about` come first.
    pub fn begin(format: TableFormat, role: Role, about: &Value, columns: &[String]) -> Self {
        let pending = match format {
            TableFormat::Csv => csv_line(columns),
            TableFormat::Newick => String::new(),
            TableFormat::Json => {
                format!(r#"{{{},"columns":{},"rows":["#, members(about), json(&columns))
            }
        };
        Self { format, role, pending, is_empty: true, bar: None }
    }

    pub fn row(&mut self, row: impl Iterator<Item = Figure>) -> Outcome {
        let (text, is_json) = (&mut self.pending, self.format == TableFormat::Json);
        if is_json {
            text.push_str(if std::mem::take(&mut self.is_empty) { "\n[" } else { ",\n[" });
        }
        for (column, figure) in row.enumerate() {
            let comma = if column == 0 { "" } else { "," };
            let _ = match figure {
                Figure::Number(number) if is_json => write!(text, "{comma}{}", json(&number)),
                Figure::Text(words) if is_json => write!(text, "{comma}{}", json(&words)),
                Figure::Missing if is_json => write!(text, "{comma}null"),
                // A mean always has a decimal point, so that a JSON reader parses the whole column
                // as floats.
                Figure::Long(digits, _) if is_json && !digits.contains('.') => {
                    write!(text, "{comma}{digits}.0")
                }
                _ => write!(text, "{comma}{figure}"),
            };
        }
        text.push(if is_json { ']' } else { '\n' });
        if text.len() > BUFFER_BYTES { self.flush() } else { Ok(()) }
    }

    /// Adds text in a format that has no rows.
    pub fn text(&mut self, text: &str) -> Outcome {
        self.pending.push_str(text);
        if self.pending.len() > BUFFER_BYTES { self.flush() } else { Ok(()) }
    }

    pub fn flush(&mut self) -> Outcome {
        let printed = match self.role {
            Role::Last => return Ok(()),
            Role::Unwanted => Ok(()),
            Role::Only | Role::BesideFiles => {
                let print = || print_bytes(self.pending.as_bytes());
                self.bar.as_ref().map_or_else(print, |bar| bar.suspend(print))
            }
        };
        self.pending.clear();
        if matches!(printed, Err(Exit::ClosedPipe)) && self.role == Role::BesideFiles {
            note("note: standard output is closed; going on for the other outputs");
            self.role = Role::Unwanted;
            return Ok(());
        }
        printed
    }

    /// Ends the table. In JSON, it appends the members of `findings`, which were not known at the
    /// start.
    pub fn end(&mut self, findings: &Value) -> Outcome {
        if self.format == TableFormat::Json {
            self.pending += &format!("\n],{}}}\n", members(findings));
        }
        if self.role != Role::Unwanted {
            self.role = Role::Only;
        }
        self.flush()
    }
}
