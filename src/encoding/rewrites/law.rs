//! A rule's rate, taken apart into one factor for each site by what its terms read.

use super::program::{Program, Term, Terms};
use crate::encoding::Brane;
use crate::encoding::counter::{Counters, Listed};
use crate::machine::{Interval, NodeId, Particle, Quantity, Site, Sites, Tree, choose, tally};
use crate::number::Number;
use crate::syntax::{Instruction, Operator, Rewrite};

/// A count at a site, less the molecules that the pattern lists.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
enum Input {
    Held { site: usize, molecule: Particle, less: u64 },
    Tally { site: usize, tally: usize, less: u64, has_child: bool },
}

/// The constant factor comes after those of the sites.
const CONSTANT: usize = 4;

/// How it factors does not depend on the params, so they can change.
#[derive(Debug)]
pub struct Law {
    terms: Terms<Input>,
    /// By term: the sites that it reads, as bits.
    sites: Vec<u8>,
    factors: [Option<u32>; 5],
    /// By site.
    pub reads: [Vec<Quantity>; 3],
}

/// A law with its params and rates filled in.
#[derive(Clone, Debug)]
pub struct Formulas([Option<Box<Program<Input>>>; 4]);

impl Law {
    pub fn new(rewrite: &Rewrite, counters: &mut Counters) -> Self {
        let law = Self {
            terms: Terms::default(),
            sites: Vec::new(),
            factors: [None; 5],
            reads: Default::default(),
        };
        let law = std::cell::RefCell::new(law);
        let operand = |instruction| {
            let mut law = law.borrow_mut();
            let term = match instruction {
                Instruction::Value(value) => Term::Value(value),
                Instruction::Count(at) => Term::Input(law.input(rewrite, at, counters)),
                Instruction::Constant(number) => Term::Constant(number.to_f64().to_bits()),
                _ => unreachable!("a rule reads neither the time nor the step"),
            };
            law.add(term)
        };
        let whole = rewrite
            .rate
            .fold(operand, |operator, it| law.borrow_mut().add(Term::Apply(operator, it)));
        let mut law = law.into_inner();
        law.take_apart(whole);
        if rewrite.is_unordered() {
            let half = law.add(Term::Constant(0.5_f64.to_bits()));
            law.include(CONSTANT, Operator::Multiply, half);
        }
        law
    }

    fn input(&mut self, rewrite: &Rewrite, at: usize, counters: &mut Counters) -> Input {
        let selector = &rewrite.rate.selectors[at];
        let site = selector.top.map_or(usize::from(rewrite.cells.is_empty()), |cell| 1 + cell);
        let listed = selector.top.zip(selector.molecule);
        let less = listed.map_or(0, |(cell, it)| rewrite.cells[cell].molecules.count(&it) as u64);
        self.reads[site].extend(selector.molecule);
        let Some(index) = counters.add(selector) else {
            return Input::Held { site, molecule: selector.molecule.unwrap_or_default(), less };
        };
        self.reads[site].push(tally(index));
        Input::Tally {
            site,
            tally: index,
            less,
            has_child: rewrite.is_nested && site == Site::Second as usize,
        }
    }

    fn add(&mut self, term: Term<Input>) -> u32 {
        let (at, is_new) = self.terms.insert_full(term);
        self.sites.extend(is_new.then_some(match term {
            Term::Constant(_) | Term::Value(_) => 0,
            Term::Input(Input::Tally { site, has_child: true, .. }) => {
                1 << site | 1 << Site::First as u8
            }
            Term::Input(input) => 1 << input.site(),
            Term::Apply(_, operands) => {
                operands.iter().fold(0, |all, &it| all | self.sites[it as usize])
            }
        }));
        at as u32
    }

    /// Only a product of what different sites give is taken apart, so that the rest is computed
    /// just as it is written.
    fn take_apart(&mut self, whole: u32) {
        let mut waiting = vec![(Operator::Multiply, whole)];
        while let Some((operator, term)) = waiting.pop() {
            let sites = self.sites[term as usize];
            match (sites.count_ones(), self.terms[term as usize]) {
                (0, _) => self.include(CONSTANT, operator, term),
                (1, _) => self.include(sites.trailing_zeros() as usize, operator, term),
                (
                    _,
                    Term::Apply(inner @ (Operator::Multiply | Operator::Divide), [left, right, _]),
                ) => {
                    let combined =
                        if inner == operator { Operator::Multiply } else { Operator::Divide };
                    waiting.extend([(combined, right), (operator, left)]);
                }
                _ => self.include(Site::Joint as usize, operator, term),
            }
        }
    }

