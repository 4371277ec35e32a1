//! Lists the moves of a term: the terms that one reaction can turn it into, with their rates.
//!
//! A reaction sees nothing above its compartment. So the moves of a term are those that take place
//! directly in it, together with the moves of its children, which are cached.

use std::ops::Range;
use std::sync::Arc;

use indexmap::IndexMap;
use rustc_hash::FxHashMap;

use super::draws::{MOST_OUTCOMES, Outcomes, Tails, too_many};
use super::initial::initial_states;
use super::terms::{Head, Item, Items, SettingId, TermId, Terms, tidy};
use crate::encoding::{Brane, BraneMachine, Census, Definition, SavedParameters};
use crate::limits::Limit;
use crate::machine::{
    Calculus, Changes, Halt, KindId, Kinetics, NodeId, ROOT, Reaction, Workbench,
};

/// A placeholder for the term that the left-out outcomes of a draw lead to.
pub const TAIL: TermId = u32::MAX - 1;
/// The most compartments that one state may have.
const MOST_NODES: usize = 100_000;
/// The most moves that one state may have.
const MOST_MOVES: usize = 1_000_000;
/// The caches are cleared when they hold more moves and outcomes than this.
const MOST_CACHED: usize = 2_000_000;

/// The term that a move leads to, and its rate or probability.
pub type Move = (TermId, f64);

/// One way in which the draws of a firing can come out.
struct Outcome {
    chance: f64,
    /// The change to the contents of the compartment in which the reaction takes place. It is
    /// `None` for the outcomes that were left out.
    change: Option<Box<[(Item, i64)]>>,
    setting: SettingId,
}

/// The cache key for a firing's outcomes: the reaction kind, the setting, and the term and action
/// of each reactant.
type Firing = (KindId, SettingId, [Option<(TermId, u32)>; 2]);

/// Computes moves. It lays a term out as a tree on the machine's `Workbench`, so that the rates and
/// products are the machine's own.
pub struct Mover {
    bench: Workbench<Brane>,
    pub terms: Terms,
    /// Each distinct set of values of the params and rates, keyed by its text.
    settings: IndexMap<String, SavedParameters>,
    setting: SettingId,
    /// The term of each node on the workbench, indexed by the node's id.
    laid_out: Vec<TermId>,
    /// The cached moves of inner compartments. `spans` says which of them belong to which term.
    inner_moves: Vec<Move>,
    spans: FxHashMap<(TermId, SettingId, Option<KindId>), Range<u32>>,
    /// The `when` rule whose moves are being listed. Without one, they are those that have a rate.
    only: Option<KindId>,
    outcomes: FxHashMap<Firing, Arc<[Outcome]>>,
    /// The approximate size of `outcomes`, in units of one cached move.
    outcome_count: usize,
    /// A buffer that is kept to avoid allocating for each term.
    reactions: Vec<(Reaction, f64)>,
    /// For each reaction kind, whether its outcomes depend on more than its reactants. Such
    /// outcomes cannot be cached.
    reads_here: Vec<bool>,
    /// For each reaction kind, whether it has been enabled in any state so far.
    pub has_fired: Vec<bool>,
    tails: Tails,
}

fn fault(text: String) -> Halt {
    Halt::Fault(text.into())
}

fn particle_changes(changes: &Changes) -> Items {
    let mut items = changes.iter().map(|&(it, change)| (Item::particle(it), change)).collect();
    tidy(&mut items);
    items
}

impl Mover {
    pub fn new(machine: &BraneMachine, tails: Tails) -> Self {
        let brane = machine.calculus();
        let reads_here = |kind| match brane.definition(kind) {
            Definition::Action(..) => false,
            Definition::Rewrite(rewrite) => rewrite.makes_by_surroundings(),
            Definition::Event(_) => true,
        };
        let reads_here: Vec<_> = (0..brane.kinds().all.len() as KindId).map(reads_here).collect();
        let mut mover = Self {
            bench: Workbench::new(brane.clone(), machine.tree().max_species.max(2 * MOST_NODES)),
            terms: Terms::default(),
            settings: IndexMap::new(),
            setting: 0,
            laid_out: Vec::new(),
            inner_moves: Vec::new(),
            spans: FxHashMap::default(),
            only: None,
            outcomes: FxHashMap::default(),
            outcome_count: 0,
            reactions: Vec::new(),
            has_fired: vec![false; reads_here.len()],
            reads_here,
            tails,
        };
        mover.setting_of(brane.save_parameters());
        mover
    }

    pub fn brane(&self) -> &Brane {
        &self.bench.calculus
    }

    pub fn heap_bytes(&self) -> usize {
        let setting = 256 + 64 * (self.brane().values().len() + self.has_fired.len());
        self.terms.heap_bytes() + self.brane().heap_bytes() + setting * self.settings.len()
    }

    fn setting_of(&mut self, tuned: SavedParameters) -> SettingId {
        let entry = self.settings.entry(tuned.to_string());
        let setting = entry.index() as SettingId;
        entry.or_insert(tuned);
        setting
    }

