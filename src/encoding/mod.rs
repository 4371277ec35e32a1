//! The model's calculi as an instance of the machine: brane actions, rewrite rules and events.
//!
//! A label is an interned membrane, a particle is a molecule, and an offer is an action or a match
//! of a rule's pattern.

mod census;
mod counter;
mod events;
mod labels;
mod links;
mod read_back;
mod rewrites;
mod rules;
mod tuning;

use std::sync::Arc;

pub use self::census::Census;
use self::events::{Agenda, Outcome};
pub use self::events::{Memory, Standing};
use self::labels::Labels;
use self::links::Wiring;
pub use self::read_back::{read_back, read_back_cell, read_back_contents};
pub use self::rewrites::Match;
use self::rewrites::{Plan, Planner};
pub use self::tuning::Tuned;
use self::tuning::Tuning;
use crate::brane::{ChannelId, Item, Membrane, PartId, Rule, System};
use crate::chance::Chance;
use crate::limits::Limit;
use crate::machine::{
    Calculus, Event, Growth, Halt, Interval, Label, LinkId, Links, Machine, NodeId, Offers, Origin,
    Particle, Piece, Renamings, Site, Sites, Tree,
};
use crate::number::Number;
use crate::syntax::{self, Model, Rewrite};
use crate::text::quoted;

pub type BraneMachine = Machine<Brane>;

#[derive(Clone, Debug)]
pub struct Brane {
    wiring: Arc<Wiring>,
    labels: Labels,
    tuning: Arc<Tuning>,
    /// The links whose propensities have yet to follow a `set`.
    retuned: Vec<LinkId>,
    agenda: Agenda,
}

/// What reacts on a link.
#[derive(Clone, Copy, Debug)]
pub enum Reaction<'a> {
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
        let events = vec![Standing::default(); model.events.len()];
        let wiring = Arc::new(Wiring::new(model));
        Self {
            labels: Labels::new(&wiring),
            tuning: Arc::new(Tuning::new(&wiring)),
            retuned: Vec::new(),
            agenda: Agenda::new(Memory { events, ..Memory::default() }),
            wiring,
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
        &self.wiring.model
    }

    pub fn membrane(&self, label: Label) -> &Membrane {
        self.labels.membrane(label)
    }

    /// The label of an active membrane.
    pub fn label(&mut self, membrane: &Membrane) -> Label {
        self.labels.intern(&self.wiring, membrane)
    }

    #[inline]
    pub fn reaction(&self, link: LinkId) -> Reaction<'_> {
        self.wiring.reaction(link)
    }

    /// None unless it is a rule that reacts.
    pub fn matched(&self, tree: &Tree, event: &Event) -> Option<Match<'_>> {
        match self.reaction(event.link) {
            Reaction::Rewrite(rewrite) => {
                Some(Match { rewrite, sites: event.sites(self.links(), tree) })
            }
            Reaction::Action(..) | Reaction::Event(_) => None,
        }
    }

    pub fn channel(&self, link: LinkId) -> u32 {
        self.wiring.links[link].channel
    }

    /// The link on which an action reacts. Markers have none.
    pub fn link_of(&self, part: PartId) -> Option<LinkId> {
        self.wiring.link_of_part[part as usize]
    }

    /// The link of a channel that is a rule or an event.
    pub fn link_of_channel(&self, channel: ChannelId) -> Option<LinkId> {
        let later = channel.checked_sub(self.model().signature.channels.len() as ChannelId)?;
        Some(self.wiring.actions.len() as LinkId + later)
    }

    /// The link of the model's first event. The others follow it.
    pub fn first_event(&self) -> LinkId {
        self.wiring.first_event()
    }

    fn event_on(&self, link: LinkId) -> Option<usize> {
        link.checked_sub(self.wiring.first_event()).map(|event| event as usize)
    }

    #[inline(never)]
    fn plan(
        &mut self,
        tree: &Tree,
        event: &Event,
        time: f64,
        chance: &mut impl Chance,
    ) -> Result<Products, Halt> {
        let wiring = self.wiring.clone();
        match wiring.reaction(event.link) {
            Reaction::Rewrite(rewrite) => {
                let matched = Some(Match { rewrite, sites: event.sites(&wiring.links, tree) });
                let mut planner = Planner { brane: self, tree, chance, matched, time };
                Ok(Products::Rewrite(planner.plan(&rewrite.right)?.into()))
            }
            Reaction::Event(event) => {
                self.check_instant(time)?;
                let who = || format!("in event {}, ", quoted(&event.name));
                Ok(Products::Event(self.outcome((tree, time), &event.effects, chance, who)?.into()))
            }
            Reaction::Action(..) => unreachable!("an action's products follow from its labels"),
        }
    }
}

