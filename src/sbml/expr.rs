//! The formulas of an SBML file, as trees of the operations that the model language has.

use std::collections::{BTreeSet, HashMap};
use std::ops::{Add, Div, Mul, Neg, Not, Sub};
use std::rc::Rc;

use crate::number::Number;

/// An index into the document's quantities, or past them for a param that the translation adds.
pub type Symbol = usize;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Op {
    /// A number that is finite and not negative.
    Number(Number),
    Symbol(Symbol),
    /// The argument with this index. It occurs only in the body of a function.
    Argument(usize),
    Time,
    Sum,
    Negated,
    Product,
    /// The reciprocal of its operand. It occurs only as a factor of a product.
    Inverse,
    Power,
    Compare(Comparison),
    And,
    Or,
    Not,
    If,
    /// A function of the model language.
    Call(&'static str),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Comparison {
    Less,
    AtMost,
    Equal,
    Unequal,
    AtLeast,
    Greater,
}

impl Comparison {
    /// Returns the comparison that means the same when its sides are exchanged.
    pub fn mirrored(self) -> Self {
        match self {
            Self::Less => Self::Greater,
            Self::AtMost => Self::AtLeast,
            Self::AtLeast => Self::AtMost,
            Self::Greater => Self::Less,
            Self::Equal | Self::Unequal => self,
        }
    }

    fn holds(self, left: f64, right: f64) -> bool {
        match self {
            Self::Less => left < right,
            Self::AtMost => left <= right,
            Self::Equal => left == right,
            Self::Unequal => left != right,
            Self::AtLeast => left >= right,
            Self::Greater => left > right,
        }
    }
}

/// How large a formula is when it is written out.
#[derive(Clone, Copy, Debug)]
pub struct Extent {
    pub size: usize,
    pub depth: usize,
}

impl Extent {
    fn above(parts: impl Iterator<Item = Self>) -> Self {
        parts.fold(Self { size: 1, depth: 1 }, |whole, part| Self {
            size: whole.size.saturating_add(part.size),
            depth: whole.depth.max(part.depth + 1),
        })
    }
}

/// A formula in normal form: sums and products are flattened, and a product's sign stands outside
/// it.
#[derive(Clone, Debug)]
pub struct Expr {
    pub op: Op,
    pub args: Rc<[Expr]>,
    pub extent: Extent,
}

impl Expr {
    fn plain(op: Op, args: impl Into<Rc<[Self]>>) -> Self {
        let args = args.into();
        Self { op, extent: Extent::above(args.iter().map(|arg| arg.extent)), args }
    }

    pub fn leaf(op: Op) -> Self {
        Self::plain(op, [])
    }

    pub fn symbol(symbol: Symbol) -> Self {
        Self::leaf(Op::Symbol(symbol))
    }

    pub fn whole(whole: u64) -> Self {
        Self::leaf(Op::Number(whole.into()))
    }

    pub fn number(number: Number) -> Self {
        match number.to_f64() {
            real if real < 0.0 => -Self::number(-number),
            real if real.is_nan() => Self::whole(0) / Self::whole(0),
            f64::INFINITY => Self::whole(1) / Self::whole(0),
            0.0 => Self::whole(0),
            _ => Self::leaf(Op::Number(number)),
        }
    }

    /// Applies an operation, and brings the result into normal form.
    pub fn new(op: Op, args: impl IntoIterator<Item = Self>) -> Self {
        let mut args: Vec<_> = args.into_iter().collect();
        match op {
            Op::Sum => {
                args.retain(|term| !term.is(0));
                Self::flat(op, &args, 0)
            }
            Op::Product => Self::product(&args),
            Op::Inverse => Self::whole(1) / args.remove(0),
            Op::Negated if args[0].op == op => args[0].args[0].clone(),
            Op::Negated if args[0].is(0) => args.remove(0),
            Op::Power if args[1].is(1) => args.remove(0),
            Op::And | Op::Or if args.len() == 1 => args.remove(0).truth(),
            Op::And | Op::Or => Self::flat(op, &args, (op == Op::And).into()),
            _ => Self::plain(op, args),
        }
    }

    /// Applies an associative operation, merging operands that are the same operation. `if_empty`
    /// is its value for no operands.
    fn flat(op: Op, args: &[Self], if_empty: u64) -> Self {
        match &args.iter().flat_map(|arg| arg.operands(op)).cloned().collect::<Vec<_>>()[..] {
            [] => Self::whole(if_empty),
            [only] if only.op != Op::Inverse => only.clone(),
            all => Self::plain(op, all),
        }
    }

    /// Multiplies the factors and cancels symbols, because laws multiply by the compartment sizes
    /// that their concentrations divide by.
    fn product(args: &[Self]) -> Self {
        let is_negative = args.iter().filter(|arg| arg.op == Op::Negated).count() % 2 == 1;
        let factors = || args.iter().flat_map(|arg| arg.without(Op::Negated).operands(Op::Product));
        let as_symbol = |factor: &Self| match factor.without(Op::Inverse).op {
            Op::Symbol(symbol) => Some((symbol, if factor.op == Op::Inverse { -1 } else { 1 })),
            _ => None,
        };
        let mut powers = HashMap::<Symbol, isize>::new();
        for (symbol, power) in factors().filter_map(as_symbol) {
            *powers.entry(symbol).or_default() += power;
        }
        let stays = |factor: &&Self| match as_symbol(factor) {
            Some((symbol, power)) => {
                let left = powers.entry(symbol).or_default();
                let stays = left.signum() == power;
                *left -= if stays { power } else { 0 };
                stays
            }
            None => !factor.without(Op::Inverse).is(1),
        };
        let size =
            Self::flat(Op::Product, &factors().filter(stays).cloned().collect::<Vec<_>>(), 1);
        if is_negative { -size } else { size }
    }

    /// Returns this formula's operands if its operation is `op`, and otherwise the formula itself
    /// as the only operand.
    pub fn operands(&self, op: Op) -> &[Self] {
        if self.op == op { &self.args } else { std::slice::from_ref(self) }
    }

    /// Returns the operand if this formula's operation is the unary `op`, and otherwise the formula
    /// itself.
    pub fn without(&self, op: Op) -> &Self {
        &self.operands(op)[0]
    }

    pub fn is(&self, whole: u64) -> bool {
        self.op == Op::Number(whole.into())
    }

    /// If the formula is `X` or `X - n` for a symbol X and a number n, returns X and n.
    pub fn as_symbol_less_number(&self) -> Option<(Symbol, Number)> {
        let (symbol, number) = match self.operands(Op::Sum) {
            [symbol] => (symbol.op, Op::Number(Number::ZERO)),
            [symbol, less] if less.op == Op::Negated => (symbol.op, less.args[0].op),
            _ => return None,
        };
        let (Op::Symbol(symbol), Op::Number(number)) = (symbol, number) else { return None };
        Some((symbol, number))
    }

    /// Returns a formula that is 1 where this one is not 0, and 0 elsewhere.
    fn truth(self) -> Self {
        match self.op {
            Op::Compare(_) | Op::And | Op::Or | Op::Not => self,
            _ => self.compare(Comparison::Unequal, Self::whole(0)),
        }
    }

    pub fn compare(self, comparison: Comparison, other: Self) -> Self {
        Self::new(Op::Compare(comparison), [self, other])
    }

    pub fn and(self, other: Self) -> Self {
        Self::new(Op::And, [self, other])
    }

    pub fn call(self, function: &'static str) -> Self {
        Self::new(Op::Call(function), [self])
    }

    /// Replaces each leaf for which `leaf` returns a formula.
    pub fn replace(&self, leaf: &impl Fn(Op) -> Option<Self>) -> Self {
        if self.args.is_empty() {
            return leaf(self.op).unwrap_or_else(|| self.clone());
        }
        Self::new(self.op, self.args.iter().map(|arg| arg.replace(leaf)))
    }

    pub fn at_time_zero(&self) -> Self {
        self.replace(&|op| (op == Op::Time).then(|| Self::whole(0)))
    }

    /// Returns the extent that [`Self::replace`] would give, so that it can be checked before the
    /// work is done.
    pub fn extent_with(&self, leaf: &impl Fn(Op) -> Option<Extent>) -> Extent {
        leaf(self.op)
            .unwrap_or_else(|| Extent::above(self.args.iter().map(|arg| arg.extent_with(leaf))))
    }

    pub fn has(&self, test: &impl Fn(Op) -> bool) -> bool {
        test(self.op) || self.args.iter().any(|arg| arg.has(test))
    }

    pub fn has_time(&self) -> bool {
        self.has(&|op| op == Op::Time)
    }

    pub fn has_symbol(&self, test: impl Fn(Symbol) -> bool) -> bool {
        self.has(&|op| matches!(op, Op::Symbol(symbol) if test(symbol)))
    }

    pub fn symbols(&self) -> BTreeSet<Symbol> {
        let (mut symbols, mut open) = (BTreeSet::new(), vec![self]);
        while let Some(expr) = open.pop() {
            if let Op::Symbol(symbol) = expr.op {
                symbols.insert(symbol);
            }
            open.extend(expr.args.iter());
        }
        symbols
    }

    /// Returns the symbols that this formula needs: if any one of them is 0, the formula is
    /// certainly 0.
    pub fn needs(&self) -> BTreeSet<Symbol> {
        let mut each = self.args.iter().map(Self::needs);
        match self.op {
            Op::Symbol(symbol) => BTreeSet::from([symbol]),
            Op::Sum => each.reduce(|all, one| &all & &one).unwrap_or_default(),
            Op::Negated => self.args[0].needs(),
            Op::Power if matches!(self.args[1].op, Op::Number(it) if !it.is_zero()) => {
                each.next().unwrap_or_default()
            }
            Op::Product => {
                let divisors = self.args.iter().filter(|factor| factor.op == Op::Inverse);
                let poles = divisors.flat_map(|divisor| divisor.args[0].needs()).collect();
                &each.flatten().collect::<BTreeSet<_>>() - &poles
            }
            _ => BTreeSet::new(),
        }
    }

    /// Evaluates the formula at time 0. `values` is indexed by symbol.
    pub fn value(&self, values: &[f64]) -> f64 {
        self.value_with(&|symbol| values[symbol])
    }

    pub fn value_with(&self, values: &dyn Fn(Symbol) -> f64) -> f64 {
        let arg = |index: usize| self.args[index].value_with(values);
        let mut all = self.args.iter().map(|arg| arg.value_with(values));
        match self.op {
            Op::Number(number) => number.to_f64(),
            Op::Symbol(symbol) => values(symbol),
            Op::Argument(_) | Op::Time => 0.0,
            Op::Sum => all.sum(),
            Op::Negated => -arg(0),
            Op::Product => self.args.iter().fold(1.0, |product, factor| match factor.op {
                Op::Inverse => product / factor.args[0].value_with(values),
                _ => product * factor.value_with(values),
            }),
            Op::Inverse => arg(0).recip(),
            Op::Power => arg(0).powf(arg(1)),
            Op::Compare(comparison) => comparison.holds(arg(0), arg(1)).into(),
            Op::And => all.all(|value| value != 0.0).into(),
            Op::Or => all.any(|value| value != 0.0).into(),
            Op::Not => (arg(0) == 0.0).into(),
            Op::If => arg(if arg(0) != 0.0 { 1 } else { 2 }),
            Op::Call("min") => all.fold(f64::INFINITY, f64::min),
            Op::Call("max") => all.fold(f64::NEG_INFINITY, f64::max),
            Op::Call(name) => function(name).map_or(f64::NAN, |function| function(arg(0))),
        }
    }
}

/// Returns the model language's function of one argument that has this name.
pub fn function(name: &str) -> Option<fn(f64) -> f64> {
    Some(match name {
        "exp" => f64::exp,
        "log" => f64::ln,
        "log10" => f64::log10,
        "sqrt" => f64::sqrt,
        "abs" => f64::abs,
        "floor" => f64::floor,
        "ceil" => f64::ceil,
        "round" => f64::round,
        "sin" => f64::sin,
        "cos" => f64::cos,
        "tan" => f64::tan,
        "asin" => f64::asin,
        "acos" => f64::acos,
        "atan" => f64::atan,
        "sinh" => f64::sinh,
        "cosh" => f64::cosh,
        "tanh" => f64::tanh,
        "factorial" => factorial,
        _ => return None,
    })
}

fn factorial(x: f64) -> f64 {
    // 171! is already infinite.
    let product = (1..=x.min(171.0) as u8).map(f64::from).product();
    if x >= 0.0 && x.fract() == 0.0 { product } else { f64::NAN }
}

impl Add for Expr {
    type Output = Self;
    fn add(self, other: Self) -> Self {
        Self::new(Op::Sum, [self, other])
    }
}

impl Sub for Expr {
    type Output = Self;
    fn sub(self, other: Self) -> Self {
        Self::new(Op::Sum, [self, -other])
    }
}

impl Mul for Expr {
    type Output = Self;
    fn mul(self, other: Self) -> Self {
        Self::product(&[self, other])
    }
}

impl Div for Expr {
    type Output = Self;
    fn div(self, other: Self) -> Self {
        let invert = |factor: &Self| match factor.op {
            Op::Inverse => factor.args[0].clone(),
            _ => Self::plain(Op::Inverse, [factor.clone()]),
        };
        let mut factors = vec![if other.op == Op::Negated { -self } else { self }];
        factors.extend(other.without(Op::Negated).operands(Op::Product).iter().map(invert));
        Self::product(&factors)
    }
}

impl Neg for Expr {
    type Output = Self;
    fn neg(self) -> Self {
        Self::new(Op::Negated, [self])
    }
}

impl Not for Expr {
    type Output = Self;
    fn not(self) -> Self {
        Self::new(Op::Not, [self])
    }
}
