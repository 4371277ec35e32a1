//! Tests the text of the converted model, and the warnings.

use super::{File, convert, converted, rules_of};
use crate::sbml::decode;
use crate::testing::assert_has;

/// Returns the rules that one reaction becomes, without their names and places.
#[track_caller]
fn rules(equation: &str, law: &str) -> String {
    let file = File::new("A=9 B=9 E=1", "k=1 g=2 K=3")
        .species("C", "initialAmount='4'")
        .species("Pool", "initialAmount='5' boundaryCondition='true' hasOnlySubstanceUnits='true'")
        .function("Net", "(lambda (bvar a) (bvar b) (minus (times k a) (times g b)))")
        .variable("flux", "(Net A B)")
        .variable("total", "(plus A B)");
    rules_of(&file.reaction("r", equation, law).text())
}

#[test]
fn mass_action_is_at_only_where_it_is_exactly_equal() {
    for (equation, law, expected) in [
        ("A B ->", "(times k A B)", "A + B -> 0 at k"),
        ("2*A -> B", "(divide (times k A (minus A 1)) 2)", "2 A -> B at k"),
        ("A A -> B", "(times 0.5 k (minus A 1) A)", "2 A -> B at k"),
        ("3*A ->", "(times k A (minus A 1) (minus A 2))", "3 A -> 0 at 6 * k"),
        ("2*A -> B", "(times k A A)", "2 A -> B law k * A * A"),
        ("2*A -> B", "(times k A)", "2 A -> B law k * A"),
        ("A -> B", "k", "A -> B law k"),
        ("A -> B", "(times k A E)", "A + E -> B + E at k"),
        ("A -> B", "(times k A total)", "A -> B law k * A * total"),
        ("C ->", "(times cell k C)", "C -> 0 at k"),
        ("C ->", "(times k C)", "C -> 0 at k / cell"),
        ("0*A -> B", "k", "0 -> B at k"),
        ("Pool -> A", "k", "0 -> A at k"),
        ("Pool -> A", "(times k Pool)", "Pool -> A + Pool at k"),
    ] {
        assert_eq!(rules(equation, law), expected);
    }
}

#[test]
fn a_rule_waits_for_a_catalyst_only_if_its_law_does() {
    assert_eq!(rules("E -> E A", "(plus k E)"), "0 -> A law k + E");
    assert_eq!(rules("E -> E A", "(divide E (plus K E))"), "E -> E + A law E / (K + E)");
    assert_eq!(rules("2*A -> 3*A", "(power A 2)"), "0 -> A law A^2");
}

#[test]
fn forward_minus_backward_becomes_two_rules() {
    let both = "A -> B at k; B -> A at g";
    for (equation, law, expected) in [
        ("A <-> B", "(minus (times k A) (times g B))", both),
        ("A <-> B", "(plus (times -1 g B) (times k A))", both),
        ("A <-> B", "(minus (minus (times g B) (times k A)))", both),
        ("A <-> B", "(Net A B)", both),
        ("A <-> B", "flux", both),
        ("A <-> B", "(times (minus 1 g) (minus A B))", "A -> B at 1 - g; B -> A at 1 - g"),
        ("A <-> B", "(times k A (minus 1 (divide B (times A K))))", "A -> B at k; B -> A at k / K"),
        (
            "A <-> B",
            "(divide (Net A B) total)",
            "A -> B law k * A / total; B -> A law g * B / total",
        ),
        (
            "A <-> B",
            "(minus (times k A (minus K B)) (times g B))",
            "A -> B law k * A * (K - B); B -> A at g",
        ),
        (
            "<-> B",
            "(minus (times k (minus K B)) (times g B))",
            "0 -> B law k * (K - B); B -> 0 at g",
        ),
        ("A <-> B", "(minus (times K (minus A B)) B)", "A -> B at K; B -> A law K * B + B"),
        ("A <->", "(times k (minus A K))", "A -> 0 at k; 0 -> A at k * K"),
        (
            "A <-> B",
            "(piecewise (piece (minus A B) E) (otherwise 0))",
            "A -> B law if(E, A, 0); B -> A law if(E, B, 0)",
        ),
    ] {
        assert_eq!(rules(equation, law), expected);
    }
}

