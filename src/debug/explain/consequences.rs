//! Says what a rule or an event has done to the species, by reading the step's journal.

use indexmap::IndexMap;

use crate::debug::Scene;
use crate::machine::{BARE, Change, Name, Record};
use crate::text::listed;

const MOST_CLAUSES: usize = 5;

pub fn consequences(scene: &Scene<'_>) -> String {
    let (mut clauses, mut molecules) = (Vec::new(), IndexMap::<Name, IndexMap<u32, i128>>::new());
    let (mut copies, mut is_shared) = (Vec::new(), false);
    for &Record { was, change } in scene.records() {
        let name = was.name;
        match change {
            Change::Particles { particle, from, to } if !copies.contains(&name) => {
                *molecules.entry(name).or_default().entry(particle).or_default() +=
                    i128::from(to) - i128::from(from);
            }
            Change::Created => clauses.push(format!(
                "{name} ({}) is new in {}",
                scene.membrane(was.label),
                was.parent
            )),
            Change::Copied { copy } if copies.len() < MOST_CLAUSES => {
                clauses.push(format!("{name} is copied as {copy}"));
                copies.push(copy);
            }
            Change::Recounted { count } => {
                is_shared |= count > was.count
                    && scene.tree.find(name).is_some_and(|id| !scene.tree.is_empty(id));
                clauses.push(format!("{name} goes from {} to {count} instances", was.count));
            }
            Change::Relabelled { label: BARE } => {
                clauses.push(format!("{name} loses its membrane"))
            }
            Change::Relabelled { label } => {
                clauses.push(format!("{name} becomes {}", scene.membrane(label)))
            }
            Change::Moved { into } => clauses.push(format!("{name} moves into {into}")),
            Change::Destroyed { is_inner: false } => {
                let count =
                    if was.count > 1 { format!("{} × ", was.count) } else { String::new() };
                clauses.push(format!(
                    "{name} ({count}{}) is destroyed",
                    scene.brief_membrane(was.label)
                ));
            }
            _ => {}
        }
        if clauses.len() > 100 {
            break;
        }
    }
    for (name, changes) in molecules {
        let some = |verb: &str, sign: i128| {
            let changes = changes.iter().filter(|(_, change)| change.signum() == sign);
            let amounts = changes.map(|(&it, change)| {
                format!("{} {}", change.abs(), scene.signature().molecule(it))
            });
            Some(listed(amounts, 4)).filter(|it| !it.is_empty()).map(|it| format!("{verb} {it}"))
        };
        let both: Vec<_> = some("loses", -1).into_iter().chain(some("gains", 1)).collect();
        clauses.extend((!both.is_empty()).then(|| format!("{name} {}", both.join(", and "))));
    }
    let more = if clauses.len() > MOST_CLAUSES { "; and more" } else { "" };
    clauses.truncate(MOST_CLAUSES);
    let sharing = if is_shared {
        " They share one subtree, and nothing is copied until one is written to."
    } else {
        ""
    };
    let has_new_traits = scene.records().iter().any(|it| matches!(it.change, Change::Trait { .. }));
    if clauses.is_empty() && has_new_traits {
        "Only traits change.".to_owned()
    } else if clauses.is_empty() {
        "Nothing changes.".to_owned()
    } else {
        format!("{}{more}.{sharing}", clauses.join("; "))
    }
}
