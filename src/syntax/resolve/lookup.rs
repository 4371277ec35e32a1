//! Looks up channels, actions and molecules by name, and suggests a spelling when that fails.

use super::errors::Resolved;
use crate::brane::{ChannelId, MoleculeId, Signature, TraitId, Verb};
use crate::syntax::ast::Word;
use crate::syntax::diagnostic::Diagnostic;
use crate::syntax::explain::action_suggestion;
use crate::text::{did_you_mean, quoted};

pub fn channel(signature: &Signature, action: Word<'_>, channel: &str) -> Resolved<ChannelId> {
    signature.channel_named(channel).ok_or_else(|| {
        let declare = format!("declare it, as in {}", quoted(&format!("rate {channel} = 1")));
        let help = match did_you_mean(channel, signature.channel_names()) {
            Some(suggestion) => format!("{suggestion} Otherwise {declare}"),
            None => declare,
        };
        Diagnostic::at(action.span(), format!("channel {} has no rate", quoted(channel))).help(help)
    })
}

pub fn action_name(signature: &Signature, name: Word<'_>) -> Resolved<(Verb, ChannelId)> {
    let (verb, channel_name) = Verb::split(name.text).ok_or_else(|| {
        let help = action_suggestion(name.text).unwrap_or("an action looks like `exo_m`".into());
        Diagnostic::at(name.span(), format!("{} is not an action", quoted(name.text))).help(help)
    })?;
    Ok((verb, channel(signature, name, channel_name)?))
}

pub fn molecule(signature: &Signature, name: Word<'_>) -> Resolved<MoleculeId> {
    signature.molecule_named(name.text).ok_or_else(|| {
        let help = did_you_mean(name.text, signature.molecules.iter().map(String::as_str))
            .unwrap_or(format!("declare it: {}", quoted(&format!("molecule {}", name.text))));
        Diagnostic::at(name.span(), format!("there is no molecule {}", quoted(name.text)))
            .help(help)
    })
}

pub fn trait_named(signature: &Signature, name: Word<'_>) -> Resolved<TraitId> {
    signature.trait_named(name.text).ok_or_else(|| {
        let help = did_you_mean(name.text, signature.traits.iter().map(String::as_str))
            .unwrap_or(format!("declare it: {}", quoted(&format!("trait {}", name.text))));
        Diagnostic::at(name.span(), format!("there is no trait {}", quoted(name.text))).help(help)
    })
}
