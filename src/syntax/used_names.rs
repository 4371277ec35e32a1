//! Collects the names that a syntax tree uses.

use std::collections::HashSet;

use super::ast::{self, File, Subject, Tail, Term, Thing, Word};

#[derive(Default)]
pub struct UsedNames<'s> {
    /// The names that stand in expressions, and the channels of actions.
    pub values: HashSet<&'s str>,
    /// The names that may be molecules, from exchanges, selectors, rules and events.
    pub molecules: HashSet<&'s str>,
    /// The markers on membranes that exist at the start or are made later.
    pub markers: Vec<Word<'s>>,
    /// The markers on the left side of a rule.
    pub sought_markers: Vec<Word<'s>>,
    /// The markers that a selector or a rule's place tests for.
    pub tested_markers: Vec<Word<'s>>,
    /// Whether some selector ends in a variable, or some name is read from one.
    pub has_variable: bool,
}

impl<'s> UsedNames<'s> {
    pub fn of(file: &File<'s>) -> Self {
        let mut used_names = Self::default();
        file.rewrites.iter().for_each(|rewrite| used_names.system(&rewrite.left.body, true));
        used_names.sought_markers = std::mem::take(&mut used_names.markers);
        file.values.iter().for_each(|value| used_names.expr(&value.expr));
        file.observables.iter().for_each(|observable| used_names.expr(&observable.body));
        file.membranes.iter().for_each(|membrane| used_names.membrane(&membrane.body));
        file.systems
            .iter()
            .chain(&file.inits)
            .for_each(|system| used_names.system(&system.body, false));
        for rewrite in &file.rewrites {
            used_names.system(&rewrite.right.body, true);
            used_names.expr(&rewrite.rate);
            rewrite.with.iter().for_each(|value| used_names.expr(&value.body));
            rewrite.place.iter().for_each(|(_, tests)| used_names.tests(tests));
        }
        for event in &file.events {
            event.every.iter().chain([&event.trigger]).for_each(|expr| used_names.expr(expr));
            event.effects.iter().for_each(|effect| used_names.effect(&effect.body));
        }
        used_names
    }

    pub fn effect(&mut self, effect: &ast::Effect<'s>) {
        match effect {
            ast::Effect::Set(name, expr) => {
                self.values.insert(name.text);
                self.expr(expr);
            }
            ast::Effect::Add(system) => self.system(system, true),
            ast::Effect::Remove(selector) => self.selector(selector),
        }
    }

    fn system(&mut self, system: &ast::System<'s>, is_in_rule: bool) {
        for item in system {
            item.copies.iter().for_each(|copies| self.expr(copies));
            match &item.thing {
                Thing::Cell(membrane, braces, contents) => {
                    braces.iter().flat_map(|it| &it.body).for_each(|it| self.expr(&it.body));
                    self.membrane(membrane);
                    self.system(contents, is_in_rule);
                }
                Thing::Named(name) if is_in_rule => self.molecules.extend([name.text]),
                Thing::Portion(_, Some(chance)) => self.expr(chance),
                _ => {}
            }
        }
    }

    fn membrane(&mut self, membrane: &ast::Membrane<'s>) {
        for part in membrane {
            part.copies.iter().for_each(|copies| self.expr(copies));
            for prefix in &part.prefixes {
                self.values.insert(prefix.channel);
                self.membrane(&prefix.argument);
                for amount in prefix.sides.iter().flat_map(|it| it.takes.iter().chain(&it.gives)) {
                    self.molecules.insert(amount.molecule.text);
                    amount.copies.iter().for_each(|copies| self.expr(copies));
                }
            }
            match &part.tail {
                Tail::Marker(marker) => self.markers.push(*marker),
                Tail::Group(inner) => self.membrane(inner),
                Tail::Zero | Tail::Named(_) | Tail::Variable(_) => {}
            }
        }
    }

    pub fn expr(&mut self, expr: &ast::Expr<'s>) {
        for term in expr.all_terms() {
            match term {
                Term::Named(name) | Term::Call(name, _) => self.values.extend([name.text]),
                Term::Count(count) => self.selector(&count.body),
                Term::Field(_, name) => {
                    self.has_variable = true;
                    self.values.insert(name.text);
                }
                Term::Aggregate(_, it) => it.body.cells.iter().for_each(|it| self.selector(it)),
                Term::Literal(_) | Term::Operator(_) => {}
            }
        }
    }

    pub fn selector(&mut self, selector: &ast::Selector<'s>) {
        self.tests(&selector.tests);
        for place in &selector.places {
            self.has_variable |= place.variable.is_some();
            self.tests(&place.tests);
        }
    }

    pub fn tests(&mut self, tests: &[ast::Test<'s>]) {
        for test in tests {
            match &test.subject {
                Subject::Marker(marker) => self.tested_markers.push(*marker),
                Subject::Named(name) => self.molecules.extend([name.text]),
                Subject::Has(least, inner) => {
                    least.iter().for_each(|least| self.expr(least));
                    self.selector(inner);
                }
            }
        }
    }
}
