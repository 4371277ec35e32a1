//! Finds a scale to suggest for a file whose amounts are not numbers of molecules.
//!
//! The amounts say which powers of ten are worth trying. Short trial runs then say which of those
//! load and how many steps they take, because the rates at the start do not show how a model grows.

use std::fmt::Display;

use super::document::Document;
use super::print::literal;
use super::scale::{Demands, ENOUGH_MOLECULES, Scale};
use super::write::{self, Options, Translation};
use crate::limits::{self, DEFAULT_SPECIES};
use crate::machine::{Halt, ROOT};
use crate::number::rough;
use crate::sim::{Start, Trajectory};
use crate::syntax::Model;
use crate::text::counted;

/// The most steps per unit of time that count as practical.
const MOST_STEPS: f64 = 1e5;
/// No scale is raised beyond this many molecules of a species, except to keep another from
/// vanishing. A slow model is run for long, so its steps per unit of time are not the whole cost.
const MANY_MOLECULES: f64 = 1e6;
/// An amount below this share of the largest is a trace, such as an ODE solver leaves in place of 0.
const TRACE: f64 = 1e-9;
/// A trial ends after `TRIAL_STEPS` steps, or at the time `TRIAL_TIME`. A model that has taken fewer
/// than `FEW_STEPS` by then is slow, and gets until `LONGEST_TRIAL_TIME`.
const TRIAL_STEPS: u64 = 20_000;
const TRIAL_TIME: f64 = 100.0;
const FEW_STEPS: u64 = 100;
const LONGEST_TRIAL_TIME: f64 = 1e9;
/// A search ends after this many trials, or once their models add up to this much text.
const MOST_TRIALS: usize = 24;
const MOST_TRIAL_BYTES: usize = 4 << 20;

/// Returns the advice that ends a refusal, such as `--scale 100 gives about 70 molecules …`.
pub fn advice(document: &Document<'_>, options: Options<'_>, demands: &Demands) -> String {
    let powers = Powers::of(demands);
    let search = |is_two_way| {
        let options = Options { is_two_way, ..options };
        Search { document, options, trials: 0, bytes: 0 }.best(&powers)
    };
    let mut found = search(options.is_two_way);
    let runs = |found: &Result<Trial, String>| found.as_ref().is_ok_and(|it| it.halt.is_none());
    let mut more = "";
    if !options.is_two_way && !runs(&found) {
        let two_way = search(true);
        if runs(&two_way) || (found.is_err() && two_way.is_ok()) {
            (found, more) = (two_way, " --two-way");
        }
    }
    let option = |power| format!("--scale {}", literal(Scale::power_of_ten(power).0));
    let trial = match found {
        Ok(trial) => trial,
        Err(fault) => return format!("{} converts it, but {fault}", option(powers.first)),
    };
    let vanishes = |amount: &&f64| **amount > 0.0 && **amount * ten_to(trial.power) < 0.5;
    let loss = match demands.initial.iter().filter(vanishes).count() {
        0 => String::new(),
        lost => format!(", and rounds {} to 0", counted(lost, "amount")),
    };
    // The part of a fault's message after the colon lists values, which the user's own run will show.
    let stop = trial.halt.map_or(String::new(), |halt| {
        let reason = halt.to_string();
        format!("; a trial run then stopped, as {}", reason.split(": ").next().unwrap_or_default())
    });
    format!(
        "{}{more} gives about {} at the start and {} per unit of time{loss}{stop}",
        option(trial.power),
        counted(rough(trial.molecules), "molecule"),
        counted(rough(trial.pace), "step"),
    )
}

/// Words the refusal of a converted model by the first line of its report.
fn unusable(report: impl Display) -> String {
    let report = report.to_string();
    format!("then {}", report.lines().next().unwrap_or_default().trim_start_matches("error: "))
}

fn ten_to(power: i32) -> f64 {
    Scale::power_of_ten(power).0.to_f64()
}

/// The powers of ten that the amounts call for.
struct Powers {
    /// The least that gives the largest initial amount enough molecules. The search starts here.
    first: i32,
    /// The highest that is worth its cost in a model that runs.
    finest: i32,
    /// The highest that is tried at all. Above it rounding no longer matters, or the amounts are
    /// refused.
    highest: i32,
    lowest: i32,
}

impl Powers {
    fn of(demands: &Demands) -> Self {
        const FURTHEST: i32 = 300;
        if demands.counts_molecules {
            return Self { first: 0, finest: 0, highest: 0, lowest: 0 };
        }
        let all = || demands.initial.iter().chain(&demands.assigned).copied();
        let (largest, most_negative) = (all().fold(0.0, f64::max), all().fold(0.0, f64::min));
        let least_above = |floor: f64| all().filter(|&it| it > floor).reduce(f64::min);
        let smallest = least_above(largest * TRACE).unwrap_or(1.0);
        let leading = demands.initial.iter().copied().filter(|&it| it >= smallest).reduce(f64::max);
        let leading = leading.unwrap_or(largest.max(smallest));
        // This is the least power at which an amount rounds to at least so many molecules.
        let reaching = |amount: f64, molecules: f64| {
            let reaches = |&power: &i32| (amount * ten_to(power)).round() >= molecules;
            (-FURTHEST..FURTHEST).find(reaches).unwrap_or(FURTHEST)
        };
        let refused = reaching(largest, limits::COPIES as f64).min(reaching(-most_negative, 1.0));
        let whole = reaching(least_above(0.0).unwrap_or(1.0), ENOUGH_MOLECULES);
        let highest = whole.min(refused - 1);
        let affordable = (reaching(leading, MANY_MOLECULES) - 1).max(reaching(smallest, 1.0));
        Self {
            first: reaching(leading, ENOUGH_MOLECULES).min(highest),
            finest: reaching(smallest, ENOUGH_MOLECULES).min(affordable),
            highest,
            lowest: -FURTHEST,
        }
    }
}

