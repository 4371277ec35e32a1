//! Tests what the converted model does when it runs.

use std::f64::consts::{E, FRAC_PI_3, FRAC_PI_4, FRAC_PI_6, LN_2, PI};

use proptest::prelude::*;

use super::{File, converted};
use crate::testing::seeded;
use crate::{Model, Options, Simulation};

#[track_caller]
pub fn model(file: &File, scale: Option<&str>) -> Model {
    let text = converted(&file.xml(), scale);
    Model::parse(&text).unwrap_or_else(|error| panic!("{error}\n{text}"))
}

#[track_caller]
pub fn at<const N: usize>(model: &Model, time: f64, names: [&str; N]) -> [f64; N] {
    let mut simulation = Simulation::new(model, Options::seeded(1)).unwrap();
    simulation.run_until(time).unwrap();
    names.map(|name| simulation.observe(name).unwrap())
}

fn value(formula: &str) -> f64 {
    let file = File::new("X=3", "a=2 b=-0.5").variable("y", formula);
    at(&model(&file, None), 0.0, ["y"])[0]
}

pub fn is_close(one: f64, other: f64) -> bool {
    one == other || (one - other).abs() <= 1e-9 * other.abs().max(1.0)
}

#[test]
fn every_operator_has_its_value() {
    let root_3 = 3_f64.sqrt();
    for (formula, expected) in [
        ("(plus (plus) (times) (plus X) (times a a a))", 12.0),
        ("(plus $true $false $pi $exponentiale)", 1.0 + PI + E),
        ("(plus (root 16) (root (degree X) 27))", 7.0),
        ("(plus (log 100) (log (logbase a) 8) (ln (exp 1)))", 6.0),
        ("(plus (abs b) (floor b) (ceiling 2.5) (factorial X))", 8.5),
        ("(plus (quotient -7 a) (times 10 (rem -7 a)) (times 100 (rem 7 -4)))", 287.0),
        ("(minus (max b X a) (min a b) )", 3.5),
        ("(plus (xor 1 1 1) (xor a X) (xor) (xor X) (and) (or) (implies 0 0) (implies a 0))", 4.0),
        ("(plus (lt b a X) (lt a X b) (eq a a 2) (neq a X) (geq X X a) (leq a b) (gt a b))", 5.0),
        ("(piecewise (piece 1 (lt X 0)) (piece 2 (lt X 5)) (piece 3 $true))", 2.0),
        ("(piecewise (piece 1 (gt X $infinity)) (otherwise 4))", 4.0),
        ("(plus (sin (arcsin b)) (cos (arccos b)) (tan (arctan a)))", 1.0),
        ("(plus (sec (arcsec a)) (csc (arccsc a)) (cot (arccot X)))", 7.0),
        ("(plus (sinh (arcsinh b)) (cosh (arccosh a)) (tanh (arctanh b)))", 1.0),
        ("(plus (sech (arcsech 0.5)) (csch (arccsch a)) (coth (arccoth X)))", 5.5),
        ("(plus (arcsec a) (arccsc a) (arccot 1))", FRAC_PI_3 + FRAC_PI_6 + FRAC_PI_4),
        ("(plus (arcsech 0.5) (arccoth X))", (2.0 + root_3).ln() + LN_2 / 2.0),
    ] {
        assert!(is_close(value(formula), expected), "{formula} is {}", value(formula));
        // The translation works out first values itself, to check that amounts are whole.
        let amount = format!("(times 0.5 (lt (abs (minus {formula} {expected})) 1e-9))");
        let xml = File::new("X=3 Y=0", "a=2 b=-0.5").initial("Y", &amount).xml();
        let refusal = super::convert(&xml, None).unwrap_err();
        crate::testing::assert_has(&refusal.to_string(), "0.5 is not a whole number");
    }
}

