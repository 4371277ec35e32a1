//! Resolves the left side of a rule.

use super::errors::Resolved;
use super::scope::misplaced_variable;
use super::terms::{Terms, within_copies};
use crate::brane::{Item, Membrane, Mixture, System};
use crate::limits::Limit;
use crate::syntax::Pattern;
use crate::syntax::ast::{self, Tail, Thing, Word};
use crate::syntax::diagnostic::{Diagnostic, Span};
use crate::syntax::explain::traits_on_the_left;
use crate::text::quoted;

#[derive(Default)]
pub struct Left<'s> {
    pub molecules: Mixture,
    pub cells: Vec<Pattern>,
    pub is_nested: bool,
    variables: Vec<Word<'s>>,
}

/// What a left side lists directly in one compartment.
#[derive(Default)]
struct Listed<'s> {
    molecules: Vec<(u32, u128)>,
    variable: Option<Word<'s>>,
    cells: usize,
}

impl<'s> Terms<'_, 's> {
    pub fn left(&mut self, written: &ast::System<'s>) -> Resolved<Left<'s>> {
        let mut left = Left::default();
        // A left side only looks for its actions, so they must not count as occurrences in the
        // model.
        let occurrences = self.occurrences.len();
        let here = self.listed(written, &mut left)?;
        self.occurrences.truncate(occurrences);
        if let Some(variable) = here.variable {
            let help = "whatever else is here stays as it is, so it needs no variable";
            return Err(misplaced_variable(variable).help(help));
        }
        left.molecules = here.mixture(written.first().map_or(0, |item| item.start))?;
        Ok(left)
    }

    fn listed(&mut self, written: &ast::System<'s>, left: &mut Left<'s>) -> Resolved<Listed<'s>> {
        let mut listed = Listed::default();
        for item in written {
            let (copies, span) = (self.copies(item.copies.as_deref())?, item.start..item.start);
            match &item.thing {
                Thing::Void | Thing::Named(_) => {
                    let system = self.item(item)?.times(copies).collect();
                    left.closed(&system, &mut listed, &span)?;
                }
                Thing::Portion(variable, _) => {
                    let message = "`part` and `rest` belong on the right side";
                    return Err(Diagnostic::at(variable.span(), message));
                }
                _ if copies != 1 => return Err(multiplied_cell(span)),
                Thing::Variable(variable) => left.declare(*variable, &mut listed.variable)?,
                Thing::Cell(_, Some(braces), _) => {
                    return Err(traits_on_the_left(braces.name.span()));
                }
                Thing::Cell(membrane, None, contents) => {
                    let (parts, variables) = self.open_membrane(membrane, span.clone())?;
                    let mut on_membrane = None;
                    for (variable, copies) in variables {
                        if copies != 1 {
                            return Err(multiplied_cell(variable.span()));
                        }
                        left.declare(variable, &mut on_membrane)?;
                    }
                    let inside = self.listed(contents, left)?;
                    listed.cells += left.cell(parts, on_membrane, inside, &span)?;
                }
            }
        }
        Ok(listed)
    }

    /// Resolves a membrane that may have variables. Returns its active parts, and the variables at
    /// its top level with their copies.
    pub fn open_membrane(
        &mut self,
        written: &ast::Membrane<'s>,
        span: Span,
    ) -> Resolved<(Membrane, Vec<(Word<'s>, u128)>)> {
        let (mut parts, mut variables) = (Vec::new(), Vec::new());
        let mut waiting = vec![(written, 1_u128)];
        while let Some((membrane, around)) = waiting.pop() {
            for part in membrane {
                let copies = around.saturating_mul(self.copies(part.copies.as_deref())?);
                match &part.tail {
                    Tail::Variable(name) if part.prefixes.is_empty() => {
                        variables.push((*name, copies))
                    }
                    Tail::Group(inner) if part.prefixes.is_empty() => waiting.push((inner, copies)),
                    _ => parts.extend(self.chain(part)?.times(copies)),
                }
            }
        }
        let parts = self.check_membrane(parts.into_iter().collect(), span.clone())?;
        Ok((self.activate(&parts, span)?, variables))
    }
}

impl Listed<'_> {
    fn mixture(&self, start: usize) -> Resolved<Mixture> {
        within_copies(self.molecules.iter().copied().collect(), start..start, Limit::Copies)
    }
}

impl<'s> Left<'s> {
    /// Binds a variable to the `slot` of one membrane or one pair of brackets.
    fn declare(&mut self, variable: Word<'s>, slot: &mut Option<Word<'s>>) -> Resolved<()> {
        let (message, help) = if self.variables.iter().any(|it| it.text == variable.text) {
            (
                format!("{} stands twice on the left", quoted(variable.text)),
                "give each its own name",
            )
        } else if slot.replace(variable).is_some() {
            let help = "one variable takes all the rest; `part` and `rest` split it on the right";
            ("a membrane or a pair of brackets has at most one variable".to_owned(), help)
        } else {
            self.variables.push(variable);
            return Ok(());
        };
        Err(Diagnostic::at(variable.span(), message).help(help))
    }

    /// Adds a molecule, or the contents of a named system, to what is listed.
    fn closed(&mut self, system: &System, listed: &mut Listed<'s>, span: &Span) -> Resolved<()> {
        if system.size().depth > 2 {
            return Err(too_many_cells(span.clone()));
        }
        for (item, copies) in system.iter() {
            match item {
                Item::Molecule(molecule) => listed.molecules.push((*molecule, copies)),
                Item::Cell(_) if copies > 1 => return Err(multiplied_cell(span.clone())),
                Item::Cell(cell) if !cell.traits.is_empty() => {
                    return Err(traits_on_the_left(span.clone()));
                }
                Item::Cell(cell) => {
                    let mut inside = Listed::default();
                    self.closed(&cell.contents, &mut inside, span)?;
                    listed.cells += self.cell(cell.membrane.clone(), None, inside, span)?;
                }
            }
        }
        Ok(())
    }

    /// Adds a cell to the left side. Returns the number of cells added, which is 0 for `0[]`, since
    /// that is nothing.
    fn cell(
        &mut self,
        parts: Membrane,
        on_membrane: Option<Word<'_>>,
        inside: Listed<'_>,
        span: &Span,
    ) -> Resolved<usize> {
        let molecules = inside.mixture(span.start)?;
        let is_open = on_membrane.is_some() || inside.variable.is_some();
        if parts.is_empty() && molecules.is_empty() && inside.cells == 0 && !is_open {
            return Ok(0);
        }
        if self.cells.len() == 2 {
            return Err(too_many_cells(span.clone()));
        }
        let name = |variable: Word<'_>| variable.text.to_owned();
        self.is_nested = inside.cells > 0;
        self.cells.push(Pattern {
            parts,
            membrane_variable: on_membrane.map(name),
            molecules,
            contents_variable: inside.variable.map(name),
        });
        Ok(1)
    }
}

fn multiplied_cell(span: Span) -> Diagnostic {
    Diagnostic::at(span, "on the left, only molecules and membrane parts take a number of copies")
        .help("write each cell out, with variables of its own: `@v[$x], @v[$y]`")
}

fn too_many_cells(span: Span) -> Diagnostic {
    Diagnostic::at(span, "a rule's left side has at most two cells").help(
        "they are siblings, or one is directly inside the other. Do it in two rules with a marker \
         for the state between, or name the cell around them with `in`, as in `rule r in @cell: …`",
    )
}
