//! Writes a lineage in the Newick format.

use super::Lineage;
use crate::number::Number;

/// What is still to be written. A chain of mothers can be millions long, so there is no recursion.
enum Part {
    /// The life of a cell from some time on, with its daughters from `next` on.
    Branch {
        cell: u32,
        from: f64,
        next: u32,
    },
    /// The end of a node's children, with the cell that ends there or 0, and the length of its branch.
    Close(u32, f64),
    Comma,
}

impl Lineage {
    /// Passes one line for each cell without a mother to `write`, in pieces. A cell's number labels
    /// the node at which it ends. Where it has daughters and lives on, the node has no label.
    pub fn write_newick<E>(&self, mut write: impl FnMut(&str) -> Result<(), E>) -> Result<(), E> {
        let daughters = self.daughters();
        let branch =
            |cell, from| Part::Branch { cell, from, next: daughters.of(cell).next().unwrap_or(0) };
        for founder in daughters.of(0) {
            let mut parts = vec![branch(founder, self.cell(founder).born)];
            while let Some(part) = parts.pop() {
                match part {
                    Part::Comma => write(",")?,
                    Part::Close(0, length) => write(&format!("):{}", Number::Real(length)))?,
                    Part::Close(cell, length) => {
                        write(&format!("){cell}:{}", Number::Real(length)))?
                    }
                    Part::Branch { cell, from, next: 0 } => {
                        let length = self.cell(cell).ended().unwrap_or(self.until) - from;
                        write(&format!("{cell}:{}", Number::Real(length)))?;
                    }
                    Part::Branch { cell, from, next } => {
                        let time = self.cell(next).born;
                        let is_born_then = |it: &u32| self.cell(*it).born == time;
                        let lives_on = self.cell(cell).ended() != Some(time);
                        let next_later =
                            daughters.from(next).find(|it| !is_born_then(it)).unwrap_or(0);
                        let rest =
                            lives_on.then_some(Part::Branch { cell, from: time, next: next_later });
                        let born = daughters
                            .from(next)
                            .take_while(is_born_then)
                            .map(|it| branch(it, time));
                        parts.push(Part::Close(if lives_on { 0 } else { cell }, time - from));
                        let first = parts.len();
                        parts.extend(
                            rest.into_iter().chain(born).flat_map(|it| [Part::Comma, it]).skip(1),
                        );
                        parts[first..].reverse();
                        write("(")?;
                    }
                }
            }
            write(";\n")?;
        }
        Ok(())
    }
}
