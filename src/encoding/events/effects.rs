//! The effects `set`, `add` and `remove`, which both events and the debugger use.

use std::sync::Arc;

use crate::chance::Chance;
use crate::decimal;
use crate::encoding::rewrites::{Plan, Planner};
use crate::encoding::{Brane, BraneMachine, Census};
use crate::machine::{Growth, Halt, Origin, Particle, ROOT, Transfer, Tree};
use crate::number::Number;
use crate::syntax::{Effect, EffectKind, Event, Expr, Selector, Trigger, ValueId};
use crate::text::quoted;

/// The effects of one event, with all their right-hand sides evaluated but nothing changed yet.
#[derive(Default)]
pub struct Outcome {
    changes: Vec<Change>,
    /// A bound on how much the changes make the state grow.
    pub growth: Growth,
}

enum Change {
    Value(ValueId, Number),
    Molecule(Particle, u64),
    Add(Box<Plan>),
    Remove(Selector),
}

impl Brane {
    /// Evaluates the effects in the present state. `who` gives the opening words of an error.
    pub(in crate::encoding) fn outcome(
        &mut self,
        (tree, time): (&Tree, f64),
        effects: &[Effect],
        chance: &mut dyn Chance,
        who: impl Fn() -> String,
    ) -> Result<Outcome, Halt> {
        let mut outcome = Outcome::default();
        let mut planner = Planner::new(self, tree, chance, None, time);
        for effect in effects {
            let change = change(&mut planner, &effect.kind).map_err(|halt| match halt {
                Halt::Fault(fault) => {
                    Halt::Fault(format!("{}{} has {fault}", who(), quoted(&effect.text)).into())
                }
                other => other,
            })?;
            let more = match &change {
                Change::Value(..) => Growth::default(),
                Change::Molecule(_, count) => {
                    Growth { species: 1, copies: (*count).into(), ..Growth::default() }
                }
                Change::Add(plan) => plan.growth,
                // A removal can make any number of species congruent, and their counts add up.
                Change::Remove(_) => {
                    Growth { multiple: tree.species() as u128, ..Growth::default() }
                }
            };
            let Growth { species, depth, copies, multiple } = &mut outcome.growth;
            (*species, *depth) = (species.saturating_add(more.species), more.depth.max(*depth));
            (*copies, *multiple) = (*copies + more.copies, *multiple + more.multiple);
            outcome.changes.push(change);
        }
        self.check_periods(&outcome)
            .map_err(|fault| Halt::Fault(format!("{}{fault}", who()).into()))?;
        Ok(outcome)
    }

    /// Refuses new values that would leave an `at` event without a valid time or period.
    fn check_periods(&self, outcome: &Outcome) -> Result<(), String> {
        let new_values = outcome.changes.iter().filter_map(|change| match *change {
            Change::Value(id, value) => Some((id, value)),
            _ => None,
        });
        let value_after = |id: ValueId| {
            let new = new_values.clone().rfind(|&(changed, _)| changed == id);
            new.map_or(self.values()[id as usize], |(_, value)| value)
        };
        for event in new_values.clone().flat_map(|(id, _)| self.events_reading(id)) {
            let Trigger::At { first, every } = &event.trigger else { continue };
            let first = first.evaluate_time(value_after);
            let every = every.as_ref().map_or(1.0, |every| every.evaluate_time(value_after));
            if !(first.is_finite() && every.is_finite() && every > 0.0) {
                let name = quoted(&event.name);
                return Err(format!(
                    "this would give event {name} a time that is not finite, or an `every` of 0 or less"
                ));
            }
        }
        Ok(())
    }

    /// Returns the events whose triggers read this param or rate.
    fn events_reading(&self, id: ValueId) -> impl Iterator<Item = &Event> {
        let kinds = self.compiled.value_readers[id as usize].iter();
        kinds.filter_map(|&kind| Some(&self.model().events[self.event_of(kind)?]))
    }

