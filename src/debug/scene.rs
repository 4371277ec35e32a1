//! What there is to see at the cursor: between two steps, or inside one.

use super::phases::Walk;
use super::{Changes, Debugger};
use crate::brane::{Rule, Signature, Verb};
use crate::encoding::{Brane, BraneMachine, read_back_cell};
use crate::machine::{EntryId, Label, LinkId, NodeId, Origin, Phase, Queued, ROOT, Record, Tree};
use crate::sim::{Fired, Trajectory};
use crate::syntax::Model;
use crate::text::{counted, elide, width};

/// A cell is compared with the system definitions only if it is this small.
const MOST_SPECIES_FOR_A_NICKNAME: usize = 32;

#[derive(Clone, Copy)]
pub struct Scene<'a> {
    /// For reactions and counts.
    pub machine: &'a BraneMachine,
    /// For species and names. It differs from the machine's only after `cow`.
    pub tree: &'a Tree,
    /// The step that led here, or is under way.
    pub fired: Option<Fired>,
    pub(super) walk: Option<&'a Walk>,
}

impl Debugger {
    pub fn scene(&self) -> Scene<'_> {
        let Some(walk) = &self.walk else { return Scene::of(&self.present) };
        let machine = &walk.shot.machine;
        let tree = walk.shot.shared_tree.as_ref().unwrap_or(machine.tree());
        let fired = self.present.last.map(|fired| match walk.phase {
            Phase::Next => Fired::of(machine, &walk.shot.event, fired.was_forced),
            _ => fired,
        });
        Scene { machine, tree, fired, walk: Some(walk) }
    }
}

impl<'a> Scene<'a> {
    pub fn of(trajectory: &'a Trajectory) -> Self {
        let machine = &trajectory.machine;
        Self { machine, tree: machine.tree(), fired: trajectory.last, walk: None }
    }

    pub fn phase(&self) -> Option<Phase> {
        self.walk.map(|walk| walk.phase)
    }

    /// Whether a reaction has begun and has yet to reach its last phase.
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

    /// What the present phase did, or the whole last step.
    pub fn records(&self) -> &'a [Record] {
        &self.tree.journal()[self.walk.map_or(0, |walk| walk.shot.journal_start)..]
    }

    pub fn changes(&self) -> Changes {
        Changes::new(self)
    }

    /// The entry that is about to be applied.
    pub fn firing(&self) -> Option<EntryId> {
        let walk = self.walk.filter(|walk| walk.phase < Phase::Apply)?;
        self.machine.entry_of(&walk.shot.event).map(|queued| queued.id)
    }

    /// The first `count` entries of the queue. Inside a step, the one that fires comes first.
    pub fn queue(&self, count: usize) -> Vec<Queued> {
        let mut queue = self.machine.first_queued(count);
        if self.is_under_way() {
            queue
                .iter_mut()
                .for_each(|queued| queued.time = queued.time.filter(|_| queued.delay > 0.0));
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

    /// After `cow`, the shared species of which a node of the machine is the future copy.
    pub fn shared_source(&self, id: NodeId) -> Option<crate::machine::Name> {
        let identity = self.machine.tree()[id].identity;
        let is_future = self.phase() == Some(Phase::Cow) && identity.born == self.machine.steps();
        identity.origin.source().filter(|_| is_future && matches!(identity.origin, Origin::Dup(_)))
    }

    /// What to call a node of the machine.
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

    /// A species in the modeller's words: its system definition if it is one, else its membrane.
    pub fn title(&self, id: NodeId) -> String {
        let tree = if self.shared_source(id).is_some() { self.machine.tree() } else { self.tree };
        let nicknames = &self.model().nicknames;
        let is_small =
            || tree.subtree(tree.contents_of(id)).nth(MOST_SPECIES_FOR_A_NICKNAME).is_none();
        let may_have_one =
            nicknames.cells_with(self.brane().membrane(tree[id].label)).next().is_some();
        let cell = (may_have_one && is_small()).then(|| read_back_cell(self.brane(), tree, id));
        let nickname = cell.and_then(|cell| nicknames.of_cell(&cell));
        nickname.map_or_else(|| self.membrane(tree[id].label), str::to_owned)
    }

    /// `x3 (Cell)`
    pub fn introduce(&self, id: NodeId) -> String {
        if id == ROOT {
            "root".to_owned()
        } else {
            format!("{} ({})", self.name(id), brief_title(&self.title(id)))
        }
    }

    pub fn rule(&self, link: LinkId) -> Rule {
        self.brane().rule(link)
    }

    pub fn channel(&self, link: LinkId) -> &'a str {
        self.signature().channel(self.brane().channel(link))
    }

    /// `phago n`
    pub fn reaction_name(&self, link: LinkId) -> String {
        format!("{} {}", self.rule(link).word(), self.channel(link))
    }

    /// Who reacts in a queue entry.
    pub fn who(&self, queued: &Queued) -> String {
        match queued.event {
            Some(event) => {
                event.parties().map(|party| self.name(party.node)).collect::<Vec<_>>().join(" → ")
            }
            None => {
                let is_solo = self.rule(queued.link).verb().partner().is_none();
                counted(self.machine.pairs(queued.id), if is_solo { "way" } else { "pair" })
            }
        }
    }

    /// How a name was born, as in `cow of x1`.
    pub fn birth(&self, origin: Origin) -> String {
        match origin {
            Origin::Init => "init".to_owned(),
            Origin::Cow(source) => format!("cow of {source}"),
            Origin::Dup(source) => format!("dup of {source}"),
            Origin::Reaction(link) => self.reaction_name(link),
        }
    }
}

/// A title short enough for the middle of a sentence. Its names and markers come first, and say
/// more alone than with half an action.
pub(super) fn brief_title(title: &str) -> String {
    const ROOM: usize = 28;
    let is_name = |part: &&str| {
        !part.contains('(')
            && part
                .split(['.', '^'])
                .next()
                .is_some_and(|it| Verb::split(it.trim_start_matches('!')).is_none())
    };
    let names: Vec<_> = title.split(" | ").take_while(is_name).collect();
    let short =
        (width(title) > ROOM && !names.is_empty()).then(|| format!("{} | …", names.join(" | ")));
    elide(short.as_deref().unwrap_or(title), ROOM).into_owned()
}
