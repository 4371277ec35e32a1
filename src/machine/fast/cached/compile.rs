//! Compiles an entry's propensity to a product of a network's values.
//!
//! The compiler is an [`Arithmetic`], so it follows the machine's one definition of the propensity
//! and repeats none of it. It only drops factors of 1 and swaps the two sides of a multiplication.
//! Neither changes a bit of the result.

use super::layout::{Layout, Position};
use super::values::{Derived, Formula, ONE, Source, Triple, ValueId, Values};
use crate::machine::calculus::Calculus;
use crate::machine::ids::{EntryIndex, KindId, NodeId, Particle, ROOT};
use crate::machine::kinds::{Shape, Site};
use crate::machine::quantity::Quantity;
use crate::machine::reaction::Sites;
use crate::machine::reactions::{Arithmetic, Context, Factor, FactorList, OUTSIDE, Pool, Product};
use crate::machine::state::Machine;

#[derive(Debug)]
pub struct CompiledEntry {
    /// For a bundle or a joint formula the worth is NaN, so that the product is never sound, and the
    /// propensity is always worked out from the tree.
    pub worth: ValueId,
    pub matches: Triple,
    /// All the counts on which the propensity depends.
    pub reads: Vec<ValueId>,
    /// The members of a bundle.
    pub members: Vec<Position>,
}

/// An intermediate result, which has not been given a value of its own yet.
#[derive(Clone, Copy)]
enum Term {
    Product(Triple),
    Formula(KindId, Site, NodeId),
}

impl Term {
    fn of(value: ValueId) -> Self {
        Self::Product([ONE, ONE, value])
    }
}

struct Compiler<'a, C> {
    context: Context<'a, C>,
    layout: &'a Layout,
    values: &'a mut Values,
}

impl CompiledEntry {
    pub fn of<C: Calculus>(
        machine: &Machine<C>,
        entry: EntryIndex,
        layout: &Layout,
        values: &mut Values,
    ) -> Self {
        let (context, pair) = (machine.context(), machine.reactions.pair_of(entry));
        let pool = &machine.reactions.pool_of(entry).pool;
        let mut compiler = Compiler { context, layout, values };
        let (mut factors, mut members) = (context.factors(pool, pair), Vec::new());
        if pair.is_none() {
            factors.extend(factors_of_members(context, pool));
            members.extend(pool.members.iter().map(|member| layout.position(member.node)));
        }
        let reads = factors.into_iter().flat_map(|it| compiler.reads_of(pool.kind, it)).collect();
        let Product { matches, worth } = match pair.filter(|_| !pool.is_joint) {
            Some(pair) => {
                let shared = context.shared_in(&mut compiler, pool);
                let weight = context.pair_weight_in(&mut compiler, pool, pair);
                context.single_in(&mut compiler, (pool, pair), shared, weight)
            }
            None => Product { matches: Term::of(ONE), worth: compiler.constant(f64::NAN) },
        };
        Self {
            worth: compiler.value_of(worth),
            matches: compiler.triple_of(matches),
            reads,
            members,
        }
    }
}

/// The factors that a bundle reads of its members, and of their parent.
fn factors_of_members<C: Calculus>(context: Context<'_, C>, pool: &Pool) -> Vec<Factor> {
    let parent = (pool.shape == Shape::Parent).then_some((1, OUTSIDE));
    let members = (0..pool.members.len() as u32).flat_map(|slot| [(0, slot), (1, slot)]);
    let mut list = FactorList::default();
    for (side, slot) in members.chain(parent) {
        let (id, offers) = pool.offers_of(context, side, slot);
        list.0.push(Factor::Instances(id, 0));
        offers.iter().for_each(|it| _ = context.offer_in(&mut list, pool.kind, side, (id, it)));
    }
    list.0
}

