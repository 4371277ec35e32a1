//! Describes the reactions of rewrite rules.

use std::ops::Range;

use super::{Explainer, factor_table, introduce, makes};
use crate::brane::{Item, Mixture, PartId, System};
use crate::debug::explain::{TERM_BYTES_SHOWN, consequences, draws, new_traits};
use crate::debug::{Line, Scene};
use crate::encoding::{Match, read_back_cell, read_back_contents};
use crate::machine::{Change, Name, NodeId, Particle, Queued, Reaction};
use crate::sim::Fired;
use crate::syntax::{Place, Rewrite};
use crate::text::{columns, elide, width};

/// A sentence shows about this many bytes of a daughter's contents.
const CONTENTS_BYTES_SHOWN: usize = 40;

/// A sentence shows at most this many columns of a rule.
const RULE_WIDTH: usize = 80;

/// Prints both sides of a rule. A rule of molecules alone is printed as a chemical equation, and a
/// long rule without what is in its braces.
fn arrow(rewrite: &Rewrite) -> String {
    let is_chemical = !rewrite.text.contains(['[', '(']);
    let mut text = rewrite.text.replace("->", "→");
    if width(&text) > RULE_WIDTH {
        text = text.split(['{', '}']).step_by(2).collect::<Vec<_>>().join("{…}");
    }
    if is_chemical { text.replace(", ", " + ") } else { text }
}

impl Explainer for &Rewrite {
    fn word(&self) -> &'static str {
        "rule"
    }

    fn title(&self, channel: &str) -> String {
        channel.to_owned()
    }

    fn describe(&self, scene: &Scene<'_>, fired: &Fired) -> String {
        let (text, first) =
            (elide(&arrow(self), RULE_WIDTH).into_owned(), introduce(scene, fired.first));
        match fired.second.map(|it| introduce(scene, it)) {
            None if fired.first.name == Name::ROOT => text,
            None if self.cells.is_empty() => format!("{text} in {first}"),
            None => format!("{text}, on {first}"),
            Some(second) if self.is_nested => format!("{text}, on {first} in {second}"),
            Some(second) => format!("{text}, on {first} and {second}"),
        }
    }

    /// A list names only the cells, because the rule's pattern is the same at every step.
    fn describe_briefly(&self, scene: &Scene<'_>, fired: &Fired) -> String {
        if self.cells.is_empty() {
            return self.describe(scene, fired);
        }
        let cells: Vec<_> = fired.actors().map(|actor| introduce(scene, actor)).collect();
        cells.join(if self.is_nested { " in " } else { " and " })
    }

    fn describe_apply(&self, scene: &Scene<'_>, fired: &Fired) -> String {
        let mut sentences = draws(scene, self);
        sentences.push(movements(self, scene, fired));
        sentences.extend(new_traits(scene, fired, Some(self), &[&self.right]));
        sentences.join(" ")
    }

    fn summary(&self, _: &Scene<'_>, _: Option<&Reaction>) -> Option<String> {
        Some(arrow(self))
    }

    fn offer_name(&self, _: &Scene<'_>, _: PartId) -> String {
        self.name.clone()
    }

    fn details(&self, scene: &Scene<'_>, queued: &Queued, reaction: &Reaction) -> Vec<Line> {
        let (brane, tree) = (scene.brane(), scene.machine.tree());
        let Some(matched) = brane.matched(tree, reaction, scene.machine.clock()) else {
            return Vec::new();
        };
        let (word, rate) = (self.kinetics.word(), brane.evaluate(tree, matched, &self.rate));
        let mut rates = vec![(rate.to_f64(), format!("{word} {}", self.rate.text))];
        rates.extend(
            self.is_unordered().then(|| (0.5, "each order of an unordered pair".to_owned())),
        );
        let offer = |side: usize, id| {
            let parts = self.cells.get(side).filter(|_| !self.is_law()).map(|it| &it.parts)?;
            let picked = scene.model().nicknames.membrane(scene.signature(), parts);
            (*parts != *brane.membrane(tree[id].label))
                .then(|| format!("ways to choose {picked} on {}", scene.name(id)))
        };
        let place = match &self.place {
            Place::Anywhere => String::new(),
            Place::Top => " in top".to_owned(),
            Place::Cell(_, tests) => format!(" in {tests}"),
        };
        let with = self.with.iter().map(|(name, value)| format!("{name} = {}", value.text));
        let with = with.collect::<Vec<_>>().join(", ");
        let with = if with.is_empty() { with } else { format!(" with {with}") };
        let mut lines = vec![
            Line::from(format!(
                "rule {}{place}: {}{with} {word} {}",
                self.name, self.text, self.rate.text
            )),
            Line::default(),
        ];
        if self.is_instant() {
            lines.push(
                format!(
                    "It fires as soon as its condition is true. That is {} now.",
                    !rate.is_zero()
                )
                .into(),
            );
        } else {
            lines.extend(factor_table(scene, (queued, reaction), rates, offer));
        }
        // The values of `with` do not exist until the rule fires.
        let readings = (self.exprs().flat_map(|expr| brane.readings(tree, matched, expr))).filter(
            |(name, value)| !(value.to_f64().is_nan() && self.with.iter().any(|it| it.0 == *name)),
        );
        let readings: indexmap::IndexSet<_> =
            readings.map(|(name, value)| [name, value.to_string()]).collect();
        for (heading, rows) in
            [("It reads", readings.into_iter().collect()), ("It matches", bindings(scene, matched))]
        {
            let rows: Vec<_> = rows
                .into_iter()
                .map(|[name, value]| [format!("  {name}"), format!("= {value}")])
                .collect();
            lines.extend(
                (!rows.is_empty())
                    .then(|| [Line::default(), Line::heading(heading)])
                    .into_iter()
                    .flatten(),
            );
            lines.extend(columns(&rows).into_iter().map(Line::from));
        }
        lines
    }

    fn note_on_rate(&self) -> Option<&'static str> {
        (self.is_unordered() && !self.is_instant()).then_some(
            "The two cells read alike, so they are an unordered pair, and each order has half the rate.",
        )
    }

    fn molecules(&self, scene: &Scene<'_>, reaction: &Reaction) -> Vec<(NodeId, Particle)> {
        let Some(Match { sites, .. }) =
            scene.brane().matched(scene.machine.tree(), reaction, scene.machine.clock())
        else {
            return Vec::new();
        };
        let taken =
            [&self.molecules].into_iter().chain(self.cells.iter().map(|cell| &cell.molecules));
        let taken =
            taken.zip(sites).flat_map(|(mixture, id)| mixture.iter().map(move |(&it, _)| (id, it)));
        let read =
            self.rate.selectors.iter().filter_map(|it| {
                Some((sites[it.top.map_or(0, |cell| 1 + cell)], it.held_at_top()?))
            });
        taken.chain(read).collect()
    }

    fn supplies(
        &self,
        scene: &Scene<'_>,
        reaction: &Reaction,
        home: NodeId,
        molecule: Particle,
    ) -> bool {
        let matched = scene.brane().matched(scene.machine.tree(), reaction, scene.machine.clock());
        matched.is_some_and(|it| it.sites[..=self.cells.len()].contains(&home))
            && makes(&self.right, molecule)
    }

    fn spans(&self, _: &Scene<'_>, _: &Queued) -> Vec<Range<usize>> {
        vec![self.span.clone()]
    }
}

