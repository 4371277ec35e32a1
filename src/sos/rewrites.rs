//! The reference semantics of rewrite rules. It lists every match in one compartment, and every
//! outcome of each.

use super::count::count;
use super::draws::{self, Outcomes};
use super::{Fault, Semantics, subsets};
use crate::brane::{Item, Membrane, Mixture, System};
use crate::number::Number;
use crate::syntax::{Copies, Environment, Expr, Pattern, Portion, Product, Rewrite, Share, Thing};

/// What the variables of one cell on a left side stand for.
#[derive(Clone, Default)]
pub(super) struct Binding {
    membrane: Membrane,
    contents: System,
    /// The things in `contents` that a split has sent to `part`.
    part: System,
}

/// A match of as much of a left side as has been looked at so far.
#[derive(Clone)]
struct PartialMatch {
    /// The number of matches that this one stands for, since cells have copies.
    matches: f64,
    /// The number of ways to pick the molecules and membrane parts in each of those matches.
    picks: f64,
    /// The things in the compartment that have not been matched.
    rest: System,
    cells: [Binding; 2],
}

impl Semantics<'_> {
    /// Returns the steps that the rules take in the compartment `here`. `membrane` encloses it, and
    /// is `None` at the top.
    pub(super) fn rewrites(
        &self,
        membrane: Option<&Membrane>,
        here: &System,
    ) -> Result<Vec<(f64, System)>, Fault> {
        let mut steps = Vec::new();
        for rule in
            self.model.rewrites.iter().filter(|it| it.place.admits(&self.model.signature, membrane))
        {
            for found in matches(rule, here) {
                let firing = Firing { semantics: self, here, cells: found.cells, moment: (0.0, 0) };
                let value = firing.real(&rule.rate, f64::MAX)?;
                let roles = if rule.is_unordered() { 0.5 } else { 1.0 };
                let rate =
                    value * roles * found.matches * if rule.is_law { 1.0 } else { found.picks };
                if value > 0.0 {
                    let outcomes = firing.outcomes(rule)?.into_iter();
                    steps.extend(
                        outcomes.map(|(chance, made)| (rate * chance, found.rest.plus(&made))),
                    );
                }
            }
        }
        Ok(steps)
    }
}

fn matches(rule: &Rewrite, here: &System) -> Vec<PartialMatch> {
    let all =
        PartialMatch { matches: 1.0, picks: 1.0, rest: here.clone(), cells: Default::default() };
    let mut found: Vec<_> = take(all, &rule.molecules).into_iter().collect();
    let beside = if rule.is_nested { 1..2 } else { 0..rule.cells.len() };
    for cell in beside {
        found =
            found.iter().flat_map(|it| take_cell(it, &rule.cells, cell, rule.is_nested)).collect();
    }
    found
}

/// Extends the match with these molecules, if they are among what is left.
fn take(found: PartialMatch, molecules: &Mixture) -> Option<PartialMatch> {
    let taken: System = molecules.iter().map(|(&it, count)| (Item::Molecule(it), count)).collect();
    found.rest.contains(&taken).then(|| {
        let picks: f64 =
            taken.iter().map(|(it, count)| subsets(found.rest.count(it), count)).product();
        PartialMatch { picks: found.picks * picks, rest: found.rest.minus(&taken), ..found }
    })
}

/// Returns each way to extend the match with a cell that matches `patterns[at]`. With `has_inner`,
/// that cell must hold one that matches `patterns[0]`.
fn take_cell(
    found: &PartialMatch,
    patterns: &[Pattern],
    at: usize,
    has_inner: bool,
) -> Vec<PartialMatch> {
    let (pattern, mut all) = (&patterns[at], Vec::new());
    for (item, copies) in found.rest.iter() {
        let Item::Cell(cell) = item else { continue };
        let membrane = cell.membrane.minus(&pattern.parts);
        if !cell.membrane.contains(&pattern.parts)
            || (pattern.membrane_variable.is_none() && !membrane.is_empty())
        {
            continue;
        }
        let parts: f64 = pattern
            .parts
            .iter()
            .map(|(it, count)| subsets(cell.membrane.count(it), count))
            .product();
        let inside = PartialMatch {
            matches: found.matches * copies as f64,
            picks: found.picks * parts,
            rest: cell.contents.clone(),
            cells: found.cells.clone(),
        };
        let inside = take(inside, &pattern.molecules).into_iter();
        for mut inside in inside
            .flat_map(|it| if has_inner { take_cell(&it, patterns, 0, false) } else { vec![it] })
        {
            let contents = std::mem::replace(&mut inside.rest, found.rest.without_one(item));
            if pattern.contents_variable.is_some() || contents.is_empty() {
                inside.cells[at] =
                    Binding { membrane: membrane.clone(), contents, part: System::default() };
                all.push(inside);
            }
        }
    }
    all
}

