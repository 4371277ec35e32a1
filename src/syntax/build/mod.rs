//! From the parser's pairs to the syntax tree.

mod exprs;
mod terms;

use super::ast::{Definition, Effect, Event, File, Rewrite, Value, ValueKind, Word};
use super::diagnostic::Diagnostic;
use super::grammar::{Pair, Rule};

pub type Parsed<T> = Result<T, Diagnostic>;

pub fn required<T>(child: Option<T>) -> T {
    child.expect("the grammar requires this child")
}

/// Turns the parser's pairs into nodes of the syntax tree. The offsets of a pair count from its
/// statement, which starts at `offset`, and those of a node count from the start of the file.
#[derive(Clone, Copy)]
pub struct Builder {
    pub offset: usize,
}

impl Builder {
    pub fn word<'s>(self, pair: &Pair<'s>) -> Word<'s> {
        Word { text: pair.as_str().trim_end(), start: self.offset + pair.as_span().start() }
    }

    fn error<T>(self, pair: &Pair<'_>, message: impl Into<String>, help: &str) -> Parsed<T> {
        Err(Diagnostic::at(self.word(pair).span(), message).help(help))
    }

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
        let is_law = required(children.next()).as_str() == "law";
        Ok(Rewrite {
            name,
            place,
            left,
            right,
            is_law,
            rate: self.expr(required(children.next()))?,
        })
    }

    fn event(self, pair: Pair<'_>) -> Parsed<Event<'_>> {
        let mut children = pair.into_inner();
        let name = self.word(&required(children.next()));
        let trigger = required(children.next());
        let is_timed = trigger.as_rule() == Rule::timed;
        let exprs = trigger.into_inner().filter(|child| child.as_rule() == Rule::expr);
        let mut exprs = exprs.map(|expr| self.expr(expr));
        let (trigger, every) = (required(exprs.next())?, exprs.next().transpose()?);
        let effects = children.map(|effect| self.effect(effect)).collect::<Parsed<_>>()?;
        Ok(Event { name, is_timed, trigger, every, effects })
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

/// Builds every child of a pair. The vector gets exactly the capacity that it needs, because most
/// have one element and a large model has millions.
fn all<'s, T>(pair: Pair<'s>, build: impl Fn(Pair<'s>) -> Parsed<T>) -> Parsed<Vec<T>> {
    let children = pair.into_inner();
    let mut built = Vec::with_capacity(children.len());
    for child in children {
        built.push(build(child)?);
    }
    Ok(built)
}
