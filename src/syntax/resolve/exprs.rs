//! Looks up the names in an expression, and expands its `let`s and observables.

use indexmap::{IndexMap, IndexSet};

use super::errors::Resolved;
use super::scope::{Context, Scope};
use crate::brane::{MoleculeId, Verb};
use crate::limits::{self, Limit};
use crate::number::Number;
use crate::sorting::Sorting;
use crate::syntax::ast::{self, Term, Word};
use crate::syntax::diagnostic::Diagnostic;
use crate::syntax::operator::FUNCTIONS;
use crate::syntax::{Expr, Instruction, Kind, Operator, Selector, ValueId};
use crate::text::{counted, did_you_mean, quoted};

/// The most terms that abbreviations may expand to in one expression.
const MOST_IN_ONE: usize = 1_000_000;
/// The most terms that abbreviations may expand to in a whole model.
const MOST_IN_ALL: usize = 8_000_000;

pub const DRAWS: [&str; 3] = ["poisson", "binomial", "geometric"];
const USE_A_RULE: &str = "a param or a rate is worked out once, at the start. A rate that follows \
    the state takes a rule, such as `rule make in @cell: 0 -> P law k * A / (K + A)`";

impl<'s> Scope<'_, 's> {
    pub fn expr(&self, written: &ast::Expr<'s>) -> Resolved<Expr> {
        self.expand(written, None)
    }

    /// Resolves the definition of an observable, in which its own name means the molecule of that
    /// name.
    pub fn observable(&self, name: Word<'s>, written: &ast::Expr<'s>) -> Resolved<Expr> {
        self.expand(written, Some(name.text))
    }

    fn expand(&self, written: &ast::Expr<'s>, observable: Option<&'s str>) -> Resolved<Expr> {
        let mut expansion = Expansion {
            scope: self,
            whole: written,
            postfix: Vec::with_capacity(written.terms.len()),
            selectors: IndexMap::new(),
            observables: observable.into_iter().collect(),
            depth: 0,
            expanded: 0,
        };
        expansion.terms(written, &[])?;
        let is_condition =
            matches!(written.terms.last(), Some(Term::Operator(last)) if last.gives_truth());
        let (selectors, spellings) = expansion.selectors.into_iter().unzip();
        Ok(Expr {
            postfix: expansion.postfix,
            selectors,
            spellings,
            kind: if is_condition { Kind::Condition } else { Kind::Number },
            text: if self.context == Context::Constant {
                String::new()
            } else {
                written.whole.on_one_line()
            },
        })
    }
}

/// The parameters of the `let` that is being expanded, each with the instructions of its argument.
type Arguments<'s> = [(&'s str, Vec<Instruction>)];

/// The state of expanding one expression.
struct Expansion<'a, 's> {
    scope: &'a Scope<'a, 's>,
    whole: &'a ast::Expr<'s>,
    postfix: Vec<Instruction>,
    selectors: IndexMap<Selector, String>,
    /// The observables that are being expanded, with the innermost last.
    observables: IndexSet<&'s str>,
    depth: usize,
    expanded: usize,
}

