//! Resolves what the right side of a rule, or an event's `add`, makes.

use super::errors::Resolved;
use super::exprs::DRAWS;
use super::scope::{Context, misplaced_variable};
use super::terms::{Terms, limit_error};
use crate::limits::{COPIES, Limit, NESTING};
use crate::syntax::ast::{self, Term, Word};
use crate::syntax::diagnostic::Diagnostic;
use crate::syntax::{Copies, Portion, Product, Share, Template, Thing};
use crate::text::{counted, quoted};

/// The variables that the left side has bound, and how the right side has split them so far.
pub struct Bindings<'a, 's> {
    pub context: Context<'a>,
    /// The membrane variable of each cell on the left.
    pub membranes: [Option<&'a str>; 2],
    pub splits: [Option<Share>; 2],
    /// Where the `rest` of each cell's contents is written, for the error if it has no `part`.
    pub rests: [Option<Word<'s>>; 2],
}

impl<'a> Bindings<'a, '_> {
    pub fn new(context: Context<'a>, membranes: [Option<&'a str>; 2]) -> Self {
        Self { context, membranes, splits: [None, None], rests: [None; 2] }
    }
}

/// What the cells around a product mean for it.
#[derive(Clone, Copy, Default)]
pub struct Enclosing {
    is_multiplied: bool,
    depth: usize,
}

