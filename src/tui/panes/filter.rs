//! Decides which rows match the text of a pane's filter.

use super::node_index::NodeIndex;
use super::rows::TreeRow;
use crate::debug::{Changes, Scene};
use crate::machine::{Label, Name, NodeId, Particle, Queued, ROOT};

/// The membrane or molecule that determines a row's text. Many rows share one, so the text is
/// searched only once for each.
#[derive(Clone, Copy)]
pub enum TextKey {
    Membrane(Label),
    Molecule(Particle),
}

impl TextKey {
    #[inline]
    pub fn of((nodes, changes): (&NodeIndex, &Changes), row: TreeRow) -> Self {
        match row {
            TreeRow::Cell(id) => Self::Membrane(nodes[id].label),
            TreeRow::Molecule(_, molecule) => Self::Molecule(molecule),
            TreeRow::Ghost(_, index) => Self::Membrane(changes.ghosts[index as usize].was.label),
        }
    }

    /// Returns a small number that is unique to this key, for use as an index.
    #[inline]
    pub fn number(self) -> usize {
        match self {
            Self::Membrane(label) => 2 * label as usize,
            Self::Molecule(molecule) => 2 * molecule as usize + 1,
        }
    }
}

/// Returns every spelling of a membrane or molecule in lower case, starting with the names that the
/// model defines.
pub fn words(scene: &Scene<'_>, key: TextKey) -> String {
    match key {
        TextKey::Molecule(molecule) => scene.signature().molecule(molecule).to_lowercase(),
        TextKey::Membrane(label) => {
            let membrane = scene.brane().membrane(label);
            let cells = scene.model().nicknames.cells_with(membrane).collect::<Vec<_>>().join("\n");
            format!(
                "{}\n{}\n{cells}",
                scene.membrane(label),
                scene.signature().print_membrane(membrane)
            )
            .to_lowercase()
        }
    }
}

/// A filter's text, which matches either as a compartment's name or as part of a row's text.
pub struct Filter<'a> {
    scene: &'a Scene<'a>,
    text: String,
    /// The text as a compartment's name, if it is one.
    name: Option<Name>,
    /// Whether the text is exactly the name of a molecule.
    is_molecule: bool,
    /// The cached result for each [`TextKey`], indexed by its number.
    known: Vec<Option<bool>>,
}

impl<'a> Filter<'a> {
    /// Returns `None` if the text is empty.
    pub fn new(scene: &'a Scene<'a>, text: &str) -> Option<Self> {
        let (name, known) = (text.parse().ok(), Vec::new());
        let text = text.to_lowercase();
        let is_molecule = scene.signature().molecules.iter().any(|it| it.to_lowercase() == text);
        (!text.is_empty()).then_some(Self { scene, text, name, is_molecule, known })
    }

    /// Returns whether `words` contains the filter's text, ignoring case.
    pub fn is_in(&self, words: &str) -> bool {
        words.to_lowercase().contains(&self.text)
    }

    #[inline]
    fn matches_text(&mut self, key: TextKey) -> bool {
        self.known.get(key.number()).copied().flatten().unwrap_or_else(|| self.search(key))
    }

    /// Searches a text that has no cached result yet, and caches the result.
    #[cold]
    fn search(&mut self, key: TextKey) -> bool {
        self.known.resize(self.known.len().max(key.number() + 1), None);
        *self.known[key.number()].insert(match key {
            // A user who types a molecule's name wants that molecule, and not the membranes whose
            // actions mention it.
            TextKey::Membrane(_) if self.is_molecule => false,
            _ => words(self.scene, key).contains(&self.text),
        })
    }

    /// Returns whether a row's text matches, or the filter names the row or the compartment around
    /// it.
    #[inline]
    pub fn matches_row(&mut self, (nodes, changes): (&NodeIndex, &Changes), row: TreeRow) -> bool {
        let is_named = |name| {
            name == nodes.preorder[nodes.home_of(row)].name
                || name
                    == match row {
                        TreeRow::Cell(id) | TreeRow::Molecule(id, _) => nodes[id].name,
                        TreeRow::Ghost(_, index) => changes.ghosts[index as usize].was.name,
                    }
        };
        self.name.is_some_and(is_named)
            || (row != TreeRow::Cell(ROOT) && self.matches_text(TextKey::of((nodes, changes), row)))
    }

    /// Returns whether a reaction's name, its summary or one of its reactants matches.
    pub fn matches_reaction(&mut self, queued: &Queued) -> bool {
        let (scene, tree) = (self.scene, self.scene.machine.tree());
        let summary = || scene.explainer(queued.kind).summary(scene, queued.reaction.as_ref());
        let is_named = self.is_in(&scene.reaction_name(queued.kind))
            || summary().is_some_and(|it| self.is_in(&it));
        let is_match = |id: NodeId| {
            self.name == Some(tree[id].name())
                || (id != ROOT && self.matches_text(TextKey::Membrane(tree[id].label)))
        };
        is_named || scene.machine.reactants(queued.id).into_iter().any(is_match)
    }
}
