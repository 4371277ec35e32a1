//! Compiles a rule to a reaction kind, and to the offers that each membrane makes to it.

use smallvec::smallvec;

use super::law::Law;
use crate::brane::{Exchange, Item, Membrane, Mixture, Signature};
use crate::encoding::counter::Counters;
use crate::encoding::mixtures::{changes, needs};
use crate::limits::COPIES;
use crate::machine::{Offer, Quantity, ReactionKind, Shape, Site, Timing, Write, choose};
use crate::syntax::{Copies, Pattern, Place, Portion, Product, Rewrite, Selector, Thing};

#[derive(Debug)]
pub struct CompiledRule {
    pub law: Law,
    /// For each site, whether a match has to pass a test there that offers and needs cannot express.
    pub has_test: [bool; 4],
    /// If the rule only exchanges molecules, these are its exchanges inside and outside its reactant.
    pub exchanges: Option<[Exchange; 2]>,
}

impl CompiledRule {
    pub fn new(rewrite: &Rewrite, counters: &mut Counters) -> (Self, ReactionKind) {
        rewrite.exprs().flat_map(|expr| &expr.selectors).for_each(|it| _ = counters.add(it));
        // A `when` rule always makes a plan, which shows whether the firing would change anything.
        let (law, exchanges) =
            (Law::new(rewrite, counters), exchanges(rewrite).filter(|_| !rewrite.is_instant()));
        let timing = match (rewrite.is_instant(), rewrite.rate.reads_time()) {
            (false, false) => Timing::Rate,
            (false, true) => Timing::VaryingRate,
            (true, false) => Timing::Condition,
            (true, true) => Timing::Deadline,
        };
        let shape = match rewrite.cells.len() {
            0 => Shape::Here,
            1 => Shape::Solo,
            _ if rewrite.is_nested => Shape::Parent,
            _ => Shape::Sibling,
        };
        let mut kind = ReactionKind {
            shape,
            timing,
            ignores_ways: rewrite.is_law(),
            has_formula: law.has_formula().map(|has| has && timing != Timing::Deadline),
            reads: law.reads.clone(),
            joint_is_sum: law.joint_is_sum(),
            writes: smallvec![if exchanges.is_some() { Write::Particles } else { Write::Anything }],
            ..ReactionKind::default()
        };
        let mut has_test = [false; 4];
        if shape != Shape::Here {
            kind.needs = needs(&rewrite.molecules);
            has_test[Site::Here as usize] = !matches!(rewrite.place, Place::Anywhere);
        }
        for (pattern, site) in rewrite.cells.iter().zip(1..) {
            kind.reads[site]
                .extend(pattern.molecules.iter().map(|(&it, _)| Quantity::Particle(it)));
            if pattern.contents_variable.is_none() {
                has_test[site] = true;
                kind.reads[site].push(Quantity::AllParticles);
                kind.reads[site].extend(counters.add(&Selector::children()).map(Quantity::Tally));
            }
        }
        kind.has_formula = std::array::from_fn(|site| kind.has_formula[site] || has_test[site]);
        if kind.has_formula[Site::Here as usize] {
            kind.reads[Site::Here as usize].push(Quantity::Label);
        }
        (Self { law, has_test, exchanges }, kind)
    }

    /// The offers that a membrane makes to the rule, each with its side. No membrane means the top.
    pub fn offers(
        &self,
        rewrite: &Rewrite,
        signature: &Signature,
        membrane: Option<&Membrane>,
    ) -> impl Iterator<Item = (usize, Offer)> {
        let offer = |copies: f64, molecules: &Mixture| {
            let [inside, outside] =
                self.exchanges.as_ref().map(|it| it.each_ref().map(changes)).unwrap_or_default();
            let only_exchanges = self.exchanges.is_some();
            Offer { action: 0, copies, needs: needs(molecules), inside, outside, only_exchanges }
        };
        let is_place = rewrite.cells.is_empty() && rewrite.place.admits(signature, membrane);
        let of_cell = move |(side, pattern): (usize, &Pattern)| {
            let membrane = membrane.filter(|membrane| pattern.fits(membrane))?;
            let picks = pattern.parts.iter().filter(|_| !rewrite.is_law());
            let ways = picks.map(|(part, count)| choose(membrane.count(part) as u64, count as u64));
            Some((side, offer(ways.product(), &pattern.molecules)))
        };
        let here = is_place.then(|| (0, offer(1.0, &rewrite.molecules)));
        here.into_iter().chain(rewrite.cells.iter().enumerate().filter_map(of_cell))
    }
}

/// The exchanges inside and outside the reactant, if the rule changes nothing but molecules.
fn exchanges(rewrite: &Rewrite) -> Option<[Exchange; 2]> {
    let (made, others) =
        molecules_and_others(&rewrite.right).filter(|_| rewrite.with.is_empty())?;
    let here = Exchange { takes: rewrite.molecules.clone(), gives: made };
    let (pattern, parts, variables, contents) = match (&rewrite.cells[..], &others[..]) {
        ([], []) => return Some([here, Exchange::default()]),
        (
            [pattern],
            [
                Product {
                    copies: Copies::Fixed(1),
                    thing: Thing::Cell { parts, variables, traits, contents, .. },
                },
            ],
        ) if traits.is_empty() => (pattern, parts, variables, contents),
        _ => return None,
    };
    let (gives, others) = molecules_and_others(contents)?;
    let rest = Product {
        copies: Copies::Fixed(1),
        thing: Thing::Contents { cell: 0, portion: Portion::All },
    };
    let is_same_membrane =
        *parts == pattern.parts && variables[0] == u64::from(pattern.membrane_variable.is_some());
    (is_same_membrane && others == [&rest])
        .then(|| [Exchange { takes: pattern.molecules.clone(), gives }, here])
}

/// Splits a right side into its fixed molecules and the rest. Returns `None` if it has a fixed cell.
fn molecules_and_others(template: &[Product]) -> Option<(Mixture, Vec<&Product>)> {
    let (mut molecules, mut others) = (Vec::new(), Vec::new());
    for product in template {
        match product {
            Product { copies: Copies::Fixed(copies), thing: Thing::Closed(system) } => {
                for (item, count) in system.times((*copies).into()) {
                    let Item::Molecule(molecule) = item else { return None };
                    molecules.push((molecule, count));
                }
            }
            _ => others.push(product),
        }
    }
    let molecules: Mixture = molecules.into_iter().collect();
    (molecules.largest_count() <= COPIES.into()).then_some((molecules, others))
}
