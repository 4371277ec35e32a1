//! The reference semantics of rewrite rules. It lists every match in one compartment.

use super::firing::{Binding, Firing};
use super::{Fault, Semantics, subsets};
use crate::brane::{Cell, Item, Mixture, System};
use crate::syntax::{Pattern, Rewrite};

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
    /// Returns the steps that the rules take in the compartment `here`. The cell `around` encloses it,
    /// and is `None` at the top.
    pub(super) fn rewrites(
        &self,
        around: Option<&Cell>,
        here: &System,
    ) -> Result<Vec<(f64, System)>, Fault> {
        let (mut steps, traits) =
            (Vec::new(), around.map(|cell| cell.traits.clone()).unwrap_or_default());
        for (at, rule) in self.model.rewrites.iter().enumerate() {
            let is_place =
                rule.place.admits(&self.model.signature, around.map(|cell| &cell.membrane));
            if !is_place || self.only != rule.is_instant().then_some(at) {
                continue;
            }
            for found in matches(rule, here) {
                let firing = Firing::new(self, (here, &traits), found.cells);
                let value = firing.rate(rule)?;
                let roles = if rule.is_unordered() { 0.5 } else { 1.0 };
                let rate =
                    value * roles * found.matches * if rule.is_law() { 1.0 } else { found.picks };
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
                inside.cells[at] = Binding {
                    membrane: membrane.clone(),
                    traits: cell.traits.clone(),
                    contents,
                    part: System::default(),
                };
                all.push(inside);
            }
        }
    }
    all
}
