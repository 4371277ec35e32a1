//! Warns about options that are accepted but can have no effect in the given command.

use clap::parser::ValueSource;
use clap::{ArgAction, ArgMatches, CommandFactory};

use super::args::{Arguments, TableFormat, Times};

fn is_given(matches: &ArgMatches, id: &str) -> bool {
    matches.ids().any(|it| it == id) && matches.value_source(id) == Some(ValueSource::CommandLine)
}

/// Returns a warning for each option that has no effect.
pub fn options(matches: &ArgMatches) -> Vec<String> {
    let Some((name, inner)) = matches.subcommand() else {
        let is_idle = is_given(matches, "ascii") && is_given(matches, "batch");
        return is_idle
            .then(|| "--ascii has no effect with --batch".to_owned())
            .into_iter()
            .collect();
    };
    [before_subcommand(matches, name, inner), in_subcommand(name, inner)].concat()
}

/// Checks the options that come after the subcommand.
pub fn in_subcommand(name: &str, inner: &ArgMatches) -> Vec<String> {
    let mut warnings = Vec::new();
    if name == "run" {
        warnings.extend(of_run(inner).map(str::to_owned));
    }
    if name == "explore" || (name == "run" && is_given(inner, "exact")) {
        let idle =
            ["seed", "run-index"].into_iter().filter(|it| is_given(inner, &it.replace('-', "_")));
        warnings.extend(idle.map(|it| format!("--{it} has no effect, as nothing is drawn")));
    }
    warnings
}

/// Checks the options that come before the subcommand. They belong to the debugger, and a
/// subcommand uses only those that it also has.
fn before_subcommand(matches: &ArgMatches, name: &str, inner: &ArgMatches) -> Vec<String> {
    let command = Arguments::command();
    let own: Vec<_> =
        command.find_subcommand(name).iter().flat_map(|it| it.get_arguments()).collect();
    let given = command.get_arguments().filter(|it| is_given(matches, it.get_id().as_str()));
    let warning = |option: &clap::Arg| {
        let long = option.get_long()?;
        if own.iter().all(|it| it.get_id() != option.get_id()) {
            return Some(format!("--{long} has no effect on `{name}`"));
        }
        let is_replaced = matches!(option.get_action(), ArgAction::Set)
            && is_given(inner, option.get_id().as_str());
        is_replaced.then(|| format!("--{long} is given twice; the one after `{name}` counts"))
    };
    given.filter_map(warning).collect()
}

fn of_run(run: &ArgMatches) -> impl Iterator<Item = &'static str> {
    let has = |id| is_given(run, id);
    let is_one_run = run.get_one("runs") == Some(&1_u64) && !has("sweeps");
    let is_end_only = has("stop") && !has("each_run") && run.get_one("runs") != Some(&1_u64);
    let has_many_times = run.get_one::<Times>("times").is_some_and(|times| times.0.len() > 1);
    let is_csv = has("format") && run.get_one("format") == Some(&TableFormat::Csv);
    [
        (has("samples") && !has("until"), "--samples has no effect without --until"),
        (
            has("samples") && has("until") && has("lineage"),
            "--samples has no effect with --lineage",
        ),
        (
            has("resume") && !has("until") && !has("times") && !has("lineage"),
            "--resume has no effect without --until",
        ),
        (
            has("samples") && has("until") && is_end_only,
            "--samples has no effect, as each run has one row with --stop",
        ),
        (
            has_many_times && is_end_only,
            "only the last of --times counts, as each run has one row with --stop",
        ),
        (has("threads") && is_one_run, "--threads has no effect without --runs or --sweep"),
        (has("threads") && has("exact") && !is_one_run, "--threads has no effect with --exact"),
        (has("max_states") && !has("exact"), "--max-states has no effect without --exact"),
        (has("shard") && is_csv, "--format has no effect with --shard; give it to `merge`"),
    ]
    .into_iter()
    .filter_map(|(applies, warning)| applies.then_some(warning))
}
