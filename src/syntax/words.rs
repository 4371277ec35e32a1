//! Collects the names that a syntax tree uses.

use std::collections::HashSet;

use super::ast::{self, File, Subject, Tail, Term, Thing, Word};

#[derive(Default)]
pub struct Words<'s> {
    /// Params, rates and channels.
    pub values: HashSet<&'s str>,
    /// In exchanges and selectors.
    pub molecules: HashSet<&'s str>,
    pub markers: Vec<Word<'s>>,
    pub tested_markers: Vec<Word<'s>>,
}

impl<'s> Words<'s> {
    pub fn file(&mut self, file: &File<'s>) {
        file.values.iter().for_each(|value| self.expr(&value.expr));
        file.observables.iter().for_each(|observable| self.expr(&observable.body));
        file.membranes.iter().for_each(|membrane| self.membrane(&membrane.body));
        file.systems.iter().chain(&file.inits).for_each(|system| self.system(&system.body));
    }

    fn system(&mut self, system: &ast::System<'s>) {
        for item in system {
            item.copies.iter().for_each(|copies| self.expr(copies));
            if let Thing::Cell(membrane, contents) = &item.thing {
                self.membrane(membrane);
                self.system(contents);
            }
        }
    }

    fn membrane(&mut self, membrane: &ast::Membrane<'s>) {
        for part in membrane {
            part.copies.iter().for_each(|copies| self.expr(copies));
            for prefix in &part.prefixes {
                self.values.insert(prefix.channel);
                self.membrane(&prefix.argument);
                let amounts = prefix.sides.iter().flat_map(|it| it.takes.iter().chain(&it.gives));
                self.molecules.extend(amounts.map(|amount| amount.molecule.text));
            }
            match &part.tail {
                Tail::Marker(marker) => self.markers.push(*marker),
                Tail::Group(inner) => self.membrane(inner),
                Tail::Zero | Tail::Named(_) => {}
            }
        }
    }

    pub fn expr(&mut self, expr: &ast::Expr<'s>) {
        for term in &expr.terms {
            match term {
                Term::Named(name) => self.values.extend([name.text]),
                Term::Count(selector) => self.selector(selector),
                Term::Literal(_) | Term::Operator(..) => {}
            }
        }
    }

    fn selector(&mut self, selector: &ast::Selector<'s>) {
        for test in selector.tests.iter().chain(selector.places.iter().flat_map(|it| &it.tests)) {
            match &test.subject {
                Subject::Marker(marker) => self.tested_markers.push(*marker),
                Subject::Named(name) => self.molecules.extend([name.text]),
                Subject::Has(inner) => self.selector(inner),
            }
        }
    }
}
