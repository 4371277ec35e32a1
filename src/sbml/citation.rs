//! Finds the model's authors and publication in its notes and annotations.

use indexmap::IndexSet;
use roxmltree::Node;

use super::element::Element;
use crate::text::{elide, listed};

const LONGEST_NOTE: usize = 700;
/// The opening words of the abstract and of the terms of use, at which a citation ends.
const AFTER_CITATION: [&str; 2] = ["Abstract", "To the extent possible under law"];
const MOST_LISTED: usize = 12;

/// Returns the paragraphs of credit for the comment at the head of the model.
pub fn paragraphs(model: Element<'_>) -> Vec<String> {
    let within =
        |tag| model.children().filter(move |it| it.tag() == tag).flat_map(|it| it.0.descendants());
    let is_citation =
        |node: &Node<'_, '_>| node.attribute("class") == Some("dc:bibliographicCitation");
    let notes = within("notes").find(is_citation).or_else(|| within("notes").next());
    let notes = notes.map(words).unwrap_or_default();
    let end = AFTER_CITATION.iter().filter_map(|words| notes.find(words)).min();
    let citation = &notes[..end.unwrap_or(notes.len())];
    let mut paragraphs = vec![elide(citation, LONGEST_NOTE).into_owned()];

    let tagged = |tag| within("annotation").filter(move |node| node.tag_name().name() == tag);
    let person = |family: Node<'_, '_>| {
        let given = [family.next_sibling_element(), family.prev_sibling_element()];
        let given = given.into_iter().flatten().next().and_then(|given| given.text());
        format!("{} {}", given.unwrap_or_default(), family.text().unwrap_or_default())
    };
    let resources_of = |tag| {
        let nodes = tagged(tag).take(MOST_LISTED).flat_map(|node| node.descendants());
        let resources =
            nodes.flat_map(|node| node.attributes()).filter(|it| it.name() == "resource");
        resources.map(|resource| resource.value().to_owned()).collect::<IndexSet<_>>()
    };
    let lists = [
        ("Described in", resources_of("isDescribedBy")),
        ("Known as", resources_of("is")),
        ("Encoded by", tagged("Family").map(person).collect()),
    ];
    for (lead, items) in lists.into_iter().filter(|(_, items)| !items.is_empty()) {
        let items = items.iter().map(|item| elide(item, 200));
        paragraphs.push(format!("{lead} {}", listed(items, MOST_LISTED)));
    }
    paragraphs
}

fn words(node: Node<'_, '_>) -> String {
    let texts = node.descendants().filter(Node::is_text).filter_map(|text| text.text());
    texts.flat_map(str::split_whitespace).take(LONGEST_NOTE).collect::<Vec<_>>().join(" ")
}
