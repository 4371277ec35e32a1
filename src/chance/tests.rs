use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

use super::*;
use crate::number::Number;
use crate::testing::assert_distribution;

/// Released runs and stored snapshots depend on these numbers, so they must never change.
#[test]
fn the_generator_keeps_its_released_state_and_bits() {
    let mut generator = Generator::new(7, 3, 1);
    assert_eq!(
        generator.words(),
        [
            0xd851_c2a4_4858_3fb7,
            0xaeff_d877_c312_6126,
            0x7162_9114_d92e_0f82,
            0xcb0f_5af7_2f36_e25d
        ]
    );
    assert_eq!(
        [(); 3].map(|()| generator.bits()),
        [0xa60d_8a35_52a9_f045, 0x2efb_a691_cca3_c522, 0x5334_436a_3722_bb28]
    );
    assert_eq!(Generator::from_words(generator.words()), generator);
}

/// The first release drew from `rand_distr`, and its runs must not change.
#[test]
fn the_numbers_are_those_of_the_published_algorithms() {
    let mut ours = Generator::new(7, 3, 0);
    let seed = bytemuck::cast(ours.words().map(u64::to_le_bytes));
    let mut theirs = Xoshiro256PlusPlus::from_seed(seed);
    for _ in 0..200_000 {
        let (wait, expected) = (ours.exponential(), theirs.sample::<f64, _>(rand_distr::Exp1));
        assert!((wait - expected).abs() <= f64::EPSILON * expected, "{wait} for {expected}");
        assert_eq!(ours.uniform(), theirs.random::<f64>());
    }
}

#[test]
fn outcomes_have_their_closed_forms() {
    let assert_close = |draw: Draw, expected: &[f64]| {
        let outcomes = draw.outcomes(1000, 1e-12).unwrap();
        for (count, expected) in expected.iter().enumerate() {
            assert_eq!(outcomes[count].0, count as u64);
            assert!((outcomes[count].1 / expected - 1.0).abs() < 1e-12, "{draw:?}: {outcomes:?}");
        }
        outcomes.len()
    };
    assert_eq!(assert_close(Draw::Binomial(2, 0.25), &[0.5625, 0.375, 0.0625]), 3);
    assert_eq!(assert_close(Draw::Share { things: 3, before: [0.0; 2] }, &[0.25; 4]), 4);
    assert_close(Draw::Share { things: 1, before: [1.0, 0.0] }, &[1.0 / 3.0, 2.0 / 3.0]);
    // The tail from 40 on is 2^-40, the first below 1e-12.
    assert_eq!(assert_close(Draw::Geometric(1.0), &[0.5, 0.25, 0.125]), 40);
    assert_close(Draw::Poisson(3.0), &[1.0, 3.0, 4.5, 4.5].map(|it| it * (-3.0_f64).exp()));
    assert_eq!(assert_close(Draw::Integer(3), &[0.25; 4]), 4);
    assert_close(Draw::Hypergeometric { taken: 2, good: 2, total: 5 }, &[0.3, 0.6, 0.1]);
    for certain in [Draw::Poisson(0.0), Draw::Geometric(0.0), Draw::Binomial(5, 0.0)] {
        assert_eq!(assert_close(certain, &[1.0]), 1);
    }
    assert!(Draw::Binomial(1_000_000_000_000, 0.5).outcomes(1000, 1e-12).is_none());
}

#[test]
fn a_rare_outcome_is_either_listed_or_counted_as_left_out() {
    let list = |mut odometer: Odometer, draws: usize| {
        let mut seen = std::collections::BTreeSet::new();
        loop {
            (0..draws).for_each(|_| _ = odometer.draw(Draw::Binomial(100, 1e-4)));
            assert!(seen.insert(odometer.draws()) && !odometer.has_overflowed);
            if !odometer.turn() {
                return (seen.len(), odometer.tails > 0.0);
            }
        }
    };
    assert_eq!(list(Odometer::new(101), 1), (101, false));
    assert_eq!(list(Odometer::new(20_000), 2), (101 * 101, false));
    // The probability of 80 is 5e-300, and that of 81 is 1e-304.
    assert_eq!(list(Odometer::new(100), 1), (81, true));
    assert_eq!(list(Odometer::new(10_000), 2), (81 * 81, true));
    assert_eq!(list(Odometer::without_rare(101, 1e-12), 1), (81, true));
}

