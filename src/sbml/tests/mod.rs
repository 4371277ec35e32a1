//! Builds SBML files for tests. Formulas are written in prefix form, such as `(times k (minus X
//! 1))`.

mod fuzz;
mod meaning;
mod refusals;
mod scales;
mod text;
mod time;
mod two_way;

use super::{Converted, Options, Scale};
use crate::error::Result;

pub const TIME: &str = "http://www.sbml.org/sbml/symbols/time";

/// Turns a formula in prefix form into MathML. An operator that starts with a capital is one of the
/// file's functions. Raw XML passes through unchanged.
pub fn math(formula: &str) -> String {
    let mut xml = String::new();
    let mut open = Vec::new();
    let spaced = formula.replace('(', " (").replace(')', " ) ");
    for word in spaced.split_whitespace().filter(|_| !formula.starts_with('<')) {
        xml += &match word.strip_prefix('(') {
            Some(
                tag @ ("piecewise" | "piece" | "otherwise" | "degree" | "logbase" | "lambda"
                | "bvar"),
            ) => {
                open.push(tag);
                format!("<{tag}>")
            }
            Some(head) => {
                open.push("apply");
                let is_call = head.starts_with(char::is_uppercase);
                if is_call {
                    format!("<apply><ci>{head}</ci>")
                } else {
                    format!("<apply><{head}/>")
                }
            }
            None => match word {
                ")" => format!("</{}>", open.pop().unwrap()),
                "$time" => format!("<csymbol definitionURL='{TIME}'>t</csymbol>"),
                _ if word.starts_with('$') => format!("<{}/>", &word[1..]),
                _ if word.parse::<f64>().is_ok() => format!("<cn> {word} </cn>"),
                _ => format!("<ci> {word} </ci>"),
            },
        };
    }
    let xml = if xml.is_empty() { formula } else { &xml };
    format!("<math xmlns='http://www.w3.org/1998/Math/MathML'>{xml}</math>")
}

