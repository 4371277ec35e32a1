//! Says why a rule can or cannot fire. For a rule that cannot, it finds the compartments that come
//! nearest to firing it, and says what they lack.

use super::distance::distance_to_true;
use super::{Answer, MOST_SEARCHED, enabled, other_locations, supplier};
use crate::brane::{Item, Membrane, Mixture, System};
use crate::debug::Scene;
use crate::debug::explain::details::account;
use crate::encoding::{Match, read_back_cell, read_back_contents};
use crate::machine::{Deadline, Interval, KindId, NodeId, Particle, ROOT, Sites, Timing};
use crate::number::brief;
use crate::sorting::Sorting;
use crate::syntax::{Environment, Kinetics, Place, Rewrite};
use crate::text::{counted, quoted};

/// Trying every pair of sibling cells would take quadratic time, so only this many of the most
/// promising cells on each side are paired.
const MOST_PAIRED: usize = 32;

/// One reason that some compartments are not a match. Cells are numbered as on the rule's left
/// side.
#[derive(Clone, Copy)]
enum Mismatch {
    /// The compartment is not the place that the rule's `in` asks for.
    Place(NodeId),
    /// A compartment has fewer of a molecule than the pattern lists.
    Molecule { home: NodeId, molecule: Particle, needed: u128, held: u128 },
    /// The compartment `home` has no cell to try against a pattern.
    NoCell { home: NodeId, cell: usize },
    /// The rule needs two cells, and only this one instance fits.
    Alone(NodeId),
    /// The cell's membrane lacks parts that the pattern lists.
    LacksParts(NodeId, usize),
    /// The cell's membrane has further parts, and the pattern has no variable for them.
    MoreParts(NodeId, usize),
    /// The cell has further contents, and the pattern has no variable for them.
    MoreContents(NodeId, usize),
}

/// A choice of here and of the cells, with all that keeps it from being a match.
#[derive(Clone, Default)]
struct Candidate {
    mismatches: Vec<Mismatch>,
    sites: Sites,
}

impl Candidate {
    /// Weighs the mismatches. A variable that is missing from a pattern is the likeliest mistake,
    /// so it weighs least, and the wrong cell weighs most.
    fn distance(&self) -> u32 {
        let weight = |mismatch: &Mismatch| match mismatch {
            Mismatch::MoreParts(..) | Mismatch::MoreContents(..) => 2,
            Mismatch::Molecule { .. } => 3,
            Mismatch::Place(_) | Mismatch::Alone(_) => 4,
            // Of two nested cells the second is the outer one, and if that is wrong then both are.
            Mismatch::NoCell { cell, .. } => 12 + 4 * *cell as u32,
            Mismatch::LacksParts(_, cell) => 9 + 4 * *cell as u32,
        };
        self.mismatches.iter().map(weight).sum()
    }

    /// Orders candidates, nearest first. Among equal mismatches, the one that lacks the fewest
    /// molecules comes first.
    fn rank(&self) -> (u32, u128) {
        let missing = self.mismatches.iter().map(|mismatch| match mismatch {
            Mismatch::Molecule { needed, held, .. } => needed - held,
            _ => 0,
        });
        (self.distance(), missing.sum())
    }

    /// Adds the mismatches of `other`, and takes its choice for one site.
    fn and(mut self, other: Self, site: usize) -> Self {
        self.mismatches.extend(other.mismatches);
        self.sites[site] = other.sites[site];
        self
    }
}

pub fn answer(scene: &Scene<'_>, kind: KindId, rule: &Rewrite) -> Answer {
    let name = format!("rule {}", rule.name);
    let rate =
        format!("It fires {} {}.", if rule.is_law() { "by the law" } else { "at" }, rule.rate.text);
    let search = Search { scene, rule };
    let answer = match rule.is_instant() {
        true => search.due(kind, &name),
        false => enabled(scene, &name, |other| other == kind, &rate),
    };
    let mut answer = match answer {
        Some(mut answer) => {
            let varies = scene.timing(kind) == Timing::VaryingRate;
            answer.reasons.extend(varies.then(|| where_plotted(scene, kind)).flatten());
            answer.reasons.extend(scene.explainer(kind).note_on_rate().map(str::to_owned));
            answer
        }
        None => Answer::blocked(&name, search.obstacles()),
    };
    for warning in scene.model().rule_warnings.get(&rule.name).into_iter().flatten() {
        let level = if warning.is_note { "Note" } else { "Warning" };
        answer.reasons.push(format!("{level}: {}.", warning.message));
        answer.reasons.extend(warning.help.iter().map(|help| format!("Help: {help}.")));
    }
    answer
}

