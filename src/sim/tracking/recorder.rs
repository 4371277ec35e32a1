//! Records a lineage, by carrying out each change on the individuals and counting each cell's heirs.
//!
//! A record that is copied keeps its cell's number. So once the products are complete, and before
//! `norm` mixes them with other cells, a cell's heirs are the records that have its number.

use smallvec::SmallVec;

use super::individuals::{CellNumber, Individual, Individuals};
use super::matches::Matches;
use super::notes::Notes;
use super::values::KeptValues;
use super::{Chooser, Lineage, Moment};
use crate::encoding::{BraneMachine, Census, Definition};
use crate::error::{Result, fail};
use crate::limits::LIVING_CELLS;
use crate::machine::{BARE, KindId, Link, NodeId, ROOT, Reaction, Transfer, Write};
use crate::number::Number;
use crate::syntax::{CellColumn, EffectKind, PerCell};
use crate::text::quoted;

/// One change may copy the records of this many cells, which is enough to deal out all that live.
const MOST_COPIED: usize = 3 * LIVING_CELLS;

#[derive(Debug)]
pub struct Recorder {
    pub lineage: Lineage,
    /// The seed and the run from which the copies are chosen.
    pub stream: (u64, u64),
    columns: Vec<CellColumn>,
    matches: Matches,
    individuals: Individuals,
    /// For each cell, how many heirs have been counted in the present change. It saturates.
    heirs: Vec<u8>,
    /// The values from before the present change, of the species whose contents it may alter.
    before: KeptValues,
    notes: Notes,
    /// The species in which the present change may begin or end cells.
    suspects: Vec<NodeId>,
    /// The reactants of the present change, with the cells that they were.
    reactants: SmallVec<[(NodeId, CellNumber); 2]>,
}

impl Recorder {
    pub fn new(machine: &BraneMachine, query: &PerCell, stream: (u64, u64)) -> Result<Self> {
        let Some(selector) = &query.cells else {
            fail!("the top has no lineage; name some cells, as in `@cell`");
        };
        let cells = Census::new(machine).count(selector);
        if cells > Number::from(LIVING_CELLS as u64) {
            fail!(
                "{cells} cells match {}, and a lineage holds at most a million living cells; \
                 the debugger's `follow` traces one cell among any number",
                quoted(&query.cells_text)
            );
        }
        let columns = if query.has_default_columns { Vec::new() } else { query.columns.clone() };
        let texts = columns.iter().map(|it| it.text().to_owned()).collect();
        let mut recorder = Self {
            lineage: Lineage::new(machine.calculus().model().clone(), texts, machine.clock()),
            stream,
            columns,
            matches: Matches::new(machine, selector.clone()),
            individuals: Individuals::new(machine.tree()),
            heirs: Vec::new(),
            before: KeptValues::default(),
            notes: Notes::default(),
            suspects: machine.tree().subtree(ROOT).collect(),
            reactants: SmallVec::new(),
        };
        recorder.notes.reset(machine.tree().capacity());
        recorder.settle(machine, None);
        Ok(recorder)
    }

    pub fn finish(mut self, machine: &BraneMachine) -> Lineage {
        self.lineage.until = machine.clock();
        if !self.columns.is_empty() {
            let present = self.present_values(machine);
            for id in machine.tree().live().filter(|&id| self.matches.has(machine, id)) {
                let values = present.get(machine, &self.columns, id);
                self.individuals.each(id, |it| {
                    if it.cell != 0 {
                        self.lineage.set_last_values(it.cell, &values);
                    }
                });
            }
        }
        self.lineage
    }

    /// A column that looks outside its cell takes a pass over the tree, so all cells share one.
    fn present_values(&self, machine: &BraneMachine) -> KeptValues {
        let mut values = KeptValues::default();
        if self.columns.iter().any(|it| it.looks_outside) {
            values.keep_all(machine, &self.columns, &self.matches.selector);
        }
        values
    }

    /// Whether a kind only changes molecules that the selector does not read.
    fn is_unnoticed(&self, machine: &BraneMachine, kind: KindId) -> bool {
        let kind = &machine.calculus().kinds()[kind];
        let others = [Write::Labels, Write::NewCompartment, Write::Renaming, Write::Anything];
        !self.matches.reads_molecules && !others.into_iter().any(|it| kind.may_write(it))
    }

