//! The layout of `--help`, which puts what a new user needs on its first screen.

use clap::Arg;

pub const TEMPLATE: &str = "\
{about}

{usage-heading} {usage}

Start here:
  branescope tour                       take a five-minute lesson
  branescope paper                      debug a built-in model; ? lists the keys
  branescope new adder mine.brane       copy a built-in model, to edit it
  branescope mine.brane                 debug your own model
  branescope run mine.brane --until 5   print its observables over time

{all-args}{after-help}";

pub const EXAMPLES: &str = "\
Examples:
  branescope tour
  branescope adder --seed 1 -x 'goto t=3' -x lineage
  branescope mine.brane --batch -x 'step 20' -x why
  branescope run mine.brane --until 10 --runs 100 --plot mine.svg

Exit status: 0 done, 1 bad input or a failed check, 2 bad usage.";

pub const RUN_EXAMPLES: &str = "\
Examples:
  branescope run dosing --until 60 --samples 6 --runs 100 --plot runs.svg
  branescope run dosing --until 60 --sweep amount=0,300 --plot doses.svg
  branescope run adder --until 3 --lineage 'size per @cell' --plot tree.svg";

/// The headings of the options of `run`. The five that most runs need have none, and so come first.
const RUN_GROUPS: [(&str, &[&str]); 4] = [
    ("When to print and to stop", &["times", "each_step", "stop", "steps", "resume"]),
    ("Cells in place of observables", &["histogram", "bin", "cells", "lineage"]),
    ("Many runs", &["threads", "each_run", "shard", "exact", "max_states"]),
    ("Output", &["save", "trace", "coverage", "format", "plot_only", "plot_log"]),
];

/// Puts an option of `run` under its heading.
pub fn grouped(option: Arg) -> Arg {
    match RUN_GROUPS.iter().find(|(_, ids)| ids.contains(&option.get_id().as_str())) {
        Some(&(heading, _)) => option.help_heading(heading),
        None => option,
    }
}
