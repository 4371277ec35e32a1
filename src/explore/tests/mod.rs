mod drawn;
mod long_run;
mod stiff;

use std::collections::BTreeMap;

use proptest::prelude::*;

use super::bounds::Bounds;
use super::draws::Tails;
use super::space::Space;
use super::*;
use crate::encoding::read_back;
use crate::machine::Sharing;
use crate::sim::{Census, Trajectory, successors};
use crate::testing::{any_model, any_rule_model, any_sharing, assert_has, seeded, start};

fn begin(model: &str) -> Trajectory {
    start(model, Sharing::Norm, 1).begin().unwrap()
}

fn search(trajectory: &Trajectory, most_states: usize) -> Search<'_> {
    Search { machine: &trajectory.machine, redraws_init: true, most_states }
}

fn goal(trajectory: &Trajectory, condition: &str) -> Goal {
    Goal::parse(trajectory.model(), condition).unwrap()
}

fn bounds(model: &str, condition: &str, by: Option<f64>, most_states: usize) -> Bounds {
    let trajectory = begin(model);
    chance(search(&trajectory, most_states), goal(&trajectory, condition), by, &mut |_| true)
        .unwrap()
}

#[track_caller]
fn assert_chance(model: &str, condition: &str, by: Option<f64>, expected: f64) {
    let bounds = bounds(model, condition, by, DEFAULT_STATES);
    assert!(
        bounds.gap.is_none() && (bounds.least - expected).abs() <= 1e-9 * expected,
        "{bounds:?} is not {expected}"
    );
}

fn survey(model: &str, most_states: usize) -> Survey {
    Survey::new(search(&begin(model), most_states), &mut |_| true).unwrap()
}

/// Returns the mean and deviation of the first observable at each time, or the error message.
fn course(model: &str, times: &[f64], most_states: usize) -> Result<Vec<(f64, f64)>, String> {
    let mut course = Vec::new();
    let take = &mut |sample: Sample| {
        let statistic = &sample.columns[0].1.statistic;
        course.push((statistic.mean, statistic.deviation));
        true
    };
    let states =
        exact(search(&begin(model), most_states), Measured::Observables, times, take, &mut |_| {
            true
        });
    states.map(|_| course).map_err(|error| error.to_string())
}

/// Solves for the observables, or for a histogram, at one time.
fn last_sample(model: &str, histogram: Option<&str>, time: f64) -> Sample {
    let (trajectory, mut last) = (begin(model), None);
    let spread =
        histogram.map(|text| crate::sim::Spread::parse(trajectory.model(), text, None).unwrap());
    let measured = spread.as_ref().map_or(Measured::Observables, Measured::Histogram);
    let take = &mut |sample| last.replace(sample).is_none();
    exact(search(&trajectory, DEFAULT_STATES), measured, &[time], take, &mut |_| true).unwrap();
    last.unwrap()
}

#[track_caller]
fn assert_course(model: &str, times: &[f64], expected: impl Fn(f64) -> (f64, f64)) {
    for (&time, (mean, sd)) in times.iter().zip(course(model, times, DEFAULT_STATES).unwrap()) {
        let (right_mean, variance) = expected(time);
        let is_close = |one: f64, other: f64| (one - other).abs() <= 1e-9 * other.abs();
        assert!(
            is_close(mean, right_mean) && is_close(sd, variance.sqrt()),
            "{mean} and {sd} at {time}"
        );
    }
}

fn ruin(start: u32, most: u32, up: f64) -> String {
    format!(
        "molecule X  init {start} * X  rule win: X -> 2 X law {up} * (X < {most})  rule lose: X -> 0 law X < {most}"
    )
}

const QUEUE: &str =
    "molecule X  init void  rule come in top: 0 -> X at 10  rule go: X -> 0 at 0.5  observe x = X";

