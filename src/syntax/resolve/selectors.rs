//! Turns a written selector into its list of facts.

use super::errors::Resolved;
use super::lookup::action_name;
use super::scope::Scope;
use crate::brane::{MoleculeId, Part, Signature, Verb};
use crate::limits;
use crate::syntax::ast::{self, Subject, Word};
use crate::syntax::diagnostic::{Diagnostic, Span};
use crate::syntax::explain::action_suggestion;
use crate::syntax::{Fact, Selector};
use crate::text::{did_you_mean, quoted};

impl<'s> Scope<'_, 's> {
    pub fn selector(&self, written: &ast::Selector<'s>) -> Resolved<Selector> {
        let variable = written.places.last().and_then(|place| place.variable);
        let top = variable.map(|variable| self.cell_of(variable)).transpose()?;
        let mut facts = Facts { scope: self, facts: Vec::new(), variable };
        let (molecule, _) = facts.selector(written, None)?;
        Ok(Selector { facts: facts.facts, molecule, top })
    }

    /// Resolves a test of the membrane. Returns `None` if the test is about the contents.
    pub fn membrane_test(&self, subject: &Subject<'_>) -> Resolved<Option<Fact>> {
        let signature = self.signature;
        Ok(Some(match subject {
            Subject::Has(..) => return Ok(None),
            Subject::Marker(name) => match signature.find(&Part::Marker(name.text.to_owned())) {
                Some(marker) => Fact::Carries(marker),
                // In a model this only gets a warning, because the marker may just be commented
                // out.
                None if self.abbreviations.finished.is_none() => Fact::Constant(false),
                None => {
                    let message = format!("there is no marker {}", quoted(name.text));
                    let help = did_you_mean(name.text, signature.markers());
                    return Err(Diagnostic::at(name.span(), message).maybe_help(help));
                }
            },
            Subject::Named(name) if name.text == "any" => Fact::Constant(true),
            Subject::Named(name) if signature.molecule_named(name.text).is_some() => {
                return Ok(None);
            }
            Subject::Named(name) if Verb::split(name.text).is_some() => {
                let (verb, channel) = action_name(signature, *name)?;
                Fact::Offers(verb, channel)
            }
            Subject::Named(name) => return Err(unknown_test(signature, *name)),
        }))
    }
}

/// Limits the number of `in` and `within` in a selector, because the machine keeps a running total
/// for every combination of them.
pub fn check_places(selectors: &[Selector], span: Span) -> Resolved<()> {
    if selectors.iter().all(|it| it.inherited().len() <= limits::PLACES) {
        return Ok(());
    }
    let message =
        format!("a selector here has more than the limit of {} `in` and `within`", limits::PLACES);
    Err(Diagnostic::at(span, message))
}

struct Facts<'a, 's> {
    scope: &'a Scope<'a, 's>,
    facts: Vec<Fact>,
    /// The variable that the selector ends with, which takes the place of `top`.
    variable: Option<Word<'s>>,
}

impl<'s> Facts<'_, 's> {
    fn add(&mut self, fact: Fact) -> usize {
        self.facts.push(fact);
        self.facts.len() - 1
    }

    /// Adds the facts of a selector. Returns the molecule that it counts, if any, and the index of
    /// the last fact. That fact holds of the matching cells, or of the compartments in which the
    /// molecule matches. Inside `has`, `least` is the number that it asks for.
    fn selector(
        &mut self,
        written: &ast::Selector<'s>,
        least: Option<u64>,
    ) -> Resolved<(Option<MoleculeId>, usize)> {
        let mut container = None;
        for place in written.places.iter().rev() {
            if let Some(variable) = place.variable.or(self.variable)
                && least.is_some()
                && place.tests.is_empty()
            {
                let help =
                    format!("end the whole selector with `in {0}` or `within {0}`", variable.text);
                let message = "inside `has`, a variable and `top` would mean two tops";
                return Err(Diagnostic::at(variable.span(), message).help(help));
            }
            let here = match place.tests.as_slice() {
                // Everything is within the top, so this place adds no condition.
                [] if place.at_any_depth => continue,
                [] => self.add(Fact::IsTop),
                tests => self.cell(tests, container)?,
            };
            container = Some(if place.at_any_depth {
                self.add(Fact::OfSelfOrAncestor(here))
            } else {
                here
            });
        }
        let molecule_of = |test: &ast::Test<'_>| match test.subject {
            Subject::Named(name) if test.negations == 0 => {
                self.scope.signature.molecule_named(name.text)
            }
            _ => None,
        };
        let first = written.tests.first().and_then(molecule_of);
        match first.filter(|_| written.tests.iter().all(|test| molecule_of(test) == first)) {
            Some(molecule) => {
                let holds = self.add(Fact::Holds(molecule, least.unwrap_or(1)));
                let all = [holds].into_iter().chain(container).collect();
                Ok((Some(molecule), self.add(Fact::All(all))))
            }
            None => Ok((None, self.cell(&written.tests, container)?)),
        }
    }

    fn cell(&mut self, tests: &[ast::Test<'s>], container: Option<usize>) -> Resolved<usize> {
        let top = self.add(Fact::IsTop);
        let mut all = vec![self.add(Fact::Not(top))];
        for test in tests {
            let fact = self.subject(&test.subject)?;
            all.push(if test.negations % 2 == 1 { self.add(Fact::Not(fact)) } else { fact });
        }
        all.extend(container.map(|container| self.add(Fact::OfParent(container))));
        Ok(self.add(Fact::All(all)))
    }

    fn subject(&mut self, subject: &Subject<'s>) -> Resolved<usize> {
        let Subject::Has(least, inner) = subject else {
            // A molecule's name is false as a test of a cell.
            let fact = self.scope.membrane_test(subject)?.unwrap_or(Fact::Constant(false));
            return Ok(self.add(fact));
        };
        let least = self.scope.copies(least.as_deref())? as u64;
        Ok(match self.selector(inner, Some(least))? {
            _ if least == 0 => self.add(Fact::Constant(true)),
            (Some(_), holds) => holds,
            (None, matches) => self.add(Fact::OfChildren(matches, least)),
        })
    }
}

fn unknown_test(signature: &Signature, name: Word<'_>) -> Diagnostic {
    let markers: Vec<_> = signature.markers().map(|marker| format!("@{marker}")).collect();
    let known = signature.molecules.iter().chain(&markers).map(String::as_str).chain(["any"]);
    let help = action_suggestion(name.text)
        .or_else(|| did_you_mean(name.text, known))
        .unwrap_or("cells are counted by a marker, such as `@cell`, or by an action".into());
    let message = format!("{} is not a molecule, a marker or an action", quoted(name.text));
    Diagnostic::at(name.span(), message).help(help)
}
