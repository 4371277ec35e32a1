//! Works out from the tree's journal what the last step added, changed and removed. Inside a step,
//! that covers the phases up to the displayed one.

use rustc_hash::{FxHashMap, FxHashSet};

use super::Scene;
use crate::machine::{Change, Name, Particle, Phase, Record, Was};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Status {
    #[default]
    Same,
    Reacts,
    Added,
    Changed,
    Removed,
}

impl Status {
    /// Returns the sign for this status, so that it can be recognised without colour.
    pub fn glyph(self) -> &'static str {
        match self {
            Self::Same => " ",
            Self::Reacts => "▸",
            Self::Added => "+",
            Self::Changed => "~",
            Self::Removed => "-",
        }
    }
}

/// What the step did to one species.
#[derive(Clone, Debug, Default)]
pub struct Delta {
    pub status: Status,
    /// The count at the start of the step.
    pub old_count: Option<u64>,
    /// The last change that the step made to the species.
    pub change: Option<Change>,
    /// The original, if the step made this species as a copy.
    pub copy_of: Option<Name>,
}

/// A species that the step removed, which the panes still show until the run moves on.
#[derive(Clone, Debug)]
pub struct Ghost {
    /// The species as it was when it was removed, but with its label from before the step.
    pub was: Was,
    /// What happened to the species, as in `merged into x3`.
    pub fate: String,
    /// Whether it was removed only because the compartment around it was.
    pub is_inner: bool,
}

#[derive(Clone, Debug, Default)]
pub struct Changes {
    species: FxHashMap<Name, Delta>,
    /// The changed molecules of each compartment, with their counts at the start of the step.
    molecules: FxHashMap<Name, Vec<(Particle, u64)>>,
    pub ghosts: Vec<Ghost>,
    /// Maps each removed name to the compartment that took its place.
    successors: FxHashMap<Name, Name>,
}

impl Ghost {
    pub fn brief_fate(&self) -> &str {
        self.fate.trim_start_matches("merged ")
    }
}

impl Changes {
    pub(super) fn new(scene: &Scene<'_>) -> Self {
        let mut changes = Self::default();
        let journal = scene.tree.journal();
        let phase_start = journal.len() - scene.records().len();
        let mut newborn = FxHashSet::default();
        let mut first_labels = FxHashMap::default();
        for (index, &Record { was, change }) in journal.iter().enumerate() {
            let (born, fate) = match change {
                Change::Split { remainder: copy, .. } | Change::Copied { copy } => {
                    (Some(copy), None)
                }
                Change::Created => (Some(was.name), None),
                Change::Renamed { into } => (None, Some(format!("renamed {into}"))),
                Change::Merged { into, .. } => (None, Some(format!("merged into {into}"))),
                Change::Collected => (None, Some("collected".to_owned())),
                Change::Destroyed { .. } => (None, Some("destroyed".to_owned())),
                _ => (None, None),
            };
            changes.note(was, change);
            match change {
                Change::Renamed { into } | Change::Merged { into, .. } => {
                    changes.successors.insert(was.name, into)
                }
                Change::Collected | Change::Destroyed { .. } => {
                    changes.successors.insert(was.name, was.parent)
                }
                _ => None,
            };
            let label = *first_labels.entry(was.name).or_insert(was.label);
            let is_inner = matches!(
                change,
                Change::Merged { is_inner: true, .. } | Change::Destroyed { is_inner: true }
            );
            if let Some(name) = born {
                let copy_of = (name != was.name).then_some(was.name);
                changes
                    .species
                    .insert(name, Delta { status: Status::Added, copy_of, ..Delta::default() });
                newborn.insert(name);
            }
            // Between steps, a species that was both created and removed within the last step is
            // not shown. Inside a step, only what the current phase removed is shown.
            let is_seen = if scene.phase().is_some() {
                index >= phase_start
            } else {
                !newborn.contains(&was.name)
            };
            changes.ghosts.extend(fate.filter(|_| is_seen).map(|fate| Ghost {
                was: Was { label, ..was },
                fate,
                is_inner,
            }));
        }
        let is_reacting = scene.phase().is_some_and(|phase| phase <= Phase::Apply);
        for actor in scene.fired.iter().flat_map(|fired| fired.actors()) {
            let delta = changes.species.entry(actor.name).or_default();
            if is_reacting || delta.status == Status::Same {
                delta.status = Status::Reacts;
            }
        }
        changes
    }

    fn note(&mut self, was: Was, change: Change) {
        if let Change::Particles { particle, from, .. } = change {
            let molecules = self.molecules.entry(was.name).or_default();
            if molecules.iter().all(|&(known, _)| known != particle) {
                molecules.push((particle, from));
            }
            return;
        }
        let delta = self.species.entry(was.name).or_default();
        let is_inner_merge = matches!(change, Change::Absorbed { count, .. } if count == was.count);
        if delta.status == Status::Same
            && !is_inner_merge
            && !matches!(change, Change::Copied { .. })
        {
            (delta.status, delta.old_count) = (Status::Changed, Some(was.count));
        }
        delta.change = Some(change);
    }

    /// Returns the compartments that changed, or whose molecules did. A name may occur twice.
    pub fn concerned(&self) -> impl Iterator<Item = Name> {
        self.species.keys().chain(self.molecules.keys()).copied()
    }

    pub fn species(&self, name: Name) -> Delta {
        self.species.get(&name).cloned().unwrap_or_default()
    }

    /// Returns `name` if it still exists, and otherwise the compartment that took its place.
    pub fn successor(&self, name: Name) -> Name {
        std::iter::successors(Some(name), |gone| self.successors.get(gone).copied())
            .last()
            .unwrap_or(name)
    }

    /// Returns the copies that this step made of `name`, and its original if it is such a copy
    /// itself.
    pub fn counterparts(&self, name: Name) -> impl Iterator<Item = Name> {
        let copies = self.species.iter().filter(move |(_, delta)| delta.copy_of == Some(name));
        copies.map(|(&copy, _)| copy).chain(self.species(name).copy_of)
    }

    /// Returns the molecules in a compartment whose counts the step changed, with their old counts.
    pub fn molecules(&self, home: Name) -> &[(Particle, u64)] {
        self.molecules.get(&home).map_or(&[], Vec::as_slice)
    }

    /// Returns a molecule's status, and its count before the step if that differed from `count`.
    pub fn molecule(&self, home: Name, molecule: Particle, count: u64) -> (Status, Option<u64>) {
        match self.molecules(home).iter().find(|&&(known, old)| known == molecule && old != count) {
            None if self.species(home).copy_of.is_some() => (Status::Added, None),
            None => (Status::Same, None),
            Some((_, 0)) => (Status::Added, None),
            Some(&(_, old)) => {
                (if count == 0 { Status::Removed } else { Status::Changed }, Some(old))
            }
        }
    }
}
