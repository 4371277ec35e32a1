//! The model's calculi as an instance of the machine: brane actions, rewrite rules and events.
//!
//! A label is an interned membrane, a particle is a molecule, and an offer is an action or a match
//! of a rule's pattern.

mod census;
mod counter;
mod events;
mod kinds;
mod labels;
mod read_back;
mod rewrites;
mod rules;
mod tuning;

use std::sync::Arc;

pub use self::census::Census;
use self::events::{Agenda, Outcome};
pub use self::events::{EventState, Memory};
use self::kinds::CompiledModel;
use self::labels::Labels;
pub use self::read_back::{read_back, read_back_cell, read_back_contents};
pub use self::rewrites::Match;
use self::rewrites::{Plan, Planner};
pub use self::tuning::Tuned;
use self::tuning::Tuning;
use crate::brane::{ChannelId, Item, Membrane, PartId, Rule, System};
use crate::chance::Chance;
use crate::limits::Limit;
use crate::machine::{
    Calculus, Growth, Halt, Interval, KindId, Label, Machine, NodeId, Offers, Origin, Particle,
    Piece, Reaction, ReactionKinds, Renamings, Site, Sites, Tree,
};
use crate::number::Number;
use crate::syntax::{self, Model, Rewrite};
use crate::text::quoted;

pub type BraneMachine = Machine<Brane>;

#[derive(Clone, Debug)]
pub struct Brane {
    compiled: Arc<CompiledModel>,
    labels: Labels,
    tuning: Arc<Tuning>,
    /// The links whose propensities have yet to follow a `set`.
    retuned: Vec<KindId>,
    agenda: Agenda,
}

/// What reacts on a link.
#[derive(Clone, Copy, Debug)]
pub enum Definition<'a> {
    /// With the first action that does.
    Action(Rule, PartId),
    Rewrite(&'a Rewrite),
    Event(&'a syntax::Event),
}

pub enum Products {
    Action(rules::Products),
    /// The offer's changes are all.
    Exchange,
    Rewrite(Box<Plan>),
    Event(Box<Outcome>),
}

impl Brane {
    pub fn new(model: Arc<Model>) -> Self {
        let events = vec![EventState::default(); model.events.len()];
        let compiled = Arc::new(CompiledModel::new(model));
        Self {
            labels: Labels::new(&compiled),
            tuning: Arc::new(Tuning::new(&compiled)),
            retuned: Vec::new(),
            agenda: Agenda::new(Memory { events, ..Memory::default() }),
            compiled,
        }
    }

    /// The params and rates, as they are now.
    pub fn values(&self) -> &[Number] {
        &self.tuning.values
    }

    /// Of a channel that actions use.
    pub fn channel_rate(&self, channel: ChannelId) -> f64 {
        self.values()[self.model().rate_of(channel) as usize].to_f64()
    }

    pub fn memory(&self) -> &Memory {
        &self.agenda.memory
    }

    /// It must have one standing for each event.
    pub fn recall(&mut self, memory: Memory) {
        self.agenda = Agenda::new(memory);
    }

    pub fn model(&self) -> &Arc<Model> {
        &self.compiled.model
    }

    pub fn membrane(&self, label: Label) -> &Membrane {
        self.labels.membrane(label)
    }

    /// The label of an active membrane.
    pub fn label(&mut self, membrane: &Membrane) -> Label {
        self.labels.intern(&self.compiled, membrane)
    }

    #[inline]
    pub fn definition(&self, kind: KindId) -> Definition<'_> {
        self.compiled.definition(kind)
    }

    /// None unless it is a rule that reacts.
    pub fn matched(&self, tree: &Tree, reaction: &Reaction) -> Option<Match<'_>> {
        match self.definition(reaction.kind) {
            Definition::Rewrite(rewrite) => {
                Some(Match { rewrite, sites: reaction.sites(self.kinds(), tree) })
            }
            Definition::Action(..) | Definition::Event(_) => None,
        }
    }

    pub fn channel(&self, kind: KindId) -> u32 {
        self.compiled.kinds[kind].channel
    }

    /// The link on which an action reacts. Markers have none.
    pub fn kind_of(&self, part: PartId) -> Option<KindId> {
        self.compiled.kind_of_part[part as usize]
    }

    /// The link of a channel that is a rule or an event.
    pub fn kind_of_channel(&self, channel: ChannelId) -> Option<KindId> {
        let later = channel.checked_sub(self.model().signature.channels.len() as ChannelId)?;
        Some(self.compiled.actions.len() as KindId + later)
    }

    /// The link of the model's first event. The others follow it.
    pub fn first_event(&self) -> KindId {
        self.compiled.first_event()
    }

    fn event_on(&self, kind: KindId) -> Option<usize> {
        kind.checked_sub(self.compiled.first_event()).map(|event| event as usize)
    }

    #[inline(never)]
    fn plan(
        &mut self,
        tree: &Tree,
        reaction: &Reaction,
        time: f64,
        chance: &mut impl Chance,
    ) -> Result<Products, Halt> {
        let compiled = self.compiled.clone();
        match compiled.definition(reaction.kind) {
            Definition::Rewrite(rewrite) => {
                let matched = Some(Match { rewrite, sites: reaction.sites(&compiled.kinds, tree) });
                let mut planner = Planner { brane: self, tree, chance, matched, time };
                Ok(Products::Rewrite(planner.plan(&rewrite.right)?.into()))
            }
            Definition::Event(event) => {
                self.check_instant(time)?;
                let who = || format!("in event {}, ", quoted(&event.name));
                Ok(Products::Event(self.outcome((tree, time), &event.effects, chance, who)?.into()))
            }
            Definition::Action(..) => unreachable!("an action's products follow from its labels"),
        }
    }
}