/// Generates a formula with its value. Divisors are powers of two, so that rounding decides no
/// comparison.
pub fn any_formula() -> impl Strategy<Value = (String, f64)> {
    let leaves = [("X", 3.0_f64), ("a", 2.0), ("b", -0.5), ("0", 0.0), ("1", 1.0), ("-4", -4.0)];
    let leaf =
        prop::sample::select(leaves.to_vec()).prop_map(|(text, value)| (text.to_owned(), value));
    leaf.prop_recursive(4, 24, 2, |inner| {
        (0..12_u8, inner.clone(), inner).prop_map(|(op, (a, x), (b, y))| match op {
            0 => (format!("(plus {a} {b})"), x + y),
            1 => (format!("(minus {a} {b})"), x - y),
            2 => (format!("(minus {a})"), -x),
            3 => (format!("(times {a} {b})"), x * y),
            4 if y.abs().log2().fract() == 0.0 => (format!("(divide {a} {b})"), x / y),
            5 if [0.0, 1.0, 2.0].contains(&y) => (format!("(power {a} {b})"), x.powf(y)),
            6 => (format!("(lt {a} {b})"), (x < y).into()),
            7 => (format!("(and {a} {b})"), (x != 0.0 && y != 0.0).into()),
            8 => (format!("(or {a} {b})"), (x != 0.0 || y != 0.0).into()),
            9 => (format!("(not {a})"), (x == 0.0).into()),
            10 => (format!("(xor {a} {b})"), ((x == 0.0) != (y == 0.0)).into()),
            _ => (format!("(divide {a} (divide a b))"), x / -4.0),
        })
    })
}

proptest! {
    #![proptest_config(seeded(400))]

    #[test]
    fn a_formula_keeps_its_value((formula, expected) in any_formula()) {
        prop_assert!(is_close(value(&formula), expected), "{}", value(&formula));
    }
}

#[test]
fn formulas_read_concentrations_and_columns_show_amounts() {
    let file = File::new("A=10", "k=3 first=0")
        .species("C", "initialConcentration='4'")
        .species("D", "initialAmount='1'")
        .species("Total", "")
        .species("Bath", "initialConcentration='0.125' boundaryCondition='true'")
        .initial("D", "(plus k 1)")
        .initial("first", "(plus Total $time)")
        .rule("Total", "(plus A C Bath)")
        .event("e", "", "(geq $time 1)", "C=D; cell=4; Bath=1");
    for scale in [None, Some("1"), Some("1000")] {
        let (model, names) = (model(&file, scale), ["A", "C", "D", "Bath", "first"]);
        assert_eq!(at(&model, 0.5, names), [10.0, 8.0, 8.0, 0.25, 14.125]);
        // The event converts concentrations with the size that the compartment had before it.
        assert_eq!(at(&model.with("k", 4.0).unwrap(), 1.0, names), [10.0, 10.0, 10.0, 2.0, 14.125]);
    }
}

#[test]
fn a_scale_keeps_the_files_units() {
    let file = File::new("A=0.5 B=0", "k=2")
        .variable("twice", "(times 2 A)")
        .reaction("r", "2*A -> B", "(times k twice A)")
        .event("refill", "", "(lt A 0.1)", "A=(plus A 0.4000001); k=0");
    let model = model(&file, Some("1e5"));
    assert_eq!(at(&model, 0.0, ["A", "count(A)", "twice"]), [0.5, 50_000.0, 1.0]);
    // A' = −8 A², so A = 1 / (2 + 8 t) until the refill at t = 1.
    assert!((at(&model, 0.25, ["A"])[0] - 0.25).abs() < 0.004);
    assert_eq!(at(&model, 2.0, ["count(A)", "count(B)"]), [49_998.0, 20_001.0]);
}