    pub fn before_intervention(&mut self, machine: &BraneMachine) {
        self.before.clear();
        if !self.columns.is_empty() {
            self.before.keep_all(machine, &self.columns, &self.matches.selector);
        }
    }

    /// Keeps the last values of the cells that the reaction may both alter and end. Any other cell
    /// that ends can still be read afterwards.
    pub fn before_reaction(&mut self, machine: &BraneMachine, reaction: &Reaction) {
        if self.columns.is_empty() {
            return;
        }
        self.before.clear();
        let (tree, looks_around) = (machine.tree(), self.matches.looks_around());
        // A bare cell ends when its last molecule goes.
        let has_bare = tree.ancestry(reaction.first.node).any(|id| tree[id].label == BARE);
        let is_noticed = has_bare || !self.is_unnoticed(machine, reaction.kind);
        let may_end_any = match machine.calculus().definition(reaction.kind) {
            Definition::Event(event) => {
                looks_around
                    || event.effects.iter().any(|it| matches!(it.kind, EffectKind::Remove(_)))
            }
            _ => is_noticed && self.columns.iter().any(|it| it.looks_outside),
        };
        if may_end_any {
            return self.before_intervention(machine);
        }
        let around = tree.ancestry(reaction.first.node);
        for id in around.chain(reaction.second.map(|it| it.node)).take_while(|_| is_noticed) {
            let is_reactant = reaction.reactants().any(|it| it.node == id);
            let may_notice =
                is_reactant || has_bare || looks_around || self.matches.reads_molecules;
            // The individuals have yet to hear of a second reactant that `cow` has just split off.
            let is_new = tree[id].identity.born == machine.steps();
            if may_notice && (is_new || self.individuals.species[id as usize].is_listed) {
                self.before.keep(machine, &self.columns, id);
            }
        }
    }

    /// Records the change that has led to `moment`. `kind` is `None` for an intervention.
    pub fn after_change(&mut self, machine: &BraneMachine, moment: Moment, kind: Option<KindId>) {
        let transfers = machine.tree().transfers().expect("a tracked change is watched");
        let is_noticed = self.matches.looks_around()
            || kind.is_none_or(|kind| !self.is_unnoticed(machine, kind));
        self.lineage.until = machine.clock();
        // Most steps of most models are chemistry in a cell that is a species by itself.
        if !is_noticed && transfers.latest().all(|it| *it.0 == Transfer::Reacted) {
            return;
        }
        self.individuals.begin_change(machine.tree());
        self.notes.reset(machine.tree().capacity());
        self.reactants.clear();
        let reads_more = self.matches.looks_around() || self.matches.reads_molecules;
        if reads_more {
            self.matches.update(machine, |id| self.suspects.push(id));
        }
        let merges = transfers.latest().filter_map(|(transfer, links)| match *transfer {
            Transfer::Merged { twins, .. } => Some((links, twins)),
            _ => None,
        });
        for (links, twins) in merges.clone() {
            self.notes.add_merge(links, twins);
            if reads_more {
                self.suspects.extend(links.iter().map(|it| it.from.id));
            }
        }
        let (mut chooser, mut room) = (Chooser::new(self.stream, moment), MOST_COPIED);
        for (transfer, links) in transfers.latest() {
            if is_noticed || *transfer != Transfer::Reacted {
                self.carry_out(machine, (transfer, links), &mut chooser, &mut room);
            }
        }
        if !self.suspects.is_empty() || !self.individuals.dropped.is_empty() {
            self.settle(machine, kind);
        }
        merges.for_each(|(links, _)| self.individuals.merge(links));
    }