impl<'s> Expansion<'_, 's> {
    fn terms(&mut self, written: &ast::Expr<'s>, arguments: &Arguments<'s>) -> Resolved<()> {
        // This stack holds the position at which the instructions of each pending operand start.
        let mut starts = Vec::new();
        for term in &written.terms {
            starts.push(self.postfix.len());
            let first = starts.len() - 1 - term.arity();
            match term {
                Term::Literal(word) => self.postfix.push(Instruction::Constant(literal(*word)?)),
                Term::Operator(operator) => self.postfix.push(Instruction::Apply(*operator)),
                Term::Named(name) => match arguments.iter().find(|it| it.0 == name.text) {
                    Some((_, argument)) => {
                        self.count_expansion(argument.len())?;
                        self.postfix.extend(argument);
                    }
                    None => self.name(*name)?,
                },
                Term::Call(name, _) => self.call(*name, &starts[first..])?,
                Term::Count(_) if !self.sees_state() => {
                    return Err(self
                        .state_not_visible(written.span(), "`count` cannot be used here".into()));
                }
                Term::Count(count) => {
                    let selector = self.scope.selector(&count.body)?;
                    self.count_expansion(if self.depth > 0 { selector.facts.len() } else { 0 })?;
                    if let (Context::Rule(_), None) = (self.scope.context, selector.top) {
                        let counted = &self.scope.abbreviations.counted_in_top;
                        counted.borrow_mut().extend(selector.held_at_top());
                    }
                    self.count(selector, || count.name.on_one_line());
                }
            }
            starts.truncate(first + 1);
        }
        Ok(())
    }

    fn sees_state(&self) -> bool {
        !matches!(self.scope.context, Context::Constant | Context::Timing)
    }

    fn state_not_visible(&self, span: std::ops::Range<usize>, message: String) -> Diagnostic {
        Diagnostic::at(span, message).help(match self.scope.context {
            Context::Timing => "an event that waits for the state takes `when`",
            _ => USE_A_RULE,
        })
    }

    fn count(&mut self, selector: Selector, spelling: impl FnOnce() -> String) {
        let entry = self.selectors.entry(selector);
        self.postfix.push(Instruction::Count(entry.index()));
        entry.or_insert_with(spelling);
    }

    /// Adds terms to the running totals, and fails if they pass a limit.
    fn count_expansion(&mut self, terms: usize) -> Resolved<()> {
        let in_all = &self.scope.abbreviations.expanded;
        self.expanded += terms;
        in_all.set(in_all.get() + terms);
        let message = if self.expanded > MOST_IN_ONE {
            "written out, this expression is longer than the limit of 1 million terms"
        } else if in_all.get() > MOST_IN_ALL {
            "written out, the model's expressions are longer than the limit of 8 million terms"
        } else {
            return Ok(());
        };
        Err(Diagnostic::at(self.whole.span(), message))
    }

    /// Expands the body of the `let` or the observable `name`, with the `given` arguments.
    fn body(
        &mut self,
        name: Word<'_>,
        body: &ast::Expr<'s>,
        given: &Arguments<'s>,
    ) -> Resolved<()> {
        if self.depth >= limits::NESTING {
            let message = format!("these definitions build on each other with {}", Limit::Nesting);
            return Err(Diagnostic::at(self.whole.span(), message));
        }
        self.count_expansion(body.terms.len())?;
        self.depth += 1;
        let expanded = self.terms(body, given);
        self.depth -= 1;
        // An error in a command must point into the command's text, and not into the model's.
        let is_command = self.scope.abbreviations.finished.is_some() && self.depth == 0;
        expanded.map_err(
            |it| if is_command { Diagnostic { span: Some(name.span()), ..it } } else { it },
        )
    }

    /// Expands a call. `bounds` holds the position at which each argument starts, and where the
    /// last ends.
    fn call(&mut self, name: Word<'s>, bounds: &[usize]) -> Resolved<()> {
        let given = bounds.len() - 1;
        let wrong_arity = |wanted: String| {
            let message = format!("{} takes {wanted}, not {given}", quoted(name.text));
            Err(Diagnostic::at(name.span(), message))
        };
        if let Some(definition) = self.scope.abbreviations.lets.get(name.text) {
            if definition.parameters.len() != given {
                return wrong_arity(counted(definition.parameters.len(), "argument"));
            }
            let arguments: Vec<_> = (definition.parameters.iter().zip(bounds.array_windows()))
                .map(|(parameter, &[from, to])| (parameter.text, self.postfix[from..to].to_vec()))
                .collect();
            self.postfix.truncate(bounds[0]);
            return self.body(name, &definition.expr, &arguments);
        }
        let times = match Operator::function(name.text) {
            Some(Operator::Min | Operator::Max) if given >= 2 => given - 1,
            Some(function) if function.arity() == given => 1,
            Some(function) => return wrong_arity(counted(function.arity(), "argument")),
            None => return Err(self.unknown_function(name)),
        };
        let function = Operator::function(name.text).map(Instruction::Apply);
        self.postfix.extend(function.into_iter().cycle().take(times));
        Ok(())
    }

    fn unknown_function(&self, name: Word<'_>) -> Diagnostic {
        if DRAWS.contains(&name.text) {
            let message = format!("a draw such as {} cannot stand here", quoted(name.text));
            return Diagnostic::at(name.span(), message).help(
                "it is a whole number of copies on the right of a rule, or in an event's `add`. For \
                 a random start, write `event start at 0: add poisson(10) * X`",
            );
        }
        let lets = self.scope.abbreviations.lets.keys().copied();
        let mut known: Vec<_> = lets.chain(FUNCTIONS.map(|(name, _)| name)).collect();
        known.order_by(Ord::cmp);
        let help = match name.text {
            "ln" => Some("`log` is the natural logarithm".to_owned()),
            "pow" => Some("write `x^n`".to_owned()),
            _ => did_you_mean(name.text, known),
        };
        let message = format!("there is no function or `let` {}", quoted(name.text));
        let define =
            || format!("define it, as in {}", quoted(&format!("let {}(x) = …", name.text)));
        Diagnostic::at(name.span(), message).help(help.unwrap_or_else(define))
    }

    fn name(&mut self, name: Word<'s>) -> Resolved<()> {
        let Scope { signature, values, abbreviations, context } = *self.scope;
        let (molecule, value) = (signature.molecule_named(name.text), values.get_full(name.text));
        let is_value = value.is_some() || abbreviations.lets.contains_key(name.text);
        let is_in_rule = matches!(context, Context::Rule(_));
        if is_in_rule && is_value && molecule.is_some() {
            let message =
                format!("{} is both a molecule and a param, rate or `let`", quoted(name.text));
            return Err(Diagnostic::at(name.span(), message).help("rename one of them"));
        }
        // At the prompt an observable takes precedence, because that is the name on the screen.
        let is_at_prompt = context == Context::Command && self.depth == 0;
        let may_observe = matches!(context, Context::Model | Context::Command);
        // A column called `time` must not stop the model's events from reading the clock.
        let is_clock = name.text == "time" && molecule.is_none();
        if may_observe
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
            _ if is_value => return self.call(name, &[self.postfix.len()]),
            (.., "time" | "t") if is_at_prompt => Instruction::Time,
            (.., "step") if is_at_prompt => Instruction::Step,
            (_, Some(molecule), _) if self.sees_state() => {
                let selector = if is_in_rule {
                    Selector::held(molecule, None)
                } else {
                    Selector::anywhere(molecule)
                };
                self.count(selector, || name.text.to_owned());
                return Ok(());
            }
            (.., "time" | "t") if may_observe => Instruction::Time,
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
                    Instruction::Count(at) => {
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
        let Scope { signature, values, abbreviations, context } = *self.scope;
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
            Context::Rule(_) if matches!(text, "time" | "t" | "step") => {
                return error(format!("a rule cannot read {shown}")).help(
                    "let an event change a param instead, as in `event on at 10: set k = 2`",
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
        let error = error(format!("there is no {kinds} {shown}"));
        if self.sees_state() && Verb::split(text).is_some() {
            return error.help(format!("write {}", quoted(&format!("count({text})"))));
        }
        let mut others: Vec<_> =
            others.into_iter().chain(abbreviations.lets.keys().copied()).collect();
        others.order_by(Ord::cmp);
        let molecules = signature.molecules.iter().filter(|_| self.sees_state());
        let known = values.keys().chain(molecules).map(String::as_str).chain(others);
        error.maybe_help(did_you_mean(text, known))
    }
}

fn literal(word: Word<'_>) -> Resolved<Number> {
    let finite = Number::parse(word.text).filter(|number| number.to_f64().is_finite());
    finite.ok_or_else(|| Diagnostic::at(word.span(), "this number is too large to be finite"))
}
