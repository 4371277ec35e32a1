//! A machine as plain tables, which hold all that decides its future and nothing about its storage.

use std::collections::HashMap;

use super::calculus::Calculus;
use super::ids::{EntryId, EntryIndex, KindId, Label, NodeId, Particle, PoolId, ROOT, TOP};
use super::name::{Identity, Name};
use super::reactions::{Bundle, Context, QueuedPool, find_pool};
use super::start::Setup;
use super::state::Machine;
use super::windows::Window;
use crate::limits::{COPIES, Limit, NESTING};

#[derive(Clone, Debug, PartialEq)]
pub struct Image {
    pub setup: Setup,
    pub step: u64,
    /// The time of the last step.
    pub time: f64,
    pub clock: f64,
    pub epoch: f64,
    /// This time and those of the reactions count from the epoch.
    pub now: f64,
    pub next_name: u64,
    pub fired: Vec<u64>,
    /// The compartments in preorder.
    pub species: Vec<SpeciesImage>,
    pub particles: Vec<(Name, Particle, u64)>,
    pub pools: Vec<PoolImage>,
    pub reactions: Vec<TimedImage>,
    pub windows: Vec<Window>,
    /// The time of the latest instant reaction, and how many have fired in a row at that time.
    pub firings_at_once: (f64, u32),
}

#[derive(Clone, Debug, PartialEq)]
pub struct SpeciesImage {
    pub identity: Identity,
    pub parent: Name,
    pub label: Label,
    pub traits: Box<[f64]>,
    pub count: u64,
}

/// The order of the pools, and of their members, decides who gets which random number.
#[derive(Clone, Debug, PartialEq)]
pub struct PoolImage {
    pub home: Name,
    pub kind: KindId,
    pub members: Vec<Name>,
    pub is_bundled: bool,
}

#[derive(Clone, Debug, PartialEq)]
pub struct TimedImage {
    pub home: Name,
    pub kind: KindId,
    /// The name and the action of each reactant. A bundle has none.
    pub parties: Vec<(Name, u32)>,
    pub time: f64,
}

type Nodes = HashMap<Name, NodeId>;

fn node(nodes: &Nodes, name: Name) -> Result<NodeId, String> {
    let dangling = || format!("the name {name} dangles: no species before it has that name");
    nodes.get(&name).copied().ok_or_else(dangling)
}

fn require(holds: bool, fault: impl FnOnce() -> String) -> Result<(), String> {
    if holds { Ok(()) } else { Err(fault()) }
}

impl<C: Calculus> Machine<C> {
    pub fn image(&self) -> Image {
        let (tree, queue) = (&self.tree, &self.reactions.queue);
        let mut image = Image {
            setup: Setup {
                sharing: tree.sharing(),
                max_species: tree.max_species,
                channels: self.fired.len(),
                generator: queue.generator.clone(),
            },
            step: tree.step,
            time: self.time,
            clock: self.clock(),
            epoch: queue.epoch,
            now: queue.now,
            next_name: tree.next_name,
            fired: self.fired.clone(),
            species: Vec::new(),
            particles: Vec::new(),
            pools: Vec::new(),
            reactions: Vec::new(),
            windows: self.windows.0.clone(),
            firings_at_once: self.firings_at_once,
        };
        for id in tree.subtree(ROOT) {
            let node = &tree[id];
            let (home, parent) = (node.name(), tree[node.parent].name());
            if id != ROOT {
                let (identity, label, count) = (node.identity, node.label, node.count);
                let traits = tree.traits(id).into();
                image.species.push(SpeciesImage { identity, parent, label, traits, count });
            }
            image
                .particles
                .extend(tree.particles(id).map(|(particle, count)| (home, particle, count)));
        }
        for QueuedPool { pool, entries, bundle, .. } in self.reactions.pools_in_order() {
            let (home, kind) = (tree[pool.home].name(), pool.kind);
            let members = pool.members.iter().map(|it| tree[it.node].name()).collect();
            image.pools.push(PoolImage { home, kind, members, is_bundled: bundle.is_some() });
            for &entry in entries.iter().filter(|&&it| queue.entries[it as usize].propensity > 0.0)
            {
                let (parties, time) = (self.parties(entry), queue.times.get(entry as usize));
                image.reactions.push(TimedImage { home, kind, parties, time });
            }
        }
        self.list_scheduled_kinds(&mut image.pools);
        image
    }