    fn include(&mut self, factor: usize, operator: Operator, term: u32) {
        let so_far = match self.factors[factor] {
            None if operator == Operator::Multiply => return self.factors[factor] = Some(term),
            None => self.add(Term::Constant(1.0_f64.to_bits())),
            Some(so_far) => so_far,
        };
        self.factors[factor] = Some(self.add(Term::Apply(operator, [so_far, term, term])));
    }

    pub fn has_formula(&self) -> [bool; 4] {
        std::array::from_fn(|site| self.factors[site].is_some())
    }

    /// The constant factor, and the others.
    pub fn compile(&self, values: &[Number]) -> (f64, Formulas) {
        let program =
            |factor: usize| self.factors[factor].map(|it| Program::new(&self.terms, it, values));
        let rate = program(CONSTANT).map_or(1.0, |constant| constant.run(|_| 0.0));
        (rate, Formulas(std::array::from_fn(|site| program(site).map(Box::new))))
    }
}

impl Formulas {
    #[inline(always)]
    pub fn evaluate(&self, brane: &Brane, tree: &Tree, site: Site, nodes: Sites) -> f64 {
        let read = |input: Input| input.read(brane, tree, nodes);
        self.0[site as usize].as_ref().map_or(1.0, |program| program.run(read))
    }

    /// For a formula that reads no tally.
    #[inline(always)]
    pub fn evaluate_by(&self, site: Site, holds: impl Fn(Particle) -> u64) -> f64 {
        let read = |input| match input {
            Input::Held { molecule, less, .. } => real(holds(molecule), less),
            Input::Tally { .. } => f64::NAN,
        };
        self.0[site as usize].as_ref().map_or(1.0, |program| program.run(read))
    }

    pub fn joint_inputs(
        &self,
        brane: &Brane,
        tree: &Tree,
        site: Site,
        id: NodeId,
    ) -> impl Iterator<Item = f64> {
        let inputs = self.0[Site::Joint as usize].iter().flat_map(|program| &program.inputs);
        let there = inputs.filter(move |input| input.site() == site as usize);
        there.map(move |input| input.read(brane, tree, [id; 3]))
    }

    /// From [`Self::joint_inputs`], by site.
    #[inline]
    pub fn joint(&self, inputs: [&[f64]; 3]) -> f64 {
        self.0[Site::Joint as usize].as_ref().map_or(1.0, |it| it.compute(in_turn(inputs)))
    }

    pub fn bound_joint(&self, inputs: [&[Interval]; 3]) -> Interval {
        let program = self.0[Site::Joint as usize].as_ref();
        program.map_or(Interval::point(1.0), |it| it.bound(in_turn(inputs)))
    }
}

/// Reads each site's inputs in their order.
#[inline(always)]
fn in_turn<T: Copy>(inputs: [&[T]; 3]) -> impl FnMut(Input) -> T {
    let mut taken = [0; 3];
    move |input| {
        taken[input.site()] += 1;
        inputs[input.site()][taken[input.site()] - 1]
    }
}

impl Input {
    #[inline(always)]
    fn site(self) -> usize {
        let (Self::Held { site, .. } | Self::Tally { site, .. }) = self;
        site
    }

    #[inline(always)]
    fn read(self, brane: &Brane, tree: &Tree, nodes: Sites) -> f64 {
        match self {
            Self::Held { site, molecule, less } => real(tree.holds(nodes[site], molecule), less),
            Self::Tally { site, tally, less, has_child } => {
                let listed = Listed { molecules: less, child: has_child.then_some(nodes[1]) };
                count(brane, tree, tally, nodes[site], listed)
            }
        }
    }
}

#[inline(always)]
fn real(held: u64, less: u64) -> f64 {
    choose(held.saturating_sub(less), 1)
}

#[inline(never)]
fn count(brane: &Brane, tree: &Tree, tally: usize, top: NodeId, listed: Listed) -> f64 {
    brane.compiled.counters[tally].count(brane, tree, top, listed).to_f64()
}