impl<'s> Terms<'_, 's> {
    pub fn template(
        &mut self,
        written: &ast::System<'s>,
        bindings: &mut Bindings<'_, 's>,
        enclosing: Enclosing,
    ) -> Resolved<Template> {
        let mut template = Template::new();
        for item in written {
            let copies = self.product_copies(item.copies.as_deref(), bindings.context)?;
            if let Some(draw) =
                item.copies.as_ref().filter(|_| enclosing.is_multiplied && copies.is_drawn())
            {
                let message = "a draw inside something that is itself multiplied is ambiguous";
                return Err(Diagnostic::at(draw.span(), message).help(
                    "the copies could share one draw or each have their own; write them out, or \
                     make one at each firing",
                ));
            }
            let is_multiplied = enclosing.is_multiplied || copies != Copies::Fixed(1);
            let thing = self.thing(item, bindings, Enclosing { is_multiplied, ..enclosing })?;
            let has_draw =
                |it: &Template| crate::syntax::products(it).any(|it| it.copies.is_drawn());
            match (template.last_mut(), copies, &thing) {
                (_, Copies::Fixed(0), _) => {}
                (_, _, Thing::Closed(system)) if system.is_empty() => {}
                // Merge a cell that is written twice in a row, so that its copies share their
                // contents.
                (
                    Some(Product { copies: Copies::Fixed(sum), thing: last }),
                    Copies::Fixed(more),
                    Thing::Cell { contents, .. },
                ) if *last == thing && *sum + more <= COPIES && !has_draw(contents) => {
                    *sum += more;
                }
                (_, copies, _) => template.push(Product { copies, thing }),
            }
        }
        Ok(template)
    }

    fn product_copies(
        &self,
        written: Option<&ast::Expr<'s>>,
        context: Context<'_>,
    ) -> Resolved<Copies> {
        let Some(expr) = written else { return Ok(Copies::Fixed(1)) };
        let scope = self.scope(context);
        let is_draw = |name: &Word<'_>| {
            DRAWS.contains(&name.text) && !scope.abbreviations.lets.contains_key(name.text)
        };
        let (name, given) = match &expr.terms[..] {
            [.., Term::Call(name, given)] if is_draw(name) => (name, given.len()),
            terms if terms.iter().all(|it| matches!(it, Term::Literal(_) | Term::Operator(_))) => {
                return Ok(Copies::Fixed(self.copies(written)? as u64));
            }
            _ => return Ok(Copies::Computed(scope.expr(expr)?)),
        };
        let arguments = expr.arguments().into_iter().map(|argument| scope.expr(&argument));
        let mut arguments = arguments.collect::<Resolved<Vec<_>>>()?.into_iter();
        match (name.text, given, arguments.next(), arguments.next()) {
            ("poisson", 1, Some(mean), _) => Ok(Copies::Poisson(mean)),
            ("geometric", 1, Some(mean), _) => Ok(Copies::Geometric(mean)),
            ("binomial", 2, Some(trials), Some(chance)) => Ok(Copies::Binomial(trials, chance)),
            _ => {
                let message =
                    format!("{} does not take {}", quoted(name.text), counted(given, "argument"));
                let help = "write `poisson(mean)`, `binomial(n, p)` or `geometric(mean)`";
                Err(Diagnostic::at(name.span(), message).help(help))
            }
        }
    }

    fn thing(
        &mut self,
        item: &ast::Item<'s>,
        bindings: &mut Bindings<'_, 's>,
        enclosing: Enclosing,
    ) -> Resolved<Thing> {
        let span = item.start..item.start;
        let scope = self.scope(bindings.context);
        match &item.thing {
            ast::Thing::Void | ast::Thing::Named(_) => {
                let system = self.item(item)?;
                if enclosing.depth + system.size().depth > NESTING {
                    return Err(limit_error(span, Limit::Nesting));
                }
                Ok(Thing::Closed(system))
            }
            ast::Thing::Variable(name) if bindings.membranes.contains(&Some(name.text)) => {
                let message = format!("{} is a membrane variable", quoted(name.text));
                Err(Diagnostic::at(name.span(), message)
                    .help(format!("for a cell, write `{}[]`", name.text)))
            }
            ast::Thing::Variable(name) => {
                Ok(Thing::Contents { cell: scope.cell_of(*name)?, portion: Portion::All })
            }
            ast::Thing::Portion(name, None) => {
                let cell = scope.cell_of(*name)?;
                bindings.rests[cell] = Some(*name);
                Ok(Thing::Contents { cell, portion: Portion::Rest })
            }
            ast::Thing::Portion(name, Some(chance)) => {
                let cell = scope.cell_of(*name)?;
                let share = match chance.terms[..] {
                    [Term::Named(Word { text: "uniform", .. })] => Share::Uniform,
                    _ => Share::Chance(scope.expr(chance)?),
                };
                if bindings.splits[cell].as_ref().is_some_and(|earlier| *earlier != share) {
                    let message = format!("{} is split in two ways", quoted(name.text));
                    let help = "a firing splits a variable once, into `part` and `rest`";
                    return Err(Diagnostic::at(chance.span(), message).help(help));
                }
                bindings.splits[cell] = Some(share);
                Ok(Thing::Contents { cell, portion: Portion::Part })
            }
            ast::Thing::Cell(membrane, contents) => {
                let (parts, written) = self.open_membrane(membrane, span.clone())?;
                let mut variables = [0_u64; 2];
                for (name, copies) in written {
                    let cell = membrane_variable(name, bindings)?;
                    let sum = copies.saturating_add(variables[cell].into());
                    let sum = u64::try_from(sum).ok().filter(|&sum| sum <= COPIES);
                    variables[cell] =
                        sum.ok_or_else(|| limit_error(name.span(), Limit::MembraneCopies))?;
                }
                let inside = Enclosing { depth: enclosing.depth + 1, ..enclosing };
                Ok(Thing::Cell {
                    parts,
                    variables,
                    contents: self.template(contents, bindings, inside)?,
                })
            }
        }
    }
}

fn membrane_variable(name: Word<'_>, bindings: &Bindings<'_, '_>) -> Resolved<usize> {
    bindings.membranes.iter().position(|&known| known == Some(name.text)).ok_or_else(|| {
        if !matches!(bindings.context, Context::Rule(_)) {
            return misplaced_variable(name);
        }
        let message = format!("the left side has no membrane variable {}", quoted(name.text));
        let help = format!("it stands before the brackets, as in `(@cell | {})[…]`", name.text);
        Diagnostic::at(name.span(), message).help(help)
    })
}
