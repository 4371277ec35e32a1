//! Operators and functions, and what they compute.

use smallvec::SmallVec;

use crate::arrays::MapInline;
use crate::chance::Distribution;
use crate::number::Number;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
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
    Power,
    If,
    Min,
    Max,
    Abs,
    Floor,
    Ceil,
    Round,
    Factorial,
    Sqrt,
    Exp,
    Log,
    Log10,
    Sin,
    Cos,
    Tan,
    Asin,
    Acos,
    Atan,
    Sinh,
    Cosh,
    Tanh,
    Mod,
    /// Removes the rounding error from a time. It has no name in the language.
    Snap,
    /// A draw, with its number in the expression. The copies that a `let` makes of an argument have
    /// the same number, and so share one outcome. Only [`super::Expr::draw`] gives it a value.
    Draw(Distribution, u16),
}

/// The built-in functions, each with the name by which a model calls it.
pub const FUNCTIONS: [(&str, Operator); 22] = [
    ("if", Operator::If),
    ("min", Operator::Min),
    ("max", Operator::Max),
    ("mod", Operator::Mod),
    ("abs", Operator::Abs),
    ("floor", Operator::Floor),
    ("ceil", Operator::Ceil),
    ("round", Operator::Round),
    ("factorial", Operator::Factorial),
    ("sqrt", Operator::Sqrt),
    ("exp", Operator::Exp),
    ("log", Operator::Log),
    ("log10", Operator::Log10),
    ("sin", Operator::Sin),
    ("cos", Operator::Cos),
    ("tan", Operator::Tan),
    ("asin", Operator::Asin),
    ("acos", Operator::Acos),
    ("atan", Operator::Atan),
    ("sinh", Operator::Sinh),
    ("cosh", Operator::Cosh),
    ("tanh", Operator::Tanh),
];

