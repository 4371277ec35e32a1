//! Tests that whatever has no exact meaning is refused, with its element, id and line.

use super::{File, convert, math};
use crate::testing::assert_has;

#[track_caller]
fn refusal(xml: &str) -> String {
    convert(xml, None).unwrap_err().to_string()
}

/// The message must say `parts`, and give the line that holds `culprit`.
#[track_caller]
fn assert_refused(xml: &str, culprit: &str, parts: &[&str]) {
    let message = refusal(xml);
    let line = xml.lines().position(|line| line.contains(culprit)).unwrap() + 1;
    assert_has(&message, &format!("cannot import `m.xml`: line {line}: "));
    parts.iter().for_each(|part| assert_has(&message, part));
}

fn base() -> File {
    File::new("X=5", "k=1")
}

fn decay() -> String {
    base().reaction("r", "X ->", "(times k X)").xml()
}

#[test]
fn continuous_change_is_refused() {
    let rate = format!("<rateRule variable='k'>{}</rateRule>", math("1"));
    let ode = base().with("Rules", &rate);
    assert_refused(&ode.xml(), "<rateRule", &["rateRule `k`", "an ODE model with no reactions"]);
    let hybrid = ode.reaction("r", "X ->", "X").xml();
    assert_refused(&hybrid, "<rateRule", &["rateRule `k`", "continuously"]);
    let algebraic = format!("<algebraicRule id='a'>{}</algebraicRule>", math("k"));
    assert_refused(&base().with("Rules", &algebraic).xml(), "<algebraic", &["algebraicRule `a`"]);
    let fast = decay().replace("reversible", "fast='true' reversible");
    assert_refused(&fast, "<reaction", &["reaction `r`", "fast"]);
}

#[test]
fn delays_are_refused() {
    for delay in ["delay=2", "delay=k", "delay=X"] {
        let xml = base().event("e", delay, "(gt X 9)", "X=0").xml();
        assert_refused(&xml, "<event", &["delay in event `e`"]);
    }
    let past = "<apply><csymbol definitionURL='http://www.sbml.org/sbml/symbols/delay'/><ci>X</ci><cn>1</cn></apply>";
    assert_refused(
        &base().reaction("r", "-> X", past).xml(),
        "<reaction",
        &["reaction `r`", "a delay"],
    );
}

#[test]
fn events_without_an_exact_order_are_refused() {
    let first = base().event("a", "priority=1", "(gt X 9)", "k=2");
    let tied = first.clone().event("b", "priority=1", "(gt X 9)", "k=3");
    assert_refused(&tied.xml(), "id='b'", &["event `b`", "random order"]);
    let varying = first.event("b", "priority=X", "(gt X 9)", "X=3");
    assert_refused(&varying.xml(), "id='b'", &["priority in event `b`"]);
}

#[test]
fn molecules_are_whole() {
    let half = base().reaction("r", "0.5*X ->", "k").xml();
    assert_refused(&half, "<reaction", &["`X` in reaction `r`", "0.5 is fractional"]);
    assert_refused(&File::new("X=2.5", "").xml(), "<species", &["species `X`", "--scale 100 "]);
    assert_refused(&File::new("X=1e-15", "").xml(), "<species", &["--scale 1e17 "]);
    assert_refused(&File::new("X=-1", "").xml(), "<species", &["amount -1"]);
    assert_refused(&File::new("X=1e19", "").xml(), "<species", &["10^18", "--scale"]);
    let set = base().event("e", "", "(gt $time 1)", "X=0.5").xml();
    assert_refused(&set, "<event", &["`X` in event `e`", "--scale"]);
}

