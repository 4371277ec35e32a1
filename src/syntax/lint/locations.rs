//! Works out where each molecule and each class of cell can ever be.
//!
//! The analysis starts from `init`, and applies every action, rule and event to classes of cells
//! until nothing new turns up. It ignores numbers and order, so it finds every location that a run
//! can reach, and perhaps more. What it rules out is therefore certain.

use super::classes::{CELLS, ClassSet, Classes, TOP};
use crate::brane::{Item, Mixture, System, Verb};
use crate::number::Number;
use crate::syntax::event::EffectKind;
use crate::syntax::expr::{Expr, Instruction, Reading};
use crate::syntax::model::Model;
use crate::syntax::operator::Operator;
use crate::syntax::rewrite::{Pattern, Place, Rewrite, Template, Thing};
use crate::syntax::selector::{Fact, Selector};

/// The analysis gives up after this many passes over the model, which keeps its cost linear.
const MOST_PASSES: usize = 32;

/// The classes in which a rule may match: here, and each of the cells on its left side.
pub type Sites = [ClassSet; 3];

pub struct Locations<'a> {
    model: &'a Model,
    pub classes: Classes,
    /// The value of each param and rate, or `None` if an event sets it.
    values: Vec<Option<Number>>,
    /// The classes that may directly hold each molecule, indexed by its id.
    holders: Vec<ClassSet>,
    /// Relates a class to the classes that may directly hold it.
    parents: Relation,
    /// Relates a class to the classes that may receive its contents.
    receivers: Relation,
    /// These two relations are derived from `parents` after each pass.
    children: Relation,
    descendants: Relation,
}

impl<'a> Locations<'a> {
    /// Returns `None` if the analysis does not settle within [`MOST_PASSES`].
    pub fn new(model: &'a Model) -> Option<Self> {
        let cells = model.written_cells();
        let mut locations = Self {
            model,
            classes: Classes::new(model, &cells),
            values: model.values.values().copied().map(Some).collect(),
            holders: vec![0; model.signature.molecules.len()],
            parents: Relation::EMPTY,
            receivers: Relation::EMPTY,
            children: Relation::EMPTY,
            descendants: Relation::EMPTY,
        };
        locations.put_system(&model.init, TOP);
        locations.put_template(&model.drawn_init, &[], [TOP, 0, 0]);
        // Another value of a param would bring these back, and their place is not recorded.
        model.omitted.iter().for_each(|system| locations.put_system(system, TOP | CELLS));
        for cell in cells {
            locations.put_system(&cell.contents, locations.classes.of_membrane(&cell.membrane));
        }
        for effect in model.events.iter().flat_map(|event| &event.effects) {
            match &effect.kind {
                EffectKind::Add(template) => locations.put_template(template, &[], [TOP, 0, 0]),
                EffectKind::SetMolecule(molecule, _) => {
                    locations.holders[*molecule as usize] |= TOP
                }
                EffectKind::SetValue(value, _) => locations.values[*value as usize] = None,
                EffectKind::Remove(_) => {}
            }
        }
        for _ in 0..MOST_PASSES {
            let before = (locations.holders.clone(), locations.parents, locations.receivers);
            locations.propagate();
            locations.apply_actions();
            locations.apply_rules();
            if before == (locations.holders.clone(), locations.parents, locations.receivers) {
                return Some(locations);
            }
        }
        None
    }

    /// Moves contents to their receivers, and brings the derived relations up to date.
    fn propagate(&mut self) {
        self.receivers = self.receivers.transitive();
        for holders in self.holders.iter_mut().chain(&mut self.parents.0) {
            *holders |= self.receivers.of(*holders);
        }
        self.children = self.parents.inverse();
        self.descendants = self.children.transitive();
    }

    fn apply_actions(&mut self) {
        let model = self.model;
        for (part, action) in model.written_actions() {
            let carrier = self.classes.of_part(part);
            let outside = self.parents.of(carrier);
            let vesicle = self.classes.of_membrane(&model.signature.activate(&action.argument));
            match action.verb {
                Verb::Cophago | Verb::Pino => self.parents.add(vesicle, carrier),
                Verb::Cobud | Verb::Drip => self.parents.add(vesicle, outside),
                // The two membranes of an `exo` fuse, so they are in one class.
                Verb::Coexo => self.receivers.add(carrier, outside),
                Verb::React => {
                    self.put_molecules(&action.inside.gives, carrier);
                    self.put_molecules(&action.outside.gives, outside);
                }
                Verb::Phago | Verb::Exo | Verb::Mate | Verb::Comate | Verb::Bud => {}
            }
            if let Verb::Cophago | Verb::Cobud = action.verb {
                let wrapped = self.classes.offering(action.verb.rule().verb(), action.channel);
                self.parents.add(wrapped, vesicle);
            }
        }
    }

