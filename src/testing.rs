//! What the unit tests share: quick ways to a run, and random models.

use std::sync::Arc;

use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use crate::debug::{Command, Debugger, Progress, Reply, explain};
use crate::files::builtin;
use crate::limits::DEFAULT_SPECIES;
use crate::machine::Sharing;
use crate::machine::fast::Engine;
use crate::sim::Start;
use crate::snapshot::Snapshot;
use crate::syntax::Model;

/// `model` is a built-in model's name, with any settings after it, or else a model's text.
pub fn start(model: &str, sharing: Sharing, seed: u64) -> Start {
    let mut words = model.split(' ');
    let parsed = match words.next().and_then(builtin::find) {
        Some(it) => {
            Model::parse(it.name, it.text, &words.map(|it| it.parse().unwrap()).collect::<Vec<_>>())
        }
        None => Model::parse("test", model, &[]),
    };
    let model = Arc::new(parsed.unwrap_or_else(|report| panic!("{report}")));
    Start { model, sharing, max_species: DEFAULT_SPECIES, engine: Engine::Auto, seed, run: 0 }
}

pub fn debugger(model: &str) -> Debugger {
    debugger_from(Snapshot::fresh(start(model, Sharing::Norm, 1)).unwrap())
}

pub fn debugger_from(snapshot: Snapshot) -> Debugger {
    Debugger::new(snapshot, None, 8 << 20)
}

/// A pulse that interrupts at so many steps or states.
pub fn until(most: u64) -> impl FnMut(Progress) -> bool {
    move |progress| match progress {
        Progress::Step(step) | Progress::Running(step, _) => step < most,
        Progress::Exploring(progress) => (progress.states as u64) < most,
    }
}

/// Runs commands, separated by `;`, and gives the text of the last reply or error.
pub fn ask(debugger: &mut Debugger, commands: &str) -> String {
    let mut text = String::new();
    for line in commands.split(';') {
        text = match Command::parse(line)
            .and_then(|command| debugger.execute(command, &mut |_| true))
        {
            Ok(Reply::Said(text)) => text,
            Ok(Reply::Moved(reason)) => reason
                .map(|it| it.to_string())
                .or_else(|| explain::narrate(&debugger.scene()))
                .unwrap_or_default(),
            Ok(Reply::Run(direction)) => debugger
                .run(direction, 100_000, &mut |_| true)
                .map(|it| it.to_string())
                .unwrap_or_default(),
            Ok(Reply::Page(page)) => page.lines.iter().map(|line| format!("{line}\n")).collect(),
            Ok(Reply::Comparison(comparison)) => {
                comparison.page().lines.iter().map(|line| format!("{line}\n")).collect()
            }
            Ok(other) => format!("{other:?}"),
            Err(error) => error.with_heading(),
        };
    }
    text
}

#[track_caller]
pub fn assert_has(text: &str, part: &str) {
    assert!(text.contains(part), "expected `{part}` in:\n{text}");
}

/// The messages and the help of a model's warnings about its rule `r`.
pub fn warnings_of_r(text: &str) -> String {
    let model = Model::parse("m", text, &[]).unwrap_or_else(|report| panic!("{report}"));
    let warnings = model.rule_warnings.get("r").into_iter().flatten();
    warnings.map(|it| format!("{}; {}\n", it.message, it.help.as_ref().unwrap())).collect()
}

/// `FUZZ=100 cargo test` tries a hundred times as many cases.
pub fn seeded(cases: u32) -> ProptestConfig {
    let effort = std::env::var("FUZZ").ok().and_then(|factor| factor.parse::<u32>().ok());
    ProptestConfig {
        cases: cases * effort.unwrap_or(1),
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    }
}

pub fn any_sharing() -> impl Strategy<Value = Sharing> {
    prop::sample::select(Sharing::ALL.to_vec())
}

/// Few channels, so that most actions find a partner.
pub const PRELUDE: &str = "rate a = 2  rate b = 0.7  molecule A, B
    membrane On = drip_a(@v).Off  membrane Off = pino_b(0).On | mate_a\n";

pub fn one_of(words: &'static [&'static str]) -> impl Strategy<Value = &'static str> {
    prop::sample::select(words)
}

