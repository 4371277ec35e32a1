//! Traces one cell through a step or an intervention, forward or backward.
//!
//! One cell needs no records. It is a uniform choice among the copies of its species, so it takes a
//! transfer with the chance that any of them does. That holds in both directions of time.

use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};

use super::{Chooser, Moment};
use crate::encoding::{BraneMachine, Definition};
use crate::machine::{KindId, Link, Name, ROOT, Transfer, Transfers};

/// Where a traced cell is at some moment.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Place {
    /// Neither it nor any of its mothers has been made yet.
    Unborn,
    /// It is one of the copies of the species with this name's number.
    In(u64),
    /// It has ended without a daughter.
    Gone,
}

impl Place {
    pub fn of(name: Name) -> Self {
        Self::In(name.0)
    }

    pub fn name(self) -> Option<Name> {
        if let Self::In(number) = self { Some(Name(number)) } else { None }
    }
}

/// What one change did to a traced cell.
#[derive(Clone, Copy, Debug)]
pub struct Story {
    /// The kind of the step, or `None` for an intervention.
    pub kind: Option<KindId>,
    pub before: Place,
    pub after_cow: Place,
    pub before_norm: Place,
    pub after: Place,
    /// The species that `cow` split it from, which may be one around it, and the copies left behind.
    pub split: Option<(Name, u64)>,
    /// The species that `norm` merged it into, which may be one around it, and its copies now.
    /// Nothing is said of a cell that already shared its species, and was only joined by others.
    pub merge: Option<(Name, u64)>,
    /// Whether the cell after the change is a daughter of the one before.
    pub is_daughter: bool,
    /// Whether the change altered, moved, made or ended it.
    pub is_touched: bool,
}

/// All that tracing needs of one change, so that the machine can go on.
#[derive(Debug)]
pub struct TransferLog {
    pub from: Moment,
    pub to: Moment,
    kind: Option<KindId>,
    transfers: Transfers,
    /// The species that were altered, moved, made or ended, by their names between `cow` and `norm`.
    touched: Vec<Name>,
    /// The reactant that is the mother of the cells that inherit from none.
    mother: Option<Name>,
}

fn target(links: &[Link], name: Name) -> Option<Name> {
    links.iter().find(|it| it.from.name == name).map(|it| it.to.name)
}

fn source(links: &[Link], name: Name) -> Option<Name> {
    links.iter().find(|it| it.to.name == name).map(|it| it.from.name)
}

/// The name that both ends of a merged link have afterwards.
fn older(link: &Link) -> Name {
    link.from.name.min(link.to.name)
}

impl TransferLog {
    /// A transfer log in which no cell changes.
    pub(super) fn idle(from: Moment, to: Moment) -> Self {
        Self {
            from,
            to,
            kind: None,
            transfers: Transfers::default(),
            touched: Vec::new(),
            mother: None,
        }
    }

    pub(super) fn of(
        machine: &BraneMachine,
        [from, to]: [Moment; 2],
        kind: Option<KindId>,
    ) -> Self {
        let tree = machine.tree();
        let transfers = tree.transfers().cloned().unwrap_or_default();
        let is_nested = kind.is_some_and(|kind| {
            matches!(machine.calculus().definition(kind), Definition::Rewrite(it) if it.is_nested)
        });
        let (mut names_before_norm, mut touched, mut mother) =
            (FxHashMap::default(), Vec::new(), None);
        // Going backward, the merges come first, and the earliest name of a twin is the one that stays.
        for (transfer, links) in transfers.latest().rev() {
            match transfer {
                Transfer::Merged { .. } => {
                    names_before_norm.extend(links.iter().map(|it| (it.to.id, it.to.name)))
                }
                Transfer::Split { .. } => {}
                _ => {
                    let around =
                        [links[0].from.parent, links[0].to.parent].map(|id| tree.ancestry(id));
                    let name = |id| names_before_norm.get(&id).copied().unwrap_or(tree[id].name());
                    touched.extend(around.into_iter().flatten().map(name));
                    touched.extend(links.iter().map(|it| it.to.name));
                }
            }
            if *transfer == Transfer::Reacted {
                mother = Some(links[usize::from(is_nested)].to).filter(|it| it.id != ROOT);
            }
        }
        Self { from, to, kind, transfers, touched, mother: mother.map(|it| it.name) }
    }

    fn story(&self, place: Place) -> Story {
        Story {
            kind: self.kind,
            before: place,
            after_cow: place,
            before_norm: place,
            after: place,
            split: None,
            merge: None,
            is_daughter: false,
            is_touched: false,
        }
    }

    fn conclude(&self, story: Story) -> Story {
        let is_touched = story.before_norm.name().is_some_and(|it| self.touched.contains(&it));
        Story {
            is_touched: is_touched || story.is_daughter || story.after_cow != story.before_norm,
            ..story
        }
    }

