//! Compiles a model's actions, rules and events to the machine's reaction kinds and offers.

use std::collections::HashMap;
use std::sync::Arc;

use smallvec::smallvec;

use super::counter::Counters;
use super::mixtures::{changes, needs};
use super::rewrites::CompiledRule;
use crate::brane::{Exchange, Membrane, Mixture, PartId, Rule};
use crate::machine::{
    KindId, Offer, Offers, Quantity, ReactionKind, ReactionKinds, Shape, Timing, Write,
};
use crate::syntax::{Event, Model, Rewrite, Trigger, ValueId};

/// The part of the model that a reaction kind stands for.
#[derive(Clone, Copy, Debug)]
pub enum Definition<'a> {
    /// The actions of one channel that react by this rule, and the first of those actions.
    Action(Rule, PartId),
    Rewrite(&'a Rewrite),
    Event(&'a Event),
}

/// All that follows from the model alone. The kinds of the actions come first, then one kind for
/// each rule, and then one for each event.
#[derive(Debug)]
pub struct CompiledModel {
    pub model: Arc<Model>,
    pub kinds: ReactionKinds,
    /// For each kind of the actions: its rule, and the first action that takes part in it.
    pub actions: Vec<(Rule, PartId)>,
    pub rewrites: Vec<CompiledRule>,
    pub counters: Counters,
    /// For each part of a membrane, the kind in which it takes part.
    pub kind_of_part: Vec<Option<KindId>>,
    /// For each part, whether firing it leaves its membrane as it was and makes no vesicle.
    pub is_catalyst: Vec<bool>,
    /// For each param or rate, the kinds whose propensity or scheduled time reads it.
    pub value_readers: Vec<Vec<KindId>>,
}

impl CompiledModel {
    pub fn new(model: Arc<Model>) -> Self {
        let (mut kinds, mut actions) = (Vec::new(), Vec::new());
        let (mut kind_of_part, mut is_catalyst) = (Vec::new(), Vec::new());
        let mut known = HashMap::new();
        let mut most_made = (0, 0);
        let mut makes = |inside: &Exchange, outside: &Exchange| {
            let made = inside.gives.plus(&outside.gives);
            most_made =
                (most_made.0.max(made.largest_count() as u64), most_made.1.max(2 * made.len()));
        };
        let mut value_readers = vec![Vec::new(); model.values.len()];
        let mut reads =
            |value: ValueId, kind: usize| value_readers[value as usize].push(kind as KindId);
        for (part, _) in model.signature.parts() {
            let action = model.signature.action(part);
            is_catalyst.push(action.is_some_and(|action| {
                action.replicated && action.then.is_empty() && !action.verb.makes_vesicle()
            }));
            kind_of_part.push(action.map(|action| {
                makes(&action.inside, &action.outside);
                let (rule, outside) = (action.verb.rule(), &action.outside.takes);
                *known.entry((rule, action.channel, outside)).or_insert_with(|| {
                    reads(model.rate_of(action.channel), kinds.len());
                    kinds.push(action_kind(rule, action.channel, outside));
                    actions.push((rule, part));
                    (kinds.len() - 1) as KindId
                })
            }));
        }
        let (mut counters, mut rewrites) = (Counters::default(), Vec::new());
        let mut channels = model.signature.channels.len() as u32..;
        for (rewrite, channel) in model.rewrites.iter().zip(&mut channels) {
            let (rule, kind) = CompiledRule::new(rewrite, &mut counters);
            rule.exchanges.iter().for_each(|[inside, outside]| makes(inside, outside));
            rewrite.rate.values().into_iter().for_each(|value| reads(value, kinds.len()));
            kinds.push(ReactionKind { channel, ..kind });
            rewrites.push(rule);
        }
        for (event, channel) in model.events.iter().zip(channels) {
            let mut watches = Vec::new();
            match &event.trigger {
                Trigger::When(condition) => {
                    for selector in &condition.selectors {
                        watches.extend(counters.add(selector).map(Quantity::Tally));
                        watches.extend(selector.molecules().map(Quantity::Particle));
                    }
                    condition.values().into_iter().for_each(|value| reads(value, kinds.len()));
                }
                Trigger::At { first, every } => {
                    let values = every.iter().chain([first]).flat_map(|expr| expr.values());
                    values.for_each(|value| reads(value, kinds.len()));
                }
            }
            kinds.push(ReactionKind {
                shape: Shape::Here,
                channel,
                timing: Timing::Scheduled,
                watches,
                writes: smallvec![Write::Anything],
                ..ReactionKind::default()
            });
        }
        let kinds = ReactionKinds::new(kinds, counters.tallies(), most_made);
        Self { model, kinds, actions, rewrites, counters, kind_of_part, is_catalyst, value_readers }
    }

    pub fn first_event(&self) -> KindId {
        (self.actions.len() + self.rewrites.len()) as KindId
    }

    #[inline]
    pub fn definition(&self, kind: KindId) -> Definition<'_> {
        let kind = kind as usize;
        match (kind.checked_sub(self.actions.len()), kind.checked_sub(self.first_event() as usize))
        {
            (_, Some(event)) => Definition::Event(&self.model.events[event]),
            (Some(rule), _) => Definition::Rewrite(&self.model.rewrites[rule]),
            _ => Definition::Action(self.actions[kind].0, self.actions[kind].1),
        }
    }

    /// The offers of a membrane, or those of the top if there is no membrane.
    pub fn offers(&self, membrane: Option<&Membrane>) -> Offers {
        let signature = &self.model.signature;
        let actions = membrane.into_iter().flat_map(|membrane| signature.actions(membrane));
        let actions = actions.filter_map(|(part, action, copies)| {
            let offer = Offer {
                action: part,
                copies: copies as f64,
                needs: needs(&action.inside.takes),
                inside: changes(&action.inside),
                outside: changes(&action.outside),
                only_exchanges: action.verb.rule() == Rule::React
                    && self.is_catalyst[part as usize],
            };
            Some((self.kind_of_part[part as usize]?, action.verb.is_coaction(), offer))
        });
        let mut offers: Vec<_> = actions.collect();
        for ((rule, rewrite), kind) in
            self.rewrites.iter().zip(&self.model.rewrites).zip(self.actions.len() as KindId..)
        {
            offers.extend(
                rule.offers(rewrite, signature, membrane).map(|(side, it)| (kind, side == 1, it)),
            );
        }
        Offers::new(&self.kinds, offers)
    }
}

/// Actions that need different molecules `outside` are of different kinds.
fn action_kind(rule: Rule, channel: u32, outside: &Mixture) -> ReactionKind {
    ReactionKind {
        shape: match rule {
            Rule::Pino | Rule::Drip | Rule::React => Shape::Solo,
            Rule::Phago | Rule::Mate => Shape::Sibling,
            Rule::Exo | Rule::Bud => Shape::Parent,
        },
        channel,
        needs: needs(outside),
        writes: match rule {
            Rule::React => smallvec![Write::Labels, Write::Particles],
            Rule::Exo | Rule::Mate => smallvec![Write::Labels, Write::Renaming],
            Rule::Phago | Rule::Pino | Rule::Bud | Rule::Drip => {
                smallvec![Write::Labels, Write::NewCompartment]
            }
        },
        ..ReactionKind::default()
    }
}