fn any_membrane() -> impl Strategy<Value = String> {
    let leaf = one_of(&["0", "0", "@v", "@w", "On"]).prop_map(str::to_owned);
    leaf.prop_recursive(3, 12, 3, |inner| {
        let verb = one_of(&[
            "phago", "cophago", "exo", "coexo", "mate", "comate", "bud", "cobud", "pino", "drip",
            "react",
        ]);
        let mixture = || one_of(&["0", "0", "A", "B", "2 A", "A + B"]);
        let exchange = [mixture(), mixture(), mixture(), mixture()];
        let affixes =
            (one_of(&["", "!"]), one_of(&["a", "a", "a", "b"]), one_of(&["", "", "", "^2"]));
        let part = (verb, affixes, exchange, inner.clone(), inner).prop_map(
            |(verb, (bang, channel, power), [p1, q1, p2, q2], argument, then)| {
                let argument = match verb {
                    "cophago" | "cobud" | "pino" | "drip" => format!("({argument})"),
                    "react" => format!("(out: {p1} -> {q1}; in: {p2} -> {q2})"),
                    _ => String::new(),
                };
                format!("{bang}{verb}_{channel}{argument}.({then}){power}")
            },
        );
        prop::collection::vec(part, 1..5).prop_map(|parts| parts.join(" | "))
    })
}

/// A model of the full calculus, with nested multiplicities.
pub fn any_model() -> impl Strategy<Value = String> {
    let systems = prop::collection::vec(any_membrane(), 3).prop_flat_map(|membranes| {
        let leaf = one_of(&["void", "A", "3 * A, B", "2 * B"]).prop_map(str::to_owned);
        let level = move |inner: BoxedStrategy<String>| {
            let cell = (1..4_u32, prop::sample::select(membranes.clone()), inner.clone());
            let cell = cell.prop_map(|(copies, membrane, contents)| {
                format!("{copies} * {membrane}[{contents}]")
            });
            (prop::collection::vec(cell, 1..3), inner)
                .prop_map(|(cells, rest)| format!("{}, {rest}", cells.join(", ")))
        };
        level(leaf.prop_recursive(2, 5, 2, level.clone()).boxed())
    });
    systems.prop_map(|system| format!("{PRELUDE}init {system}"))
}

fn any_rule() -> impl Strategy<Value = String> {
    let head = || one_of(&["(@v | $m)", "(@v | $m)", "$m", "@v", "(@w^2 | $m)", "(@w | $m)", "0"]);
    let listed = || one_of(&["", "", "", "A, ", "2 A, ", "B, "]);
    let cell = move |is_second: bool| {
        (head(), listed(), one_of(&["$x", "$x", "$x", "$x", ""])).prop_map(
            move |(head, listed, rest)| {
                let text = format!("{head}[{listed}{rest}]");
                if is_second { text.replace("$m", "$n").replace("$x", "$y") } else { text }
            },
        )
    };
    let left =
        (0..7, listed(), cell(false), cell(true)).prop_map(
            |(shape, here, one, other)| match shape {
                0 => format!("{here}0"),
                1 | 2 => format!("{here}{one}"),
                3 | 4 => format!("{here}{one}, {other}"),
                _ => format!("{here}{}", other.replacen('[', &format!("[{one}, "), 1)),
            },
        );
    let leaf = one_of(&[
        "$x",
        "$x",
        "$y",
        "$y",
        "2 * $x",
        "A",
        "2 B",
        "part($x, 0.25)",
        "rest($x), part($x, 0.25)",
        "part($y, uniform)",
        "@v[rest($y)], part($y, uniform)",
        "count(A in $x) * B",
        "count(@v in top) * A",
        "0",
    ]);
    let right = leaf.prop_map(str::to_owned).prop_recursive(2, 6, 3, |inner| {
        let head = one_of(&[
            "$m",
            "$n",
            "($m | $n)",
            "(@v | $m)",
            "@v",
            "@w^2",
            "2 * @v",
            "2 * (@w | $n)",
            "0",
            "exo_a",
        ]);
        let cell = (head, inner.clone()).prop_map(|(head, contents)| format!("{head}[{contents}]"));
        prop::collection::vec(prop_oneof![3 => cell, 1 => inner], 1..3)
            .prop_map(|items| items.join(", "))
    });
    let drawn = one_of(&[
        "",
        "",
        "",
        "",
        ", binomial(2, 0.5) * @v[A]",
        ", @w[poisson(0.01) * B]",
        ", geometric(0.001) * A",
    ]);
    let factor = || {
        one_of(&[
            "a",
            "0.5",
            "(1 + A)",
            "count(A)",
            "count(A in $x)",
            "(1 + count(B within $y))",
            "count(any in $y)",
            "(count(A in $x) + count(A in $y))",
            "(count(@v) + count(has(A) in $x))",
            "(1 + count(A in @v in $y))",
            "if(count(has(2 * any) within @v) > 0, 2, 1)",
            "(1 + count(has(any in any) within $y))",
            "(2 - A)",
            "(1 - count(B in $x))",
            "1 / (1 + count(not @w in top))",
        ])
    };
    let place = one_of(&["", "", "", " in top", " in any", " in @v", " in not @w & not exo_a"]);
    (place, left, right, drawn, one_of(&["at", "law"]), factor(), factor()).prop_map(
        |(place, left, right, drawn, word, one, other)| {
            let mut rest = format!("{right}{drawn} {word} {one} * {other}");
            for variable in ["$x", "$y"].into_iter().filter(|it| !left.contains(it)) {
                for call in ["part(@, 0.25)", "part(@, uniform)", "rest(@)"] {
                    rest = rest.replace(&call.replace('@', variable), "B");
                }
                rest = rest.replace(&format!("in {variable}"), "in top").replace(variable, "A");
            }
            for variable in ["$m", "$n"].into_iter().filter(|it| !left.contains(it)) {
                rest = rest.replace(variable, "@v");
            }
            let is_empty = !left.contains(['A', 'B', '$', '@']);
            format!(
                "{}: {left} -> {rest}",
                if is_empty && place.is_empty() { " in any" } else { place }
            )
        },
    )
}