#[test]
#[ignore = "long"]
fn samples_follow_the_outcomes() {
    const DRAWS: f64 = 100_000.0;
    let mut generator = Generator::new(1, 0, 0);
    for draw in [
        Draw::Poisson(0.3),
        Draw::Poisson(63.0),
        Draw::Poisson(64.5),
        Draw::Poisson(5000.0),
        Draw::Geometric(4.0),
        Draw::Binomial(10, 0.9),
        Draw::Binomial(129, 0.5),
        Draw::Binomial(1000, 0.3),
        Draw::Binomial(1_000_000_000_000_000_000, 1e-16),
        Draw::Share { things: 300, before: [0.0; 2] },
        Draw::Integer(5),
        Draw::Integer(64),
        Draw::Hypergeometric { taken: 10, good: 7, total: 20 },
        Draw::Hypergeometric { taken: 1, good: 1, total: 2 },
        Draw::Hypergeometric { taken: 900, good: 950, total: 1000 },
        Draw::Hypergeometric { taken: 3000, good: 400, total: 10_000 },
        Draw::Hypergeometric {
            taken: 2_000_000_000,
            good: 1_000_000_000,
            total: 1_000_000_000_000_000_000,
        },
    ] {
        let mut seen = std::collections::HashMap::<u64, f64>::new();
        for _ in 0..DRAWS as u64 {
            *seen.entry(Sampler::new(&mut generator).draw(draw)).or_default() += 1.0;
        }
        let common =
            draw.outcomes(100_000, 1e-12).unwrap().into_iter().filter(|it| it.1 * DRAWS > 10.0);
        let deviations: Vec<_> = common
            .map(|(count, chance)| {
                (seen.get(&count).unwrap_or(&0.0) - chance * DRAWS).powi(2) / (chance * DRAWS)
            })
            .collect();
        let (chi_squared, freedom) = (deviations.iter().sum::<f64>(), deviations.len() as f64);
        assert!(chi_squared < freedom + 4.0 * (2.0 * freedom).sqrt(), "{draw:?}: {chi_squared}");
    }
}

#[test]
fn huge_draws_keep_their_spread_and_their_last_digit() {
    const DRAWS: f64 = 20_000.0;
    let mut generator = Generator::new(1, 0, 0);
    for (draw, mean, variance) in [
        (Draw::Poisson(1e12), 1e12, 1e12),
        (Draw::Poisson(5e17), 5e17, 5e17),
        (Draw::Binomial(1_000_000_000_000, 0.75), 7.5e11, 1.875e11),
        (Draw::Binomial(1_000_000_000_000_000_000, 0.5), 5e17, 2.5e17),
        (Draw::Integer(1_000_000_000_000_000_000), 5e17, 1e36 / 12.0),
        (
            Draw::Hypergeometric {
                taken: 500_000_000_000_000_000,
                good: 200_000_000_000_000_000,
                total: 1_000_000_000_000_000_000,
            },
            1e17,
            4e16,
        ),
    ] {
        let counts: Vec<_> =
            (0..DRAWS as u64).map(|_| Sampler::new(&mut generator).draw(draw)).collect();
        let scores =
            counts.iter().map(|&it| (it as i64 - mean as i64) as f64 / f64::sqrt(variance));
        let odd = counts.iter().filter(|&count| count % 2 == 1).count() as f64;
        let squares: f64 = scores.clone().map(|score| score * score).sum();
        for z in [scores.sum::<f64>(), (squares - DRAWS) / 2_f64.sqrt(), 2.0 * odd - DRAWS] {
            assert!(z.abs() < 4.0 * DRAWS.sqrt(), "{draw:?}: {z}");
        }
    }
}

