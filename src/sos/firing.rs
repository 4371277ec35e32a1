//! The reference semantics of a right side. It lists every outcome of one match.

use super::count::count;
use super::draws::{self, Outcomes};
use super::{Fault, Semantics};
use crate::brane::{Membrane, System, Traits};
use crate::number::Number;
use crate::syntax::{Copies, Environment, Expr, Portion, Product, Reading, Rewrite, Share, Thing};

/// What the variables of one cell on a left side stand for.
#[derive(Clone, Default)]
pub struct Binding {
    pub membrane: Membrane,
    pub traits: Traits,
    pub contents: System,
    /// The things in `contents` that a split has sent to `part`.
    pub part: System,
}

/// The context in which the expressions of one match or one event are evaluated.
#[derive(Clone)]
pub struct Firing<'a> {
    semantics: &'a Semantics<'a>,
    here: &'a System,
    traits: Traits,
    cells: [Binding; 2],
    with: Vec<Number>,
}

/// Checks a number of copies.
pub fn whole(number: Number) -> Result<u128, Fault> {
    number.nearly_whole().and_then(|it| it.try_into().ok()).ok_or(Fault)
}

/// Checks a number that must lie between `least` and `most`.
fn between(least: f64, number: Number, most: f64) -> Result<f64, Fault> {
    Some(number.to_f64()).filter(|it| (least..=most).contains(it)).ok_or(Fault)
}

impl<'a> Firing<'a> {
    pub fn new(
        semantics: &'a Semantics<'a>,
        (here, traits): (&'a System, &Traits),
        cells: [Binding; 2],
    ) -> Self {
        Self { semantics, here, traits: traits.clone(), cells, with: Vec::new() }
    }

    fn read(&self, expr: &Expr, reading: Reading) -> Number {
        match reading {
            Reading::Count(at) => {
                let selector = &expr.selectors[at];
                let top = selector.top.map_or(self.here, |cell| &self.cells[cell].contents);
                count(&self.semantics.model.signature, selector, top)
            }
            Reading::Trait(id, cell) => Number::Real(
                cell.map_or(&self.traits, |cell| &self.cells[usize::from(cell)].traits).get(id),
            ),
            Reading::With(at) => self.with[at],
            Reading::Aggregate(_) => unreachable!("an effect with an aggregate is not checked"),
        }
    }

    /// Returns a rule's rate at the clock. For a condition, that is 1 if it holds and otherwise 0.
    pub fn rate(&self, rule: &Rewrite) -> Result<f64, Fault> {
        let (Semantics { values, clock, .. }, read) =
            (*self.semantics, &|it| self.read(&rule.rate, it));
        let value = rule.rate.evaluate(&Environment { values, time: clock, step: 0, read });
        if rule.is_instant() {
            Ok(f64::from(!value.is_zero()))
        } else {
            between(0.0, value, f64::MAX)
        }
    }

    /// Returns each value that an expression can have, with its probability.
    pub fn values(&self, expr: &Expr) -> Result<Outcomes<Number>, Fault> {
        let Semantics { values, moment: (time, step), .. } = *self.semantics;
        let environment = Environment { values, time, step, read: &|it| self.read(expr, it) };
        draws::each_way(&|chance| expr.draw(&environment, chance).map_err(|_| Fault))
    }

    /// Returns each system that the rule's right side can give, with its probability.
    pub fn outcomes(&self, rule: &Rewrite) -> Result<Outcomes<System>, Fault> {
        let mut firings = vec![(1.0, self.clone())];
        for (_, value) in &rule.with {
            firings = draws::then(firings, |firing| {
                let with =
                    |value| Self { with: [&firing.with[..], &[value]].concat(), ..firing.clone() };
                Ok(firing
                    .values(value)?
                    .into_iter()
                    .map(|(chance, value)| (chance, with(value)))
                    .collect())
            })?;
        }
        for (cell, share) in
            rule.splits.iter().enumerate().filter_map(|(cell, it)| Some((cell, it.as_ref()?)))
        {
            firings = draws::then(firings, |firing| {
                let contents = &firing.cells[cell].contents;
                let parts = match share {
                    Share::Uniform => draws::split(contents, None),
                    Share::Chance(chance) => draws::then(firing.values(chance)?, |chance| {
                        Ok(draws::split(contents, Some(between(0.0, chance, 1.0)?)))
                    })?,
                };
                let split = |(chance, part)| {
                    let mut firing = firing.clone();
                    firing.cells[cell].part = part;
                    (chance, firing)
                };
                Ok(parts.into_iter().map(split).collect())
            })?;
        }
        draws::then(firings, |firing| firing.system(&rule.right, Some(rule)))
    }

    /// Returns each system that the template can give, with its probability.
    pub fn system(
        &self,
        template: &[Product],
        rule: Option<&Rewrite>,
    ) -> Result<Outcomes<System>, Fault> {
        let mut outcomes = vec![(1.0, System::default())];
        for Product { copies, thing } in template {
            let copies = match copies {
                Copies::Fixed(count) => vec![(1.0, (*count).into())],
                Copies::Computed(count) => self.values(count)?,
            };
            let made = draws::then(copies, |copies| {
                let (copies, nothing) = (whole(copies)?, vec![(1.0, System::default())]);
                let one = if copies > 0 { self.thing(thing, rule)? } else { return Ok(nothing) };
                Ok(match &one[..] {
                    [(chance, certain)] => vec![(*chance, certain.times(copies).collect())],
                    _ => (0..copies).fold(nothing, |all, _| draws::both(&all, &one, System::plus)),
                })
            })?;
            outcomes = draws::both(&outcomes, &made, System::plus);
        }
        Ok(outcomes)
    }

    fn thing(&self, thing: &Thing, rule: Option<&Rewrite>) -> Result<Outcomes<System>, Fault> {
        let certain = match thing {
            Thing::Closed(system) => system.clone(),
            Thing::Contents { cell, portion } => match (portion, &self.cells[*cell]) {
                (Portion::All, it) => it.contents.clone(),
                (Portion::Part, it) => it.part.clone(),
                (Portion::Rest, it) => it.contents.minus(&it.part),
            },
            Thing::Cell { parts, variables, traits: braces, contents, .. } => {
                let rests = (self.cells.iter().zip(variables))
                    .flat_map(|(it, &times)| it.membrane.times(times.into()));
                let membrane: Membrane = parts.times(1).chain(rests).collect();
                let source = rule.and_then(|rule| rule.traits_source(thing));
                let mut traits = vec![(
                    1.0,
                    source.map(|cell| self.cells[cell].traits.clone()).unwrap_or_default(),
                )];
                for (id, value) in braces {
                    let values = draws::then(self.values(value)?, |it| {
                        Ok(vec![(1.0, between(f64::MIN, it, f64::MAX)?)])
                    })?;
                    traits =
                        draws::both(&traits, &values, |traits, &value| traits.with(*id, value));
                }
                return Ok(draws::both(
                    &traits,
                    &self.system(contents, rule)?,
                    |traits, contents| {
                        System::cell_with(membrane.clone(), traits.clone(), contents.clone())
                    },
                ));
            }
        };
        Ok(vec![(1.0, certain)])
    }
}
