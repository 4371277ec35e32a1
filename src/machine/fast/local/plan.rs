//! What the local path works out beforehand for each offer of a label.

use super::weight::CompiledWeight;
use crate::machine::calculus::Calculus;
use crate::machine::fast::batch::ParticleBatch;
use crate::machine::ids::{KindId, Label};
use crate::machine::kinds::{ReactionKind, Timing, Write};
use crate::machine::offers::{Offer, OfferIndex, Offers};
use crate::machine::quantity::{Quantity, Readers};
use crate::machine::reactions::Context;
use crate::machine::state::Machine;
use crate::sorting::Sorting;

/// Listing more dependents for each offer would take memory, and save little over the general update.
const MOST_DEPENDENTS: usize = 64;
/// For the same reason, the weights of a group with more offers than this are not compiled.
const MOST_COMPILED: usize = 8;

/// How to take the steps of one offer.
#[derive(Debug)]
pub struct Plan {
    pub channel: u32,
    pub inside: ParticleBatch,
    pub outside: ParticleBatch,
    /// Whether a tally counts a particle that changes inside.
    pub is_tallied: bool,
    /// Whether a propensity further out may read such a particle, through a tally.
    pub is_read_outside: bool,
    /// Whether the reactions of the cell's children may read one, should it have children.
    pub is_read_inside: bool,
    /// The cell's own groups whose entries need an update, in order. It is `None` if the step changes
    /// particles outside the cell, or the weight of an offer that is not solitary.
    pub dependents: Option<Box<[Dependent]>>,
    /// Whether the step changes nothing outside the cell, and all the cell's offers are solitary.
    pub can_move: bool,
}

/// A group of offers that needs an update.
#[derive(Debug)]
pub struct Dependent {
    pub group: u32,
    /// The indices of the offers that need it.
    pub offers: Box<[u32]>,
    /// The weights of all the group's offers, if they could be compiled.
    pub weights: Option<Box<[CompiledWeight]>>,
    /// This is false if the group is only listed because it has fired, and so needs a new time.
    pub has_new_weight: bool,
}

/// The plans of one label, by group and then by offer. An offer that does more than exchange has none.
type LabelPlans = Box<[Box<[Option<Plan>]>]>;

#[derive(Debug, Default)]
pub struct Plans {
    /// For each kind, whether this path knows all that it writes.
    accepted: Vec<bool>,
    /// A label's plans are made when one of them is first needed.
    by_label: Vec<Option<LabelPlans>>,
    /// The version of the machine's labels for which they were made.
    label_version: u64,
}

/// Whether this path keeps up everything that depends on a quantity. It does so for these either by
/// its plan or by the general update.
fn knows_read(quantity: Quantity) -> bool {
    match quantity {
        Quantity::Particle(_) | Quantity::AllParticles | Quantity::Tally(_) => true,
        // No step of this path changes these.
        Quantity::Label | Quantity::Traits => true,
    }
}

/// Whether this path can take the steps of a kind. The other kinds only get the general update.
fn knows_timing(timing: Timing) -> bool {
    match timing {
        Timing::Rate | Timing::VaryingRate => true,
        Timing::Condition | Timing::Deadline | Timing::Scheduled => false,
    }
}

fn knows_write(write: Write) -> bool {
    match write {
        // Each offer says whether it really changes its label, and one that does gets no plan.
        Write::Particles | Write::Labels => true,
        Write::NewCompartment | Write::Renaming | Write::Anything => false,
    }
}

impl Plans {
    #[inline]
    pub fn prepare_for<C: Calculus>(&mut self, machine: &Machine<C>) {
        let kinds = &machine.calculus.kinds().all;
        if self.accepted.len() != kinds.len() {
            self.accept_kinds(kinds);
        }
        if self.label_version != machine.version.labels {
            self.label_version = machine.version.labels;
            self.by_label.clear();
        }
    }

    #[cold]
    fn accept_kinds(&mut self, kinds: &[ReactionKind]) {
        // A step of any kind may change what another reads, so one unknown read rules out them all.
        let mut reads = kinds.iter().flat_map(|it| it.reads.iter().chain([&it.watches])).flatten();
        let knows_reads = reads.all(|&read| knows_read(read));
        let accepts = |kind: &ReactionKind| {
            knows_reads
                && knows_timing(kind.timing)
                && kind.writes.iter().all(|&it| knows_write(it))
        };
        self.accepted = kinds.iter().map(accepts).collect();
    }

