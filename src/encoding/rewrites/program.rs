//! Expressions as flat programs, with constants folded and shared terms computed once.

use std::cell::Cell;
use std::sync::atomic::{AtomicU64, Ordering};

use indexmap::IndexSet;

use crate::arrays::MapInline;
use crate::machine::{Interval, LANES, Lanes};
use crate::number::Number;
use crate::sorting::Sorting;
use crate::syntax::{Operator, ValueId, bound, bound_over_time};

/// A node of an expression. The operands of a term are the indices of earlier terms.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Term<Input> {
    /// The bits of a float.
    Constant(u64),
    Value(ValueId),
    Input(Input),
    Time,
    Apply(Operator, [u32; 3]),
}

/// Equal terms are stored once, so a shared term is also computed once.
pub type Terms<Input> = IndexSet<Term<Input>, rustc_hash::FxBuildHasher>;

/// The registers of a program hold its constants, then its inputs, and then each operation's result.
/// If it reads the time, that is the last of the constants.
#[derive(Clone, Debug)]
pub struct Program<Input> {
    constants: Vec<f64>,
    pub reads_time: bool,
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
        operator.apply_real(operands.map_inline(|&it| it))
    }
}

impl Operand for Interval {
    fn constant(value: f64) -> Self {
        Self::point(value)
    }

    fn apply(operator: Operator, operands: [&Self; 3]) -> Self {
        bound(operator, operands.map_inline(|&it| it))
    }
}

/// Bounds on a term over a window of time.
#[derive(Clone, Copy)]
struct OverWindow(Interval);

impl Operand for OverWindow {
    fn constant(value: f64) -> Self {
        Self(if value.is_nan() { Interval::EMPTY } else { Interval::point(value) })
    }

    /// A window may have started before a cell was born, when a root of its age had no value. So the
    /// negative part of such an operand is left out. If it matters, a candidate will find the fault.
    fn apply(operator: Operator, operands: [&Self; 3]) -> Self {
        let [mut x, y, z] = operands.map_inline(|it| it.0);
        let is_root = operator == Operator::Power && !(y.is_point() && y.low.fract() == 0.0);
        if (is_root || matches!(operator, Operator::Sqrt | Operator::Log | Operator::Log10))
            && x.contains(0.0)
        {
            x.low = 0.0;
        }
        Self(bound_over_time(operator, if operator.arity() == 1 { [x; 3] } else { [x, y, z] }))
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
                Term::Input(_) | Term::Time => None,
                Term::Apply(operator, operands) => {
                    match operands.map_inline(|it| folded[it as usize]) {
                        [Some(x), Some(y), Some(z)] => Some(operator.apply_real([x, y, z])),
                        _ => None,
                    }
                }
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
            (None, Term::Time) => 1,
            (None, Term::Input(input)) => 2 + site(input),
            (None, _) => usize::MAX,
        });
        let mut registers = vec![0; folded.len()];
        let mut program = Self {
            constants: Vec::new(),
            reads_time: false,
            inputs: Vec::new(),
            operations: Vec::new(),
            serial: SERIALS.fetch_add(1, Ordering::Relaxed),
        };
        for ((at, term), register) in needed.into_iter().zip(0..) {
            registers[at] = register;
            match (folded[at], *term) {
                (None, Term::Time) => {
                    program.constants.push(f64::NAN);
                    program.reads_time = true;
                }
                (None, Term::Input(input)) => program.inputs.push(input),
                (None, Term::Apply(operator, operands)) => {
                    program
                        .operations
                        .push((operator, operands.map_inline(|it| registers[it as usize])));
                }
                (constant, _) => program.constants.extend(constant),
            }
        }
        program
    }

    /// Evaluates the program. One that reads the time is bounded over the `window`, as
    /// [`crate::machine::TimeDependence::set_window`] says.
    #[inline(always)]
    pub fn run(&self, window: impl FnOnce() -> Interval, read: impl Fn(Input) -> f64) -> f64 {
        if self.reads_time {
            return self.over(window(), &|at| read(self.inputs[at]));
        }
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

    /// Bounds a program that reads the time. `input` gives the input that has an index.
    #[inline(never)]
    pub fn over(&self, window: Interval, input: &dyn Fn(usize) -> f64) -> f64 {
        if window == Interval::EMPTY {
            return 0.0;
        }
        let at_end = || self.with_time(window.high, input);
        if window.is_point() {
            return at_end();
        }
        let OverWindow(bounds @ Interval { low, high }) = self.with_time(OverWindow(window), input);
        let size = low.abs().max(high.abs());
        // A root of a negative number has been left out, so the end must be looked at for that too.
        match at_end() {
            end if !bounds.is_known() || size == f64::INFINITY || !end.is_finite() => f64::NAN,
            end if end < 0.0 || high <= 0.0 => 0.0 - size,
            _ => size,
        }
    }

    fn with_time<T: Operand>(&self, time: T, input: &dyn Fn(usize) -> f64) -> T {
        self.with_registers(|registers| {
            let (constants, inputs) = registers.split_at_mut(self.first_input());
            constants[constants.len() - 1] = time;
            (0..self.inputs.len()).for_each(|at| inputs[at] = T::constant(input(at)));
            self.execute(registers)
        })
    }

    /// Evaluates the program without the cache.
    #[inline(never)]
    fn compute(&self, read: impl Fn(Input) -> f64) -> f64 {
        self.with_registers(|registers| {
            for (at, &input) in self.inputs.iter().enumerate() {
                registers[self.first_input() + at] = read(input);
            }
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
        for (at, &constant) in self.constants.iter().enumerate() {
            registers[at] = T::constant(constant);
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
            registers[result] =
                T::apply(operator, operands.map_inline(|it| &registers[it as usize]));
        }
        registers[registers.len() - 1]
    }
}