    /// The snapshot format has a pool for each scheduled kind, after those that the root has joined.
    /// The machine keeps no such pools, so they are made up here and skipped when an image is read.
    fn list_scheduled_kinds(&self, pools: &mut Vec<PoolImage>) {
        let kinds =
            self.calculus.kinds().all.iter().zip(0..).filter(|(kind, _)| kind.is_scheduled());
        let scheduled = kinds.map(|(_, kind)| PoolImage {
            home: Name::ROOT,
            kind,
            members: vec![Name::ROOT],
            is_bundled: false,
        });
        let at = self.calculus.offers(TOP).groups.len();
        pools.splice(at..at, scheduled);
    }

    /// Rebuilds a machine. It checks everything in the image, except that the caller must have checked
    /// that its labels, particles and kinds belong to the calculus.
    pub fn from_image(calculus: C, image: &Image) -> Result<Self, String> {
        let is_time = |time: f64| time.is_finite() && time >= 0.0;
        require(
            is_time(image.epoch) && is_time(image.now) && is_time(image.epoch + image.now),
            || "its time is negative or not finite".to_owned(),
        )?;
        require(is_time(image.time) && is_time(image.clock) && image.time <= image.clock, || {
            "its clock is before its last step, or not finite".to_owned()
        })?;
        let counters = image.fired.iter().chain([&image.step, &image.next_name]);
        require(image.next_name > 0 && counters.max() <= Some(&COPIES), || {
            "its number of steps or of names is impossible".to_owned()
        })?;
        let mut machine = Self::empty(calculus, image.setup.clone());
        machine.fired.clone_from(&image.fired);
        (machine.tree.step, machine.tree.next_name) = (image.step, image.next_name);
        (machine.time, machine.waited_until) = (image.time, image.clock);
        machine.calculus.take_changed_kinds();
        (machine.reactions.clock, machine.firings_at_once) = (image.clock, image.firings_at_once);
        machine.restore_windows(image)?;
        let nodes = machine.restore_species(image)?;
        machine.restore_queue(image, &nodes)?;
        machine.calculus.reschedule(&machine.tree, image.clock, None);
        machine.fault().map_or(Ok(()), Err)?;
        machine.look_ahead();
        require(machine.next_time() >= image.clock * (1.0 - 1e-9), || {
            "a step is overdue".to_owned()
        })?;
        machine.tree.forget_changes();
        Ok(machine)
    }

    fn restore_windows(&mut self, image: &Image) -> Result<(), String> {
        let is_sound = |it: &Window| {
            let is_open =
                it.start >= 0.0 && it.start < it.end && it.end <= f64::MAX && it.end > image.clock;
            (is_open || *it == it.closed())
                && it.width > 0.0
                && it.rejections.max(it.allowance) <= COPIES
        };
        let are_ours =
            image.windows.iter().map(|it| it.kind).eq(self.windows.0.iter().map(|it| it.kind));
        require(are_ours && image.windows.iter().all(is_sound), || {
            "its windows are not those of the rates that vary with time".to_owned()
        })?;
        self.windows.0.clone_from(&image.windows);
        image.windows.iter().for_each(|it| self.calculus.set_window(it.kind, it.times()));
        Ok(())
    }

    fn restore_species(&mut self, image: &Image) -> Result<Nodes, String> {
        let species = image.species.len() + image.particles.len();
        let limit = self.tree.max_species;
        require(species <= limit, || format!("it has {}", Limit::Species(limit)))?;
        let check_count = |name: Name, count: u64| {
            require((1..=COPIES).contains(&count), || {
                format!("{name} has an impossible count, {count}")
            })
        };
        let mut nodes = Nodes::from([(Name::ROOT, ROOT)]);
        for &SpeciesImage { identity, parent, label, ref traits, count } in &image.species {
            let name = identity.name;
            check_count(name, count)?;
            let parent = node(&nodes, parent).map_err(|dangling| {
                let is_later = image.species.iter().any(|it| it.identity.name == parent);
                let cycle = format!("{name} comes before its parent {parent}, as in a cycle");
                if is_later { cycle } else { dangling }
            })?;
            let id = self.tree.add(parent, label, count, identity);
            require(
                traits.len() <= self.calculus.trait_count()
                    && traits.iter().all(|it| it.is_finite()),
                || format!("{name} has a trait that the model lacks, or that is not finite"),
            )?;
            self.tree.set_traits(id, traits);
            require(nodes.insert(name, id).is_none(), || format!("two species are named {name}"))?;
            require(self.tree.depth_bound() <= NESTING, || format!("it has {}", Limit::Nesting))?;
        }
        for &(home, particle, count) in &image.particles {
            check_count(home, count)?;
            let id = node(&nodes, home)?;
            require(self.tree.holds(id, particle) == 0, || {
                format!("{home} lists a molecule twice")
            })?;
            self.tree.add_particles(id, particle, count as i64);
        }
        self.tree.collect();
        require(self.tree.species() == species, || "it has a bare, empty compartment".to_owned())?;
        self.tree.norm();
        require(self.tree.merges == 0, || "it has congruent siblings despite norm".to_owned())?;
        Ok(nodes)
    }

