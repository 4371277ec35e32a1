//! Tests of what `--plot` draws.

use crate::harness::{Folder, assert_has};

const VIRUS: &str = "run virus --until 60 --samples 20 --seed 1";

/// Runs `line` with `--plot`. Returns all the texts in the picture in order, and the SVG itself.
fn plot(folder: &Folder, line: &str) -> (String, String) {
    folder.run(&format!("{line} --plot p.svg")).ok();
    let svg = folder.read("p.svg");
    (svg.lines().filter(|line| !line.starts_with('<')).collect::<Vec<_>>().join("|"), svg)
}

/// Returns the highest and the lowest pixel of each shape that has `attribute`.
fn heights(svg: &str, attribute: &str) -> Vec<[u32; 2]> {
    let extent = |line: &str| {
        let points = line.split_once("points=\"")?.1.split(['"', ' ']);
        let ys: Vec<u32> = points.filter_map(|it| it.split_once(',')?.1.parse().ok()).collect();
        Some([*ys.iter().min()?, *ys.iter().max()?])
    };
    svg.lines().filter(|line| line.contains(attribute)).filter_map(extent).collect()
}

#[test]
fn a_plot_has_axes_a_legend_and_the_spread() {
    let line = "run traffic --set cells=20 --until 2 --samples 4 --seed 5 --runs 70";
    let (texts, svg) = plot(&Folder::new(), line);
    for part in ["traffic, 70 runs, seed 5|", "|free|empty|", "|time|mean ± standard deviation"] {
        assert_has(&texts, part);
    }
    assert_eq!(svg.matches("<polygon").count(), 2);
}

#[test]
fn no_curve_lies_flat_under_a_larger_one_and_no_band_dips_below_zero() {
    let folder = Folder::with(
        "rate k = 1 rate slow = 0.001 molecule A, B
         init 1000 * A, (!react_k(out: A -> 0) | !react_slow(out: A -> A + B))[]
         observe a = count(A) observe b = count(B)",
    );
    let (texts, svg) = plot(&folder, "run m.brane --until 2 --runs 50 --seed 1");
    assert!(!texts.contains('-'), "{texts}");
    let curves = heights(&svg, "stroke-width=\"2\"");
    assert!(
        curves.len() == 2 && curves.iter().all(|[top, bottom]| bottom - top > 60),
        "{curves:?}"
    );
    // B starts at 0, and at first its deviation is larger than its mean.
    assert_eq!(heights(&svg, "<polygon")[1][1], curves[1][1]);
}

#[test]
fn the_user_chooses_observables_and_a_log_scale() {
    let folder = Folder::new();
    let (texts, _) = plot(&folder, &format!("{VIRUS} --plot-only infected,rna --plot-log"));
    assert_has(&texts, "seed 1|infected|rna|1|10|");
    assert_has(&texts, "(log scale)");
    folder.run(&format!("{VIRUS} --plot q.svg --plot-only rnas")).fails(1, "did you mean `rna`?");
    folder.run(&format!("{VIRUS} --plot-log")).fails(2, "--plot");
}

#[test]
fn tiny_ranges_get_ticks() {
    let folder = Folder::with("init @a[] observe small = 3e-20 * count(@a)");
    let (texts, _) = plot(&folder, "run m.brane --until 4e-18");
    assert_has(&texts, "|0|5e-21|1e-20|1.5e-20|2e-20|2.5e-20|3e-20|0|5e-19|1e-18|");
}

#[test]
fn a_sweep_has_a_panel_for_each_observable_and_a_curve_for_each_value() {
    let (texts, svg) = plot(&Folder::new(), &format!("{VIRUS} --sweep cells=2,5"));
    assert_has(&texts, "|cells=2|cells=5|virions|infected|rna|");
    assert_eq!(heights(&svg, "stroke-width=\"2\"").len(), 6);
}

#[test]
fn a_name_that_does_not_end_in_svg_gets_a_warning() {
    let folder = Folder::new();
    for line in ["run paper --plot p.png", "paper --batch -x 'draw p.png'"] {
        folder.run(line).fails(0, "`p.png` gets SVG, though its name does not end in .svg");
        assert!(folder.read("p.png").starts_with("<svg"));
    }
    assert_eq!(folder.run("paper --seed 1 --batch -x 'plot p.SVG' -x 'dot g'").err, "seed 1\n");
}

#[test]
fn events_are_marked_where_every_run_has_them() {
    let folder = Folder::with(
        "molecule A rule decay: A -> 0 at 1 init 5 * A observe a = count(A)
         event dose at 1 every 4: add A event refill when count(A) == 0: set A = 1000",
    );
    let marks = |line: &str| {
        let (texts, _) = plot(&folder, line);
        ["|dose", "|refill"].map(|name| texts.matches(name).count())
    };
    let line = "run m.brane --until 7 --seed 1";
    assert_eq!([marks(line), marks(&format!("{line} --runs 5"))], [[2, 1], [2, 0]]);
    folder.merged(&format!("{line} --runs 5"), 2).ok();
    assert_eq!(marks("merge 1.json 2.json"), [2, 0]);
    folder.run("run m.brane --until 3 --seed 1 --save s.ron").ok();
    assert_eq!(marks("run s.ron --until 7"), [2, 1]);
}