#[test]
fn gamblers_ruin_meets_its_closed_form_however_rare() {
    assert_chance(&ruin(30, 1000, 1.0), "X == 1000", None, 0.03);
    assert_chance(&ruin(1, 41, 0.5), "X == 41", None, 1.0 / (2_f64.powi(41) - 1.0));
    assert_chance(&ruin(3, 3000, 2.0), "X == 0", None, 0.125);
    let mut survey = survey(&ruin(1, 4, 1.0), 5);
    assert_eq!((survey.states(), survey.transitions(), survey.gap()), (5, 6, None));
    let ends =
        [0, 1].map(|end| (survey.term(end).unwrap(), survey.dead_ends[end].chance.to_string()));
    assert_eq!(ends, [("void".into(), "0.75".into()), ("4 * X".into(), "0.25".into())]);
}

#[test]
fn a_chance_by_a_time_meets_its_closed_form_however_rare() {
    let decay = "molecule X  init 4 * X  rule r: X -> 0 at 1";
    for time in [1e-40, 1e-3, 2.0, 1e9] {
        assert_chance(decay, "X == 0", Some(time), (-time).exp_m1().powi(4));
    }
    assert_chance(decay, "X == 4", Some(0.0), 1.0);
    assert_chance(decay, "X == 5", Some(1.0), 0.0);
    assert_chance(&format!("{decay}  event e at 1: remove X"), "X == 0", Some(1.0), 1.0);
}

#[test]
fn a_space_that_is_cut_off_gives_bounds() {
    let cut = bounds(&ruin(3, 1000, 1.0), "X == 0", None, 30);
    assert!(cut.least > 0.8 && cut.least < 0.997 && cut.most > 0.997, "{cut:?}");
    assert_has(&cut.to_string(), "between 0.");
    assert_has(&cut.gap.unwrap(), "--max-states");
    assert_has(&course(QUEUE, &[0.0, 9.0], 20).unwrap_err(), "--max-states");
    let faulty = survey("molecule X  init 3 * X  rule r: X -> 0 law X - 1.5", 9);
    assert_has(faulty.gap().unwrap(), "negative rate");
}

#[test]
fn immigration_with_death_is_poisson() {
    assert_course(QUEUE, &[0.0, 0.1, 1.0, 7.0, 400.0], |time| {
        let mean = -20.0 * (-0.5 * time).exp_m1();
        (mean, mean)
    });
    assert_chance(QUEUE, "X == 45", None, 1.0);
}

#[test]
fn deviations_are_right_beside_huge_counts() {
    let model = "molecule X  init 1e15 * X  rule r: X -> 0 law 3  observe x = X";
    assert_eq!(course(model, &[3.0], DEFAULT_STATES).unwrap(), [(1e15 - 9.0, 3.0)]);
    for (added, mean) in [("1e7", "10000001.5"), ("5e17", "500000000000000001.5")] {
        let model = format!(
            "molecule X  init void  rule r in top: 0 -> X at 1  event e at 1: add {added} * X  observe x = X"
        );
        let statistic = &last_sample(&model, None, 1.5).columns[0].1.statistic;
        assert_eq!((statistic.digits.as_deref(), statistic.deviation), (Some(mean), 1.224744871));
    }
}

#[test]
fn tiny_means_and_deviations_keep_their_digits() {
    let decay = |observed: &str| {
        format!("molecule X  init 30 * X  rule r: X -> 0 at 1  observe it = {observed}")
    };
    assert_course(&decay("X"), &[1e-20, 1.0, 25.0, 300.0], |time| {
        let mean = 30.0 * (-time).exp();
        (mean, -mean * (-time).exp_m1())
    });
    // At first, no state in which the condition holds is likely enough to be looked at.
    assert_course(&decay("X == 0"), &[1e-3], |time| {
        let chance = (-time).exp_m1().powi(30);
        (chance, chance)
    });
    // The value is defined with a probability of 1e-42 at the last time.
    assert_course(&decay("X / X"), &[20.0, 100.0], |_| (1.0, 0.0));
}

