//! Tests that a damaged file is either converted or refused, and never causes a panic.

use proptest::prelude::*;

use super::File;
use crate::Model;
use crate::sbml::{Options, convert, decode};
use crate::testing::{mangled, seeded};
use crate::text::is_printable;

const TOKENS: &[&str] = &[
    "<",
    ">",
    "'",
    "/",
    "&",
    "&#10;",
    "é",
    "\u{1b}",
    "\n",
    "<!--",
    "<![CDATA[",
    "<?",
    "0",
    "-",
    ".5",
    "e400",
];
const VALUES: &[&str] = &[
    "", "0", "-1", "0.5", "3", "1e18", "1e308", "1e-320", "INF", "NaN", "true", "false", "A", "B",
    "C", "k", "y", "r", "F", "cell", "time", "init", "scale", "e",
];
const OPERATORS: &[&str] = &[
    "plus",
    "minus",
    "times",
    "divide",
    "power",
    "root",
    "log",
    "xor",
    "and",
    "not",
    "eq",
    "neq",
    "lt",
    "rem",
    "max",
    "factorial",
    "arccoth",
];

fn sample() -> String {
    let file = File::new("A=10 B=0", "k=1 g=0.5")
        .species("C", "initialConcentration='2' boundaryCondition='true' name='c'")
        .function("F", "(lambda (bvar a) (bvar b) (minus (times k a) b))")
        .variable("y", "(piecewise (piece A (gt B 1)) (otherwise (root (degree 3) r)))")
        .initial("g", "(divide A C)")
        .reaction_with_locals("r", "2*A C <-> B", "(times cell (F A B))", "k=2")
        .reaction("s", "A A -> A", "(times g A (minus A 1))")
        .event("e", "delay=0 priority=1", "(geq (minus $time k) 2)", "A=(plus A 1); C=3")
        .event("f", "persistent=false priority=0", "(and (lt A 2) (gt $time g))", "B=A; cell=y");
    format!("<?xml version='1.0' encoding='UTF-8'?>{}", file.xml())
}

/// Generates the sample file with some values, ids and operators replaced. It stays well-formed
/// XML.
fn altered() -> impl Strategy<Value = String> {
    let edit = (
        any::<prop::sample::Index>(),
        prop::sample::select(VALUES),
        prop::sample::select(OPERATORS),
    );
    prop::collection::vec(edit, 1..4).prop_map(|edits| {
        edits.into_iter().fold(sample(), |mut xml, (which, value, operator)| {
            let slots = [("='", "'", value), ("> ", " <", value), ("<apply><", "/>", operator)];
            let places: Vec<_> = (slots.iter())
                .flat_map(|slot| {
                    xml.match_indices(slot.0).map(move |(at, open)| (at + open.len(), slot))
                })
                .filter(|(start, _)| !xml[*start..].starts_with("ci>"))
                .collect();
            let &(start, &(_, close, word)) = which.get(&places);
            xml.replace_range(start..start + xml[start..].find(close).unwrap(), word);
            xml
        })
    })
}

proptest! {
    #![proptest_config(seeded(1500))]

    #[test]
    #[ignore = "long"]
    fn a_damaged_file_is_converted_or_refused(
        xml in prop_oneof![1 => mangled(Just(sample()), TOKENS), 3 => altered()],
        scale in prop::sample::select(&["", "1", "100", "0.1"][..]),
        is_two_way in any::<bool>(),
    ) {
        let Ok(Some(xml)) = decode(xml.as_bytes()) else { return Ok(()) };
        let options = Options { scale: scale.parse().ok(), is_two_way, wanted: &[] };
        match convert("m.xml", &xml, options) {
            Ok(converted) => {
                prop_assert!(converted.text.chars().all(|c| c == '\n' || is_printable(c)));
                let model = Model::parse(&converted.text);
                prop_assert!(model.is_ok(), "{}\n{}", model.unwrap_err(), converted.text);
            }
            Err(error) => prop_assert!(error.to_string().contains("line "), "{error}"),
        }
    }
}
