//! The command-line arguments. The doc comments on subcommands and options are the text of `--help`
//! and of the man page.

use std::io;
use std::path::PathBuf;

use clap::builder::{PossibleValuesParser, TypedValueParser};
use clap::{Args, CommandFactory, Parser, ValueEnum};

use super::help;
use crate::debug::DEFAULT_HISTORY_MB;
use crate::explore::{DEFAULT_STATES, MOST_STATES};
use crate::files::Reading;
use crate::limits::MOST_SPECIES;
use crate::machine::Sharing;
use crate::machine::fast::Engine;
use crate::number::{Number, parse_whole};
use crate::run::Setup;
use crate::sbml::Scale;
use crate::sim::{BinWidth, MOST_SAMPLES, Shard, Sweep, parse_list};
use crate::syntax::{Observable, Setting};

/// A time-travelling terminal debugger for stochastic membrane models
#[derive(Parser)]
#[command(name = "branescope", version, max_term_width = 100)]
#[command(help_template = help::TEMPLATE, after_help = help::EXAMPLES)]
pub struct Arguments {
    #[command(subcommand)]
    pub subcommand: Option<Subcommand>,
    #[command(flatten)]
    pub debugger: Debugger,
    #[command(flatten)]
    pub options: Options,
}

#[derive(clap::Subcommand)]
pub enum Subcommand {
    /// Print observables over time, for one run or many
    Run(Box<Run>),
    /// Report a model's errors and warnings
    Check(Subject),
    /// Take a five-minute lesson on copy-on-write
    Tour(Look),
    /// List the built-in models
    Models,
    /// Write a built-in model to a file, as a starting point
    New {
        /// The built-in model
        model: String,
        /// A new file, or - for standard output [default: MODEL.brane]
        file: Option<PathBuf>,
    },
    /// Print the machine's state
    Inspect(Inspect),
    /// Survey the reachable states, the dead ends, and what never fires
    Explore(Explore),
    /// Check the machine against the reference semantics at every step
    Verify(Verify),
    /// Combine the results of `run --shard`
    Merge(Merge),
    /// Write an SBML file as a model to edit
    Convert(Convert),
    /// Print a completion script for a shell
    Completions {
        /// The shell
        shell: clap_complete::Shell,
    },
    /// Print the man page
    Man,
}

#[derive(Args)]
pub struct Debugger {
    /// A model, SBML, an archive, a snapshot (.ron), a built-in model's name, or - for standard input
    pub file: Option<PathBuf>,
    /// Run a debugger command first (repeatable)
    #[arg(short = 'x', long = "execute", value_name = "CMD", requires = "file")]
    pub commands: Vec<String>,
    /// Print the commands' results and exit, with no screen
    #[arg(long, requires = "file")]
    pub batch: bool,
    /// Save the run to FILE on quitting, which is how a Python program gets it back
    #[arg(long, hide = true, requires = "file", conflicts_with = "batch")]
    pub write_back: bool,
    /// Memory for the checkpoints that make rewinding quick
    #[arg(long, value_name = "MB", default_value_t = DEFAULT_HISTORY_MB, value_parser = whole(0, 1 << 24))]
    pub history: u64,
    #[command(flatten)]
    pub state_limit: StateLimit,
    #[command(flatten)]
    pub look: Look,
}

#[derive(Args, Clone, Copy)]
pub struct StateLimit {
    /// The most states that a search may hold [default: 5000000]
    #[arg(long, value_name = "N", value_parser = whole(1, MOST_STATES as u64))]
    max_states: Option<u64>,
}

impl StateLimit {
    /// Combines this option with the one given before the subcommand. This one takes precedence.
    pub fn after(self, earlier: Self) -> Self {
        Self { max_states: self.max_states.or(earlier.max_states) }
    }

    pub fn most_states(self) -> usize {
        self.max_states.map_or(DEFAULT_STATES, |most| most as usize)
    }
}

#[derive(Args)]
pub struct Look {
    /// Draw with ASCII characters only
    #[arg(long)]
    pub ascii: bool,
}

