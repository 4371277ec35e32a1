//! Finds a printed action or marker in the model that it came from. Snapshots store them as text.

use indexmap::IndexMap;

use super::scope::{Abbreviations, Context, Scope};
use super::terms;
use crate::brane::{Membrane, Part, PartId, Signature};
use crate::syntax::ast::{self, Tail};
use crate::syntax::diagnostic::Diagnostic;

pub fn known_part(
    signature: &Signature,
    written: &ast::Membrane<'_>,
) -> Result<PartId, Diagnostic> {
    let membrane = known_membrane(signature, written)?;
    match (membrane.len(), membrane.iter().next()) {
        (1, Some((&part, 1))) if !matches!(signature.part(part), Part::Folded(_)) => Ok(part),
        _ => Err(Diagnostic::unplaced("it is not a single action or marker")),
    }
}

fn known_membrane(
    signature: &Signature,
    written: &ast::Membrane<'_>,
) -> Result<Membrane, Diagnostic> {
    let absent = || Diagnostic::unplaced("the model has nothing like it");
    let find = |part: Part| signature.find(&part).map(Membrane::one).ok_or_else(absent);
    let (values, abbreviations) = (&IndexMap::new(), &Abbreviations::default());
    let scope = Scope { signature, values, abbreviations, context: Context::Constant, with: None };
    let mut parts = Vec::new();
    for part in written {
        let mut membrane = match &part.tail {
            Tail::Zero => Membrane::default(),
            Tail::Variable(_) => return Err(absent()),
            Tail::Group(inner) => known_membrane(signature, inner)?,
            Tail::Marker(name) => find(Part::Marker(name.text.to_owned()))?,
            Tail::Named(name) => find(Part::Folded(
                signature.recursions.get_index_of(name.text).ok_or_else(absent)?,
            ))?,
        };
        for prefix in part.prefixes.iter().rev() {
            let argument = known_membrane(signature, &prefix.argument)?;
            let action = terms::action(&scope, prefix, argument, membrane)?;
            membrane = find(Part::Action(Box::new(action)))?;
        }
        let copies = scope.copies(part.copies.as_deref())?;
        parts.extend(membrane.times(copies));
    }
    Ok(parts.into_iter().collect())
}
