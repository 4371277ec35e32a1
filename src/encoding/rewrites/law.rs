//! Splits a rule's rate into one factor for each site, according to what its terms read.

use std::ops::Range;

use super::program::{Operand, Program, Term, Terms};
use crate::encoding::counter::{Counters, Counting, Listed};
use crate::machine::{
    HUGE, Interval, JointContext, LANES, Lanes, NodeId, Particle, Quantity, Site, Sites, Tree,
    choose,
};
use crate::number::Number;
use crate::syntax::{Instruction, Operator, Reading, Rewrite};

/// A count or a trait that a rate reads at a site. `less` is the number of molecules that the pattern lists
/// there, which the count leaves out.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
enum Input {
    /// The number of a molecule directly inside.
    Held {
        site: usize,
        molecule: Particle,
        less: u64,
    },
    /// `has_child` says that the count is of a parent, and also leaves out the child that reacts.
    Tally {
        site: usize,
        tally: usize,
        less: u64,
        has_child: bool,
    },
    Trait {
        site: usize,
        id: usize,
    },
}

/// The index of the constant factor, which comes after those of the four sites.
const CONSTANT: usize = 4;

/// A rate, split into factors. The split does not depend on the params, so they are free to change.
#[derive(Debug)]
pub struct Law {
    terms: Terms<Input>,
    /// For each term, the set of sites that it reads, as bits.
    sites: Vec<u8>,
    /// For each term, whether it reads the time.
    varies: Vec<bool>,
    /// The term that is the factor for each site, and then the constant factor.
    factors: [Option<u32>; 5],
    /// The quantities that are read here, in the first reactant and in the second.
    pub reads: [Vec<Quantity>; 3],
}

/// The factors of a law for each site, with its params and rates filled in.
#[derive(Clone, Debug)]
pub struct Formulas {
    programs: [Option<Box<Program<Input>>>; 4],
    /// Where each site's inputs start among those of the joint formula, and where the last ones end.
    joint_starts: [usize; 4],
}

impl Law {
    pub fn new(rewrite: &Rewrite, counters: &mut Counters) -> Self {
        let law = Self {
            terms: Terms::default(),
            sites: Vec::new(),
            varies: Vec::new(),
            factors: [None; 5],
            reads: Default::default(),
        };
        let law = std::cell::RefCell::new(law);
        let operand = |instruction| {
            let mut law = law.borrow_mut();
            let term = match instruction {
                Instruction::Value(value) => Term::Value(value),
                Instruction::Read(Reading::Count(at)) => {
                    Term::Input(law.input(rewrite, at, counters))
                }
                Instruction::Read(Reading::Trait(id, cell)) => {
                    let site = site_of(rewrite, cell.map(usize::from));
                    law.reads[site].push(Quantity::Traits);
                    Term::Input(Input::Trait { site, id: id as usize })
                }
                Instruction::Time => Term::Time,
                Instruction::Constant(number) => Term::Constant(number.to_f64().to_bits()),
                _ => unreachable!("a rate reads no step, aggregate or value of `with`"),
            };
            law.add(term)
        };
        let whole = rewrite.rate.fold(operand, |operator, it| law.borrow_mut().apply(operator, it));
        let mut law = law.into_inner();
        match (rewrite.is_instant(), rewrite.rate.reads_time()) {
            (false, _) => law.take_apart(whole, site_of(rewrite, None)),
            (true, false) => law.take_condition_apart(whole),
            // This is never evaluated, but lists what the deadlines depend on.
            (true, true) => law.factors[Site::Joint as usize] = Some(whole),
        }
        if rewrite.is_unordered() {
            let half = law.add(Term::Constant(0.5_f64.to_bits()));
            law.include(CONSTANT, Operator::Multiply, half);
        }
        law
    }

