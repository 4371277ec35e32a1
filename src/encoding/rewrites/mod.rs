//! Rewrite rules as links: a second calculus on the same machine.
//!
//! What a pattern asks of a membrane decides its offers. What it asks of the contents are needs,
//! and its rate is formulas. Most rules only change a few counts, which their offers say as a
//! `react`'s do. The others make a [`Plan`] and build it.

mod bounds;
mod build;
mod law;
mod plan;
mod program;

pub use self::law::{Formulas, Law};
pub use self::plan::{Plan, Planner};
use super::Brane;
use super::counter::{Counters, Listed};
use super::kinds::{changes, needs};
use crate::brane::{Exchange, Item, Membrane, Mixture, Signature};
use crate::limits::{COPIES, Limit};
use crate::machine::{
    ANY_PARTICLE, Halt, KindId, NodeId, Offer, ReactionKind, Shape, Site, Sites, TOP, Tree, choose,
    tally,
};
use crate::number::Number;
use crate::syntax::{
    Copies, Environment, Expr, Pattern, Place, Portion, Product, Rewrite, Selector, Thing,
};
use crate::text::{elide, listed, quoted};

#[derive(Debug)]
pub struct CompiledRule {
    pub law: Law,
    /// By site: whether a match has to pass a test there.
    has_test: [bool; 4],
    /// Inside the first reactant and outside it, if that is all that the rule does.
    pub exchanges: Option<[Exchange; 2]>,
}

impl CompiledRule {
    pub fn new(rewrite: &Rewrite, counters: &mut Counters) -> (Self, ReactionKind) {
        rewrite.exprs().flat_map(|expr| &expr.selectors).for_each(|it| _ = counters.add(it));
        let (law, exchanges) = (Law::new(rewrite, counters), exchanges(rewrite));
        let shape = match rewrite.cells.len() {
            0 => Shape::Here,
            1 => Shape::Solo,
            _ if rewrite.is_nested => Shape::Parent,
            _ => Shape::Sibling,
        };
        let mut kind = ReactionKind {
            shape,
            ignores_ways: rewrite.is_law,
            has_formula: law.has_formula(),
            reads: law.reads.clone(),
            varies: exchanges.is_none(),
            ..ReactionKind::default()
        };
        let mut has_test = [false; 4];
        if shape != Shape::Here {
            kind.needs = needs(&rewrite.molecules);
            has_test[Site::Here as usize] = !matches!(rewrite.place, Place::Anywhere);
        }
        for (pattern, site) in rewrite.cells.iter().zip(1..) {
            kind.reads[site].extend(pattern.molecules.iter().map(|(&molecule, _)| molecule));
            if pattern.contents_variable.is_none() {
                has_test[site] = true;
                kind.reads[site].push(ANY_PARTICLE);
                kind.reads[site].extend(counters.add(&Selector::children()).map(tally));
            }
        }
        kind.has_formula = std::array::from_fn(|site| kind.has_formula[site] || has_test[site]);
        (Self { law, has_test, exchanges }, kind)
    }

    /// What a membrane, or else the top, offers to the rule, and on which side.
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
            Offer {
                action: 0,
                copies,
                needs: needs(molecules),
                inside,
                outside,
                only_exchanges,
                ..Offer::default()
            }
        };
        let is_place = rewrite.cells.is_empty() && rewrite.place.admits(signature, membrane);
        let of_cell = move |(side, pattern): (usize, &Pattern)| {
            let membrane = membrane.filter(|membrane| pattern.fits(membrane))?;
            let picks = pattern.parts.iter().filter(|_| !rewrite.is_law);
            let ways = picks.map(|(part, count)| choose(membrane.count(part) as u64, count as u64));
            Some((side, offer(ways.product(), &pattern.molecules)))
        };
        let here = is_place.then(|| (0, offer(1.0, &rewrite.molecules)));
        here.into_iter().chain(rewrite.cells.iter().enumerate().filter_map(of_cell))
    }
}

fn exchanges(rewrite: &Rewrite) -> Option<[Exchange; 2]> {
    let (made, others) = molecules_and_others(&rewrite.right)?;
    let here = Exchange { takes: rewrite.molecules.clone(), gives: made };
    let (pattern, parts, variables, contents) = match (&rewrite.cells[..], &others[..]) {
        ([], []) => return Some([here, Exchange::default()]),
        (
            [pattern],
            [
                Product {
                    copies: Copies::Fixed(1),
                    thing: Thing::Cell { parts, variables, contents },
                },
            ],
        ) => (pattern, parts, variables, contents),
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

/// A rule and the compartments that it has matched.
#[derive(Clone, Copy)]
pub struct Match<'a> {
    pub rewrite: &'a Rewrite,
    pub sites: Sites,
}

impl Match<'_> {
    /// The top of a selector, and what is not to be counted there.
    fn top_of(self, selector: &Selector) -> (NodeId, Listed) {
        let Some(cell) = selector.top else { return (self.sites[0], Listed::default()) };
        let molecules =
            selector.molecule.map_or(0, |it| self.rewrite.cells[cell].molecules.count(&it));
        let child = (self.rewrite.is_nested && cell == 1).then_some(self.sites[1]);
        (self.sites[1 + cell], Listed { molecules: molecules as u64, child })
    }

    /// ``rule `die` in x3``
    fn describe(self, tree: &Tree) -> String {
        let names = self.sites[1..=self.rewrite.cells.len()].iter().map(|&id| tree[id].name());
        let cells =
            Some(listed(names, 2)).filter(|it| !it.is_empty()).map(|it| format!(", on {it},"));
        let (name, here) = (quoted(&self.rewrite.name), tree[self.sites[0]].name());
        format!("rule {name} in {here}{}", cells.unwrap_or_default())
    }
}

