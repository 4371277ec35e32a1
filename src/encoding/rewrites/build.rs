//! Carries out a plan on the tree. It moves what can be moved, and copies only the rest.

use smallvec::SmallVec;

use super::matched::Match;
use super::plan::{Held, Piece, Plan, What, things};
use crate::arrays::MapInline;
use crate::brane::Mixture;
use crate::limits::COPIES;
use crate::machine::{BARE, NodeId, Origin, Renaming, Renamings, Transfer, Tree};
use crate::syntax::Portion;

/// What becomes of the contents of a cell on the left.
enum Fate {
    /// The contents stay in their cell, and are destroyed with it if it is.
    Untouched,
    /// The cell ends, and all its contents go where this piece is. That is the paper's renaming.
    Poured(usize),
    /// These things are shared out among the pieces that use them.
    Dealt(Vec<(Held, u64)>),
}

impl Plan {
    /// Replaces a match with the plan. The matched cells and their ancestors must be single instances.
    pub fn rewrite(&self, tree: &mut Tree, matched: Match<'_>, origin: Origin) -> Renamings {
        let Match { rewrite, sites, .. } = matched;
        let cells = 0..rewrite.cells.len();
        let fates = [0, 1].map_inline(|cell| {
            if cells.contains(&cell) { self.fate(tree, matched, cell) } else { Fate::Untouched }
        });
        let mut take = |id: NodeId, molecules: &Mixture| {
            molecules
                .iter()
                .for_each(|(&molecule, count)| tree.add_particles(id, molecule, -(count as i64)));
        };
        take(sites[0], &rewrite.molecules);
        cells.clone().for_each(|cell| take(sites[1 + cell], &rewrite.cells[cell].molecules));
        let homes = self.build(tree, sites, origin);
        for (cell, fate) in fates.iter().enumerate() {
            if let Fate::Dealt(things) = fate {
                self.deal(tree, (cell, sites[1 + cell]), things, &homes);
            }
        }
        let mut renamings = Renamings::new();
        for cell in cells.filter(|&cell| self.keeper(cell).is_none()) {
            if let Fate::Poured(piece) = fates[cell] {
                tree.relabel(sites[1 + cell], BARE);
                renamings.push(Renaming { from: sites[1 + cell], into: homes[piece] });
                continue;
            }
            // The contents of the inner cell must get out before the outer one is destroyed.
            if rewrite.is_nested {
                renamings.drain(..).for_each(|renaming| tree.rename(renaming));
            }
            tree.destroy(sites[1 + cell]);
        }
        renamings
    }

    /// The piece that a cell of the left side becomes, if it is kept.
    fn keeper(&self, cell: usize) -> Option<usize> {
        self.pieces
            .iter()
            .position(|it| matches!(it.what, What::Cell { keeps, .. } if keeps == Some(cell)))
    }

    /// The pieces that use the contents of a cell on the left.
    fn uses(&self, left: usize) -> impl Iterator<Item = (usize, &Piece, Portion)> {
        self.pieces.iter().enumerate().filter_map(move |(at, piece)| match piece.what {
            What::Contents { cell, portion } if cell == left => Some((at, piece, portion)),
            _ => None,
        })
    }

    fn fate(&self, tree: &Tree, matched: Match<'_>, cell: usize) -> Fate {
        let mut uses = self.uses(cell);
        match (self.keeper(cell), uses.next(), uses.next()) {
            (None, None, _) => Fate::Untouched,
            (None, Some((at, Piece { count: 1, .. }, Portion::All)), None) => Fate::Poured(at),
            (keeper, Some((_, Piece { count: 1, around, .. }, Portion::All)), None)
                if keeper == *around =>
            {
                Fate::Untouched
            }
            _ => Fate::Dealt(things(tree, matched, cell)),
        }
    }

    /// Puts the cells and molecules in place, from the outside in. Returns for each piece the
    /// compartment that it is in, or for a cell its own node.
    pub fn build(
        &self,
        tree: &mut Tree,
        sites: [NodeId; 3],
        origin: Origin,
    ) -> SmallVec<[NodeId; 8]> {
        let mut homes = SmallVec::new();
        for &Piece { around, count, what } in &self.pieces {
            let mut home = around.map_or(sites[0], |cell| homes[cell]);
            match what {
                What::Contents { .. } => {}
                What::Molecule(molecule) => tree.add_particles(home, molecule, count as i64),
                What::Cell { label, row, keeps, inherits } => {
                    let id = keeps
                        .map_or_else(|| tree.create(home, label, origin), |cell| sites[1 + cell]);
                    tree.relabel(id, label);
                    tree.set_traits(id, self.row(row, tree.traits(id).len()));
                    if tree[id].parent != home {
                        tree.move_into(id, home);
                    }
                    tree.set_copies(id, count);
                    tree.log_multiple(id, count);
                    if let Some(cell) = inherits {
                        tree.log(Transfer::Inherited);
                        tree.log_link(sites[1 + usize::from(cell)], id);
                    }
                    home = id;
                }
            }
            homes.push(home);
        }
        homes
    }

    fn deal(
        &self,
        tree: &mut Tree,
        (cell, source): (usize, NodeId),
        things: &[(Held, u64)],
        homes: &[NodeId],
    ) {
        let uses: SmallVec<[_; 2]> =
            self.uses(cell).map(|(at, it, portion)| (homes[at], it.count, portion)).collect();
        for (index, &(held, count)) in things.iter().enumerate() {
            let part = self.parts[cell].get(index).copied().unwrap_or(0);
            let amount = |&(home, times, portion): &(NodeId, u64, Portion)| {
                let share = [0..count, 0..part, part..count][portion as usize].clone();
                let each = share.end - share.start;
                // Any amount past the limit has the step refused, so it need not be exact.
                (each > 0).then(|| (home, each.saturating_mul(times).min(COPIES + 1), share, times))
            };
            let mut amounts: SmallVec<[_; 2]> = uses.iter().filter_map(amount).collect();
            let stays = amounts.iter().position(|it| it.0 == source).map(|at| amounts.remove(at));
            match held {
                Held::Molecule(molecule) => {
                    let change = stays.map_or(0, |it| it.1 as i64) - count as i64;
                    let arrivals = amounts.into_iter().map(|it| (it.0, it.1 as i64));
                    for (home, change) in
                        [(source, change)].into_iter().chain(arrivals).filter(|it| it.1 != 0)
                    {
                        tree.add_particles(home, molecule, change);
                    }
                }
                Held::Cell(id) => {
                    let own = stays.or_else(|| (!amounts.is_empty()).then(|| amounts.remove(0)));
                    for (home, amount, share, times) in amounts {
                        tree.log(Transfer::Dealt { share, count });
                        let copy = tree.copy_into(id, home);
                        tree.set_copies(copy, amount);
                        tree.log_multiple(copy, times);
                    }
                    match own {
                        None => tree.destroy(id),
                        Some((home, amount, share, times)) => {
                            if share != (0..count) {
                                tree.log_subtree(Transfer::Dealt { share, count }, id);
                            }
                            tree.log_multiple(id, times);
                            if home != source {
                                tree.move_into(id, home);
                            }
                            tree.set_copies(id, amount);
                        }
                    }
                }
            }
        }
    }
}
