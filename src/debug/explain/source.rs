//! The model's text, with a reaction's actions marked.

use crate::brane::PartId;
use crate::debug::{Line, Page, Scene, Tone};
use crate::machine::Queued;

/// How many of a bundle's reactions are searched for their actions.
const MOST_PAIRS: usize = 2000;

pub fn source(scene: &Scene<'_>, reaction: Option<&Queued>) -> Page {
    let model = scene.model();
    let events =
        reaction.into_iter().flat_map(|queued| scene.machine.open(queued.id).take(MOST_PAIRS));
    let mut parts: Vec<PartId> =
        events.flat_map(|(event, ..)| event.parties()).map(|party| party.action).collect();
    parts.sort_unstable();
    let mut spans = model
        .occurrences
        .iter()
        .filter(|it| parts.binary_search(&it.part).is_ok())
        .map(|it| &it.span)
        .peekable();
    let (text, mut start) = (&model.source.text, 0);
    let mut page = Page::new::<Line>(model.source.name.clone(), []);
    let mut first_marked = None;
    for (index, line) in text.split_terminator('\n').enumerate() {
        let end = start + line.len();
        let is_marked = spans.peek().is_some_and(|span| span.start < end);
        let margin = format!("{}{:>3} ", if is_marked { "▸" } else { " " }, index + 1);
        let mut pieces = vec![(margin, if is_marked { Tone::Heading } else { Tone::Faint })];
        while let Some(span) = spans.next_if(|span| span.start < end) {
            pieces.push((text[start..span.start].to_owned(), Tone::Plain));
            pieces.push((text[span.clone()].to_owned(), Tone::Highlight));
            start = span.end;
        }
        let comment = text[start..end].find('#').map_or(end, |at| start + at);
        pieces.extend([
            (text[start..comment].to_owned(), Tone::Plain),
            (text[comment..end].to_owned(), Tone::Faint),
        ]);
        page.lines.push(Line { spans: pieces, command: None });
        first_marked = first_marked.or(is_marked.then_some(index));
        start = end + 1;
    }
    page.focus = first_marked.unwrap_or(0);
    page.title.extend(reaction.map(|queued| format!(": {}", scene.reaction_name(queued.link))));
    page
}