    /// Returns what `set` stores in a param or a rate when `expr` has given `value` at `clock`.
    fn value_to_store(&self, id: ValueId, expr: &Expr, value: Number, clock: f64) -> Number {
        let Number::Real(mut real) = value else { return value };
        // Just after T, `set last = time` stores T. Otherwise `time > last` would turn false.
        if real == clock && expr.reads_time() {
            real = self.agenda.instant_at(clock);
        }
        // Rounding errors must not add up over many turns of `set next = next + 0.1`.
        let is_time = self.events_reading(id).any(|event| event.trigger.reads_as_time(id));
        Number::Real(if is_time { decimal::snap(real) } else { real })
    }

    /// Makes the changes that [`Self::outcome`] has worked out.
    pub(in crate::encoding) fn bring_about(
        &mut self,
        tree: &mut Tree,
        outcome: &Outcome,
        origin: Origin,
    ) {
        for change in &outcome.changes {
            match *change {
                Change::Value(id, value) => self.set_value(id, value),
                Change::Molecule(molecule, count) => {
                    let change =
                        count as i64 - tree.holds(ROOT, molecule).min(i64::MAX as u64) as i64;
                    if change != 0 {
                        tree.add_particles(ROOT, molecule, change);
                    }
                }
                Change::Add(ref plan) => _ = plan.build(tree, [ROOT; 3], origin),
                // A removal affects every instance of a species alike, so none is split off.
                Change::Remove(ref selector) => {
                    for id in Census::of(self, tree, 0.0).matching(selector) {
                        match selector.molecule {
                            _ if tree[id].is_dead => {}
                            Some(it) => {
                                let held = tree.holds(id, it).min(i64::MAX as u64) as i64;
                                tree.add_particles(id, it, -held);
                                tree.log(Transfer::Changed);
                                tree.log_link(id, id);
                            }
                            None => tree.destroy(id),
                        }
                    }
                }
            }
        }
    }

    /// Changes a param or a rate. The value must be finite, and for a rate not negative.
    pub fn set_value(&mut self, id: ValueId, value: Number) {
        for &kind in Arc::make_mut(&mut self.parameters).set(&self.compiled, id, value) {
            match kind.checked_sub(self.compiled.first_event()) {
                Some(event) => self.agenda.reschedule(event as usize),
                None => self.changed_kinds.push(kind),
            }
        }
    }
}

/// Evaluates one effect.
fn change(planner: &mut Planner<'_>, kind: &EffectKind) -> Result<Change, Halt> {
    Ok(match kind {
        EffectKind::SetValue(id, expr) => {
            let is_rate = planner.brane.model().is_rate(*id);
            let fault = if is_rate {
                "a rate that is negative or not finite"
            } else {
                "a value that is not finite"
            };
            let suits = |it: &Number| it.to_f64().is_finite() && (!is_rate || *it >= Number::ZERO);
            let value = planner.checked(expr, fault, |value| Some(value).filter(suits))?;
            Change::Value(*id, planner.brane.value_to_store(*id, expr, value, planner.time))
        }
        EffectKind::SetMolecule(molecule, expr) => {
            Change::Molecule(*molecule, planner.whole(expr)?)
        }
        EffectKind::Add(template) => Change::Add(planner.plan(template)?),
        EffectKind::Remove(selector) => Change::Remove(selector.clone()),
    })
}

impl BraneMachine {
    /// Performs an effect at the clock, without taking a step.
    pub fn perform(&mut self, effect: &Effect) -> Result<(), Halt> {
        let (effects, clock) = (std::slice::from_ref(effect), self.clock());
        self.intervene(
            |brane, tree, chance| {
                let outcome = brane.outcome((tree, clock), effects, chance, String::new)?;
                let growth = outcome.growth;
                Ok((outcome, growth))
            },
            |brane, tree, outcome| brane.bring_about(tree, &outcome, Origin::Added),
        )
    }
}