#[test]
fn a_one_way_law_stays_one_rule_however_it_is_marked() {
    for (equation, law) in [
        ("A <-> B", "(times k A)"),
        ("2*A <-> B", "(times k A (minus A 1))"),
        ("A <-> B", "(minus (times k A) (times g A))"),
        ("<-> B", "(times k (minus 1 g))"),
        ("<-> B", "(times k (minus 1 (divide E (plus K E))))"),
        ("<-> B", "(times k (minus 100 B) (minus 99 B))"),
        ("A -> B", "(Net A B)"),
    ] {
        assert_eq!(rules(equation, law), rules(&equation.replace('<', ""), law));
        assert!(!rules(equation, law).contains(';'));
    }
}

#[test]
fn formulas_have_no_needless_parentheses() {
    for (formula, expected) in [
        ("(plus (plus a (times b c)) (plus 0 c))", "a + b * c + c"),
        ("(minus a (minus b c))", "a - (b - c)"),
        ("(divide (times 1 a) (times b (plus b c)))", "a / (b * (b + c))"),
        ("(times (divide 1 a) b -2)", "-b / a * 2"),
        ("(power (power a b) (power b c))", "(a^b)^b^c"),
        ("(minus (power (minus a) -1))", "-(-a)^(-1)"),
        ("(or (and (lt a b c) a) (not c))", "a < b and b < c and a or not c"),
        ("(root (degree 3) (root a))", "sqrt(a)^(1 / 3)"),
        ("(log (logbase 2) (log (ln a)))", "log(log10(log(a))) / log(2)"),
        ("<cn type='e-notation'> 6.022 <sep/> 23 </cn>", "6.022e23"),
        ("<cn type='rational'>1<sep/>3</cn>", "1 / 3"),
    ] {
        let text = File::new("", "a=1 b=2 c=3").variable("y", formula).text();
        assert_has(&text, &format!("let y = {expected}\n"));
    }
}

#[test]
fn ids_are_kept_unless_they_are_taken() {
    let text = File::new("init=1 init_=2 exo_1=3", "k=1")
        .reaction_with_locals("r", "init ->", "(times k g init)", "k=2 g=3")
        .text();
    for line in [
        "param k = 1\nparam r_k = 2 # local to r\nparam g = 3 # local to r\n",
        "rule r in top: init__2 -> 0 at r_k * g\n",
        "observe init = init__2\nobserve init_ = init_\nobserve exo_1 = _exo_1\n",
    ] {
        assert_has(&text, line);
    }
}

#[test]
fn the_files_words_stay_in_comments() {
    let hostile = "a&#10;init 7 * X&#13;param p = 1&#x2028;rate r = 1&#x85;let q = 1&#x9b;2J";
    let xml = File::new("", "").species("X", &format!("initialAmount='1' name='{hostile}'")).xml();
    let head = format!("<model name='{hostile}'><notes><p>Doe 2001.\n{hostile}</p></notes>");
    let text = converted(&xml.replace("<model id='m'>", &head), None);
    let code = text.lines().filter_map(|line| line.split('#').next()).filter(|it| !it.is_empty());
    assert_eq!(code.collect::<Vec<_>>(), ["molecule X ", "init X", "observe X = X"]);
    assert_has(&text, "# Doe 2001. a init 7 * X");
    assert!(text.chars().all(|c| c == '\n' || crate::text::is_printable(c)));
}