    fn input(&mut self, rewrite: &Rewrite, at: usize, counters: &mut Counters) -> Input {
        let selector = &rewrite.rate.selectors[at];
        let site = site_of(rewrite, selector.top);
        let listed = selector.top.zip(selector.molecule);
        let less = listed.map_or(0, |(cell, it)| rewrite.cells[cell].molecules.count(&it) as u64);
        self.reads[site].extend(selector.molecule.map(Quantity::Particle));
        let Some(index) = counters.add(selector) else {
            return Input::Held { site, molecule: selector.molecule.unwrap_or_default(), less };
        };
        self.reads[site].push(Quantity::Tally(index));
        let has_child = rewrite.is_nested && site == Site::Second as usize;
        if has_child {
            // What is left out depends on the child.
            let molecules = selector.molecules().map(Quantity::Particle);
            self.reads[Site::First as usize].extend(molecules.chain([Quantity::Tally(index)]));
        }
        Input::Tally { site, tally: index as usize, less, has_child }
    }

    fn add(&mut self, term: Term<Input>) -> u32 {
        let (at, is_new) = self.terms.insert_full(term);
        self.sites.extend(is_new.then_some(match term {
            Term::Constant(_) | Term::Value(_) | Term::Time => 0,
            Term::Input(Input::Tally { site, has_child: true, .. }) => {
                1 << site | 1 << Site::First as u8
            }
            Term::Input(input) => 1 << input.site(),
            Term::Apply(_, operands) => {
                operands.iter().fold(0, |all, &it| all | self.sites[it as usize])
            }
        }));
        self.varies.extend(is_new.then_some(match term {
            Term::Apply(_, operands) => operands.iter().any(|&it| self.varies[it as usize]),
            _ => term == Term::Time,
        }));
        at as u32
    }

    /// Adds an operation. What `time` is compared with loses its rounding error, as it does elsewhere.
    fn apply(&mut self, operator: Operator, mut operands: [u32; 3]) -> u32 {
        let time = self.terms.get_index_of(&Term::Time).map(|at| at as u32);
        if operator.compares() && operands.iter().any(|&it| Some(it) == time) {
            operands = operands.map(|it| match self.terms[it as usize] {
                Term::Constant(_) => it,
                _ if self.varies[it as usize] => it,
                _ => self.add(Term::Apply(Operator::Snap, [it; 3])),
            });
        }
        self.add(Term::Apply(operator, operands))
    }