    fn apply_rules(&mut self) {
        for rule in &self.model.rewrites {
            let sites = self.sites(rule);
            if sites[0] != 0 && !self.is_stalled(&rule.rate, sites) {
                self.put_template(&rule.right, &rule.cells, sites);
            }
        }
    }

    /// Whether a rate is 0 because of counts that are 0 so far. Without this test, the rule `@c[$x]
    /// -> $x at P` would seem to release the `P` that it waits for. A rate that is 0 because of a
    /// param does not stall its rule, since the user may set the param.
    fn is_stalled(&self, rate: &Expr, sites: Sites) -> bool {
        let is_zero_given = |is_absent: &dyn Fn(&Selector) -> bool| {
            let operand = |instruction| match instruction {
                Instruction::Constant(number) => Some(number),
                Instruction::Value(value) => self.values[value as usize],
                Instruction::Read(Reading::Count(at)) => {
                    is_absent(&rate.selectors[at]).then_some(Number::ZERO)
                }
                _ => None,
            };
            rate.fold(operand, apply_to_known) == Some(Number::ZERO)
        };
        is_zero_given(&|selector| !self.may_count(selector, sites)) && !is_zero_given(&|_| false)
    }

    fn put_molecules(&mut self, molecules: &Mixture, into: ClassSet) {
        molecules.iter().for_each(|(&molecule, _)| self.holders[molecule as usize] |= into);
    }

    /// Records the outermost items of a system. The insides of all cells are recorded at the start.
    fn put_system(&mut self, system: &System, into: ClassSet) {
        for (item, _) in system.iter() {
            match item {
                Item::Molecule(molecule) => self.holders[*molecule as usize] |= into,
                Item::Cell(cell) => {
                    self.parents.add(self.classes.of_membrane(&cell.membrane), into);
                }
            }
        }
    }

    fn put_template(&mut self, template: &Template, patterns: &[Pattern], sites: Sites) {
        let mut waiting = vec![(template, sites[0])];
        while let Some((template, into)) = waiting.pop() {
            for product in template {
                match &product.thing {
                    Thing::Closed(system) => self.put_system(system, into),
                    Thing::Contents { cell, .. } => self.receivers.add(sites[1 + cell], into),
                    Thing::Cell { parts, variables, contents, .. } => {
                        let class = self.classes.of_product(parts, variables, patterns);
                        self.parents.add(class, into);
                        waiting.push((contents, class));
                    }
                }
            }
        }
    }

    /// The classes in which a rule may match. Here is empty if the rule cannot match at all.
    pub fn sites(&self, rule: &Rewrite) -> Sites {
        let holding = |molecules: &Mixture| {
            let holders = molecules.iter().map(|(&molecule, _)| self.holders[molecule as usize]);
            holders.fold(self.at_or_below(TOP), |all, holders| all & holders)
        };
        let place = match &rule.place {
            Place::Anywhere => TOP | CELLS,
            Place::Top => TOP,
            Place::Cell(tests, _) => (tests.iter().filter(|(_, must_hold)| *must_hold))
                .fold(CELLS, |all, (fact, _)| all & self.passing(fact)),
        };
        let mut sites = [place & holding(&rule.molecules), 0, 0];
        for (cell, pattern) in rule.cells.iter().enumerate() {
            sites[1 + cell] = self.classes.fitting(pattern) & holding(&pattern.molecules);
        }
        for cell in 0..rule.cells.len() {
            let around = if rule.is_nested && cell == 0 { 2 } else { 0 };
            sites[around] &= self.parents.of(sites[1 + cell]);
        }
        sites
    }

    /// The classes whose membranes may pass a test.
    fn passing(&self, fact: &Fact) -> ClassSet {
        match *fact {
            Fact::Constant(false) => 0,
            Fact::Carries(marker) => self.classes.of_part(marker),
            Fact::Offers(verb, channel) => self.classes.offering(verb, channel),
            _ => TOP | CELLS,
        }
    }

    pub fn at_or_below(&self, classes: ClassSet) -> ClassSet {
        classes | self.descendants.of(classes)
    }

    pub fn parents(&self, classes: ClassSet) -> ClassSet {
        self.parents.of(classes)
    }

