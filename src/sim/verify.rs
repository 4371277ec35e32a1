//! Checks the machine against the reference semantics, which is the structural operational
//! semantics (SOS) in `crate::sos`.

use std::borrow::Borrow;
use std::collections::{BTreeMap, BTreeSet};

use crate::brane::System;
use crate::encoding::{Brane, Definition, read_back_contents};
use crate::machine::{Calculus, Choice, Halt, Machine, ROOT, Reaction};
use crate::sos;

/// The limit on the number of reactions times the number of species, because each successor is a
/// copy of the whole state.
const MOST_WORK: u64 = 20_000_000;
/// However small a state is, listing one successor costs about this much.
const LEAST_WORK: u64 = 20;
/// The share of a draw's probability that may be lost where its tail is cut.
const TAILS: f64 = 1e-11;
/// The relative difference that two rates may have, because the machine and the reference multiply
/// and add in different orders.
const TOLERANCE: f64 = 1e-9;

/// The states that the reference semantics allows as the next one.
#[derive(Debug)]
pub struct Allowed {
    /// The states that a reaction may lead to.
    pub classes: BTreeSet<System>,
    /// This is `Some` if the next step is an event. It then holds the state after the event, or
    /// `None` if the event draws random numbers.
    event: Option<Option<System>>,
}

impl Allowed {
    fn has(&self, state: &System) -> bool {
        match &self.event {
            Some(after) => after.as_ref().is_none_or(|after| after == state),
            None => self.classes.contains(state),
        }
    }
}

pub enum Verdict {
    Agrees(Allowed),
    /// A report of what differs, in several lines.
    Mismatch(String),
    /// Why the state cannot be checked.
    Unchecked(String),
}

fn term<C: Calculus + Borrow<Brane>>(machine: &Machine<C>) -> System {
    read_back_contents(machine.calculus().borrow(), machine.tree(), ROOT)
}

/// The rate of a single reaction with one outcome of its draws, then the reaction and the draws.
type Firing = (f64, Reaction, Vec<u64>);

fn firings<C: Calculus>(machine: &Machine<C>) -> Result<Vec<Firing>, String> {
    let (reactions, species) = (machine.reaction_count(), machine.tree().species().max(1) as u64);
    let too_many = |what: String| {
        format!(
            "{what} times {species} species is more than the limit of {MOST_WORK} for listing successors; \
             try a smaller population with --set"
        )
    };
    if reactions.saturating_mul(species) > MOST_WORK {
        return Err(too_many(format!("{reactions} reactions")));
    }
    let (room, mut firings) = ((MOST_WORK / species.max(LEAST_WORK)) as usize, Vec::new());
    for (reaction, propensity) in
        machine.queue().into_iter().flat_map(|queued| machine.open(queued.id))
    {
        let outcomes = machine.outcomes(&reaction, room.saturating_sub(firings.len()));
        let outcomes =
            outcomes.ok_or_else(|| too_many("the number of outcomes of the draws".to_owned()))?;
        // An outcome whose probability underflows has no rate that could be listed or compared.
        let outcomes = outcomes.into_iter().filter(|&(chance, _)| chance >= f64::MIN_POSITIVE);
        firings.extend(outcomes.map(|(chance, draws)| (propensity * chance, reaction, draws)));
    }
    Ok(firings)
}

fn fire<C: Calculus + Borrow<Brane>>(
    machine: &Machine<C>,
    firings: &[Firing],
) -> Result<Vec<(f64, System)>, Halt> {
    let successor = |(rate, reaction, draws): &Firing| {
        // If an event is due first, the machine would not refuse a forced reaction whose rate is
        // faulty. So the rate is checked here.
        if rate.is_infinite() {
            return Err(machine.calculus().diagnose(machine.tree(), reaction));
        }
        let mut next = machine.clone();
        next.step(Choice::Exactly(*reaction, draws), &mut ())?;
        Ok((*rate, term(&next)))
    };
    firings.iter().map(successor).collect()
}