    /// Traces a cell that was at `before`. Where it divides, it goes on as one of its daughters.
    pub fn forward(&self, before: Place, stream: (u64, u64)) -> Story {
        let (mut story, mut chooser) = (self.story(before), Chooser::new(stream, self.to));
        let Some(mut name) = before.name() else { return story };
        for (transfer, links) in self.transfers.latest() {
            if let (&Transfer::Split { kept, count }, Some(remainder)) =
                (transfer, target(links, name))
            {
                match chooser.copy(count) < kept {
                    true => story.split = story.split.or(Some((links[0].from.name, count - 1))),
                    false => name = remainder,
                }
            }
        }
        story.after_cow = Place::of(name);
        let mut heirs = self.heirs(name, |count| chooser.copy(count));
        story.is_daughter = heirs.iter().map(|it| it.1).sum::<f64>() != 1.0;
        if heirs.is_empty() && self.mother == Some(name) {
            heirs = self.newcomers();
        }
        name = match heirs[..] {
            [] => {
                let gone = Place::Gone;
                return self.conclude(Story {
                    before_norm: gone,
                    after: gone,
                    is_daughter: false,
                    ..story
                });
            }
            [(heir, _)] => heir,
            _ => heirs[chooser.weighted(heirs.iter().map(|it| it.1))].0,
        };
        story.before_norm = Place::of(name);
        for (transfer, links) in self.transfers.latest() {
            if let Transfer::Merged { count, twins } = *transfer
                && let Some(link) =
                    links.iter().find(|it| it.from.name == name || it.to.name == name)
            {
                if link.from.name == name || twins == 1 {
                    story.merge = Some((older(&links[0]), count + twins));
                }
                name = older(link);
            }
        }
        self.conclude(Story { after: Place::of(name), ..story })
    }

    /// Traces a cell that is at `after`. Where it is born, it goes on as its mother.
    pub fn backward(&self, after: Place, stream: (u64, u64)) -> Story {
        let (mut story, mut chooser) = (self.story(after), Chooser::new(stream, self.to));
        let Some(mut name) = after.name() else { return story };
        let (mut has_inherited, mut position) = (false, 0);
        for (transfer, links) in self.transfers.latest().rev() {
            match (transfer, source(links, name)) {
                (&Transfer::Merged { count, twins }, _) => {
                    let Some(link) = links.iter().find(|it| older(it) == name) else { continue };
                    let has_moved = chooser.copy(count + twins) < count;
                    name = if has_moved { link.from.name } else { link.to.name };
                    if has_moved || twins == 1 {
                        story.merge = story.merge.or(Some((older(&links[0]), count + twins)));
                    }
                    (story.before_norm, story.after_cow) = (Place::of(name), Place::of(name));
                    continue;
                }
                (&Transfer::Split { count, .. }, remainder_of) => {
                    if target(links, name).is_some() {
                        story.split = Some((links[0].from.name, count - 1));
                    }
                    name = remainder_of.unwrap_or(name);
                    continue;
                }
                (Transfer::Dealt { share, .. }, Some(from)) if !has_inherited => {
                    (name, position, has_inherited) = (from, share.start, true);
                }
                (Transfer::Unshared(_), Some(from)) => name = from,
                (Transfer::Inherited, Some(from)) if !has_inherited => {
                    (name, has_inherited) = (from, true)
                }
                (Transfer::Made, Some(_)) => match self.mother {
                    Some(mother) => (name, has_inherited, story.is_daughter) = (mother, true, true),
                    None => {
                        let unborn = Place::Unborn;
                        return self.conclude(Story { before: unborn, after_cow: unborn, ..story });
                    }
                },
                _ => {}
            }
            story.after_cow = Place::of(name);
        }
        let heirs =
            story.after_cow.name().map(|it| self.heirs(it, |_| position)).unwrap_or_default();
        story.is_daughter |= heirs.iter().map(|it| it.1).sum::<f64>() > 1.0;
        self.conclude(Story { before: Place::of(name), ..story })
    }

    /// The species that have heirs of one cell before `norm`, with how many each has. `choose` gives
    /// the cell's position among this many copies that are dealt out.
    fn heirs(&self, cell: Name, mut choose: impl FnMut(u64) -> u64) -> Vec<(Name, f64)> {
        let (mut heirs, mut position) = (vec![(cell, 1.0)], None);
        for (transfer, links) in self.transfers.latest() {
            match (transfer, target(links, cell)) {
                (Transfer::Inherited, heir) => {
                    heirs.retain(|it| it.0 != links[0].to.name);
                    heirs.extend(heir.map(|heir| (heir, 1.0)));
                }
                (Transfer::Dealt { share, count }, Some(heir)) => {
                    heirs.retain(|it| it.0 != heir);
                    let is_dealt = share.contains(position.get_or_insert_with(|| choose(*count)));
                    heirs.extend(is_dealt.then_some((heir, 1.0)));
                }
                _ => carry_along(&mut heirs, transfer, links),
            }
        }
        heirs
    }

    /// The outermost cells that the step made and that inherit from none, with their copies.
    fn newcomers(&self) -> Vec<(Name, f64)> {
        let (mut cells, mut made) = (Vec::new(), rustc_hash::FxHashSet::default());
        for (transfer, links) in self.transfers.latest() {
            let cell = links[0].to;
            match transfer {
                Transfer::Made => {
                    cells.extend((!made.contains(&cell.parent)).then_some((cell.name, 1.0)));
                    made.insert(cell.id);
                }
                Transfer::Inherited => cells.retain(|it| it.0 != cell.name),
                _ => carry_along(&mut cells, transfer, links),
            }
        }
        cells
    }
}

/// Applies a removal, a multiplication or an unsharing to some copies of some species.
fn carry_along(cells: &mut Vec<(Name, f64)>, transfer: &Transfer, links: &[Link]) {
    if !matches!(transfer, Transfer::Removed | Transfer::Multiplied(_) | Transfer::Unshared(_)) {
        return;
    }
    for at in 0..cells.len() {
        match (transfer, target(links, cells[at].0)) {
            (&Transfer::Multiplied(times), Some(_)) => cells[at].1 *= times as f64,
            (&Transfer::Unshared(count), Some(copy)) => {
                let share = cells[at].1 / count as f64;
                cells[at].1 -= share;
                cells.push((copy, share));
            }
            (_, Some(_)) => cells[at].1 = 0.0,
            (_, None) => {}
        }
    }
    cells.retain(|it| it.1 > 0.0);
}