fn samples(distribution: Distribution, arguments: [f64; 2]) -> Vec<f64> {
    let mut generator = Generator::new(1, 0, 0);
    let arguments = [arguments[0], arguments[1], arguments[1]].map(Number::Real);
    let draw =
        |_| distribution.draw(arguments, &mut Sampler::new(&mut generator)).unwrap().to_f64();
    (0..20_000).map(draw).collect()
}

#[test]
fn real_draws_follow_their_distributions() {
    use Distribution::*;
    use std::f64::consts::PI;
    fn normal(z: f64) -> f64 {
        libm::erfc(-z / 2_f64.sqrt()) / 2.0
    }
    type Case = (Distribution, [f64; 2], fn(f64) -> f64);
    let cases: [Case; 17] = [
        (Uniform, [-1.0, 3.0], |x| ((x + 1.0) / 4.0).min(1.0)),
        (Uniform, [-1e308, 1e308], |x| (x / 1e308 / 2.0 + 0.5).min(1.0)),
        (Exponential, [2.0, 2.0], |x| 1.0 - (-x / 2.0).exp()),
        (Exponential, [1e-300, 1e-300], |x| 1.0 - (-x * 1e300).exp()),
        (Normal, [5.0, 2.0], |x| normal((x - 5.0) / 2.0)),
        (Lognormal, [1.0, 0.5], |x| normal((x.ln() - 1.0) / 0.5)),
        (Lognormal, [0.0, 100.0], |x| normal(x.ln() / 100.0)),
        (Gamma, [1.0, 3.0], |x| 1.0 - (-x / 3.0).exp()),
        (Gamma, [3.0, 1.0], |x| 1.0 - (-x).exp() * (1.0 + x.min(1e9) + x.min(1e9).powi(2) / 2.0)),
        (Gamma, [0.5, 1.0], |x| libm::erf(x.sqrt())),
        (Gamma, [1e20, 1.0], |x| normal((x - 1e20) / 1e10)),
        (Beta, [1.0, 1.0], |x| x.min(1.0)),
        (Beta, [0.5, 0.5], |x| 2.0 / PI * x.min(1.0).sqrt().asin()),
        (Beta, [2.0, 2.0], |x| x.min(1.0).powi(2) * (3.0 - 2.0 * x.min(1.0))),
        (Beta, [0.02, 1.0], |x| x.min(1.0).powf(0.02)),
        (Beta, [1.0, 1e12], |x| 1.0 - (-x * 1e12).exp()),
        (Beta, [1e18, 1e18], |x| normal((x - 0.5) * 8e18_f64.sqrt())),
    ];
    for (distribution, arguments, cdf) in cases {
        let name = format!("{} of {arguments:?}", distribution.name());
        assert_distribution(&name, samples(distribution, arguments), cdf);
    }
}

#[test]
fn a_beta_draw_with_tiny_shapes_is_0_or_1_by_their_ratio() {
    let samples = samples(Distribution::Beta, [3e-310, 1e-310]);
    assert!(samples.iter().all(|&sample| sample == 0.0 || sample == 1.0));
    assert!((samples.iter().sum::<f64>() / 20_000.0 - 0.75).abs() < 0.013);
}

#[test]
fn a_draw_with_no_spread_is_certain() {
    use Distribution::*;
    for (distribution, arguments, value) in [
        (Uniform, [0.1, 0.1], 0.1),
        (Exponential, [0.0, 0.0], 0.0),
        (Normal, [7.0, 0.0], 7.0),
        (Lognormal, [0.0, 0.0], 1.0),
        (Gamma, [0.5, 0.0], 0.0),
        (Integer, [-3.0, -3.0], -3.0),
        (Hypergeometric, [4.0, 9.0], 4.0),
    ] {
        assert!(samples(distribution, arguments).iter().all(|&it| it == value), "{distribution:?}");
    }
}
