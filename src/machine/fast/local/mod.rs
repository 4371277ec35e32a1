//! The local path takes steps that only change the particles in and around one cell.
//!
//! Most steps of a population are like that. `apply` and `rename` then have nothing to do, and `cow`,
//! `dup` and `norm` at most move one instance to a sibling. It is also known beforehand which entries
//! read the changed particles, so they need not be looked for.
//!
//! The path declines a reaction that does anything else, a cell inside a shared compartment, a shared
//! cell that has children, and any step near a limit.

mod edit;
mod plan;
mod prefetch;
mod update;
mod weight;

use self::plan::{Plan, Plans};
use self::update::Updates;
use super::interface::{Budget, FastPath, PathCounts};
use crate::machine::calculus::Calculus;
use crate::machine::ids::{BARE, EntryIndex, NodeId};
use crate::machine::next::Due;
use crate::machine::state::Machine;

#[derive(Debug, Default)]
pub struct LocalPath {
    plans: Plans,
    updates: Updates,
}

/// How a step's changes reached the queue.
#[derive(PartialEq, Eq)]
enum Update {
    ByPlan,
    /// The plain engine's general update was needed, which may have taken long.
    General,
}

impl FastPath for LocalPath {
    fn try_steps<C: Calculus>(
        &mut self,
        machine: &mut Machine<C>,
        budget: Budget,
        counts: &mut PathCounts,
    ) -> u64 {
        self.plans.prepare_for(machine);
        let mut steps = 0;
        while steps < budget.steps
            && let Some(update) = self.try_step(machine, budget.until)
        {
            steps += 1;
            if update == Update::General {
                break;
            }
        }
        counts.local += steps;
        steps
    }
}

impl LocalPath {
    #[inline]
    fn try_step<C: Calculus>(&mut self, machine: &mut Machine<C>, until: f64) -> Option<Update> {
        let Ok(due @ Due::Stochastic(fired, _)) = machine.earliest() else { return None };
        let (context, queued) = (machine.context(), machine.reactions.pool_of(fired));
        let (kind, time) = (queued.pool.kind, machine.time_of(due));
        if time > until || !self.plans.accepts(kind) || !has_room(machine) {
            return None;
        }
        let mut generator = machine.reactions.queue.generator.clone();
        prefetch::before_draw(machine, queued, &generator, &self.plans);
        let role = machine.draw_first(fired, &mut generator).first;
        let member = queued.pool.members[role.slot as usize];
        let id = member.node;
        let plan = self.plans.get(context, machine.tree[id].label, member.group, role.offer)?;
        if !can_react_in_place(machine, id) {
            return None;
        }

        // From here on the step is taken.
        machine.tree.forget_last_step();
        machine.tree.journal = None;
        machine.count_step((due, time), kind, plan.channel);
        machine.reactions.queue.generator = generator;
        edit::exchange(&mut machine.tree, id, plan);
        if !update_by_plan(machine, &mut self.updates, (id, plan), fired) {
            machine.reactions.discard_time(fired);
            machine.update_reactions(Some(kind));
            return Some(Update::General);
        }
        if machine.calculus.kinds().has_scheduled {
            machine.follow_calculus(Some(kind));
        }
        machine.look_ahead();
        Some(Update::ByPlan)
    }
}

/// A local step adds at most one instance to a species, and at most what an offer makes to a particle.
#[inline]
fn has_room<C: Calculus>(machine: &Machine<C>) -> bool {
    machine.has_room_for_species(0)
        && machine.room_for_copies() > machine.calculus.kinds().most_particles_made
}

/// Whether no contents have to be copied for the species to react, and it cannot vanish.
#[inline]
fn can_react_in_place<C>(Machine { tree, .. }: &Machine<C>, id: NodeId) -> bool {
    let node = &tree[id];
    (if node.children() == 0 { node.label != BARE } else { node.count == 1 })
        && tree.ancestry(node.parent).all(|id| tree[id].count == 1)
}

/// Updates the queue if the instance has stayed a species of its own, or has moved to a sibling.
/// Otherwise it returns false, and the tree's notes are still there for the general update.
#[inline]
fn update_by_plan<C: Calculus>(
    machine: &mut Machine<C>,
    updates: &mut Updates,
    (id, plan): (NodeId, &Plan),
    fired: EntryIndex,
) -> bool {
    let Machine { tree, calculus, reactions, .. } = machine;
    let is_leaf = tree[id].children() == 0;
    if plan.is_read_outside || (plan.is_read_inside && !is_leaf) {
        return false;
    }
    let to = match (tree.touched(), &plan.dependents) {
        ([], Some(dependents)) => {
            if plan.is_tallied {
                tree.update_tallies(calculus);
            }
            updates.after_change(tree, calculus, reactions, (id, dependents), fired);
            return true;
        }
        (&[from, to] | &[to, from], _) if from == id && is_leaf && plan.can_move => to,
        _ => return false,
    };
    let has_tallies = !calculus.kinds().tallies.is_empty();
    if has_tallies && (plan.is_tallied || !edit::move_shares(tree, [id, to])) {
        tree.update_tallies(calculus);
    }
    updates.after_move(tree, calculus, reactions, [id, to], fired)
}
