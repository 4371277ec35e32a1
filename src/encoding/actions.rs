//! The seven rules of the Brane Calculus, as rewrites of single instances.

use super::kinds::CompiledModel;
use super::labels::Labels;
use crate::brane::Rule;
use crate::limits::Limit;
use crate::machine::{BARE, Label, Origin, Reaction, Renaming, Transfer, Tree, Write};

/// The labels of the membranes after a reaction.
#[derive(Clone, Copy)]
pub struct Products {
    first: Label,
    /// If two membranes fuse, this is the fused one.
    second: Label,
    vesicle: Label,
}

#[inline]
pub fn products(
    compiled: &CompiledModel,
    labels: &mut Labels,
    tree: &Tree,
    reaction: &Reaction,
) -> Result<Products, Limit> {
    let (first, vesicle) =
        labels.after(compiled, tree[reaction.first.node].label, reaction.first.action)?;
    let Some(partner) = reaction.second else {
        return Ok(Products { first, second: BARE, vesicle });
    };
    let (mut second, vesicle) = labels.after(compiled, tree[partner.node].label, partner.action)?;
    if compiled.kinds[reaction.kind].may_write(Write::Renaming) {
        second = labels.join(compiled, first, second)?;
    }
    Ok(Products { first, second, vesicle })
}

/// Rearranges the membranes. The machine has already exchanged the molecules.
#[inline]
pub fn apply(
    rule: Rule,
    tree: &mut Tree,
    reaction: &Reaction,
    products: Products,
) -> Option<Renaming> {
    let actor = reaction.first.node;
    let Some(partner) = reaction.second.map(|partner| partner.node) else {
        tree.relabel(actor, products.first);
        if rule != Rule::React {
            let home = if rule == Rule::Pino { actor } else { tree[actor].parent };
            tree.create(home, products.vesicle, Origin::Reaction(reaction.kind));
        }
        return None;
    };
    let outside = tree[partner].parent;
    let (fused, renaming) = match rule {
        Rule::Exo => (partner, Renaming { from: actor, into: outside }),
        Rule::Mate if tree[actor].name() < tree[partner].name() => {
            (actor, Renaming { from: partner, into: actor })
        }
        Rule::Mate => (partner, Renaming { from: actor, into: partner }),
        _ => {
            tree.relabel(actor, products.first);
            tree.relabel(partner, products.second);
            let home = if rule == Rule::Phago { partner } else { outside };
            let vesicle = tree.create(home, products.vesicle, Origin::Reaction(reaction.kind));
            tree.move_into(actor, vesicle);
            return None;
        }
    };
    tree.copy_traits(partner, fused);
    tree.log(Transfer::Inherited);
    tree.log_link(partner, fused);
    tree.relabel(fused, products.second);
    tree.relabel(renaming.from, BARE);
    Some(renaming)
}
