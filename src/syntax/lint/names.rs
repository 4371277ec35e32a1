//! Warns of names that hide each other, and of definitions that nothing uses.

use super::context::Lint;
use crate::syntax::ast::{File, Word};
use crate::syntax::diagnostic::Diagnostic;
use crate::syntax::resolve::Usage;
use crate::syntax::used_names::UsedNames;
use crate::text::quoted;

impl Lint<'_> {
    pub(super) fn check_hidden_names(&mut self, file: &File<'_>) {
        let mut warn = |name: Word<'_>, kind: &str, problem: &str| {
            let message = format!("{kind} {} {problem}", quoted(name.text));
            let warning = Diagnostic::at(name.span(), message);
            self.warnings.all.push(warning.help("give it another name"));
        };
        for value in &file.values {
            if matches!(value.name.text, "time" | "step") {
                let problem = format!("hides the run's {} at the prompt", value.name.text);
                warn(value.name, value.kind.word(), &problem);
            }
        }
        for name in file.observables.iter().map(|observable| observable.name) {
            let problem = match name.text {
                "time" => "hides the run's time at the prompt, and makes two columns of that name",
                "step" => "hides the run's step at the prompt",
                "run" => "makes two columns of that name with --each-run",
                text if self.model.values.contains_key(text)
                    || self.model.lets.contains_key(text) =>
                {
                    // An observable that only shows the value of its own name means the same in
                    // both places.
                    let written = &self.model.observables[text].text;
                    if written == text {
                        continue;
                    }
                    "has the name of a param, rate or `let`: the model means that, and the prompt means this"
                }
                _ => continue,
            };
            warn(name, "observable", problem);
        }
    }

    pub(super) fn check_unused(
        &mut self,
        file: &File<'_>,
        usage: &Usage,
        used_names: &UsedNames<'_>,
    ) {
        let values =
            file.values.iter().filter(|value| !used_names.values.contains(value.name.text));
        let values = values.map(|value| (value.kind.word(), value.name));
        let molecules = (file.molecules.iter().zip(&usage.mentioned_molecules))
            .filter(|&(name, &mentioned)| !mentioned && !used_names.molecules.contains(name.text))
            .filter(|(name, _)| {
                !used_names.values.contains(name.text) || self.model.values.contains_key(name.text)
            })
            .map(|(name, _)| ("molecule", *name));
        let definitions = (file.membranes.iter().map(|it| ("membrane", it.name)))
            .chain(file.systems.iter().map(|it| ("system", it.name)))
            .filter(|(_, name)| !usage.covers(name.start));
        for (kind, name) in values.chain(molecules).chain(definitions) {
            let message = format!("{kind} {} is unused", quoted(name.text));
            self.warn(Diagnostic::at(name.span(), message), |_| None);
        }
    }
}
