//! A model as it is written, before any name is looked up.

use super::diagnostic::Span;
use super::expr::Operator;
use crate::brane::Verb;

#[derive(Clone, Copy, Debug)]
pub struct Word<'s> {
    pub text: &'s str,
    pub start: usize,
}

impl Word<'_> {
    pub fn span(self) -> Span {
        self.start..self.start + self.text.len()
    }
}

#[derive(Debug, Default)]
pub struct File<'s> {
    pub values: Vec<Value<'s>>,
    pub molecules: Vec<Word<'s>>,
    pub membranes: Vec<Definition<'s, Membrane<'s>>>,
    pub systems: Vec<Definition<'s, System<'s>>>,
    /// Each is named by its keyword.
    pub inits: Vec<Definition<'s, System<'s>>>,
    pub observables: Vec<Definition<'s, Expr<'s>>>,
    pub inert: Vec<Word<'s>>,
}

#[derive(Debug)]
pub struct Definition<'s, T> {
    pub name: Word<'s>,
    pub body: T,
}

/// A param or a rate.
#[derive(Debug)]
pub struct Value<'s> {
    pub name: Word<'s>,
    pub is_rate: bool,
    pub expr: Expr<'s>,
}

pub type System<'s> = Vec<Item<'s>>;

#[derive(Debug)]
pub struct Item<'s> {
    pub start: usize,
    pub copies: Option<Box<Expr<'s>>>,
    pub thing: Thing<'s>,
}

#[derive(Debug)]
pub enum Thing<'s> {
    Void,
    Named(Word<'s>),
    Cell(Membrane<'s>, System<'s>),
}

pub type Membrane<'s> = Vec<Part<'s>>;

/// `prefixes` joined by dots, then `tail`, all of it `copies` times.
#[derive(Debug)]
pub struct Part<'s> {
    pub start: usize,
    pub prefixes: Vec<Prefix<'s>>,
    pub tail: Tail<'s>,
    pub copies: Option<Box<Expr<'s>>>,
}

#[derive(Debug)]
pub enum Tail<'s> {
    Zero,
    Marker(Word<'s>),
    Named(Word<'s>),
    Group(Membrane<'s>),
}

#[derive(Debug)]
pub struct Prefix<'s> {
    pub replicated: bool,
    pub name: Word<'s>,
    pub verb: Verb,
    pub channel: &'s str,
    pub argument: Membrane<'s>,
    pub sides: Vec<Side<'s>>,
}

#[derive(Debug)]
pub struct Side<'s> {
    pub is_inside: bool,
    pub takes: Vec<Amount<'s>>,
    pub gives: Vec<Amount<'s>>,
}

#[derive(Debug)]
pub struct Amount<'s> {
    pub copies: Option<Word<'s>>,
    pub molecule: Word<'s>,
}

/// In postfix order, so that a long sum is not a deep tree.
#[derive(Debug)]
pub struct Expr<'s> {
    pub span: Span,
    pub terms: Vec<Term<'s>>,
}

#[derive(Debug)]
pub enum Term<'s> {
    Literal(Word<'s>),
    Named(Word<'s>),
    Count(Selector<'s>),
    Operator(Operator, Word<'s>),
}

/// `tests in a within b` has the places `in a` and `within b`.
#[derive(Debug)]
pub struct Selector<'s> {
    pub tests: Vec<Test<'s>>,
    pub places: Vec<Place<'s>>,
}

#[derive(Debug)]
pub struct Place<'s> {
    pub at_any_depth: bool,
    /// None at all for `top`.
    pub tests: Vec<Test<'s>>,
}

#[derive(Debug)]
pub struct Test<'s> {
    pub negations: usize,
    pub subject: Subject<'s>,
}

#[derive(Debug)]
pub enum Subject<'s> {
    Marker(Word<'s>),
    /// `any`, an action or a molecule.
    Named(Word<'s>),
    Has(Selector<'s>),
}
