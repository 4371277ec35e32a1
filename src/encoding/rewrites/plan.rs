//! The plan of one firing: the rule's right side, with its numbers computed and its draws made.

use smallvec::SmallVec;

use super::evaluate::account;
use super::matched::Match;
use crate::brane::{Item, Membrane, System, TraitId};
use crate::chance::{Chance, Draw};
use crate::encoding::brane::Brane;
use crate::encoding::census::Census;
use crate::limits::{COPIES, Limit};
use crate::machine::{Growth, Halt, Label, NodeId, Particle, ROOT, Sharing, Tree};
use crate::number::Number;
use crate::syntax::{Copies, Environment, Expr, Portion, Share, Template, Thing};

#[derive(Debug, Default)]
pub struct Plan {
    /// The things to make, with each cell before what is inside it.
    pub(super) pieces: SmallVec<[Piece; 6]>,
    /// For each cell on the left, how many of each of its [`things`] go to `part`.
    pub(super) parts: [Vec<u64>; 2],
    /// The traits of the cells among the pieces, in one row for each.
    pub(super) traits: SmallVec<[f64; 8]>,
    /// Whether working it out took any draw.
    pub(super) is_drawn: bool,
    /// The values of the rule's `with`, which are kept for the debugger.
    pub with: Vec<Number>,
    pub growth: Growth,
}

#[derive(Debug)]
pub(super) struct Piece {
    /// The index of the piece that is the cell around it, or `None` if it lies directly here.
    pub around: Option<usize>,
    pub count: u64,
    pub what: What,
}

#[derive(Clone, Copy, Debug)]
pub(super) enum What {
    Molecule(Particle),
    /// `row` is the index of its row of traits. `keeps` is the cell of the left side that it still
    /// is, if any, and `inherits` the one whose traits it starts with.
    Cell {
        label: Label,
        row: usize,
        keeps: Option<usize>,
        inherits: Option<u8>,
    },
    Contents {
        cell: usize,
        portion: Portion,
    },
}

#[derive(Clone, Copy)]
pub(super) enum Held {
    Molecule(Particle),
    Cell(NodeId),
}

/// The things that a contents variable stands for, in an order that `cow` and `dup` preserve.
pub(super) fn things(tree: &Tree, matched: Match<'_>, cell: usize) -> Vec<(Held, u64)> {
    let (id, listed) = (matched.sites[1 + cell], &matched.rewrite.cells[cell].molecules);
    let mut things = Vec::new();
    let mut add = |held, count| things.extend((count > 0).then_some((held, count)));
    tree.each_particle(id, |it, count| add(Held::Molecule(it), count - listed.count(&it) as u64));
    for child in tree.children(id) {
        add(Held::Cell(child), tree[child].count - u64::from(child == matched.sites[1]));
    }
    things
}

/// Evaluates a right side for one firing.
pub struct Planner<'a> {
    pub brane: &'a mut Brane,
    tree: &'a Tree,
    chance: &'a mut dyn Chance,
    /// This is `None` for `init`, and for the effect of an event or a command.
    matched: Option<Match<'a>>,
    pub time: f64,
    /// The values of the rule's `with` that have been worked out so far.
    with: SmallVec<[Number; 2]>,
    has_drawn: bool,
}

/// A plan while it is being made.
#[derive(Default)]
struct Draft {
    /// A plan is large, so it is made where it will stay.
    plan: Box<Plan>,
    /// For each cell on the left, whether a cell on the right has taken its place.
    is_kept: [bool; 2],
    /// For each cell on the left, how many times its contents will be stored.
    uses: [u128; 2],
    /// The number of rows of traits so far.
    rows: usize,
}

/// Where pieces go: the cell around them, their depth, and how many species each will become.
#[derive(Clone, Copy)]
struct Spot {
    around: Option<usize>,
    depth: usize,
    species: u128,
}

impl Plan {
    /// The traits in one row, of which each has `width`.
    pub(super) fn row(&self, row: usize, width: usize) -> &[f64] {
        &self.traits[row * width..][..width]
    }
}

impl<'a> Planner<'a> {
    pub fn new(
        brane: &'a mut Brane,
        tree: &'a Tree,
        chance: &'a mut dyn Chance,
        matched: Option<Match<'a>>,
        time: f64,
    ) -> Self {
        Self { brane, tree, chance, matched, time, with: SmallVec::new(), has_drawn: false }
    }

