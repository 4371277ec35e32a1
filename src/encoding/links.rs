//! The paper's `reactions`: which actions meet which, and where.

use std::collections::HashMap;
use std::sync::Arc;

use crate::brane::{Exchange, Membrane, Mixture, PartId, Rule};
use crate::machine::{Changes, Link, LinkId, Links, Needs, Offer, Offers, Shape};
use crate::syntax::Model;

/// All that follows from the model alone.
#[derive(Debug)]
pub struct Wiring {
    pub model: Arc<Model>,
    pub links: Links,
    /// By link.
    pub rules: Vec<Rule>,
    pub first_actions: Vec<PartId>,
    /// By part.
    pub link_of_part: Vec<Option<LinkId>>,
    /// By part: whether firing it leaves its membrane as it was, and makes no vesicle.
    pub is_catalyst: Vec<bool>,
}

impl Wiring {
    pub fn new(model: Arc<Model>) -> Self {
        let (mut links, mut rules, mut first_actions) = (Vec::new(), Vec::new(), Vec::new());
        let (mut link_of_part, mut is_catalyst) = (Vec::new(), Vec::new());
        let mut known = HashMap::new();
        let mut most_made = (0, 0);
        for (part, _) in model.signature.parts() {
            let action = model.signature.action(part);
            is_catalyst.push(action.is_some_and(|action| {
                action.replicated && action.then.is_empty() && !action.verb.makes_vesicle()
            }));
            link_of_part.push(action.map(|action| {
                let made = action.inside.gives.plus(&action.outside.gives);
                most_made.0 = most_made.0.max(made.largest_count() as u64);
                most_made.1 = most_made.1.max(2 * made.len());
                let (rule, outside) = (action.verb.rule(), &action.outside.takes);
                *known.entry((rule, action.channel, outside)).or_insert_with(|| {
                    links.push(link(rule, action.channel, outside));
                    rules.push(rule);
                    first_actions.push(part);
                    (links.len() - 1) as LinkId
                })
            }));
        }
        let links = Links::new(links, most_made);
        Self { model, links, rules, first_actions, link_of_part, is_catalyst }
    }

    pub fn offers(&self, membrane: &Membrane) -> Offers {
        let offers = self.model.signature.actions(membrane).filter_map(|(part, action, copies)| {
            let offer = Offer {
                action: part,
                copies: copies as f64,
                needs: needs(&action.inside.takes),
                inside: changes(&action.inside),
                outside: changes(&action.outside),
            };
            Some((self.link_of_part[part as usize]?, action.verb.is_coaction(), offer))
        });
        Offers::new(&self.links, offers.collect())
    }
}

fn link(rule: Rule, channel: u32, outside: &Mixture) -> Link {
    Link {
        shape: match rule {
            Rule::Pino | Rule::Drip | Rule::React => Shape::Solo,
            Rule::Phago | Rule::Mate => Shape::Sibling,
            Rule::Exo | Rule::Bud => Shape::Parent,
        },
        channel,
        needs: needs(outside),
        creates: matches!(rule, Rule::Phago | Rule::Pino | Rule::Bud | Rule::Drip),
        renames: matches!(rule, Rule::Exo | Rule::Mate),
    }
}

fn needs(mixture: &Mixture) -> Needs {
    mixture.iter().map(|(&molecule, count)| (molecule, count as u64)).collect()
}

fn changes(Exchange { takes, gives }: &Exchange) -> Changes {
    let (lost, gained) = (takes.minus(gives), gives.minus(takes));
    let lost = lost.iter().map(|(&molecule, count)| (molecule, -(count as i64)));
    lost.chain(gained.iter().map(|(&molecule, count)| (molecule, count as i64))).collect()
}