/// A file with one element to a line. It starts with the compartment `cell`, of size 2.
#[derive(Clone)]
pub struct File(Vec<(&'static str, String)>);

impl File {
    /// `amounts` and `params` are like `A=10 B=0`.
    pub fn new(amounts: &str, params: &str) -> Self {
        let mut file = Self(Vec::new()).with("Compartments", "<compartment id='cell' size='2'/>");
        for (id, amount) in pairs(amounts) {
            file =
                file.species(id, &format!("initialAmount='{amount}' hasOnlySubstanceUnits='true'"));
        }
        for (id, value) in pairs(params) {
            file = file.with("Parameters", &format!("<parameter id='{id}' value='{value}'/>"));
        }
        file
    }

    pub fn with(mut self, list: &'static str, element: &str) -> Self {
        self.0.push((list, element.to_owned()));
        self
    }

    pub fn species(self, id: &str, attributes: &str) -> Self {
        self.with("Species", &format!("<species id='{id}' compartment='cell' {attributes}/>"))
    }

    pub fn function(self, id: &str, lambda: &str) -> Self {
        let element =
            format!("<functionDefinition id='{id}'>{}</functionDefinition>", math(lambda));
        self.with("FunctionDefinitions", &element)
    }

    pub fn rule(self, id: &str, formula: &str) -> Self {
        self.with(
            "Rules",
            &format!("<assignmentRule variable='{id}'>{}</assignmentRule>", math(formula)),
        )
    }

    /// Adds a parameter that an assignment rule defines.
    pub fn variable(self, id: &str, formula: &str) -> Self {
        self.with("Parameters", &format!("<parameter id='{id}'/>")).rule(id, formula)
    }

    pub fn initial(self, id: &str, formula: &str) -> Self {
        let element =
            format!("<initialAssignment symbol='{id}'>{}</initialAssignment>", math(formula));
        self.with("InitialAssignments", &element)
    }

    /// `equation` is like `2*A B -> C`, or has `<->` if it is marked reversible.
    pub fn reaction(self, id: &str, equation: &str, law: &str) -> Self {
        self.reaction_with_locals(id, equation, law, "")
    }

    pub fn reaction_with_locals(self, id: &str, equation: &str, law: &str, locals: &str) -> Self {
        let side = |side: &str| -> String {
            let items =
                side.split_whitespace().map(|item| item.split_once('*').unwrap_or(("1", item)));
            items
                .map(|(n, id)| format!("<speciesReference species='{id}' stoichiometry='{n}'/>"))
                .collect()
        };
        let (left, right) = equation.split_once("->").unwrap();
        let locals: String = pairs(locals)
            .map(|(id, value)| format!("<localParameter id='{id}' value='{value}'/>"))
            .collect();
        let element = format!(
            "<reaction id='{id}' reversible='{}'><listOfReactants>{}</listOfReactants>\
             <listOfProducts>{}</listOfProducts><kineticLaw>{}\
             <listOfLocalParameters>{locals}</listOfLocalParameters></kineticLaw></reaction>",
            left.ends_with('<'),
            side(left.trim_end_matches('<')),
            side(right),
            math(law),
        );
        self.with("Reactions", &element)
    }

    /// `options` may have `initialValue=false`, `persistent=false`, `useValues=false`, `delay=…`
    /// and `priority=…`. `effects` is like `X=0; k=(plus k 1)`.
    pub fn event(self, id: &str, options: &str, trigger: &str, effects: &str) -> Self {
        let option = |name| pairs(options).find(|it| it.0 == name).map(|it| it.1);
        let [initial, persistent, early] =
            ["initialValue", "persistent", "useValues"].map(|name| option(name).unwrap_or("true"));
        let parts = ["delay", "priority"].map(|tag| {
            option(tag).map(|it| format!("<{tag}>{}</{tag}>", math(it))).unwrap_or_default()
        });
        let effects: String =
            (effects.split(';').filter_map(|effect| effect.trim().split_once('=')))
                .map(|(id, value)| {
                    format!("<eventAssignment variable='{id}'>{}</eventAssignment>", math(value))
                })
                .collect();
        let element = format!(
            "<event id='{id}' useValuesFromTriggerTime='{early}'>\
             <trigger initialValue='{initial}' persistent='{persistent}'>{}</trigger>{}\
             <listOfEventAssignments>{effects}</listOfEventAssignments></event>",
            math(trigger),
            parts.concat(),
        );
        self.with("Events", &element)
    }

    pub fn xml(&self) -> String {
        let mut lists = indexmap::IndexMap::<_, String>::new();
        for (list, element) in &self.0 {
            *lists.entry(list).or_default() += &format!("{element}\n");
        }
        let lists =
            lists.iter().map(|(list, items)| format!("<listOf{list}>\n{items}</listOf{list}>\n"));
        format!(
            "<sbml xmlns='http://www.sbml.org/sbml/level3/version2/core' level='3' version='2'>\n\
             <model id='m'>\n{}</model></sbml>",
            lists.collect::<String>()
        )
    }

    #[track_caller]
    pub fn text(&self) -> String {
        converted(&self.xml(), None)
    }

    /// Returns the model that `--two-way` gives. An empty `scale` means none.
    #[track_caller]
    pub fn two_way(&self, scale: &str) -> String {
        let options = Options { scale: scale.parse().ok(), is_two_way: true, wanted: &[] };
        squeezed(&super::convert("m.xml", &self.xml(), options).unwrap().text)
    }
}

fn pairs(text: &str) -> impl Iterator<Item = (&str, &str)> {
    text.split_whitespace().map(|pair| pair.split_once('=').unwrap())
}

pub fn convert(xml: &str, scale: Option<Scale>) -> Result<Converted> {
    super::convert("m.xml", xml, Options { scale, ..Options::default() })
}

/// Returns the rules of a converted model, without their names and places.
pub fn rules_of(text: &str) -> String {
    let rules = text.lines().filter_map(|line| line.split_once(" in top: "));
    rules.map(|(_, rule)| rule).collect::<Vec<_>>().join("; ")
}

/// Returns the converted model, with each run of spaces reduced to one.
#[track_caller]
pub fn converted(xml: &str, scale: Option<&str>) -> String {
    squeezed(&convert(xml, scale.map(|it| it.parse().unwrap())).unwrap().text)
}

fn squeezed(text: &str) -> String {
    text.lines().map(|line| line.split_whitespace().collect::<Vec<_>>().join(" ") + "\n").collect()
}