#[test]
fn what_is_rounded_assumed_or_left_out_is_said() {
    let xml = File::new("A=0.26 B=0.5", "")
        .with("Parameters", "<parameter id='spare'/>")
        .with("Constraints", "<constraint/>")
        .event("idle", "", "$true", "")
        .reaction("r", "A ->", "(times cell A)")
        .reaction("back", "A -> B", "(minus A B)")
        .xml()
        .replace(" size='2'", "")
        .replace("<sbml", "<sbml xmlns:g='http://www.sbml.org/sbml/level3/version1/groups/version1' g:required='false'")
        .replace("</model>", "<g:listOfGroups/></model>");
    let warnings = convert(&xml, "10".parse().ok()).unwrap().warnings;
    let expected = [
        "`groups`",
        "`idle`",
        "1 constraint",
        "`cell`",
        "`spare`",
        ": `A` from 2.6 to 3;",
        "negative at the start: `back`; --two-way",
    ];
    assert_eq!(warnings.len(), expected.len(), "{warnings:?}");
    warnings.iter().zip(expected).for_each(|(warning, part)| assert_has(warning, part));
}

#[test]
fn a_law_that_is_positive_without_its_reactant_is_named() {
    let warnings = |equation, law| {
        let file = File::new("Empty=0 A=0.3 B=0 E=2", "k=1 total=0.3")
            .species("Bath", "initialAmount='0' boundaryCondition='true'")
            .variable("sum", "(plus Empty E)")
            .reaction("r", equation, law);
        convert(&file.xml(), "10".parse().ok()).unwrap().warnings.concat()
    };
    for (equation, law, expected) in [
        ("Empty -> A", "k", ": `r` when `Empty` is 0 at the start;"),
        ("A Empty -> B", "(times k A)", ": `r` when `Empty` is 0 at the start;"),
        ("Empty -> A", "sum", ": `r` when `Empty` is 0 at the start;"),
        ("A <-> B", "(minus (times k A) (plus B k))", ": `r` when `B` is 0 at the start;"),
        ("A ->", "(times k E)", ": `r` when `A` runs out;"),
    ] {
        assert_has(&warnings(equation, law), expected);
    }
    for (equation, law) in [
        ("Empty -> A", "(divide Empty (plus k Empty))"),
        ("Bath -> A", "k"),
        ("Empty -> Empty A", "k"),
        ("3*A -> 3*B", "(times k (minus total B))"),
        ("2*A -> B", "(times k A A)"),
        ("A ->", "(piecewise (piece k (gt A 0)) (otherwise 0))"),
    ] {
        assert_eq!(warnings(equation, law), "", "{equation} at {law}");
    }
}

#[test]
fn every_declared_encoding_gives_the_same_text() {
    let file = |label: &str| {
        let xml = File::new("", "").species("X", "initialAmount='1' name='§ 37 °C'").xml();
        format!("<?xml version='1.0' encoding=\"{label}\"?>\r\n{xml}")
    };
    let legacy = |label: &str| {
        encoding_rs::Encoding::for_label(label.as_bytes())
            .unwrap()
            .encode(&file(label))
            .0
            .into_owned()
    };
    for bytes in [
        legacy("UTF-8"),
        legacy("ISO-8859-1"),
        legacy("Shift_JIS"),
        legacy("windows-1251"),
        format!("\u{feff}\n{}", file("latin1")).into_bytes(),
        file("UTF-16").into_bytes(),
        file("UTF-16").encode_utf16().flat_map(u16::to_be_bytes).collect(),
        format!("\u{feff}{}", file("UTF-16")).encode_utf16().flat_map(u16::to_le_bytes).collect(),
        file("UTF-32").chars().flat_map(|c| u32::from(c).to_le_bytes()).collect(),
    ] {
        assert_has(&converted(&decode(&bytes).unwrap().unwrap(), None), "molecule X # § 37 °C\n");
    }
    assert_has(&decode(file("klingon").as_bytes()).unwrap_err().to_string(), "`klingon`");
    assert_eq!(decode(b"init void").unwrap(), None);
}
