//! Builds the syntax tree of expressions and selectors.

use super::builder::{Builder, Parsed, all, required};
use crate::syntax::Operator;
use crate::syntax::ast::{
    Assignments, Definition, Expr, PerCell, Place, Selector, Subject, Term, Test,
};
use crate::syntax::grammar::{Pair, Rule};

impl Builder {
    pub fn expr(self, pair: Pair<'_>) -> Parsed<Expr<'_>> {
        let (whole, mut terms) = (self.word(&pair), Vec::with_capacity(1));
        self.postfix(pair, &mut terms)?;
        Ok(Expr { whole, terms })
    }

    /// Builds the list in braces or after `with`.
    pub(super) fn assignments(self, pair: Pair<'_>) -> Parsed<Assignments<'_>> {
        let assignment = all(pair, |assignment| {
            let mut children = assignment.into_inner();
            let name = self.word(&required(children.next()));
            Ok(Definition { name, body: self.expr(required(children.next()))? })
        });
        assignment.map(Vec::into_boxed_slice)
    }

    fn postfix<'s>(self, pair: Pair<'s>, terms: &mut Vec<Term<'s>>) -> Parsed<()> {
        let word = self.word(&pair);
        match pair.as_rule() {
            Rule::literal | Rule::integer => terms.push(Term::Literal(word)),
            Rule::name => terms.push(Term::Named(word)),
            Rule::field => {
                let mut children = pair.into_inner().map(|child| self.word(&child));
                terms.push(Term::Field(required(children.next()), required(children.next())));
            }
            Rule::call => {
                let mut children = pair.into_inner();
                let head = required(children.next());
                if head.as_rule() == Rule::count {
                    let body = self.selector(required(head.into_inner().next()))?;
                    terms.push(Term::Count(Box::new(Definition { name: word, body })));
                } else if let Some(per) = children.clone().find(|it| it.as_rule() == Rule::per_cell)
                {
                    let value = self.expr(required(children.next()))?;
                    let cells = per.into_inner().find(|it| it.as_rule() == Rule::selector);
                    let body =
                        PerCell { value, cells: cells.map(|it| self.selector(it)).transpose()? };
                    terms.push(Term::Aggregate(
                        self.word(&head),
                        Box::new(Definition { name: word, body }),
                    ));
                } else {
                    let arguments = children.clone().map(|it| self.word(&it)).collect();
                    children.try_for_each(|argument| self.postfix(argument, terms))?;
                    terms.push(Term::Call(self.word(&head), arguments));
                }
            }
            _ => self.operations(pair, terms)?,
        }
        Ok(())
    }

    /// Puts operators and operands into postfix order, by Dijkstra's shunting-yard algorithm.
    fn operations<'s>(self, pair: Pair<'s>, terms: &mut Vec<Term<'s>>) -> Parsed<()> {
        let mut waiting: Vec<Operator> = Vec::new();
        for child in pair.into_inner() {
            match child.as_rule() {
                Rule::negate => waiting.push(Operator::Negate),
                Rule::not => waiting.push(Operator::Not),
                Rule::operator => {
                    let operator = required(Operator::binary(child.as_str()));
                    let least = operator.rank() + u8::from(operator == Operator::Power);
                    while let Some(earlier) = waiting.pop_if(|earlier| earlier.rank() >= least) {
                        if earlier.compares() && operator.compares() {
                            let help = "join comparisons with `and` or `or`";
                            return self.error(&child, "comparisons do not chain", help);
                        }
                        terms.push(Term::Operator(earlier));
                    }
                    waiting.push(operator);
                }
                _ => self.postfix(child, terms)?,
            }
        }
        terms.extend(waiting.into_iter().rev().map(Term::Operator));
        Ok(())
    }

    pub fn selector(self, pair: Pair<'_>) -> Parsed<Selector<'_>> {
        let mut children = pair.into_inner();
        let tests = self.tests(required(children.next()))?;
        let mut places: Vec<Place<'_>> = Vec::new();
        while let Some(relation) = children.next() {
            if let Some(last) = places.last().filter(|place| place.tests.is_empty()) {
                let top = last.variable.map_or("top", |variable| variable.text);
                let message = format!("`{top}` is not inside anything");
                return self.error(&relation, message, &format!("end with `{top}`"));
            }
            let container = required(children.next());
            let variable = (container.as_rule() == Rule::variable).then(|| self.word(&container));
            let tests = if variable.is_some() { Vec::new() } else { self.tests(container)? };
            places.push(Place { at_any_depth: relation.as_str() == "within", tests, variable });
        }
        Ok(Selector { tests, places })
    }

    pub(super) fn tests(self, pair: Pair<'_>) -> Parsed<Vec<Test<'_>>> {
        all(pair, |test| {
            let mut children = test.into_inner();
            let subject = required(children.next_back());
            let subject = match subject.as_rule() {
                Rule::has => {
                    let mut inside = subject.into_inner().rev();
                    let selector = self.selector(required(inside.next()))?;
                    let least = inside.next().map(|least| self.expr(least)).transpose()?;
                    Subject::Has(least.map(Box::new), selector)
                }
                Rule::marker => Subject::Marker(self.marker(subject)),
                _ => Subject::Named(self.word(&subject)),
            };
            Ok(Test { negations: children.count(), subject })
        })
    }
}
