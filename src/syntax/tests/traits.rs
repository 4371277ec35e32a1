//! The errors and warnings about traits, draws and delays, and the words that they brought.

use super::Model;
use crate::machine::Sharing;
use crate::sim::Census;
use crate::testing::{assert_has, start, warnings_of_r};

fn warnings(text: &str) -> String {
    warnings_of_r(&format!("molecule A, B trait k {text} observe n = A + B"))
}

#[test]
fn the_ways_of_other_tools_lead_to_ours() {
    const TRAIT: &str = "declare `trait size`, and write `@cell{size = 1.0}[]`";
    const STATE: &str = "`molecule R_on, R_off`. Or make it a cell with a trait";
    const DELAY: &str = "@pending{due = time + 130}[B]";
    const SHARE: &str = "with a = binomial($x.A, 0.5)";
    const LEFT: &str = "at k * ($x.phase == 1)";
    for (text, advice) in [
        ("init @cell(1.0)[]", TRAIT),
        ("init 10 * @cell(1.0)", TRAIT),
        ("rule r: @cell(v)[$x] -> 0 at 1", TRAIT),
        ("membrane M = @m init M(1)[]", "`M{size = 1.0}[]`"),
        ("molecule R(state)", STATE),
        ("init R(on)", STATE),
        ("rule r: R(off) -> R(on) at 1", STATE),
        ("observe n = count(R(on))", STATE),
        ("rule r: R -> R after 130", DELAY),
        ("rule r: R -> 0 after 130", DELAY),
        ("rule r: R -> 0 at 1\n after 130", DELAY),
        ("rule r: R -> @c[] delay 130 at 1", DELAY),
        ("event e after 130: add R", "`set due = time + 130`"),
        ("rule r: @c[$x] -> @c[part(R in $x, 0.5)] at 1", SHARE),
        ("rule r: @c[$x] -> @c[part($x.R, 0.5)] at 1", SHARE),
        ("rule r: @c{k = 1}[$x] -> 0 at 1", LEFT),
        ("rule r: @c{k > 1}[$x] -> 0 at 1", LEFT),
        ("rule r in @c{k = 1}: 0 -> R at 1", LEFT),
        ("rule r: @c[$x] -> 0 at age", "`let age = time - born`"),
        ("rule r: @c[$x] -> 0 when $x.age > 2", "`let age = time - born`"),
        ("rule r: @c[$x] -> 0 at gamma(2, 1)", "Store it in a trait"),
        ("rule r: @c[$x] -> 0 at 1 when $x.k > 2", "either a rate or a `when`"),
        ("trait size = 1", "`@cell{size = 1}[]`"),
        ("init @c[]{k = 1}", "braces stand before its brackets"),
        ("init @c{k: 1}[]", "a value with `=`"),
        ("init @c{k = 1}", "add `[]`"),
        ("rule r: R -> @c{k = 1} at 1", "add `[]`"),
    ] {
        let init = if text.contains("init") { "" } else { "init @c[]" };
        let text = format!("molecule R\ntrait k\n{text}\n{init}");
        assert_has(&Model::parse("m", &text, &[]).expect_err(&text).to_string(), advice);
    }
}

#[test]
fn the_advice_on_delays_and_shares_is_valid() {
    for text in ["rule r: A -> B after 130", "rule r: @c[$x] -> @c[part(A in $x, 0.5)] at 1"] {
        let error = Model::parse("m", text, &[]).unwrap_err().to_string();
        let (_, help) = error.split_once("help:").unwrap();
        let named = |code: &str| match code.starts_with('@') {
            true => format!("rule r: {code}\n"),
            false => format!("{code}\n"),
        };
        let advice: String = help.split('`').skip(1).step_by(2).map(named).collect();
        start(&format!("molecule A, B param k = 1 {advice} init A"), Sharing::Norm, 1);
    }
}

#[test]
fn a_trait_that_is_read_where_it_is_never_set_gets_a_warning() {
    for (text, advice) in [
        ("rule r: @c[$x] -> 0 at k init @c{k = 1}[]", "write `$x.k`"),
        ("let twice = 2 * k rule r: @c[$y] -> 0 when twice > 1 init @c{k = 1}[]", "write `$y.k`"),
        ("rule r: @c[A] -> 0 at k init @c{k = 1}[A]", "put `$x` inside"),
        ("rule r: @c[$x] -> 0 at $x.k init @c[]", "set it in braces"),
        ("rule r: @d[$x] -> 0 at $x.k init @c{k = 1}[], @d[]", "the cell around `$x`"),
        ("rule r in @d: 0 -> A at k init @c{k = 1}[@d[]]", "in which it happens"),
        ("rule r in top: 0 -> k * A at 1 init @c{k = 1}[]", "is always 0"),
    ] {
        let said = warnings(text);
        assert_has(&said, advice);
        assert_eq!(said.lines().count(), 1, "{said}");
    }
    for way in [
        "init @d{k = 1}[]",
        "init @d{k = 0}[]",
        "param none = 0 init @d{k = none}[]",
        "init @d{k = uniform(0, 1)}[]",
        "membrane D = @d system S = D{k = 1}[] init S",
        "init @d[] event e at 1: add @d{k = time}[]",
        "init @d[] rule s: @d[$x] -> @d{k = 1}[$x] at 1",
        "init @b{k = 1}[] rule s: @c[$x] -> @d[$x] at 1 rule t: @b[$x] -> @c[$x] at 1",
        "init (@c | @e){k = 1}[] rule s: (@c | $m)[] -> (@d | $m)[] at 1",
        "rate f = 1 init (@d | mate_f)[], comate_f{k = 1}[]",
    ] {
        assert_eq!(warnings(&format!("rule r: (@d | $m)[$x] -> 0 at $x.k {way}")), "", "{way}");
    }
}

