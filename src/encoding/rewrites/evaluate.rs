//! Evaluating a rule's tests and expressions for one match, and explaining their values.

use super::law::Formulas;
use super::matched::Match;
use crate::encoding::brane::Brane;
use crate::encoding::counter::Listed;
use crate::encoding::kinds::Definition;
use crate::limits::Limit;
use crate::machine::{Halt, KindId, NodeId, Reaction, Site, Sites, TOP, Tree};
use crate::number::Number;
use crate::syntax::{Curve, Environment, Expr, Reading, Rewrite, Selector};
use crate::text::{elide, listed};

impl Brane {
    /// The match behind a reaction, if it is that of a rule. It is read at this `time`.
    pub fn matched(&self, tree: &Tree, reaction: &Reaction, time: f64) -> Option<Match<'_>> {
        match self.definition(reaction.kind) {
            Definition::Rewrite(rewrite) => Some(Match::new(rewrite, tree, reaction, time)),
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

    /// Calls `work` with what one of a rule's expressions sees. `with` has the values of the firing.
    pub fn in_match<T>(
        &self,
        tree: &Tree,
        (matched, with): (Match<'_>, &[Number]),
        expr: &Expr,
        work: impl FnOnce(&Environment<'_>) -> T,
    ) -> T {
        let read = &|reading| match reading {
            Reading::Count(at) => {
                self.count_from(tree, &expr.selectors[at], matched.top_of(&expr.selectors[at]))
            }
            Reading::Trait(id, cell) => Number::Real(tree.traits(matched.site(cell))[id as usize]),
            Reading::With(at) => with.get(at).copied().unwrap_or(Number::Real(f64::NAN)),
            Reading::Aggregate(_) => unreachable!("a rule reads no aggregate"),
        };
        work(&Environment { read, time: matched.time, ..Environment::of_values(self.values()) })
    }

    /// Evaluates a rule's rate or condition, keeping whole numbers exact.
    pub fn evaluate(&self, tree: &Tree, matched: Match<'_>, expr: &Expr) -> Number {
        self.in_match(tree, (matched, &[]), expr, |environment| expr.evaluate(environment))
    }

    /// A rule's rate or condition as a function of the time, if the state stays as it is.
    pub fn curve(&self, tree: &Tree, matched: Match<'_>, expr: &Expr) -> Curve {
        self.in_match(tree, (matched, &[]), expr, |environment| expr.curve(environment))
    }

    /// All that one of a rule's expressions reads, each with its value. For the rate or the condition,
    /// the `let`s that it names come first.
    pub fn readings(&self, tree: &Tree, matched: Match<'_>, expr: &Expr) -> Vec<(String, Number)> {
        let lets = matched.rewrite.lets.iter().filter(|_| *expr == matched.rewrite.rate);
        let lets = lets.map(|it| (it.text.clone(), self.evaluate(tree, matched, it)));
        let read = self.in_match(tree, (matched, &[]), expr, |environment| {
            self.model().readings(Some(matched.rewrite), expr, environment)
        });
        lets.chain(read).collect()
    }

    /// Explains the value of a rule's rate or condition, as [`account`] does. `show` formats the numbers.
    pub fn account(&self, tree: &Tree, matched: Match<'_>, show: fn(Number) -> String) -> String {
        let rate = &matched.rewrite.rate;
        let value = match self.evaluate(tree, matched, rate) {
            value if matched.rewrite.is_instant() => (!value.is_zero()).to_string(),
            value => show(value),
        };
        let readings = self.readings(tree, matched, rate).into_iter();
        account(rate, value, readings.map(|(name, value)| (name, show(value))))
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
        let account = self.account(tree, matched, |it| it.to_string());
        let text = match rate {
            _ if !rate.is_finite() => format!("{who} has a rate that is not finite: {account}"),
            _ if rate < 0.0 => match self.model().advice_on_negative_rate(&rewrite.name) {
                Some(advice) => format!("{who} has a negative rate: {account}; {advice}"),
                None => format!("{who} has a negative rate: {account}"),
            },
            _ if rewrite.is_law() => format!("{who} has {}: {account}", Limit::Propensity),
            _ => format!(
                "{who} has {}. `at` multiplies the rate by the ways to pick the molecules; write \
                 `law` to give the whole rate yourself",
                Limit::Propensity
            ),
        };
        Halt::Fault(text.into())
    }
}

/// Explains a value, as in `` `k * (A - B)` is -2, with k = 1, A = 3 and B = 5 ``.
pub(super) fn account(
    expr: &Expr,
    value: impl std::fmt::Display,
    readings: impl IntoIterator<Item = (String, impl std::fmt::Display)>,
) -> String {
    let text = elide(&expr.text, 120);
    match listed(readings.into_iter().map(|(name, value)| format!("{name} = {value}")), 12) {
        _ if text == value.to_string() => format!("it is {value}"),
        none if none.is_empty() || none == format!("{text} = {value}") => {
            format!("`{text}` is {value}")
        }
        readings => format!("`{text}` is {value}, with {readings}"),
    }
}
