//! Prints terms with the modeller's own names, as in `Cell | exo_m`, instead of writing out all
//! that `Cell` stands for.

use std::collections::HashMap;

use super::print::{grouped, parallel, with_copies};
use super::{Item, Membrane, Part, PartId, Signature, System};
use crate::sorting::Sorting;

/// Definitions with the same first part are tried one by one, so only this many of them are kept.
const MOST_CANDIDATES: usize = 32;

#[derive(Clone, Debug, Default)]
pub struct DefinedNames {
    /// The membrane definitions, indexed by their first part.
    membranes: HashMap<PartId, Vec<(String, Membrane)>>,
    /// The name of each system definition that is a single cell.
    cells: HashMap<Item, String>,
    /// The same names, indexed by the membrane of the cell.
    cells_by_membrane: HashMap<Membrane, Vec<String>>,
}

impl DefinedNames {
    pub fn add_membrane(&mut self, name: &str, membrane: &Membrane) {
        if let Some((&first, _)) = membrane.iter().next() {
            let candidates = self.membranes.entry(first).or_default();
            if candidates.len() < MOST_CANDIDATES {
                candidates.push((name.to_owned(), membrane.clone()));
            }
        }
    }

    pub fn add_system(&mut self, name: &str, system: &System) {
        if let (1, Some((item @ Item::Cell(cell), 1))) = (system.len(), system.iter().next()) {
            self.cells.entry(item.clone()).or_insert_with(|| name.to_owned());
            self.cells_by_membrane.entry(cell.membrane.clone()).or_default().push(name.to_owned());
        }
    }

    /// The names of the one-cell system definitions that have this membrane.
    pub fn cells_with(&self, membrane: &Membrane) -> impl Iterator<Item = &str> {
        self.cells_by_membrane.get(membrane).into_iter().flatten().map(String::as_str)
    }

    /// The name of the system definition that is exactly this one cell.
    pub fn of_cell(&self, cell: &System) -> Option<&str> {
        self.cells.get(cell.iter().next()?.0).map(String::as_str)
    }

    /// Prints a membrane with a definition's name first, then the markers, and then the actions.
    pub fn membrane(&self, signature: &Signature, membrane: &Membrane) -> String {
        self.operand(signature, membrane).0
    }

    pub fn part(&self, signature: &Signature, part: PartId) -> String {
        signature.print_part_with(part, &|inner| self.operand(signature, inner))
    }

    /// Prints a system, and leaves out the items that start after about `max_bytes` bytes.
    pub fn system(&self, signature: &Signature, system: &System, max_bytes: usize) -> String {
        if system.is_empty() { "void".to_owned() } else { self.items(signature, system, max_bytes) }
    }

    fn items(&self, signature: &Signature, system: &System, mut max_bytes: usize) -> String {
        let mut items = Vec::new();
        for (item, copies) in system.iter() {
            if max_bytes == 0 {
                items.push(format!("… {} more", system.len() - items.len()));
                break;
            }
            let text = match (item, self.cells.get(item)) {
                (Item::Molecule(id), _) => signature.molecule(*id).to_owned(),
                (Item::Cell(_), Some(name)) => name.clone(),
                (Item::Cell(cell), None) => {
                    let head = grouped(self.operand(signature, &cell.membrane))
                        + &signature.print_traits(cell.traits.values());
                    let max_bytes = max_bytes.saturating_sub(head.len());
                    format!("{head}[{}]", self.items(signature, &cell.contents, max_bytes))
                }
            };
            max_bytes = max_bytes.saturating_sub(text.len());
            items.push(with_copies((text, copies)));
        }
        items.join(", ")
    }

    /// The largest membrane definition that is part of `membrane`.
    pub fn definition(&self, membrane: &Membrane) -> Option<&(String, Membrane)> {
        membrane
            .iter()
            .rev()
            .filter_map(|(first, _)| self.membranes.get(first))
            .flat_map(|candidates| candidates.iter().rev())
            .filter(|(_, defined)| membrane.contains(defined))
            .max_by_key(|(_, defined)| defined.len())
    }

    /// Prints a membrane, and says whether it needs parentheses before a `[` or after a prefix.
    fn operand(&self, signature: &Signature, membrane: &Membrane) -> (String, bool) {
        let (mut parts, rest) = match self.definition(membrane) {
            Some((name, defined)) => (vec![(name.clone(), 1)], membrane.minus(defined)),
            None => (Vec::new(), membrane.clone()),
        };
        let mut rest: Vec<_> = rest.times(1).collect();
        rest.order_by_key(|&(part, _)| !matches!(signature.part(part), Part::Marker(_)));
        parts.extend(rest.into_iter().map(|(part, copies)| (self.part(signature, part), copies)));
        let compound = parts.len() > 1 || parts.iter().any(|&(_, copies)| copies > 1);
        (parallel(parts), compound)
    }
}
