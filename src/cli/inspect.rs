//! The command `branescope inspect`, which prints the machine's state.

use std::sync::atomic::AtomicBool;

use indexmap::IndexMap;
use serde::Serialize;

use super::args::{Inspect, Options, StateFormat};
use super::console::{Outcome, json, note, print, print_lines, warn};
use super::open::open;
use crate::debug::{Scene, explain};
use crate::encoding::read_back;
use crate::error::{Error, Result};
use crate::machine::{Halt, ROOT};
use crate::number::{Number, shown_time};
use crate::sim::{Census, Forecast, Work, successors};
use crate::snapshot::Snapshot;
use crate::sorting::Sorting;
use crate::text::{columns, counted};

#[derive(Serialize)]
struct State<'a> {
    model: &'a str,
    seed: u64,
    run: u64,
    sharing: &'static str,
    step: u64,
    time: f64,
    clock: f64,
    term: String,
    names: Vec<String>,
    species: Vec<Species<'a>>,
    flat_species: Number,
    reactions: Vec<Reaction<'a>>,
    #[serde(serialize_with = "in_order")]
    observables: IndexMap<&'a str, Number>,
    #[serde(skip_serializing_if = "Option::is_none")]
    successors: Option<Vec<Successor>>,
}

#[derive(Serialize)]
struct Species<'a> {
    label: String,
    parent: String,
    inner: Option<String>,
    count: u64,
    total: Number,
    /// The traits of a cell that are not 0.
    #[serde(skip_serializing_if = "IndexMap::is_empty", serialize_with = "in_order")]
    traits: IndexMap<&'a str, Number>,
}

#[derive(Serialize)]
struct Reaction<'a> {
    rule: &'static str,
    channel: &'a str,
    propensity: f64,
    time: Option<f64>,
    compartment: String,
    /// The names of the reactants. The list is empty for a bundle.
    reactants: Vec<String>,
    pairs: u64,
}

#[derive(Serialize)]
struct Successor {
    rate: f64,
    term: String,
}

fn in_order<S: serde::Serializer>(
    map: &IndexMap<&str, Number>,
    serializer: S,
) -> std::result::Result<S::Ok, S::Error> {
    serializer.collect_map(map)
}

pub fn main(arguments: &Inspect, options: &Options) -> Outcome {
    let mut snapshot = open(&arguments.subject.file, options)?.announce().snapshot;
    let halt = match arguments.until {
        Some(time) => run_until(&mut snapshot, time, arguments.steps)?,
        None => run(&mut snapshot, arguments.steps.unwrap_or(0), None).err(),
    };
    let state = State::of(&snapshot, arguments.successors)?;
    match arguments.format {
        StateFormat::Json => print(json(&state))?,
        StateFormat::Text => print_lines(state.lines(&Scene::of(&snapshot.present)))?,
    }
    match halt {
        None => snapshot
            .present
            .machine
            .obstacle()
            .into_iter()
            .filter(|it| *it != Halt::NoReaction)
            .for_each(|it| note(format!("note: the run stops here: {it}"))),
        Some(halt @ Halt::NoReaction) => note(format!("{halt} after step {}", state.step)),
        Some(halt) => return Err(Error::stopped(state.step, &halt).into()),
    }
    Ok(())
}

/// Takes up to `steps` steps that are due by `until`. Returns whether it has reached that time.
fn run(snapshot: &mut Snapshot, steps: u64, until: Option<f64>) -> std::result::Result<bool, Halt> {
    let work = Work { until, steps, runs: 1, threads: 1 };
    Forecast::new(work, |warning| warn(warning)).run(&mut snapshot.present)
}

/// Moves to the state in force at `time`. Returns the reason if the run halted on the way.
fn run_until(snapshot: &mut Snapshot, time: f64, steps: Option<u64>) -> Result<Option<Halt>> {
    snapshot.rewind_to(time, &AtomicBool::new(false))?;
    let steps = steps.unwrap_or(u64::MAX);
    let arrived = run(snapshot, steps, Some(time));
    if arrived == Ok(false) {
        note(format!("stopped after {}, before --until", counted(steps, "step")));
    }
    Ok(arrived.err())
}

