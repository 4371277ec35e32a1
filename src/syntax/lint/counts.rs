//! Warns of counts in a rule that look in the wrong place.
//!
//! A rule counts from its own place and sees nothing above it, which is easy to forget. A count
//! gets a warning if it is always 0 although the things that it counts exist somewhere else.

use super::classes::{ClassSet, TOP};
use super::context::Lint;
use super::locations::{Locations, Sites};
use crate::brane::Signature;
use crate::syntax::ast::{self, File};
use crate::syntax::diagnostic::Diagnostic;
use crate::syntax::rewrite::{Place, Rewrite};
use crate::syntax::selector::{Fact, Selector};
use crate::text::{elide, quoted};

/// A warning may quote its whole rule, so a bound for each rule keeps their total size linear.
const MOST_PER_RULE: usize = 3;

impl Lint<'_> {
    pub(super) fn check_counts(&mut self, file: &File<'_>) {
        let model = self.model;
        let has_counts = |rule: &Rewrite| rule.exprs().any(|expr| !expr.selectors.is_empty());
        if self.reachable.membranes.is_empty() || !model.rewrites.iter().any(has_counts) {
            return;
        }
        let Some(locations) = Locations::new(model) else { return };
        for (written, rule) in file.rewrites.iter().zip(&model.rewrites) {
            let (signature, sites) = (&model.signature, locations.sites(rule));
            let check = Check { signature, locations: &locations, written, rule, sites };
            let counts = rule.exprs().enumerate().flat_map(|(index, expr)| {
                let span = if index == 0 { written.rate.span() } else { written.right.name.span() };
                expr.selectors.iter().zip(&expr.spellings).map(move |it| (it, span.clone()))
            });
            // Other warnings cover a rule that cannot match, and a marker that does not exist.
            let counts = counts.filter(|((it, _), _)| sites[0] != 0 && !self.never_matches(it));
            let warnings = counts.filter_map(|((selector, spelling), span)| {
                let (message, help) = check.mistake(selector, spelling)?;
                Some(Diagnostic::at(span, message).help(help))
            });
            let mut warnings: Vec<_> = warnings.take(MOST_PER_RULE).collect();
            warnings.dedup_by(|one, other| one.message == other.message);
            warnings.into_iter().for_each(|warning| self.warn_about(rule, warning));
        }
    }
}

/// The check of one rule.
struct Check<'a> {
    signature: &'a Signature,
    locations: &'a Locations<'a>,
    written: &'a ast::Rewrite<'a>,
    rule: &'a Rewrite,
    sites: Sites,
}

