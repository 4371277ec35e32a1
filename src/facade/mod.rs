//! The library's public interface. Everything in it must keep working in later releases, so it
//! stays small.

mod ensemble;

use std::fmt;
use std::path::Path;
use std::sync::Arc;

pub use self::ensemble::Ensemble;

use crate::encoding::read_back;
use crate::error::{Error, fail};
use crate::files::{Input, Reading};
use crate::limits::{DEFAULT_SPECIES, MOST_SPECIES};
use crate::machine::fast::Engine;
use crate::machine::{Halt, Sharing};
use crate::number::Number;
use crate::sbml;
use crate::sim::{Census, Start};
use crate::snapshot::Snapshot;
use crate::syntax::{self, Setting};

/// A checked model. Cloning it is cheap.
#[derive(Clone)]
pub struct Model(Arc<syntax::Model>);

impl Model {
    /// Reads a model from its text, which may be SBML.
    ///
    /// # Errors
    /// If the text is not a valid model, with the line and column of each fault.
    pub fn parse(text: &str) -> Result<Self, Error> {
        if sbml::is_xml(text) {
            return Self::read(&Input::from_sbml("model".to_owned(), text, &Reading::default())?);
        }
        Self::build("model", text, &[])
    }

    /// Reads SBML with `scale` molecules for each unit of amount, like `--scale`. Amounts are
    /// rounded to whole molecules, and observables stay in the file's units. The SBML may be packed
    /// in a COMBINE archive, a zip file or gzip.
    ///
    /// # Errors
    /// If `scale` is not above 0, or the SBML is broken or has no exact meaning here.
    pub fn from_sbml(xml: impl AsRef<[u8]>, scale: f64) -> Result<Self, Error> {
        let reading = Reading { scale: Some(format!("{scale:e}").parse()?), ..Reading::default() };
        let input = Input::read("model".to_owned(), &mut xml.as_ref(), &reading)?;
        if !input.is_sbml {
            fail!("the model is not SBML");
        }
        Self::read(&input)
    }

    /// Reads a model file, an SBML file or an archive. If there is no such file, it reads the built-in
    /// model of that name, as the command line does.
    ///
    /// # Errors
    /// If there is neither, or it is not a valid model.
    pub fn open(path: impl AsRef<Path>) -> Result<Self, Error> {
        let input = Input::open(path.as_ref(), &Reading::default())?;
        if input.is_snapshot {
            fail!("`{}` is a snapshot; `Simulation::restore` reads those", input.name);
        }
        Self::read(&input)
    }

    /// Returns the same model with another value for a param or a rate, like `--set`.
    ///
    /// # Errors
    /// If the model has no such name, or the value does not suit it.
    pub fn with(&self, name: &str, value: f64) -> Result<Self, Error> {
        let value = Number::parse(&value.to_string()).unwrap_or(Number::Real(value));
        let settings = [&self.0.settings[..], &[Setting { name: name.to_owned(), value }]].concat();
        Self::build(&self.0.source.name, &self.0.source.text, &settings)
    }

    /// The names of the observables, in the model's order.
    pub fn observables(&self) -> impl Iterator<Item = &str> {
        self.0.observable_names()
    }

    fn read(input: &Input) -> Result<Self, Error> {
        Ok(Self(Arc::new(input.model(&[])?)))
    }

    fn build(name: &str, text: &str, settings: &[Setting]) -> Result<Self, Error> {
        syntax::Model::parse(name, text, settings)
            .map(|model| Self(Arc::new(model)))
            .map_err(Error::report)
    }
}

impl fmt::Debug for Model {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Model").field(&self.0.source.name).finish()
    }
}

/// How a simulation starts. The same model and options give the same trajectory, here and on the
/// command line.
#[derive(Clone, Debug)]
pub struct Options {
    seed: u64,
    run: u64,
    sharing: Sharing,
    max_species: usize,
}

impl Options {
    /// Returns the default options with this seed.
    pub fn seeded(seed: u64) -> Self {
        Self { seed, run: 0, sharing: Sharing::default(), max_species: DEFAULT_SPECIES }
    }

    /// Chooses which run of the seed's ensemble to take, like `--run-index`. The default is 0.
    #[must_use]
    pub fn run_index(self, run: u64) -> Self {
        Self { run, ..self }
    }

    /// Chooses how equal cells are shared, like `--sharing`. The default is [`Sharing::Norm`].
    #[must_use]
    pub fn sharing(self, sharing: Sharing) -> Self {
        Self { sharing, ..self }
    }

    /// Limits the number of species, like `--max-species`. The default is 5 million.
    #[must_use]
    pub fn max_species(self, max_species: usize) -> Self {
        Self { max_species: max_species.min(MOST_SPECIES), ..self }
    }