    #[inline]
    pub fn accepts(&self, kind: KindId) -> bool {
        self.accepted[kind as usize]
    }

    /// The plan for an offer to be the first reactant.
    #[inline]
    pub fn get<C: Calculus>(
        &mut self,
        context: Context<'_, C>,
        label: Label,
        group: u32,
        offer: u32,
    ) -> Option<&Plan> {
        if self.by_label.len() <= label as usize {
            self.by_label.resize_with(label as usize + 1, || None);
        }
        let plans = self.by_label[label as usize].get_or_insert_with(|| plan_label(context, label));
        plans[group as usize][offer as usize].as_ref()
    }

    /// The plan for the first offer of a group, if it has been made already.
    #[inline]
    pub fn first_of(&self, label: Label, group: u32) -> Option<&Plan> {
        self.by_label.get(label as usize)?.as_ref()?[group as usize].first()?.as_ref()
    }
}

#[cold]
fn plan_label<C: Calculus>(context: Context<'_, C>, label: Label) -> LabelPlans {
    let (kinds, offers) = (context.calculus.kinds(), context.calculus.offers(label));
    let is_all_solitary = offers.groups.iter().all(|group| kinds[group.kind].is_solitary());
    let plan = |index: OfferIndex, offer: &Offer| {
        let changed = || offer.inside.iter().map(|&(particle, _)| Quantity::Particle(particle));
        let is_among = |readers: &Readers<u32>| changed().any(|it| !readers.of(it).is_empty());
        let is_tallied = is_among(&kinds.tally_readers);
        let is_inward = offer.outside.is_empty();
        let changed = changed().chain([Quantity::AllParticles]);
        Plan {
            channel: kinds[offers.groups[index.group as usize].kind].channel,
            inside: offer.inside.iter().copied().collect(),
            outside: offer.outside.iter().copied().collect(),
            is_tallied,
            is_read_outside: is_tallied && kinds.reads_tallies,
            is_read_inside: kinds.reads_all_particles
                || is_among(&kinds.readers)
                || is_among(&kinds.outer_readers),
            dependents: dependents(context, offers, index, changed).filter(|_| is_inward),
            can_move: is_inward && is_all_solitary,
        }
    };
    let groups = offers.groups.iter().zip(0..).map(|(offered, group)| {
        let firsts = offered.sides[0].iter().zip(0..);
        let planned = |(it, offer): (&Offer, u32)| {
            it.only_exchanges.then(|| plan(OfferIndex { group, side: 0, offer }, it))
        };
        firsts.map(planned).collect()
    });
    groups.collect()
}

/// The offers that read what the `own` offer changes, and that offer itself.
fn dependents<C: Calculus>(
    context: Context<'_, C>,
    offers: &Offers,
    own: OfferIndex,
    changed: impl Iterator<Item = Quantity>,
) -> Option<Box<[Dependent]>> {
    let kinds = context.calculus.kinds();
    let readers = changed.flat_map(|quantity| offers.readers.of(quantity)).copied();
    let mut all: Vec<_> = readers.take(MOST_DEPENDENTS).collect();
    let is_own_group_read = all.iter().any(|reader| reader.group == own.group);
    all.push(own);
    let is_solitary = |it: &OfferIndex| kinds[offers.groups[it.group as usize].kind].is_solitary();
    if all.len() > MOST_DEPENDENTS || !all.iter().all(is_solitary) {
        return None;
    }
    all.order_by(Ord::cmp);
    all.dedup();
    let dependent = |stale: &[OfferIndex]| {
        let (index, group) = (stale[0].group, &offers.groups[stale[0].group as usize]);
        let compile = |offer| CompiledWeight::of(context, group.kind, offer);
        let is_short = group.sides[0].len() <= MOST_COMPILED;
        Dependent {
            group: index,
            offers: stale.iter().map(|it| it.offer).collect(),
            weights: is_short.then(|| group.sides[0].iter().map(compile).collect()).flatten(),
            has_new_weight: index != own.group || is_own_group_read,
        }
    };
    Some(all.chunk_by(|one, other| one.group == other.group).map(dependent).collect())
}
