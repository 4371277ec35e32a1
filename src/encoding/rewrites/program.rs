//! Expressions as flat programs, with constants folded and shared terms computed once.

use std::cell::{Cell, RefCell};
use std::sync::atomic::{AtomicU64, Ordering};

use indexmap::IndexSet;
use smallvec::SmallVec;

use super::bounds::bound;
use crate::machine::Interval;
use crate::number::Number;
use crate::syntax::{Operator, ValueId};

/// A term's operands are earlier terms.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Term<Input> {
    /// The bits of a float.
    Constant(u64),
    Value(ValueId),
    Input(Input),
    Apply(Operator, [u32; 3]),
}

/// Equal terms are one.
pub type Terms<Input> = IndexSet<Term<Input>, rustc_hash::FxBuildHasher>;

/// Its registers are the constants, the inputs, and then the result of each operation.
#[derive(Clone, Debug)]
pub struct Program<Input> {
    /// All the registers, at least [`FEW`], as they are before a run.
    constants: Vec<f64>,
    first_input: usize,
    pub inputs: Vec<Input>,
    operations: Vec<(Operator, [u32; 3])>,
    /// Only its copies have the same. It says whose a result is.
    serial: u64,
}

/// So many registers fit on the stack.
const FEW: usize = 16;

/// Most laws read one count, which keeps coming back to the same values.
const KEPT_RESULTS: usize = 8192;

static SERIALS: AtomicU64 = AtomicU64::new(1);

thread_local! {
    /// Each with its program's serial and its input. Boxed, so that other threads do not pay for it.
    static RESULTS: Box<[Cell<(u64, f64, f64)>]> = vec![Cell::default(); KEPT_RESULTS].into();
    static REGISTERS: RefCell<Vec<f64>> = const { RefCell::new(Vec::new()) };
}

impl<Input: Copy> Program<Input> {
    /// For the term `result`, with the params and rates as they are now.
    pub fn new(terms: &Terms<Input>, result: u32, values: &[Number]) -> Self {
        let terms = || terms.iter().take(result as usize + 1);
        let mut folded: Vec<Option<f64>> = Vec::new();
        for term in terms() {
            folded.push(match *term {
                Term::Constant(bits) => Some(f64::from_bits(bits)),
                Term::Value(value) => Some(values[value as usize].to_f64()),
                Term::Input(_) => None,
                Term::Apply(operator, operands) => match operands.map(|it| folded[it as usize]) {
                    [Some(x), Some(y), Some(z)] => Some(operator.apply_real([x, y, z])),
                    _ => None,
                },
            });
        }
        let mut is_needed = vec![false; folded.len()];
        is_needed[result as usize] = true;
        for (at, term) in terms().enumerate().rev() {
            if let (Term::Apply(_, operands), true, None) = (term, is_needed[at], folded[at]) {
                operands.iter().for_each(|&operand| is_needed[operand as usize] = true);
            }
        }
        let mut needed: Vec<_> = terms().enumerate().filter(|&(at, _)| is_needed[at]).collect();
        needed.sort_by_key(|&(at, term)| (folded[at].is_none(), matches!(term, Term::Apply(..))));
        let mut registers = vec![0; folded.len()];
        let mut program = Self {
            constants: Vec::new(),
            first_input: 0,
            inputs: Vec::new(),
            operations: Vec::new(),
            serial: SERIALS.fetch_add(1, Ordering::Relaxed),
        };
        for ((at, term), register) in needed.into_iter().zip(0..) {
            registers[at] = register;
            match (folded[at], *term) {
                (None, Term::Input(input)) => program.inputs.push(input),
                (None, Term::Apply(operator, operands)) => {
                    program.operations.push((operator, operands.map(|it| registers[it as usize])));
                }
                (constant, _) => program.constants.extend(constant),
            }
        }
        program.first_input = program.constants.len();
        let used = program.first_input + program.inputs.len() + program.operations.len();
        program.constants.resize(used.max(FEW), 0.0);
        program
    }

    /// The inputs are counts.
    #[inline(always)]
    pub fn run(&self, read: impl Fn(Input) -> f64) -> f64 {
        let [input] = self.inputs[..] else { return self.compute(read) };
        let count = read(input);
        // Neighbouring counts lie together, and programs far apart.
        let at = (count as u32 as usize).wrapping_add((self.serial as usize).wrapping_mul(3129))
            % KEPT_RESULTS;
        let (serial, known, result) = RESULTS.with(|results| results[at].get());
        if (serial, known) == (self.serial, count) {
            return result;
        }
        let result = self.compute(|_| count);
        RESULTS.with(|results| results[at].set((self.serial, count, result)));
        result
    }

    /// It reads each input once, in order.
    #[inline(never)]
    pub fn compute(&self, read: impl FnMut(Input) -> f64) -> f64 {
        match self.constants.first_chunk::<FEW>().filter(|_| self.constants.len() == FEW) {
            Some(&(mut registers)) => self.run_in(&mut registers, |register| register % FEW, read),
            None => REGISTERS.with_borrow_mut(|registers| {
                registers.clone_from(&self.constants);
                self.run_in(registers, |register| register, read)
            }),
        }
    }

    /// Bounds on [`Self::compute`], for inputs within bounds.
    pub fn bound(&self, read: impl FnMut(Input) -> Interval) -> Interval {
        let constants = self.constants[..self.first_input].iter().copied().map(Interval::point);
        let mut registers: SmallVec<[_; FEW]> = constants.collect();
        registers.extend(self.inputs.iter().copied().map(read));
        for &(operator, operands) in &self.operations {
            registers.push(bound(operator, operands.map(|it| registers[it as usize])));
        }
        registers[registers.len() - 1]
    }

    /// `place` gives a register's own number, in a way that may need no check of bounds.
    #[inline(always)]
    fn run_in(
        &self,
        registers: &mut [f64],
        place: impl Fn(usize) -> usize,
        mut read: impl FnMut(Input) -> f64,
    ) -> f64 {
        let (mut next, mut last) = (self.first_input, registers[0]);
        for &input in &self.inputs {
            last = read(input);
            registers[place(next)] = last;
            next += 1;
        }
        for &(operator, [x, y, z]) in &self.operations {
            let operand = |register: u32| registers[place(register as usize)];
            last = operator.apply_real([operand(x), operand(y), operand(z)]);
            registers[place(next)] = last;
            next += 1;
        }
        last
    }
}
