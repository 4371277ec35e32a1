//! `verify` must be able to fail.

use std::borrow::Borrow;

use super::*;

/// The real encoding, but either without the renaming or blind to one membrane.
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
    type Process = System;
    type Products = <Brane as Calculus>::Products;

    fn links(&self) -> &Links {
        self.brane.links()
    }

    fn species<'p>(&mut self, system: &'p System) -> Vec<Piece<'p, System>> {
        self.brane.species(system)
    }

    fn reactions(&self, label: Label) -> &Offers {
        self.brane.reactions(if label == 2 && !self.skips_renaming { BARE } else { label })
    }

    fn products(&mut self, tree: &Tree, event: &Event) -> Result<Self::Products, Limit> {
        self.brane.products(tree, event)
    }

    fn apply(&self, tree: &mut Tree, event: &Event, products: Self::Products) -> Option<Renaming> {
        self.brane.apply(tree, event, products).filter(|_| !self.skips_renaming)
    }

    fn forget_unused_labels(&mut self, _: &Tree) {}

    fn heap_bytes(&self) -> usize {
        0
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