impl Operator {
    /// Returns the infix operator that is written as `sign`. Typographic signs are accepted too.
    pub(super) fn binary(sign: &str) -> Option<Self> {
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
            "^" => Self::Power,
            _ => return None,
        })
    }

    pub(super) fn function(name: &str) -> Option<Self> {
        FUNCTIONS.iter().find(|(known, _)| *known == name).map(|&(_, function)| function)
    }

    /// Returns the operator's precedence. An operator with a higher rank binds tighter.
    pub(super) fn rank(self) -> u8 {
        match self {
            Self::Or => 0,
            Self::And => 1,
            Self::Not => 2,
            _ if self.compares() => 3,
            Self::Add | Self::Subtract => 4,
            Self::Multiply | Self::Divide => 5,
            Self::Negate => 6,
            _ => 7,
        }
    }

    pub fn compares(self) -> bool {
        use Operator::{AtLeast, AtMost, Equal, Greater, Less, Unequal};
        matches!(self, Less | AtMost | Equal | Unequal | AtLeast | Greater)
    }

    /// Returns whether the result is a truth value, which is 1 or 0.
    pub fn gives_truth(self) -> bool {
        self.rank() <= Self::Less.rank()
    }

    pub fn arity(self) -> usize {
        match self {
            Self::If => 3,
            Self::Not | Self::Negate => 1,
            Self::Power | Self::Min | Self::Max | Self::Mod => 2,
            Self::Draw(distribution, _) => distribution.arity(),
            _ if self.rank() < Self::Negate.rank() => 2,
            _ => 1,
        }
    }

    /// Takes the operands off a stack. An operator that has fewer than three gets its last repeated.
    #[inline]
    pub(super) fn pop_operands<T: Copy>(self, stack: &mut SmallVec<[T; 8]>) -> [T; 3] {
        let (first, last) = (stack.len() - self.arity(), stack.len() - 1);
        let operands = [0, 1, 2].map_inline(|at| stack[last.min(first + at)]);
        stack.truncate(first);
        operands
    }

    /// Applies the operator. The result is exact for as long as the numbers are whole. Operands
    /// beyond the operator's arity are ignored.
    pub fn apply(self, operands: [Number; 3]) -> Number {
        let [left, right, last] = operands;
        let rounded = || self.apply_real(operands.map_inline(Number::to_f64));
        match (self, left, right) {
            (Self::Less, ..) => (left < right).into(),
            (Self::AtMost, ..) => (left <= right).into(),
            (Self::Equal, ..) => (left == right).into(),
            (Self::Unequal, ..) => (left != right).into(),
            (Self::AtLeast, ..) => (left >= right).into(),
            (Self::Greater, ..) => (left > right).into(),
            (Self::Or | Self::And | Self::Not, ..) => (rounded() != 0.0).into(),
            (Self::Add, ..) => left + right,
            (Self::Subtract, ..) => left - right,
            (Self::Multiply, ..) => left * right,
            (Self::Divide, ..) => left / right,
            (Self::Negate, ..) => -left,
            (Self::If, ..) => [right, last][usize::from(left.is_zero())],
            (Self::Min, ..) if left <= right => left,
            (Self::Min, ..) if right < left => right,
            (Self::Max, ..) if left >= right => left,
            (Self::Max, ..) if right > left => right,
            (Self::Abs, ..) if left < Number::ZERO => -left,
            (Self::Abs, ..) | (Self::Floor | Self::Ceil | Self::Round, Number::Whole(_), _) => left,
            (Self::Floor | Self::Ceil | Self::Round, ..) if rounded().abs() < 1e38 => {
                Number::Whole(rounded() as i128)
            }
            (Self::Mod, Number::Whole(number), Number::Whole(divisor)) if divisor != 0 => {
                let rest = number.wrapping_rem(divisor);
                Number::Whole(if rest.signum() == -divisor.signum() {
                    rest + divisor
                } else {
                    rest
                })
            }
            (Self::Power, Number::Whole(base), Number::Whole(exponent)) => {
                let exact = u32::try_from(exponent).ok().and_then(|it| base.checked_pow(it));
                exact.map_or_else(|| Number::Real(rounded()), Number::Whole)
            }
            _ => Number::Real(rounded()),
        }
    }

    /// Applies the operator to floats. It uses `libm`, because the standard library's functions
    /// give different bits on different platforms.
    #[inline(always)]
    pub fn apply_real(self, [x, y, z]: [f64; 3]) -> f64 {
        let truth = |holds: bool| f64::from(u8::from(holds));
        match self {
            Self::Add => x + y,
            Self::Subtract => x - y,
            Self::Multiply => x * y,
            Self::Divide => x / y,
            Self::Negate => 0.0 - x,
            Self::Or => truth(x != 0.0 || y != 0.0),
            Self::And => truth(x != 0.0 && y != 0.0),
            Self::Not => truth(x == 0.0),
            Self::Less => truth(x < y),
            Self::AtMost => truth(x <= y),
            Self::Equal => truth(x == y),
            Self::Unequal => truth(x != y),
            Self::AtLeast => truth(x >= y),
            Self::Greater => truth(x > y),
            // No expression has a side effect, so evaluating both branches does no harm.
            Self::If => [y, z][usize::from(x == 0.0)],
            Self::Min | Self::Max if x.is_nan() || y.is_nan() => f64::NAN,
            Self::Min => x.min(y),
            Self::Max => x.max(y),
            Self::Abs => x.abs(),
            Self::Power if y == 2.0 => x * x,
            Self::Power => libm::pow(x, y),
            Self::Floor => libm::floor(x),
            Self::Ceil => libm::ceil(x),
            Self::Round => libm::round(x),
            Self::Factorial => libm::tgamma(x + 1.0),
            Self::Sqrt => x.sqrt(),
            Self::Exp => libm::exp(x),
            Self::Log => libm::log(x),
            Self::Log10 => libm::log10(x),
            Self::Sin => libm::sin(x),
            Self::Cos => libm::cos(x),
            Self::Tan => libm::tan(x),
            Self::Asin => libm::asin(x),
            Self::Acos => libm::acos(x),
            Self::Atan => libm::atan(x),
            Self::Sinh => libm::sinh(x),
            Self::Cosh => libm::cosh(x),
            Self::Tanh => libm::tanh(x),
            Self::Mod => match libm::fmod(x, y) {
                rest if rest != 0.0 && (rest < 0.0) != (y < 0.0) => rest + y,
                rest => rest + 0.0,
            },
            Self::Snap => crate::decimal::snap(x),
            Self::Draw(..) => f64::NAN,
        }
    }
}