impl Brane {
    pub(super) fn count_from(
        &self,
        tree: &Tree,
        selector: &Selector,
        (top, listed): (NodeId, Listed),
    ) -> Number {
        match selector.held_at_top() {
            Some(molecule) => tree.holds(top, molecule).saturating_sub(listed.molecules).into(),
            None => self.compiled.counters.of(selector).count(self, tree, top, listed),
        }
    }

    /// One of a rule's expressions, exactly.
    pub fn evaluate(&self, tree: &Tree, matched: Match<'_>, expr: &Expr) -> Number {
        let count = &|at: usize| {
            self.count_from(tree, &expr.selectors[at], matched.top_of(&expr.selectors[at]))
        };
        expr.evaluate(&Environment { count, ..Environment::of_values(self.values()) })
    }

    /// Each param, rate and count that the expression reads, with its value.
    pub fn readings(&self, tree: &Tree, matched: Match<'_>, expr: &Expr) -> Vec<(String, Number)> {
        let value = |id| (self.model().value_name(id).to_owned(), self.values()[id as usize]);
        let counts = expr.selectors.iter().map(|it| self.count_from(tree, it, matched.top_of(it)));
        expr.values()
            .into_iter()
            .map(value)
            .chain(expr.spellings.iter().cloned().zip(counts))
            .collect()
    }

    /// `` `k * (A - B)` is -2, with k = 1, A = 3 and B = 5 ``
    pub fn account(&self, tree: &Tree, matched: Match<'_>, expr: &Expr) -> String {
        let (text, value) = (elide(&expr.text, 120), self.evaluate(tree, matched, expr));
        let readings = self.readings(tree, matched, expr).into_iter();
        match listed(readings.map(|(name, value)| format!("{name} = {value}")), 12) {
            _ if text == value.to_string() => format!("it is {value}"),
            none if none.is_empty() || none == format!("{text} = {value}") => {
                format!("`{text}` is {value}")
            }
            readings => format!("`{text}` is {value}, with {readings}"),
        }
    }

    #[inline(always)]
    pub(super) fn formulas(&self, kind: KindId) -> &Formulas {
        &self.tuning.formulas[kind as usize - self.compiled.actions.len()]
    }

    #[inline(always)]
    pub(super) fn formula_of(
        &self,
        tree: &Tree,
        index: usize,
        site: Site,
        nodes: Sites,
    ) -> Option<f64> {
        let matches = !self.compiled.rewrites[index].has_test[site as usize]
            || self.passes(tree, &self.compiled.model.rewrites[index], site, nodes);
        if matches {
            Some(self.tuning.formulas[index].evaluate(self, tree, site, nodes))
        } else {
            None
        }
    }

    /// What a pattern asks beyond its offers and needs: its place, or that nothing else is inside.
    #[inline(never)]
    fn passes(&self, tree: &Tree, rewrite: &Rewrite, site: Site, nodes: Sites) -> bool {
        match (site, rewrite.cells.get((site as usize).wrapping_sub(1))) {
            (Site::Here, _) => {
                let label = tree[nodes[0]].label;
                rewrite
                    .place
                    .admits(&self.model().signature, (label != TOP).then(|| self.membrane(label)))
            }
            (_, Some(pattern)) if pattern.contents_variable.is_none() => {
                let (node, cells) = (
                    &tree[nodes[site as usize]],
                    usize::from(rewrite.is_nested && site == Site::Second),
                );
                node.children() == cells
                    && node.first_child().is_none_or(|child| tree[child].count == 1)
                    && tree
                        .particles(nodes[site as usize])
                        .eq(pattern.molecules.iter().map(|(&it, count)| (it, count as u64)))
            }
            _ => true,
        }
    }

    pub(super) fn diagnose_rewrite(&self, tree: &Tree, matched: Match<'_>) -> Halt {
        let Match { rewrite, .. } = matched;
        let (who, rate) =
            (matched.describe(tree), self.evaluate(tree, matched, &rewrite.rate).to_f64());
        let account = self.account(tree, matched, &rewrite.rate);
        let text = match rate {
            _ if !rate.is_finite() => format!("{who} has a rate that is not finite: {account}"),
            _ if rate < 0.0 => format!("{who} has a negative rate: {account}"),
            _ if rewrite.is_law => format!("{who} has {}: {account}", Limit::Propensity),
            _ => format!(
                "{who} has {}. `at` multiplies the rate by the ways to pick the molecules; write \
                 `law` to give the whole rate yourself",
                Limit::Propensity
            ),
        };
        Halt::Fault(text.into())
    }
}
