mod traits;

use proptest::prelude::*;

use super::*;
use crate::files::builtin::MODELS;
use crate::testing::{PRELUDE, any_model, assert_has, mangled, seeded};

fn term_of(text: &str) -> String {
    let model = Model::parse("m", text, &[]).unwrap_or_else(|report| panic!("{report}"));
    model.signature.print_system(&model.init).unwrap()
}

fn term(init: &str) -> String {
    term_of(&format!("{PRELUDE}init {init}"))
}

fn errors(text: &str) -> String {
    Model::parse("m.brane", text, &[]).expect_err(text).to_string()
}

fn warnings(text: &str) -> String {
    Model::parse("m.brane", text, &[])
        .unwrap_or_else(|report| panic!("{report}"))
        .warnings
        .to_string()
}

#[test]
fn terms_print_in_normal_form() {
    for (written, printed) in [
        ("0[0[]], void, 0 * A", "void"),
        ("[A], 0[A], @v[]", "2 * 0[A], @v[]"),
        ("exo_b | 0 | exo_a[void]", "(exo_a | exo_b)[]"),
        ("exo_a.exo_b^3[]", "exo_a.exo_b^3[]"),
        ("exo_a.(exo_b^3)[]", "exo_a.(exo_b^3)[]"),
        ("(exo_a | @v)^2 | exo_a.0[]", "(@v^2 | exo_a^3)[]"),
        ("pino_a()[], pino_a(0).(0 | 0)[]", "2 * pino_a(0)[]"),
        ("!exo_a | !exo_a[]", "!exo_a^2[]"),
        ("react_a(in: B + A + A -> 0; out: 0 -> 0)[]", "react_a(in: 2 A + B -> 0)[]"),
        ("(0.29 * 100) * A, 1e18 * B", "1000000000000000000 * B, 29 * A"),
        ("(-2 + 3 * 4 - 6 / 2 / 3) * A", "9 * A"),
        ("On[], exo_a.On[]", "drip_a(@v).Off[], exo_a.On[]"),
        (
            "10 A, 1e3 B, 2 @v[3A, 2 (@v | @w)[]]",
            "1000 * B, 10 * A, 2 * @v[3 * A, 2 * (@v | @w)[]]",
        ),
        (
            "0 A, 0 [B], 2 !exo_a[], 3 On[], 3 On[], A",
            "6 * drip_a(@v).Off[], 2 * !exo_a[], 0[B], A",
        ),
        ("2 × A ∘ 3·B ∘ ◇, react_a(in: A → B)[],", "3 * B, 2 * A, react_a(in: A -> B)[]"),
    ] {
        assert_eq!(term(written), printed);
    }
}

#[test]
fn statements_come_in_any_order_and_names_in_any_script() {
    let text = "init n * Célula[細胞] system 細胞 = α membrane Célula = exo_β param n = β + 1 rate β = 1 molecule α";
    assert_eq!(term_of(text), "2 * exo_β[α]");
}

#[test]
fn keywords_are_names_where_that_is_clear() {
    let text = "param rate = 2 rate in = rate molecule system, inert, init rate * system, @init | react_in(in: inert -> 0)[] observe observe = 1";
    assert_eq!(term_of(text), "2 * system, (@init | react_in(in: inert -> 0))[]");
}

#[test]
fn only_names_on_a_cycle_stay_folded() {
    let text = "rate a = 1  membrane X = exo_a.Y  membrane Y = X | @y  membrane Z = Y | @z  init pino_a(Z)[], Z[]";
    assert_eq!(term_of(text), "(@y | @z | exo_a.Y)[], pino_a(@z | Y)[]");
}

