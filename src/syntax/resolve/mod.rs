//! From the syntax tree to a model: names looked up, definitions expanded, limits checked.

mod exprs;
mod known;
mod mentions;
mod names;
mod order;
mod terms;

use indexmap::IndexMap;

pub use self::exprs::action_name;
use self::exprs::{Context, Scope};
pub use self::known::known_part;
use self::mentions::Mentions;
pub use self::mentions::Usage;
use self::names::{Names, ordered};
use self::terms::Terms;
use super::ast::{self, File};
use super::diagnostic::{Diagnostic, MOST_ERRORS, Report, Source};
use super::{Expr, Model, Setting, lint};
use crate::brane::{Nicknames, Signature, System};
use crate::number::Number;
use crate::text::{did_you_mean, quoted};

type Failed = Vec<Diagnostic>;

pub fn command_expr(model: &Model, written: &ast::Expr<'_>) -> Result<Expr, Diagnostic> {
    let context = Context::Command { observables: &model.observables };
    Scope { signature: &model.signature, values: &model.values, context }.expr(written)
}

pub fn model(source: &Source, file: &File<'_>, settings: &[Setting]) -> Result<Model, Failed> {
    let mut errors = Errors::default();
    let names = Names::declare(file, &mut errors.0);
    let init = errors.keep(|| the_init(file));
    let Some(init) = init.filter(|_| errors.0.is_empty()) else { return Err(errors.0) };

    let rate_names = file.values.iter().filter(|value| value.is_rate);
    let mut signature = Signature::default();
    signature.channels = rate_names.map(|rate| rate.name.text.to_owned()).collect();
    signature.molecules = file.molecules.iter().map(|name| name.text.to_owned()).collect();
    let values = values(file, &names, &signature, settings, &mut errors);

    let mentions = Mentions::new(file, &names, &init.body);
    let mut terms = Terms::new(file, &names, signature, &values);
    let mut nicknames = Nicknames::default();
    define_membranes(file, &mentions, &mut terms, &mut nicknames, &mut errors);
    define_systems(file, &mentions, &mut terms, &mut nicknames, &mut errors);
    let init_term: Option<System> = errors.keep(|| terms.system(&init.body));
    let Terms { signature, mut occurrences, .. } = terms;

    let scope = Scope { signature: &signature, values: &values, context: Context::Observable };
    let observable = |it: &ast::Definition<'_, ast::Expr<'_>>| {
        Some((it.name.text.to_owned(), errors.keep(|| scope.expr(&it.body))?))
    };
    let observables = file.observables.iter().filter_map(observable).collect();
    let inert = file.inert.iter().filter_map(|&name| errors.keep(|| action_name(&signature, name)));
    let inert = inert.collect();
    let Some(init_term) = init_term.filter(|_| errors.0.is_empty()) else { return Err(errors.0) };

    let usage = mentions.usage(file, init.name.start);
    occurrences.retain(|occurrence| usage.covers(occurrence.span.start));
    occurrences.sort_by_key(|occurrence| occurrence.span.start);
    let mut model = Model {
        source: source.clone(),
        settings: settings.to_vec(),
        rates: signature.channel_names().map(|name| values[name].to_f64()).collect(),
        signature,
        nicknames,
        values,
        init: init_term,
        init_span: init.name.span(),
        observables,
        occurrences,
        inert,
        warnings: Report::default(),
    };
    model.warnings = Report::warnings(source, lint::warnings(file, &model, &usage));
    Ok(model)
}

#[derive(Default)]
struct Errors(Vec<Diagnostic>);

impl Errors {
    /// Runs `attempt` and keeps its error, unless there are enough errors already.
    fn keep<T>(&mut self, attempt: impl FnOnce() -> Result<T, Diagnostic>) -> Option<T> {
        if self.0.len() >= MOST_ERRORS {
            return None;
        }
        attempt().map_err(|error| self.0.push(error)).ok()
    }
}

fn the_init<'f, 's>(
    file: &'f File<'s>,
) -> Result<&'f ast::Definition<'s, ast::System<'s>>, Diagnostic> {
    match file.inits.as_slice() {
        [init] => Ok(init),
        [] => Err(Diagnostic::unplaced("the model has no `init`")
            .help("say what there is at the start, as in `init 10 * phago_n[]`")),
        [_, second, ..] => Err(Diagnostic::at(second.name.span(), "the model has a second `init`")
            .help("list everything in one, separated by commas")),
    }
}

