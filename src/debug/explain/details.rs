//! The queue as a table, and the pages with the full details of one reaction, species or molecule.

use super::coming_rate::coming_rate;
use crate::debug::cell_values::{CellValue, glance};
use crate::debug::{Command, Ghost, Line, Page, Scene, Tone};
use crate::encoding::{Match, read_back_contents};
use crate::machine::{Name, NodeId, Particle, Queued, ROOT, Reaction, Timing};
use crate::number::{Number, brief, percent, shown_time};
use crate::syntax::Rewrite;
use crate::text::{columns, counted, listed};

const MOST_ROWS: usize = 200;
/// A term is cut after about this many bytes, because nobody would read more.
pub const TERM_BYTES_SHOWN: usize = 20_000;

/// Says when a queue entry is due, relative to the clock. Late in a run, four digits of the
/// absolute time would look the same as the present. A time that is only the earliest possible has `≥`.
pub fn due(scene: &Scene<'_>, queued: &Queued) -> String {
    match queued.time {
        _ if scene.firing() == Some(queued.id) => "now".to_owned(),
        Some(f64::INFINITY) => "never".to_owned(),
        Some(_) if queued.is_provisional => format!("≥{}", brief(queued.delay.max(0.0))),
        Some(_) if queued.delay <= 0.0 => "now".to_owned(),
        Some(_) => format!("+{}", brief(queued.delay)),
        None => "pending".to_owned(),
    }
}

/// Formats a propensity. An estimate is marked with `≈`, and has only two digits.
pub fn amount(propensity: f64, is_estimate: bool) -> String {
    if !is_estimate {
        return brief(propensity);
    }
    format!("≈{}", brief(format!("{propensity:.1e}").parse().unwrap_or(propensity)))
}

/// Formats the propensity of a queue entry and its share of the total. Both are empty for an event.
/// A rate that varies with time has `↕`.
pub fn weight(scene: &Scene<'_>, queued: &Queued, total: f64) -> [String; 2] {
    let timing = scene.timing(queued.kind);
    let sign = if timing == Timing::VaryingRate { "↕" } else { "" };
    match queued.propensity {
        _ if timing.is_instant() => ["when".to_owned(), String::new()],
        0.0 if sign.is_empty() => Default::default(),
        0.0 => [format!("{sign}0"), String::new()],
        f64::INFINITY => ["fault".to_owned(), String::new()],
        propensity => [
            format!("{sign}{}", amount(propensity, queued.is_estimate)),
            percent(propensity, total),
        ],
    }
}

pub fn queue(scene: &Scene<'_>) -> Page {
    let total = scene.machine.total_propensity();
    let row = |(place, queued): (usize, Queued)| {
        let [propensity, share] = weight(scene, &queued, total);
        [
            (place + 1).to_string(),
            scene.reaction_name(queued.kind),
            scene.who(&queued),
            propensity,
            share,
            due(scene, &queued),
        ]
    };
    let header = ["#", "rule", "who", "propensity", "share", "time"].map(str::to_owned);
    let rows: Vec<_> = [header]
        .into_iter()
        .chain(scene.queue(usize::MAX).into_iter().enumerate().map(row))
        .collect();
    Page::table("Queue", &rows)
}