    pub fn plan(&mut self, template: &Template) -> Result<Box<Plan>, Halt> {
        for (_, value) in self.matched.map_or(&[][..], |matched| &matched.rewrite.with) {
            let value = self.checked(value, "", Some)?;
            self.with.push(value);
        }
        let mut draft = Draft::default();
        self.products(&mut draft, template, Spot { around: None, depth: 0, species: 1 })?;
        let Draft { mut plan, uses, .. } = draft;
        let Some(matched) = self.matched else { return Ok(plan) };
        for (cell, share) in matched.rewrite.splits.iter().enumerate() {
            if uses[cell] > 1 {
                let species = self.tree.subtree_species(matched.sites[1 + cell]) as u128 - 1;
                plan.growth.species =
                    plan.growth.species.saturating_add(species.saturating_mul(uses[cell] - 1));
            }
            if let Some(share) = share {
                plan.parts[cell] = self.split(&things(self.tree, matched, cell), share)?;
            }
        }
        plan.with = self.with.to_vec();
        plan.is_drawn = self.has_drawn || plan.parts.iter().any(|parts| !parts.is_empty());
        Ok(plan)
    }

    fn split(&mut self, things: &[(Held, u64)], share: &Share) -> Result<Vec<u64>, Halt> {
        let chance = match share {
            Share::Chance(chance) => Some(self.probability(chance)?),
            Share::Uniform => None,
        };
        let mut before = [0.0; 2];
        let part = |&(_, things): &(Held, u64)| {
            let taken = self.chance.draw(
                chance.map_or(Draw::Share { things, before }, |it| Draw::Binomial(things, it)),
            );
            let taken = taken.min(things);
            before = [before[0] + taken as f64, before[1] + (things - taken) as f64];
            taken
        };
        Ok(things.iter().map(part).collect())
    }

    fn products(&mut self, draft: &mut Draft, template: &Template, spot: Spot) -> Result<(), Halt> {
        for product in template {
            let count = self.copies(&product.copies)?;
            match &product.thing {
                _ if count == 0 => {}
                Thing::Closed(system) => {
                    let (size, is_flat) = (system.size(), self.tree.sharing() == Sharing::Flat);
                    if (if is_flat { size.flat } else { size.shared })
                        > self.tree.max_species as u128
                    {
                        return Err(Limit::Species(self.tree.max_species).into());
                    }
                    self.closed(draft, system, count, spot)?;
                }
                &Thing::Contents { cell, portion } => {
                    let stored =
                        self.add(draft, spot, count, What::Contents { cell, portion })?.species;
                    draft.uses[cell] = draft.uses[cell].saturating_add(stored);
                }
                cell @ Thing::Cell { parts, variables, traits, contents, is_drawn } => {
                    // Each copy makes its own draws, and so is a species of its own until `norm`.
                    let (species, count) = if *is_drawn { (count, 1) } else { (1, count) };
                    if draft.plan.growth.species + u128::from(species - 1)
                        > self.tree.max_species as u128
                    {
                        return Err(Limit::Species(self.tree.max_species).into());
                    }
                    let label = self.label(parts, variables)?;
                    let inherits =
                        self.matched.and_then(|it| Some(it.rewrite.traits_source(cell)? as u8));
                    let source = inherits.and(self.matched).map(|it| it.site(inherits));
                    for _ in 0..species {
                        let row = self.traits(
                            draft,
                            source.map_or(&[], |id| self.tree.traits(id)),
                            traits,
                        )?;
                        let keeps = self.kept_cell(draft, cell);
                        let what = What::Cell { label, row, keeps, inherits };
                        let inside = self.add(draft, spot, count, what)?;
                        self.products(draft, contents, inside)?;
                    }
                }
            }
        }
        Ok(())
    }

    fn closed(
        &mut self,
        draft: &mut Draft,
        system: &System,
        times: u64,
        spot: Spot,
    ) -> Result<(), Halt> {
        for (item, count) in system.iter() {
            let count = (count as u64).saturating_mul(times);
            match item {
                Item::Molecule(molecule) => {
                    _ = self.add(draft, spot, count, What::Molecule(*molecule))?
                }
                Item::Cell(cell) => {
                    let row = self.traits(draft, cell.traits.values(), &[])?;
                    let label = self.brane.label(&cell.membrane);
                    let what = What::Cell { label, row, keeps: None, inherits: None };
                    let inside = self.add(draft, spot, count, what)?;
                    self.closed(draft, &cell.contents, 1, inside)?;
                }
            }
        }
        Ok(())
    }

    /// Adds a row of traits that start as `inherited` and are then `set`, and returns its index.
    fn traits(
        &mut self,
        draft: &mut Draft,
        inherited: &[f64],
        set: &[(TraitId, Expr)],
    ) -> Result<usize, Halt> {
        let width = self.tree.traits(ROOT).len();
        if width == 0 {
            return Ok(0);
        }
        let (row, start) = (&mut draft.plan.traits, draft.rows * width);
        row.extend_from_slice(inherited);
        row.resize(start + width, 0.0);
        for (id, value) in set {
            row[start + *id as usize] = self.trait_value(value)?;
        }
        draft.rows += 1;
        Ok(draft.rows - 1)
    }

