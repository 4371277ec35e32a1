//! A read-only view of the displayed state, which lies either between two steps or inside one.

use super::Changes;
use super::kinds::{self, Explainer};
use super::phases::Walk;
use crate::brane::{Membrane, Signature};
use crate::encoding::{Brane, BraneMachine, read_back_cell};
use crate::machine::{
    EntryId, KindId, Label, NodeId, Origin, Phase, Queued, ROOT, Record, Shape, Timing, Tree,
};
use crate::sim::{Fired, Trajectory};
use crate::syntax::Model;
use crate::text::{counted, elide, width};

/// A cell is compared with the model's `system` definitions only if it has at most this many
/// species.
const MAX_SPECIES_FOR_A_NICKNAME: usize = 32;
/// The greatest width of a membrane or a title within a sentence.
const BRIEF_ROOM: usize = 28;

#[derive(Clone, Copy)]
pub struct Scene<'a> {
    /// The machine, from which to read reactions and counts.
    pub machine: &'a BraneMachine,
    /// The tree, from which to read species and names. It differs from the machine's own tree only
    /// in the `cow` phase.
    pub tree: &'a Tree,
    /// The step that led to this state, or that is under way.
    pub fired: Option<Fired>,
    pub(super) walk: Option<&'a Walk>,
}

impl<'a> Scene<'a> {
    pub fn of(trajectory: &'a Trajectory) -> Self {
        let machine = &trajectory.machine;
        Self { machine, tree: machine.tree(), fired: trajectory.last, walk: None }
    }

    /// Returns the scene inside a step. `last` is the record of that whole step.
    pub(super) fn within(walk: &'a Walk, last: Option<Fired>) -> Self {
        let machine = &walk.state.machine;
        let tree = walk.state.shared_tree.as_ref().unwrap_or(machine.tree());
        let fired = last.map(|fired| match walk.phase {
            Phase::Next => Fired::of(machine, &walk.state.reaction, fired.was_forced),
            _ => fired,
        });
        Self { machine, tree, fired, walk: Some(walk) }
    }

    pub fn phase(&self) -> Option<Phase> {
        self.walk.map(|walk| walk.phase)
    }

    /// Returns whether a reaction has begun and has not yet reached its last phase.
    pub fn is_under_way(&self) -> bool {
        self.phase().is_some_and(|phase| phase < Phase::Norm)
    }