/// The context in which the expressions of one match or one event are evaluated.
#[derive(Clone)]
pub(super) struct Firing<'a> {
    pub semantics: &'a Semantics<'a>,
    pub here: &'a System,
    pub cells: [Binding; 2],
    /// The time and the step, which only events read.
    pub moment: (f64, u64),
}

impl Firing<'_> {
    fn value(&self, expr: &Expr) -> Number {
        let count = &|at: usize| {
            let selector = &expr.selectors[at];
            let top = selector.top.map_or(self.here, |cell| &self.cells[cell].contents);
            count(&self.semantics.model.signature, selector, top)
        };
        let (time, step) = self.moment;
        expr.evaluate(&Environment { values: self.semantics.values, time, step, count })
    }

    /// Evaluates a number that must lie between 0 and `most`.
    fn real(&self, expr: &Expr, most: f64) -> Result<f64, Fault> {
        Some(self.value(expr).to_f64()).filter(|it| (0.0..=most).contains(it)).ok_or(Fault)
    }

    /// Evaluates a number of copies.
    pub fn whole(&self, expr: &Expr) -> Result<u128, Fault> {
        self.value(expr).nearly_whole().and_then(|it| it.try_into().ok()).ok_or(Fault)
    }

    /// Returns each system that the rule's right side can give, with its probability.
    fn outcomes(&self, rule: &Rewrite) -> Result<Outcomes<System>, Fault> {
        let mut outcomes = Vec::new();
        let splits = |cell: usize| {
            let contents = &self.cells[cell].contents;
            Ok(match &rule.splits[cell] {
                None => vec![(1.0, System::default())],
                Some(Share::Uniform) => draws::split(contents, None),
                Some(Share::Chance(chance)) => {
                    draws::split(contents, Some(self.real(chance, 1.0)?))
                }
            })
        };
        for (chance, parts) in
            draws::both(&splits(0)?, &splits(1)?, |one, other| [one.clone(), other.clone()])
        {
            let mut firing = self.clone();
            firing.cells.iter_mut().zip(parts).for_each(|(cell, part)| cell.part = part);
            outcomes.extend(
                firing.system(&rule.right)?.into_iter().map(|(more, made)| (chance * more, made)),
            );
        }
        Ok(outcomes)
    }

    /// Returns each system that the template can give, with its probability.
    pub fn system(&self, template: &[Product]) -> Result<Outcomes<System>, Fault> {
        let mut outcomes = vec![(1.0, System::default())];
        for Product { copies, thing } in template {
            let copies = match copies {
                Copies::Fixed(count) => vec![(1.0, (*count).into())],
                Copies::Computed(count) => vec![(1.0, self.whole(count)?)],
                Copies::Poisson(mean) => draws::poisson(self.real(mean, f64::MAX)?),
                Copies::Geometric(mean) => draws::geometric(self.real(mean, f64::MAX)?),
                Copies::Binomial(trials, chance) => {
                    draws::binomial(self.whole(trials)?, self.real(chance, 1.0)?)
                }
            };
            if copies.iter().any(|&(_, count)| count > 0) {
                let made = draws::both(&copies, &self.thing(thing)?, |&count, one| {
                    one.times(count).collect()
                });
                outcomes = draws::both(&outcomes, &made, System::plus);
            }
        }
        Ok(outcomes)
    }

    fn thing(&self, thing: &Thing) -> Result<Outcomes<System>, Fault> {
        let certain = match thing {
            Thing::Closed(system) => system.clone(),
            Thing::Contents { cell, portion } => match (portion, &self.cells[*cell]) {
                (Portion::All, it) => it.contents.clone(),
                (Portion::Part, it) => it.part.clone(),
                (Portion::Rest, it) => it.contents.minus(&it.part),
            },
            Thing::Cell { parts, variables, contents } => {
                let rests = self
                    .cells
                    .iter()
                    .zip(variables)
                    .flat_map(|(it, &times)| it.membrane.times(times.into()));
                let membrane: Membrane = parts.times(1).chain(rests).collect();
                let around =
                    |(chance, contents)| (chance, System::cell(membrane.clone(), contents));
                return Ok(self.system(contents)?.into_iter().map(around).collect());
            }
        };
        Ok(vec![(1.0, certain)])
    }
}
