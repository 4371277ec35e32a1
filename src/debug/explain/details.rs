//! One species or one reaction, with nothing left out.

use crate::brane::{Item, System};
use crate::debug::{Ghost, Line, Page, Scene, Tone};
use crate::encoding::{BraneMachine, read_back, read_back_cell, read_back_contents};
use crate::machine::{Choice, Event, Factors, Name, NodeId, Particle, Queued, ROOT};
use crate::number::{Number, brief, percent};
use crate::text::{columns, counted};

const MOST_ROWS: usize = 200;
/// Past this many bytes a term is no longer something to read.
const TERM_ROOM: usize = 20_000;

/// When an entry is due.
pub fn due(scene: &Scene<'_>, queued: &Queued) -> String {
    let now = scene.machine.time();
    match queued.time {
        _ if scene.firing() == Some(queued.id) => "now".to_owned(),
        // Late in a run, four digits no longer tell a time from now.
        Some(time) if time < now * 1.01 => format!("+{}", brief(queued.delay)),
        Some(time) => brief(time),
        None => "pending".to_owned(),
    }
}

pub fn queue(scene: &Scene<'_>) -> Page {
    let total = scene.machine.total_propensity();
    let row = |(place, queued): (usize, Queued)| {
        [
            (place + 1).to_string(),
            scene.reaction_name(queued.link),
            scene.who(&queued),
            brief(queued.propensity),
            percent(queued.propensity, total),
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
    let mut lines = vec![
        Line::from(format!(
            "propensity  {} ({} of all)",
            Number::Real(queued.propensity),
            percent(queued.propensity, machine.total_propensity())
        )),
        Line::from(format!("time        {time}")),
        Line::from(format!("inside      {}", scene.introduce(queued.home))),
        Line::default(),
    ];
    match machine.open(queued.id).next().filter(|_| queued.event.is_some()) {
        Some((event, _, factors)) => {
            lines.push(Line::heading("The propensity is the product of"));
            lines
                .extend(columns(&factor_rows(scene, &event, &factors)).into_iter().map(Line::from));
            lines.extend(before_and_after(scene, &event));
        }
        None => lines.extend(bundle(scene, queued)),
    }
    Page::new(format!("{}: {}", scene.reaction_name(queued.link), scene.who(queued)), lines)
}

fn factor_rows(scene: &Scene<'_>, event: &Event, factors: &Factors) -> Vec<[String; 2]> {
    let (signature, tree) = (scene.signature(), scene.machine.tree());
    let home = tree[event.first.node].parent;
    let rate = scene.machine.rates()[scene.brane().channel(event.link) as usize];
    let mut rows = vec![(rate, format!("the rate of {}", scene.channel(event.link)))];
    if home != ROOT {
        rows.push((
            factors.copies,
            format!("copies of {} in the whole system", scene.introduce(home)),
        ));
    }
    for (side, party) in event.parties().enumerate() {
        let Some(action) = signature.action(party.action) else { continue };
        let other = if side == 1 && party.node == event.first.node { "other " } else { "" };
        if party.node != home {
            rows.push((
                factors.instances[side],
                format!("{other}instances of {}", scene.introduce(party.node)),
            ));
        }
        let name = signature.action_name(action.verb, action.channel);
        rows.push((factors.offers[side], format!("{name} on each {}", scene.name(party.node))));
        let sides = [(&action.outside, "outside"), (&action.inside, "inside")];
        for ((exchange, place), ways) in sides.into_iter().zip(factors.particles) {
            let taken = signature.print_mixture(&exchange.takes);
            rows.extend(
                (!exchange.takes.is_empty())
                    .then(|| (ways, format!("ways to choose {taken} {place}"))),
            );
        }
    }
    let row = |(index, (factor, what))| {
        [format!("{} {}", if index == 0 { " " } else { "×" }, Number::Real(factor)), what]
    };
    rows.into_iter().enumerate().map(row).collect()
}

/// One copy of the smallest compartment that holds the whole reaction, without its bystanders.
fn before_and_after(scene: &Scene<'_>, event: &Event) -> Vec<Line> {
    let (model, tree) = (scene.model(), scene.machine.tree());
    let inner = tree[event.first.node].parent;
    let is_with_parent = event.second.is_some_and(|second| second.node == inner);
    let cell = |id| read_back_cell(scene.brane(), tree, id);
    let mut before = match event.second {
        Some(_) if is_with_parent => cell(inner),
        Some(second) => cell(event.first.node).plus(&cell(second.node)),
        None => cell(event.first.node),
    };
    let takes = model
        .signature
        .action(event.first.action)
        .into_iter()
        .flat_map(|it| it.outside.takes.iter());
    before = before.plus(&takes.map(|(&id, count)| (Item::Molecule(id), count)).collect());
    let show = |term: &System| {
        Line::from(format!("  {}", model.nicknames.system(&model.signature, term, TERM_ROOM)))
    };
    let after = match fire_alone(scene, event, &before) {
        Some(after) => show(&after),
        None => Line::toned("  (past a limit)", Tone::Faint),
    };
    vec![Line::default(), Line::heading("Before"), show(&before), Line::heading("After"), after]
}

/// What the machine makes of `term` alone when `event`'s actions fire at its top.
fn fire_alone(scene: &Scene<'_>, event: &Event, term: &System) -> Option<System> {
    let mut alone = scene.machine.with_process(term);
    let cell = |machine: &BraneMachine, id| read_back_cell(machine.calculus(), machine.tree(), id);
    let wanted: Vec<_> =
        event.parties().map(|party| (party.action, cell(scene.machine, party.node))).collect();
    let is_wanted = |other: &Event| {
        other.parties().zip(&wanted).all(|(party, (action, term))| {
            party.action == *action && cell(&alone, party.node) == *term
        })
    };
    let entries = alone.queue().into_iter().filter(|queued| queued.link == event.link);
    let same = entries
        .flat_map(|queued| alone.open(queued.id))
        .map(|(other, ..)| other)
        .find(is_wanted)?;
    alone.step(Choice::Event(same), &mut ()).ok()?;
    Some(read_back(&alone))
}

fn bundle(scene: &Scene<'_>, queued: &Queued) -> Vec<Line> {
    let row = |(event, propensity, _): (Event, f64, Factors)| {
        let who: Vec<_> = event.parties().map(|party| scene.introduce(party.node)).collect();
        let action = scene.model().nicknames.part(scene.signature(), event.first.action);
        [brief(propensity), percent(propensity, queued.propensity), who.join(" → "), action]
    };
    let header = ["propensity", "share", "who", "action"].map(str::to_owned);
    let rows: Vec<_> = [header]
        .into_iter()
        .chain(scene.machine.open(queued.id).take(MOST_ROWS).map(row))
        .collect();
    let hidden = scene.machine.pairs(queued.id).saturating_sub(MOST_ROWS as u64);
    let mut lines = vec![Line::from(
        "A bundle has one time. When it comes, one of these is drawn by its share.",
    )];
    lines.extend(Page::table("", &rows).lines);
    lines.extend((hidden > 0).then(|| Line::toned(format!("… and {hidden} more"), Tone::Faint)));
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
            model.nicknames.system(&model.signature, &contents, TERM_ROOM)
        )),
        Line::default(),
        origin_link(node.name()),
    ]);
    Page::new(scene.introduce(id), lines)
}

pub fn molecule(scene: &Scene<'_>, home: NodeId, molecule: Particle) -> Page {
    let count = scene.tree[home].holds(molecule);
    let name = scene.signature().molecule(molecule);
    let lines = [
        format!("{} in each {}", counted(count, "molecule"), scene.introduce(home)),
        format!("{} in all its copies", scene.tree.instances_of_contents(home) * count.into()),
    ];
    Page::new(name, lines)
}

pub fn ghost(scene: &Scene<'_>, Ghost { was, fate, .. }: &Ghost) -> Page {
    let lines = [
        Line::from(format!(
            "It was {} × {} in {}, and is now {fate}.",
            was.count,
            scene.membrane(was.label),
            was.parent
        )),
        Line::default(),
        origin_link(was.name),
    ];
    Page::new(was.name.to_string(), lines)
}

fn origin_link(name: Name) -> Line {
    Line::from(format!("Where did it come from? `origin {name}`"))
        .with_command(format!("origin {name}"))
}
