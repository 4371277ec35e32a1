//! Expressions as flat programs, with constants folded and shared terms computed once.

use std::cell::Cell;
use std::sync::atomic::{AtomicU64, Ordering};

use indexmap::IndexSet;

use super::bounds::bound;
use crate::machine::{Interval, LANES, Lanes};
use crate::number::Number;
use crate::sorting::Sorting;
use crate::syntax::{Operator, ValueId};

/// A node of an expression. The operands of a term are the indices of earlier terms.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Term<Input> {
    /// The bits of a float.
    Constant(u64),
    Value(ValueId),
    Input(Input),
    Apply(Operator, [u32; 3]),
}

/// Equal terms are stored once, so a shared term is also computed once.
pub type Terms<Input> = IndexSet<Term<Input>, rustc_hash::FxBuildHasher>;

/// The registers of a program hold its constants, then its inputs, and then each operation's result.
#[derive(Clone, Debug)]
pub struct Program<Input> {
    constants: Vec<f64>,
    pub inputs: Vec<Input>,
    /// Each operator with the registers of its operands.
    operations: Vec<(Operator, [u32; 3])>,
    /// Identifies the program and its clones in the cache of results.
    serial: u64,
}

/// What a program can compute with.
pub trait Operand: Copy {
    fn constant(value: f64) -> Self;

    fn apply(operator: Operator, operands: [&Self; 3]) -> Self;
}

impl Operand for f64 {
    fn constant(value: f64) -> Self {
        value
    }

    #[inline(always)]
    fn apply(operator: Operator, operands: [&Self; 3]) -> Self {
        operator.apply_real(operands.map(|&it| it))
    }
}

impl Operand for Interval {
    fn constant(value: f64) -> Self {
        Self::point(value)
    }

    fn apply(operator: Operator, operands: [&Self; 3]) -> Self {
        bound(operator, operands.map(|&it| it))
    }
}

impl Operand for Lanes {
    fn constant(value: f64) -> Self {
        [value; LANES]
    }

    #[inline(always)]
    fn apply(operator: Operator, operands: [&Self; 3]) -> Self {
        #[inline(always)]
        fn in_each_lane(operator: Operator, [x, y, z]: [&Lanes; 3]) -> Lanes {
            let mut results = [0.0; LANES];
            for lane in 0..LANES {
                results[lane] = operator.apply_real([x[lane], y[lane], z[lane]]);
            }
            results
        }
        // With the operator known, the commonest loops compile to vector instructions.
        match operator {
            Operator::Add => in_each_lane(Operator::Add, operands),
            Operator::Subtract => in_each_lane(Operator::Subtract, operands),
            Operator::Multiply => in_each_lane(Operator::Multiply, operands),
            Operator::Divide => in_each_lane(Operator::Divide, operands),
            _ => in_each_lane(operator, operands),
        }
    }
}

/// A program with at most this many registers keeps them on the stack.
const STACK_REGISTERS: usize = 24;

/// Most laws read a single count, which keeps returning to the same values, so results are cached.
const CACHED_RESULTS: usize = 8192;

static SERIALS: AtomicU64 = AtomicU64::new(1);

thread_local! {
    /// Each entry has a program's serial, its input and its result. The cache is boxed, so that it
    /// takes no memory in threads that never evaluate a law.
    static RESULTS: Box<[Cell<(u64, f64, f64)>]> = vec![Cell::default(); CACHED_RESULTS].into();
}

impl<Input: Copy> Program<Input> {
    /// Compiles the term `result`, with the params and rates filled in from `values`. The inputs
    /// are sorted by their `site`, and otherwise keep their order.
    pub fn new(
        terms: &Terms<Input>,
        result: u32,
        values: &[Number],
        site: fn(Input) -> usize,
    ) -> Self {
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
        needed.order_by_key(|&(at, term)| match (folded[at], *term) {
            (Some(_), _) => 0,
            (None, Term::Input(input)) => 1 + site(input),
            (None, _) => usize::MAX,
        });
        let mut registers = vec![0; folded.len()];
        let mut program = Self {
            constants: Vec::new(),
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
        program
    }

    /// Evaluates the program on inputs that are counts.
    #[inline(always)]
    pub fn run(&self, read: impl Fn(Input) -> f64) -> f64 {
        let [input] = self.inputs[..] else { return self.compute(read) };
        let count = read(input);
        // Neighbouring counts lie together in the cache, and different programs lie far apart.
        let at = (count as u32 as usize).wrapping_add((self.serial as usize).wrapping_mul(3129))
            % CACHED_RESULTS;
        let (serial, known, result) = RESULTS.with(|results| results[at].get());
        if (serial, known) == (self.serial, count) {
            return result;
        }
        let result = self.compute(|_| count);
        RESULTS.with(|results| results[at].set((self.serial, count, result)));
        result
    }

    /// Evaluates the program without the cache.
    #[inline(never)]
    fn compute(&self, read: impl Fn(Input) -> f64) -> f64 {
        self.with_registers(|registers| {
            let inputs = registers[self.constants.len()..].iter_mut().zip(&self.inputs);
            inputs.for_each(|(register, &input)| *register = read(input));
            self.execute(registers)
        })
    }

    /// Calls `work` with registers in which the constants are set. It must set the inputs, which
    /// start at [`Self::first_input`], and can then call [`Self::execute`] as often as it likes.
    #[inline(always)]
    pub fn with_registers<T: Operand, R>(&self, work: impl FnOnce(&mut [T]) -> R) -> R {
        let (mut on_stack, mut on_heap);
        let registers = match self.constants.len() + self.inputs.len() + self.operations.len() {
            count @ ..=STACK_REGISTERS => {
                on_stack = [T::constant(0.0); STACK_REGISTERS];
                &mut on_stack[..count]
            }
            count => {
                on_heap = vec![T::constant(0.0); count];
                &mut on_heap[..]
            }
        };
        for (register, &constant) in registers.iter_mut().zip(&self.constants) {
            *register = T::constant(constant);
        }
        work(registers)
    }

    pub fn first_input(&self) -> usize {
        self.constants.len()
    }

    /// Runs the operations, and returns the last result.
    #[inline(never)]
    pub fn execute<T: Operand>(&self, registers: &mut [T]) -> T {
        let first = self.constants.len() + self.inputs.len();
        for (&(operator, operands), result) in self.operations.iter().zip(first..) {
            registers[result] = T::apply(operator, operands.map(|it| &registers[it as usize]));
        }
        registers[registers.len() - 1]
    }
}