    /// Only a product or quotient of terms from different sites is split, so that all the rest is
    /// computed just as it is written. A factor that reads only the time goes to the site of `here`.
    fn take_apart(&mut self, whole: u32, here: usize) {
        let mut waiting = vec![(Operator::Multiply, whole)];
        while let Some((operator, term)) = waiting.pop() {
            let sites = self.sites[term as usize];
            match (sites.count_ones(), self.terms[term as usize]) {
                (0, _) if self.varies[term as usize] => self.include(here, operator, term),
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

    /// Makes a condition a product of factors that are 0 or 1, with one for each operand of an `and`.
    fn take_condition_apart(&mut self, whole: u32) {
        let mut waiting = vec![whole];
        while let Some(term) = waiting.pop() {
            if let Term::Apply(Operator::And, [left, right, _]) = self.terms[term as usize] {
                waiting.extend([right, left]);
                continue;
            }
            let zero = self.add(Term::Constant(0));
            let truth = self.add(Term::Apply(Operator::Unequal, [term, zero, zero]));
            self.take_apart(truth, CONSTANT);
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

    /// Whether the joint factor is nothing but a count over the rest of the first reactant's parent.
    pub fn joint_is_sum(&self) -> bool {
        let joint = self.factors[Site::Joint as usize].map(|term| self.terms[term as usize]);
        matches!(joint, Some(Term::Input(Input::Tally { has_child: true, .. })))
    }

    /// Fills in the params and rates. Returns the constant factor, and the formulas for the sites.
    pub fn compile(&self, values: &[Number]) -> (f64, Formulas) {
        let program = |factor: usize| {
            self.factors[factor].map(|term| Program::new(&self.terms, term, values, Input::site))
        };
        let rate =
            program(CONSTANT).map_or(1.0, |constant| constant.run(|| Interval::EMPTY, |_| 0.0));
        let programs: [_; 4] = std::array::from_fn(|site| program(site).map(Box::new));
        let inputs = programs[Site::Joint as usize].as_ref().map_or(&[][..], |it| &it.inputs);
        let joint_starts =
            std::array::from_fn(|site| inputs.partition_point(|it| it.site() < site));
        (rate, Formulas { programs, joint_starts })
    }
}

impl Formulas {
    #[inline]
    pub fn evaluate(
        &self,
        brane: &impl Counting,
        tree: &Tree,
        (site, nodes): (Site, Sites),
        window: impl FnOnce() -> Interval,
    ) -> f64 {
        let read = |input: Input| input.read(brane, tree, nodes);
        self.programs[site as usize].as_ref().map_or(1.0, |program| program.run(window, read))
    }

    /// Evaluates a formula that reads no tally or trait, where `holds` gives the number of each molecule.
    #[inline(always)]
    pub fn evaluate_on_particles(
        &self,
        site: Site,
        window: impl FnOnce() -> Interval,
        holds: impl Fn(Particle) -> u64,
    ) -> f64 {
        let read = |input| match input {
            Input::Held { molecule, less, .. } => real(holds(molecule), less),
            Input::Tally { .. } | Input::Trait { .. } => f64::NAN,
        };
        self.programs[site as usize].as_ref().map_or(1.0, |program| program.run(window, read))
    }

    fn inputs_of_joint(&self) -> &[Input] {
        self.programs[Site::Joint as usize].as_ref().map_or(&[], |program| &program.inputs)
    }

    /// Where the joint formula's inputs for a site are among all of its inputs.
    #[inline]
    fn joint_range(&self, site: usize) -> Range<usize> {
        self.joint_starts[site]..self.joint_starts[site + 1]
    }

    /// The values that the joint formula of two siblings reads at one site.
    #[inline]
    pub fn joint_inputs(
        &self,
        brane: &impl Counting,
        tree: &Tree,
        site: Site,
        id: NodeId,
    ) -> impl Iterator<Item = f64> {
        let inputs = self.inputs_of_joint()[self.joint_range(site as usize)].iter();
        inputs.map(move |input| input.read(brane, tree, [id; 3]))
    }

    /// Evaluates the joint formula on what [`Self::joint_inputs`] gives for each site.
    pub fn joint(&self, inputs: [&[f64]; 3], window: Interval) -> f64 {
        let Some(program) = self.varying_joint() else { return self.steady_joint(inputs) };
        program.over(window, &|at| {
            let site = program.inputs[at].site();
            inputs[site][at - self.joint_starts[site]]
        })
    }

    /// See [`crate::machine::JointLaws::bound_joint`]. A formula that varies has no bounds of this sort.
    pub fn bound_joint(&self, inputs: [&[Interval]; 3]) -> Interval {
        self.varying_joint().map_or_else(|| self.steady_joint(inputs), |_| Interval::UNKNOWN)
    }

    fn varying_joint(&self) -> Option<&Program<Input>> {
        self.programs[Site::Joint as usize].as_deref().filter(|program| program.reads_time)
    }

    fn steady_joint<T: Operand>(&self, inputs: [&[T]; 3]) -> T {
        let Some(program) = &self.programs[Site::Joint as usize] else { return T::constant(1.0) };
        program.with_registers(|registers| {
            for (site, inputs) in inputs.into_iter().enumerate() {
                let registers = &mut registers[program.first_input()..][self.joint_range(site)];
                registers.iter_mut().zip(inputs).for_each(|(register, &input)| *register = input);
            }
            program.execute(registers)
        })
    }

    /// See [`crate::machine::JointLaws::joint_in_lanes`].
    pub fn joint_in_lanes<'a>(
        &self,
        inputs: [&[f64]; 3],
        (varying, window): (Site, Interval),
        chunks: impl Iterator<Item = &'a [Lanes]>,
        mut each: impl FnMut(Lanes),
    ) {
        let Some(program) = &self.programs[Site::Joint as usize] else { return };
        if program.reads_time {
            let in_lane = |chunk: &[Lanes], lane: usize| {
                let varied: smallvec::SmallVec<[f64; 8]> =
                    chunk.iter().map(|lanes| lanes[lane]).collect();
                let mut inputs = inputs;
                inputs[varying as usize] = &varied;
                self.joint(inputs, window)
            };
            return chunks.for_each(|chunk| {
                each(std::array::from_fn::<_, LANES, _>(|lane| in_lane(chunk, lane)))
            });
        }
        program.with_registers(|registers: &mut [Lanes]| {
            let first = program.first_input();
            for site in (0..3).filter(|&site| site != varying as usize) {
                let fixed = &mut registers[first..][self.joint_range(site)];
                for at in 0..fixed.len().min(inputs[site].len()) {
                    fixed[at] = Lanes::constant(inputs[site][at]);
                }
            }
            for chunk in chunks {
                let varied = &mut registers[first..][self.joint_range(varying as usize)];
                let count = varied.len().min(chunk.len());
                varied[..count].copy_from_slice(&chunk[..count]);
                each(program.execute(registers));
            }
        })
    }

    /// See [`crate::machine::JointLaws::joint_context`].
    pub fn joint_context(
        &self,
        brane: &impl Counting,
        tree: &Tree,
        nodes: Sites,
        is_sum: bool,
    ) -> Option<JointContext> {
        let mut context = JointContext::new();
        for &input in self.inputs_of_joint().iter().filter(|it| it.site() != Site::First as usize) {
            let Input::Tally { site, tally, less, has_child: true } = input else {
                context.push(input.read(brane, tree, nodes).to_bits().into());
                continue;
            };
            let counter = &brane.counters()[tally];
            context.push(counter.combination_at(brane, tree, nodes[site]) as u128);
            match counter.count(brane, tree, nodes[site], Listed { molecules: less, child: None }) {
                Number::Whole(all) if all < HUGE as i128 => {
                    context.extend((!is_sum).then_some(all as u128))
                }
                _ => return None,
            }
        }
        Some(context)
    }

    /// See [`crate::machine::JointLaws::term_of_sum`].
    pub fn term_of_sum(
        &self,
        brane: &impl Counting,
        tree: &Tree,
        parent: NodeId,
        child: Option<NodeId>,
    ) -> f64 {
        let &[Input::Tally { tally, less, .. }] = self.inputs_of_joint() else { return f64::NAN };
        let counter = &brane.counters()[tally];
        match child {
            Some(child) => {
                counter.share(brane, tree, child, counter.combination_at(brane, tree, parent))
                    as f64
            }
            None => count(brane, tree, tally, parent, Listed { molecules: less, child: None }),
        }
    }
}

impl Input {
    #[inline]
    fn site(self) -> usize {
        let (Self::Held { site, .. } | Self::Tally { site, .. } | Self::Trait { site, .. }) = self;
        site
    }

    #[inline(always)]
    fn read(self, brane: &impl Counting, tree: &Tree, nodes: Sites) -> f64 {
        match self {
            Self::Held { site, molecule, less } => real(tree.holds(nodes[site], molecule), less),
            Self::Trait { site, id } => tree.traits(nodes[site])[id],
            Self::Tally { site, tally, less, has_child } => {
                let listed = Listed { molecules: less, child: has_child.then_some(nodes[1]) };
                count(brane, tree, tally, nodes[site], listed)
            }
        }
    }
}

/// The site of a cell on the left, or else of here. In a rule without cells, here is the reactant.
fn site_of(rewrite: &Rewrite, cell: Option<usize>) -> usize {
    cell.map_or(usize::from(rewrite.cells.is_empty()), |cell| 1 + cell)
}

#[inline]
fn real(held: u64, less: u64) -> f64 {
    choose(held.saturating_sub(less), 1)
}

#[inline(never)]
fn count(brane: &impl Counting, tree: &Tree, tally: usize, top: NodeId, listed: Listed) -> f64 {
    brane.counters()[tally].count(brane, tree, top, listed).to_f64()
}
