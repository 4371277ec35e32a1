//! The syntax tree, which holds a model as it is written, before any name is looked up.

use super::diagnostic::Span;
use super::{Kinetics, Operator};
use crate::brane::Verb;

/// A slice of the source, such as a name or a whole expression, with its byte offset.
#[derive(Clone, Copy, Debug)]
pub struct Word<'s> {
    pub text: &'s str,
    pub start: usize,
}

impl Word<'_> {
    pub fn span(self) -> Span {
        self.start..self.start + self.text.len()
    }

    /// Returns the text on one line, without its comments.
    pub fn on_one_line(self) -> String {
        self.text.lines().map(code_of).flat_map(str::split_whitespace).collect::<Vec<_>>().join(" ")
    }
}

/// Returns a line without its comment.
pub fn code_of(line: &str) -> &str {
    let code = line.split('#').next().unwrap_or_default();
    code.split("//").next().unwrap_or_default()
}

/// The statements of a model, sorted by kind. Each list is in the order of the source.
#[derive(Debug, Default)]
pub struct File<'s> {
    pub values: Vec<Value<'s>>,
    pub molecules: Vec<Word<'s>>,
    pub traits: Vec<Word<'s>>,
    pub membranes: Vec<Definition<'s, Membrane<'s>>>,
    pub systems: Vec<Definition<'s, System<'s>>>,
    /// The `init` statements, each with its keyword as its name. A valid model has exactly one.
    pub inits: Vec<Definition<'s, System<'s>>>,
    pub observables: Vec<Definition<'s, Expr<'s>>>,
    pub inert: Vec<Word<'s>>,
    pub rewrites: Vec<Rewrite<'s>>,
    pub events: Vec<EventDefinition<'s>>,
}

/// A piece of syntax with its name. If it has no name, `name` is the text that it was read from.
#[derive(Clone, Debug)]
pub struct Definition<'s, T> {
    pub name: Word<'s>,
    pub body: T,
}

/// A `param`, `rate` or `let` statement.
#[derive(Debug)]
pub struct Value<'s> {
    /// The byte offset at which the statement starts.
    pub start: usize,
    pub name: Word<'s>,
    pub kind: ValueKind,
    pub parameters: Vec<Word<'s>>,
    pub expr: Expr<'s>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ValueKind {
    Param,
    Rate,
    Let,
}

impl ValueKind {
    pub fn word(self) -> &'static str {
        ["param", "rate", "let"][self as usize]
    }
}

impl<'s> Value<'s> {
    /// The names that its expression uses, other than its own parameters.
    pub fn mentions(&self) -> impl Iterator<Item = Word<'s>> {
        let is_free = |name: &Word<'_>| self.parameters.iter().all(|it| it.text != name.text);
        self.expr.all_terms().filter_map(move |term| match *term {
            Term::Named(name) => Some(name).filter(is_free),
            Term::Call(name, _) | Term::Field(_, name) => Some(name),
            _ => None,
        })
    }
}

/// A `rule` statement.
#[derive(Debug)]
pub struct Rewrite<'s> {
    pub name: Word<'s>,
    /// The text and the tests that follow `in`. The list of tests is empty for `in top`.
    pub place: Option<(Word<'s>, Vec<Test<'s>>)>,
    pub left: Definition<'s, System<'s>>,
    pub right: Definition<'s, System<'s>>,
    pub with: Assignments<'s>,
    pub kinetics: Kinetics,
    /// The rate, or the condition that follows `when`.
    pub rate: Expr<'s>,
}

/// A list of `NAME = expr`, in braces or after `with`.
pub type Assignments<'s> = Box<[Definition<'s, Expr<'s>>]>;

/// An `event` statement.
#[derive(Debug)]
pub struct EventDefinition<'s> {
    pub name: Word<'s>,
    pub is_timed: bool,
    /// The time that follows `at`, or the condition that follows `when`.
    pub trigger: Expr<'s>,
    pub every: Option<Expr<'s>>,
    /// The effects, each with its source text as its name.
    pub effects: Vec<Definition<'s, Effect<'s>>>,
}

#[derive(Debug)]
pub enum Effect<'s> {
    Set(Word<'s>, Expr<'s>),
    Add(System<'s>),
    Remove(Selector<'s>),
}

impl<'s> File<'s> {
    /// The systems that rules and events make.
    pub fn made(&self) -> impl Iterator<Item = &System<'s>> {
        let effects = self.events.iter().flat_map(|event| &event.effects);
        let added = effects.filter_map(|effect| match &effect.body {
            Effect::Add(system) => Some(system),
            _ => None,
        });
        self.rewrites.iter().map(|rewrite| &rewrite.right.body).chain(added)
    }
}

pub type System<'s> = Vec<Item<'s>>;

/// One entry in the list of a system, with its number of copies.
#[derive(Debug)]
pub struct Item<'s> {
    pub start: usize,
    pub copies: Option<Box<Expr<'s>>>,
    pub thing: Thing<'s>,
    /// How often the list has this item with the same spelling. It is always 1 in rules and events.
    pub repeats: u32,
}

impl<'s> Item<'s> {
    pub fn new(start: usize, copies: Option<Box<Expr<'s>>>, thing: Thing<'s>) -> Self {
        Self { start, copies, thing, repeats: 1 }
    }
}