#[test]
fn an_error_shows_its_place_and_a_suggestion() {
    insta::assert_snapshot!(errors("rate fuse = 1\ninit 3 * exo_fues[]\n"), @r"
    error: channel `fues` has no rate
     --> m.brane:2:10
      |
    2 | init 3 * exo_fues[]
      |          ^^^^^^^^
      |
      = help: did you mean `fuse`? Otherwise declare it, as in `rate fues = 1`
    ");
}

#[test]
fn mistakes_are_named_with_their_place_and_fix() {
    for (text, place, words) in [
        ("rate n = 0,5 init void", "1:10", "decimal point: `0.5`"),
        ("molecule A init 10,000 * A", "1:17", "write `10000` without a separator"),
        ("param n = 10 000 init void", "1:11", "as in `10000`"),
        ("param n = 10\u{202f}000 init void", "1:11", "as in `10000`"),
        ("rate n = 1 init Phago_n[]", "1:17", "lower case: did you mean `phago_n`?"),
        ("rate n = 1 init Pino_n(0)[]", "1:17", "did you mean `pino_n`?"),
        ("rate n = 1 init !Phago_n[]", "1:18", "did you mean `phago_n`?"),
        ("rate n = 1 init phago n[]", "1:17", "write `phago_n`"),
        ("rate n = 1 init phago[]", "1:17", "needs a channel"),
        ("init @a[] | @b[]", "1:11", "separate cells with a comma"),
        ("init @a[] @b[]", "1:11", "a comma is missing"),
        ("init @a[]\n     2 * @b[]", "2:6", "a comma is missing"),
        ("molecule A, B init A\n B", "2:2", "a comma is missing"),
        ("molecule A B init A", "1:12", "a comma is missing"),
        ("init @a[@b[],\n @c[]\nobserve x = 1", "1:8", "this `[` is never closed"),
        ("rate n = 1 init pino_n(@a[]", "1:23", "this `(` is never closed"),
        ("init @a[]]", "1:10", "closes nothing"),
        ("My first model\ninit void", "1:1", "start it with `#`"),
        ("init void\nRate n = 1", "2:1", "did you mean `rate`?"),
        ("rate n 1 init void", "1:8", "expected `=`"),
        ("rate n =\ninit void", "1:9", "expected a number"),
        ("rate n = 1; init void", "1:11", "do not end with `;`"),
        ("rate n = 1 molecule A init react_n(A -> 0)[]", "1:36", "expected `in:` or `out:`"),
        ("rate n = 1 molecule A init react_n(in: A 0)[]", "1:42", "expected `->`"),
        ("rate n = 1 molecule A init react_n(in: A -> )[]", "1:45", "or `0` for none"),
        ("rate n = 1 init react_n[]", "1:24", "expected an exchange"),
        ("rate n = 1 init pino_n[]", "1:17", "write `pino_n(0)`"),
        ("rate n = 1 init exo_n(0)[]", "1:22", "takes no argument"),
        ("rate n = 1 init exo_n", "1:17", "add `[]`"),
        ("rate n = 1 init @a.exo_n[]", "1:17", "only an action can stand before"),
        ("membrane M = @a init M", "1:22", "write `M[]`"),
        ("membrane Cell = @a init Cel[]", "1:25", "did you mean `Cell`?"),
        ("membrane M = @a, @b init M[]", "1:16", "join them with `|`"),
        ("molecule A init 2.5 * A", "1:17", "must be whole"),
        ("molecule A init 1e-12 * A", "1:17", "must be whole"),
        ("molecule A init (1 - 2) * A", "1:18", "at least 0"),
        ("molecule A init 1000000000000000001 * A", "1:17", "10^18"),
        ("molecule A init 1e18 * A, A", "1:17", "10^18"),
        ("rate n = -1 init void", "1:10", "not negative"),
        ("rate n = 1 / 0 init void", "1:10", "finite"),
        ("rate n = 0 / 0 init void", "1:10", "finite"),
        ("rate n = 1e999 init void", "1:10", "finite"),
        ("param a = b param b = a init void", "1:7", "a -> b -> a"),
        ("membrane M = @a | M init void", "1:10", "must pass an action"),
        ("system S = @a[S] init S", "1:8", "only membranes can be recursive"),
        ("param n = 1 rate n = 2 init void", "1:18", "defined twice"),
        ("init void init void", "1:11", "second `init`"),
        ("param n = count(any) init void", "1:11", "`count` cannot be used here"),
        ("init @cell[] observe x = count(cell)", "1:32", "did you mean `@cell`?"),
        ("rate a = 1 init exo_a[] observe x = exo_a", "1:37", "write `count(exo_a)`"),
        ("molecule Sucr¨¦ init void", "1:14", "save the file as UTF-8"),
        ("init \x1b[2J", "1:6", "U+001B"),
    ] {
        let report = errors(text);
        assert_has(&report, &format!("m.brane:{place}\n"));
        assert_has(&report, words);
        assert!(!report.contains("want_") && !report.contains('\x1b'), "{report}");
    }
}

#[test]
fn errors_lead_to_the_feature() {
    for (text, words) in [
        (
            "membrane C = @c init drip_a(C[10 * X])[]",
            "a cell that is born with contents takes a rule",
        ),
        (
            "system V = @v[X] init react_a(in: X -> V)[]",
            "`V` is a system, but a `react` exchanges only molecules",
        ),
        ("rate k = 0.1 * X init X", "A rate that follows the state takes a rule"),
        ("rate k = count(X) init X", "A rate that follows the state takes a rule"),
        ("membrane M = exo_a + coexo_a init M[]", "two rules that compete"),
        ("init (exo_a + coexo_a)[]", "two rules that compete"),
        ("init pino_a(0) + exo_a[]", "two rules that compete"),
        ("init exo_a.(exo_a.@v + coexo_a)[]", "two rules that compete"),
        ("init X + Y", "separate them with a comma"),
        ("init react_a(in: X <-> Y)[]", "write two actions"),
        ("init X rule r: X <-> Y at 1", "write two rules"),
        ("init X rule r: @a[$x], @a[$y], @a[] -> 0 at 1", "at most two cells"),
        ("init X rule r: @a[@a[@a[]]] -> 0 at 1", "at most two cells"),
        ("init X rule r: 2 * @a[] -> 0 at 1", "write each cell out"),
        ("init X rule r: 0 -> X at 1", "must say where"),
        ("init X rule r: X -> Y", "expected `at` or `law`"),
        ("init X rule r: X -> at 1", "write `0` for nothing"),
        ("init X rule r X -> Y at 1", "expected `:`"),
        ("init X rule r: X Y -> 0 at 1", "separate items with `,` or `+`"),
        ("init X rule r: @a[$x], @a[$x] -> 0 at 1", "stands twice"),
        ("init X rule r: @a[$x, $y] -> 0 at 1", "at most one variable"),
        ("init X rule r: X, $x -> 0 at 1", "stays as it is"),
        ("init X rule r: @a[$x] -> $y at 1", "no contents variable `$y`"),
        ("init X rule r: $m[$x] -> $x[] at 1", "no membrane variable `$x`"),
        ("init X rule r: $m[$x] -> exo_a.$m[] at 1", "top level of its membrane"),
        ("init @a[$x]", "variables belong to rules"),
        ("init X rule r: @a[$x] -> rest($x) at 1", "has no `part`"),
        ("init X rule r: @a[$x] -> part($x, 0.5), part($x, 0.1) at 1", "split in two ways"),
        ("init X rule r in has(X): X -> 0 at 1", "tests only the membrane"),
        ("init X observe n = 1 rule r: X -> 0 at n", "cannot read the observable `n`"),
        ("init X param X = 1 rule r: X -> 0 at X", "both a molecule and a param"),
        ("init X rule r: X -> 0 at ln(X)", "`log` is the natural logarithm"),
        ("init X let f(x) = x rule r: X -> 0 at f(1, 2)", "takes 1 argument, not 2"),
        ("init X let f(x) = g(x) let g(x) = f(x)", "f -> g -> f"),
        ("init X let unused = Z", "there is no param or rate `Z`"),
        ("init X observe p = q observe q = p", "defined by itself"),
        ("init X observe p = 1 < X < 3", "comparisons do not chain"),
        ("init X event e at 1 every 0: add X", "`every` must be finite and above 0"),
        ("init X event e at X: add X", "takes `when`"),
        ("init X event e: add X", "expected `at` and a time, or `when`"),
        (
            "init X param n = 1 rule r: n * X -> 0 at n event e at 1: set n = 2",
            "`n` is fixed at the start",
        ),
    ] {
        assert_has(&errors(&format!("rate a = 1 molecule X, Y {text}")), words);
    }
    assert_eq!(term("react_a(in: 350 * A -> (1 + 1) * B)[]"), "react_a(in: 350 A -> 2 B)[]");
}

#[test]
fn expressions_have_their_values() {
    let model = "let hill(x, k, n) = x^n / (k^n + x^n)  let two() = 2  param p = hill(3, 1, two)  init void";
    let model = Model::parse("m", model, &[]).unwrap();
    let values: Vec<_> = model.values.values().copied().collect();
    for (text, value) in [
        ("-2^2 + 2^3^2 + 2^-1 * 4", "510"),
        ("10^18 + 1", "1000000000000000001"),
        ("(1 < 2) + (2 <= 1 or not 0) * 2 + (3 and 0)", "3"),
        ("if(0, 1 / 0, 7) + min(3, 1, 2) + max(1, 2) + abs(-4)", "14"),
        ("floor(-1.5) + ceil(1.2) + round(2.5) + factorial(4)", "27"),
        ("log(exp(2)) + log10(1000) + sqrt(16) + cos(pi) + sin(0) + tan(0)", "8"),
        ("p + hill(1, 1, two())", "1.4"),
    ] {
        assert_eq!(
            model.parse_expr(text).unwrap().evaluate(&Environment::of_values(&values)).to_string(),
            value
        );
    }
}

#[test]
fn the_keywords_of_rules_and_events_can_still_be_names() {
    let text =
        "param rule = 1 param let = rule rate at = let param pi = 3 param exp = pi param law = exp
        molecule event, part, poisson, when init law * event, part, 2 * poisson, rule * when
        observe min = exp + event rate event = rule";
    assert_eq!(term_of(text), "3 * event, 2 * poisson, part, when");
}

#[test]
fn warnings_cover_rules_events_and_names() {
    for (text, words) in [
        ("init A rule r: B -> A at 1", "rule `r` can never match: it needs `B`"),
        ("init A, @cell[] rule r in @cel: A -> B at 1", "did you mean `cell`?"),
        ("init A, @cell[] rule r: @cel[] -> B at 1", "no membrane ever has `@cel`"),
        ("init (@c | @d)[A] rule r: @c[$x] -> 2 * @c[$x], B at 1", "always has more, such as `@d`"),
        ("init @c[A, B] rule r: (@c | $m)[$x] -> @d[$x] at 1", "drops `$m`"),
        ("init A, B rule r: A -> 0 at count(@v)", "counts a marker that is never there"),
        ("init A, B param p = 1 event e at 1: set p = 2", "no rule, event or observable reads it"),
        ("init A, B observe time = A", "two columns"),
        ("init A, B observe run = A", "two columns"),
        ("param step = 1 init step * A, B", "hides the run's step"),
        (
            "param cells = 1 init cells * A, B observe cells = A",
            "the model means that, and the prompt means this",
        ),
        (
            "rate f = 1 rate c = 1 init 9 * (@v | !mate_f | !comate_f | !react_c(in: A -> B))[A]",
            "write `rule c in @v: A -> B at c` instead, and `rule fuse: @v[$x], @v[$y] -> @v[$x, $y] at f`",
        ),
    ] {
        let report = warnings(&format!("molecule A, B {text}"));
        assert_has(&report, words);
        assert_eq!(report.matches("-->").count(), 1, "{report}");
    }
    let sound = "molecule A, B init (@c | @d)[] rule late: @c[B] -> 0 at 1 rule make: A -> B at 1
        rule strip: (@d | $m)[$x] -> $m[A, $x] at 1 rule lyse: (@c | $m)[$x] -> $x at 1";
    assert_eq!(warnings(sound), "");
}

#[test]
fn a_number_needs_no_star_wherever_a_system_is_written() {
    let text = "molecule P system S = 2 P, 3 @c[4 P] init 10 S
        event e at 1: add 5 S observe full = count(has(4 P)) - count(has(5 P))";
    assert_eq!(term_of(text), "30 * @c[4 * P], 20 * P");
    let model = crate::Model::parse(text).unwrap();
    let mut simulation = crate::Simulation::new(&model, crate::Options::seeded(1)).unwrap();
    simulation.run_until(2.0).unwrap();
    assert_eq!(simulation.observe("full").unwrap(), 45.0);
    assert_has(&errors("molecule P init 2.5 P"), "must be whole");
    assert_has(&errors("molecule P init 10 000 P"), "as in `10000`");
}

#[test]
fn several_errors_are_reported_at_once() {
    assert_eq!(
        errors("Title here\nrate a = 0,5\nrate b = 1\ninit @a[\nobserve x = +")
            .matches("error:")
            .count(),
        4
    );
    assert_eq!(
        errors("membrane M = exo_a\nsystem S = B\ninit C\nobserve x = y").matches("error:").count(),
        4
    );
}

#[test]
fn a_long_line_is_cut_around_the_error() {
    let report = errors(&format!("molecule A init {0} Z, {0} A", "A, ".repeat(5000)));
    assert_has(&report, "m.brane:1:15018");
    assert!(report.lines().all(|line| line.chars().count() < 140), "{report}");
}

#[test]
fn warnings_name_what_can_never_happen() {
    let report = warnings(
        "rate fuse = 1  rate fuze = 1  rate spare = 1  rate eat = 1  molecule Food, Waste, Odd
         membrane Spare = coexo_fuse
         init coexo_fuze[exo_fuse[]], @cell | !react_eat(out: Food -> 2 Food + Waste)[]
         observe cells = 2 * count(@cel)  observe fine = count(not @cel) + count(@cell)",
    );
    for words in [
        "`exo_fuse` can never fire: the model has no `coexo_fuse`",
        "`coexo_fuze` has no partner either",
        "it needs `Food`, which is never present or made",
        "rate `spare` is unused",
        "molecule `Odd` is unused",
        "membrane `Spare` is unused",
        "`cells` must stay 0",
        "did you mean `cell`?",
    ] {
        assert_has(&report, words);
    }
    assert_eq!(report.matches("warning:").count(), 7);
}

#[test]
fn there_are_no_false_alarms() {
    for model in MODELS {
        // `vacuole` was released with both a param and an observable called `atp`.
        let expected = usize::from(model.name == "vacuole");
        assert_eq!(warnings(model.text).matches("-->").count(), expected, "{}", model.name);
    }
    let late = "rate a = 1  param none = 0  molecule A
        init pino_a(react_a(in: 0 -> A).exo_a).coexo_a[none * react_a(out: A -> 0)[]], phago_a[]
        inert phago_a  observe x = count(A in coexo_a) - count(exo_a)";
    assert_eq!(warnings(late), "");
}

#[test]
fn text_is_decoded_however_it_was_saved() {
    let text = "init @célula[]";
    let utf16 = |bytes: fn(u16) -> [u8; 2], text: &str| {
        text.encode_utf16().flat_map(bytes).collect::<Vec<_>>()
    };
    let marked = format!("\u{feff}{text}");
    for bytes in [
        marked.clone().into_bytes(),
        utf16(u16::to_le_bytes, &marked),
        utf16(u16::to_be_bytes, &marked),
        utf16(u16::to_le_bytes, text),
        utf16(u16::to_be_bytes, text),
        b"# \x93note\x94\rinit\xa0@c\xe9lula[]".to_vec(),
        [text.as_bytes(), b" # caf\xe9"].concat(),
        "#\r\ninit\t@ce\u{301}\u{200b}lula[]\r\n\x1a".into(),
    ] {
        assert_eq!(term_of(&decode(&bytes).unwrap()), "@célula[]");
    }
    assert_has(decode(b"\x7fELF\x02\x01\x01\0\0\0\0\0\0\0\0\0").unwrap_err(), "binary");
}

const TOKENS: &[&str] = &[
    "[", "]", "(", ")", ",", ".", "|", "^", "*", "!", "@", "#", "//", "\n", " ", "=", ";", ":",
    "->", "→", "-", "+", "0", "1e18", "1e999", "0,5", "é", "細", "\u{301}", "\u{a0}", "\x1b",
    "init", "rate", "molecule", "membrane", "inert", "void", "react_", "pino_a", "phago", "count(",
    "has(", "$x", "$", "rule", "let", "event", "at", "law", "when", "part(", "poisson(", "if(",
    "not", "in", "top", "and", "<",
];

fn any_builtin() -> impl Strategy<Value = String> {
    let code = |text: &str| {
        text.lines().filter(|line| !line.starts_with('#')).collect::<Vec<_>>().join("\n")
    };
    prop::sample::select(MODELS.iter().map(|model| code(model.text)).collect::<Vec<_>>())
}

#[test]
fn an_observable_called_time_does_not_hide_the_clock_from_events() {
    let text = "molecule X  init void  observe time = 0  event e when time > 3: set X = time";
    let model = crate::Model::parse(text).unwrap();
    let mut simulation = crate::Simulation::new(&model, crate::Options::seeded(1)).unwrap();
    simulation.run_until(5.0).unwrap();
    assert_eq!(simulation.observe("X").unwrap(), 3.0);
}

proptest! {
    #![proptest_config(seeded(300))]

    #[test]
    #[ignore = "long"]
    fn print_then_parse_is_the_identity(text in any_model()) {
        let printed = term_of(&text);
        prop_assert_eq!(term(&printed), printed.clone());
        // In one model, congruent terms are one species.
        let both = Model::parse("m", &format!("{text}, {printed}"), &[]).unwrap().init;
        let one = Model::parse("m", &text, &[]).unwrap().init;
        prop_assert!(both == one.plus(&one));
    }
}

proptest! {
    #![proptest_config(seeded(4000))]

    #[test]
    #[ignore = "long"]
    fn a_mangled_model_is_read_or_refused(text in mangled(any_builtin(), TOKENS)) {
        match Model::parse("m", &text, &[]) {
            Ok(model) => prop_assert!(model.signature.print_system(&model.init).is_ok()),
            Err(report) => prop_assert!(report.to_string().starts_with("error: ")),
        }
    }
}
