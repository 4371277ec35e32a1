//! Looks up the names in expressions and selectors, and checks their kinds.

use indexmap::IndexMap;

use crate::brane::{ChannelId, MoleculeId, Part, Signature, Verb};
use crate::limits::{self, Limit};
use crate::number::Number;
use crate::syntax::ast::{self, Subject, Term, Word};
use crate::syntax::diagnostic::Diagnostic;
use crate::syntax::explain::action_suggestion;
use crate::syntax::expr::{Expr, Instruction, Kind};
use crate::syntax::{Fact, Selector};
use crate::text::{did_you_mean, quoted};

type Resolved<T> = Result<T, Diagnostic>;

/// Where an expression stands, which decides what it may mention.
#[derive(Clone, Copy)]
pub enum Context<'a> {
    Constant,
    Observable,
    Command { observables: &'a IndexMap<String, Expr> },
}

pub struct Scope<'a> {
    pub signature: &'a Signature,
    pub values: &'a IndexMap<String, Number>,
    pub context: Context<'a>,
}

impl Scope<'_> {
    pub fn expr(&self, written: &ast::Expr<'_>) -> Resolved<Expr> {
        let mut expr = Expr { postfix: Vec::new(), selectors: Vec::new(), kind: Kind::Number };
        let mut kinds = Vec::new();
        for term in &written.terms {
            let mut kind = Kind::Number;
            match term {
                Term::Literal(word) => expr.postfix.push(Instruction::Constant(literal(*word)?)),
                Term::Named(name) => self.name(*name, &mut expr)?,
                Term::Count(_) if matches!(self.context, Context::Constant) => {
                    let error = Diagnostic::at(written.span.clone(), "`count` cannot be used here");
                    return Err(error.help("only an `observe` can look at the running state"));
                }
                Term::Count(selector) => {
                    expr.postfix.push(Instruction::Count(expr.selectors.len()));
                    expr.selectors.push(self.selector(selector)?);
                }
                Term::Operator(operator, word) => {
                    kind = operator.gives();
                    if kind == Kind::Condition && !matches!(self.context, Context::Command { .. }) {
                        let message = format!("`{}` cannot be used in a model", word.text);
                        let help = "a model computes with + - * / and parentheses";
                        return Err(Diagnostic::at(word.span(), message).help(help));
                    }
                    let arity = if operator.is_unary() { 1 } else { 2 };
                    if (0..arity).any(|_| kinds.pop() != Some(operator.takes())) {
                        let wanted = match operator.takes() {
                            Kind::Number => "numbers; join comparisons with `and` or `or`",
                            Kind::Condition => "conditions, such as `x > 0`",
                        };
                        let message = format!("`{}` works on {wanted}", word.text);
                        return Err(Diagnostic::at(word.span(), message));
                    }
                    expr.postfix.push(Instruction::Apply(*operator));
                }
            }
            kinds.push(kind);
            expr.kind = kind;
        }
        Ok(expr)
    }

    /// A number of copies.
    pub fn copies(&self, written: &ast::Expr<'_>) -> Resolved<u128> {
        let value = self.expr(written)?.constant();
        let refuse = |message: String| Err(Diagnostic::at(written.span.clone(), message));
        let is_literal = matches!(written.terms[..], [Term::Literal(_)]);
        match value.nearly_whole() {
            _ if value > limits::COPIES.into() => refuse(format!("{value} is {}", Limit::Copies)),
            Some(whole @ 0..) if !is_literal || matches!(value, Number::Whole(_)) => {
                Ok(whole.unsigned_abs())
            }
            _ => refuse(format!("a number of copies must be whole and at least 0, not {value}")),
        }
    }

    fn name(&self, name: Word<'_>, expr: &mut Expr) -> Resolved<()> {
        let observables = match self.context {
            Context::Command { observables } => Some(observables),
            Context::Constant | Context::Observable => None,
        };
        if let Some(observable) = observables.and_then(|all| all.get(name.text)) {
            let shift = expr.selectors.len();
            expr.postfix.extend(observable.postfix.iter().map(|&instruction| match instruction {
                Instruction::Count(selector) => Instruction::Count(selector + shift),
                other => other,
            }));
            expr.selectors.extend(observable.selectors.iter().cloned());
            return Ok(());
        }
        let live_rate = self.signature.channel_named(name.text);
        let live_rate = live_rate.filter(|_| !matches!(self.context, Context::Constant));
        expr.postfix.push(match (live_rate, self.values.get(name.text), name.text) {
            (Some(channel), ..) => Instruction::Rate(channel),
            (_, Some(value), _) => Instruction::Constant(*value),
            (.., "time" | "t") if observables.is_some() => Instruction::Time,
            (.., "step") if observables.is_some() => Instruction::Step,
            _ => return Err(self.unknown_value(name, observables)),
        });
        Ok(())
    }

    fn unknown_value(
        &self,
        name: Word<'_>,
        observables: Option<&IndexMap<String, Expr>>,
    ) -> Diagnostic {
        let kinds =
            if observables.is_some() { "observable, param or rate" } else { "param or rate" };
        let error =
            Diagnostic::at(name.span(), format!("there is no {kinds} {}", quoted(name.text)));
        let countable =
            self.signature.molecule_named(name.text).is_some() || Verb::split(name.text).is_some();
        if countable && !matches!(self.context, Context::Constant) {
            return error.help(format!("write {}", quoted(&format!("count({})", name.text))));
        }
        let known = self.values.keys().chain(observables.into_iter().flat_map(IndexMap::keys));
        let built_in = observables.into_iter().flat_map(|_| ["time", "step"]);
        error.maybe_help(did_you_mean(name.text, known.map(String::as_str).chain(built_in)))
    }

    fn selector(&self, written: &ast::Selector<'_>) -> Resolved<Selector> {
        let mut facts = Facts { scope: self, facts: Vec::new() };
        let (molecule, _) = facts.selector(written)?;
        Ok(Selector { facts: facts.facts, molecule })
    }
}

