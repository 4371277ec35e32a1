//! Resolves rules and events.

use super::errors::Resolved;
use super::scope::Context;
use super::selectors::check_places;
use super::templates::Bindings;
use super::terms::Terms;
use crate::number::Number;
use crate::syntax::ast::{self, Term, Word};
use crate::syntax::diagnostic::Diagnostic;
use crate::syntax::{
    Effect, EffectKind, Event, Expr, Instruction, Place, Rewrite, Trigger, ValueId,
};
use crate::text::{did_you_mean, quoted};

impl<'s> Terms<'_, 's> {
    pub fn rewrite(&mut self, written: &ast::Rewrite<'s>) -> Resolved<Rewrite> {
        let (name, left) = (written.name, self.left(&written.left.body)?);
        if left.molecules.is_empty() && left.cells.is_empty() && written.place.is_none() {
            let help = format!("write `rule {0} in top:`, or `rule {0} in @cell:`", name.text);
            let message = "a rule whose left side is empty must say where it happens";
            return Err(Diagnostic::at(name.span(), message).help(help));
        }
        let cell = |at: usize| left.cells.get(at);
        let context = Context::Rule([0, 1].map(|at| cell(at)?.contents_variable.as_deref()));
        let mut bindings =
            Bindings::new(context, [0, 1].map(|at| cell(at)?.membrane_variable.as_deref()));
        bindings.with = &written.with;
        let with = written.with.iter().enumerate().map(|(at, value)| {
            let scope = self.scope(context).drawing(&written.with[..at]);
            Ok((value.name.text.to_owned(), scope.expr(&value.body)?))
        });
        let with = with.collect::<Resolved<_>>()?;
        let right = self.template(&written.right.body, &mut bindings, 0)?;
        let Bindings { splits, rests, .. } = bindings;
        if let Some(rest) = (0..2).find_map(|cell| rests[cell].filter(|_| splits[cell].is_none())) {
            let help = format!("add `part({}, 0.5)`, which says the chance", rest.text);
            return Err(Diagnostic::at(rest.span(), "this `rest` has no `part`").help(help));
        }
        let place = written.place.as_ref();
        let place = place.map_or(Ok(Place::Anywhere), |it| self.place(it.0, &it.1))?;
        let rate = self.rate(written, context)?;
        let rewrite = Rewrite {
            name: name.text.to_owned(),
            span: name.span(),
            text: format!(
                "{} -> {}",
                written.left.name.on_one_line(),
                written.right.name.on_one_line()
            ),
            place,
            lets: self.scope(context).lets_in(&written.rate, &rate),
            rate,
            counted_in_top: self.scope(context).abbreviations.counted_in_top.take(),
            with,
            kinetics: written.kinetics,
            molecules: left.molecules,
            cells: left.cells,
            is_nested: left.is_nested,
            right,
            splits,
        };
        rewrite.exprs().try_for_each(|expr| check_places(&expr.selectors, name.span()))?;
        Ok(rewrite)
    }

    fn rate(&self, written: &ast::Rewrite<'s>, context: Context<'_>) -> Resolved<Expr> {
        self.scope(context).expr(&written.rate).map_err(|error| {
            let is_named = |term: &Term<'_>| {
                matches!(term, Term::Named(name) if error.span == Some(name.span())
                    && written.with.iter().any(|value| value.name.text == name.text))
            };
            match written.rate.terms.iter().any(is_named) {
                true => error.help("the values of `with` are worked out once the rule fires, so only its right side can read them"),
                false => error,
            }
        })
    }

    fn place(&self, text: Word<'_>, tests: &[ast::Test<'s>]) -> Resolved<Place> {
        let fact = |test: &ast::Test<'s>| {
            match self.scope(Context::Model).membrane_test(&test.subject)? {
            Some(fact) => Ok((fact, test.negations.is_multiple_of(2))),
            None => Err(Diagnostic::at(text.span(), "a rule's place tests only the membrane").help(
                "use `any`, a marker, an action and `not`. To ask for a molecule, put it on both \
                 sides, or write `if(A > 0, k, 0)` in the rate",
            )),
        }
        };
        let facts: Vec<_> = tests.iter().map(fact).collect::<Resolved<_>>()?;
        Ok(if facts.is_empty() { Place::Top } else { Place::Cell(facts, text.on_one_line()) })
    }

    pub fn event(&mut self, written: &ast::EventDefinition<'s>) -> Resolved<Event> {
        let trigger = if written.is_timed {
            self.timing(written)?
        } else {
            self.condition(&written.trigger)?
        };
        let effects = written.effects.iter().map(|effect| self.effect(effect, Context::Model));
        let (name, effects) = (written.name, effects.collect::<Resolved<_>>()?);
        Ok(Event { name: name.text.to_owned(), span: name.span(), trigger, effects })
    }

    fn timing(&self, written: &ast::EventDefinition<'s>) -> Resolved<Trigger> {
        let scope = self.scope(Context::Timing);
        let time = |written: &ast::Expr<'s>, is_fit: fn(f64) -> bool, rule: &str| {
            let expr = scope.expr(written)?;
            let value = expr.fold(
                |instruction| match instruction {
                    Instruction::Value(id) => scope.values[id as usize],
                    Instruction::Constant(number) => number,
                    _ => Number::ZERO,
                },
                crate::syntax::Operator::apply,
            );
            if value.to_f64().is_finite() && is_fit(value.to_f64()) {
                return Ok(expr);
            }
            Err(Diagnostic::at(written.span(), format!("this is {value}, but {rule}")))
        };
        let first = time(&written.trigger, |it| it >= 0.0, "a time is finite and not negative")?;
        let rule = "`every` must be finite and above 0, or the run would never get past the event";
        let every = written.every.as_ref().map(|every| time(every, |it| it > 0.0, rule));
        Ok(Trigger::At { first, every: every.transpose()? })
    }

    fn condition(&self, written: &ast::Expr<'s>) -> Resolved<Trigger> {
        let condition = self.scope(Context::Model).expr(written)?;
        check_places(&condition.selectors, written.span())?;
        if let Some(aggregate) = condition.aggregates.iter().find(|it| it.value.reads_time()) {
            let message = format!(
                "an event cannot wait for {}, which moves with time",
                quoted(&aggregate.text)
            );
            let help = "a `when` rule can wait for such a value of one cell";
            return Err(Diagnostic::at(written.span(), message).help(help));
        }
        Ok(Trigger::When(condition))
    }

    pub fn effect(
        &mut self,
        written: &ast::Definition<'s, ast::Effect<'s>>,
        context: Context<'_>,
    ) -> Resolved<Effect> {
        let scope = self.scope(context).drawing(&[]);
        let kind = match &written.body {
            ast::Effect::Remove(selector) => EffectKind::Remove(scope.selector(selector)?),
            ast::Effect::Add(system) => {
                let bindings = &mut Bindings::new(context, [None; 2]);
                EffectKind::Add(self.template(system, bindings, 0)?)
            }
            ast::Effect::Set(name, expr) => {
                let shown = quoted(name.text);
                let error = |message: String| Diagnostic::at(name.span(), message);
                match (
                    scope.values.get_index_of(name.text),
                    scope.signature.molecule_named(name.text),
                ) {
                    (Some(value), _) => EffectKind::SetValue(value as ValueId, scope.expr(expr)?),
                    _ if scope.abbreviations.lets.contains_key(name.text) => {
                        let help = "set a param that it reads, and it follows";
                        return Err(
                            error(format!("{shown} is a `let`, which cannot be set")).help(help)
                        );
                    }
                    _ if scope.signature.trait_named(name.text).is_some() => {
                        let help = format!(
                            "a rule can set it, as in `@cell[$x] -> @cell{{{} = 1}}[$x] when …`",
                            name.text
                        );
                        return Err(error(format!(
                            "{shown} is a trait, which each cell has for itself"
                        ))
                        .help(help));
                    }
                    (_, Some(molecule)) => EffectKind::SetMolecule(molecule, scope.expr(expr)?),
                    (None, None) => {
                        let known = scope.values.keys().chain(&scope.signature.molecules);
                        let help = did_you_mean(name.text, known.map(String::as_str));
                        let message = format!("there is no rate, param or molecule {shown}");
                        return Err(error(message).maybe_help(help));
                    }
                }
            }
        };
        Ok(Effect { text: written.name.on_one_line(), kind })
    }
}