    /// Carries out any transfer but a merge.
    fn carry_out(
        &mut self,
        machine: &BraneMachine,
        (transfer, links): (&Transfer, &[Link]),
        chooser: &mut Chooser,
        room: &mut usize,
    ) {
        let Self { individuals, notes, suspects, reactants, matches, lineage, .. } = self;
        let first = &links[0];
        match *transfer {
            Transfer::Split { kept, count } => individuals.split(links, kept, count, chooser),
            Transfer::Reacted => {
                for Link { to, .. } in links {
                    reactants.push((to.id, individuals.cell(to.id)));
                    suspects.push(to.id);
                }
            }
            Transfer::Made => {
                individuals.make(first.to);
                suspects.push(first.to.id);
            }
            Transfer::Inherited => {
                let reactant = reactants.iter().find(|it| it.0 == first.from.id);
                // A cell that is its own heir needs counting only if it turns out to have others.
                if first.from.id != first.to.id {
                    individuals.inherit(first.to.id, reactant.map_or(0, |it| it.1));
                    notes.set_source(first.to.id, first.from.id);
                    notes.set_source(
                        first.from.id,
                        notes.source(first.from.id).unwrap_or(first.from.id),
                    );
                }
            }
            Transfer::Moved => individuals.relocate(*first),
            Transfer::Dealt { ref share, count } => {
                lineage.is_cut |= !individuals.deal(links, (share, count), chooser, room);
                notes.add_heirs(links);
            }
            Transfer::Removed => individuals.remove(links),
            Transfer::Multiplied(times) => {
                // Two heirs are enough to end a cell, and any number may be made if none is listed.
                let is_listed = |it: &Link| matches.has(machine, notes.after_norm(it.to.id));
                let times = if times > 2 && links.iter().any(is_listed) { times } else { 2 };
                lineage.is_cut |= !individuals.multiply(first.to, times, room);
                notes.add_heirs(links);
            }
            Transfer::Unshared(_) => {
                individuals.unshare(links);
                notes.add_heirs(links);
            }
            Transfer::Changed | Transfer::Merged { .. } => {}
        }
    }

    /// The cell of the first reactant that is in the lineage. Of nested ones, a rule names the outer first.
    fn first_reactant(&self, machine: &BraneMachine, kind: Option<KindId>) -> CellNumber {
        let definition = kind.map(|kind| machine.calculus().definition(kind));
        let mut cells = self.reactants.iter().map(|it| it.1).filter(|&cell| cell != 0);
        match definition {
            Some(Definition::Rewrite(rewrite)) if rewrite.is_nested => cells.next_back(),
            _ => cells.next(),
        }
        .unwrap_or(0)
    }

    /// Ends the cells that have no single heir that matches, and lists the new ones.
    fn settle(&mut self, machine: &BraneMachine, kind: Option<KindId>) {
        let (reactant, present) =
            (self.first_reactant(machine, kind), self.present_values(machine));
        let Self { lineage, columns, matches, individuals, heirs, before, notes, suspects, .. } =
            self;
        let (tree, fate) = (machine.tree(), kind.map(|kind| machine.calculus().channel(kind)));
        heirs.resize(lineage.cells().len() + 1, 0);
        for &id in &notes.with_heirs {
            individuals
                .each(id, |it| heirs[it.cell as usize] = heirs[it.cell as usize].saturating_add(1));
        }
        for (cell, id) in individuals.dropped.drain(..) {
            if heirs[cell as usize] == 0 && lineage.cell(cell).ended().is_none() {
                lineage.end(cell, fate, &before.get(machine, columns, id));
            }
        }
        suspects.extend(&notes.with_heirs);
        // Names decide the order of birth, because node ids depend on how the state was reached.
        suspects.sort_unstable_by_key(|&id| (tree[id].name(), tree[id].is_dead, id));
        suspects.dedup();
        for id in suspects.drain(..) {
            let is_listed = matches.has(machine, notes.after_norm(id));
            let was_listed =
                std::mem::replace(&mut individuals.species[id as usize].is_listed, is_listed);
            if was_listed == is_listed && notes.source(id).is_none() {
                continue;
            }
            let (mut first_values, mut last_values) = (None, None);
            let mut visit = |individual: &mut Individual| {
                let old = individual.cell;
                if old != 0 && is_listed && heirs[old as usize] <= 1 {
                    heirs[old as usize] = 0;
                    return true;
                }
                if old != 0 && lineage.cell(old).ended().is_none() {
                    let read = || before.get(machine, columns, notes.source(id).unwrap_or(id));
                    lineage.end(old, fate, last_values.get_or_insert_with(read));
                }
                individual.cell = 0;
                if is_listed {
                    let read = || present.get(machine, columns, notes.after_norm(id));
                    let mother = if old == 0 { reactant } else { old };
                    individual.cell =
                        lineage.add(mother, machine.steps(), first_values.get_or_insert_with(read));
                }
                individual.cell != 0
            };
            if is_listed {
                let count = |id| notes.count_before_norm(id).unwrap_or(tree[id].count);
                individuals.fill(id, count, visit);
            } else {
                individuals.each(id, |it| _ = visit(it));
            }
        }
    }
}