    fn restore_queue(&mut self, image: &Image, nodes: &Nodes) -> Result<(), String> {
        self.reactions.queue.draws_times = false;
        self.reactions.mark_changes(&mut self.tree, &self.calculus);
        let mut unlisted = vec![true; self.reactions.pools.len()];
        let has_pool = |kind| !self.calculus.kinds()[kind].is_scheduled();
        let pools: Vec<_> = image.pools.iter().filter(|stored| has_pool(stored.kind)).collect();
        for (stored, serial) in pools.into_iter().zip(0..) {
            let id = self.restore_pool(stored, nodes)? as usize;
            require(std::mem::take(&mut unlisted[id]), || {
                format!("reactants in {} are listed twice", stored.home)
            })?;
            self.reactions.pools[id].serial = serial;
        }
        require(!unlisted.contains(&true), || "some reactants are not listed".to_owned())?;
        self.reactions.update_queue(&mut self.tree, &self.calculus);
        let (stored, enabled) = (image.reactions.len(), self.reactions.queue.enabled().count());
        require(stored == enabled, || {
            format!("its queue has {stored} reactions, its species {enabled}")
        })?;
        for stored in &image.reactions {
            let pool =
                &self.reactions.pools[self.pool_of(nodes, stored.home, stored.kind)? as usize];
            let is_stored = |&&entry: &&EntryIndex| {
                self.reactions.queue.times.get(entry as usize).is_nan()
                    && self.parties(entry) == stored.parties
            };
            let entry =
                *pool.entries.iter().find(is_stored).ok_or_else(|| cannot_happen(stored.home))?;
            require(stored.time >= image.now, || {
                format!("a reaction in {} is overdue", stored.home)
            })?;
            self.reactions.queue.times.set(entry as usize, stored.time);
        }
        let queue = &mut self.reactions.queue;
        // The minima were worked out while the times were still NaN, so they must be worked out again.
        queue.times.subtract(0.0);
        (queue.epoch, queue.now, queue.draws_times) = (image.epoch, image.now, true);
        Ok(())
    }

    fn restore_pool(&mut self, stored: &PoolImage, nodes: &Nodes) -> Result<PoolId, String> {
        let id = self.pool_of(nodes, stored.home, stored.kind)?;
        let QueuedPool { pool, bundle, .. } = &mut self.reactions.pools[id as usize];
        let mut members: HashMap<_, _> = pool.members.drain(..).map(|it| (it.node, it)).collect();
        for (&name, slot) in stored.members.iter().zip(0..) {
            let member =
                members.remove(&node(nodes, name)?).ok_or_else(|| cannot_happen(stored.home))?;
            self.tree[member.node].places[member.group as usize].slot = slot;
            pool.members.push(member);
        }
        require(members.is_empty(), || format!("a reactant in {} is not listed", stored.home))?;
        let context = Context { tree: &self.tree, calculus: &self.calculus };
        require(
            !pool.timing.is_instant() || stored.is_bundled == (pool.pair_count(context) > 0),
            || cannot_happen(stored.home),
        )?;
        *bundle = stored.is_bundled.then(|| Bundle::new(context, pool));
        Ok(id)
    }

    fn pool_of(&self, nodes: &Nodes, home: Name, kind: KindId) -> Result<PoolId, String> {
        find_pool(&self.tree, node(nodes, home)?, kind).ok_or_else(|| cannot_happen(home))
    }

    fn parties(&self, entry: EntryIndex) -> Vec<(Name, u32)> {
        let parties = self
            .reaction_of(EntryId::Stochastic(entry))
            .into_iter()
            .flat_map(|reaction| reaction.reactants());
        parties.map(|reactant| (self.tree[reactant.node].name(), reactant.action)).collect()
    }
}

fn cannot_happen(home: Name) -> String {
    format!("it queues a reaction in {home} that the species there do not have")
}