#[test]
fn nothing_is_dropped_or_guessed() {
    let include = "<x:include xmlns:x='http://www.w3.org/2001/XInclude' href='other.xml'/></model>";
    for (old, new, parts) in [
        ("level='3'", "level='1'", &["Level 1", "setLevelAndVersion"][..]),
        ("level='3'", "level='4'", &["level is `4`"]),
        ("value='1'", "value='NaN'", &["parameter `k`", "value is NaN", "reaction `r` reads"]),
        ("initialAmount='5'", "initialAmount='NaN'", &["species `X`", "amount is NaN"]),
        ("</model>", include, &["include"]),
        ("</model>", "<listOfSpecies/></model>", &["only one"]),
        ("<parameter id='k' value='1'/>", "<parameter id='k'/>", &["parameter `k`", "no value"]),
        ("value='1'", "value='1,5'", &["`1,5`, not a number"]),
        ("id='k'", "id='X' name='k'", &["used twice"]),
        ("id='k'", "id='k = 1 init X'", &["not an id"]),
        ("initialAmount='5'", "name='none'", &["species `X`", "no initial amount"]),
        ("<ci> k </ci>", "<ci> q </ci>", &["reaction `r`", "`q`"]),
        ("<times/>", "<laplacian/>", &["laplacian in reaction `r`"]),
        ("species='X'", "species='k'", &["no species `k`"]),
    ] {
        assert_refused(&decay().replace(old, new), new, parts);
    }
    let lawless = base().with("Reactions", "<reaction id='r'/>").xml();
    assert_refused(&lawless, "<reaction", &["reaction `r`", "no kinetic law"]);
}

#[test]
fn a_required_package_is_refused_only_where_it_is_used() {
    let file = |package: &str, old, new| {
        let namespace = format!("http://www.sbml.org/sbml/level3/version1/{package}/version1");
        let root = format!("<sbml xmlns:p='{namespace}' p:required='true'");
        decay().replace("<sbml", &root).replace(old, new)
    };
    let ports = "<p:listOfSubmodels/><p:listOfPorts><p:port p:idRef='X'/></p:listOfPorts></model>";
    let plain = convert(&decay(), None).unwrap().text;
    for xml in [file("comp", "</model>", ports), file("qual", "</model>", "</model>")] {
        assert_eq!(convert(&xml, None).unwrap().text, plain);
    }
    let submodel = "<p:listOfSubmodels><p:submodel/></p:listOfSubmodels></model>";
    assert_refused(&file("comp", "</model>", submodel), submodel, &["`comp`", "flatten"]);
    let typed = file("multi", "id='X'", "id='X' p:speciesType='t'");
    assert_refused(&typed, "<species ", &["species `X`", "`multi` is required"]);
}

#[test]
fn definitions_must_end() {
    assert_has(&refusal(&base().variable("a", "b").variable("b", "a").xml()), "depends on itself");
    let recursive = base().function("F", "(lambda (bvar x) (F x))").variable("a", "(F 1)");
    assert_has(&refusal(&recursive.xml()), "`F` calls itself");
    let (mut functions, mut rules) =
        (base().function("F0", "(lambda (bvar x) x)"), base().variable("v0", "X"));
    for (n, next) in (0..60).zip(1..) {
        functions = functions
            .function(&format!("F{next}"), &format!("(lambda (bvar x) (max (F{n} x) (F{n} x)))"));
        rules = rules.variable(&format!("v{next}"), &format!("(max v{n} v{n})"));
    }
    for file in [functions.variable("a", "(F60 X)"), rules] {
        assert_has(&refusal(&file.xml()), "limit of 4 million terms");
    }
    let chain =
        (0..2000).fold(base(), |file, n| file.variable(&format!("v{n}"), &format!("v{}", n + 1)));
    assert_has(&refusal(&chain.variable("v2000", "1").xml()), "limit of 1000 levels");
}

#[test]
fn xml_that_is_broken_or_out_of_bounds_is_refused() {
    let attributes: String = (0..300).map(|n| format!(" a{n}='>'")).collect();
    let prefixes: String = (0..300).map(|n| format!("<a xmlns:p{n}='u'>")).collect();
    for (xml, reason) in [
        ("<html/>".to_owned(), "not SBML"),
        ("<sbml>\n<model></sbml>".to_owned(), "line 2: the XML is broken"),
        ("<sbml>\n<model>".to_owned(), "line 2: the XML ends too early"),
        (
            format!("\n<!DOCTYPE sbml [<!ENTITY e SYSTEM 'other.xml'>]>{}", decay()),
            "line 2: a DOCTYPE",
        ),
        ("<a>".repeat(50_000) + &"</a>".repeat(50_000), "limit of 1000 levels"),
        (format!("<sbml{attributes}/>"), "limit of 200 attributes"),
        (prefixes, "limit of 200 namespace prefixes"),
    ] {
        assert_has(&refusal(&xml), reason);
    }
}
