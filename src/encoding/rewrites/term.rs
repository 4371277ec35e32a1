//! What a plan makes, as a term of the model language.

use super::matched::Match;
use super::plan::{Held, Plan, Planner, What, things};
use crate::brane::{Item, System, Traits};
use crate::chance::Chance;
use crate::encoding::{Brane, read_back_cell};
use crate::machine::{Halt, ROOT, Tree};

impl Brane {
    /// Makes the draws of `init`, and returns the items that they give. `tree` is any tree with the
    /// run's sharing and its limit on species.
    pub fn draw_init(&mut self, tree: &Tree, chance: &mut dyn Chance) -> Result<System, Halt> {
        let model = self.model().clone();
        let plan = Planner::new(self, tree, chance, None, 0.0).plan(&model.drawn_init)?;
        Ok(plan.term(self, tree, None))
    }
}

impl Plan {
    /// The term of a plan that splits no variable.
    fn term(&self, brane: &Brane, tree: &Tree, matched: Option<Match<'_>>) -> System {
        // Going backwards, the contents of a cell are complete by the time that it is reached.
        let mut waiting: Vec<(Option<usize>, (Item, u128))> = Vec::new();
        for (at, piece) in self.pieces.iter().enumerate().rev() {
            let one: System = match piece.what {
                What::Molecule(molecule) => System::one(Item::Molecule(molecule)),
                What::Cell { label, row, .. } => {
                    let inside = std::iter::from_fn(|| waiting.pop_if(|it| it.0 == Some(at)));
                    let contents = inside.map(|(_, item)| item).collect();
                    let traits = Traits::new(self.row(row, tree.traits(ROOT).len()));
                    System::cell_with(brane.membrane(label).clone(), traits, contents)
                }
                What::Contents { cell, .. } => {
                    let held = matched.into_iter().flat_map(|matched| things(tree, matched, cell));
                    let items = held.flat_map(|(held, count)| {
                        let one = match held {
                            Held::Molecule(molecule) => System::one(Item::Molecule(molecule)),
                            Held::Cell(id) => read_back_cell(brane, tree, id),
                        };
                        one.times(count.into()).collect::<Vec<_>>()
                    });
                    items.collect()
                }
            };
            waiting.extend(one.times(piece.count.into()).map(|item| (piece.around, item)));
        }
        waiting.into_iter().map(|(_, item)| item).collect()
    }

    /// Whether the firing draws nothing, and gives back exactly what it has matched.
    pub fn changes_nothing(&self, brane: &Brane, tree: &Tree, matched: Match<'_>) -> bool {
        let Match { rewrite, sites, .. } = matched;
        let outermost = &sites[1 + usize::from(rewrite.is_nested)..=rewrite.cells.len()];
        // Comparing the terms reads the matched cells whole, so their heads are compared first.
        let has_head = |&id: &_| {
            self.pieces.iter().any(|piece| {
                matches!(piece.what, What::Cell { label, row, .. } if piece.around.is_none()
                    && label == tree[id].label && self.row(row, tree.traits(id).len()) == tree.traits(id))
            })
        };
        if self.is_drawn || !outermost.iter().all(has_head) {
            return false;
        }
        let molecules =
            rewrite.molecules.iter().map(|(&it, count)| (Item::Molecule(it), count)).collect();
        let left = outermost
            .iter()
            .fold(molecules, |left: System, &id| left.plus(&read_back_cell(brane, tree, id)));
        left == self.term(brane, tree, Some(matched))
    }
}
