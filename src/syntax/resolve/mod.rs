//! Turns the syntax tree into a model. It looks up names, expands definitions and checks the
//! limits.

mod calls;
pub mod commands;
mod errors;
mod expansion;
mod identifiers;
mod init;
mod known;
mod lookup;
mod mentions;
mod names;
mod order;
mod patterns;
pub mod per_cell;
mod rules_and_events;
mod scope;
mod selectors;
mod shown_lets;
mod templates;
mod terms;
mod trait_uses;
mod values;

use std::collections::HashMap;

use self::errors::Errors;
pub use self::known::known_part;
pub use self::lookup::action_name;
use self::mentions::Mentions;
pub use self::mentions::Usage;
use self::names::{Names, ordered};
use self::scope::{Abbreviations, Context};
use self::terms::Terms;
use super::ast::{self, File, ValueKind};
use super::definitions::Definitions;
use super::diagnostic::{Diagnostic, Report, Source};
use super::trait_uses::TraitUses;
use super::used_names::UsedNames;
use super::{EffectKind, Model, Setting};
use crate::brane::{DefinedNames, Signature};
use crate::sorting::Sorting;

/// Returns the model without its warnings, and which of the file's definitions it uses.
pub fn model(
    source: &Source,
    (file, used_names): (&File<'_>, &UsedNames<'_>),
    settings: &[Setting],
) -> Result<(Model, Usage), Vec<Diagnostic>> {
    let mut errors = Errors::default();
    let names = Names::declare(file, &mut errors.0);
    let init = errors.keep(|| the_init(file));
    let Some(init) = init.filter(|_| errors.0.is_empty()) else { return Err(errors.0) };

    let of_kind = |kind| file.values.iter().filter(move |value| value.kind == kind);
    let mut signature = Signature::default();
    signature.channels = of_kind(ValueKind::Rate).map(|rate| rate.name.text.to_owned()).collect();
    signature.molecules = file.molecules.iter().map(|name| name.text.to_owned()).collect();
    signature.traits = file.traits.iter().map(|name| name.text.to_owned()).collect();
    let abbreviations = Abbreviations {
        lets: of_kind(ValueKind::Let).map(|it| (it.name.text, it)).collect(),
        observables: file.observables.iter().map(|it| (it.name.text, &it.body)).collect(),
        ..Abbreviations::default()
    };
    let values =
        values::values((file, &names), (&signature, &abbreviations), settings, &mut errors);
    let Some((values, idle_settings)) = values else { return Err(errors.0) };

    let mentions = Mentions::new(file, &names, &init.body);
    let mut terms = Terms::new(signature, Definitions::new(file, &names), &values, &abbreviations);
    let mut nicknames = DefinedNames::default();
    define_membranes(file, &mentions, &mut terms, &mut nicknames, &mut errors);
    define_systems(file, &mentions, &mut terms, &mut nicknames, &mut errors);
    let init_term = errors.keep(|| terms.init(&init.body));

    // Intern every marker first, because a selector may ask for one that only a later rule makes.
    used_names
        .markers
        .iter()
        .chain(&used_names.sought_markers)
        .for_each(|&name| _ = terms.marker(name));
    abbreviations.fixed.take();
    let rewrites =
        file.rewrites.iter().filter_map(|it| errors.keep(|| terms.rewrite(it))).collect();
    let events = file.events.iter().filter_map(|it| errors.keep(|| terms.event(it))).collect();
    let scope = terms.scope(Context::Model);
    let observables = file.observables.iter().filter_map(|it| {
        Some((it.name.text.to_owned(), errors.keep(|| scope.observable(it.name, &it.body))?))
    });
    let observables = observables.collect();
    let fixed_values = abbreviations.fixed.take();
    for unused in of_kind(ValueKind::Let).filter(|it| !used_names.values.contains(it.name.text)) {
        errors.keep(|| values::check_unused(unused, &scope));
    }
    let lets_of_traits = scope.lets_of_traits(of_kind(ValueKind::Let));
    let Terms { signature, definitions, mut occurrences, omitted, .. } = terms;
    let inert = file.inert.iter().filter_map(|&name| errors.keep(|| action_name(&signature, name)));
    let inert = inert.collect();
    let Some((init_term, drawn_init)) = init_term.filter(|_| errors.0.is_empty()) else {
        return Err(errors.0);
    };

    let usage = mentions.usage(file, init.name.start);
    occurrences.retain(|occurrence| usage.covers(occurrence.span.start));
    occurrences.order_by_key(|occurrence| occurrence.span.start);
    let model = Model {
        source: source.clone(),
        settings: settings.to_vec(),
        idle_settings,
        signature,
        nicknames,
        definitions,
        lets: of_kind(ValueKind::Let).map(|it| (it.name.text.to_owned(), it.start)).collect(),
        trait_uses: TraitUses::default(),
        values,
        fixed_values,
        init: init_term,
        drawn_init,
        init_span: init.name.span(),
        omitted,
        rewrites,
        events,
        observables,
        occurrences,
        inert,
        is_deep: false,
        warnings: Report::default(),
        rule_warnings: HashMap::new(),
    };
    check_settable(&model)?;
    Ok((Model { trait_uses: trait_uses::trait_uses(&model, lets_of_traits), ..model }, usage))
}

fn check_settable(model: &Model) -> Result<(), Vec<Diagnostic>> {
    for event in &model.events {
        for effect in &event.effects {
            if let EffectKind::SetValue(value, _) = effect.kind {
                let placed = |reason| vec![Diagnostic::at(event.span.clone(), reason)];
                model.check_not_fixed(value).map_err(placed)?;
            }
        }
    }
    Ok(())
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

fn define_membranes<'s>(
    file: &File<'s>,
    mentions: &Mentions,
    terms: &mut Terms<'_, 's>,
    nicknames: &mut DefinedNames,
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
    let mut bodies = terms.definitions.membranes.clone();
    for index in expansion_order {
        bodies[index] =
            errors.keep(|| terms.membrane(&file.membranes[index].body)).unwrap_or_default();
        if !recursive[index] {
            terms.definitions.membranes[index] = bodies[index].clone();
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

fn define_systems<'s>(
    file: &File<'s>,
    mentions: &Mentions,
    terms: &mut Terms<'_, 's>,
    nicknames: &mut DefinedNames,
    errors: &mut Errors,
) {
    let help = "only membranes can be recursive";
    let order = errors.keep(|| ordered(&mentions.system_graph(), |at| file.systems[at].name, help));
    for index in order.unwrap_or_default() {
        let definition = &file.systems[index];
        terms.definitions.systems[index] =
            errors.keep(|| terms.system(&definition.body)).unwrap_or_default();
        nicknames.add_system(definition.name.text, &terms.definitions.systems[index]);
    }
}