    /// Whether a count can be above 0 in a rule that matches at `sites`.
    pub fn may_count(&self, selector: &Selector, sites: Sites) -> bool {
        let top = sites[selector.top.map_or(0, |cell| 1 + cell)];
        match selector.held_at_top() {
            Some(molecule) => self.holders[molecule as usize] & top != 0,
            None => self.truths(selector, top).last() != Some(&0),
        }
    }

    /// The classes that may directly hold what a selector counts, whatever its `in` and `within`
    /// say.
    pub fn homes(&self, selector: &Selector) -> ClassSet {
        let homes = match (selector.molecule, selector.facts.last()) {
            (Some(molecule), _) => self.holders[molecule as usize],
            (None, Some(Fact::All(tests))) => {
                let truths = self.truths(selector, TOP);
                let own =
                    tests.iter().filter(|&&at| !matches!(selector.facts[at], Fact::OfParent(_)));
                self.parents.of(own.fold(CELLS, |all, &at| all & truths[at]))
            }
            (None, _) => 0,
        };
        homes & self.at_or_below(TOP)
    }

    /// For each fact of a selector, the classes of which it may hold. The selector's top is a
    /// compartment of one of the classes `top`, and the bit [`TOP`] stands for that compartment.
    fn truths(&self, selector: &Selector, top: ClassSet) -> Vec<ClassSet> {
        let visible = TOP | self.descendants.of(top);
        let to_real = |set: ClassSet| set & CELLS | if set & TOP != 0 { top } else { 0 };
        let from_real = |set: ClassSet| set & CELLS | if set & top != 0 { TOP } else { 0 };
        let mut truths: Vec<ClassSet> = Vec::with_capacity(selector.facts.len());
        for fact in &selector.facts {
            let classes = match *fact {
                Fact::IsTop => TOP,
                Fact::Not(inner) if selector.facts[inner] == Fact::IsTop => CELLS,
                Fact::Holds(molecule, _) => from_real(self.holders[molecule as usize]),
                Fact::All(ref all) => all.iter().fold(visible, |all, &inner| all & truths[inner]),
                Fact::OfChildren(inner, _) => from_real(self.parents.of(truths[inner])),
                Fact::OfParent(inner) => self.children.of(to_real(truths[inner])),
                Fact::OfSelfOrAncestor(inner) => {
                    truths[inner] | self.descendants.of(to_real(truths[inner]))
                }
                Fact::Not(_) | Fact::Constant(_) | Fact::Carries(_) | Fact::Offers(..) => {
                    self.passing(fact)
                }
            };
            truths.push(classes & visible);
        }
        truths
    }
}

/// Applies an operator to operands of which some may be unknown.
fn apply_to_known(operator: Operator, operands: [Option<Number>; 3]) -> Option<Number> {
    let zero = Some(Number::ZERO);
    match (operator, operands) {
        (_, [Some(first), Some(second), Some(third)]) => {
            Some(operator.apply([first, second, third]))
        }
        (Operator::Multiply | Operator::And, _) if operands.contains(&zero) => zero,
        (Operator::Divide, [numerator, ..]) if numerator == zero => zero,
        (Operator::If, [Some(condition), then, otherwise]) => {
            [then, otherwise][usize::from(condition.is_zero())]
        }
        _ => None,
    }
}

/// A relation between classes. Each class has the set of the classes that it is related to.
#[derive(Clone, Copy, PartialEq)]
pub struct Relation([ClassSet; 64]);

impl Relation {
    pub const EMPTY: Self = Self([0; 64]);

    pub fn add(&mut self, from: ClassSet, to: ClassSet) {
        members(from).for_each(|class| self.0[class] |= to);
    }

    /// The classes that some class of `from` is related to.
    pub fn of(&self, from: ClassSet) -> ClassSet {
        members(from).fold(0, |all, class| all | self.0[class])
    }

    fn inverse(&self) -> Self {
        let mut inverse = Self::EMPTY;
        (0..64).for_each(|class| inverse.add(self.0[class], 1 << class));
        inverse
    }

    /// The transitive closure, by Warshall's algorithm.
    pub fn transitive(mut self) -> Self {
        for between in 0..64 {
            let onward = self.0[between];
            self.0.iter_mut().filter(|to| **to >> between & 1 == 1).for_each(|to| *to |= onward);
        }
        self
    }
}

/// The index of each class in a set.
fn members(mut set: ClassSet) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let lowest = (set != 0).then(|| set.trailing_zeros() as usize)?;
        set &= set - 1;
        Some(lowest)
    })
}