impl<'a> State<'a> {
    fn of(snapshot: &'a Snapshot, with_successors: bool) -> Result<Self> {
        let scene = Scene::of(&snapshot.present);
        let (machine, tree, signature) = (scene.machine, scene.tree, scene.signature());
        let print = |system| {
            signature
                .print_system(&system)
                .map_err(|limit| Error::new(format!("the state has {limit}")))
        };
        let term = print(read_back(machine))?;
        let mut names: Vec<_> = tree.live().map(|id| tree[id].name()).collect();
        names.order_by(Ord::cmp);
        let reaction = |queued: crate::machine::Queued| Reaction {
            rule: scene.explainer(queued.kind).word(),
            channel: scene.channel(queued.kind),
            propensity: machine.exact_propensity(queued.id),
            time: queued.time.filter(|_| !queued.is_provisional),
            compartment: scene.name(queued.home),
            reactants: queued
                .reaction
                .iter()
                .flat_map(|reaction| reaction.reactants())
                .filter(|_| scene.has_cells(queued.kind))
                .map(|it| scene.name(it.node))
                .collect(),
            pairs: machine.pairs(queued.id),
        };
        let all_successors = || {
            let all = successors(machine).map_err(Error::new)?.into_iter();
            all.map(|(rate, next)| Ok(Successor { rate, term: print(next)? }))
                .collect::<Result<_>>()
        };
        let (census, (seed, run)) =
            (Census::new(machine), snapshot.present.stream(&snapshot.start));
        Ok(Self {
            model: &scene.model().source.name,
            seed,
            run,
            sharing: tree.sharing().word(),
            step: machine.steps(),
            time: machine.time(),
            clock: machine.clock(),
            term,
            names: names.iter().map(ToString::to_string).collect(),
            species: species(&scene),
            flat_species: census.flat_species(),
            reactions: machine.queue().into_iter().map(reaction).collect(),
            observables: scene.model().observable_names().zip(census.observables()).collect(),
            successors: with_successors.then(all_successors).transpose()?,
        })
    }

    fn lines(&self, scene: &Scene<'_>) -> Vec<String> {
        let mut lines = vec![
            format!(
                "step {}, time {}, sharing {}",
                self.step,
                Number::Real(shown_time(self.clock)),
                self.sharing
            ),
            format!("term: {}", self.term),
            format!("names: {}", self.names.join(" ")),
        ];
        let mut section = |title: String, rows: Vec<String>| {
            lines.extend([String::new(), title]);
            lines.extend(rows.into_iter().map(|row| format!("  {row}")));
        };
        let row = |it: &Species<'_>| {
            let inner = it.inner.clone().unwrap_or_default();
            let traits: Vec<_> =
                it.traits.iter().map(|(name, value)| format!("{name} = {value}")).collect();
            let mut label = it.label.clone();
            label.extend((!traits.is_empty()).then(|| format!("{{{}}}", traits.join(", "))));
            [it.parent.clone(), inner, it.count.to_string(), it.total.to_string(), label]
        };
        let header = ["in", "inner", "count", "total", "label"].map(str::to_owned);
        let species: Vec<_> = [header].into_iter().chain(self.species.iter().map(row)).collect();
        section(
            format!("{} species ({} if flat):", self.species.len(), self.flat_species),
            columns(&species),
        );
        match self.reactions.len() {
            0 => section("No reaction is left.".to_owned(), Vec::new()),
            _ => section(
                "reactions:".to_owned(),
                explain::queue(scene).lines.iter().map(ToString::to_string).collect(),
            ),
        }
        if !self.observables.is_empty() {
            section(
                "observables:".to_owned(),
                self.observables.iter().map(|(name, value)| format!("{name} = {value}")).collect(),
            );
        }
        if let Some(successors) = &self.successors {
            let rows: Vec<_> = successors
                .iter()
                .map(|it| [Number::Real(it.rate).to_string(), it.term.clone()])
                .collect();
            section("successors, with their rates:".to_owned(), columns(&rows));
        }
        lines
    }
}

fn species<'a>(scene: &Scene<'a>) -> Vec<Species<'a>> {
    let (tree, signature) = (scene.tree, scene.signature());
    let mut labels = std::collections::HashMap::new();
    let mut species = Vec::new();
    for id in tree.subtree(ROOT) {
        let (node, name, total) = (&tree[id], tree[id].name().to_string(), tree.instances(id));
        if id != ROOT {
            let print = || signature.print_membrane(scene.brane().membrane(node.label));
            let label = labels.entry(node.label).or_insert_with(print).clone();
            let parent = tree[node.parent].name().to_string();
            let traits = signature.traits.iter().zip(tree.traits(id)).filter(|it| *it.1 != 0.0);
            species.push(Species {
                traits: traits.map(|(name, &value)| (name.as_str(), Number::Real(value))).collect(),
                label,
                parent,
                inner: Some(name.clone()),
                count: node.count,
                total,
            });
        }
        species.extend(tree.particles(id).map(|(molecule, count)| Species {
            label: signature.molecule(molecule).to_owned(),
            parent: name.clone(),
            inner: None,
            traits: IndexMap::new(),
            count,
            total: total * count.into(),
        }));
    }
    species
}
