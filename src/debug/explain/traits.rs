//! Says what the apply phase of a rule or an event has drawn, and which traits it has passed on or set.

use crate::brane::TraitId;
use crate::debug::Scene;
use crate::debug::cell_values::glance;
use crate::machine::{Change, Name, NodeId};
use crate::number::brief;
use crate::sim::Fired;
use crate::syntax::{Copies, Expr, Rewrite, Template, Thing, products};
use crate::text::{counted, elide, listed, quoted};

const MOST_CELLS: usize = 3;
const MOST_VALUES: usize = 6;

/// Returns sentences on the values of a rule's `with`, and on the numbers of copies that it draws.
pub fn draws(scene: &Scene<'_>, rule: &Rewrite) -> Vec<String> {
    let with = |is_drawn: bool| {
        let values = rule.with.iter().zip(&scene.brane().last_with);
        let values = values.filter(move |((_, expr), _)| expr.is_drawn() == is_drawn);
        values.map(|((name, _), &value)| format!("{name} = {}", glance(value)))
    };
    let copies = products(&rule.right).filter_map(|product| match &product.copies {
        Copies::Computed(expr) if expr.is_drawn() => {
            Some(format!("the copies for {}", quoted(&elide(&expr.text, 40))))
        }
        _ => None,
    });
    let lists = [
        ("draws", listed(with(true).chain(copies), MOST_VALUES)),
        ("works out", listed(with(false), MOST_VALUES)),
    ];
    let lists = lists.into_iter().filter(|(_, list)| !list.is_empty());
    lists.map(|(verb, list)| format!("It {verb} {list}.")).collect()
}

/// Returns a sentence for each cell that has inherited traits or been given some. `templates` are the
/// right side of the `rule`, or else what an event adds.
pub fn new_traits(
    scene: &Scene<'_>,
    fired: &Fired,
    rule: Option<&Rewrite>,
    templates: &[&Template],
) -> Vec<String> {
    if scene.signature().traits.is_empty() {
        return Vec::new();
    }
    let cell_count = rule.map_or(0, |rule| rule.cells.len());
    let before = |name| (name, traits_before(scene, name));
    let left: Vec<_> = fired.actors().take(cell_count).map(|actor| before(actor.name)).collect();
    let made = scene.records().iter().filter(|record| record.change == Change::Created);
    let names: Vec<_> = left.iter().map(|it| it.0).chain(made.map(|it| it.was.name)).collect();
    let sentence = |&name: &Name| {
        let id = scene.tree.find(name)?;
        let things = templates.iter().flat_map(|it| products(it)).map(|it| &it.thing);
        let mut origins = things.filter_map(|thing| {
            let source = rule.and_then(|rule| rule.traits_source(thing)).map(|cell| &left[cell]);
            TraitSource::of(scene, id, thing, source)
        });
        origins.next()?.sentence(scene, id)
    };
    let mut sentences: Vec<_> = names.iter().take(MOST_CELLS).filter_map(sentence).collect();
    if names.len() > MOST_CELLS && !sentences.is_empty() {
        sentences.push(format!("It makes {}.", counted(names.len() - MOST_CELLS, "more cell")));
    }
    sentences
}

/// The traits that a reactant had when the step began. They are empty if they cannot be found.
fn traits_before(scene: &Scene<'_>, name: Name) -> Vec<f64> {
    // A name that `cow` has made in this step is found under that of its original.
    let original = scene.tree.journal().iter().rev().fold(name, |name, it| match it.change {
        Change::Split { remainder: copy, .. } | Change::Copied { copy } if copy == name => {
            it.was.name
        }
        _ => name,
    });
    let tree = scene.walk.map(|walk| walk.before.machine.tree());
    tree.and_then(|tree| Some(tree.traits(tree.find(original)?).to_vec())).unwrap_or_default()
}

/// How a cell came by its traits.
struct TraitSource<'a> {
    /// The reactant whose traits it started with.
    source: Option<Name>,
    braces: &'a [(TraitId, Expr)],
}

impl<'a> TraitSource<'a> {
    /// Returns `None` unless the cell `id` can have been made from `thing`. The journal does not say
    /// which part of a right side made a cell, so its membrane and its traits must tell.
    fn of(
        scene: &Scene<'_>,
        id: NodeId,
        thing: &'a Thing,
        source: Option<&(Name, Vec<f64>)>,
    ) -> Option<Self> {
        let Thing::Cell { parts, variables, traits: braces, .. } = thing else { return None };
        let membrane = scene.brane().membrane(scene.tree[id].label);
        let fits = if *variables == [0; 2] { membrane == parts } else { membrane.contains(parts) };
        let is_explained = |(at, &value): (TraitId, &f64)| {
            let start = source.and_then(|(_, traits)| traits.get(at as usize));
            value == start.copied().unwrap_or(0.0) || braces.iter().any(|&(set, _)| set == at)
        };
        (fits && (0..).zip(scene.tree.traits(id)).all(is_explained))
            .then(|| Self { source: source.map(|&(name, _)| name), braces })
    }

    fn sentence(&self, scene: &Scene<'_>, id: NodeId) -> Option<String> {
        let (name, traits) = (scene.tree[id].name(), scene.tree.traits(id));
        let value = |at: TraitId| {
            format!("{} = {}", scene.signature().trait_name(at), brief(traits[at as usize]))
        };
        let is_inherited = |&at: &TraitId| {
            traits[at as usize] != 0.0 && self.braces.iter().all(|&(set, _)| set != at)
        };
        let inherited = (0..traits.len() as TraitId).filter(is_inherited).map(value);
        let inherited = Some(listed(inherited, MOST_VALUES)).filter(|list| !list.is_empty());
        let inherited = inherited.zip(self.source).map(|(list, source)| match source == name {
            true => format!("keeps {list}"),
            false => format!("inherits {list} from {source}"),
        });
        let set = self
            .braces
            .iter()
            .map(|(at, expr)| value(*at) + if expr.is_drawn() { " (drawn)" } else { "" });
        let set = (!self.braces.is_empty()).then(|| format!("gets {}", listed(set, MOST_VALUES)));
        let clauses: Vec<_> = inherited.into_iter().chain(set).collect();
        (!clauses.is_empty()).then(|| format!("{name} {}.", clauses.join(", and ")))
    }
}
