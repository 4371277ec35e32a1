//! From the parser's pairs to the syntax tree.

use super::ast::{
    Amount, Definition, Expr, File, Item, Membrane, Part, Place, Prefix, Selector, Side, Subject,
    System, Tail, Term, Test, Thing, Value, Word,
};
use super::diagnostic::Diagnostic;
use super::expr::Operator;
use super::parse::Rule;
use crate::brane::Verb;
use crate::text::quoted;

pub type Pair<'s> = pest::iterators::Pair<'s, Rule>;
pub type Parsed<T> = Result<T, Diagnostic>;

pub fn required<T>(child: Option<T>) -> T {
    child.expect("the grammar requires this child")
}

/// Turns pairs, whose offsets count from their statement, into nodes whose offsets count from the
/// start of the file.
#[derive(Clone, Copy)]
pub struct Builder {
    pub offset: usize,
}

impl Builder {
    fn word<'s>(self, pair: &Pair<'s>) -> Word<'s> {
        Word { text: pair.as_str().trim_end(), start: self.offset + pair.as_span().start() }
    }

    fn error<T>(self, pair: &Pair<'_>, message: impl Into<String>, help: &str) -> Parsed<T> {
        Err(Diagnostic::at(self.word(pair).span(), message).help(help))
    }

    pub fn statement<'s>(self, pair: Pair<'s>, file: &mut File<'s>) -> Parsed<()> {
        let rule = pair.as_rule();
        let start = self.word(&pair).start;
        let mut children = pair.into_inner();
        match rule {
            Rule::molecules => file.molecules.extend(children.map(|name| self.word(&name))),
            Rule::inert => file.inert.extend(children.map(|name| self.word(&name))),
            Rule::init => {
                let body = self.system(required(children.next()))?;
                file.inits.push(Definition { name: Word { text: "init", start }, body });
            }
            _ => {
                let name = self.word(&required(children.next()));
                let body = required(children.next());
                match rule {
                    Rule::membrane_definition => {
                        file.membranes.push(Definition { name, body: self.membrane(body)? });
                    }
                    Rule::system_definition => {
                        file.systems.push(Definition { name, body: self.system(body)? });
                    }
                    Rule::observe => {
                        file.observables.push(Definition { name, body: self.expr(body)? });
                    }
                    _ => {
                        let is_rate = rule == Rule::rate;
                        file.values.push(Value { name, is_rate, expr: self.expr(body)? });
                    }
                }
            }
        }
        Ok(())
    }

    fn system(self, pair: Pair<'_>) -> Parsed<System<'_>> {
        all(pair, |item| self.item(item))
    }

    fn item(self, pair: Pair<'_>) -> Parsed<Item<'_>> {
        let start = self.word(&pair).start;
        let (mut copies, mut membrane, mut contents) = (None, None, None);
        for child in pair.into_inner() {
            match child.as_rule() {
                Rule::void => return Ok(Item { start, copies, thing: Thing::Void }),
                Rule::membrane => membrane = Some(child),
                Rule::contents => contents = Some(child),
                _ => copies = Some(Box::new(self.expr(child)?)),
            }
        }
        let thing = match (membrane, contents) {
            (Some(membrane), None) => Thing::Named(self.lone_name(membrane)?),
            (membrane, contents) => {
                let membrane = membrane.map(|pair| self.membrane(pair)).transpose()?;
                let inside = required(contents).into_inner().next();
                let inside = inside.map(|pair| self.system(pair)).transpose()?;
                Thing::Cell(membrane.unwrap_or_default(), inside.unwrap_or_default())
            }
        };
        Ok(Item { start, copies, thing })
    }

    fn lone_name(self, pair: Pair<'_>) -> Parsed<Word<'_>> {
        match self.membrane(pair.clone())?.as_slice() {
            [Part { prefixes, tail: Tail::Named(name), copies: None, .. }]
                if prefixes.is_empty() =>
            {
                Ok(*name)
            }
            _ => self.error(
                &pair,
                "this membrane surrounds nothing",
                "a cell is `membrane[contents]`: add `[]` for an empty one. Molecules and cells \
                 are separated by commas, and an empty system is `void`",
            ),
        }
    }

    pub fn membrane(self, pair: Pair<'_>) -> Parsed<Membrane<'_>> {
        all(pair, |part| self.part(part))
    }

    fn part(self, pair: Pair<'_>) -> Parsed<Part<'_>> {
        let start = self.word(&pair).start;
        let mut part = Part { start, prefixes: Vec::new(), tail: Tail::Zero, copies: None };
        let mut last_tail = None;
        for child in pair.into_inner() {
            if child.as_rule() == Rule::power {
                part.copies = Some(Box::new(self.expr(required(child.into_inner().next()))?));
                break;
            }
            if let Some(tail) = &last_tail {
                let help = "write `|` to put two things on one membrane";
                return self.error(tail, "only an action can stand before a `.`", help);
            }
            part.tail = match child.as_rule() {
                Rule::action => {
                    part.prefixes.push(self.prefix(child)?);
                    continue;
                }
                Rule::marker => Tail::Marker(self.marker(child.clone())),
                Rule::name => Tail::Named(self.word(&child)),
                Rule::membrane => Tail::Group(self.membrane(child.clone())?),
                _ => Tail::Zero,
            };
            last_tail = Some(child);
        }
        part.prefixes.shrink_to_fit();
        Ok(part)
    }

    fn marker(self, pair: Pair<'_>) -> Word<'_> {
        self.word(&required(pair.into_inner().next()))
    }

    fn prefix(self, pair: Pair<'_>) -> Parsed<Prefix<'_>> {
        let mut children = pair.into_inner().peekable();
        let replicated = children.next_if(|child| child.as_rule() == Rule::bang).is_some();
        let name_pair = required(children.next());
        let name = self.word(&name_pair);
        let (verb, channel) = required(Verb::split(name.text));
        let (mut argument, mut sides) = (Vec::new(), Vec::new());
        match children.next() {
            Some(pair) if verb == Verb::React => sides = self.sides(pair)?,
            Some(pair) if verb.makes_vesicle() => {
                let inner = pair.into_inner().next().map(|inner| self.membrane(inner));
                argument = inner.transpose()?.unwrap_or_default();
            }
            Some(pair) => {
                let help = "only cophago, pino, cobud and drip make a vesicle; what an action \
                            becomes follows a `.`";
                return self.error(&pair, format!("{} takes no argument", quoted(name.text)), help);
            }
            None if verb.makes_vesicle() => {
                let message = format!("{} needs the membrane of its vesicle", quoted(name.text));
                let help = format!("write {} for a bare one", quoted(&format!("{}(0)", name.text)));
                return self.error(&name_pair, message, &help);
            }
            None => {}
        }
        Ok(Prefix { replicated, name, verb, channel, argument, sides })
    }

    fn sides(self, pair: Pair<'_>) -> Parsed<Vec<Side<'_>>> {
        let mut sides: Vec<Side<'_>> = Vec::with_capacity(1);
        for side in pair.into_inner() {
            let mut children = side.into_inner();
            let place = required(children.next());
            let is_inside = place.as_str() == "in";
            if sides.iter().any(|other| other.is_inside == is_inside) {
                let message = format!("`{}:` is given twice", place.as_str());
                return self.error(&place, message, "a react has one `out:` and one `in:` at most");
            }
            let takes = self.mixture(required(children.next()));
            let gives = self.mixture(required(children.next()));
            sides.push(Side { is_inside, takes, gives });
        }
        Ok(sides)
    }

    fn mixture(self, pair: Pair<'_>) -> Vec<Amount<'_>> {
        let amounts = pair.into_inner().filter(|child| child.as_rule() == Rule::amount);
        amounts
            .map(|amount| {
                let mut words = amount.into_inner().rev().map(|word| self.word(&word));
                Amount { molecule: required(words.next()), copies: words.next() }
            })
            .collect()
    }

    pub fn expr(self, pair: Pair<'_>) -> Parsed<Expr<'_>> {
        let Word { text, start } = self.word(&pair);
        let line = text.split(['#', '\n']).next().and_then(|line| line.split("//").next());
        let span = start..start + line.unwrap_or_default().trim_end().len();
        let mut terms = Vec::with_capacity(1);
        self.postfix(pair, &mut terms)?;
        Ok(Expr { span, terms })
    }

    /// Dijkstra's shunting yard.
    fn postfix<'s>(self, pair: Pair<'s>, terms: &mut Vec<Term<'s>>) -> Parsed<()> {
        let word = self.word(&pair);
        match pair.as_rule() {
            Rule::literal => terms.push(Term::Literal(word)),
            Rule::name => terms.push(Term::Named(word)),
            Rule::count => terms.push(Term::Count(self.selector(pair)?)),
            _ => {
                let mut waiting: Vec<(Operator, Word<'s>)> = Vec::new();
                for child in pair.into_inner() {
                    let word = self.word(&child);
                    match child.as_rule() {
                        Rule::negate => waiting.push((Operator::Negate, word)),
                        Rule::not => waiting.push((Operator::Not, word)),
                        Rule::operator => {
                            let operator = required(Operator::binary(word.text));
                            while let Some((earlier, word)) =
                                waiting.pop_if(|(earlier, _)| earlier.rank() >= operator.rank())
                            {
                                terms.push(Term::Operator(earlier, word));
                            }
                            waiting.push((operator, word));
                        }
                        _ => self.postfix(child, terms)?,
                    }
                }
                terms.extend(waiting.into_iter().rev().map(|(op, word)| Term::Operator(op, word)));
            }
        }
        Ok(())
    }

    /// The selector inside `count(…)` or `has(…)`.
    fn selector(self, call: Pair<'_>) -> Parsed<Selector<'_>> {
        let mut children = required(call.into_inner().next()).into_inner();
        let tests = self.tests(required(children.next()))?;
        let mut places: Vec<Place<'_>> = Vec::new();
        while let Some(relation) = children.next() {
            if places.last().is_some_and(|place| place.tests.is_empty()) {
                return self.error(&relation, "`top` is not inside anything", "end with `top`");
            }
            let tests = self.tests(required(children.next()))?;
            places.push(Place { at_any_depth: relation.as_str() == "within", tests });
        }
        Ok(Selector { tests, places })
    }

    fn tests(self, pair: Pair<'_>) -> Parsed<Vec<Test<'_>>> {
        all(pair, |test| {
            let mut children = test.into_inner();
            let subject = required(children.next_back());
            let subject = match subject.as_rule() {
                Rule::has => Subject::Has(self.selector(subject)?),
                Rule::marker => Subject::Marker(self.marker(subject)),
                _ => Subject::Named(self.word(&subject)),
            };
            Ok(Test { negations: children.count(), subject })
        })
    }
}

/// Builds every child, in a vector of just that size: most have one element.
fn all<'s, T>(pair: Pair<'s>, build: impl Fn(Pair<'s>) -> Parsed<T>) -> Parsed<Vec<T>> {
    let children = pair.into_inner();
    let mut built = Vec::with_capacity(children.len());
    for child in children {
        built.push(build(child)?);
    }
    Ok(built)
}