pub fn reaction(scene: &Scene<'_>, queued: &Queued) -> Page {
    let machine = scene.machine;
    let timing = scene.timing(queued.kind);
    let time = match queued.time.map(shown_time) {
        None => "pending".to_owned(),
        Some(f64::INFINITY) => "never, if nothing changes".to_owned(),
        Some(time) if queued.is_provisional => format!("not before {}", Number::Real(time)),
        Some(time) if timing.is_instant() && queued.delay > 0.0 => {
            format!("{}, if nothing changes", Number::Real(time))
        }
        Some(time) => Number::Real(time).to_string(),
    };
    let share = percent(queued.propensity, machine.total_propensity());
    let mut lines = match queued.propensity {
        0.0 if timing == Timing::VaryingRate => vec![Line::from("propensity  0")],
        0.0 => Vec::new(),
        f64::INFINITY => {
            vec![Line::heading(format!("The run stops here: {}.", machine.diagnose(queued.id)))]
        }
        propensity if queued.is_estimate => vec![
            Line::from(format!("propensity  {} ({share} of all)", amount(propensity, true))),
            Line::toned(
                "An estimate, as there are too many pairs to add up. The run is exact.",
                Tone::Faint,
            ),
        ],
        propensity => {
            vec![Line::from(format!("propensity  {} ({share} of all)", Number::Real(propensity)))]
        }
    };
    lines.extend([
        Line::from(format!("time        {time}")),
        Line::from(format!("inside      {}", scene.introduce(queued.home))),
        Line::default(),
    ]);
    if timing == Timing::VaryingRate {
        lines.extend(coming_rate(scene, queued).into_iter().chain([Line::default()]));
    }
    if let Some(note) = scene.explainer(queued.kind).note_on_rate() {
        lines.extend([Line::from(note), Line::default()]);
    }
    lines.extend(match &queued.reaction {
        Some(reaction) => scene.explainer(queued.kind).details(scene, queued, reaction),
        None if timing.is_instant() => due_together(scene, queued),
        None if queued.propensity == 0.0 => {
            let name = scene.channel(queued.kind);
            vec![format!("Every match has the rate 0 now. `why {name}` names the nearest.").into()]
        }
        None => bundle(scene, queued),
    });
    let title = format!("{}: {}", scene.reaction_name(queued.kind), scene.who(queued));
    Page::new(title.trim_end_matches([':', ' ']), lines)
}

fn bundle(scene: &Scene<'_>, queued: &Queued) -> Vec<Line> {
    let (explainer, tree) = (scene.explainer(queued.kind), scene.machine.tree());
    let row = |(reaction, propensity): (Reaction, f64)| {
        let who: Vec<_> =
            reaction.reactants().map(|reactant| scene.introduce(reactant.node)).collect();
        let action = match scene.brane().matched(tree, &reaction, scene.machine.clock()) {
            Some(matched) if is_continuous(matched.rewrite) => brief_readings(scene, matched),
            Some(matched) => account(scene, matched),
            None => explainer.offer_text(scene, reaction.first.action),
        };
        [brief(propensity), percent(propensity, queued.propensity), who.join(" → "), action]
    };
    let header =
        ["propensity", "share", "who", if explainer.word() == "rule" { "rate" } else { "action" }]
            .map(str::to_owned);
    let rows: Vec<_> = [header]
        .into_iter()
        .chain(scene.machine.open(queued.id).take(MOST_ROWS).map(row))
        .collect();
    let (machine, id) = (scene.machine, queued.id);
    let (pairs, up_to) = if queued.is_estimate {
        (machine.most_pairs(id), "up to ")
    } else {
        (machine.pairs(id), "")
    };
    let hidden = if rows.len() > MOST_ROWS { pairs.saturating_sub(MOST_ROWS as u64) } else { 0 };
    let mut lines = vec![Line::from(
        "A bundle has one time. When it comes, one of these is drawn by its share.",
    )];
    lines.extend(Page::table("", &rows).lines);
    lines.extend(
        (hidden > 0).then(|| Line::toned(format!("… and {up_to}{hidden} more"), Tone::Faint)),
    );
    lines
}

/// Whether a rule's rate reads traits or the time, whose values have too many digits for a list.
fn is_continuous(rule: &Rewrite) -> bool {
    rule.rate.reads_time() || rule.rate.traits().next().is_some()
}

/// Explains the value of a match's rate or condition by what it reads.
pub(super) fn account(scene: &Scene<'_>, matched: Match<'_>) -> String {
    let show = if is_continuous(matched.rewrite) { glance } else { |it: Number| it.to_string() };
    scene.brane().account(scene.machine.tree(), matched, show)
}

/// Lists what a match's rate or condition reads, other than params, rates and the time, briefly.
fn brief_readings(scene: &Scene<'_>, matched: Match<'_>) -> String {
    let readings = scene.brane().readings(scene.machine.tree(), matched, &matched.rewrite.rate);
    let changing = readings
        .into_iter()
        .filter(|(name, _)| name != "time" && !scene.model().values.contains_key(name));
    listed(changing.map(|(name, value)| format!("{name} = {}", glance(value))), 12)
}

