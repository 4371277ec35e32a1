//! Formats the output of `run --trace`, which has one line of JSON for each step.

use serde::Serialize;

use super::console::json;
use crate::debug::Scene;
use crate::machine::{Change, Record};
use crate::sim::{Trajectory, made_cells};

#[derive(Serialize)]
struct Step<'a> {
    step: u64,
    time: f64,
    rule: &'static str,
    channel: &'a str,
    compartment: String,
    reactants: Vec<Reactant>,
    forced: bool,
    /// The cells that the step built or that a division left, by their names before `norm`.
    made: Vec<Made>,
    /// In `cow` and `dup`, each pair has the name of an original and that of its copy.
    cow: Vec<[String; 2]>,
    dup: Vec<[String; 2]>,
    /// Each pair has the name that was merged away and the name that remains.
    norm: Vec<[String; 2]>,
}

#[derive(Serialize)]
struct Made {
    name: String,
    copies: u64,
}

#[derive(Serialize)]
struct Reactant {
    name: String,
    membrane: String,
    action: String,
}

/// Formats the last step. Returns `None` unless it was taken with `step_witnessed`.
pub fn line(trajectory: &Trajectory) -> Option<String> {
    let (scene, fired) = (Scene::of(trajectory), trajectory.last?);
    let explainer = scene.explainer(fired.kind);
    let reactant = |actor: crate::sim::Actor| Reactant {
        name: actor.name.to_string(),
        membrane: scene.membrane(actor.label),
        action: explainer.offer_name(&scene, actor.action),
    };
    let mut step = Step {
        step: trajectory.steps(),
        time: scene.machine.time(),
        rule: explainer.word(),
        channel: scene.channel(fired.kind),
        compartment: fired.home.to_string(),
        reactants: fired.actors().filter(|_| scene.has_cells(fired.kind)).map(reactant).collect(),
        forced: fired.was_forced,
        made: made_cells(scene.tree)
            .iter()
            .map(|it| Made { name: it.name.to_string(), copies: it.copies })
            .collect(),
        cow: Vec::new(),
        dup: Vec::new(),
        norm: Vec::new(),
    };
    for &Record { was, change } in scene.records() {
        let (list, other) = match change {
            Change::Split { remainder, .. } => (&mut step.cow, remainder),
            Change::Copied { copy } => (&mut step.dup, copy),
            Change::Merged { into, .. } => (&mut step.norm, into),
            _ => continue,
        };
        list.push([was.name.to_string(), other.to_string()]);
    }
    Some(json(&step) + "\n")
}