#[test]
fn a_trigger_that_is_true_at_the_start_fires_only_if_it_was_false_before() {
    let fired = |options, trigger, limit, time| {
        let file = File::new("X=5 n=0", "limit=9")
            .event("count", options, trigger, "n=(plus n 1)")
            .event("drop", "", "(geq $time 1)", "X=0")
            .event("raise", "", "(geq $time 2)", "X=20");
        at(&model(&file, None).with("limit", limit).unwrap(), time, ["n"])[0]
    };
    for (trigger, limit, early, late) in [
        ("(gt X 1)", 9.0, [0.0, 1.0], [1.0, 2.0]),
        ("(gt X limit)", 9.0, [0.0, 0.0], [1.0, 1.0]),
        ("(gt X limit)", 1.0, [0.0, 1.0], [1.0, 2.0]),
        ("(geq $time 0)", 9.0, [0.0, 1.0], [0.0, 1.0]),
        ("(gt $time 0)", 9.0, [1.0, 1.0], [1.0, 1.0]),
        ("(geq $time limit)", 0.0, [0.0, 1.0], [0.0, 1.0]),
        ("(geq $time limit)", 2.5, [0.0, 0.0], [1.0, 1.0]),
        ("(eq $time 2.5)", 9.0, [0.0, 0.0], [1.0, 1.0]),
        ("(xor (lt $time 0.7) (gt X 9))", 9.0, [0.0, 1.0], [1.0, 2.0]),
    ] {
        for (time, expected) in [(0.5, early), (3.0, late)] {
            let counts =
                ["", "initialValue=false"].map(|options| fired(options, trigger, limit, time));
            assert_eq!(counts, expected, "{trigger} at {time}");
        }
    }
}

#[test]
fn a_trigger_is_solved_for_the_time() {
    for trigger in
        ["(gt (minus $time start) 4)", "(lt (minus 1 (divide $time 2)) -2)", "(leq 0.25 days)"]
    {
        let file = File::new("", "start=2 moment=0").variable("days", "(divide $time 24)").event(
            "e",
            "delay=0",
            trigger,
            "moment=$time",
        );
        assert_eq!(at(&model(&file, None), 10.0, ["moment"]), [6.0], "{trigger}");
    }
}

#[test]
fn events_at_one_instant_follow_the_files_options() {
    let after = |first: &str, second: &str| {
        let trigger = "(and (gt $time 1) (eq A 1))";
        let file = File::new("A=1 B=2", "").event("a", first, trigger, "A=B").event(
            "b",
            second,
            trigger,
            "B=(times 10 A)",
        );
        at(&model(&file, None), 2.0, ["A", "B"])
    };
    assert_eq!(after("", ""), [2.0, 10.0]);
    assert_eq!(after("", "useValues=false"), [2.0, 20.0]);
    assert_eq!(after("", "persistent=false"), [2.0, 2.0]);
    assert_eq!(after("priority=1 useValues=false", "priority=2"), [10.0, 10.0]);
    assert_eq!(after("priority=1 persistent=false", "priority=2"), [2.0, 10.0]);
}

#[test]
fn triggers_that_are_equal_as_written_meet_at_one_instant() {
    let file = File::new("A=1 B=2", "").event("a", "", "(geq $time 0.3)", "A=B").event(
        "b",
        "",
        "(geq (plus $time 10) 10.3)",
        "B=A",
    );
    assert_eq!(at(&model(&file, None), 0.3, ["A", "B"]), [2.0, 1.0]);
}

#[test]
fn an_event_that_is_triggered_twice_at_one_instant_follows_its_options() {
    let count = |options: &str, switches: &[&str]| {
        let switch = |file: File, (index, effect): (usize, &&str)| {
            file.event(&format!("switch{index}"), "", "(geq $time 1)", effect)
        };
        let file = switches.iter().enumerate().fold(File::new("s=0 n=0", ""), switch);
        let file = file.event("e", options, "(gt s 0)", "n=(plus n s)");
        let file = file.event("down", "", "(geq $time 2)", "s=0");
        let model = model(&file.event("up", "", "(geq $time 3)", "s=100"), None);
        let [early, late] = [1.0, 3.0].map(|time| at(&model, time, ["n"])[0]);
        assert_eq!(late, early + 100.0, "{options} must work again at a later instant");
        early
    };
    for (options, ending_true, ending_false) in [
        ("", 10.0, 10.0),
        ("useValues=false", 40.0, 0.0),
        ("persistent=false", 10.0, 0.0),
        ("persistent=false useValues=false", 20.0, 0.0),
    ] {
        assert_eq!(count(options, &["s=1", "s=0", "s=10", "s=20"]), ending_true, "{options}");
        assert_eq!(count(options, &["s=1", "s=0", "s=10", "s=0"]), ending_false, "{options}");
    }
}