fn values(
    file: &File<'_>,
    names: &Names<'_>,
    signature: &Signature,
    settings: &[Setting],
    errors: &mut Errors,
) -> IndexMap<String, Number> {
    // A value in error stays 1, so that it causes no further errors.
    let mut values: IndexMap<_, _> =
        names.values.keys().map(|&name| (name.to_owned(), Number::ONE)).collect();
    for Setting { name, .. } in settings.iter().filter(|it| !values.contains_key(&it.name)) {
        let message = format!("cannot set {}: the model has no such param or rate", quoted(name));
        let help = did_you_mean(name, names.values.keys().copied());
        errors.0.push(Diagnostic::unplaced(message).maybe_help(help));
    }
    let help = "give one of them a number";
    let order = errors.keep(|| ordered(&names.value_graph(file), |at| file.values[at].name, help));
    for index in order.unwrap_or_default() {
        let value = &file.values[index];
        let scope = Scope { signature, values: &values, context: Context::Constant };
        let setting = settings.iter().rfind(|setting| setting.name == value.name.text);
        if let Some(number) = errors.keep(|| value_of(value, setting, &scope)) {
            values[index] = number;
        }
    }
    values
}

fn value_of(
    value: &ast::Value<'_>,
    setting: Option<&Setting>,
    scope: &Scope<'_>,
) -> Result<Number, Diagnostic> {
    let defined = scope.expr(&value.expr)?.constant();
    let number = setting.map_or(defined, |setting| setting.value);
    let (kind, rule) = if value.is_rate { ("rate", " and not negative") } else { ("param", "") };
    if number.to_f64().is_finite() && (!value.is_rate || number >= Number::ZERO) {
        return Ok(number);
    }
    let is = if setting.is_some() { "is set to" } else { "is" };
    let name = quoted(value.name.text);
    let message = format!("{kind} {name} {is} {number}, but a {kind} must be finite{rule}");
    Err(Diagnostic::at(value.expr.span.clone(), message))
}

fn define_membranes(
    file: &File<'_>,
    mentions: &Mentions,
    terms: &mut Terms<'_, '_>,
    nicknames: &mut Nicknames,
    errors: &mut Errors,
) -> Option<()> {
    let name = |index: usize| file.membranes[index].name;
    let help = "a recursive membrane must pass an action first, as in `membrane M = pino_n(0).M`";
    let unguarded = mentions.membrane_graph(|_, guarded| !guarded);
    let unfolding_order = errors.keep(|| ordered(&unguarded, name, help))?;
    let recursive = order::on_cycles(&mentions.membrane_graph(|_, _| true));
    let abbreviations = mentions.membrane_graph(|index, _| !recursive[index]);
    let expansion_order = errors.keep(|| ordered(&abbreviations, name, help))?;

    let recursions: Vec<_> = (0..recursive.len())
        .map(|index| recursive[index].then(|| terms.fold(index, name(index))))
        .collect();
    let mut bodies = terms.membranes.clone();
    for index in expansion_order {
        bodies[index] =
            errors.keep(|| terms.membrane(&file.membranes[index].body)).unwrap_or_default();
        if !recursive[index] {
            terms.membranes[index] = bodies[index].clone();
        }
    }
    for index in unfolding_order {
        let active = errors.keep(|| terms.activate(&bodies[index], name(index).span()))?;
        nicknames.add_membrane(name(index).text, &active);
        if let Some(recursion) = recursions[index] {
            terms.signature.recursions[recursion] = active;
        }
    }
    Some(())
}

fn define_systems(
    file: &File<'_>,
    mentions: &Mentions,
    terms: &mut Terms<'_, '_>,
    nicknames: &mut Nicknames,
    errors: &mut Errors,
) {
    let help = "only membranes can be recursive";
    let order = errors.keep(|| ordered(&mentions.system_graph(), |at| file.systems[at].name, help));
    for index in order.unwrap_or_default() {
        let definition = &file.systems[index];
        terms.systems[index] = errors.keep(|| terms.system(&definition.body)).unwrap_or_default();
        nicknames.add_system(definition.name.text, &terms.systems[index]);
    }
}
