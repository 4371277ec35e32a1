//! `run --lineage`, which prints and draws the lineage once its run has ended.

use serde_json::json;

use super::{Outputs, coverage, forecast, save, step, worst};
use crate::cli::args::{Run, TableFormat};
use crate::cli::console::{Outcome, note};
use crate::cli::table::{Role, Table};
use crate::debug::picture::{Branches, FamilyTree};
use crate::run::Job;
use crate::sim::Lineage;
use crate::snapshot::Snapshot;

pub fn check_usage(arguments: &Run) -> Result<(), &'static str> {
    let results = &arguments.results;
    Err(match arguments.lineage {
        None if results.format == TableFormat::Newick => "--format newick is for --lineage",
        None => return Ok(()),
        Some(_) if results.plot_log || !results.plot_only.is_empty() => {
            "the plot of --lineage is a tree, so --plot-only and --plot-log do not apply"
        }
        Some(_) => return Ok(()),
    })
}

pub fn run(
    arguments: &Run,
    job: &Job<'_>,
    mut snapshot: Snapshot,
    Outputs { plot, mut trace, snapshot: file, role }: Outputs<'_>,
) -> Outcome {
    job.begin_lineage(&mut snapshot)?.into_iter().for_each(note);
    let step = |trajectory: &mut _, budget| step(arguments, &mut trace, trajectory, budget);
    let (lineage, ending) = job.lineage(&mut snapshot, Some(forecast(job)), step)?;
    let traced = trace.map_or(Ok(()), |trace| Ok(trace.finish_with("")?));
    let printed =
        print(arguments, job, &lineage, if role == Role::Last { Role::Only } else { role });
    let ended = job.conclude(&ending, &snapshot.present).map(|notes| notes.iter().for_each(note));
    lineage.remark().into_iter().for_each(note);
    if arguments.coverage {
        let machine = &snapshot.present.machine;
        coverage(machine, machine.fired(), snapshot.present.fast.counts).for_each(note);
    }
    let drawn = plot.map_or(Ok(()), |file| {
        let tree = FamilyTree {
            title: format!("{}, seed {}", job.experiment.name, job.experiment.seed),
            lineage: &lineage,
            branches: Branches::new(&lineage, FamilyTree::SVG_LINES).into(),
            now: None,
            remark: None,
        };
        Ok(file.finish_with(&tree.to_svg()?)?)
    });
    worst([traced, printed, save(file, &snapshot), drawn, ended.map_err(Into::into)])
}

fn print(arguments: &Run, job: &Job<'_>, lineage: &Lineage, role: Role) -> Outcome {
    let (format, mut about) = (arguments.results.format, job.experiment.about());
    about["lineage"] = json!(arguments.lineage);
    let columns: Vec<_> = lineage.headings().into_iter().map(|it| it.name).collect();
    let mut table = Table::begin(format, role, &about, &columns);
    match format {
        _ if role == Role::Unwanted => {}
        TableFormat::Newick => lineage.write_newick(|text| table.text(text))?,
        TableFormat::Csv | TableFormat::Json => lineage.rows(|row| table.row(row))?,
    }
    table.end(&lineage.findings())
}