#[derive(Debug)]
pub enum Thing<'s> {
    Void,
    Named(Word<'s>),
    /// A cell, with the traits in its braces if it has any. Those come with their source text.
    Cell(Membrane<'s>, Option<Box<Definition<'s, Assignments<'s>>>>, System<'s>),
    /// A contents variable. Its text includes the `$`.
    Variable(Word<'s>),
    /// A share of a split variable. It is `part` if it has a chance, and `rest` if it has none.
    Portion(Word<'s>, Option<Box<Expr<'s>>>),
}

pub type Membrane<'s> = Vec<Part<'s>>;

/// One part of a membrane. It stands for `copies` copies of the `prefixes`, joined by dots and
/// followed by the `tail`.
#[derive(Debug)]
pub struct Part<'s> {
    pub start: usize,
    pub prefixes: Vec<Prefix<'s>>,
    pub tail: Tail<'s>,
    pub copies: Option<Box<Expr<'s>>>,
}

/// What a chain of prefixes ends with.
#[derive(Debug)]
pub enum Tail<'s> {
    Zero,
    Marker(Word<'s>),
    Named(Word<'s>),
    Group(Membrane<'s>),
    Variable(Word<'s>),
}

/// One action in a chain such as `phago_n.exo_m`.
#[derive(Debug)]
pub struct Prefix<'s> {
    pub replicated: bool,
    pub name: Word<'s>,
    pub verb: Verb,
    pub channel: &'s str,
    pub argument: Membrane<'s>,
    pub sides: Vec<Side<'s>>,
}

/// The `in:` or `out:` half of a `react`.
#[derive(Debug)]
pub struct Side<'s> {
    pub is_inside: bool,
    pub takes: Vec<Amount<'s>>,
    pub gives: Vec<Amount<'s>>,
}

#[derive(Debug)]
pub struct Amount<'s> {
    pub copies: Option<Box<Expr<'s>>>,
    pub molecule: Word<'s>,
}

/// An expression. Its terms are in postfix order, so that a long sum does not become a deep tree.
#[derive(Clone, Debug)]
pub struct Expr<'s> {
    pub whole: Word<'s>,
    pub terms: Vec<Term<'s>>,
}

impl Term<'_> {
    /// The number of operands that this term takes from those before it.
    pub fn arity(&self) -> usize {
        match self {
            Self::Operator(operator) => operator.arity(),
            Self::Call(_, arguments) => arguments.len(),
            _ => 0,
        }
    }
}

impl<'s> Expr<'s> {
    /// The terms of the expression, and those of the aggregates inside it.
    pub fn all_terms(&self) -> impl Iterator<Item = &Term<'s>> {
        let mut waiting = vec![self.terms.iter()];
        std::iter::from_fn(move || {
            loop {
                let Some(term) = waiting.last_mut()?.next() else {
                    waiting.pop();
                    continue;
                };
                if let Term::Aggregate(_, inner) = term {
                    waiting.push(inner.body.value.terms.iter());
                }
                return Some(term);
            }
        })
    }

    /// The span of the expression's first line, which is all that a diagnostic shows.
    pub fn span(&self) -> Span {
        let line = code_of(self.whole.text.lines().next().unwrap_or_default());
        self.whole.start..self.whole.start + line.trim_end().len()
    }
}

#[derive(Clone, Debug)]
pub enum Term<'s> {
    Literal(Word<'s>),
    Named(Word<'s>),
    /// A call of a function or a `let`, with the text of each argument. The terms of the arguments
    /// come before it.
    Call(Word<'s>, Box<[Word<'s>]>),
    Count(Box<Definition<'s, Selector<'s>>>),
    /// `$x.NAME`, as the variable and the name.
    Field(Word<'s>, Word<'s>),
    /// A call such as `mean(E per S)`, with the name of its function and its source text.
    Aggregate(Word<'s>, Box<Definition<'s, PerCell<'s>>>),
    Operator(Operator),
}

/// `E per S`.
#[derive(Clone, Debug)]
pub struct PerCell<'s> {
    pub value: Expr<'s>,
    /// This is `None` for `per top`.
    pub cells: Option<Selector<'s>>,
}

/// The inside of a `count(…)`. For example, `X in @a within @b` has the test `X`, and the places
/// `in @a` and `within @b`.
#[derive(Clone, Debug)]
pub struct Selector<'s> {
    pub tests: Vec<Test<'s>>,
    pub places: Vec<Place<'s>>,
}

#[derive(Clone, Debug)]
pub struct Place<'s> {
    pub at_any_depth: bool,
    /// The tests of the enclosing cell. The list is empty for `top` and for a variable.
    pub tests: Vec<Test<'s>>,
    pub variable: Option<Word<'s>>,
}

#[derive(Clone, Debug)]
pub struct Test<'s> {
    pub negations: usize,
    pub subject: Subject<'s>,
}

#[derive(Clone, Debug)]
pub enum Subject<'s> {
    Marker(Word<'s>),
    /// The word `any`, or the name of an action or a molecule.
    Named(Word<'s>),
    /// A `has(…)` test, with the least number of children if one is given.
    Has(Option<Box<Expr<'s>>>, Selector<'s>),
}