#[derive(Args, Clone)]
#[command(next_help_heading = "Simulation")]
pub struct Options {
    /// Seed of the random numbers [default: random, and shown]
    #[arg(long, value_name = "N", value_parser = whole(0, u64::MAX))]
    pub seed: Option<u64>,
    /// Replace a param or a rate (repeatable)
    #[arg(long = "set", value_name = "NAME=VALUE")]
    pub settings: Vec<Setting>,
    /// A species per instance, copy-on-write, or that with merging [default: norm]
    #[arg(long, value_name = "MODE", value_parser = sharing())]
    pub sharing: Option<Sharing>,
    /// Only the paper's reaction rule, or fast paths too; the run is the same [default: auto]
    #[arg(long, value_name = "ENGINE", value_parser = engine())]
    pub engine: Option<Engine>,
    /// Take run I of the seed's ensemble, counting from 0
    #[arg(long, value_name = "I", value_parser = whole(0, u64::MAX))]
    pub run_index: Option<u64>,
    /// The most species that the machine may hold [default: 5000000]
    #[arg(long, value_name = "N", value_parser = whole(1, MOST_SPECIES as u64))]
    pub max_species: Option<u64>,
    #[command(flatten)]
    pub input: InputOptions,
}

#[derive(Args, Clone)]
pub struct InputOptions {
    /// Add an observable (repeatable)
    #[arg(long = "observe", value_name = "NAME=EXPR")]
    observables: Vec<Observable>,
    /// With SBML: molecules for each unit of amount; amounts are then rounded
    #[arg(long, value_name = "N")]
    scale: Option<Scale>,
    /// With SBML: run a reaction backwards while its law is negative
    #[arg(long)]
    two_way: bool,
    /// With a COMBINE archive or a zip file: the file in it to open
    #[arg(long, value_name = "NAME")]
    entry: Option<String>,
}

impl InputOptions {
    /// Combines these options with those given before the subcommand. These take precedence.
    pub fn after(&self, earlier: Self) -> Self {
        Self {
            observables: [earlier.observables, self.observables.clone()].concat(),
            scale: self.scale.or(earlier.scale),
            two_way: self.two_way || earlier.two_way,
            entry: self.entry.clone().or(earlier.entry),
        }
    }

    pub fn reading(&self) -> Reading {
        let Self { observables, scale, two_way, entry } = self.clone();
        Reading { scale, is_two_way: two_way, entry, observables }
    }
}

impl Options {
    /// Combines these options with those given before the subcommand. These take precedence.
    pub fn after(&self, earlier: Self) -> Self {
        Self {
            seed: self.seed.or(earlier.seed),
            settings: [earlier.settings, self.settings.clone()].concat(),
            sharing: self.sharing.or(earlier.sharing),
            engine: self.engine.or(earlier.engine),
            run_index: self.run_index.or(earlier.run_index),
            max_species: self.max_species.or(earlier.max_species),
            input: self.input.after(earlier.input),
        }
    }

    pub fn setup(&self) -> Setup {
        Setup {
            seed: self.seed,
            settings: self.settings.clone(),
            sharing: self.sharing,
            engine: self.engine.unwrap_or_default(),
            run_index: self.run_index,
            max_species: self.max_species.map(|most| most as usize),
            reading: self.input.reading(),
            warns_of_idle_settings: true,
        }
    }
}

#[derive(Args)]
pub struct Subject {
    /// A model, SBML, an archive, a snapshot (.ron), a built-in model's name, or - for standard input
    pub file: PathBuf,
    #[command(flatten)]
    pub options: Options,
}

#[derive(Args)]
pub struct Inspect {
    /// Take this many more steps first; with --until, at most so many
    #[arg(long, value_name = "N", value_parser = whole(0, u64::MAX))]
    pub steps: Option<u64>,
    /// Print the state in force at this time
    #[arg(long, value_name = "T", value_parser = time)]
    pub until: Option<f64>,
    /// List the result of each single reaction
    #[arg(long)]
    pub successors: bool,
    /// The form of the output
    #[arg(long, value_enum, default_value_t = StateFormat::Text)]
    pub format: StateFormat,
    #[command(flatten)]
    pub subject: Subject,
}

