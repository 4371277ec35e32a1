//! Expressions with their names looked up and their `let`s expanded, ready to evaluate.

use smallvec::SmallVec;

use super::{Operator, Selector};
use crate::brane::TraitId;
use crate::chance::{Chance, Distribution};
use crate::number::Number;

/// An index into the model's params and rates.
pub type ValueId = u32;

/// Whether a value is shown as a number, or as `true` or `false`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Kind {
    #[default]
    Number,
    Condition,
}

/// One element of an expression in postfix order.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Instruction {
    Constant(Number),
    /// A param or a rate, which can change during a run.
    Value(ValueId),
    Read(Reading),
    Time,
    Step,
    Apply(Operator),
}

/// A number that an expression reads from the state or from the firing.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Reading {
    /// The count of the selector that has this index in the expression.
    Count(usize),
    /// A trait of the left cell with this index. Without one, it is a trait of a rule's here, or of
    /// the cell for which an aggregate is read.
    Trait(TraitId, Option<u8>),
    /// The value that has this index in the rule's `with`.
    With(usize),
    /// The aggregate that has this index in the expression.
    Aggregate(usize),
}

/// The parts of a running simulation that an expression can read.
#[derive(Clone, Copy)]
pub struct Environment<'a> {
    pub values: &'a [Number],
    pub time: f64,
    pub step: u64,
    pub read: &'a dyn Fn(Reading) -> Number,
}

impl<'a> Environment<'a> {
    /// Returns the environment for an expression that reads only params and rates.
    pub fn of_values(values: &'a [Number]) -> Self {
        Self { values, time: 0.0, step: 0, read: &|_| Number::ZERO }
    }

    /// The value of an instruction that takes no operands.
    pub fn operand(&self, instruction: Instruction) -> Number {
        match instruction {
            Instruction::Constant(number) => number,
            Instruction::Value(value) => self.values[value as usize],
            Instruction::Read(reading) => (self.read)(reading),
            Instruction::Time => Number::Real(self.time),
            Instruction::Step | Instruction::Apply(_) => self.step.into(),
        }
    }
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Expr {
    pub(super) postfix: Vec<Instruction>,
    pub selectors: Vec<Selector>,
    /// The source text of each selector, such as `P` or `count(X in $x)`.
    pub spellings: Vec<String>,
    pub aggregates: Vec<Aggregate>,
    pub kind: Kind,
    /// The source text, on one line.
    pub text: String,
}

/// A statistic over cells, such as `mean(P / size per @cell)`.
#[derive(Clone, Debug, PartialEq)]
pub struct Aggregate {
    pub statistic: Statistic,
    /// This is read with each of the cells as the top.
    pub value: Expr,
    /// This is `None` for `per top`.
    pub cells: Option<Selector>,
    /// The source text, on one line.
    pub text: String,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Statistic {
    Sum,
    Mean,
    Sd,
    Min,
    Max,
}

impl Statistic {
    /// Each statistic, with the name by which a model calls it.
    pub const ALL: [(&str, Self); 5] = [
        ("sum", Self::Sum),
        ("mean", Self::Mean),
        ("sd", Self::Sd),
        ("min", Self::Min),
        ("max", Self::Max),
    ];
}

/// A draw that could not be made.
#[derive(Clone, Copy, Debug)]
pub struct InvalidDraw {
    pub distribution: Distribution,
    pub arguments: [Number; 3],
    /// What is wrong, in words that can follow "has".
    pub fault: &'static str,
}

impl std::fmt::Display for InvalidDraw {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let arguments = self.arguments[..self.distribution.arity()].iter().map(Number::to_string);
        write!(f, "{}({})", self.distribution.name(), arguments.collect::<Vec<_>>().join(", "))
    }
}

impl Expr {
    /// Evaluates an expression that makes no draw.
    pub fn evaluate(&self, environment: &Environment<'_>) -> Number {
        if self.postfix.contains(&Instruction::Time) {
            return self.evaluate_at_instant(environment);
        }
        self.fold(|instruction| environment.operand(instruction), Operator::apply)
    }

