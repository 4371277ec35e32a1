//! The machine's traits for a calculus, implemented by handing each kind to the code for its actions,
//! its rule or its event.

use super::actions;
use super::brane::Brane;
use super::counter::Counting;
use super::events::Outcome;
use super::kinds::Definition;
use super::rewrites::{Match, Plan, Planner};
use crate::brane::{Item, System};
use crate::chance::Chance;
use crate::limits::Limit;
use crate::machine::{
    Calculus, Deadline, Growth, Halt, Interval, JointContext, JointLaws, KindId, Kinetics, Label,
    Lanes, NodeId, Offers, Origin, Particle, Piece, Reaction, ReactionKinds, Renamings, Rewriting,
    Scheduling, Site, Sites, TimeDependence, Tree, Write,
};
use crate::text::quoted;

/// What one firing makes.
pub enum Products {
    Action(actions::Products),
    /// The rule only exchanges molecules, and its offer lists all the changes.
    Exchange,
    Rewrite(Box<Plan>),
    Event(Box<Outcome>),
}

impl Calculus for Brane {
    fn heap_bytes(&self) -> usize {
        self.labels.heap_bytes() + self.agenda.heap_bytes() + size_of_val(self.values())
    }
}

impl Kinetics for Brane {
    #[inline]
    fn kinds(&self) -> &ReactionKinds {
        &self.compiled.kinds
    }

    #[inline]
    fn offers(&self, label: Label) -> &Offers {
        self.labels.offers(label)
    }

    #[inline]
    fn rate(&self, kind: KindId) -> f64 {
        self.parameters.rates[kind as usize]
    }

    fn formula(&self, tree: &Tree, kind: KindId, site: Site, nodes: Sites) -> Option<f64> {
        let is_match = self.passes_tests(tree, kind, site, nodes);
        is_match
            .then(|| self.formulas(kind).evaluate(self, tree, (site, nodes), || self.window(kind)))
    }

    #[inline(always)]
    fn formula_of_particles(
        &self,
        kind: KindId,
        site: Site,
        holds: impl Fn(Particle) -> u64,
    ) -> f64 {
        self.formulas(kind).evaluate_on_particles(site, || self.window(kind), holds)
    }

    fn contribution(&self, tree: &Tree, tally: usize, id: NodeId, shares: &mut [u128]) {
        self.counters()[tally].contribution(self, tree, id, shares);
    }

    fn diagnose(&self, tree: &Tree, reaction: &Reaction) -> Halt {
        let matched = self.matched(tree, reaction, self.window(reaction.kind).low);
        matched.map_or(Limit::Propensity.into(), |matched| self.diagnose_rewrite(tree, matched))
    }

    fn describe(&self, kind: KindId) -> String {
        let word = match self.definition(kind) {
            Definition::Action(..) => "channel",
            Definition::Rewrite(_) => "rule",
            Definition::Event(_) => "event",
        };
        format!("{word} {}", quoted(self.model().channel(self.channel(kind)).name()))
    }
}

impl TimeDependence for Brane {
    fn set_window(&mut self, kind: KindId, window: Interval) {
        self.windows.resize(self.windows.len().max(kind as usize + 1), Interval::EMPTY);
        self.windows[kind as usize] = window;
    }

    fn deadline(&self, tree: &Tree, kind: KindId, sites: Sites, time: f64) -> Deadline {
        let Definition::Rewrite(rewrite) = self.definition(kind) else { return Deadline::NEVER };
        self.curve(tree, Match { rewrite, sites, time }, &rewrite.rate)
            .first(true, Interval::starting_at(time))
    }
}

impl JointLaws for Brane {
    fn joint_inputs(
        &self,
        tree: &Tree,
        kind: KindId,
        site: Site,
        id: NodeId,
    ) -> impl Iterator<Item = f64> {
        self.formulas(kind).joint_inputs(self, tree, site, id)
    }

    fn joint(&self, kind: KindId, inputs: [&[f64]; 3]) -> f64 {
        self.formulas(kind).joint(inputs, self.window(kind))
    }

