//! Completion for the command line.

use std::path::Path;

use super::Debugger;
use super::command::usages;
use crate::files::builtin;
use crate::sorting::Sorting;

/// Returns the byte offset at which the last word of `line` starts, and its possible completions.
pub fn complete(debugger: &Debugger, line: &str) -> (usize, Vec<String>) {
    let command = line.trim_start().split_once(' ').map(|(command, _)| command);
    let takes_file = matches!(command, Some("save" | "load" | "plot" | "draw" | "dot"));
    let in_word =
        |c: char| if takes_file { c != ' ' } else { c.is_alphanumeric() || "_@".contains(c) };
    let start = line.trim_end_matches(in_word).len();
    let word = &line[start..];
    let model = debugger.model();
    let signature = &model.signature;
    let owned =
        |names: &mut dyn Iterator<Item = &str>| names.map(str::to_owned).collect::<Vec<_>>();
    let actions = || {
        let actions = model.occurrences.iter().filter_map(|it| signature.action(it.part));
        actions.map(|action| signature.action_name(action.verb, action.channel))
    };
    let channels = || model.channels().map(|(_, channel)| channel.name());
    let marks = || debugger.marks.states().map(|(name, _)| name);
    let mut candidates = match command {
        None => owned(&mut usages().map(|usage| usage.name)),
        Some("load") => {
            [files(word), owned(&mut builtin::MODELS.iter().map(|it| it.name))].concat()
        }
        Some("plot") => {
            let of_cell = debugger.plottable_values();
            [files(word), owned(&mut model.observable_names().chain(of_cell).chain(["log"]))]
                .concat()
        }
        Some(_) if takes_file => files(word),
        Some("cells" | "histogram" | "scatter") => {
            let names =
                signature.molecules.iter().chain(&signature.traits).chain(model.lets.keys());
            let words =
                names.map(String::as_str).chain(["any", "count(", "has(", "per", "top", "within"]);
            let markers = signature.markers().map(|marker| format!("@{marker}"));
            words.map(str::to_owned).chain(markers).chain(actions()).collect()
        }
        Some("goto") => owned(&mut marks().chain(["start", "end"])),
        Some("diff" | "unmark") => owned(&mut marks()),
        Some("log") => owned(&mut channels()),
        Some("set") => model.values.keys().chain(&signature.molecules).cloned().collect(),
        Some("why") => {
            actions().chain(owned(&mut channels().skip(signature.channels.len()))).collect()
        }
        Some("origin" | "follow") => {
            let tree = debugger.present().machine.tree();
            tree.live().take(1000).map(|id| tree[id].name().to_string()).collect()
        }
        Some("break") if line[..start].split_whitespace().eq(["break", "on"]) => {
            owned(&mut channels().chain(["cow", "norm", "followed"]))
        }
        Some(
            verb @ ("break" | "print" | "watch" | "find" | "chance" | "wait" | "steady" | "add"
            | "remove" | "lineage"),
        ) if matches!(verb, "add" | "remove" | "lineage")
            || line[..start].matches('(').count() > line.matches(')').count() =>
        {
            let words = signature
                .molecules
                .iter()
                .map(String::as_str)
                .chain(signature.traits.iter().map(String::as_str))
                .chain(model.trait_uses.lets.iter().map(|(name, _)| name.as_str()))
                .chain(["any", "has(", "top", "within"]);
            let markers = signature.markers().map(|marker| format!("@{marker}"));
            words.map(str::to_owned).chain(markers).chain(actions()).collect()
        }
        Some("break" | "print" | "watch" | "find" | "chance" | "wait" | "steady") => {
            let values = model.values.keys().map(String::as_str);
            owned(&mut model.observable_names().chain(values).chain(["count(", "time", "step"]))
        }
        Some(_) => Vec::new(),
    };
    candidates.retain(|candidate| candidate.starts_with(word));
    candidates.order_by(Ord::cmp);
    candidates.dedup();
    (start, candidates)
}

/// Lists the entries of the folder in which the partial path `word` lies.
fn files(word: &str) -> Vec<String> {
    let folder = &word[..word.rfind('/').map_or(0, |at| at + 1)];
    let entries = Path::new(folder).join(".").read_dir().into_iter().flatten().flatten();
    let name = |entry: std::fs::DirEntry| {
        let slash = if entry.path().is_dir() { "/" } else { "" };
        Some(format!("{folder}{}{slash}", entry.file_name().to_str()?))
    };
    entries.take(10_000).filter_map(name).collect()
}
