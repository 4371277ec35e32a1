//! Decides what a name in an expression stands for, and explains one that stands for nothing.

use indexmap::IndexMap;

use super::errors::Resolved;
use super::expansion::Expansion;
use super::scope::{Context, Scope};
use crate::brane::{MoleculeId, Verb};
use crate::number::Number;
use crate::sorting::Sorting;
use crate::syntax::ast::Word;
use crate::syntax::diagnostic::Diagnostic;
use crate::syntax::{Instruction, Reading, Selector, ValueId};
use crate::text::{did_you_mean, quoted};

impl<'s> Expansion<'_, 's> {
    /// Expands `$x.NAME`, which reads the name as if here were the cell that has the variable.
    pub fn field(&mut self, variable: Word<'s>, name: Word<'s>) -> Resolved<()> {
        let Scope { signature, abbreviations, .. } = *self.scope;
        let cell = self.scope.cell_of(variable)?;
        let cells_names = || {
            let lets = abbreviations.lets.keys().copied();
            signature.traits.iter().chain(&signature.molecules).map(String::as_str).chain(lets)
        };
        let is_known = signature.traits.contains(name.text)
            || signature.molecules.contains(name.text)
            || abbreviations.lets.contains_key(name.text);
        if !is_known {
            let message = format!("there is no trait, molecule or `let` {}", quoted(name.text));
            let mut known: Vec<_> = cells_names().collect();
            known.order_by(Ord::cmp);
            let declare = || format!("declare it: {}", quoted(&format!("trait {}", name.text)));
            let help = recipe(name.text).or_else(|| did_you_mean(name.text, known));
            return Err(Diagnostic::at(name.span(), message).help(help.unwrap_or_else(declare)));
        }
        let outer = self.here.replace((cell, variable.text));
        self.name(name)?;
        self.here = outer;
        Ok(())
    }

    pub fn name(&mut self, name: Word<'s>) -> Resolved<()> {
        let Scope { signature, values, abbreviations, context, with } = *self.scope;
        let (molecule, value) = (signature.molecule_named(name.text), values.get_full(name.text));
        let of_trait = signature.trait_named(name.text);
        let is_value =
            value.is_some() || of_trait.is_some() || abbreviations.lets.contains_key(name.text);
        // A value of `with` hides the model's own names from the rule's text, but not from a `let`.
        if let Some(at) = with.into_iter().flatten().position(|it| it.name.text == name.text)
            && self.here.is_none()
            && (self.depth == 0 || !(is_value || molecule.is_some()))
        {
            self.postfix.push(Instruction::Read(Reading::With(at)));
            return Ok(());
        }
        let is_in_rule = matches!(context, Context::Rule(_));
        if is_in_rule && is_value && molecule.is_some() {
            let other = if of_trait.is_some() { "trait" } else { "param, rate or `let`" };
            let message = format!("{} is both a molecule and a {other}", quoted(name.text));
            return Err(Diagnostic::at(name.span(), message).help("rename one of them"));
        }
        // At the prompt an observable takes precedence, because that is the name on the screen.
        let is_at_prompt = context == Context::Command && self.depth == 0;
        let may_observe = matches!(context, Context::Model | Context::Command);
        // A column called `time` must not stop the model's events from reading the clock.
        let is_clock = name.text == "time" && molecule.is_none();
        // Inside an aggregate, a name means what each cell has, even if a column is called the same.
        let is_of_cell = self.is_per_cell && (is_value || molecule.is_some());
        if may_observe
            && !is_of_cell
            && (is_at_prompt || !(is_value || is_clock))
            && self.observable(name, molecule)?
        {
            return Ok(());
        }
        let instruction = match (value, molecule, name.text) {
            (Some((id, _, &number)), ..) if context == Context::Constant => {
                abbreviations.fixed.borrow_mut().insert(id as ValueId);
                Instruction::Constant(number)
            }
            (Some((id, ..)), ..) => Instruction::Value(id as ValueId),
            _ if of_trait.is_some() && !self.sees_state() => {
                let message =
                    format!("{} is a trait, which differs from cell to cell", quoted(name.text));
                return Err(Diagnostic::at(name.span(), message)
                    .help("only a rule or an aggregate such as `mean` can read it"));
            }
            _ if let Some(id) = of_trait => {
                Instruction::Read(Reading::Trait(id, self.here.map(|(cell, _)| cell as u8)))
            }
            _ if is_value => return self.call(name, &[self.postfix.len()]),
            (.., "time" | "t") if is_at_prompt => Instruction::Time,
            (.., "step") if is_at_prompt => Instruction::Step,
            (_, Some(molecule), _) if self.sees_state() => {
                let selector = if is_in_rule {
                    Selector::held(molecule, self.here.map(|(cell, _)| cell))
                } else {
                    Selector::anywhere(molecule)
                };
                let here = self.here;
                self.count(selector, || {
                    here.map_or(name.text.to_owned(), |(_, it)| format!("{it}.{}", name.text))
                });
                return Ok(());
            }
            (.., "time" | "t") if may_observe || is_in_rule => Instruction::Time,
            (.., "time") if context == Context::Constant && with.is_some() => {
                Instruction::Constant(Number::ZERO)
            }
            (.., "step") if may_observe => Instruction::Step,
            (.., "pi" | "π") => Instruction::Constant(Number::Real(std::f64::consts::PI)),
            _ => return Err(self.unknown_value(name)),
        };
        self.postfix.push(instruction);
        Ok(())
    }

    /// Expands an observable. Returns false if the name does not mean an observable here.
    fn observable(&mut self, name: Word<'s>, molecule: Option<MoleculeId>) -> Resolved<bool> {
        let abbreviations = self.scope.abbreviations;
        if let Some(finished) = abbreviations.finished.and_then(|all| all.get(name.text)) {
            self.count_expansion(finished.postfix.len())?;
            for &instruction in &finished.postfix {
                match instruction {
                    Instruction::Read(Reading::Aggregate(at)) => {
                        self.push_aggregate(finished.aggregates[at].clone())?
                    }
                    Instruction::Read(Reading::Count(at)) => {
                        self.count(finished.selectors[at].clone(), || {
                            finished.spellings[at].clone()
                        });
                    }
                    _ => self.postfix.push(instruction),
                }
            }
            return Ok(true);
        }
        let Some(body) = abbreviations.observables.get(name.text) else { return Ok(false) };
        let has_other_meaning = molecule.is_some() || matches!(name.text, "time" | "t" | "step");
        if has_other_meaning && self.observables.last() == Some(&name.text) {
            return Ok(false);
        }
        if !self.observables.insert(name.text) {
            let message = format!("the observable {} is defined by itself", quoted(name.text));
            let help = molecule.map(|_| format!("for the molecule, write `count({})`", name.text));
            return Err(Diagnostic::at(name.span(), message).maybe_help(help));
        }
        self.body(name, body, &[])?;
        self.observables.pop();
        Ok(true)
    }

    fn unknown_value(&self, name: Word<'_>) -> Diagnostic {
        let Scope { signature, values, abbreviations, context, .. } = *self.scope;
        let (text, shown) = (name.text, quoted(name.text));
        let finished = || abbreviations.finished.into_iter().flat_map(IndexMap::keys);
        let is_observable =
            abbreviations.observables.contains_key(text) || finished().any(|it| it == text);
        let error = |message: String| Diagnostic::at(name.span(), message);
        match context {
            _ if signature.molecule_named(text).is_some() => {
                return self.state_not_visible(
                    name.span(),
                    format!("{shown} is a molecule, whose number changes"),
                );
            }
            Context::Rule(_) if is_observable => {
                return error(format!("a rule cannot read the observable {shown}")).help(
                    "a rule sees nothing above its place; write the `count(…)` itself, or share it \
                     through a `let`",
                );
            }
            Context::Rule(_) if text == "step" => {
                return error(format!("a rule cannot read {shown}")).help(
                    "read `time`, or let an event change a param, as in `event on when step >= 10: set k = 2`",
                );
            }
            _ if is_observable => {
                return self.state_not_visible(
                    name.span(),
                    format!("{shown} is an observable, which changes"),
                );
            }
            _ => {}
        }
        let (kinds, others): (_, Vec<&str>) = match context {
            Context::Constant | Context::Timing => ("param or rate", Vec::new()),
            Context::Rule(_) => ("param, rate or molecule", Vec::new()),
            Context::Model => {
                ("param or rate", abbreviations.observables.keys().copied().collect())
            }
            Context::Command => (
                "observable, param or rate",
                finished().map(String::as_str).chain(["time", "step"]).collect(),
            ),
        };
        let kinds = if self.is_per_cell { "molecule, trait, `let` or param" } else { kinds };
        let error = error(format!("there is no {kinds} {shown}"));
        if self.sees_state() && Verb::split(text).is_some() {
            return error.help(format!("write {}", quoted(&format!("count({text})"))));
        }
        let mut others: Vec<_> =
            others.into_iter().chain(abbreviations.lets.keys().copied()).collect();
        others.extend(abbreviations.all_lets.into_iter().flatten().map(|it| it.0.as_str()));
        others.order_by(Ord::cmp);
        let molecules = signature.molecules.iter().filter(|_| self.sees_state());
        let known = values.keys().chain(molecules).chain(&signature.traits);
        let recipe =
            recipe(text).filter(|_| matches!(context, Context::Rule(_)) || self.is_per_cell);
        error.maybe_help(
            recipe.or_else(|| did_you_mean(text, known.map(String::as_str).chain(others))),
        )
    }
}

/// Says how to define a name that users expect the language to have.
fn recipe(name: &str) -> Option<String> {
    let recipe = match name {
        "age" => {
            "declare `trait born` and `let age = time - born`, and make each cell as `@cell{born = time}[…]`"
        }
        "size" | "volume" => {
            "declare `trait born, first` and a `let` of them, such as `let size = first * exp(growth * (time - born))`"
        }
        _ => return None,
    };
    Some(format!("a cell has no {name} of its own: {recipe}"))
}
