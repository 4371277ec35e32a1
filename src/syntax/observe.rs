//! Observables that are given beside a model, as `--observe` gives them. They become statements at
//! the end of the model's text, so snapshots and shards hold them like any others.

use std::str::FromStr;

use super::diagnostic::{Diagnostic, Report};
use super::{Expr, Model, Setting, nesting, normalise, parse};
use crate::text::quoted;

#[derive(Clone, Debug)]
pub struct Observable {
    name: String,
    expr: String,
}

impl FromStr for Observable {
    type Err = String;

    /// Checks the form of both parts, so that neither can add any other statement to a model.
    fn from_str(text: &str) -> Result<Self, String> {
        let text = normalise(text);
        let (name, expr) = text.split_once('=').ok_or("write NAME=EXPR, as in total=A+B")?;
        let (name, expr) = (name.trim(), expr.trim());
        let is_name = !name.contains(['(', '['])
            && parse::file(&format!("observe {name} = 0"))
                .is_ok_and(|file| file.observables.first().is_some_and(|it| it.name.text == name));
        if !is_name {
            return Err(format!("{} is not a name; write NAME=EXPR", quoted(name)));
        }
        nesting::is_deep(expr)
            .and_then(|is_deep| nesting::with_enough_stack(is_deep, || parse::expr(expr).map(drop)))
            .flatten()
            .map_err(|error| format!("in {}: {}", quoted(expr), error.in_one_line(expr)))?;
        Ok(Self { name: name.to_owned(), expr: expr.to_owned() })
    }
}

impl Observable {
    /// The words of the expression, which include all the names that it reads.
    pub fn words(&self) -> impl Iterator<Item = &str> {
        self.expr.split(|c: char| !c.is_alphanumeric() && c != '_')
    }

    /// Returns a model's text with a statement for each observable. One that an earlier call added
    /// is not added again, so a saved run can be continued with the options that started it.
    pub fn append(observables: &[Self], text: &str) -> String {
        let mut text = if observables.is_empty() { text.to_owned() } else { normalise(text) };
        for Self { name, expr } in observables {
            let statement = format!("\nobserve {name} = {expr}  # from --observe\n");
            if !text.contains(&statement) {
                text += &statement[usize::from(text.ends_with('\n'))..];
            }
        }
        text
    }
}

impl Model {
    /// Reads a model with more observables.
    ///
    /// An observable hides the molecule or the built-in value of its name from events and other
    /// observables. That is refused where it would change them, because looking must not alter a run.
    pub fn parse_observing(
        name: &str,
        text: &str,
        settings: &[Setting],
        observables: &[Observable],
    ) -> Result<Self, Report> {
        if observables.is_empty() {
            return Self::parse(name, text, settings);
        }
        // The model is read alone first, so that its own errors are not blamed on an option.
        let own = Self::parse(name, text, settings)?;
        let model = Self::parse(name, &Observable::append(observables, text), settings)?;
        let is_same = |(one, other): (&Expr, &Expr)| {
            one.postfix == other.postfix && one.selectors == other.selectors
        };
        let changed =
            own.readers().zip(model.readers()).find(|(one, other)| !is_same((one.1, other.1)));
        let Some(((reader, _), _)) = changed else { return Ok(model) };
        let message = format!(
            "--observe would change {}, which reads a molecule or a value of the same name",
            quoted(reader)
        );
        let error = Diagnostic::unplaced(message).help("give the observable another name");
        Err(Report::errors(&own.source, vec![error]))
    }

    /// The expressions that can read an observable, each with the name of its event or observable.
    fn readers(&self) -> impl Iterator<Item = (&str, &Expr)> {
        let events = self.events.iter().flat_map(|it| it.exprs().map(|expr| (&*it.name, expr)));
        events.chain(self.observables.iter().map(|(name, expr)| (&**name, expr)))
    }
}
