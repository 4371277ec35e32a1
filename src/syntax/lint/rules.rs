//! Warns of rules that cannot match or that lose a membrane, and of events that change nothing.

use super::context::Lint;
use super::reachable::Obstacle;
use crate::brane::Part;
use crate::syntax::ast::File;
use crate::syntax::diagnostic::Diagnostic;
use crate::syntax::used_names::UsedNames;
use crate::syntax::{EffectKind, Portion, Product, Rewrite, Thing, ast, products};
use crate::text::quoted;

impl<'a> Lint<'a> {
    pub(super) fn check_rules(&mut self, file: &File<'a>) {
        for (written, rewrite) in file.rewrites.iter().zip(&self.model.rewrites) {
            if let Some(obstacle) = self.reachable.obstacle(rewrite) {
                self.never_matching(written, rewrite, &obstacle);
            }
            (0..rewrite.cells.len()).for_each(|cell| self.dropped_membrane(rewrite, cell));
            let mut used_names = UsedNames::default();
            used_names.expr(&written.rate);
            if let Some(marker) =
                used_names.tested_markers.iter().find(|it| !self.markers.contains(it.text))
            {
                let message =
                    format!("rule {} counts a marker that is never there", quoted(&rewrite.name));
                self.warn(Diagnostic::at(marker.span(), message), |lint| {
                    lint.absent_marker([marker.text].into_iter())
                });
            }
        }
    }

    fn never_matching(
        &mut self,
        written: &ast::Rewrite<'a>,
        rewrite: &Rewrite,
        obstacle: &Obstacle,
    ) {
        let (model, signature) = (self.model, &self.model.signature);
        let part = |part| quoted(&model.nicknames.part(signature, part));
        let reason = match *obstacle {
            Obstacle::Molecule(it) => {
                format!(
                    "it needs {}, which is never present or made",
                    quoted(signature.molecule(it))
                )
            }
            Obstacle::Part(it) => format!("no membrane ever has {}", part(it)),
            Obstacle::Place => "no cell is ever its place".to_owned(),
            Obstacle::ExtraPart(it, other) => {
                format!("a membrane with {} always has more, such as {}", part(it), part(other))
            }
        };
        let message = format!("rule {} can never match: {reason}", quoted(&rewrite.name));
        self.warn(Diagnostic::at(rewrite.span.clone(), message), |lint| match *obstacle {
            Obstacle::Molecule(_) => Some("put it into `init`, or let a rule make it".to_owned()),
            Obstacle::Part(it) => match signature.part(it) {
                Part::Marker(name) => lint.absent_marker([name.as_str()].into_iter()),
                _ => None,
            },
            Obstacle::Place => {
                let mut used_names = UsedNames::default();
                written.place.iter().for_each(|(_, tests)| used_names.tests(tests));
                lint.absent_marker(used_names.tested_markers.iter().map(|it| it.text))
            }
            Obstacle::ExtraPart(..) => Some(
                "a pattern lists the whole membrane; add `| $m` for the rest, on both sides".into(),
            ),
        });
    }

    /// Warns if a cell survives with all its contents while its membrane variable is dropped.
    fn dropped_membrane(&mut self, rewrite: &Rewrite, cell: usize) {
        let Some(variable) = &rewrite.cells[cell].membrane_variable else { return };
        let cells = || {
            products(&rewrite.right).filter_map(|product| match &product.thing {
                Thing::Cell { variables, contents, .. } => Some((variables, contents)),
                _ => None,
            })
        };
        let is_contents =
            |it: &Product| it.thing == Thing::Contents { cell, portion: Portion::All };
        let lives_on = cells()
            .any(|(variables, contents)| *variables == [0; 2] && contents.iter().any(is_contents));
        if lives_on && cells().all(|(variables, _)| variables[cell] == 0) {
            let message = format!(
                "rule {} keeps a cell but drops {}, the rest of its membrane",
                quoted(&rewrite.name),
                quoted(variable)
            );
            self.warn(Diagnostic::at(rewrite.span.clone(), message), |_| {
                Some(format!("add `| {variable}` to the membrane on the right"))
            });
        }
    }

    pub(super) fn check_events(&mut self) {
        let (model, signature) = (self.model, &self.model.signature);
        if model.events.is_empty() {
            return;
        }
        let live = model.live_values();
        for event in &model.events {
            for effect in &event.effects {
                let problem = match &effect.kind {
                    EffectKind::SetValue(value, _)
                        if !model.is_rate(*value) && !live.contains(value) =>
                    {
                        "no rule, event or observable reads it, and what was computed from it does not follow"
                    }
                    EffectKind::SetValue(value, _)
                        if signature.molecule_named(model.value_name(*value)).is_some() =>
                    {
                        "that is the param or rate, and not the molecule of the same name"
                    }
                    EffectKind::Remove(selector) if self.never_matches(selector) => {
                        "no such thing is ever there"
                    }
                    _ => continue,
                };
                let message = format!(
                    "event {} does {}, but {problem}",
                    quoted(&event.name),
                    quoted(&effect.text)
                );
                self.warn(Diagnostic::at(event.span.clone(), message), |_| None);
            }
        }
    }
}