/// What a short run at one scale has shown.
struct Trial {
    power: i32,
    /// The number of molecules at the start, and the most that the run was seen to have.
    molecules: f64,
    most_molecules: f64,
    /// The number of steps per unit of time.
    pace: f64,
    /// The fault or the limit that ended the run, if one did.
    halt: Option<Halt>,
    steps: u64,
}

impl Trial {
    /// Returns whether the model got going. It may not if rounding leaves too few of some species.
    fn moves(&self) -> bool {
        self.pace > 0.0 && (self.halt.is_none() || self.steps >= FEW_STEPS)
    }
}

struct Search<'d> {
    document: &'d Document<'d>,
    options: Options<'d>,
    trials: usize,
    bytes: usize,
}

impl Search<'_> {
    /// Returns the best trial, or else why the first one failed.
    fn best(&mut self, powers: &Powers) -> Result<Trial, String> {
        let mut best = self.trial(powers.first);
        // An amount that is rounded to 0 can make a law undefined, or leave nothing to react.
        let moves = |trial: &Result<Trial, String>| trial.as_ref().is_ok_and(Trial::moves);
        let mut power = powers.first + 1;
        while !moves(&best) && self.may_try(power, powers) {
            let higher = self.trial(power);
            if moves(&higher) || (best.is_err() && higher.is_ok()) {
                best = higher;
            }
            power += 1;
        }
        let mut best = best?;
        // A model that makes far more than it starts with has enough molecules at a lower scale.
        while best.pace > MOST_STEPS && self.may_try(best.power - 1, powers) {
            match self.trial(best.power - 1) {
                Ok(lower) if lower.most_molecules >= ENOUGH_MOLECULES && lower.moves() => {
                    best = lower
                }
                _ => return Ok(best),
            }
            if best.pace <= MOST_STEPS {
                return Ok(best);
            }
        }
        while best.power < powers.finest && self.may_try(best.power + 1, powers) {
            // The steps grow with the scale. A trial at a lower scale gets further in time, and so
            // may have seen a growth or a fault that the next one does not reach.
            let expected = 10.0 * best.pace;
            match (expected <= MOST_STEPS).then(|| self.trial(best.power + 1)) {
                Some(Ok(higher)) if higher.pace <= MOST_STEPS => {
                    let halt = higher.halt.or(best.halt);
                    best = Trial { pace: higher.pace.max(expected), halt, ..higher };
                }
                _ => break,
            }
        }
        Ok(best)
    }

    fn may_try(&self, power: i32, powers: &Powers) -> bool {
        (powers.lowest..=powers.highest).contains(&power)
            && self.trials < MOST_TRIALS
            && self.bytes < MOST_TRIAL_BYTES
    }

    /// Runs the model at a scale. Fails, with the reason, if it cannot take its first step.
    fn trial(&mut self, power: i32) -> Result<Trial, String> {
        self.trials += 1;
        let options = Options { scale: Some(Scale::power_of_ten(power)), ..self.options };
        let text = match write::model(self.document, options) {
            Ok(Translation::Done(converted)) => converted.text,
            Ok(Translation::NeedsScale(refusal, _)) | Err(refusal) => {
                self.bytes += self.document.model.0.range().len();
                return Err(format!("then {refusal}"));
            }
        };
        self.bytes += text.len();
        let model = Model::parse("trial", &text, &[]).map_err(unusable)?.into();
        let (sharing, engine) = Default::default();
        let start = Start { model, sharing, engine, max_species: DEFAULT_SPECIES, seed: 0, run: 0 };
        let mut run = start.begin().map_err(unusable)?;
        if let Some(halt) = run.machine.obstacle().filter(|it| *it != Halt::NoReaction) {
            return Err(format!("at the start {halt}"));
        }
        let count = |run: &Trajectory| {
            run.machine.tree().particles(ROOT).map(|(_, copies)| copies as f64).sum::<f64>()
        };
        let molecules = count(&run);
        let mut trial =
            Trial { power, molecules, most_molecules: molecules, pace: 0.0, halt: None, steps: 0 };
        let mut time = 1.0;
        loop {
            let arrived = run.run(TRIAL_STEPS - run.steps(), Some(time));
            trial.halt = arrived.clone().err();
            trial.most_molecules = trial.most_molecules.max(count(&run));
            let (steps, elapsed) = (run.steps(), run.machine.clock());
            let last = if steps < FEW_STEPS { LONGEST_TRIAL_TIME } else { TRIAL_TIME };
            let is_over = arrived != Ok(true) || time >= last;
            // A handful of steps says little about the pace, unless the run has no others.
            if steps >= FEW_STEPS / 4 && elapsed > 0.0 {
                trial.pace = trial.pace.max(steps as f64 / elapsed);
            } else if is_over {
                trial.pace = steps as f64 / run.machine.time().max(1.0);
            }
            if is_over {
                return Ok(Trial { steps, ..trial });
            }
            time *= 10.0;
        }
    }
}
