//! The `source` view, which shows the model's text and marks where a reaction is written.

use crate::brane::Verb;
use crate::debug::{Line, Page, Scene, Tone};
use crate::machine::Queued;

const KEYWORDS: [&str; 28] = [
    "param", "rate", "molecule", "membrane", "system", "init", "observe", "inert", "let", "rule",
    "event", "at", "law", "every", "when", "set", "add", "remove", "in", "out", "within", "top",
    "and", "or", "not", "trait", "with", "per",
];

/// Splits code into pieces, and gives keywords, actions, markers and variables their colours.
fn coloured(code: &str) -> Vec<(String, Tone)> {
    let is_in_word = |c: char| c.is_alphanumeric() || "_@$".contains(c);
    let mut pieces = Vec::new();
    let mut rest = code;
    while let Some(first) = rest.chars().next() {
        let end = rest.find(|c| is_in_word(c) != is_in_word(first)).unwrap_or(rest.len());
        let (piece, later) = rest.split_at(end);
        let tone = match first {
            '@' => Tone::Added,
            '$' => Tone::Changed,
            _ if KEYWORDS.contains(&piece) => Tone::Heading,
            _ if Verb::split(piece).is_some() => Tone::Accent,
            _ => Tone::Plain,
        };
        pieces.push((piece.to_owned(), tone));
        rest = later;
    }
    pieces
}

pub fn source(scene: &Scene<'_>, reaction: Option<&Queued>) -> Page {
    let model = scene.model();
    let spans = reaction
        .map(|queued| scene.explainer(queued.kind).spans(scene, queued))
        .unwrap_or_default();
    let mut spans = spans.iter().peekable();
    let (text, mut start) = (&model.source.text, 0);
    let mut page = Page::new::<Line>(model.source.name.clone(), []);
    let mut first_marked = None;
    for (index, line) in text.split_terminator('\n').enumerate() {
        let end = start + line.len();
        let is_marked = spans.peek().is_some_and(|span| span.start < end);
        let margin = format!("{}{:>3} ", if is_marked { "▸" } else { " " }, index + 1);
        let mut pieces = vec![(margin, if is_marked { Tone::Heading } else { Tone::Faint })];
        let code = [line.find('#'), line.find("//")]
            .into_iter()
            .flatten()
            .min()
            .map_or(end, |at| start + at);
        while let Some(span) = spans.next_if(|span| span.start < end) {
            let marked = span.start.max(start)..span.end.clamp(start, end);
            pieces.extend(coloured(&text[start..marked.start]));
            pieces.push((text[marked.clone()].to_owned(), Tone::Highlight));
            start = marked.end;
        }
        pieces.extend(coloured(&text[start..code.max(start)]));
        pieces.push((text[code.max(start)..end].to_owned(), Tone::Faint));
        page.lines.push(Line { spans: pieces, command: None });
        first_marked = first_marked.or(is_marked.then_some(index));
        start = end + 1;
    }
    page.focus = first_marked.unwrap_or(0);
    page.title.extend(reaction.map(|queued| format!(": {}", scene.reaction_name(queued.kind))));
    page
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn whole_words_are_coloured_and_no_text_is_lost() {
        let code = "rule late in @cell: (exo_a | $m)[] -> 0 at 1";
        let pieces = coloured(code);
        assert_eq!(pieces.iter().map(|it| &*it.0).collect::<String>(), code);
        let toned = pieces.iter().filter(|it| it.1 != Tone::Plain).map(|it| &*it.0);
        assert!(toned.eq(["rule", "in", "@cell", "exo_a", "$m", "at"]));
    }

    #[test]
    fn the_editors_grammar_knows_every_keyword() {
        let grammar = include_str!("../../../editors/brane.tmLanguage.json");
        let patterns =
            serde_json::from_str::<serde_json::Value>(grammar).unwrap()["patterns"].to_string();
        let words: Vec<_> = patterns.split(['|', '(', ')', ':']).collect();
        assert_eq!(KEYWORDS.iter().find(|keyword| !words.contains(keyword)), None);
    }
}