    fn joint_in_lanes<'a>(
        &self,
        kind: KindId,
        inputs: [&[f64]; 3],
        varying: Site,
        chunks: impl Iterator<Item = &'a [Lanes]>,
        each: impl FnMut(Lanes),
    ) {
        self.formulas(kind).joint_in_lanes(inputs, (varying, self.window(kind)), chunks, each);
    }

    fn bound_joint(&self, kind: KindId, inputs: [&[Interval]; 3]) -> Interval {
        self.formulas(kind).bound_joint(inputs)
    }

    fn joint_context(&self, tree: &Tree, kind: KindId, nodes: Sites) -> Option<JointContext> {
        self.formulas(kind).joint_context(self, tree, nodes, self.kinds()[kind].joint_is_sum)
    }

    fn term_of_sum(&self, tree: &Tree, kind: KindId, parent: NodeId, child: Option<NodeId>) -> f64 {
        self.formulas(kind).term_of_sum(self, tree, parent, child)
    }
}

impl Rewriting for Brane {
    type Process = System;
    type Products = Products;

    fn particle_kinds(&self) -> usize {
        self.model().signature.molecules.len()
    }

    fn trait_count(&self) -> usize {
        self.model().signature.traits.len()
    }

    fn species<'p>(&mut self, system: &'p System) -> Vec<Piece<'p, System>> {
        let piece = |(item, count): (&'p Item, u128)| match item {
            Item::Molecule(molecule) => {
                Piece::Particles { particle: *molecule, count: count as u64 }
            }
            Item::Cell(cell) => Piece::Compartment {
                label: self.label(&cell.membrane),
                traits: cell.traits.values(),
                count: count as u64,
                contents: &cell.contents,
            },
        };
        system.iter().map(piece).collect()
    }

    #[inline]
    fn products(
        &mut self,
        tree: &Tree,
        reaction: &Reaction,
        time: f64,
        chance: &mut dyn Chance,
    ) -> Result<Products, Halt> {
        if (reaction.kind as usize) < self.compiled.actions.len() {
            Ok(Products::Action(actions::products(
                &self.compiled,
                &mut self.labels,
                tree,
                reaction,
            )?))
        } else if self.kinds()[reaction.kind].may_write(Write::Anything) {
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
    fn apply(&mut self, tree: &mut Tree, reaction: &Reaction, products: &Products) -> Renamings {
        let (origin, mut renamings) = (Origin::Reaction(reaction.kind), Renamings::new());
        match products {
            &Products::Action(products) => {
                let (rule, _) = self.compiled.actions[reaction.kind as usize];
                renamings.extend(actions::apply(rule, tree, reaction, products));
            }
            Products::Exchange => {}
            Products::Rewrite(plan) => {
                self.last_with.clone_from(&plan.with);
                if let Some(matched) = self.matched(tree, reaction, 0.0) {
                    renamings = plan.rewrite(tree, matched, origin);
                }
            }
            Products::Event(outcome) => self.bring_about(tree, outcome, origin),
        }
        renamings
    }

    #[inline]
    fn forget_unused_labels(&mut self, tree: &Tree) -> bool {
        self.labels.forget_unused(tree)
    }
}

impl Brane {
    /// Works out the products of a rule or an event, which depend on the state and on draws.
    fn plan(
        &mut self,
        tree: &Tree,
        reaction: &Reaction,
        time: f64,
        chance: &mut dyn Chance,
    ) -> Result<Products, Halt> {
        let compiled = self.compiled.clone();
        match compiled.definition(reaction.kind) {
            Definition::Rewrite(rewrite) => {
                let matched = Match::new(rewrite, tree, reaction, time);
                let plan =
                    Planner::new(self, tree, chance, Some(matched), time).plan(&rewrite.right)?;
                if rewrite.is_instant() && plan.changes_nothing(self, tree, matched) {
                    let who = matched.describe(tree);
                    let text = format!(
                        "{who} changes nothing, so it would fire for ever. Its right side must make {} false",
                        quoted(&rewrite.rate.text)
                    );
                    return Err(Halt::Fault(text.into()));
                }
                Ok(Products::Rewrite(plan))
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

impl Scheduling for Brane {
    fn scheduled_time(&self, kind: KindId) -> Option<f64> {
        self.agenda.due(self.event_of(kind)?)
    }

    #[inline]
    fn next_scheduled(&self) -> Option<(f64, KindId)> {
        self.agenda.next
    }

    fn search_on(&mut self, tree: &Tree) -> bool {
        self.extend_first_forecast(tree)
    }

    fn reschedule(&mut self, tree: &Tree, time: f64, fired: Option<KindId>) {
        self.review_events(tree, time, fired.and_then(|kind| self.event_of(kind)));
    }

    fn margin(&self, tree: &Tree) -> Option<u64> {
        self.margin_of_events(tree)
    }

    fn take_changed_kinds(&mut self) -> Vec<KindId> {
        self.changed_kinds.sort_unstable();
        std::mem::take(&mut self.changed_kinds)
    }
}
