//! Builds the syntax tree of whole statements.

use super::builder::{Builder, Parsed, required};
use crate::syntax::Kinetics;
use crate::syntax::ast::{Definition, Effect, EventDefinition, File, Rewrite, Value, ValueKind};
use crate::syntax::grammar::{Pair, Rule};

impl Builder {
    pub fn statement<'s>(self, pair: Pair<'s>, file: &mut File<'s>) -> Parsed<()> {
        let rule = pair.as_rule();
        let mut children = pair.clone().into_inner();
        match rule {
            Rule::param => file.values.push(self.value(pair, ValueKind::Param)?),
            Rule::rate => file.values.push(self.value(pair, ValueKind::Rate)?),
            Rule::abbreviation => file.values.push(self.value(pair, ValueKind::Let)?),
            Rule::rewrite => file.rewrites.push(self.rewrite(pair)?),
            Rule::event => file.events.push(self.event(pair)?),
            Rule::molecules => file.molecules.extend(children.map(|name| self.word(&name))),
            Rule::traits => file.traits.extend(children.map(|name| self.word(&name))),
            Rule::inert => file.inert.extend(children.map(|name| self.word(&name))),
            _ => {
                let name = self.word(&required(children.next()));
                let body = required(children.next());
                match rule {
                    Rule::membrane_definition => {
                        file.membranes.push(Definition { name, body: self.membrane(body)? });
                    }
                    _ => file.observables.push(Definition { name, body: self.expr(body)? }),
                }
            }
        }
        Ok(())
    }

    fn value(self, pair: Pair<'_>, kind: ValueKind) -> Parsed<Value<'_>> {
        let start = self.word(&pair).start;
        let mut children = pair.into_inner();
        let name = self.word(&required(children.next()));
        let expr = self.expr(required(children.next_back()))?;
        let parameters = children.flat_map(Pair::into_inner).map(|it| self.word(&it)).collect();
        Ok(Value { start, name, kind, parameters, expr })
    }

    fn rewrite(self, pair: Pair<'_>) -> Parsed<Rewrite<'_>> {
        let mut children = pair.into_inner().peekable();
        let name = self.word(&required(children.next()));
        let place = children.next_if(|child| child.as_rule() == Rule::place).map(|place| {
            let tests = required(place.into_inner().next());
            Ok((self.word(&tests), self.tests(tests)?))
        });
        let mut side = || {
            let side = required(children.next());
            Ok(Definition { name: self.word(&side), body: self.system(side)? })
        };
        let (place, left, right) = (place.transpose()?, side()?, side()?);
        let with = children.next_if(|child| child.as_rule() == Rule::with);
        let with = with.map(|with| self.assignments(with)).transpose()?.unwrap_or_default();
        let kinetics = match required(children.next()).as_str() {
            "at" => Kinetics::At,
            "law" => Kinetics::Law,
            _ => Kinetics::When,
        };
        Ok(Rewrite {
            name,
            place,
            left,
            right,
            with,
            kinetics,
            rate: self.expr(required(children.next()))?,
        })
    }

    fn event(self, pair: Pair<'_>) -> Parsed<EventDefinition<'_>> {
        let mut children = pair.into_inner();
        let name = self.word(&required(children.next()));
        let trigger = required(children.next());
        let is_timed = trigger.as_rule() == Rule::timed;
        let exprs = trigger.into_inner().filter(|child| child.as_rule() == Rule::expr);
        let mut exprs = exprs.map(|expr| self.expr(expr));
        let (trigger, every) = (required(exprs.next())?, exprs.next().transpose()?);
        let effects = children.map(|effect| self.effect(effect)).collect::<Parsed<_>>()?;
        Ok(EventDefinition { name, is_timed, trigger, every, effects })
    }

    pub fn effect(self, pair: Pair<'_>) -> Parsed<Definition<'_, Effect<'_>>> {
        let name = self.word(&pair);
        let mut children = pair.into_inner();
        let (verb, object) = (required(children.next()).as_rule(), required(children.next()));
        let body = match verb {
            Rule::set => Effect::Set(self.word(&object), self.expr(required(children.next()))?),
            Rule::add => Effect::Add(self.system(object)?),
            _ => Effect::Remove(self.selector(object)?),
        };
        Ok(Definition { name, body })
    }
}