#[derive(Args)]
#[command(mut_args = help::grouped, after_help = help::RUN_EXAMPLES)]
pub struct Run {
    /// Run to this time; with --exact, `inf` gives the long run [default: print the first and last state]
    #[arg(long, value_name = "T", value_parser = time_or_infinity)]
    pub until: Option<f64>,
    /// Print K + 1 rows, at the times i*T/K
    #[arg(long, value_name = "K", default_value_t = 100, value_parser = whole(1, MOST_SAMPLES))]
    pub samples: u64,
    /// Print rows at these times, such as 0,0.5,2 or 0:1:0.25 or 1e-3:10:x10
    #[arg(long, value_name = "LIST", value_parser = times, conflicts_with_all = ["until", "samples"])]
    pub times: Option<Times>,
    /// Print a row at the start and after every step
    #[arg(long, conflicts_with = "samples")]
    pub each_step: bool,
    /// End a run at the first moment at which C holds; with --runs, print that moment for each run
    #[arg(long, value_name = "C", allow_hyphen_values = true)]
    pub stop: Option<String>,
    /// Stop after this many steps [default without --until: 1000000]
    #[arg(long, value_name = "N", value_parser = whole(0, u64::MAX))]
    pub steps: Option<u64>,
    /// Print the mean and standard deviation over this many runs
    #[arg(long, value_name = "R", default_value_t = 1, value_parser = whole(1, 1 << 53))]
    pub runs: u64,
    /// Repeat for each value of a param or a rate, such as k=1,2,5 or k=0:1:0.25 (repeatable, giving a grid)
    #[arg(long = "sweep", value_name = "NAME=LIST", conflicts_with_all = ["save", "trace"])]
    pub sweeps: Vec<Sweep>,
    /// Print how many cells S have each value of E, in place of the observables
    #[arg(long, value_name = "E per S", allow_hyphen_values = true)]
    pub histogram: Option<String>,
    /// The width of the histogram's bins; values that are not whole need it
    #[arg(long, value_name = "W", allow_hyphen_values = true)]
    pub bin: Option<BinWidth>,
    /// Print a row for each species of cell S, with a column for each E [default E: traits and molecules]
    #[arg(long, value_name = "[E, ... per] S", allow_hyphen_values = true)]
    pub cells: Option<String>,
    /// Print a row for each cell S of one run: its mother, birth, end, and each E at both
    #[arg(long, value_name = "[E, ... per] S", allow_hyphen_values = true)]
    pub lineage: Option<String>,
    /// Threads for --runs and --sweep; the result does not depend on them [default: all cores]
    #[arg(long, value_name = "J", value_parser = whole(1, 1024))]
    pub threads: Option<u64>,
    /// Print every run's rows, after a `run` column
    #[arg(long)]
    pub each_run: bool,
    /// Do the I-th of N parts of the runs, and print a partial result for `merge`
    #[arg(long, value_name = "I/N", conflicts_with_all = ["plot", "coverage"])]
    pub shard: Option<Shard>,
    /// Write a snapshot of the last state
    #[arg(long, value_name = "FILE")]
    pub save: Option<PathBuf>,
    /// From a snapshot, skip the rows before its time instead of replaying them
    #[arg(long)]
    pub resume: bool,
    /// Write every step as a line of JSON
    #[arg(long, value_name = "FILE")]
    pub trace: Option<PathBuf>,
    /// Report on standard error how often each channel fired
    #[arg(long)]
    pub coverage: bool,
    /// Give the mean and deviation from the master equation, instead of from runs
    #[arg(long, conflicts_with_all = ["runs", "steps", "each_run", "shard", "save", "trace", "coverage"])]
    pub exact: bool,
    #[command(flatten)]
    pub state_limit: StateLimit,
    #[command(flatten)]
    pub results: Results,
    #[command(flatten)]
    pub subject: Subject,
}

#[derive(Args)]
pub struct Results {
    /// The form of the output
    #[arg(long, value_enum, default_value_t = TableFormat::Csv)]
    pub format: TableFormat,
    /// Draw the result: the observables, histogram, cells or lineage, or the share of runs stopped
    #[arg(long, value_name = "FILE.svg")]
    pub plot: Option<PathBuf>,
    /// Draw these observables only
    #[arg(long, value_name = "NAME,...", value_delimiter = ',', requires = "plot")]
    pub plot_only: Vec<String>,
    /// Draw on a logarithmic scale
    #[arg(long, requires = "plot")]
    pub plot_log: bool,
}