/// A model that mixes rewrite rules of every shape with actions.
pub fn any_rule_model() -> impl Strategy<Value = String> {
    let head = || {
        one_of(&[
            "@v",
            "@v",
            "@w^2",
            "(@v | @w^3)",
            "0",
            "(@v | !pino_b(@v))",
            "(@w | !coexo_a | On)",
            "(@v | exo_a)",
        ])
    };
    let molecules =
        || one_of(&["void", "void", "A", "2 * A", "3 * A, B", "B"]).prop_map(str::to_owned);
    let level = move |inner: BoxedStrategy<String>| {
        let cell = (1..4_u32, head(), inner)
            .prop_map(|(copies, head, contents)| format!("{copies} * {head}[{contents}]"));
        (prop::collection::vec(cell, 1..4), molecules())
            .prop_map(|(cells, rest)| format!("{}, {rest}", cells.join(", ")))
    };
    let init = level(molecules().prop_recursive(2, 4, 2, level).boxed());
    (init, prop::collection::vec(any_rule(), 1..4)).prop_map(|(init, rules)| {
        let rules: String =
            (0..).zip(rules).map(|(at, rule)| format!("\nrule r{at}{rule}")).collect();
        format!("{PRELUDE}init {init}{rules}")
    })
}

/// A model from [`any_rule_model`], with events.
pub fn any_eventful_model() -> impl Strategy<Value = String> {
    let trigger = one_of(&[
        "at 0",
        "at 0.05",
        "at 0.01 every 0.1",
        "at a / 100 every b / 10",
        "when count(A) < 3",
        "when count(@v in top) > 2",
        "when time > 0.02 and count(B) > 0",
        "when time >= a / 50",
    ]);
    let effect = one_of(&[
        "add 2 * @v[A]",
        "add poisson(2) * B",
        "set A = 2",
        "set A = count(B in top); set B = count(A in top)",
        "set a = a + 1",
        "remove @v",
        "remove A within any",
        "remove has(B) in any; add On[]",
    ]);
    (any_rule_model(), prop::collection::vec((trigger, effect), 1..4)).prop_map(
        |(model, events)| {
            let event = |(at, (trigger, effect))| format!("\nevent e{at} {trigger}: {effect}");
            model + &(0..).zip(events).map(event).collect::<String>()
        },
    )
}

