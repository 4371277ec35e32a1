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
        ("molecule A init A observe x = A", "1:31", "write `count(A)`"),
        ("init \x1b[2J", "1:6", "U+001B"),
    ] {
        let report = errors(text);
        assert_has(&report, &format!("m.brane:{place}\n"));
        assert_has(&report, words);
        assert!(!report.contains("want_") && !report.contains('\x1b'), "{report}");
    }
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
        assert_eq!(warnings(model.text), "", "{}", model.name);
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
    "has(", "not", "in", "top", "and", "<",
];

fn any_builtin() -> impl Strategy<Value = String> {
    let code = |text: &str| {
        text.lines().filter(|line| !line.starts_with('#')).collect::<Vec<_>>().join("\n")
    };
    prop::sample::select(MODELS.iter().map(|model| code(model.text)).collect::<Vec<_>>())
}

proptest! {
    #![proptest_config(seeded(300))]

    #[test]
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
    fn a_mangled_model_is_read_or_refused(text in mangled(any_builtin(), TOKENS)) {
        match Model::parse("m", &text, &[]) {
            Ok(model) => prop_assert!(model.signature.print_system(&model.init).is_ok()),
            Err(report) => prop_assert!(report.to_string().starts_with("error: ")),
        }
    }
}
