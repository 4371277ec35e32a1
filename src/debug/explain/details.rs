//! The queue as a table, and the pages with the full details of one reaction, species or molecule.

use crate::debug::{Command, Ghost, Line, Page, Scene, Tone};
use crate::encoding::read_back_contents;
use crate::machine::{Name, NodeId, Particle, Queued, ROOT, Reaction};
use crate::number::{Number, brief, percent};
use crate::text::counted;

const MOST_ROWS: usize = 200;
/// A term is cut after about this many bytes, because nobody would read more.
pub const TERM_BYTES_SHOWN: usize = 20_000;

/// Says when a queue entry is due, relative to the clock. Late in a run, four digits of the
/// absolute time would look the same as the present.
pub fn due(scene: &Scene<'_>, queued: &Queued) -> String {
    match queued.time {
        _ if scene.firing() == Some(queued.id) => "now".to_owned(),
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
pub fn weight(queued: &Queued, total: f64) -> [String; 2] {
    match queued.propensity {
        0.0 => Default::default(),
        f64::INFINITY => ["fault".to_owned(), String::new()],
        propensity => [amount(propensity, queued.is_estimate), percent(propensity, total)],
    }
}

pub fn queue(scene: &Scene<'_>) -> Page {
    let total = scene.machine.total_propensity();
    let row = |(place, queued): (usize, Queued)| {
        let [propensity, share] = weight(&queued, total);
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
    let time = queued.time.map_or("pending".to_owned(), |time| Number::Real(time).to_string());
    let share = percent(queued.propensity, machine.total_propensity());
    let mut lines = match queued.propensity {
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
    if let Some(note) = scene.explainer(queued.kind).note_on_rate() {
        lines.extend([Line::from(note), Line::default()]);
    }
    lines.extend(match &queued.reaction {
        Some(reaction) => scene.explainer(queued.kind).details(scene, queued, reaction),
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
            Some(matched) => scene.brane().account(tree, matched, &matched.rewrite.rate),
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
    let hidden = pairs.saturating_sub(MOST_ROWS as u64);
    let mut lines = vec![Line::from(
        "A bundle has one time. When it comes, one of these is drawn by its share.",
    )];
    lines.extend(Page::table("", &rows).lines);
    lines.extend(
        (hidden > 0).then(|| Line::toned(format!("… and {up_to}{hidden} more"), Tone::Faint)),
    );
    lines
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
            Line::from(format!("born      at step {born}, by {how}")),
            Line::from(format!("membrane  {membrane}")),
        ]);
    }
    let contents = read_back_contents(scene.brane(), tree, id);
    lines.extend([
        Line::from(format!(
            "contents  {}",
            model.nicknames.system(&model.signature, &contents, TERM_BYTES_SHOWN)
        )),
        Line::default(),
        origin_line(node.name()),
    ]);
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
