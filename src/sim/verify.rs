//! Checks the machine against the reference semantics, which is the structural operational
//! semantics (SOS) in `crate::sos`.

use std::borrow::Borrow;
use std::collections::{BTreeMap, BTreeSet};

use crate::brane::System;
use crate::encoding::{Brane, Definition, read_back_contents};
use crate::machine::{Calculus, Choice, EntryId, Halt, Machine, ROOT, Reaction};
use crate::sos::Semantics;
use crate::syntax::Expr;
use crate::text::quoted;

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
    /// This is `Some` if the next step is not among those. It then holds the states that can follow,
    /// or `None` if they cannot be listed, as after a real draw.
    instead: Option<Option<BTreeSet<System>>>,
}

impl Allowed {
    fn has(&self, state: &System) -> bool {
        match &self.instead {
            Some(after) => after.as_ref().is_none_or(|after| after.contains(state)),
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

/// The reactions that fire at a rate, with their propensities.
fn at_rates<C: Calculus>(machine: &Machine<C>) -> impl Iterator<Item = (Reaction, f64)> {
    machine.queue().into_iter().flat_map(|queued| machine.open(queued.id))
}

/// If the next step is one of a `when` rule, its matches that are due then, with their weights.
fn at_once<C: Calculus>(machine: &Machine<C>) -> impl Iterator<Item = (Reaction, f64)> {
    let queue = machine.queue();
    let first = queue
        .first()
        .filter(|it| matches!(it.id, EntryId::Instant(_)))
        .map(|it| (it.kind, it.time));
    let due = queue.into_iter().filter(move |it| Some((it.kind, it.time)) == first);
    due.flat_map(|queued| machine.due_reactions(queued.id))
}

fn firings<C: Calculus>(
    machine: &Machine<C>,
    weighed: impl Iterator<Item = (Reaction, f64)>,
) -> Result<Vec<Firing>, String> {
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
    for (reaction, propensity) in weighed {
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
    let (brane, firings): (&Brane, _) =
        (machine.calculus().borrow(), firings(machine, at_rates(machine))?);
    for (_, reaction, _) in &firings {
        if let Definition::Rewrite(rule) = brane.definition(reaction.kind)
            && rule.exprs().any(has_real_draw)
        {
            return Err(format!(
                "rule {} draws a real number, so its results cannot be listed",
                quoted(&rule.name)
            ));
        }
    }
    fire(machine, &firings).map_err(|halt| halt.to_string())
}

fn has_real_draw(expr: &Expr) -> bool {
    expr.draws().any(|distribution| !distribution.is_whole())
}

/// Whether two rates differ by more than the tolerance plus `slack`. NaN differs from everything.
fn differ(one: f64, other: f64, slack: f64) -> bool {
    !(0.0..=TOLERANCE * one.min(other) + slack).contains(&(one - other).abs())
}

/// Checks one state: its invariants, its queue, its rate into every congruence class, and what its
/// `when` rules do. If it was reached from a checked state, `expected` are the states that the
/// semantics allowed.
pub fn verify<C: Calculus + Borrow<Brane>>(
    machine: &Machine<C>,
    expected: Option<&Allowed>,
) -> Verdict {
    let brane: &Brane = machine.calculus().borrow();
    let (clock, time) = (machine.clock(), machine.next_time().max(machine.clock()));
    let semantics = Semantics {
        model: brane.model(),
        values: brane.values(),
        clock,
        moment: (time, machine.steps()),
        only: None,
    };
    let check = Check { machine, semantics, state: term(machine) };
    check.all(expected).map_or_else(|verdict| verdict, Verdict::Agrees)
}

/// One state, as the machine and as the reference have it.
struct Check<'a, C> {
    machine: &'a Machine<C>,
    semantics: Semantics<'a>,
    state: System,
}

type Classes = BTreeMap<System, f64>;

impl<C: Calculus + Borrow<Brane>> Check<'_, C> {
    fn print(&self, system: &System) -> String {
        self.semantics
            .model
            .signature
            .print_system(system)
            .unwrap_or_else(|limit| limit.to_string())
    }

    fn mismatch<T>(&self, what: impl std::fmt::Display) -> Result<T, Verdict> {
        let (step, state) = (self.machine.steps(), self.print(&self.state));
        Err(Verdict::Mismatch(format!("mismatch at step {step}\nstate:   {state}\n{what}")))
    }

    fn all(&self, expected: Option<&Allowed>) -> Result<Allowed, Verdict> {
        let Self { machine, semantics, state } = self;
        if let Some(fault) = machine.fault() {
            return self.mismatch(format!("an invariant is broken: {fault}"));
        }
        if expected.is_some_and(|expected| !expected.has(state)) {
            return self.mismatch("the SOS has no step from the previous state to this one");
        }
        let firings = firings(machine, at_rates(machine)).map_err(Verdict::Unchecked)?;
        self.queue()?;
        let (brane, first): (&Brane, _) =
            (machine.calculus().borrow(), machine.first_queued(1).pop());
        let next = first.map(|queued| brane.definition(queued.kind));
        let instant = self.when_rules(matches!(next, Some(Definition::Event(_))))?;
        let instead = match next {
            Some(Definition::Event(event)) => {
                Some(semantics.after_event(state, event).map(|it| [it].into()))
            }
            Some(Definition::Rewrite(rule)) if rule.exprs().any(has_real_draw) => Some(None),
            // A rate that is 0 at the clock may be positive by the time of the step.
            Some(Definition::Rewrite(rule)) if rule.rate.reads_time() && !rule.is_instant() => {
                let then = Semantics { clock: semantics.moment.0, ..*semantics };
                Some(then.successors(state).ok().map(|classes| classes.into_keys().collect()))
            }
            _ => (!instant.is_empty()).then_some(Some(instant)),
        };
        let classes = match machine.obstacle() {
            // A rate that varies can be positive now, and yet never fire or have a fault later.
            Some(Halt::NoReaction) if first.is_some() => BTreeSet::new(),
            Some(Halt::Fault(fault)) if semantics.moment.0 > semantics.clock => {
                return Err(Verdict::Unchecked(fault.into()));
            }
            _ => {
                let comes_first = first.is_some_and(|it| !matches!(it.id, EntryId::Stochastic(_)));
                self.compare(&firings, semantics.successors(state).ok(), comes_first)?
            }
        };
        Ok(Allowed { classes, instead })
    }

    fn queue(&self) -> Result<(), Verdict> {
        let machine = self.machine;
        for queued in
            machine.queue().into_iter().filter(|queued| queued.propensity != f64::INFINITY)
        {
            let opened: f64 = machine.open(queued.id).map(|(_, propensity)| propensity).sum();
            let propensity = machine.exact_propensity(queued.id);
            if differ(propensity, opened, 0.0) {
                return self.mismatch(format!(
                    "a queue entry has {propensity}, but its reactions add up to {opened}"
                ));
            }
        }
        machine.exceeded_bound().map_or(Ok(()), |fault| self.mismatch(fault))
    }

    /// Checks that no `when` rule is due at the clock or just before the next step, unless the step is
    /// at the clock. Returns the states that such a rule leads to if the step is one.
    fn when_rules(&self, is_event_next: bool) -> Result<BTreeSet<System>, Verdict> {
        let Semantics { clock, moment: (time, _), .. } = self.semantics;
        let due_at =
            |clock| Semantics { clock, ..self.semantics }.instant_successors(&self.state).ok();
        for earlier in
            [clock, time.next_down().min(1e15).max(clock)].into_iter().filter(|&it| it < time)
        {
            if due_at(earlier).is_none_or(|classes| !classes.is_empty()) {
                return self
                    .mismatch(format!("the SOS has a `when` rule that is due at time {earlier}"));
            }
        }
        if is_event_next || time == f64::INFINITY {
            return Ok(BTreeSet::new());
        }
        let firings = firings(self.machine, at_once(self.machine)).map_err(Verdict::Unchecked)?;
        self.compare(&firings, due_at(time), false)
    }

    /// Compares the results of the machine's firings with the `reference`, which is `None` if it has
    /// found a fault. That `may_be_removed` if another step comes first.
    fn compare(
        &self,
        firings: &[Firing],
        reference: Option<Classes>,
        may_be_removed: bool,
    ) -> Result<BTreeSet<System>, Verdict> {
        let reference = reference.filter(|classes| classes.values().all(|rate| rate.is_finite()));
        let (ours, reference) = match (fire(self.machine, firings), reference) {
            (Ok(ours), Some(reference)) => (ours, reference),
            (Err(_), None) if may_be_removed => Default::default(),
            (Ok(_), None) => {
                return self.mismatch("the SOS finds a fault that the machine does not");
            }
            // In the reference, a `when` rule that changes nothing is a step like any other.
            (Err(Halt::Fault(fault)), Some(classes))
                if !classes.contains_key(&self.state) || at_once(self.machine).next().is_none() =>
            {
                return self.mismatch(format!("the SOS has no such fault: {fault}"));
            }
            (Err(halt), _) => return Err(Verdict::Unchecked(halt.to_string())),
        };
        let mut classes = BTreeMap::<System, [f64; 2]>::new();
        ours.into_iter().for_each(|(rate, next)| classes.entry(next).or_default()[0] += rate);
        reference.into_iter().for_each(|(next, rate)| classes.entry(next).or_default()[1] = rate);
        let slack = firings
            .iter()
            .filter(|(.., draws)| !draws.is_empty())
            .fold(0.0, |sum, it| sum + TAILS * it.0);
        match classes.iter().find(|(_, [ours, reference])| differ(*ours, *reference, slack)) {
            Some((class, [ours, reference])) => self.mismatch(format!(
                "class:   {}\nmachine: {ours}\nSOS:     {reference}",
                self.print(class)
            )),
            None => Ok(classes.into_keys().collect()),
        }
    }
}

#[cfg(test)]
#[test]
fn a_rate_that_is_not_a_number_differs() {
    assert!(differ(f64::NAN, 1.0, 0.0) && differ(1.0, f64::NAN, 0.0) && !differ(1.0, 1.0, 0.0));
}