/// Says where to see how a varying rate goes on.
fn where_plotted(scene: &Scene<'_>, kind: KindId) -> Option<String> {
    let place = scene.queue(usize::MAX).iter().position(|queued| queued.kind == kind)?;
    Some(format!("The rate varies with time, and `queue {}` plots it.", place + 1))
}

struct Search<'a> {
    scene: &'a Scene<'a>,
    rule: &'a Rewrite,
}

impl Search<'_> {
    /// The answer for a `when` rule that is due now or later. Returns `None` if it is not in the queue.
    fn due(&self, kind: KindId, name: &str) -> Option<Answer> {
        let (scene, machine) = (self.scene, self.scene.machine);
        let queued = machine.queue().into_iter().find(|queued| queued.kind == kind)?;
        let (reaction, _) = machine.due_reactions(queued.id).next()?;
        let sites = scene.brane().matched(machine.tree(), &reaction, machine.clock())?.sites;
        let time = brief(queued.time?);
        let heading = if queued.is_provisional {
            format!("{name} is not due before time {time}, if nothing changes.")
        } else if queued.delay > 0.0 {
            format!(
                "{name} will be due at time {time} (+{}), if nothing changes.",
                brief(queued.delay)
            )
        } else {
            format!("{name} is due now.")
        };
        let mut reasons = vec![self.nearest(sites)];
        let others = machine.pairs(queued.id).saturating_sub(1);
        reasons.extend(
            (others > 0).then(|| format!("The same time holds for {}.", counted(others, "other"))),
        );
        Some(Answer { heading, reasons })
    }

    /// Says in sentences what keeps the rule from firing where it comes nearest to that.
    fn obstacles(&self) -> Vec<String> {
        let tree = self.scene.machine.tree();
        let candidates = || tree.subtree(ROOT).map(|here| self.in_compartment(here));
        let Candidate { mismatches, sites } =
            candidates().min_by_key(Candidate::rank).unwrap_or_default();
        if !mismatches.is_empty() {
            return mismatches.iter().map(|&mismatch| self.sentence(mismatch, sites)).collect();
        }
        let matching = candidates().filter(|candidate| candidate.mismatches.is_empty());
        let matches = matching.flat_map(|candidate| self.matches(candidate.sites));
        let distance = |&sites: &Sites| self.rate_distance(sites);
        let matches = if self.rule.rate.reads_time() {
            let mut all: Vec<_> = matches.collect();
            all.order_by_cached_key(distance);
            all
        } else {
            Vec::from_iter(matches.min_by_key(distance))
        };
        let rising = matches.iter().take(MOST_SEARCHED).map(|&sites| (self.rises_at(sites), sites));
        let (rise, nearest) = rising
            .min_by(|one, other| one.0.time.total_cmp(&other.0.time))
            .unwrap_or((Deadline::NEVER, sites));
        let fault = match self.rule.kinetics {
            Kinetics::At => "rate is 0",
            Kinetics::Law => "law is 0",
            Kinetics::When => "condition is false",
        };
        let mut sentences = vec![format!("It matches, but its {fault}. {}", self.nearest(nearest))];
        sentences.extend(self.rule.rate.reads_time().then(|| match rise.time {
            f64::INFINITY => "The passing of time alone will not change that.".to_owned(),
            time if rise.is_provisional => {
                format!("If nothing changes, that lasts until time {} at least.", brief(time))
            }
            time => format!("If nothing changes, that lasts until time {}.", brief(time)),
        }));
        sentences
    }

    fn matched(&self, sites: Sites) -> Match<'_> {
        Match { rewrite: self.rule, sites, time: self.scene.machine.clock() }
    }

    /// When the passing of time first makes the rate of a match other than 0.
    fn rises_at(&self, sites: Sites) -> Deadline {
        let (matched, rate) = (self.matched(sites), &self.rule.rate);
        if !rate.reads_time() {
            return Deadline::NEVER;
        }
        let curve = self.scene.brane().curve(self.scene.machine.tree(), matched, rate);
        curve.first(true, Interval::starting_at(matched.time))
    }

    /// The matches in the same compartment as the match `first`. Pairs of siblings are limited to
    /// the cells that bring the rate nearest to being positive.
    fn matches(&self, first: Sites) -> Vec<Sites> {
        let (tree, here) = (self.scene.machine.tree(), first[0]);
        let fitting = |home: NodeId, cell: usize| {
            tree.children(home).filter(move |&id| self.cell(id, cell).mismatches.is_empty())
        };
        match self.rule.cells.len() {
            0 => vec![first],
            1 => fitting(here, 0).map(|id| [here, id, here]).collect(),
            _ if self.rule.is_nested => fitting(here, 1)
                .flat_map(|outer| fitting(outer, 0).map(move |inner| [here, inner, outer]))
                .collect(),
            _ => {
                let [ones, others] = [0, 1].map(|cell| {
                    let mut cells: Vec<_> = fitting(here, cell).collect();
                    cells.order_by_cached_key(|&id| {
                        let mut sites = first;
                        sites[1 + cell] = id;
                        self.rate_distance(sites)
                    });
                    cells.truncate(MOST_PAIRED);
                    cells
                });
                let pairs =
                    ones.iter().flat_map(|&one| others.iter().map(move |&it| [here, one, it]));
                pairs.filter(|&[_, one, other]| one != other || tree[one].count > 1).collect()
            }
        }
    }

    /// How far the rate of a match is from being positive, as a key to sort by. A distance is never
    /// negative, so its bits are in the order of its value.
    fn rate_distance(&self, sites: Sites) -> u64 {
        let (brane, rate) = (self.scene.brane(), &self.rule.rate);
        let matched = self.matched(sites);
        let distance = |environment: &Environment<'_>| distance_to_true(rate, environment);
        brane.in_match(self.scene.machine.tree(), (matched, &[]), rate, distance).to_bits()
    }

    /// Names the nearest match, with the values that its rate or condition reads.
    fn nearest(&self, sites: Sites) -> String {
        let (scene, rule, matched) = (self.scene, self.rule, self.matched(sites));
        let account = account(scene, matched);
        let [here, first, second] = sites.map(|id| scene.introduce(id));
        let cells = match rule.cells.len() {
            0 => String::new(),
            1 => format!("{first} "),
            _ => format!("{first} {} {second} ", if rule.is_nested { "in" } else { "and" }),
        };
        format!("The nearest match is {cells}in {here}, where {account}.")
    }

    /// Finds the nearest candidate for a match that has `here` as its place.
    fn in_compartment(&self, here: NodeId) -> Candidate {
        let (tree, rule) = (self.scene.machine.tree(), self.rule);
        let membrane = (here != ROOT).then(|| self.membrane(here));
        let place =
            (!rule.place.admits(self.scene.signature(), membrane)).then_some(Mismatch::Place(here));
        let mismatches = place.into_iter().chain(self.shortages(here, &rule.molecules)).collect();
        let candidate = Candidate { mismatches, sites: [here; 3] };
        match rule.cells.len() {
            0 => candidate,
            1 => candidate.and(self.best_cell(here, 0, None), 1),
            _ if rule.is_nested => {
                let outer = self.best_cell(here, 1, None);
                let sites = [here, outer.sites[1], outer.sites[2]];
                Candidate { sites, ..candidate.and(outer, 2) }
            }
            _ => {
                let in_order = |[one, other]: [usize; 2]| {
                    let first = self.best_cell(here, one, None);
                    let taken =
                        Some(first.sites[1 + one]).filter(|&id| id != here && tree[id].count == 1);
                    let second = match self.best_cell(here, other, taken) {
                        // No other cell comes near, and the first cell would have fitted this
                        // pattern too.
                        it if it.distance() >= 9
                            && taken.is_some_and(|id| self.cell(id, other).distance() < 9) =>
                        {
                            Candidate {
                                mismatches: vec![Mismatch::Alone(first.sites[1 + one])],
                                ..it
                            }
                        }
                        it => it,
                    };
                    candidate.clone().and(first, 1 + one).and(second, 1 + other)
                };
                [[0, 1], [1, 0]]
                    .map(in_order)
                    .into_iter()
                    .min_by_key(Candidate::rank)
                    .unwrap_or_default()
            }
        }
    }

    /// Finds the child of `home`, other than `except`, that comes nearest to the pattern `cell`.
    fn best_cell(&self, home: NodeId, cell: usize, except: Option<NodeId>) -> Candidate {
        let children = self.scene.machine.tree().children(home).filter(|&id| Some(id) != except);
        let best = children.map(|id| self.cell(id, cell)).min_by_key(Candidate::rank);
        best.unwrap_or(Candidate {
            mismatches: vec![Mismatch::NoCell { home, cell }],
            sites: [home; 3],
        })
    }

    /// Compares the species `id` with the pattern `cell`.
    fn cell(&self, id: NodeId, cell: usize) -> Candidate {
        let (tree, pattern, membrane) =
            (self.scene.machine.tree(), &self.rule.cells[cell], self.membrane(id));
        let mut candidate = Candidate { mismatches: Vec::new(), sites: [id; 3] };
        if !membrane.contains(&pattern.parts) {
            candidate.mismatches.push(Mismatch::LacksParts(id, cell));
            return candidate;
        }
        candidate
            .mismatches
            .extend((!pattern.fits(membrane)).then_some(Mismatch::MoreParts(id, cell)));
        candidate.mismatches.extend(self.shortages(id, &pattern.molecules));
        let inner = u64::from(self.rule.is_nested && cell == 1);
        let has_more = || {
            tree.particles(id).any(|(it, count)| u128::from(count) > pattern.molecules.count(&it))
                || tree.children(id).take(2).map(|child| tree[child].count).sum::<u64>() > inner
        };
        candidate.mismatches.extend(
            (pattern.contents_variable.is_none() && has_more())
                .then_some(Mismatch::MoreContents(id, cell)),
        );
        if inner > 0 { candidate.and(self.best_cell(id, 0, None), 1) } else { candidate }
    }

    fn membrane(&self, id: NodeId) -> &Membrane {
        self.scene.brane().membrane(self.scene.machine.tree()[id].label)
    }

    fn shortages(&self, id: NodeId, molecules: &Mixture) -> Vec<Mismatch> {
        let tree = self.scene.machine.tree();
        let shortage = |(&molecule, needed)| {
            let held = tree.holds(id, molecule).into();
            (held < needed).then_some(Mismatch::Molecule { home: id, molecule, needed, held })
        };
        molecules.iter().filter_map(shortage).collect()
    }

    fn sentence(&self, mismatch: Mismatch, sites: Sites) -> String {
        let (scene, rule, tree) = (self.scene, self.rule, self.scene.machine.tree());
        let (model, who) = (scene.model(), |id| scene.introduce(id));
        let parts =
            |membrane: &Membrane| quoted(&model.nicknames.membrane(&model.signature, membrane));
        match mismatch {
            Mismatch::Place(here) => {
                let place = if let Place::Cell(_, tests) = &rule.place { tests } else { "top" };
                let exists = here != ROOT
                    || tree
                        .subtree(ROOT)
                        .skip(1)
                        .any(|id| rule.place.admits(&model.signature, Some(self.membrane(id))));
                let lack = if exists { "" } else { ", and no cell is such a place" };
                format!(
                    "The place is wrong: the nearest match is in {}, but the rule says `in {place}`{lack}.",
                    who(here)
                )
            }
            Mismatch::Molecule { home: id, molecule, needed, held } => {
                let name = model.signature.molecule(molecule);
                let elsewhere = supplier(scene, molecule, id)
                    .unwrap_or_else(|| other_locations(scene, molecule, id));
                format!(
                    "A molecule is missing: it needs {needed} {name} in {}, which has {held}. {elsewhere}",
                    who(id)
                )
            }
            Mismatch::NoCell { home, cell } => {
                format!(
                    "A cell is missing: {} has none to match {}.",
                    who(home),
                    parts(&rule.cells[cell].parts)
                )
            }
            Mismatch::Alone(id) => {
                format!("It needs two cells side by side, and {} is alone.", who(id))
            }
            Mismatch::LacksParts(id, cell) => {
                let lacking = rule.cells[cell].parts.minus(self.membrane(id));
                format!(
                    "A cell is missing: the nearest is {}, whose membrane lacks {}.",
                    who(id),
                    parts(&lacking)
                )
            }
            Mismatch::MoreParts(id, cell) => format!(
                "The membrane of {} has more than the pattern lists: {}. Add `| $m` for the rest, on both sides.",
                who(id),
                parts(&self.membrane(id).minus(&rule.cells[cell].parts))
            ),
            Mismatch::MoreContents(id, cell) => {
                let listed: System = rule.cells[cell]
                    .molecules
                    .iter()
                    .map(|(&it, n)| (Item::Molecule(it), n))
                    .collect();
                let mut more = read_back_contents(scene.brane(), tree, id).minus(&listed);
                if rule.is_nested && cell == 1 && sites[1] != id {
                    more = more.minus(&read_back_cell(scene.brane(), tree, sites[1]));
                }
                let more = quoted(&model.nicknames.system(&model.signature, &more, 60));
                format!(
                    "{} holds more than the pattern lists: {more}. Add `$x` inside its brackets for the rest.",
                    who(id)
                )
            }
        }
    }
}
