//! Chooses the names of the converted model. A name is the file's id, unless the language reserves
//! that word or another id has it.

use std::collections::{HashMap, HashSet};

use super::document::{Document, Kind};
use super::expr::{Symbol, function};

/// These words cannot be names. The parser tells other keywords from names by what follows them.
const RESERVED: [&str; 8] = ["init", "molecule", "inert", "let", "rule", "event", "not", "time"];
const RESERVED_FOR_MOLECULES: [&str; 5] = ["at", "law", "top", "any", "void"];
const VERBS: [&str; 11] =
    ["phago", "cophago", "exo", "coexo", "mate", "comate", "bud", "cobud", "pino", "drip", "react"];

/// The names that are in use. SBML's ids are unique across all kinds of things, so one set serves
/// for all of the model's namespaces.
pub struct Names {
    by_symbol: Vec<String>,
    taken: HashSet<String>,
    /// How often each wanted name was found to be taken, which gives the next suffix to try.
    clashes: HashMap<String, usize>,
}

impl Names {
    pub fn new(document: &Document<'_>) -> Self {
        let mut uses = HashMap::<&str, usize>::new();
        let events = document.events.iter().filter_map(|event| event.element.attribute("id"));
        for id in document.quantities.iter().map(|quantity| quantity.id).chain(events) {
            *uses.entry(id).or_default() += 1;
        }
        let taken = uses.keys().map(|&id| id.to_owned()).collect();
        let mut names = Self { by_symbol: Vec::new(), taken, clashes: HashMap::new() };
        for quantity in &document.quantities {
            let id = quantity.id;
            let name = match quantity.kind {
                Kind::Local { reaction } if uses[id] > 1 => {
                    names.fresh(&format!("{reaction}_{id}"))
                }
                _ if RESERVED.contains(&id)
                    || (quantity.is_species() && RESERVED_FOR_MOLECULES.contains(&id)) =>
                {
                    names.fresh(&format!("{id}_"))
                }
                // The rule gives a concentration, and the id is needed for the observable, which is
                // an amount.
                _ if quantity.is_rule && quantity.per.is_some() => {
                    names.fresh(&format!("{id}_conc"))
                }
                _ if quantity.is_species() && reads_as_action(id) => names.fresh(&format!("_{id}")),
                _ => id.to_owned(),
            };
            names.by_symbol.push(name);
        }
        names
    }

    pub fn of(&self, symbol: Symbol) -> &str {
        &self.by_symbol[symbol]
    }

    /// Renames a symbol that becomes a `let` if it would hide the built-in function of that name.
    pub fn declare_let(&mut self, symbol: Symbol) {
        let name = self.of(symbol);
        if matches!(name, "if" | "min" | "max") || function(name).is_some() {
            self.by_symbol[symbol] = self.fresh(&format!("{name}_"));
        }
    }

    /// Returns a new symbol for a param that the translation adds.
    pub fn add(&mut self, wanted: &str) -> Symbol {
        let name = self.fresh(wanted);
        self.by_symbol.push(name);
        self.by_symbol.len() - 1
    }

    /// Reserves and returns `wanted`, with a number appended if it is taken.
    pub fn fresh(&mut self, wanted: &str) -> String {
        let mut name = wanted.to_owned();
        while !self.taken.insert(name.clone()) {
            let clashes = self.clashes.entry(wanted.to_owned()).or_default();
            *clashes += 1;
            name = format!("{wanted}_{}", *clashes + 1);
        }
        name
    }
}

/// Returns whether the parser would take this id for an action, such as `exo_1`.
fn reads_as_action(id: &str) -> bool {
    id.split_once('_').is_some_and(|(verb, channel)| VERBS.contains(&verb) && !channel.is_empty())
}