#[test]
fn a_value_that_grows_fast_in_the_tail_is_followed_there() {
    assert_course(&QUEUE.replace("x = X", "x = 2^X"), &[1.0], |time| {
        let mean = -20.0 * (-0.5 * time).exp_m1();
        (mean.exp(), (3.0 * mean).exp() - (2.0 * mean).exp())
    });
}

#[test]
fn rounding_noise_is_not_printed() {
    let walk = "molecule A, B  init 3 * A, 3 * B  rule a: A -> B at 0.7  rule b: B -> A at 0.7
        observe balance = A - B  observe total = 0.1 * A + 0.1 * B";
    let [(_, balance), (_, total)] = &last_sample(walk, None, 1.0).columns[..] else { panic!() };
    assert_eq!((balance.statistic.mean, total.statistic.mean), (0.0, 0.6));
    assert_eq!(total.statistic.deviation, 0.0);
    assert!(balance.error.unwrap() < 1e-12 && total.error.unwrap() < 1e-15);
}

#[test]
fn a_result_has_fewer_digits_where_states_are_cut_off() {
    let (mean, _) = course(QUEUE, &[9.0], 52).unwrap()[0];
    let digits = mean.to_string().len() as i32 - 1;
    assert!((4..10).contains(&digits), "{mean}");
    assert!((mean + 20.0 * (-4.5_f64).exp_m1()).abs() <= 10_f64.powi(2 - digits), "{mean}");
}

#[test]
fn rare_and_nearly_certain_bars_of_a_histogram_keep_their_digits() {
    let model = "molecule X  init @c[X]  rule r: X -> 0 at 1";
    let (rare, bars) = ((-25_f64).exp(), last_sample(model, Some("X per @c"), 25.0).columns);
    assert_eq!(bars.len(), 2);
    for ((_, bar), mean) in bars.iter().zip([1.0 - rare, rare]) {
        assert!((bar.statistic.mean / mean - 1.0).abs() < 1e-9, "{bar:?}");
        assert!((bar.statistic.deviation / rare.sqrt() - 1.0).abs() < 1e-9, "{bar:?}");
    }
}

#[test]
fn a_chance_that_underflows_is_not_zero() {
    let shown = |model: &str, condition, by| bounds(model, condition, by, 99_999).to_string();
    // The chance is 2^-1500, and the goal is not among the states that are solved first.
    assert_eq!(shown(&ruin(1, 1500, 0.5), "X == 1500", None), "below 2.3e-308");
    assert_eq!(shown(&ruin(1, 1500, 0.5), "X == 1501", None), "0");
    let both = "binomial(1, 1e-200) * X, binomial(1, 1e-200) * X";
    let event = format!("molecule X  init void  event e at 1: add {both}");
    assert_eq!(shown(&event, "X == 2", Some(2.0)), "below 2.3e-308");
    assert_eq!(shown(&event, "X == 2", Some(0.5)), "0");
    // A rule that tries again and again succeeds in the end, however rarely.
    let retry = "molecule A, X  init A  rule r: A -> A, binomial(1, 1e-200) * X at 1e-200";
    assert_eq!(shown(retry, "X == 1", None), "1");
    assert_has(&shown(retry, "X == 1", Some(1.0)), "between 0 and ");
}

#[test]
fn the_bounds_of_a_long_solution_allow_for_its_rounding() {
    let model = "molecule A, B, C  init A
        rule ab: A -> B at 17000  rule ba: B -> A at 17000 / 3
        rule ac: A -> C at 0.7  rule bc: B -> C at 0.7";
    let Bounds { least, most, .. } = bounds(model, "C == 1", Some(1.0), 9);
    assert!((least..=most).contains(&-(-0.7_f64).exp_m1()), "{least} to {most}");
    assert!(most - least < 1e-10);
}

