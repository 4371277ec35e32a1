//! The `diff` command, which shows how the present state differs from a marked one.

use crate::brane::{Item, System};
use crate::debug::{Line, Page, Tone};
use crate::encoding::{BraneMachine, read_back};
use crate::number::brief;
use crate::sim::Census;
use crate::syntax::Model;

const MOST_ROWS: usize = 200;
const TERM_BYTES_SHOWN: usize = 400;

pub fn diff(name: &str, mark: &BraneMachine, now: &BraneMachine) -> Page {
    let model = now.calculus().model();
    let mut rows = vec![
        [String::new(), name.to_owned(), "now".to_owned(), String::new()],
        ["step".to_owned(), mark.steps().to_string(), now.steps().to_string(), String::new()],
        ["time".to_owned(), brief(mark.clock()), brief(now.clock()), String::new()],
    ];
    let (before, after) = (Census::new(mark).observables(), Census::new(now).observables());
    let observables =
        model.observable_names().map(str::to_owned).zip(before.into_iter().zip(after));
    let rates = ((0..).zip(mark.calculus().values().iter().zip(now.calculus().values())))
        .filter(|(_, (old, new))| old != new)
        .map(|(id, (&old, &new))| {
            let kind = if model.is_rate(id) { "rate" } else { "param" };
            (format!("{kind} {}", model.value_name(id)), (old, new))
        });
    rows.extend(observables.chain(rates).map(|(name, (old, new))| {
        let sign = if new > old { "+" } else { "" };
        let change = if new == old { String::new() } else { format!("{sign}{}", new - old) };
        [name, old.to_string(), new.to_string(), change]
    }));
    let mut page = Page::table(&format!("From {name} to now"), &rows);
    page.lines.push(Line::default());
    let (before, after) = (read_back(mark), read_back(now));
    if before == after {
        page.lines.push("The terms are the same.".into());
    }
    differences(model, &before, &after, &mut page.lines);
    page
}

fn differences(model: &Model, before: &System, after: &System, lines: &mut Vec<Line>) {
    let (gone, come) = (before.minus(after), after.minus(before));
    let cells = |system: &System| -> Vec<_> {
        system.times(1).filter(|it| matches!(it.0, Item::Cell(_))).collect()
    };
    // If a single cell has changed only inside, show the differences in it instead of printing it
    // twice.
    let opened = match (&cells(&gone)[..], &cells(&come)[..]) {
        ([(Item::Cell(old), 1)], [(Item::Cell(new), 1)])
            if (&old.membrane, &old.traits) == (&new.membrane, &new.traits) =>
        {
            Some((old.clone(), new.clone()))
        }
        _ => None,
    };
    for (sign, tone, items) in [("-", Tone::Faint, &gone), ("+", Tone::Added, &come)] {
        let shown = items
            .times(1)
            .filter(|(item, _)| opened.is_none() || matches!(item, Item::Molecule(_)));
        let text = |entry| {
            model.nicknames.system(
                &model.signature,
                &[entry].into_iter().collect(),
                TERM_BYTES_SHOWN,
            )
        };
        lines.extend(
            shown.take(MOST_ROWS).map(|entry| Line::toned(format!("{sign} {}", text(entry)), tone)),
        );
        lines.extend(
            (items.len() > MOST_ROWS)
                .then(|| format!("{sign} … {} more", items.len() - MOST_ROWS).into()),
        );
    }
    if let Some((old, new)) = opened {
        lines.push(Line::heading(format!(
            "inside {}:",
            model.nicknames.membrane(&model.signature, &old.membrane)
        )));
        differences(model, &old.contents, &new.contents, lines);
    }
}
