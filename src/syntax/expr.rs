//! Expressions with their names looked up, ready to evaluate.

use smallvec::SmallVec;

use super::Selector;
use crate::brane::ChannelId;
use crate::number::Number;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Number,
    Condition,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Operator {
    Or,
    And,
    Not,
    Less,
    AtMost,
    Equal,
    Unequal,
    AtLeast,
    Greater,
    Add,
    Subtract,
    Multiply,
    Divide,
    Negate,
}

impl Operator {
    pub fn binary(sign: &str) -> Option<Self> {
        Some(match sign {
            "or" => Self::Or,
            "and" => Self::And,
            "<" => Self::Less,
            "<=" | "≤" => Self::AtMost,
            "==" | "=" => Self::Equal,
            "!=" | "≠" => Self::Unequal,
            ">=" | "≥" => Self::AtLeast,
            ">" => Self::Greater,
            "+" => Self::Add,
            "-" | "−" | "–" => Self::Subtract,
            "*" | "×" | "·" | "⋅" => Self::Multiply,
            "/" => Self::Divide,
            _ => return None,
        })
    }

    /// Higher ranks bind tighter.
    pub fn rank(self) -> u8 {
        match self {
            Self::Or => 0,
            Self::And => 1,
            Self::Not => 2,
            Self::Add | Self::Subtract => 4,
            Self::Multiply | Self::Divide => 5,
            Self::Negate => 6,
            _ => 3,
        }
    }

    pub fn is_unary(self) -> bool {
        matches!(self, Self::Not | Self::Negate)
    }

    pub fn takes(self) -> Kind {
        if self.rank() <= Self::Not.rank() { Kind::Condition } else { Kind::Number }
    }

    pub fn gives(self) -> Kind {
        if self.rank() <= Self::Less.rank() { Kind::Condition } else { Kind::Number }
    }

    /// A unary operator ignores `left`. Conditions are 0 or 1.
    fn apply(self, left: Number, right: Number) -> Number {
        match self {
            Self::Or => (!left.is_zero() || !right.is_zero()).into(),
            Self::And => (!left.is_zero() && !right.is_zero()).into(),
            Self::Not => right.is_zero().into(),
            Self::Less => (left < right).into(),
            Self::AtMost => (left <= right).into(),
            Self::Equal => (left == right).into(),
            Self::Unequal => (left != right).into(),
            Self::AtLeast => (left >= right).into(),
            Self::Greater => (left > right).into(),
            Self::Add => left + right,
            Self::Subtract => left - right,
            Self::Multiply => left * right,
            Self::Divide => left / right,
            Self::Negate => -right,
        }
    }
}

#[derive(Clone, Copy, Debug)]
pub enum Instruction {
    Constant(Number),
    /// Rates can change during a run.
    Rate(ChannelId),
    /// An index into the expression's selectors.
    Count(usize),
    Time,
    Step,
    Apply(Operator),
}

/// What an expression can ask of a running simulation.
pub struct Environment<'a> {
    pub rates: &'a [f64],
    pub time: f64,
    pub step: u64,
    /// The count of the expression's selector with this index.
    pub count: &'a dyn Fn(usize) -> Number,
}

#[derive(Clone, Debug)]
pub struct Expr {
    pub(super) postfix: Vec<Instruction>,
    pub selectors: Vec<Selector>,
    pub kind: Kind,
}

impl Expr {
    pub fn evaluate(&self, environment: &Environment<'_>) -> Number {
        let operand = |instruction| match instruction {
            Instruction::Constant(number) => number,
            Instruction::Rate(channel) => Number::Real(environment.rates[channel as usize]),
            Instruction::Count(selector) => (environment.count)(selector),
            Instruction::Time => Number::Real(environment.time),
            Instruction::Step | Instruction::Apply(_) => environment.step.into(),
        };
        self.fold(operand, Operator::apply)
    }

    /// The value of an expression over constants alone.
    pub(super) fn constant(&self) -> Number {
        self.evaluate(&Environment { rates: &[], time: 0.0, step: 0, count: &|_| Number::ZERO })
    }

    /// Evaluates in any domain. A unary operator gets its operand twice.
    pub(super) fn fold<T: Copy>(
        &self,
        operand: impl Fn(Instruction) -> T,
        apply: impl Fn(Operator, T, T) -> T,
    ) -> T {
        const WELL_FORMED: &str = "the parser gives every operator its operands";
        let mut stack = SmallVec::<[T; 8]>::new();
        for &instruction in &self.postfix {
            let value = match instruction {
                Instruction::Apply(operator) => {
                    let right = stack.pop().expect(WELL_FORMED);
                    let left = if operator.is_unary() { Some(right) } else { stack.pop() };
                    apply(operator, left.expect(WELL_FORMED), right)
                }
                _ => operand(instruction),
            };
            stack.push(value);
        }
        stack.pop().expect(WELL_FORMED)
    }

    pub fn show(&self, value: Number) -> String {
        match self.kind {
            Kind::Number => value.to_string(),
            Kind::Condition => (!value.is_zero()).to_string(),
        }
    }
}