#[test]
fn events_are_part_of_the_chain() {
    let doses = "molecule X  init void  rule r: X -> 0 at 1  event dose at 0 every 1: add poisson(5) * X  observe x = X";
    assert_course(doses, &[0.0, 0.5, 1.0, 2.5], |time| {
        let mean = (0..=time as u32).map(|dose| 5.0 * (f64::from(dose) - time).exp()).sum();
        (mean, mean)
    });
    let refill = "molecule A, B  param k = 1  init A  rule r: A -> B at k
        event refill when A == 0 and B < 2: add A; set k = 3  observe b = B";
    assert_chance(refill, "B == 2", Some(1.0), 1.0 - 1.5 * (-1_f64).exp() + 0.5 * (-3_f64).exp());
    assert_eq!(survey(refill, 9).states(), 3);
    let timed = Survey::new(search(&begin(doses), 99), &mut |_| true);
    assert_has(&timed.err().unwrap().to_string(), "event `dose` is still to come, at time 1");
}

#[test]
fn each_encoding_ends_like_its_primitive() {
    let mut survey = survey("encoded", DEFAULT_STATES);
    assert_eq!((survey.dead_ends.len(), survey.gap(), survey.silent.len()), (1, None, 0));
    assert_eq!(survey.term(0).unwrap().matches("2 * @").count(), 3);
}

#[test]
fn a_way_is_shortest_and_includes_its_draws_and_events() {
    let model = "molecule X, Y  init @c[6 * X]
        rule divide: @c[$x] -> @c[part($x, 0.5)], @c[rest($x)] at 1
        event mark when count(@c) >= 2: add binomial(3, 0.5) * Y";
    let condition = "count(@c & has(2 * X)) == 3 and Y == 3";
    for sharing in Sharing::ALL {
        let mut trajectory = start(model, sharing, 1).begin().unwrap();
        let found = find(search(&trajectory, 9999), goal(&trajectory, condition), &mut |_| true);
        let Ok(Found::Way(way)) = found else { panic!("there is a way") };
        assert_eq!(way.len(), 3);
        trajectory.force(way);
        (0..3).for_each(|_| _ = trajectory.step().unwrap());
        let holds = trajectory.model().parse_expr(condition).unwrap();
        assert!(!Census::new(&trajectory.machine).evaluate(&holds).is_zero());
    }
}

proptest! {
    #![proptest_config(seeded(60))]

    /// One space is used along a whole trajectory, so that its caches are checked too.
    #[test]
    #[ignore = "long"]
    fn the_explorer_and_the_machine_have_the_same_rates(model in prop_oneof![any_model(), any_rule_model()], sharing in any_sharing()) {
        let mut trajectory = start(&model, sharing, 1).begin().unwrap();
        let mut space = Space::new(search(&trajectory, DEFAULT_STATES), None, Tails::Near).unwrap();
        for _ in 0..12 {
            let Ok(expected) = successors(&trajectory.machine) else { break };
            let mut rates = BTreeMap::<String, [f64; 2]>::new();
            for (rate, system) in expected {
                rates.entry(trajectory.model().signature.print_system(&system).unwrap()).or_default()[0] += rate;
            }
            let (state, mut moves) = (space.mover.state_of(&trajectory.machine).unwrap(), Vec::new());
            prop_assert_eq!(space.mover.term(state).ok(), trajectory.model().signature.print_system(&read_back(&trajectory.machine)).ok());
            space.mover.moves(state, &mut moves).unwrap();
            for (to, rate) in moves.into_iter().filter(|it| it.0 != moves::TAIL) {
                rates.entry(space.mover.term(to).unwrap()).or_default()[1] += rate;
            }
            for (term, [ours, theirs]) in &rates {
                prop_assert!((ours - theirs).abs() <= 1e-9 * ours, "{term}: {ours} and {theirs}");
            }
            if rates.len() > 300 || trajectory.step().is_err() {
                break;
            }
        }
    }
}