/// Lists the rate and the result of firing each single reaction, including those in bundles, with
/// each outcome of its draws.
pub fn successors<C: Calculus + Borrow<Brane>>(
    machine: &Machine<C>,
) -> Result<Vec<(f64, System)>, String> {
    fire(machine, &firings(machine)?).map_err(|halt| halt.to_string())
}

/// Whether two rates differ by more than the tolerance plus `slack`. NaN differs from everything.
fn differ(one: f64, other: f64, slack: f64) -> bool {
    !(0.0..=TOLERANCE * one.min(other) + slack).contains(&(one - other).abs())
}

/// Checks one state: its invariants, its queue, and its rate into every congruence class. If it
/// was reached from a checked state, `expected` are the states that the semantics allowed.
pub fn verify<C: Calculus + Borrow<Brane>>(
    machine: &Machine<C>,
    expected: Option<&Allowed>,
) -> Verdict {
    let brane: &Brane = machine.calculus().borrow();
    let (model, signature) = (brane.model(), &brane.model().signature);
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
    if expected.is_some_and(|expected| !expected.has(&state)) {
        return mismatch("the SOS has no step from the previous state to this one".to_owned());
    }
    let firings = match firings(machine) {
        Ok(firings) => firings,
        Err(reason) => return Verdict::Unchecked(reason),
    };
    let reference = sos::successors(model, brane.values(), &state).ok();
    let reference = reference.filter(|classes| classes.values().all(|rate| rate.is_finite()));
    let next =
        machine.first_queued(1).pop().map(|queued| (brane.definition(queued.kind), queued.time));
    let event = match next {
        Some((Definition::Event(event), Some(time))) => {
            Some(sos::after_event(model, brane.values(), &state, event, (time, machine.steps())))
        }
        _ => None,
    };
    let (ours, reference) = match (fire(machine, &firings), reference) {
        (Ok(ours), Some(reference)) => (ours, reference),
        // Both sides find a fault in the reactions, but the event comes first and may remove it.
        (Err(_), None) if event.is_some() => Default::default(),
        (Ok(_), None) => {
            return mismatch("the SOS finds a fault that the machine does not".to_owned());
        }
        (Err(Halt::Fault(fault)), Some(_)) => {
            return mismatch(format!("the SOS has no such fault: {fault}"));
        }
        (Err(halt), _) => return Verdict::Unchecked(halt.to_string()),
    };
    for queued in machine.queue().into_iter().filter(|queued| queued.propensity != f64::INFINITY) {
        let opened: f64 = machine.open(queued.id).map(|(_, propensity)| propensity).sum();
        let propensity = machine.exact_propensity(queued.id);
        if differ(propensity, opened, 0.0) {
            return mismatch(format!(
                "a queue entry has {propensity}, but its reactions add up to {opened}"
            ));
        }
    }
    let mut classes = BTreeMap::<System, [f64; 2]>::new();
    ours.into_iter().for_each(|(rate, next)| classes.entry(next).or_default()[0] += rate);
    reference.into_iter().for_each(|(next, rate)| classes.entry(next).or_default()[1] = rate);
    let slack = firings
        .iter()
        .filter(|(.., draws)| !draws.is_empty())
        .fold(0.0, |sum, it| sum + TAILS * it.0);
    match classes.iter().find(|(_, [ours, reference])| differ(*ours, *reference, slack)) {
        Some((class, [ours, reference])) => {
            mismatch(format!("class:   {}\nmachine: {ours}\nSOS:     {reference}", print(class)))
        }
        None => Verdict::Agrees(Allowed { classes: classes.into_keys().collect(), event }),
    }
}

#[cfg(test)]
#[test]
fn a_rate_that_is_not_a_number_differs() {
    assert!(differ(f64::NAN, 1.0, 0.0) && differ(1.0, f64::NAN, 0.0) && !differ(1.0, 1.0, 0.0));
}
