//! Writes the name graph for Graphviz. As in the paper, names are its nodes and species are its
//! arcs.

use std::collections::HashSet;

use crate::debug::Scene;
use crate::machine::{Origin, ROOT};
use crate::text::{elide, printable};

/// Quotes text for DOT, so that it is shown literally.
fn string(text: &str) -> String {
    let escaped = printable(text).replace('\\', "\\\\").replace('"', "\\\"").replace('&', "&amp;");
    format!("\"{escaped}\"")
}

pub fn dot(scene: &Scene<'_>) -> String {
    let tree = scene.tree;
    let title = format!("{} at step {}", scene.model().source.name, scene.machine.steps());
    let mut lines =
        vec![format!("label={}", string(&title)), "rankdir=LR".to_owned(), "root".to_owned()];
    let alive: HashSet<_> = tree.live().map(|id| tree[id].name()).collect();
    for id in tree.subtree(ROOT) {
        let (node, name) = (&tree[id], tree[id].name());
        if id != ROOT {
            let mut species = format!(" {} × {}", node.count, elide(&scene.title(id), 60));
            let values = scene.brief_values(id);
            species.extend((!values.is_empty()).then(|| format!(" {{{values}}}")));
            lines.push(format!(
                "{} -> {name} [label={}]",
                tree[node.parent].name(),
                string(&species)
            ));
        }
        for (molecule, count) in tree.particles(id) {
            let label = string(scene.signature().molecule(molecule));
            lines.push(format!("{name}_{molecule} [shape=plain, label={label}]"));
            lines.push(format!("{name} -> {name}_{molecule} [label=\" {count}\"]"));
        }
        if let Some(source) = node.identity.origin.source().filter(|source| alive.contains(source))
        {
            let how = if matches!(node.identity.origin, Origin::Cow(_)) { "cow" } else { "dup" };
            lines.push(format!(
                "{source} -> {name} [style=dashed, color=gray, constraint=false, label={how}]"
            ));
        }
    }
    format!("digraph names {{\n  {};\n}}\n", lines.join(";\n  "))
}