#[test]
fn a_compartment_without_dimensions_divides_by_its_size_if_it_has_one() {
    let read = |size: &str, start: &str, is_assigned: bool| {
        let file = File::new("", "")
            .with("Compartments", &format!("<compartment id='dot' spatialDimensions='0' {size}/>"))
            .with("Species", &format!("<species id='X' compartment='dot' {start}/>"))
            .variable("y", "X");
        let file = if is_assigned { file.initial("dot", "4") } else { file };
        at(&model(&file, None), 0.0, ["X", "y"])
    };
    assert_eq!(read("size='2'", "initialConcentration='5'", false), [10.0, 5.0]);
    assert_eq!(read("size='2'", "initialAmount='8'", false), [8.0, 4.0]);
    assert_eq!(read("", "initialAmount='8'", true), [8.0, 2.0]);
    assert_eq!(read("", "initialAmount='8'", false), [8.0, 8.0]);
}

#[test]
fn a_stoichiometry_from_a_parameter_cannot_be_set() {
    let xml =
        File::new("A=1 B=0", "n=3 f=2").reaction("r", "A -> 7*B", "A").initial("copies", "n").xml();
    let xml = xml
        .replace("stoichiometry='7'", "id='copies'")
        .replace("id='B'", "id='B' conversionFactor='f'");
    let model = Model::parse(&converted(&xml, None)).unwrap();
    assert_eq!(at(&model, 1e9, ["A", "B"]), [0.0, 6.0]);
    assert!(model.with("n", 4.0).is_err());
}

#[test]
fn an_id_time_is_not_the_time() {
    let event =
        |file: File| file.event("e", "", "(and (gt $time 3) (lt X 9))", "X=(plus $time time)");
    for file in [
        File::new("X=0 time=1", ""),
        File::new("X=0", "time=1"),
        File::new("X=0", "").variable("time", "(divide $time 3)"),
    ] {
        assert_eq!(at(&model(&event(file), None), 5.0, ["X"]), [4.0]);
    }
}

#[test]
fn any_word_can_be_an_id() {
    let words = "param rate molecule membrane system init observe inert rule let event at law every when set \
        add remove in within top any has count not and or void part rest uniform poisson binomial geometric \
        pi if time t step exp log min round factorial out exo_1 react_a pino_ scale e5 _ \
        trait with per mod sum mean sd gamma beta normal integer max";
    for (word, scale) in
        words.split_whitespace().flat_map(|word| [(word, None), (word, Some("10"))])
    {
        let files = [
            File::new(&format!("{word}=2 X=0"), "")
                .reaction("r", &format!("2*{word} -> X"), word)
                .reaction("s", &format!("X -> X {word}"), &format!("(times 0 (plus 1 {word}))"))
                .event(
                    "e",
                    "",
                    &format!("(gt $time (plus 1e6 {word}))"),
                    &format!("{word}={word}"),
                ),
            File::new("A=0 X=0", &format!("{word}=1"))
                .initial("A", word)
                .reaction("r", "A -> X", &format!("(times {word} A)"))
                .event(
                    "e",
                    "",
                    &format!("(gt $time {word})"),
                    &format!("{word}=(divide {word} $pi)"),
                ),
            File::new("A=1 X=0", "").variable(word, "A").reaction("r", "A -> X", word).event(
                "e",
                "",
                "(gt $time 1)",
                "A=A",
            ),
            File::new("A=1 X=0", "").reaction(word, "A <-> X", "A"),
            File::new("X=0", "").event(word, "", "(gt $time 1)", "X=1"),
        ];
        for (index, file) in files.iter().enumerate() {
            let model = model(file, scale);
            assert_eq!(at(&model, 1e7, ["X"]), [1.0], "{}", file.text());
            assert_eq!(model.observables().any(|column| column == word), index == 0 || index == 2);
        }
    }
}
