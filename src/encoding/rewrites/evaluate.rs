//! Evaluating a rule's tests and expressions for one match, and explaining their values.

use super::law::Formulas;
use super::matched::Match;
use crate::encoding::brane::Brane;
use crate::encoding::counter::Listed;
use crate::encoding::kinds::Definition;
use crate::limits::Limit;
use crate::machine::{Halt, KindId, NodeId, Reaction, Site, Sites, TOP, Tree};
use crate::number::Number;
use crate::syntax::{Environment, Expr, Rewrite, Selector};
use crate::text::{elide, listed};

impl Brane {
    /// The match behind a reaction, if it is that of a rule.
    pub fn matched(&self, tree: &Tree, reaction: &Reaction) -> Option<Match<'_>> {
        match self.definition(reaction.kind) {
            Definition::Rewrite(rewrite) => Some(Match::new(rewrite, tree, reaction)),
            Definition::Action(..) | Definition::Event(_) => None,
        }
    }

    /// Counts a selector's matches by the running sums, with `top` as the top.
    pub(in crate::encoding) fn count_from(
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

    /// Evaluates one of a rule's expressions, keeping whole numbers exact.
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

    /// Explains a value, as in `` `k * (A - B)` is -2, with k = 1, A = 3 and B = 5 ``.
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

    #[inline]
    pub(in crate::encoding) fn formulas(&self, kind: KindId) -> &Formulas {
        &self.parameters.formulas[kind as usize - self.compiled.actions.len()]
    }

    /// Whether the compartment at a site passes the tests that a rule makes there, if it makes any.
    #[inline]
    pub(in crate::encoding) fn passes_tests(
        &self,
        tree: &Tree,
        kind: KindId,
        site: Site,
        nodes: Sites,
    ) -> bool {
        let rule = kind as usize - self.compiled.actions.len();
        !self.compiled.rewrites[rule].has_test[site as usize]
            || self.passes(tree, &self.model().rewrites[rule], site, nodes)
    }

    /// Tests what offers and needs cannot express: the rule's place, or that a cell holds nothing else.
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

    pub(in crate::encoding) fn diagnose_rewrite(&self, tree: &Tree, matched: Match<'_>) -> Halt {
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