    /// Adds a piece to the plan, and returns the spot inside it.
    #[inline]
    fn add(&self, draft: &mut Draft, spot: Spot, count: u64, what: What) -> Result<Spot, Limit> {
        let (growth, is_flat) = (&mut draft.plan.growth, self.tree.sharing() == Sharing::Flat);
        let species = spot.species.saturating_mul(if is_flat { count.into() } else { 1 });
        let (made, copies) = match what {
            What::Molecule(_) => (spot.species, &mut growth.copies),
            What::Cell { keeps, .. } => (species - u128::from(keeps.is_some()), &mut growth.copies),
            What::Contents { .. } => (0, &mut growth.multiple),
        };
        *copies += u128::from(count);
        growth.species = growth.species.saturating_add(made);
        growth.depth = growth.depth.max(spot.depth + 1);
        if count > COPIES {
            return Err(Limit::Copies);
        }
        if growth.species > self.tree.max_species as u128 {
            return Err(Limit::Species(self.tree.max_species));
        }
        draft.plan.pieces.push(Piece { around: spot.around, count, what });
        Ok(Spot { around: Some(draft.plan.pieces.len() - 1), depth: spot.depth + 1, species })
    }

    /// Which cell of the left side a cell on the right still is. That is the oldest of those whose
    /// variables it holds, unless an earlier cell on the right has taken it.
    fn kept_cell(&self, draft: &mut Draft, cell: &Thing) -> Option<usize> {
        let sites = self.matched?.sites;
        let free = (0..2).filter(|&left| !draft.is_kept[left] && cell.holds_variable_of(left));
        free.min_by_key(|&left| self.tree[sites[1 + left]].name())
            .inspect(|&left| draft.is_kept[left] = true)
    }

    fn label(&mut self, parts: &Membrane, variables: &[u64; 2]) -> Result<Label, Limit> {
        let Some(matched) = self.matched.filter(|_| *variables != [0; 2]) else {
            return Ok(self.brane.label(parts));
        };
        let mut all: Vec<_> = parts.times(1).collect();
        for (cell, pattern) in matched.rewrite.cells.iter().enumerate() {
            let membrane = self.brane.membrane(self.tree[matched.sites[1 + cell]].label);
            all.extend(membrane.minus(&pattern.parts).times(variables[cell].into()));
        }
        self.brane.labels.intern_checked(&self.brane.compiled, &all.into_iter().collect())
    }

    fn copies(&mut self, copies: &Copies) -> Result<u64, Halt> {
        match copies {
            Copies::Fixed(count) => Ok(*count),
            Copies::Computed(expr) => self.whole(expr),
        }
    }

    pub fn whole(&mut self, expr: &Expr) -> Result<u64, Halt> {
        let fault = "a count that is not a whole number from 0 up";
        let count =
            self.checked(expr, fault, |it| it.nearly_whole().filter(|&whole| whole >= 0))?;
        Ok(u64::try_from(count).ok().filter(|&count| count <= COPIES).ok_or(Limit::Copies)?)
    }

    pub fn trait_value(&mut self, expr: &Expr) -> Result<f64, Halt> {
        let finite = |value: Number| Some(value.to_f64()).filter(|it| it.is_finite());
        self.checked(expr, "a trait that is not finite", finite)
    }

    fn probability(&mut self, expr: &Expr) -> Result<f64, Halt> {
        self.checked(expr, "a chance outside 0 to 1", |it| {
            Some(it.to_f64()).filter(|it| (0.0..=1.0).contains(it))
        })
    }

    /// Evaluates `expr` with its draws, and reports the `fault` if `accept` rejects the value. Outside
    /// a rule, the caller must add whose fault it is.
    pub fn checked<T>(
        &mut self,
        expr: &Expr,
        fault: &str,
        accept: impl Fn(Number) -> Option<T>,
    ) -> Result<T, Halt> {
        self.has_drawn |= expr.is_drawn();
        let (matched, Self { brane, tree, chance, time, with, .. }) = (self.matched, self);
        let mut work = |environment: &Environment<'_>| {
            let (fault, value) = match expr.draw(environment, *chance) {
                Ok(value) => match accept(value) {
                    Some(accepted) => return Ok(accepted),
                    None => (fault, value.to_string()),
                },
                Err(invalid) => (invalid.fault, invalid.to_string()),
            };
            let Some(matched) = matched else {
                return Err(Halt::Fault(format!("{fault}: {value}").into()));
            };
            let readings = brane.model().readings(Some(matched.rewrite), expr, environment);
            Err(Halt::Fault(
                format!(
                    "{} has {fault}: {}",
                    matched.describe(tree),
                    account(expr, value, readings)
                )
                .into(),
            ))
        };
        match matched {
            Some(matched) => brane.in_match(tree, (matched, with), expr, work),
            None if expr.readings().next().is_none() => {
                let values = Environment::of_values(brane.values());
                work(&Environment { time: *time, step: tree.steps(), ..values })
            }
            None => Census::of(brane, tree, *time).in_state(expr, work),
        }
    }
}
