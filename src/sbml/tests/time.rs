//! Tests laws and triggers that read the time.

use std::f64::consts::PI;

use super::File;
use super::meaning::{at, is_close, model};
use crate::Model;

#[test]
fn a_law_that_reads_time_makes_its_integral() {
    for (law, until, integral) in [
        ("$time", 2.0, 2.0),
        ("light", PI, PI + 2.0),
        ("(exp (minus $time))", 50.0, 1.0),
        ("(rem $time 1)", 4.0, 2.0),
        ("(minus $time (floor $time))", 4.0, 2.0),
        ("(piecewise (piece 1 (lt (rem $time 2) 0.5)) (otherwise 0))", 7.0, 2.0),
    ] {
        let file = File::new("X=0", "").variable("light", "(plus 1 (sin $time))");
        let [made] = at(&model(&file.reaction("r", "-> X", law), Some("1e4")), until, ["X"]);
        // The count is Poisson, and this allows four standard deviations.
        assert!((made - integral).abs() < 4.0 * (integral / 1e4).sqrt(), "{law} makes {made}");
    }
}

#[test]
fn a_law_that_changes_sign_with_time_runs_both_ways() {
    let text = File::new("X=1", "").reaction("r", "-> X", "(cos $time)").two_way("1e4");
    let model = Model::parse(&text).unwrap();
    for (time, expected) in [(PI / 2.0, 2.0), (PI, 1.0)] {
        let [amount] = at(&model, time, ["X"]);
        assert!((amount - expected).abs() < 0.06, "{amount} at {time}");
    }
}

#[test]
fn a_periodic_trigger_fires_at_each_crossing() {
    let fired = |options, trigger| {
        let effects = "n=(plus n 1); last=$time";
        let file = File::new("", "n=0 last=0").event("e", options, trigger, effects);
        at(&model(&file, None), 20.0, ["n", "last"])
    };
    for (trigger, counts, last) in [
        ("(lt (sin $time) 0)", [3.0, 3.0], 5.0 * PI),
        ("(gt (cos $time) 0)", [3.0, 4.0], 5.5 * PI),
        ("(geq (rem $time 6) 4)", [3.0, 3.0], 16.0),
        ("(lt (rem $time 6) 1)", [3.0, 4.0], 18.0),
        ("(lt (minus $time (times 6 (floor (divide $time 6)))) 1)", [3.0, 4.0], 18.0),
        ("(and (gt (minus $time 2) 5) (lt (sin $time) 0))", [2.0, 2.0], 5.0 * PI),
        ("(gt (times $time $time) 9)", [1.0, 1.0], 3.0),
    ] {
        for (options, count) in ["", "initialValue=false"].into_iter().zip(counts) {
            let [n, moment] = fired(options, trigger);
            assert!(n == count && is_close(moment, last), "{trigger} {options}: {n}, {moment}");
        }
    }
}
