//! Holds the machine against the reference semantics.

use std::borrow::Borrow;
use std::collections::{BTreeMap, BTreeSet};

use crate::brane::System;
use crate::encoding::{Brane, read_back_contents};
use crate::machine::{Calculus, Choice, Halt, Machine, ROOT};
use crate::sos;

/// Each successor is a copy of the whole state. This bounds reactions times species.
const MOST_WORK: u64 = 20_000_000;
/// The two sides multiply and add in different orders.
const TOLERANCE: f64 = 1e-9;

pub enum Verdict {
    /// The states that the next step may lead to.
    Agrees(BTreeSet<System>),
    /// What differs, in several lines.
    Mismatch(String),
    /// Why the state cannot be checked.
    Unchecked(String),
}

fn term<C: Calculus + Borrow<Brane>>(machine: &Machine<C>) -> System {
    read_back_contents(machine.calculus().borrow(), machine.tree(), ROOT)
}

/// What the machine yields by firing each single reaction, bundles opened.
pub fn successors<C: Calculus + Borrow<Brane>>(
    machine: &Machine<C>,
) -> Result<Vec<(f64, System)>, String> {
    let (reactions, species) = (machine.reaction_count(), machine.tree().species() as u64);
    if reactions.saturating_mul(species) > MOST_WORK {
        return Err(format!(
            "{reactions} reactions times {species} species is more than the limit of {MOST_WORK} for \
             listing successors; try a smaller population with --set"
        ));
    }
    let reactions = machine.queue().into_iter().flat_map(|queued| machine.open(queued.id));
    let successor = |(event, propensity, _)| {
        let mut next = machine.clone();
        next.step(Choice::Event(event), &mut ()).map_err(|halt: Halt| halt.to_string())?;
        Ok((propensity, term(&next)))
    };
    reactions.map(successor).collect()
}

fn differ(one: f64, other: f64) -> bool {
    (one - other).abs() > TOLERANCE * one.min(other)
}

/// Checks one state: its invariants, its queue, and its rate into every congruence class. If it
/// was reached from a checked state, `expected` are the states that the semantics allowed.
pub fn verify<C: Calculus + Borrow<Brane>>(
    machine: &Machine<C>,
    expected: Option<&BTreeSet<System>>,
) -> Verdict {
    let signature = &machine.calculus().borrow().model().signature;
    let print =
        |system: &System| signature.print_system(system).unwrap_or_else(|limit| limit.to_string());
    let state = term(machine);
    let mismatch = |what: String| {
        Verdict::Mismatch(format!(
            "mismatch at step {}\nstate:   {}\n{what}",
            machine.steps(),
            print(&state)
        ))
    };
    if let Some(fault) = machine.fault() {
        return mismatch(format!("an invariant is broken: {fault}"));
    }
    if expected.is_some_and(|expected| !expected.contains(&state)) {
        return mismatch("the SOS has no step from the previous state to this one".to_owned());
    }
    let mut classes = BTreeMap::<System, [f64; 2]>::new();
    match successors(machine) {
        Ok(all) => {
            all.into_iter().for_each(|(rate, next)| classes.entry(next).or_default()[0] += rate)
        }
        Err(reason) => return Verdict::Unchecked(reason),
    }
    for queued in machine.queue() {
        let opened: f64 = machine.open(queued.id).map(|(_, propensity, _)| propensity).sum();
        if differ(queued.propensity, opened) {
            return mismatch(format!(
                "a queue entry has {}, but its reactions add up to {opened}",
                queued.propensity
            ));
        }
    }
    for (next, rate) in sos::successors(signature, machine.rates(), &state) {
        classes.entry(next).or_default()[1] = rate;
    }
    match classes.iter().find(|(_, [ours, reference])| differ(*ours, *reference)) {
        Some((class, [ours, reference])) => {
            mismatch(format!("class:   {}\nmachine: {ours}\nSOS:     {reference}", print(class)))
        }
        None => Verdict::Agrees(classes.into_keys().collect()),
    }
}
