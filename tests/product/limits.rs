//! Tests that a model just within each limit works, and that one past it gets a refusal that names
//! the limit.

use crate::harness::{Folder, Output, assert_has};

fn doubling(first: &str, next: impl Fn(usize, usize) -> String, init: &str) -> String {
    format!(
        "rate a = 1 molecule A {first}\n{}init {init}",
        (1..=60).map(|level| next(level, level - 1) + "\n").collect::<String>()
    )
}

fn nested(open: &str, core: &str, close: &str, depth: usize) -> String {
    format!("{}{core}{}", open.repeat(depth), close.repeat(depth))
}

/// Returns a model of the given depth for each kind of nesting.
fn deep_models(depth: usize) -> [String; 10] {
    let chain = |kind: &str, body: &dyn Fn(usize) -> String| {
        (1..depth).map(|at| format!("{kind} D{at} = {}\n", body(at - 1))).collect::<String>()
    };
    [
        format!("init {}", nested("@v[", "2 * react_a(out: 0 -> A).@w[]", "]", depth - 1)),
        format!("init {}[]", nested("(", "pino_a(0)", ")", depth - 1)),
        format!("init 2 * {}0[]", "drip_a(0).".repeat(depth)),
        format!("init {}[]", nested("drip_a(", "0", ")", depth)),
        format!(
            "membrane D0 = drip_a(0)\n{}init D{}[]",
            chain("membrane", &|at| format!("D{at} | @v")),
            depth - 1
        ),
        format!(
            "system D0 = 2 * drip_a(@v)[]\n{}init D{}",
            chain("system", &|at| format!("@v[D{at}]")),
            depth - 1
        ),
        format!(
            "let D0 = A\n{}init A rule r: A -> 0 at D{}",
            chain("let", &|at| format!("D{at} * 1")),
            depth - 1
        ),
        format!("init 2 * A rule r: A -> {} at 1", nested("@v[", "", "]", depth)),
        format!("init 2 * A rule r: A -> 0 at {}", nested("abs(", "A", ")", depth)),
        format!("init drip_a(0)[] observe x = count({})", nested("has(", "any", ")", depth - 1)),
    ]
    .map(|model| format!("rate a = 1 molecule A\n{model}"))
}

fn capped(folder: &Folder, line: &str) -> Output {
    #[cfg(target_os = "linux")]
    return folder.shell(&format!("ulimit -v 1000000; branescope {line}"));
    #[cfg(not(target_os = "linux"))]
    return folder.run(line);
}

#[test]
fn sizes_are_worked_out_before_anything_is_built() {
    for (model, limit) in [
        (
            doubling("system S0 = A", |n, m| format!("system S{n} = S{m}, S{m}"), "S60"),
            "10^18 copies",
        ),
        (
            doubling("system S0 = A", |n, m| format!("system S{n} = @l[S{m}], @r[S{m}]"), "S60"),
            "5000000 species",
        ),
        (
            doubling("membrane M0 = @v", |n, m| format!("membrane M{n} = M{m} | M{m}"), "M60[]"),
            "10^18 copies",
        ),
        (
            doubling(
                "membrane M0 = @v",
                |n, m| format!("membrane M{n} = pino_a(M{m}).M{m}"),
                "M60[]",
            ),
            "16 MiB",
        ),
        (
            doubling("param p0 = 1", |n, m| format!("param p{n} = p{m} + p{m}"), "p60 * A"),
            "10^18 copies",
        ),
        (doubling("let l0 = A", |n, m| format!("let l{n} = l{m} + l{m}"), "A"), "1 million terms"),
        (
            doubling(
                "let f0(x) = x",
                |n, m| format!("let f{n}(x) = f{m}(x + x)"),
                "A rule r: A -> 0 at f60(A)",
            ),
            "1 million terms",
        ),
        (
            format!("init void rule r: @v[] -> 0 at count(any{})", " in any".repeat(9)),
            "limit of 8 `in`",
        ),
        (format!("init void{}", " ".repeat(16 << 20)), "16 MiB"),
        (format!("init {}", "[".repeat(1_000_000)), "1000 levels"),
        (format!("rate a = 1 init {}", "pino_a(".repeat(900)), "never closed"),
    ] {
        capped(&Folder::with(model), "inspect m.brane").fails(1, limit);
    }
    capped(&Folder::new(), "run traffic --set cells=1e12 --sharing flat")
        .fails(1, "has 3000000000000 species");
    capped(&Folder::new(), "check paper --max-species 3").fails(1, "limit of 3 species");
}

#[test]
#[ignore = "long"]
fn nesting_works_up_to_the_limit_and_is_refused_past_it() {
    let commands = "-x phase -x phase -x phase -x step -x draw -x why -x verify -x 'save s.ron' -x 'load s.ron' -x back -x term";
    for model in deep_models(1000) {
        let folder = Folder::with(model);
        let said = folder.run(&format!("m.brane --batch {commands}")).ok();
        assert_has(&said, "agree");
        folder.write(
            "again.brane",
            format!("rate a = 1 molecule A init {}", said.lines().last().unwrap()),
        );
        folder.run("check again.brane").ok();
    }
    for model in deep_models(1001) {
        capped(&Folder::with(model), "check m.brane").fails(1, "1000 levels");
    }
}

#[test]
fn a_run_that_grows_past_a_limit_keeps_its_last_good_state() {
    for (init, options, limit, last_step) in [
        ("!react_a(in: 0 -> A)[999999999999999997 * A]", "", "10^18 copies of one species", 3),
        ("999999999999999998 * @v[], !drip_a(@v)[]", "", "10^18 copies of one species", 2),
        ("1e18 * A, coexo_a[exo_a[A]]", "", "10^18 copies of one species", 0),
        ("!drip_a(0).(@v^4e17)[]", "", "on a membrane", 2),
        ("!drip_a(@v)[]", "--sharing cow --max-species 10", "limit of 10 species", 9),
        ("Dig[]", "", "1000 levels", 999),
        ("react_a(in: 0 -> 1000000000 A).react_a(in: 100 A -> 0)[]", "", "a propensity above", 1),
    ] {
        let folder =
            Folder::with(format!("rate a = 1 molecule A membrane Dig = pino_a(Dig) init {init}"));
        folder.run(&format!("run m.brane --save s.ron {options}")).fails(1, limit);
        assert_eq!(folder.run("inspect s.ron --format json").json()["step"], last_step, "{init}");
        let said = folder.run("s.ron --batch -x step -x 'goto 0' -x 'print step'").ok();
        assert_has(&said, limit);
        assert!(said.ends_with("\n0\n"), "{said}");
    }
}

#[test]
fn a_stopped_run_goes_on_with_a_higher_limit() {
    let folder = Folder::with("rate a = 1 init !drip_a(@v)[]");
    folder.run("run m.brane --sharing cow --max-species 10 --save s.ron").fails(1, "--max-species");
    assert_eq!(
        folder.run("inspect s.ron --max-species 20 --steps 5 --format json").json()["step"],
        14
    );
}

#[test]
fn an_item_that_is_written_again_counts_again() {
    let folder = Folder::with(format!(
        "molecule A  init {} @c[A, A, # A,\n A, 2 * A, 2 * A,], A  observe a = A  observe c = count(@c)",
        "A, @c[A],".repeat(50_000)
    ));
    let table = folder.run("run m.brane").table();
    assert_eq!((table.last("a"), table.last("c")), (100_008.0, 50_001.0));
}
