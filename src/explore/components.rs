//! The strongly connected components of the states within a horizon.

use super::horizon::Horizon;
use super::space::{Kind, Space};
use super::subchain::Subchain;

pub struct Components<'a> {
    pub space: &'a Space,
    /// The transitions of the states beyond this are not followed.
    horizon: Horizon,
    /// The states grouped by component, with each component after all those that it leads to.
    order: Vec<u32>,
    /// For each state, the number of its component and its position among the members.
    component_of: Vec<u32>,
    positions: Vec<u32>,
}

impl<'a> Components<'a> {
    pub fn of_all(space: &'a Space) -> Self {
        Self::within(space, Horizon::FARTHEST)
    }

    pub fn within(space: &'a Space, horizon: Horizon) -> Self {
        let (mut order, component_of) = tarjan(space, horizon);
        let mut positions = vec![0; order.len()];
        let component = |state: &u32| component_of[*state as usize];
        for members in order.chunk_by_mut(|one, other| component(one) == component(other)) {
            members.sort_unstable();
            members.iter().zip(0..).for_each(|(&state, at)| positions[state as usize] = at);
        }
        Self { space, horizon, order, component_of, positions }
    }

    /// The members of each component, in order. A component comes after all those that it leads to.
    pub fn iter(&self) -> impl DoubleEndedIterator<Item = &[u32]> {
        let component = |state: &u32| self.component_of[*state as usize];
        self.order.chunk_by(move |one, other| component(one) == component(other))
    }

    /// Whether it is unknown where a run goes from this state. Such a state is a component by itself.
    pub fn is_unknown(&self, state: usize) -> bool {
        match self.space.kinds[state] {
            Kind::Unexpanded | Kind::Cut => true,
            Kind::Live => !self.horizon.holds(state),
            Kind::Dead | Kind::Goal => false,
        }
    }

    /// The position of `state` among the `members` of a component, if it is one of them.
    pub fn position(&self, members: &[u32], state: usize) -> Option<u32> {
        let is_member = self.component_of[state] == self.component_of[members[0] as usize];
        is_member.then(|| self.positions[state])
    }

    /// The target of each transition that leaves a component.
    pub fn exits(&self, members: &[u32]) -> impl Iterator<Item = usize> {
        let targets = members.iter().flat_map(|&it| targets(self.space, self.horizon, it));
        targets.filter(|&to| self.position(members, to).is_none())
    }

    /// The components that a run is known never to leave.
    pub fn closed(&self) -> impl Iterator<Item = &[u32]> {
        self.iter().filter(|it| !self.is_unknown(it[0] as usize) && self.exits(it).next().is_none())
    }

    /// Whether a run can get to a state from which the goal is known to be out of reach.
    pub fn can_miss_goal(&self) -> bool {
        self.closed().any(|members| self.space.kinds[members[0] as usize] != Kind::Goal)
    }

    pub fn subchain(&self, members: &[u32]) -> Subchain {
        Subchain::new(self.space, members, |state| self.position(members, state))
    }
}

fn targets(space: &Space, horizon: Horizon, state: u32) -> impl Iterator<Item = usize> {
    let followed = if horizon.holds(state as usize) { usize::MAX } else { 0 };
    space.transitions(state as usize).take(followed).map(|(to, _)| to)
}

/// Finds the strongly connected components by Tarjan's algorithm. Returns the states grouped by
/// component, with each component after all those that it leads to, and the component of each
/// state.
fn tarjan(space: &Space, horizon: Horizon) -> (Vec<u32>, Vec<u32>) {
    const NONE: u32 = u32::MAX;
    let count = space.outflows.len();
    let (mut entered, mut component_of) = (vec![NONE; count], vec![NONE; count]);
    let (mut order, mut open, mut clock) = (Vec::with_capacity(count), Vec::new(), 0);
    // Each entry of the depth-first path has a state, the number of its transitions that have been
    // followed, and its low-link value.
    let mut path: Vec<(u32, u32, u32)> = Vec::new();
    for root in 0..count as u32 {
        path.extend((entered[root as usize] == NONE).then_some((root, 0, NONE)));
        while let Some((state, followed, mut low)) = path.pop() {
            if entered[state as usize] == NONE {
                (entered[state as usize], low) = (clock, clock);
                clock += 1;
                open.push(state);
            }
            let mut ahead = targets(space, horizon, state).zip(1..).skip(followed as usize);
            let new = ahead.find(|&(to, _)| {
                low = if component_of[to] == NONE { low.min(entered[to]) } else { low };
                entered[to] == NONE
            });
            if let Some((to, followed)) = new {
                path.extend([(state, followed, low), (to as u32, 0, NONE)]);
            } else if low == entered[state as usize] {
                while let Some(member) = open.pop_if(|it| entered[*it as usize] >= low) {
                    component_of[member as usize] = low;
                    order.push(member);
                }
            } else if let Some((.., above)) = path.last_mut() {
                *above = low.min(*above);
            }
        }
    }
    (order, component_of)
}