    /// Returns the term for the state of `machine`, which must run the same model.
    pub fn state_of(&mut self, machine: &BraneMachine) -> Result<TermId, Limit> {
        let (theirs, ours) = (machine.calculus(), &mut self.bench.calculus);
        let translate = &mut |label| ours.label(theirs.membrane(label));
        let items = self.terms.contents(machine.tree(), ROOT, translate)?;
        let head = Head::Top(self.setting_of(theirs.save_parameters()));
        self.terms.intern(head, &items, &[])
    }

    /// Lists the states that the draws of `init` can make, with their probabilities.
    pub fn initial_states(&mut self) -> Result<Vec<Move>, Halt> {
        let (head, brane) = (Head::Top(self.setting), &mut self.bench.calculus);
        let (outcomes, mut states) = (initial_states(brane, self.tails)?, Vec::new());
        for (system, chance) in &outcomes.listed {
            let items = self.terms.items(system, &mut |membrane| brane.label(membrane))?;
            states.push((self.terms.intern(head, &items, &[])?, *chance));
        }
        states.extend((outcomes.left_out > 0.0).then_some((TAIL, outcomes.left_out)));
        Ok(states)
    }

    /// Lays out a state so that expressions can be evaluated in it.
    pub fn census(&mut self, state: TermId) -> Result<Census<'_>, Halt> {
        self.lay_out(state)?;
        Ok(Census::of(&self.bench.calculus, self.bench.tree(), 0.0))
    }

    /// Prints a state in the model language.
    pub fn term(&mut self, state: TermId) -> Result<String, Halt> {
        self.lay_out(state)?;
        let system = crate::encoding::read_back_contents(self.brane(), self.bench.tree(), ROOT);
        Ok(self.brane().model().signature.print_system(&system)?)
    }

    /// Builds a term on the workbench and returns its node. A cell becomes the root's only child.
    fn lay_out(&mut self, term: TermId) -> Result<NodeId, Halt> {
        if self.laid_out.first() == Some(&term) {
            return Ok(ROOT);
        }
        if self.terms.nodes(term) > MOST_NODES {
            return Err(fault(format!(
                "a state has more than the limit of {MOST_NODES} species for exploring"
            )));
        }
        self.bench.clear();
        self.laid_out.clear();
        self.laid_out.push(TAIL);
        let node = self.place(term, ROOT, 1);
        self.bench.complete();
        Ok(node)
    }

    fn place(&mut self, term: TermId, parent: NodeId, count: u64) -> NodeId {
        let (head, items) = self.terms.open(term);
        let node = match head {
            Head::Top(setting) => {
                if std::mem::replace(&mut self.setting, setting) != setting {
                    self.bench.calculus.restore_parameters(&self.settings[setting as usize]);
                }
                self.laid_out[0] = term;
                ROOT
            }
            Head::Cell(head) => {
                self.laid_out.push(term);
                let (label, traits) = self.terms.cell(head);
                self.bench.add(parent, *label, traits.values(), count)
            }
        };
        for (item, count) in items {
            if item.is_cell() {
                self.place(item.id(), node, count as u64);
            } else {
                self.bench.add_particles(node, item.id(), count as u64);
            }
        }
        node
    }

    /// Appends the moves of a whole state to `moves`.
    pub fn moves(&mut self, state: TermId, moves: &mut Vec<Move>) -> Result<(), Halt> {
        self.moves_by(None, state, moves)
    }

    /// Appends the moves that one `when` rule makes, with their weights, or else those with a rate.
    pub fn moves_by(
        &mut self,
        only: Option<KindId>,
        state: TermId,
        moves: &mut Vec<Move>,
    ) -> Result<(), Halt> {
        self.only = only;
        if self.inner_moves.len() + self.spans.len() + self.outcome_count > MOST_CACHED {
            (self.inner_moves, self.spans, self.outcomes, self.outcome_count) = Default::default();
        }
        self.moves_of(state, moves)
    }

    fn moves_of(&mut self, term: TermId, moves: &mut Vec<Move>) -> Result<(), Halt> {
        let (head, items) = self.terms.open(term);
        let (here, mut reactions) = (self.lay_out(term)?, std::mem::take(&mut self.reactions));
        self.bench.reactions_in(here, &mut reactions);
        for (reaction, rate) in reactions.drain(..) {
            if self.only
                != self.brane().kinds()[reaction.kind].timing.is_instant().then_some(reaction.kind)
            {
                continue;
            }
            if rate.is_infinite() {
                return Err(self.brane().diagnose(self.bench.tree(), &reaction));
            }
            self.fire((reaction, rate, 0.0), (here, head, &items), moves)?;
        }
        self.reactions = reactions;
        for &(child, count) in items.iter().filter(|(item, _)| item.is_cell()) {
            for at in self.inner(child.id())? {
                let (to, rate) = self.inner_moves[at as usize];
                let mut change = Items::from_slice(&[(child, -1), (Item::cell(to), 1)]);
                tidy(&mut change);
                let to =
                    if to == TAIL { TAIL } else { self.terms.intern(head, &items, &change)? };
                moves.push((to, rate * count as f64));
            }
            check_move_count(moves)?;
        }
        Ok(())
    }

    /// Returns where the moves of a cell are in `inner_moves`, and computes them if they are not
    /// cached.
    fn inner(&mut self, cell: TermId) -> Result<Range<u32>, Halt> {
        if let Some(span) = self.spans.get(&(cell, self.setting, self.only)) {
            return Ok(span.clone());
        }
        let mut moves = Vec::new();
        self.moves_of(cell, &mut moves)?;
        let start = self.inner_moves.len() as u32;
        self.inner_moves.append(&mut moves);
        let span = start..self.inner_moves.len() as u32;
        self.spans.insert((cell, self.setting, self.only), span.clone());
        Ok(span)
    }

    /// Appends the states that an event can turn `state` into, with their probabilities.
    pub fn fire_event(
        &mut self,
        state: TermId,
        kind: KindId,
        time: f64,
        moves: &mut Vec<Move>,
    ) -> Result<(), Halt> {
        let (head, items) = self.terms.open(state);
        self.lay_out(state)?;
        self.fire((Reaction::scheduled(kind), 1.0, time), (ROOT, head, &items), moves)
    }

    /// Appends a move for each outcome of one reaction in the compartment `here`.
    #[inline]
    fn fire(
        &mut self,
        (reaction, rate, time): (Reaction, f64, f64),
        (here, head, items): (NodeId, Head, &Items),
        moves: &mut Vec<Move>,
    ) -> Result<(), Halt> {
        self.has_fired[reaction.kind as usize] = true;
        if let Some(offer) = self.bench.exchange_of(&reaction) {
            let mut change = particle_changes(&offer.inside);
            if reaction.first.node != here {
                let cell = self.laid_out[reaction.first.node as usize];
                let (label, inside) = self.terms.open(cell);
                let after = self.terms.intern(label, &inside, &change)?;
                change = particle_changes(&offer.outside);
                change.extend([(Item::cell(cell), -1), (Item::cell(after), 1)]);
                tidy(&mut change);
            }
            moves.push((self.terms.intern(head, items, &change)?, rate));
            return Ok(());
        }
        for Outcome { chance, change, setting } in &*self.outcomes(reaction, time, (here, items))? {
            let head = if here == ROOT { Head::Top(*setting) } else { head };
            let to = change.as_ref().map_or(Ok(TAIL), |it| self.terms.intern(head, items, it))?;
            moves.push((to, rate * chance));
        }
        check_move_count(moves)
    }

    fn outcomes(
        &mut self,
        reaction: Reaction,
        time: f64,
        (here, items): (NodeId, &Items),
    ) -> Result<Arc<[Outcome]>, Halt> {
        let reactants = [Some(reaction.first), reaction.second].map(|reactant| {
            reactant
                .filter(|it| it.node != here)
                .map(|it| (self.laid_out[it.node as usize], it.action))
        });
        let firing = (reaction.kind, self.setting, reactants);
        if let Some(known) = self.outcomes.get(&firing) {
            return Ok(known.clone());
        }
        let outcomes = { self.tails }.list(&mut |odometer| {
            let after = self.bench.after(reaction, time, odometer)?;
            let mut setting = self.setting;
            if self.brane().kinds()[reaction.kind].is_scheduled() {
                setting = self.setting_of(self.brane().save_parameters());
                self.bench.calculus.restore_parameters(&self.settings[self.setting as usize]);
            }
            // The estimate saves making all the outcomes up to the limit.
            odometer.has_overflowed |= odometer.combinations() > MOST_OUTCOMES as f64;
            let mut change = self.terms.contents(&after, here, &mut |label| label)?;
            change.extend(items.iter().map(|&(item, count)| (item, -count)));
            tidy(&mut change);
            Ok((Some(change[..].into()), setting))
        })?;
        let name = self.brane().model().channel(self.brane().channel(reaction.kind)).name();
        let Outcomes { mut listed, left_out } = outcomes.ok_or_else(|| too_many(name))?;
        listed.extend((left_out > 0.0).then_some(((None, self.setting), left_out)));
        let outcome = |((change, setting), chance)| Outcome { chance, change, setting };
        let outcomes: Arc<[Outcome]> = listed.into_iter().map(outcome).collect();
        if !self.reads_here[reaction.kind as usize] {
            self.outcome_count += 8 * outcomes.len();
            self.outcomes.insert(firing, outcomes.clone());
        }
        Ok(outcomes)
    }
}

fn check_move_count(moves: &[Move]) -> Result<(), Halt> {
    if moves.len() > MOST_MOVES {
        return Err(fault(format!("a state has more than the limit of {MOST_MOVES} transitions")));
    }
    Ok(())
}