impl Calculus for Brane {
    type Process = System;
    type Products = Products;

    #[inline]
    fn kinds(&self) -> &ReactionKinds {
        &self.compiled.kinds
    }

    fn kinds_of_particle(&self) -> usize {
        self.model().signature.molecules.len()
    }

    fn species<'p>(&mut self, system: &'p System) -> Vec<Piece<'p, System>> {
        let piece = |(item, count): (&'p Item, u128)| match item {
            Item::Molecule(molecule) => {
                Piece::Particles { particle: *molecule, count: count as u64 }
            }
            Item::Cell(cell) => Piece::Compartment {
                label: self.label(&cell.membrane),
                count: count as u64,
                contents: &cell.contents,
            },
        };
        system.iter().map(piece).collect()
    }

    #[inline]
    fn reactions(&self, label: Label) -> &Offers {
        self.labels.offers(label)
    }

    #[inline]
    fn rate(&self, kind: KindId) -> f64 {
        self.tuning.rates[kind as usize]
    }

    #[inline]
    fn formula(&self, tree: &Tree, kind: KindId, site: Site, nodes: Sites) -> Option<f64> {
        self.formula_of(tree, kind as usize - self.compiled.actions.len(), site, nodes)
    }

    #[inline]
    fn formula_by(&self, kind: KindId, site: Site, holds: impl Fn(Particle) -> u64) -> f64 {
        self.formulas(kind).evaluate_by(site, holds)
    }

    fn joint_inputs(
        &self,
        tree: &Tree,
        kind: KindId,
        site: Site,
        id: NodeId,
    ) -> impl Iterator<Item = f64> {
        self.formulas(kind).joint_inputs(self, tree, site, id)
    }

    #[inline]
    fn joint(&self, kind: KindId, inputs: [&[f64]; 3]) -> f64 {
        self.formulas(kind).joint(inputs)
    }

    fn bound_joint(&self, kind: KindId, inputs: [&[Interval]; 3]) -> Interval {
        self.formulas(kind).bound_joint(inputs)
    }

    fn contribution(&self, tree: &Tree, tally: usize, id: NodeId, shares: &mut [u128]) {
        self.compiled.counters[tally].contribution(self, tree, id, shares);
    }

    #[inline]
    fn products(
        &mut self,
        tree: &Tree,
        reaction: &Reaction,
        time: f64,
        chance: &mut impl Chance,
    ) -> Result<Products, Halt> {
        if (reaction.kind as usize) < self.compiled.actions.len() {
            Ok(Products::Action(rules::products(&self.compiled, &mut self.labels, tree, reaction)?))
        } else if self.compiled.kinds[reaction.kind].varies {
            self.plan(tree, reaction, time, chance)
        } else {
            Ok(Products::Exchange)
        }
    }

    #[inline]
    fn growth(products: &Products) -> Option<Growth> {
        match products {
            Products::Action(_) | Products::Exchange => None,
            Products::Rewrite(plan) => Some(plan.growth),
            Products::Event(outcome) => Some(outcome.growth),
        }
    }

    #[inline]
    fn apply(&mut self, tree: &mut Tree, reaction: &Reaction, products: Products) -> Renamings {
        let (origin, mut renamings) = (Origin::Reaction(reaction.kind), Renamings::new());
        match products {
            Products::Action(products) => {
                let (rule, _) = self.compiled.actions[reaction.kind as usize];
                renamings.extend(rules::apply(rule, tree, reaction, products));
            }
            Products::Exchange => {}
            Products::Rewrite(plan) => {
                renamings = self
                    .matched(tree, reaction)
                    .map_or(renamings, |it| plan.rewrite(tree, it, origin));
            }
            Products::Event(outcome) => self.bring_about(tree, *outcome, origin),
        }
        renamings
    }

    fn diagnose(&self, tree: &Tree, reaction: &Reaction) -> Halt {
        self.matched(tree, reaction)
            .map_or(Limit::Propensity.into(), |it| self.diagnose_rewrite(tree, it))
    }

    fn take_retuned(&mut self) -> Vec<KindId> {
        self.retuned.sort_unstable();
        std::mem::take(&mut self.retuned)
    }

    fn scheduled_time(&self, kind: KindId) -> Option<f64> {
        self.agenda.due(self.event_on(kind)?)
    }

    #[inline]
    fn next_scheduled(&self) -> Option<(f64, KindId)> {
        self.agenda.next
    }

    fn review(&mut self, tree: &Tree, time: f64, fired: Option<KindId>) {
        self.review_agenda(tree, time, fired.and_then(|kind| self.event_on(kind)));
    }

    fn leeway(&self, tree: &Tree) -> Option<u64> {
        self.leeway_of_agenda(tree)
    }

    #[inline]
    fn forget_unused_labels(&mut self, tree: &Tree) -> bool {
        self.labels.forget_unused(tree)
    }

    fn heap_bytes(&self) -> usize {
        self.labels.heap_bytes() + self.agenda.heap_bytes() + size_of_val(self.values())
    }
}