impl Calculus for Brane {
    type Process = System;
    type Products = Products;

    #[inline]
    fn links(&self) -> &Links {
        &self.wiring.links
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
    fn rate(&self, link: LinkId) -> f64 {
        self.tuning.rates[link as usize]
    }

    #[inline]
    fn formula(&self, tree: &Tree, link: LinkId, site: Site, nodes: Sites) -> Option<f64> {
        self.formula_of(tree, link as usize - self.wiring.actions.len(), site, nodes)
    }

    #[inline]
    fn formula_by(&self, link: LinkId, site: Site, holds: impl Fn(Particle) -> u64) -> f64 {
        self.formulas(link).evaluate_by(site, holds)
    }

    fn joint_inputs(
        &self,
        tree: &Tree,
        link: LinkId,
        site: Site,
        id: NodeId,
    ) -> impl Iterator<Item = f64> {
        self.formulas(link).joint_inputs(self, tree, site, id)
    }

    #[inline]
    fn joint(&self, link: LinkId, inputs: [&[f64]; 3]) -> f64 {
        self.formulas(link).joint(inputs)
    }

    fn bound_joint(&self, link: LinkId, inputs: [&[Interval]; 3]) -> Interval {
        self.formulas(link).bound_joint(inputs)
    }

    fn contribution(&self, tree: &Tree, tally: usize, id: NodeId, shares: &mut [u128]) {
        self.wiring.counters[tally].contribution(self, tree, id, shares);
    }

    #[inline]
    fn products(
        &mut self,
        tree: &Tree,
        event: &Event,
        time: f64,
        chance: &mut impl Chance,
    ) -> Result<Products, Halt> {
        if (event.link as usize) < self.wiring.actions.len() {
            Ok(Products::Action(rules::products(&self.wiring, &mut self.labels, tree, event)?))
        } else if self.wiring.links[event.link].varies {
            self.plan(tree, event, time, chance)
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
    fn apply(&mut self, tree: &mut Tree, event: &Event, products: Products) -> Renamings {
        let (origin, mut renamings) = (Origin::Reaction(event.link), Renamings::new());
        match products {
            Products::Action(products) => {
                let (rule, _) = self.wiring.actions[event.link as usize];
                renamings.extend(rules::apply(rule, tree, event, products));
            }
            Products::Exchange => {}
            Products::Rewrite(plan) => {
                renamings = self
                    .matched(tree, event)
                    .map_or(renamings, |it| plan.rewrite(tree, it, origin));
            }
            Products::Event(outcome) => self.bring_about(tree, *outcome, origin),
        }
        renamings
    }

    fn diagnose(&self, tree: &Tree, event: &Event) -> Halt {
        self.matched(tree, event)
            .map_or(Limit::Propensity.into(), |it| self.diagnose_rewrite(tree, it))
    }

    fn take_retuned(&mut self) -> Vec<LinkId> {
        self.retuned.sort_unstable();
        std::mem::take(&mut self.retuned)
    }

    fn appointment(&self, link: LinkId) -> Option<f64> {
        self.agenda.due(self.event_on(link)?)
    }

    #[inline]
    fn next_appointment(&self) -> Option<(f64, LinkId)> {
        self.agenda.next
    }

    fn review(&mut self, tree: &Tree, time: f64, fired: Option<LinkId>) {
        self.review_agenda(tree, time, fired.and_then(|link| self.event_on(link)));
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