/// Says where the apply phase has put cells and molecules.
fn movements(rewrite: &Rewrite, scene: &Scene<'_>, fired: &Fired) -> String {
    if rewrite.splits == [None, None] {
        return consequences(scene);
    }
    let made =
        scene.records().iter().filter(|it| it.change == Change::Created).map(|it| it.was.name);
    let cells =
        fired.actors().map(|actor| actor.name).chain(made).filter_map(|it| scene.tree.find(it));
    let share = |id: NodeId| {
        let contents = read_back_contents(scene.brane(), scene.tree, id);
        let text =
            scene.model().nicknames.system(scene.signature(), &contents, CONTENTS_BYTES_SHOWN);
        format!("{} with {}", scene.name(id), if contents.is_empty() { "nothing" } else { &text })
    };
    match cells.map(share).collect::<Vec<_>>() {
        shares if shares.len() > 1 => {
            format!("The split sends each thing its own way, and leaves {}.", shares.join("; "))
        }
        _ => format!("The split sends each thing its own way. {}", consequences(scene)),
    }
}

/// Returns a row for each variable, with what it stands for in this match.
fn bindings(scene: &Scene<'_>, Match { rewrite, sites, .. }: Match<'_>) -> Vec<[String; 2]> {
    let (brane, tree, model) = (scene.brane(), scene.machine.tree(), scene.model());
    let as_system = |mixture: &Mixture| -> System {
        mixture.iter().map(|(&it, n)| (Item::Molecule(it), n)).collect()
    };
    let mut rows = Vec::new();
    for (cell, (pattern, &id)) in rewrite.cells.iter().zip(&sites[1..]).enumerate() {
        let of = |variable: &String| format!("{variable} of {}", scene.name(id));
        if let Some(variable) = &pattern.membrane_variable {
            let rest = brane.membrane(tree[id].label).minus(&pattern.parts);
            rows.push([of(variable), model.nicknames.membrane(&model.signature, &rest)]);
        }
        if let Some(variable) = &pattern.contents_variable {
            let mut rest =
                read_back_contents(brane, tree, id).minus(&as_system(&pattern.molecules));
            if rewrite.is_nested && cell == 1 {
                rest = rest.minus(&read_back_cell(brane, tree, sites[1]));
            }
            rows.push([
                of(variable),
                model.nicknames.system(&model.signature, &rest, TERM_BYTES_SHOWN),
            ]);
        }
    }
    rows
}