#[derive(Args)]
pub struct Explore {
    /// The form of the output
    #[arg(long, value_enum, default_value_t = StateFormat::Text)]
    pub format: StateFormat,
    /// Write the chain: .drn for Storm, .tra with .lab and .sta for PRISM, .dot for Graphviz
    #[arg(long, value_name = "FILE")]
    pub export: Option<PathBuf>,
    #[command(flatten)]
    pub state_limit: StateLimit,
    #[command(flatten)]
    pub subject: Subject,
}

#[derive(Args)]
pub struct Verify {
    /// Check this many steps [default: 1000, or fewer if the states are large]
    #[arg(long, value_name = "N", value_parser = whole(0, u64::MAX))]
    pub steps: Option<u64>,
    #[command(flatten)]
    pub subject: Subject,
}

#[derive(Args)]
pub struct Merge {
    /// Every shard's output, in any order
    #[arg(required = true)]
    pub shards: Vec<PathBuf>,
    #[command(flatten)]
    pub results: Results,
}

#[derive(Args)]
pub struct Convert {
    /// An SBML file, an archive that holds one, or - for standard input
    pub file: PathBuf,
    /// A new file [default: standard output]
    pub out: Option<PathBuf>,
    #[command(flatten)]
    pub input: InputOptions,
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
pub enum StateFormat {
    Text,
    Json,
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
pub enum TableFormat {
    Csv,
    Json,
    Newick,
}

fn whole(least: u64, most: u64) -> impl Fn(&str) -> Result<u64, String> + Clone {
    move |text| {
        let number = parse_whole(text).ok().filter(|number| (least..=most).contains(number));
        number.ok_or_else(|| format!("it must be a whole number from {least} to {most}"))
    }
}

fn time(text: &str) -> Result<f64, &'static str> {
    let time =
        Number::parse(text).map(Number::to_f64).filter(|time| time.is_finite() && *time >= 0.0);
    time.ok_or("it must be a finite time, 0 or more, such as 2.5")
}

#[derive(Clone)]
pub struct Times(pub Vec<f64>);

fn times(text: &str) -> Result<Times, String> {
    let times: Vec<_> =
        parse_list(text, MOST_SAMPLES + 1)?.into_iter().map(|it| it.to_f64() + 0.0).collect();
    match times.iter().find(|time| !(0.0..f64::INFINITY).contains(*time)) {
        Some(time) => Err(format!("{time} is not a finite time, 0 or more")),
        None => Ok(Times(times)),
    }
}

fn time_or_infinity(text: &str) -> Result<f64, &'static str> {
    if text == "inf" { Ok(f64::INFINITY) } else { time(text) }
}

fn sharing() -> impl TypedValueParser<Value = Sharing> {
    PossibleValuesParser::new(Sharing::ALL.map(Sharing::word))
        .map(|word| Sharing::from_word(&word).unwrap_or_default())
}

fn engine() -> impl TypedValueParser<Value = Engine> {
    PossibleValuesParser::new(["plain", "auto"])
        .map(|word| if word == "plain" { Engine::Plain } else { Engine::Auto })
}

/// Renders a single man page that includes the options of every subcommand.
pub fn man_page() -> io::Result<Vec<u8>> {
    let mut command = Arguments::command().disable_help_subcommand(true);
    command.build();
    let mut page = Vec::new();
    let top = clap_mangen::Man::new(command.clone());
    top.render_title(&mut page)?;
    top.render_name_section(&mut page)?;
    top.render_synopsis_section(&mut page)?;
    top.render_options_section(&mut page)?;
    for subcommand in command.get_subcommands() {
        let mut options = Vec::new();
        clap_mangen::Man::new(subcommand.clone()).render_options_section(&mut options)?;
        let about = subcommand.get_about().map(ToString::to_string).unwrap_or_default();
        let heading =
            format!(".SH \"BRANESCOPE {}\"\n{about}.", subcommand.get_name().to_uppercase());
        // The simulation options are the same for every subcommand, and already have a section.
        let options = String::from_utf8_lossy(&options);
        let own = options.split(".SH SIMULATION").next().unwrap_or_default();
        page.extend(own.replace(".SH ", ".SS ").replacen(".SS OPTIONS", &heading, 1).bytes());
    }
    top.render_extra_section(&mut page)?;
    Ok(page)
}