fn literal(word: Word<'_>) -> Resolved<Number> {
    let finite = Number::parse(word.text).filter(|number| number.to_f64().is_finite());
    finite.ok_or_else(|| Diagnostic::at(word.span(), "this number is too large to be finite"))
}

pub fn channel(signature: &Signature, action: Word<'_>, channel: &str) -> Resolved<ChannelId> {
    signature.channel_named(channel).ok_or_else(|| {
        let declare = format!("declare it, as in {}", quoted(&format!("rate {channel} = 1")));
        let help = match did_you_mean(channel, signature.channel_names()) {
            Some(suggestion) => format!("{suggestion} Otherwise {declare}"),
            None => declare,
        };
        Diagnostic::at(action.span(), format!("channel {} has no rate", quoted(channel))).help(help)
    })
}

pub fn action_name(signature: &Signature, name: Word<'_>) -> Resolved<(Verb, ChannelId)> {
    let (verb, channel_name) = Verb::split(name.text).ok_or_else(|| {
        let help = action_suggestion(name.text).unwrap_or("an action looks like `exo_m`".into());
        Diagnostic::at(name.span(), format!("{} is not an action", quoted(name.text))).help(help)
    })?;
    Ok((verb, channel(signature, name, channel_name)?))
}

pub fn molecule(signature: &Signature, name: Word<'_>) -> Resolved<MoleculeId> {
    signature.molecule_named(name.text).ok_or_else(|| {
        let help = did_you_mean(name.text, signature.molecules.iter().map(String::as_str))
            .unwrap_or(format!("declare it: {}", quoted(&format!("molecule {}", name.text))));
        Diagnostic::at(name.span(), format!("there is no molecule {}", quoted(name.text)))
            .help(help)
    })
}

struct Facts<'a> {
    scope: &'a Scope<'a>,
    facts: Vec<Fact>,
}

impl Facts<'_> {
    fn add(&mut self, fact: Fact) -> usize {
        self.facts.push(fact);
        self.facts.len() - 1
    }

    /// The fact that holds of the matching cells or, for a molecule, of the compartments in which
    /// it matches. It is the last one added.
    fn selector(&mut self, written: &ast::Selector<'_>) -> Resolved<(Option<MoleculeId>, usize)> {
        let mut container = None;
        for place in written.places.iter().rev() {
            let here = match place.tests.as_slice() {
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
                let holds = self.add(Fact::Holds(molecule));
                let all = [holds].into_iter().chain(container).collect();
                Ok((Some(molecule), self.add(Fact::All(all))))
            }
            None => Ok((None, self.cell(&written.tests, container)?)),
        }
    }

    fn cell(&mut self, tests: &[ast::Test<'_>], container: Option<usize>) -> Resolved<usize> {
        let top = self.add(Fact::IsTop);
        let mut all = vec![self.add(Fact::Not(top))];
        for test in tests {
            let fact = self.subject(&test.subject)?;
            all.push(if test.negations % 2 == 1 { self.add(Fact::Not(fact)) } else { fact });
        }
        all.extend(container.map(|container| self.add(Fact::OfParent(container))));
        Ok(self.add(Fact::All(all)))
    }

    fn subject(&mut self, subject: &Subject<'_>) -> Resolved<usize> {
        let signature = self.scope.signature;
        let fact = match subject {
            Subject::Has(inner) => match self.selector(inner)? {
                (Some(_), holds) => return Ok(holds),
                (None, matches) => Fact::OfSomeChild(matches),
            },
            Subject::Marker(name) => match signature.find(&Part::Marker(name.text.to_owned())) {
                Some(marker) => Fact::Carries(marker),
                // In a model this is a warning: the marker may just be commented out.
                None if matches!(self.scope.context, Context::Observable) => Fact::Constant(false),
                None => {
                    let message = format!("there is no marker {}", quoted(name.text));
                    let help = did_you_mean(name.text, signature.markers());
                    return Err(Diagnostic::at(name.span(), message).maybe_help(help));
                }
            },
            Subject::Named(name) if name.text == "any" => Fact::Constant(true),
            Subject::Named(name) if signature.molecule_named(name.text).is_some() => {
                Fact::Constant(false)
            }
            Subject::Named(name) if Verb::split(name.text).is_some() => {
                let (verb, channel) = action_name(signature, *name)?;
                Fact::Offers(verb, channel)
            }
            Subject::Named(name) => return Err(uncountable(signature, *name)),
        };
        Ok(self.add(fact))
    }
}

fn uncountable(signature: &Signature, name: Word<'_>) -> Diagnostic {
    let markers: Vec<_> = signature.markers().map(|marker| format!("@{marker}")).collect();
    let known = signature.molecules.iter().chain(&markers).map(String::as_str).chain(["any"]);
    let help = action_suggestion(name.text)
        .or_else(|| did_you_mean(name.text, known))
        .unwrap_or("cells are counted by a marker, such as `@cell`, or by an action".into());
    let message = format!("{} is not a molecule, a marker or an action", quoted(name.text));
    Diagnostic::at(name.span(), message).help(help)
}