    /// Evaluates the expression and makes its draws, from left to right. A draw with invalid
    /// arguments is only an error if the result depends on it, and not in the other branch of an `if`.
    pub fn draw(
        &self,
        environment: &Environment<'_>,
        chance: &mut dyn Chance,
    ) -> Result<Number, Box<InvalidDraw>> {
        if !self.is_drawn() {
            return Ok(self.evaluate(environment));
        }
        // An error is the index of its draw among `invalid`.
        let (mut made, mut invalid) = (SmallVec::<[_; 2]>::new(), Vec::new());
        let operand = |instruction| Ok(environment.operand(instruction));
        let result = self.fold(operand, |operator, [x, y, z]: [Result<Number, usize>; 3]| {
            if operator == Operator::If {
                return if x?.is_zero() { z } else { y };
            }
            let arguments = [x?, y?, z?];
            let Operator::Draw(distribution, number) = operator else {
                return Ok(operator.apply(arguments));
            };
            let number = usize::from(number);
            made.resize(made.len().max(number + 1), None);
            *made[number].get_or_insert_with(|| {
                distribution.draw(arguments, chance).map_err(|fault| {
                    invalid.push(InvalidDraw { distribution, arguments, fault });
                    invalid.len() - 1
                })
            })
        });
        result.map_err(|at| invalid[at].into())
    }

    /// Evaluates the expression over any type of value. `apply` always gets three operands, so an
    /// operator that has fewer gets its last one repeated.
    pub fn fold<T: Copy>(
        &self,
        operand: impl FnMut(Instruction) -> T,
        apply: impl FnMut(Operator, [T; 3]) -> T,
    ) -> T {
        fold(&self.postfix, operand, apply)
    }

    /// This expression and the values of its aggregates, at any depth.
    pub fn with_inner(&self) -> impl Iterator<Item = &Self> {
        let mut waiting: SmallVec<[_; 4]> = smallvec::smallvec![self];
        std::iter::from_fn(move || {
            let expr = waiting.pop()?;
            waiting.extend(expr.aggregates.iter().map(|aggregate| &aggregate.value));
            Some(expr)
        })
    }

    fn has(&self, instruction: Instruction) -> bool {
        self.postfix.contains(&instruction)
            || self.aggregates.iter().any(|it| it.value.has(instruction))
    }

    /// Returns the params and rates that the expression reads, each once.
    pub fn values(&self) -> Vec<ValueId> {
        let all = self.with_inner().flat_map(|expr| &expr.postfix);
        let read = all.filter_map(|instruction| match *instruction {
            Instruction::Value(value) => Some(value),
            _ => None,
        });
        read.collect::<indexmap::IndexSet<_>>().into_iter().collect()
    }

    /// What the expression reads from the state or the firing, apart from inside its aggregates.
    pub fn readings(&self) -> impl Iterator<Item = Reading> {
        self.postfix.iter().filter_map(|instruction| match *instruction {
            Instruction::Read(reading) => Some(reading),
            _ => None,
        })
    }

    pub fn draws(&self) -> impl Iterator<Item = Distribution> {
        self.postfix.iter().filter_map(|instruction| match *instruction {
            Instruction::Apply(Operator::Draw(distribution, _)) => Some(distribution),
            _ => None,
        })
    }

    pub fn is_drawn(&self) -> bool {
        self.draws().next().is_some()
    }

    pub fn reads_time(&self) -> bool {
        self.has(Instruction::Time)
    }

    pub fn reads_step(&self) -> bool {
        self.has(Instruction::Step)
    }

    /// Returns whether a step can change the value other than through a param or a rate.
    pub fn reads_state(&self) -> bool {
        self.readings().next().is_some() || self.reads_step()
    }

    /// Returns whether the outermost operator is a comparison, `and`, `or` or `not`.
    pub fn is_condition(&self) -> bool {
        matches!(self.postfix.last(), Some(Instruction::Apply(operator)) if operator.gives_truth())
    }

    /// Formats a value of this expression for the user.
    pub fn show(&self, value: Number) -> String {
        match self.kind {
            Kind::Number => value.to_string(),
            Kind::Condition => (!value.is_zero()).to_string(),
        }
    }
}

pub(super) fn fold<T: Copy>(
    postfix: &[Instruction],
    mut operand: impl FnMut(Instruction) -> T,
    mut apply: impl FnMut(Operator, [T; 3]) -> T,
) -> T {
    let mut stack = SmallVec::<[T; 8]>::new();
    for &instruction in postfix {
        let value = match instruction {
            Instruction::Apply(operator) => apply(operator, operator.pop_operands(&mut stack)),
            _ => operand(instruction),
        };
        stack.push(value);
    }
    stack[0]
}
