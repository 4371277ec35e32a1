//! `verify` must be able to fail.

use std::borrow::Borrow;

use super::*;

/// The real encoding, but either without the renaming or blind to one membrane. It has no formulas.
#[derive(Clone)]
struct Faulty {
    brane: Brane,
    skips_renaming: bool,
}

impl Borrow<Brane> for Faulty {
    fn borrow(&self) -> &Brane {
        &self.brane
    }
}

impl Calculus for Faulty {
    fn heap_bytes(&self) -> usize {
        0
    }
}

impl Kinetics for Faulty {
    fn kinds(&self) -> &ReactionKinds {
        self.brane.kinds()
    }

    fn offers(&self, label: Label) -> &Offers {
        self.brane.offers(if label == 3 && !self.skips_renaming { BARE } else { label })
    }

    fn rate(&self, kind: KindId) -> f64 {
        self.brane.rate(kind)
    }

    fn formula(&self, _: &Tree, _: KindId, _: Site, _: Sites) -> Option<f64> {
        None
    }

    fn formula_of_particles(&self, _: KindId, _: Site, _: impl Fn(Particle) -> u64) -> f64 {
        0.0
    }

    fn contribution(&self, _: &Tree, _: usize, _: NodeId, _: &mut [u128]) {}

    fn describe(&self, kind: KindId) -> String {
        self.brane.describe(kind)
    }

    fn diagnose(&self, tree: &Tree, reaction: &Reaction) -> Halt {
        self.brane.diagnose(tree, reaction)
    }
}

impl TimeDependence for Faulty {
    fn set_window(&mut self, _: KindId, _: Interval) {}

    fn deadline(&self, _: &Tree, _: KindId, _: Sites, _: f64) -> Deadline {
        Deadline::NEVER
    }
}

impl JointLaws for Faulty {
    fn joint_inputs(&self, _: &Tree, _: KindId, _: Site, _: NodeId) -> impl Iterator<Item = f64> {
        std::iter::empty()
    }

    fn joint(&self, _: KindId, _: [&[f64]; 3]) -> f64 {
        0.0
    }

    fn joint_in_lanes<'a>(
        &self,
        _: KindId,
        _: [&[f64]; 3],
        _: Site,
        _: impl Iterator<Item = &'a [Lanes]>,
        _: impl FnMut(Lanes),
    ) {
    }

    fn bound_joint(&self, _: KindId, _: [&[Interval]; 3]) -> Interval {
        Interval::point(0.0)
    }

    fn joint_context(&self, _: &Tree, _: KindId, _: Sites) -> Option<JointContext> {
        None
    }

    fn term_of_sum(&self, _: &Tree, _: KindId, _: NodeId, _: Option<NodeId>) -> f64 {
        0.0
    }
}

impl Rewriting for Faulty {
    type Process = System;
    type Products = <Brane as Rewriting>::Products;

    fn particle_kinds(&self) -> usize {
        self.brane.particle_kinds()
    }

    fn trait_count(&self) -> usize {
        0
    }

    fn species<'p>(&mut self, system: &'p System) -> Vec<Piece<'p, System>> {
        self.brane.species(system)
    }

    fn products(
        &mut self,
        tree: &Tree,
        reaction: &Reaction,
        time: f64,
        chance: &mut dyn crate::chance::Chance,
    ) -> Result<Self::Products, Halt> {
        self.brane.products(tree, reaction, time, chance)
    }

    fn growth(products: &Self::Products) -> Option<Growth> {
        Brane::growth(products)
    }

    fn apply(
        &mut self,
        tree: &mut Tree,
        reaction: &Reaction,
        products: &Self::Products,
    ) -> Renamings {
        let renamings = self.brane.apply(tree, reaction, products);
        if self.skips_renaming { Renamings::new() } else { renamings }
    }

    fn forget_unused_labels(&mut self, _: &Tree) -> bool {
        false
    }
}

impl Scheduling for Faulty {
    fn scheduled_time(&self, _: KindId) -> Option<f64> {
        None
    }

    fn next_scheduled(&self) -> Option<(f64, KindId)> {
        None
    }

    fn search_on(&mut self, _: &Tree) -> bool {
        false
    }

    fn reschedule(&mut self, _: &Tree, _: f64, _: Option<KindId>) {}

    fn margin(&self, _: &Tree) -> Option<u64> {
        None
    }

    fn take_changed_kinds(&mut self) -> Vec<KindId> {
        Vec::new()
    }
}

fn verify_faulty(init: &str, skips_renaming: bool) -> String {
    let start = start(&format!("{PRELUDE}init {init}"), Sharing::Norm, 1);
    let setup = start.begin().unwrap().machine.image().setup;
    let machine = Machine::new(
        Faulty { brane: Brane::new(start.model.clone()), skips_renaming },
        &start.model.init,
        setup,
    );
    assert!(
        read_back_contents(&machine.calculus().brane, machine.tree(), ROOT) == start.model.init
    );
    match verify(&machine, None) {
        Verdict::Mismatch(report) => report,
        _ => panic!("the fault went unnoticed"),
    }
}

#[test]
fn verify_catches_an_encoding_that_is_unsound() {
    let report = verify_faulty("coexo_a[exo_a[A]]", true);
    assert_eq!(
        report,
        "mismatch at step 0\nstate:   coexo_a[exo_a[A]]\nclass:   0[0[A]]\nmachine: 2\nSOS:     0"
    );
}

#[test]
fn verify_catches_an_encoding_that_is_incomplete() {
    let report = verify_faulty("pino_a(0)[], 3 * drip_a(0)[]", false);
    assert_has(&report, "class:   2 * drip_a(0)[], pino_a(0)[]\nmachine: 0\nSOS:     6");
}

#[test]
fn verify_catches_a_step_that_the_sos_does_not_allow() {
    let trajectory = start("paper", Sharing::Norm, 1).begin().unwrap();
    let Verdict::Agrees(allowed) = verify(&trajectory.machine, None) else {
        panic!("the start is right")
    };
    assert!(matches!(verify(&trajectory.machine, Some(&allowed)), Verdict::Mismatch(_)));
}

#[test]
fn verify_catches_a_rule_whose_law_is_wrong() {
    let report = verify_faulty("3 * A  rule r: A -> B law A^2", false);
    assert_has(&report, "class:   2 * A, B\nmachine: 0\nSOS:     9");
}
