//! Resolves what the right side of a rule, or an event's `add`, makes.

use super::errors::Resolved;
use super::scope::{Context, misplaced_variable};
use super::terms::{Terms, limit_error};
use crate::limits::{COPIES, Limit, NESTING};
use crate::syntax::ast::{self, Term, Word};
use crate::syntax::diagnostic::Diagnostic;
use crate::syntax::{Copies, Portion, Product, Share, Template, Thing};
use crate::text::quoted;

/// The variables that the left side has bound, and how the right side has split them so far.
pub struct Bindings<'a, 's> {
    pub context: Context<'a>,
    /// The membrane variable of each cell on the left.
    pub membranes: [Option<&'a str>; 2],
    pub with: &'a [ast::Definition<'s, ast::Expr<'s>>],
    pub splits: [Option<Share>; 2],
    /// Where the `rest` of each cell's contents is written, for the error if it has no `part`.
    pub rests: [Option<Word<'s>>; 2],
}

impl<'a> Bindings<'a, '_> {
    pub fn new(context: Context<'a>, membranes: [Option<&'a str>; 2]) -> Self {
        Self { context, membranes, with: &[], splits: [None, None], rests: [None; 2] }
    }
}

impl<'s> Terms<'_, 's> {
    /// Resolves the items of a template. `depth` is the number of cells around them.
    pub fn template<'b>(
        &mut self,
        written: impl IntoIterator<Item = &'b ast::Item<'s>>,
        bindings: &mut Bindings<'_, 's>,
        depth: usize,
    ) -> Resolved<Template>
    where
        's: 'b,
    {
        let mut template = Template::new();
        for item in written {
            let copies = self.product_copies(item.copies.as_deref(), bindings)?;
            let thing = self.thing(item, bindings, depth)?;
            for _ in 1..item.repeats {
                push(&mut template, Product { copies: copies.clone(), thing: thing.clone() });
            }
            push(&mut template, Product { copies, thing });
        }
        Ok(template)
    }

    fn product_copies(
        &self,
        written: Option<&ast::Expr<'s>>,
        bindings: &Bindings<'_, 's>,
    ) -> Resolved<Copies> {
        let is_fixed = |it: &Term<'_>| matches!(it, Term::Literal(_) | Term::Operator(_));
        match written.filter(|expr| !expr.terms.iter().all(is_fixed)) {
            Some(expr) => Ok(Copies::Computed(
                self.scope(bindings.context).drawing(bindings.with).expr(expr)?,
            )),
            None => Ok(Copies::Fixed(self.copies(written)? as u64)),
        }
    }

    fn thing(
        &mut self,
        item: &ast::Item<'s>,
        bindings: &mut Bindings<'_, 's>,
        depth: usize,
    ) -> Resolved<Thing> {
        let span = item.start..item.start;
        let scope = self.scope(bindings.context).drawing(bindings.with);
        match &item.thing {
            ast::Thing::Void | ast::Thing::Named(_) => {
                let system = self.item(item)?;
                if depth + system.size().depth > NESTING {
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
            ast::Thing::Cell(membrane, braces, contents) => {
                let assigned = braces.as_ref().map(|it| scope.assigned(&it.body)).transpose()?;
                let traits =
                    assigned.into_iter().flatten().map(|(id, it)| Ok((id, scope.expr(it)?)));
                let traits: Vec<_> = traits.collect::<Resolved<_>>()?;
                let (parts, written) = self.open_membrane(membrane, span.clone())?;
                let mut variables = [0_u64; 2];
                for (name, copies) in written {
                    let cell = membrane_variable(name, bindings)?;
                    let sum = copies.saturating_add(variables[cell].into());
                    let sum = u64::try_from(sum).ok().filter(|&sum| sum <= COPIES);
                    variables[cell] =
                        sum.ok_or_else(|| limit_error(name.span(), Limit::MembraneCopies))?;
                }
                let contents = self.template(contents, bindings, depth + 1)?;
                let is_drawn = traits.iter().any(|(_, value)| value.is_drawn())
                    || contents.iter().any(Product::is_drawn);
                Ok(Thing::Cell { parts, variables, traits, contents, is_drawn })
            }
        }
    }
}

/// Adds a product to a template, unless it is nothing.
fn push(template: &mut Template, product: Product) {
    match (template.last_mut(), &product.copies, &product.thing) {
        (_, Copies::Fixed(0), _) => {}
        (_, _, Thing::Closed(system)) if system.is_empty() => {}
        // A cell that is written twice in a row is merged, so that its copies share their contents.
        (
            Some(Product { copies: Copies::Fixed(sum), thing: last }),
            Copies::Fixed(more),
            Thing::Cell { is_drawn: false, .. },
        ) if *last == product.thing && *sum + more <= COPIES => *sum += more,
        _ => template.push(product),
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
