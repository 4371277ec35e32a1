//! Which rows have the text that the user is looking for.

use super::register::Register;
use super::rows::Row;
use crate::debug::{Changes, Scene};
use crate::machine::{Label, Name, NodeId, Particle, Queued, ROOT};

/// What decides the words of a row.
#[derive(Clone, Copy)]
pub enum Wording {
    Membrane(Label),
    Molecule(Particle),
}

impl Wording {
    #[inline]
    pub fn of((register, changes): (&Register, &Changes), row: Row) -> Self {
        match row {
            Row::Cell(id) => Self::Membrane(register[id].label),
            Row::Molecule(_, molecule) => Self::Molecule(molecule),
            Row::Ghost(_, index) => Self::Membrane(changes.ghosts[index as usize].was.label),
        }
    }

    /// Small, and no other's.
    #[inline]
    pub fn number(self) -> usize {
        match self {
            Self::Membrane(label) => 2 * label as usize,
            Self::Molecule(molecule) => 2 * molecule as usize + 1,
        }
    }
}

/// Every way to spell it, in lower case: the modeller's words first.
pub fn words(scene: &Scene<'_>, wording: Wording) -> String {
    match wording {
        Wording::Molecule(molecule) => scene.signature().molecule(molecule).to_lowercase(),
        Wording::Membrane(label) => {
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

/// A compartment's name, or some words.
pub struct Filter<'a> {
    scene: &'a Scene<'a>,
    text: String,
    name: Option<Name>,
    is_molecule: bool,
    /// By the wording's number.
    known: Vec<Option<bool>>,
}

impl<'a> Filter<'a> {
    /// None for no text.
    pub fn new(scene: &'a Scene<'a>, text: &str) -> Option<Self> {
        let (name, known) = (text.parse().ok(), Vec::new());
        let text = text.to_lowercase();
        let is_molecule = scene.signature().molecules.iter().any(|it| it.to_lowercase() == text);
        (!text.is_empty()).then_some(Self { scene, text, name, is_molecule, known })
    }

    pub fn is_in(&self, words: &str) -> bool {
        words.to_lowercase().contains(&self.text)
    }

    #[inline]
    fn admits(&mut self, wording: Wording) -> bool {
        self.known.get(wording.number()).copied().flatten().unwrap_or_else(|| self.judge(wording))
    }

    #[cold]
    fn judge(&mut self, wording: Wording) -> bool {
        self.known.resize(self.known.len().max(wording.number() + 1), None);
        *self.known[wording.number()].insert(match wording {
            // A membrane that only mentions the molecule is not what was asked for.
            Wording::Membrane(_) if self.is_molecule => false,
            _ => words(self.scene, wording).contains(&self.text),
        })
    }

    #[inline]
    pub fn admits_row(&mut self, (register, changes): (&Register, &Changes), row: Row) -> bool {
        let is_named = |name| {
            name == register.preorder[register.home_of(row)].name
                || name
                    == match row {
                        Row::Cell(id) | Row::Molecule(id, _) => register[id].name,
                        Row::Ghost(_, index) => changes.ghosts[index as usize].was.name,
                    }
        };
        self.name.is_some_and(is_named)
            || (row != Row::Cell(ROOT) && self.admits(Wording::of((register, changes), row)))
    }

    /// By its name, what it does, or who takes part.
    pub fn admits_reaction(&mut self, queued: &Queued) -> bool {
        let (scene, tree) = (self.scene, self.scene.machine.tree());
        let summary = || scene.explainer(queued.kind).summary(scene, queued.reaction.as_ref());
        let is_named = self.is_in(&scene.reaction_name(queued.kind))
            || summary().is_some_and(|it| self.is_in(&it));
        let is_meant = |id: NodeId| {
            self.name == Some(tree[id].name())
                || (id != ROOT && self.admits(Wording::Membrane(tree[id].label)))
        };
        is_named || scene.machine.reactants(queued.id).into_iter().any(is_meant)
    }
}