    fn start(self, model: &Model) -> Start {
        let Self { seed, run, sharing, max_species } = self;
        Start { model: model.0.clone(), sharing, engine: Engine::Auto, max_species, seed, run }
    }
}

/// One run of a model.
#[derive(Clone)]
pub struct Simulation(Snapshot);

impl Simulation {
    /// Starts a run at step 0.
    ///
    /// # Errors
    /// If the initial state is past a limit.
    pub fn new(model: &Model, options: Options) -> Result<Self, Error> {
        Snapshot::fresh(options.start(model)).map(Self)
    }

    /// Fires the next reaction or event. Returns false if none is left.
    ///
    /// # Errors
    /// If the step would pass a limit, or a rule's rate is negative or not finite. The state is
    /// then unchanged.
    pub fn step(&mut self) -> Result<bool, Error> {
        goes_on(self.0.present.step().err())
    }

    /// Takes the given number of steps, which is faster than taking them one at a time. Returns
    /// false if no reaction or event is left before the last of them.
    ///
    /// # Errors
    /// As for [`Self::step`]. The steps before the failing one are kept.
    pub fn advance(&mut self, steps: u64) -> Result<bool, Error> {
        goes_on(self.0.present.run(steps, None).err())
    }

    /// Steps forward to the state that is in force at `time`, and moves the clock there.
    ///
    /// # Errors
    /// As for [`Self::step`].
    pub fn run_until(&mut self, time: f64) -> Result<(), Error> {
        if !time.is_nan() {
            goes_on(self.0.present.run(u64::MAX, Some(time)).err())?;
        }
        Ok(())
    }

    /// The number of reactions and events so far.
    pub fn steps(&self) -> u64 {
        self.0.present.steps()
    }

    /// The time of the last step.
    pub fn time(&self) -> f64 {
        self.0.present.machine.time()
    }

    /// The time that the run has reached. This is the time of the last step, or a later time that
    /// was given to [`Self::run_until`].
    pub fn clock(&self) -> f64 {
        self.0.present.machine.clock()
    }

    /// Applies an event's effect at the current clock, such as `set k = 2`, `add 100 * Drug` or
    /// `remove @cell`.
    ///
    /// # Errors
    /// If the effect is not valid for the model, or would pass a limit. The state is then
    /// unchanged.
    pub fn apply(&mut self, effect: &str) -> Result<(), Error> {
        let act = self.0.present.act(effect).map_err(Error::new)?;
        self.0.present.intervene(act).map_err(Error::new)?;
        self.0.notes.frontier = 0;
        Ok(())
    }

    /// The number of species that the machine holds.
    pub fn species(&self) -> usize {
        self.0.present.machine.tree().species()
    }

    /// The number of single reactions that can fire, those in bundles included.
    pub fn reactions(&self) -> u64 {
        self.0.present.machine.reaction_count()
    }

    /// The value of an observable, or of an expression such as `count(@cell in top) / 2`.
    ///
    /// # Errors
    /// If the expression is not valid for the model.
    pub fn observe(&self, expression: &str) -> Result<f64, Error> {
        let expr = self.0.start.model.parse_expr(expression).map_err(Error::new)?;
        Ok(Census::new(&self.0.present.machine).evaluate(&expr).to_f64())
    }

    /// The state in the model language. Congruent states give the same text.
    ///
    /// # Errors
    /// If the text would be longer than 256 MiB.
    pub fn term(&self) -> Result<String, Error> {
        self.0
            .start
            .model
            .signature
            .print_system(&read_back(&self.0.present.machine))
            .map_err(Error::new)
    }

    /// Returns the text of a snapshot, which the debugger can open too.
    pub fn save(&self) -> String {
        self.0.to_ron()
    }

    /// Opens a snapshot. The run goes on exactly as the saved one would have.
    ///
    /// # Errors
    /// If the snapshot is cut short, inconsistent, or from a newer version.
    pub fn restore(snapshot: &str) -> Result<Self, Error> {
        Snapshot::from_ron("snapshot", snapshot, None).map(Self)
    }
}

/// Converts the reason why stepping stopped into whether more steps are possible, or into an error.
#[inline]
fn goes_on(halt: Option<Halt>) -> Result<bool, Error> {
    match halt {
        None => Ok(true),
        Some(Halt::NoReaction) => Ok(false),
        Some(halt) => Err(Error::new(halt)),
    }
}

impl fmt::Debug for Simulation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Simulation")
            .field("steps", &self.steps())
            .field("time", &self.time())
            .finish_non_exhaustive()
    }
}