/// A model whose actions never run out and come in pairs, so that it tends to a few classes of
/// cell that turn into each other.
pub fn any_steady_model() -> impl Strategy<Value = String> {
    let membrane = || {
        let actions = one_of(&[
            "@v",
            "@w",
            "!phago_a",
            "!cophago_a(exo_b) | !coexo_b",
            "!cophago_a(exo_b)^2 | !coexo_b",
            "!pino_b(exo_a) | !coexo_a",
            "!pino_a(0)",
            "!drip_b(@v)",
            "!drip_b(phago_a)",
            "!cophago_a(0)",
            "!cobud_b(0)",
            "!bud_b",
            "mate_a",
            "!comate_a",
            "On",
            "!react_a(in: A -> B) | !react_b(in: B -> A)",
            "!react_a(out: A -> 0; in: 0 -> A) | !react_b(out: 0 -> A; in: A -> 0)",
            "!react_b(out: 2 A -> B) | !react_a(out: B -> 2 A)^3",
            "!react_a(out: A + B -> 2 A; in: A -> A) | !react_b(out: A -> B)",
        ]);
        prop::collection::vec(actions, 1..3).prop_map(|actions| actions.join(" | "))
    };
    let copies = || one_of(&["1", "1", "2", "3", "8", "40", "1e9"]);
    let molecules = || {
        one_of(&[
            "void",
            "A",
            "2 * A, B",
            "30 * A, 9 * B",
            "1e9 * A, 1e8 * B",
            "9007199254740990 * A",
        ])
    };
    let level = move |inner: BoxedStrategy<String>| {
        let cell = (copies(), membrane(), inner)
            .prop_map(|(copies, membrane, contents)| format!("{copies} * {membrane}[{contents}]"));
        (prop::collection::vec(cell, 1..4), molecules())
            .prop_map(|(cells, rest)| format!("{}, {rest}", cells.join(", ")))
    };
    let leaf = move || molecules().prop_map(str::to_owned).boxed();
    let init =
        prop_oneof![3 => level(leaf()), 2 => level(prop_oneof![leaf(), level(leaf())].boxed())];
    init.prop_map(|init| format!("{PRELUDE}init {init}"))
}

/// A model whose rules only exchange molecules, so that the fast paths can take its steps.
pub fn any_chemical_model() -> impl Strategy<Value = String> {
    let rule = one_of(&[
        " in @v: A -> B at a",
        " in @v: B -> A law b * B / (1 + A)",
        " in any: 0 -> A at 3",
        " in top: 0 -> B at 5",
        ": 2 A -> B at 0.1",
        ": B -> 0 at b",
        ": A, @v[$x] -> @v[A, $x] at 0.5",
        ": @v[B, $x] -> B, @v[$x] law count(B in $x) + A",
    ]);
    let init =
        one_of(&["5 * A", "@v[3 * A], 9 * A", "3 * @v[A, B], A", "50 * @v[2 * A], @w[@v[]]"]);
    let event = one_of(&[
        "",
        "event e at 0.1 every 0.5: add 2 * A",
        "event e when count(B) > 2: set a = a + 1",
    ]);
    (init, prop::collection::vec(rule, 2..6), event).prop_map(|(init, rules, event)| {
        let rules: String =
            (0..).zip(rules).map(|(at, rule)| format!("\nrule r{at}{rule}")).collect();
        format!("{PRELUDE}init {init}{rules}\n{event}")
    })
}

/// `text` with some stretches cut, doubled or replaced by one of `words`.
pub fn mangled(
    text: impl Strategy<Value = String>,
    words: &'static [&'static str],
) -> impl Strategy<Value = String> {
    let edit = (any::<prop::sample::Index>(), 0..6_usize, 0..4_u8, one_of(words));
    (text, prop::collection::vec(edit, 1..4)).prop_map(|(mut text, edits)| {
        for (at, length, kind, word) in edits {
            let start = text.floor_char_boundary(at.index(text.len() + 1));
            let end = text.floor_char_boundary(start + length);
            let replacement = match kind {
                0 => String::new(),
                1 => text[start..end].repeat(2),
                _ => word.to_owned(),
            };
            text.replace_range(start..end, &replacement);
        }
        text
    })
}

/// Asserts by a Kolmogorov–Smirnov test that the samples come from a continuous distribution. A right
/// one fails with a chance of 1 in 10,000. An infinite sample stands for something that never happens.
#[track_caller]
pub fn assert_distribution(name: &str, mut samples: Vec<f64>, cdf: impl Fn(f64) -> f64) {
    assert!(!samples.iter().any(|sample| sample.is_nan()), "{name} gives NaN");
    samples.sort_by(f64::total_cmp);
    let count = samples.len() as f64;
    let finite = samples.iter().take_while(|sample| sample.is_finite());
    let gaps = finite.clone().zip(0..).map(|(&sample, rank): (_, u32)| {
        let below = cdf(sample) - f64::from(rank) / count;
        below.max(1.0 / count - below)
    });
    let distance = gaps.fold((cdf(f64::MAX) - finite.count() as f64 / count).abs(), f64::max);
    assert!(distance * count.sqrt() < 2.23, "{name} is {distance} from its distribution");
}
