//! `set`, `add` and `remove`, for events and for the debugger.

use std::sync::Arc;

use crate::chance::Chance;
use crate::encoding::rewrites::{Plan, Planner};
use crate::encoding::{Brane, BraneMachine, Census};
use crate::machine::{Growth, Halt, Origin, Particle, ROOT, Tree};
use crate::number::Number;
use crate::syntax::{Deed, Effect, Environment, Expr, Selector, Trigger, ValueId};
use crate::text::quoted;

/// Some effects, with all their right-hand sides evaluated.
#[derive(Default)]
pub struct Outcome {
    changes: Vec<Change>,
    pub growth: Growth,
}

enum Change {
    Value(ValueId, Number),
    Molecule(Particle, u64),
    Add(Plan),
    Remove(Selector),
}

impl Brane {
    /// `who` opens the message of a fault.
    pub(in crate::encoding) fn outcome(
        &mut self,
        (tree, time): (&Tree, f64),
        effects: &[Effect],
        chance: &mut impl Chance,
        who: impl Fn() -> String,
    ) -> Result<Outcome, Halt> {
        let mut outcome = Outcome::default();
        let mut planner = Planner { brane: self, tree, chance, matched: None, time };
        for effect in effects {
            let change = change(&mut planner, &effect.deed).map_err(|halt| match halt {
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
                // Any number of species may become congruent.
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

    /// The values that are to be set must leave every event a time.
    fn check_periods(&self, outcome: &Outcome) -> Result<(), String> {
        let (compiled, mut values, mut events) = (&self.compiled, None, Vec::new());
        for change in &outcome.changes {
            if let Change::Value(id, _) = *change {
                let readers = compiled.value_readers[id as usize].iter();
                events.extend(readers.filter_map(|kind| kind.checked_sub(compiled.first_event())));
            }
        }
        for event in events.into_iter().map(|index| &self.model().events[index as usize]) {
            let values = values.get_or_insert_with(|| outcome.values_after(self.values()));
            let value = |expr: &Expr| expr.evaluate(&Environment::of_values(values)).to_f64();
            let Trigger::At { first, every } = &event.trigger else { continue };
            let (first, every) = (value(first), every.as_ref().map_or(1.0, value));
            if !(first.is_finite() && every.is_finite() && every > 0.0) {
                let name = quoted(&event.name);
                return Err(format!(
                    "this would give event {name} a time that is not finite, or an `every` of 0 or less"
                ));
            }
        }
        Ok(())
    }

    pub(in crate::encoding) fn bring_about(
        &mut self,
        tree: &mut Tree,
        outcome: Outcome,
        origin: Origin,
    ) {
        for change in outcome.changes {
            match change {
                Change::Value(id, value) => self.set_value(id, value),
                Change::Molecule(molecule, count) => {
                    let change =
                        count as i64 - tree.holds(ROOT, molecule).min(i64::MAX as u64) as i64;
                    if change != 0 {
                        tree.add_particles(ROOT, molecule, change);
                    }
                }
                Change::Add(plan) => _ = plan.build(tree, [ROOT; 3], origin),
                // It reaches every instance of a species, so nothing needs splitting.
                Change::Remove(selector) => {
                    for id in Census::of(self, tree, 0.0).matching(&selector) {
                        match selector.molecule {
                            _ if tree[id].is_dead => {}
                            Some(it) => tree.add_particles(
                                id,
                                it,
                                -(tree.holds(id, it).min(i64::MAX as u64) as i64),
                            ),
                            None => tree.destroy(id),
                        }
                    }
                }
            }
        }
    }

    /// The caller has checked that the value suits it.
    pub fn set_value(&mut self, id: ValueId, value: Number) {
        for &kind in Arc::make_mut(&mut self.tuning).set(&self.compiled, id, value) {
            match kind.checked_sub(self.compiled.first_event()) {
                Some(event) => self.agenda.reschedule(event as usize),
                None => self.retuned.push(kind),
            }
        }
    }
}

impl Outcome {
    fn values_after(&self, before: &[Number]) -> Vec<Number> {
        let mut values = before.to_vec();
        for change in &self.changes {
            if let Change::Value(id, value) = *change {
                values[id as usize] = value;
            }
        }
        values
    }
}

fn change(planner: &mut Planner<'_, impl Chance>, deed: &Deed) -> Result<Change, Halt> {
    Ok(match deed {
        Deed::SetValue(id, expr) => {
            let is_rate = planner.brane.model().is_rate(*id);
            let fault = if is_rate {
                "a rate that is negative or not finite"
            } else {
                "a value that is not finite"
            };
            let suits = |it: &Number| it.to_f64().is_finite() && (!is_rate || *it >= Number::ZERO);
            Change::Value(*id, planner.checked(expr, fault, |value| Some(value).filter(suits))?)
        }
        Deed::SetMolecule(molecule, expr) => Change::Molecule(*molecule, planner.whole(expr)?),
        Deed::Add(template) => Change::Add(planner.plan(template)?),
        Deed::Remove(selector) => Change::Remove(selector.clone()),
    })
}

impl BraneMachine {
    /// An effect at the clock, without a step.
    pub fn perform(&mut self, effect: &Effect) -> Result<(), Halt> {
        let (effects, clock) = (std::slice::from_ref(effect), self.clock());
        self.intervene(
            |brane, tree, chance| {
                let outcome = brane.outcome((tree, clock), effects, chance, String::new)?;
                let growth = outcome.growth;
                Ok((outcome, growth))
            },
            |brane, tree, outcome| brane.bring_about(tree, outcome, Origin::Added),
        )
    }
}
