//! Evaluates the params and rates, and checks the `let`s.

use indexmap::IndexMap;

use super::errors::{Errors, Resolved};
use super::names::{Names, ordered};
use super::scope::{Abbreviations, Context, Scope};
use crate::brane::Signature;
use crate::number::Number;
use crate::syntax::Setting;
use crate::syntax::ast::{self, File, ValueKind};
use crate::syntax::diagnostic::Diagnostic;
use crate::text::{did_you_mean, quoted};

/// Returns the value of each param and rate, and the names of the settings that change nothing.
/// Returns `None` if the definitions have a cycle.
pub(super) fn values<'s>(
    (file, names): (&File<'s>, &Names<'s>),
    (signature, abbreviations): (&Signature, &Abbreviations<'_, 's>),
    settings: &[Setting],
    errors: &mut Errors,
) -> Option<(IndexMap<String, Number>, Vec<String>)> {
    // A value whose definition has an error stays 1, so that it causes no further errors.
    let defined = file.values.iter().filter(|value| value.kind != ValueKind::Let);
    let mut values: IndexMap<_, _> =
        defined.map(|it| (it.name.text.to_owned(), Number::ONE)).collect();
    for Setting { name, .. } in settings.iter().filter(|it| !values.contains_key(&it.name)) {
        let message = format!("cannot set {}: the model has no such param or rate", quoted(name));
        let help = match names.values.contains_key(name.as_str()) {
            true => Some("it is a `let`; set a param that it reads".to_owned()),
            false => did_you_mean(name, values.keys().map(String::as_str)),
        };
        errors.0.push(Diagnostic::unplaced(message).maybe_help(help));
    }
    let mut idle = Vec::new();
    let help = "give one of them a number";
    for index in
        errors.keep(|| ordered(&names.value_graph(file), |at| file.values[at].name, help))?
    {
        let value = &file.values[index];
        let scope = Scope {
            signature,
            values: &values,
            abbreviations,
            context: Context::Constant,
            with: None,
        };
        let setting = settings.iter().rfind(|setting| setting.name == value.name.text);
        if value.kind != ValueKind::Let
            && let Some((defined, number)) = errors.keep(|| value_of(value, setting, &scope))
        {
            values[value.name.text] = number;
            idle.extend(setting.filter(|_| number == defined).map(|it| it.name.clone()));
        }
    }
    Some((values, idle))
}

/// Returns the value that the model defines, and the value after the setting is applied.
fn value_of<'s>(
    value: &ast::Value<'s>,
    setting: Option<&Setting>,
    scope: &Scope<'_, 's>,
) -> Resolved<(Number, Number)> {
    let defined = scope.constant(&value.expr)?;
    let number = setting.map_or(defined, |setting| setting.value);
    let (kind, is_rate) = (value.kind.word(), value.kind == ValueKind::Rate);
    if number.to_f64().is_finite() && (!is_rate || number >= Number::ZERO) {
        return Ok((defined, number));
    }
    let is = if setting.is_some() { "is set to" } else { "is" };
    let (name, rule) = (quoted(value.name.text), if is_rate { " and not negative" } else { "" });
    let message = format!("{kind} {name} {is} {number}, but a {kind} must be finite{rule}");
    Err(Diagnostic::at(value.expr.span(), message))
}

/// A `let` is normally checked where it is used. This checks an unused one, by calling it with
/// every argument 1.
pub(super) fn check_unused<'s>(definition: &ast::Value<'s>, scope: &Scope<'_, 's>) -> Resolved<()> {
    let one = ast::Word { text: "1", ..definition.name };
    let arguments = definition.parameters.iter().map(|_| ast::Term::Literal(one));
    let call = ast::Term::Call(definition.name, definition.parameters.as_slice().into());
    let written = ast::Expr { whole: definition.name, terms: arguments.chain([call]).collect() };
    let mut used_names = crate::syntax::used_names::UsedNames::default();
    used_names.expr(&definition.expr);
    // A `let` that reads a variable has a meaning only inside a rule.
    if used_names.has_variable {
        Ok(())
    } else {
        scope.drawing(&[]).expand(&written, None).map(drop)
    }
}