/// Lists the matches of a `when` rule that are due at one time.
fn due_together(scene: &Scene<'_>, queued: &Queued) -> Vec<Line> {
    let (machine, brane) = (scene.machine, scene.brane());
    let total: f64 = machine.due_reactions(queued.id).map(|(_, weight)| weight).sum();
    let row = |(reaction, weight): (Reaction, f64)| {
        let who: Vec<_> = reaction.reactants().map(|it| scene.introduce(it.node)).collect();
        let matched = brane.matched(machine.tree(), &reaction, machine.clock());
        let readings = matched.map(|it| brief_readings(scene, it)).unwrap_or_default();
        [percent(weight, total), who.join(" → "), readings]
    };
    let header = ["share", "who", "it reads"].map(str::to_owned);
    let rows = machine.due_reactions(queued.id).take(MOST_ROWS).map(row);
    let rows: Vec<_> = [header].into_iter().chain(rows).collect();
    let hidden = machine.pairs(queued.id).saturating_sub(MOST_ROWS as u64);
    let mut lines = vec![Line::from(
        "These are due together. They fire one at a time, each drawn by its share.",
    )];
    lines.extend(Page::table("", &rows).lines);
    lines.extend((hidden > 0).then(|| Line::toned(format!("… and {hidden} more"), Tone::Faint)));
    lines
}

/// Lists a cell's traits and the `let`s that read them, with all their digits.
fn values(scene: &Scene<'_>, id: NodeId) -> Vec<Line> {
    let row = |it: &CellValue<'_>| {
        let definition = it.definition.map_or("trait", |expr| &expr.text);
        [
            format!("  {}", it.name),
            format!("= {}", it.text(|it| it.to_string())),
            definition.to_owned(),
        ]
    };
    let rows: Vec<_> = scene.cell_values(id).iter().map(row).collect();
    let heading = Line::heading(format!("At time {}", brief(scene.machine.clock())));
    let heading = (!rows.is_empty()).then(|| [Line::default(), heading]);
    heading.into_iter().flatten().chain(columns(&rows).into_iter().map(Line::from)).collect()
}

pub fn species(scene: &Scene<'_>, id: NodeId) -> Page {
    let (model, tree) = (scene.model(), scene.tree);
    let node = &tree[id];
    let mut lines = Vec::new();
    if id != ROOT {
        let membrane = model.signature.print_membrane(scene.brane().membrane(node.label));
        let (born, how) = (node.identity.born, scene.birth(node.identity.origin));
        lines.extend([
            Line::from(format!(
                "count     {} in each {}",
                node.count,
                scene.introduce(node.parent)
            )),
            Line::from(format!("total     {}", tree.instances(id))),
            Line::from(format!("named     at step {born}, by {how}")),
            Line::from(format!("membrane  {membrane}")),
        ]);
    }
    let contents = read_back_contents(scene.brane(), tree, id);
    let contents = model.nicknames.system(&model.signature, &contents, TERM_BYTES_SHOWN);
    lines.push(Line::from(format!("contents  {contents}")));
    lines.extend(values(scene, id));
    lines.extend([Line::default(), origin_line(node.name())]);
    Page::new(scene.introduce(id), lines)
}

pub fn molecule(scene: &Scene<'_>, home: NodeId, molecule: Particle) -> Page {
    let count = scene.tree.holds(home, molecule);
    let name = scene.signature().molecule(molecule);
    let lines = [
        format!("{} in each {}", counted(count, "molecule"), scene.introduce(home)),
        format!("{} in all its copies", scene.tree.instances_of_contents(home) * count.into()),
    ];
    Page::new(name, lines)
}

/// The details of a species that the last step removed.
pub fn ghost(scene: &Scene<'_>, Ghost { was, fate, .. }: &Ghost) -> Page {
    let lines = [
        Line::from(format!(
            "It was {} × {} in {}, and is now {fate}.",
            was.count,
            scene.membrane(was.label),
            was.parent
        )),
        Line::default(),
        origin_line(was.name),
    ];
    Page::new(was.name.to_string(), lines)
}

fn origin_line(name: Name) -> Line {
    Line::from(format!("Where did it come from? `origin {name}`"))
        .with_command(Command::Origin(name.to_string()))
}