impl Check<'_> {
    /// Returns the message and the help for a count that looks in the wrong place.
    fn mistake(&self, selector: &Selector, spelling: &str) -> Option<(String, String)> {
        let name = quoted(&self.rule.name);
        if self.misreads_top(selector) {
            let molecule = subject(spelling);
            let count = quoted(&format!("count({molecule} in top)"));
            let message = format!(
                "in rule {name}, `top` is the rule's own cell, so {count} counts inside it"
            );
            let mut help = self.look_outside(self.locations.homes(selector));
            if self.locations.may_count(selector, self.sites) {
                help += &format!(". If the inside is meant, write {}", quoted(molecule));
            }
            return Some((message, help));
        }
        if self.locations.may_count(selector, self.sites) {
            return None;
        }
        let homes = Some(self.locations.homes(selector)).filter(|&homes| homes != 0)?;
        let message = format!(
            "in rule {name}, {} is always 0: the model never puts any where it looks",
            quoted(spelling)
        );
        let help = self.look_inside(selector, subject(spelling), homes);
        Some((message, help.unwrap_or_else(|| self.look_outside(homes))))
    }

    /// Whether a rule that only happens in cells says `count(S in top)` of a molecule that can be
    /// at the real top. That is a mistake even if the cell has some too, which a plain `S` would
    /// count.
    fn misreads_top(&self, selector: &Selector) -> bool {
        let molecule = selector.held_at_top().filter(|_| selector.top.is_none());
        molecule.is_some_and(|it| self.rule.counted_in_top.contains(&it))
            && self.sites[0] & TOP == 0
            && self.locations.homes(selector) & TOP != 0
    }

    /// Suggests a count that reaches things in the classes `homes`, if the rule can see them.
    fn look_inside(&self, selector: &Selector, subject: &str, homes: ClassSet) -> Option<String> {
        let [here, cells @ ..] = self.sites;
        let mut order = [0, 1];
        order.rotate_left(selector.top.unwrap_or(0));
        let mut counts = Vec::new();
        for cell in order {
            let pattern = self.rule.cells.get(cell);
            let Some(variable) = pattern.and_then(|it| it.contents_variable.as_ref()) else {
                continue;
            };
            let deep = self.locations.at_or_below(cells[cell]);
            counts.push((
                cells[cell],
                "inside the cell",
                format!("count({subject} in {variable})"),
            ));
            counts.push((
                deep,
                "deeper in the cell",
                format!("count({subject} within {variable})"),
            ));
        }
        if selector.molecule.is_some() {
            counts.push((here, "directly in the rule's place", subject.to_owned()));
        }
        let deep = self.locations.at_or_below(here);
        counts.push((deep, "at any depth in the rule's place", format!("count({subject})")));
        let (_, place, count) = counts.into_iter().find(|(reach, ..)| reach & homes != 0)?;
        Some(format!("to count {} {place}, write {}", quoted(subject), quoted(&count)))
    }

    /// Explains how a rule can read things in the classes `homes`, which are outside its place.
    fn look_outside(&self, homes: ClassSet) -> String {
        let problem = "a rule sees nothing outside its place";
        let one_level_out = self.locations.at_or_below(self.locations.parents(self.sites[0]));
        if self.rule.cells.len() == 2 || homes & one_level_out == 0 {
            return format!(
                "{problem}. Write it for a compartment that holds all that it counts, or let \
                 another rule carry a signal in"
            );
        }
        format!("{problem}. Write it from outside the cell, as in {}", self.rule_from_outside())
    }

    /// The rule rewritten one level further out, with its place as a cell on both sides.
    fn rule_from_outside(&self) -> String {
        let Self { written, rule, .. } = self;
        let is_free = |name: &&str| {
            let mut used =
                rule.cells.iter().flat_map(|it| [&it.membrane_variable, &it.contents_variable]);
            used.all(|variable| variable.as_deref() != Some(name))
        };
        let [rest, contents] = [["$m", "$n", "$o"], ["$x", "$y", "$z"]]
            .map(|names| names.into_iter().find(is_free).unwrap_or_default());
        let tests = if let Place::Cell(tests, _) = &rule.place { &tests[..] } else { &[] };
        let markers = tests.iter().filter_map(|test| match *test {
            (Fact::Carries(marker), true) => Some(self.signature.print_part(marker) + " | "),
            _ => None,
        });
        let membrane = match markers.collect::<String>() {
            none if none.is_empty() => rest.to_owned(),
            markers => format!("({markers}{rest})"),
        };
        let [left, right] = [&written.left, &written.right].map(|side| {
            match side.name.on_one_line().trim_end_matches(',') {
                "0" | "void" => format!("{membrane}[{contents}]"),
                items => format!("{membrane}[{}, {contents}]", elide(items, 60)),
            }
        });
        // The counts that do mean the inside would have to be rewritten too.
        let means_inside = |it: &Selector| {
            it.top.is_none() && self.locations.may_count(it, self.sites) && !self.misreads_top(it)
        };
        let has_inner_counts = rule.exprs().flat_map(|expr| &expr.selectors).any(means_inside);
        let (name, word) = (elide(&rule.name, 60), rule.kinetics.word());
        let start = format!("rule {name}: {left} -> {right} {word}");
        if has_inner_counts {
            format!("`{start} …`, where the counts of the inside end with `in {contents}`")
        } else {
            format!("`{start} {}`", elide(&rule.rate.text, 80))
        }
    }
}

/// What a count is of, without its places. This is `@v & has(X)` for `count(@v & has(X) in $x)`.
fn subject(spelling: &str) -> &str {
    let Some((_, selector)) = spelling.split_once('(') else { return spelling };
    let mut depth = 0;
    let end = selector.char_indices().find(|&(at, c)| {
        depth += i32::from(c == '(') - i32::from(c == ')');
        let starts_place = [" in ", " within "].iter().any(|it| selector[at..].starts_with(it));
        depth < 0 || (depth == 0 && starts_place)
    });
    selector[..end.map_or(selector.len(), |(at, _)| at)].trim()
}
