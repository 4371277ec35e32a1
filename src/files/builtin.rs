//! The models that are built into the binary.

pub struct Builtin {
    pub name: &'static str,
    pub group: &'static str,
    pub text: &'static str,
}

macro_rules! models {
    ($($group:literal: $($name:literal),*;)*) => {
        &[$($(Builtin {
            name: $name,
            group: $group,
            text: include_str!(concat!("../../models/", $name, ".brane")),
        }),*),*]
    };
}

/// The built-in models, in the order in which a newcomer might try them.
pub const MODELS: &[Builtin] = models![
    "Copy-on-write": "paper", "nested";
    "Cell biology": "virus", "uptake", "vacuole";
    "One action each": "phago", "exo", "pino", "mate", "bud", "drip", "react", "encoded";
    "Rules": "fusion", "birth", "coagulation", "community", "stem", "ambients";
    "Events": "lipoplex", "dosing";
    "Size, age and delay": "adder", "delay", "plasmids", "rhythm", "complexes", "persisters";
    "Benchmarks": "traffic", "tissue", "crowd", "vilar", "clocks", "colony", "ring";
];

pub fn find(name: &str) -> Option<&'static Builtin> {
    MODELS.iter().find(|model| model.name == name)
}

impl Builtin {
    /// The first line of the model's opening comment.
    pub fn summary(&self) -> &'static str {
        self.text.lines().next().unwrap_or_default().trim_start_matches('#').trim()
    }
}
