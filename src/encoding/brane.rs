//! The state of the encoding, and what the rest of the program asks of it.

use std::fmt;
use std::sync::Arc;

use super::counter::{Counters, Counting};
use super::events::{Agenda, AgendaState, EventState};
use super::kinds::{CompiledModel, Definition};
use super::labels::Labels;
use super::parameters::Parameters;
use crate::brane::{ChannelId, Membrane, PartId};
use crate::machine::{Interval, KindId, Label, Machine, NodeId, ROOT, ReactionKinds, Tree};
use crate::number::Number;
use crate::syntax::{Fact, Model};

pub type BraneMachine = Machine<Brane>;

/// A model as a calculus that the machine can run.
#[derive(Clone, Debug)]
pub struct Brane {
    pub(super) compiled: Arc<CompiledModel>,
    pub(super) labels: Labels,
    /// Clones share the parameters until one of them sets a value.
    pub(super) parameters: Arc<Parameters>,
    /// The kinds whose propensities have yet to follow a `set`.
    pub(super) changed_kinds: Vec<KindId>,
    pub(super) agenda: Agenda,
    /// The window of time over which each kind's formulas are bounded, up to the last that varies.
    pub(super) windows: Vec<Interval>,
    /// The values of `with` in the last rule that was applied with a plan. Only the debugger reads them.
    pub last_with: Vec<Number>,
}

/// The params and rates of one moment, which can be restored. They print as their values.
#[derive(Clone, Debug)]
pub struct SavedParameters(Arc<Parameters>);

impl fmt::Display for SavedParameters {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.values.iter().try_for_each(|value| write!(f, "{value} "))
    }
}

impl Brane {
    pub fn new(model: Arc<Model>) -> Self {
        let events = vec![EventState::default(); model.events.len()];
        let compiled = Arc::new(CompiledModel::new(model));
        Self {
            labels: Labels::new(&compiled),
            parameters: Arc::new(Parameters::new(&compiled)),
            changed_kinds: Vec::new(),
            windows: Vec::new(),
            last_with: Vec::new(),
            agenda: Agenda::new(AgendaState { events, ..AgendaState::default() }),
            compiled,
        }
    }

    pub fn model(&self) -> &Arc<Model> {
        &self.compiled.model
    }

    /// The present values of the params and rates, by id.
    pub fn values(&self) -> &[Number] {
        &self.parameters.values
    }

    pub fn save_parameters(&self) -> SavedParameters {
        SavedParameters(self.parameters.clone())
    }

    /// No queue is told of the change, so this is only for a calculus that no machine is running.
    pub fn restore_parameters(&mut self, saved: &SavedParameters) {
        self.parameters = saved.0.clone();
        self.changed_kinds.clear();
    }

    /// The rate of a channel that actions use.
    pub fn channel_rate(&self, channel: ChannelId) -> f64 {
        self.values()[self.model().rate_of(channel) as usize].to_f64()
    }

    /// What a snapshot must store of the events.
    pub fn memory(&self) -> &AgendaState {
        &self.agenda.memory
    }

    /// Restores what a snapshot has stored of the events. It must have a state for each.
    pub fn recall(&mut self, memory: AgendaState) {
        self.agenda = Agenda::new(memory);
    }

    pub fn membrane(&self, label: Label) -> &Membrane {
        self.labels.membrane(label)
    }

    /// The label of an active membrane, which is interned if it is new.
    pub fn label(&mut self, membrane: &Membrane) -> Label {
        self.labels.intern(&self.compiled, membrane)
    }

    #[inline]
    pub fn kinds(&self) -> &ReactionKinds {
        &self.compiled.kinds
    }

    /// The action, rule or event of the model that a kind stands for.
    #[inline]
    pub fn definition(&self, kind: KindId) -> Definition<'_> {
        self.compiled.definition(kind)
    }

    pub fn channel(&self, kind: KindId) -> u32 {
        self.compiled.kinds[kind].channel
    }

    /// The kind in which an action takes part. A marker has none.
    pub fn kind_of(&self, part: PartId) -> Option<KindId> {
        self.compiled.kind_of_part[part as usize]
    }

    /// The kind of a channel, if that channel is a rule or an event.
    pub fn kind_of_channel(&self, channel: ChannelId) -> Option<KindId> {
        let later = channel.checked_sub(self.model().signature.channels.len() as ChannelId)?;
        Some(self.compiled.actions.len() as KindId + later)
    }

    /// The kind of the model's first event. Those of the other events follow it in order.
    pub fn first_event(&self) -> KindId {
        self.compiled.first_event()
    }

    #[inline]
    pub(super) fn window(&self, kind: KindId) -> Interval {
        self.windows.get(kind as usize).copied().unwrap_or(Interval::point(0.0))
    }

    /// The index of the event that a kind stands for, if it stands for one.
    pub(super) fn event_of(&self, kind: KindId) -> Option<usize> {
        kind.checked_sub(self.compiled.first_event()).map(|event| event as usize)
    }
}

impl Counting for Brane {
    #[inline]
    fn counters(&self) -> &Counters {
        &self.compiled.counters
    }

    #[inline]
    fn local_fact(&self, tree: &Tree, id: NodeId, fact: &Fact) -> bool {
        match *fact {
            Fact::IsTop => id == ROOT,
            Fact::Holds(molecule, least) => tree.holds(id, molecule) >= least,
            _ => fact.holds_of(&self.model().signature, self.membrane(tree[id].label)),
        }
    }
}