#[test]
fn a_rule_that_loses_traits_for_want_of_a_variable_gets_a_warning() {
    let about = |rule: &str| {
        warnings(&format!("rule r: {rule} at 1 init @c{{k = 1}}[A], @d{{k = 2}}[], @plain[A]"))
    };
    for rule in ["@c[A] -> @c[B]", "@c[A] -> @d[A]", "@c[$x] -> @c[], $x", "@c[A] -> 2 * @c[A]"] {
        assert_has(&about(rule), "rule `r` loses a cell's `k`");
    }
    for rule in [
        "@c[A, $x] -> @c[B, $x]",
        "(@c | $m)[A] -> (@c | $m)[B]",
        "@c[A] -> @c{k = 0}[B]",
        "@c[A] -> @plain[B]",
        "@plain[A] -> @plain[B]",
        "@c[A] -> B",
        "@c[$x] -> @c[$x], @c[]",
        "@c[$x] -> @d[], $x",
        "@c[$x], @c[$y] -> @c[$x], @c[$x]",
    ] {
        assert_eq!(about(rule), "", "{rule}");
    }
}

#[test]
fn a_trait_that_is_neither_set_nor_read_is_unused() {
    let model = Model::parse("m", "trait tag, idle init @c{tag = 1}[]", &[]).unwrap();
    assert_eq!(model.warnings.count, 1);
    assert_has(&model.warnings.to_string(), "trait `idle` is unused");
}

/// Each model must run as it does with an ordinary name in the place of `NAME`.
#[test]
fn the_new_words_keep_their_meaning_as_names() {
    const WORDS: &str = "trait with when per sum mean sd mod gamma beta normal lognormal \
        exponential integer hypergeometric uniform after delay age";
    const MODELS: [&str; 10] = [
        "param NAME = 2 molecule A event e at NAME every NAME: add NAME * A; set NAME = NAME
         event f when NAME and A > NAME: set A = NAME init void observe n = max(A, NAME) * NAME",
        "molecule NAME, A rule r in @c: NAME -> NAME, NAME law NAME event e at 0.1: add 2 NAME
         event f when NAME > 4: remove NAME within @c; add NAME event g at 0.2 every 1: add @c[NAME]
         init @c[NAME], NAME observe n = count(NAME in top) + count(has(2 NAME))",
        "param NAME = 2 molecule A, B rule r: A -> NAME * B at NAME rule s: B -> 0 law NAME * B
         init (5 * NAME) * A observe n = NAME + B",
        "molecule A, NAME rule r: A -> NAME at 1 rule s: 2 NAME -> A + NAME law NAME
         rule t: NAME, A -> 2 NAME, A at 0.1 init 9 * A, NAME observe n = count(NAME) + NAME",
        "rate NAME = 3 molecule A init 9 * react_NAME(in: 0 -> A)[] observe n = A * NAME",
        "let NAME(x, y) = x + 2 * y molecule A rule r: A -> NAME(0, 1) * A law NAME(A, 1)
         init NAME(1, 1) * A observe n = NAME(A, 3)",
        "molecule A let NAME = 2 * A rule r: A -> 2 A law NAME init A observe n = NAME",
        "molecule A membrane NAME = @NAME rule r: NAME[$x] -> NAME[A, $x], NAME[] at 1
         init NAME[] observe n = count(A in @NAME)",
        "molecule A system NAME = @c[A] rule r: NAME -> 2 NAME, NAME at 1 init NAME
         observe n = count(@c)",
        "molecule A rule NAME: A -> 2 A at 1 event NAME when NAME > 3: add A init A
         observe NAME = A observe n = NAME",
    ];
    let outcome = |model: &str, name: &str| {
        let mut run = start(&model.replace("NAME", name), Sharing::Norm, 1).begin().unwrap();
        run.run(8, None).unwrap();
        (run.machine.time(), Census::new(&run.machine).observables())
    };
    for model in MODELS {
        let expected = outcome(model, "ordinary");
        for word in WORDS.split_whitespace() {
            assert_eq!(outcome(model, word), expected, "{word} in {model}");
        }
    }
}