    pub fn brane(&self) -> &'a Brane {
        self.machine.calculus()
    }

    pub fn model(&self) -> &'a Model {
        self.brane().model()
    }

    pub fn signature(&self) -> &'a Signature {
        &self.model().signature
    }

    /// Returns the journal's records of the current phase, or between steps those of the whole last
    /// step.
    pub fn records(&self) -> &'a [Record] {
        &self.tree.journal()[self.walk.map_or(0, |walk| walk.state.journal_start)..]
    }

    pub fn changes(&self) -> Changes {
        Changes::new(self)
    }

    /// Returns the queue entry of the reaction under way, until the `apply` phase consumes it.
    pub fn firing(&self) -> Option<EntryId> {
        let walk = self.walk.filter(|walk| walk.phase < Phase::Apply)?;
        self.machine.entry_of(&walk.state.reaction)
    }

    /// Returns the first `count` entries of the queue. Inside a step, the entry that fires comes
    /// first.
    pub fn queue(&self, count: usize) -> Vec<Queued> {
        let mut queue = self.machine.first_queued(count);
        if self.is_under_way() {
            queue.iter_mut().for_each(|queued| {
                queued.time = queued.time.filter(|_| queued.delay > 0.0 || queued.propensity == 0.0)
            });
        }
        if let Some(firing) = self.firing() {
            queue.retain(|queued| queued.id != firing);
            queue.insert(
                0,
                Queued { time: Some(self.machine.time()), ..self.machine.queued(firing) },
            );
        }
        queue
    }

    /// In the `cow` phase, the machine already has the copies that `dup` will make. If `id` is one
    /// of them, this returns the name of the shared species that it copies.
    pub fn shared_source(&self, id: NodeId) -> Option<crate::machine::Name> {
        let identity = self.machine.tree()[id].identity;
        let is_future = self.phase() == Some(Phase::Cow) && identity.born == self.machine.steps();
        identity.origin.source().filter(|_| is_future && matches!(identity.origin, Origin::Dup(_)))
    }

    /// Returns the name to show for a node of the machine. A copy that `dup` has yet to make is
    /// named after its original, as in `x2 of x5`.
    pub fn name(&self, id: NodeId) -> String {
        let tree = self.machine.tree();
        let remainder = || tree.ancestry(id).find(|&around| self.shared_source(around).is_none());
        match self.shared_source(id).zip(remainder()) {
            Some((source, remainder)) => format!("{source} of {}", tree[remainder].name()),
            None => tree[id].name().to_string(),
        }
    }

    pub fn membrane(&self, label: Label) -> String {
        self.model().nicknames.membrane(self.signature(), self.brane().membrane(label))
    }

    /// Returns a membrane's text, shortened to fit within a sentence. A long membrane is reduced to
    /// its defined names and markers, which say more than a truncated action would.
    pub fn brief_membrane(&self, label: Label) -> String {
        let (nicknames, signature) = (&self.model().nicknames, self.signature());
        let (membrane, mut text) = (self.brane().membrane(label), self.membrane(label));
        if width(&text) > BRIEF_ROOM {
            let defined = nicknames.definition(membrane).map(|it| it.1.clone()).unwrap_or_default();
            let rest = membrane.minus(&defined);
            let markers = rest.times(1).filter(|&(part, _)| signature.action(part).is_none());
            let named: Membrane = markers.chain(defined.times(1)).collect();
            if !named.is_empty() && named != *membrane {
                text = nicknames.membrane(signature, &named) + " | …";
            }
        }
        elide(&text, BRIEF_ROOM).into_owned()
    }

    /// Returns a species in the model's own words: the name of a `system` that it equals, or else
    /// its membrane.
    pub fn title(&self, id: NodeId) -> String {
        self.title_with(id, Self::membrane)
    }

    fn title_with(&self, id: NodeId, membrane: fn(&Self, Label) -> String) -> String {
        let tree = if self.shared_source(id).is_some() { self.machine.tree() } else { self.tree };
        let nicknames = &self.model().nicknames;
        let is_small =
            || tree.subtree(tree.contents_of(id)).nth(MAX_SPECIES_FOR_A_NICKNAME).is_none();
        let may_have_one =
            nicknames.cells_with(self.brane().membrane(tree[id].label)).next().is_some();
        let cell = (may_have_one && is_small()).then(|| read_back_cell(self.brane(), tree, id));
        let nickname = cell.and_then(|cell| nicknames.of_cell(&cell));
        nickname.map_or_else(|| membrane(self, tree[id].label), str::to_owned)
    }

    /// Returns a compartment's name with its title, as in `x3 (Cell)`.
    pub fn introduce(&self, id: NodeId) -> String {
        if id == ROOT {
            "root".to_owned()
        } else {
            format!(
                "{} ({})",
                self.name(id),
                elide(&self.title_with(id, Self::brief_membrane), BRIEF_ROOM)
            )
        }
    }

    pub fn explainer(&self, kind: KindId) -> Box<dyn Explainer + 'a> {
        kinds::of(self.brane(), kind)
    }

    fn shape(&self, kind: KindId) -> Shape {
        self.brane().kinds()[kind].shape
    }

    pub fn timing(&self, kind: KindId) -> Timing {
        self.brane().kinds()[kind].timing
    }

    /// Returns whether a reaction kind has cells as reactants, and does not just act on the
    /// compartment in which it happens.
    pub fn has_cells(&self, kind: KindId) -> bool {
        self.shape(kind) != Shape::Here
    }

    pub fn channel(&self, kind: KindId) -> &'a str {
        self.model().channel(self.brane().channel(kind)).name()
    }

    /// Returns the display name of a reaction kind, as in `phago n`.
    pub fn reaction_name(&self, kind: KindId) -> String {
        self.explainer(kind).title(self.channel(kind))
    }

    /// Returns the names of a queue entry's reactants, or for a bundle the number of its reactions.
    pub fn who(&self, queued: &Queued) -> String {
        let noun = match (queued.reaction, self.shape(queued.kind)) {
            (Some(_), _) if self.brane().kinds()[queued.kind].is_scheduled() => {
                return String::new();
            }
            (Some(event), _) => {
                return event
                    .reactants()
                    .map(|reactant| self.name(reactant.node))
                    .collect::<Vec<_>>()
                    .join(" → ");
            }
            _ if queued.is_estimate => {
                return format!("≤{}", counted(self.machine.most_pairs(queued.id), "pair"));
            }
            (None, Shape::Here) => "place",
            (None, Shape::Solo) => "way",
            (None, Shape::Sibling | Shape::Parent) => "pair",
        };
        match self.machine.pairs(queued.id) {
            // A varying rate is listed while all its matches have the rate 0.
            0 => counted(self.machine.most_pairs(queued.id), noun),
            pairs => counted(pairs, noun),
        }
    }

    /// Says how a name was created, as in `cow of x1`.
    pub fn birth(&self, origin: Origin) -> String {
        match origin {
            Origin::Init => "init".to_owned(),
            Origin::Cow(source) => format!("cow of {source}"),
            Origin::Dup(source) => format!("dup of {source}"),
            Origin::Reaction(kind) => self.reaction_name(kind),
            Origin::Added => "add".to_owned(),
        }
    }
}