impl<C: Calculus> Compiler<'_, C> {
    fn instances(&mut self, id: NodeId, taken: u64) -> ValueId {
        if id == ROOT {
            ONE
        } else {
            self.values.add(Source::Instances(self.layout.position(id), taken))
        }
    }

    fn particles(&mut self, id: NodeId, particle: Particle) -> ValueId {
        self.values.add(Source::Particles(self.layout.position(id), particle))
    }

    fn derived(&mut self, derived: Derived) -> ValueId {
        self.values.add(Source::Derived(derived))
    }

    /// The particles that a kind's formulas read at one site, with their values.
    fn particles_read(&mut self, kind: KindId, site: Site, id: NodeId) -> Vec<(Particle, ValueId)> {
        let reads = &self.context.calculus.kinds()[kind].reads[site as usize];
        let particles = reads.iter().filter_map(|&read| match read {
            Quantity::Particle(particle) => Some(particle),
            Quantity::Label => None,
            Quantity::AllParticles | Quantity::Tally(_) | Quantity::Traits => {
                unreachable!("the layout declines these")
            }
        });
        particles.map(|particle| (particle, self.particles(id, particle))).collect()
    }

    /// The counts on which a factor depends.
    fn reads_of(&mut self, kind: KindId, factor: Factor) -> Vec<ValueId> {
        let tree = self.context.tree;
        match factor {
            Factor::Copies(id) => tree.ancestry(id).map(|id| self.instances(id, 0)).collect(),
            Factor::Instances(id, taken) => vec![self.instances(id, taken)],
            Factor::Offer(..) => Vec::new(),
            Factor::Ways(id, particle, _) | Factor::Enough(id, particle, _) => {
                vec![self.particles(id, particle)]
            }
            Factor::Formula(site, nodes) => {
                let sites = [Site::Here, Site::First, Site::Second].into_iter().zip(nodes);
                let read = sites.filter(|&(other, _)| site == other || site == Site::Joint);
                read.flat_map(|(site, id)| self.particles_read(kind, site, id))
                    .map(|it| it.1)
                    .collect()
            }
        }
    }

    fn formula(&mut self, kind: KindId, site: Site, id: NodeId) -> Formula {
        Formula { kind, site, reads: self.particles_read(kind, site, id).into() }
    }

    fn triple_of(&mut self, term: Term) -> Triple {
        match term {
            Term::Product(triple) => triple,
            Term::Formula(kind, site, id) => {
                let formula = self.formula(kind, site, id);
                [ONE, ONE, self.derived(Derived::Formula(formula))]
            }
        }
    }

    fn value_of(&mut self, term: Term) -> ValueId {
        match self.triple_of(term) {
            [ONE, ONE, value] => value,
            triple => self.derived(Derived::Product(triple)),
        }
    }

    /// A test that a formula makes can only be of labels here, so it holds or fails for good.
    fn passes_test(&self, kind: KindId, site: Site, nodes: Sites) -> bool {
        self.context.calculus.formula(self.context.tree, kind, site, nodes).is_some()
    }
}

impl<C: Calculus> Arithmetic for Compiler<'_, C> {
    type Value = Term;

    fn constant(&mut self, value: f64) -> Term {
        Term::of(self.values.add(Source::Constant(value.to_bits())))
    }

    /// A side that does not fit into one triple with the other gets a value of its own.
    fn times(&mut self, left: Term, right: Term) -> Term {
        match (left, right) {
            (Term::Product([ONE, ONE, ONE]), term) | (term, Term::Product([ONE, ONE, ONE])) => term,
            (Term::Product([ONE, ONE, one]), Term::Product([ONE, ONE, other])) => {
                Term::Product([ONE, one, other])
            }
            (term, Term::Product([ONE, one, other])) | (Term::Product([ONE, one, other]), term)
                if one != ONE =>
            {
                Term::Product([self.value_of(term), one, other])
            }
            _ => Term::Product([ONE, self.value_of(left), self.value_of(right)]),
        }
    }

    fn include(&mut self, product: &mut Product<Term>, kind: KindId, factor: Factor) {
        let tree = self.context.tree;
        let matches = match factor {
            Factor::Copies(id) => tree.ancestry(id).fold(Term::of(ONE), |copies, id| {
                let instances = Term::of(self.instances(id, 0));
                self.times(copies, instances)
            }),
            Factor::Instances(id, taken) => Term::of(self.instances(id, taken)),
            Factor::Offer(_, copies) => self.constant(copies),
            Factor::Ways(id, particle, 1) => Term::of(self.particles(id, particle)),
            Factor::Ways(id, particle, taken) => {
                let count = self.particles(id, particle);
                Term::of(self.derived(Derived::Ways(count, taken)))
            }
            Factor::Enough(id, particle, least) => {
                let count = self.particles(id, particle);
                Term::of(self.derived(Derived::Enough(count, least)))
            }
            Factor::Formula(site, nodes) if self.passes_test(kind, site, nodes) => {
                product.worth =
                    self.times(product.worth, Term::Formula(kind, site, nodes[site as usize]));
                return;
            }
            Factor::Formula(..) => self.constant(0.0),
        };
        product.matches = self.times(product.matches, matches);
    }

    fn weight(&mut self, Product { matches, worth }: Product<Term>) -> Term {
        match worth {
            Term::Formula(kind, site, id) => {
                let weight = Derived::Weight(self.triple_of(matches), self.formula(kind, site, id));
                Term::of(self.derived(weight))
            }
            // An offer without a formula is worth 1.
            Term::Product(_) => self.times(matches, worth),
        }
    }
}
