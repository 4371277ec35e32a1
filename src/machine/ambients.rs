//! A second calculus, to show that the machine is generic: ambients that enter a sibling, exit
//! their parent, and merge with a sibling.

use rand::SeedableRng;

use super::*;

const ENTER: u32 = 0;
const ACCEPT: u32 = 1;
const EXIT: u32 = 2;
const EXPEL: u32 = 3;
const MERGE: u32 = 4;
const ABSORB: u32 = 5;
/// Does nothing; keeps an ambient from being bare.
const TAG: u32 = 6;

/// A label is a set of capabilities, as bits. Each is used once.
#[derive(Clone)]
struct Ambients {
    links: std::sync::Arc<Links>,
    offers: std::sync::Arc<Vec<Offers>>,
}

struct Process(Vec<(u64, Label, Process)>);

fn label(capabilities: &[u32]) -> Label {
    capabilities.iter().map(|capability| 1 << capability).sum()
}

fn leaf(count: u64, capabilities: &[u32]) -> (u64, Label, Process) {
    (count, label(capabilities), Process(Vec::new()))
}

impl Ambients {
    fn new() -> Self {
        let link =
            |shape, channel| Link { shape, channel, renames: channel == 2, ..Link::default() };
        let all = vec![link(Shape::Sibling, 0), link(Shape::Parent, 1), link(Shape::Sibling, 2)];
        let links = Links::new(all, (0, 0));
        let offers = (0..1 << (TAG + 1)).map(|label: Label| {
            let offer = |action| {
                (action / 2, action % 2 == 1, Offer { action, copies: 1.0, ..Offer::default() })
            };
            Offers::new(
                &links,
                (0..TAG).filter(|action| label >> action & 1 == 1).map(offer).collect(),
            )
        });
        Self { offers: offers.collect::<Vec<_>>().into(), links: links.into() }
    }
}

impl Calculus for Ambients {
    type Process = Process;
    type Products = Vec<Label>;

    fn links(&self) -> &Links {
        &self.links
    }

    fn species<'p>(&mut self, process: &'p Process) -> Vec<Piece<'p, Process>> {
        let piece = |(count, label, contents): &'p (u64, Label, Process)| Piece::Compartment {
            label: *label,
            count: *count,
            contents,
        };
        process.0.iter().map(piece).collect()
    }

    fn reactions(&self, label: Label) -> &Offers {
        &self.offers[label as usize]
    }

    fn products(&mut self, tree: &Tree, event: &Event) -> Result<Vec<Label>, Limit> {
        Ok(event.parties().map(|party| tree[party.node].label & !(1 << party.action)).collect())
    }

    fn apply(&self, tree: &mut Tree, event: &Event, labels: Vec<Label>) -> Option<Renaming> {
        let (mover, other) = (event.first.node, event.second?.node);
        if event.first.action == MERGE {
            tree.relabel(other, labels[0] | labels[1]);
            return Some(Renaming { from: mover, into: other });
        }
        tree.relabel(mover, labels[0]);
        tree.relabel(other, labels[1]);
        tree.move_into(mover, if event.first.action == ENTER { other } else { tree[other].parent });
        None
    }

    fn forget_unused_labels(&mut self, _: &Tree) {}

    fn heap_bytes(&self) -> usize {
        0
    }
}

fn start(process: Process, sharing: Sharing) -> Machine<Ambients> {
    let generator = Generator::seed_from_u64(1);
    let setup = Setup { sharing, max_species: 10_000, rates: vec![2.0, 3.0, 5.0], generator };
    Machine::new(Ambients::new(), &process, setup)
}

fn run_to_the_end(machine: &mut Machine<Ambients>) {
    while machine.step(Choice::Earliest, &mut ()).is_ok() {
        assert_eq!(machine.fault(), None);
    }
}

/// The depth, label and total number of each kind of ambient.
fn census(machine: &Machine<Ambients>) -> Vec<(usize, Label, f64)> {
    let tree = machine.tree();
    let mut totals = std::collections::BTreeMap::new();
    for id in tree.subtree(ROOT).skip(1) {
        *totals.entry((tree.ancestry(id).count(), tree[id].label)).or_default() += tree.copies(id);
    }
    totals.into_iter().map(|((depth, label), total)| (depth, label, total)).collect()
}

#[test]
fn ambients_enter_and_exit_in_every_mode() {
    for sharing in Sharing::ALL {
        let process = Process(vec![leaf(20, &[ENTER, EXIT, TAG]), leaf(7, &[ACCEPT, EXPEL])]);
        let mut machine = start(process, sharing);
        assert_eq!(machine.total_propensity(), 2.0 * 20.0 * 7.0);
        run_to_the_end(&mut machine);
        assert_eq!(machine.steps(), 14);
        let visited = (1, label(&[TAG]), 7.0);
        assert_eq!(census(&machine), [visited, (1, label(&[ENTER, EXIT, TAG]), 13.0)]);
    }
}

#[test]
fn merging_joins_the_contents_and_norm_joins_the_results() {
    for (sharing, species) in [(Sharing::Flat, 4 * 6), (Sharing::Cow, 4 * 3), (Sharing::Norm, 2)] {
        let holding =
            |capability, count| (4, label(&[capability]), Process(vec![leaf(count, &[TAG])]));
        let mut machine = start(Process(vec![holding(MERGE, 2), holding(ABSORB, 3)]), sharing);
        run_to_the_end(&mut machine);
        assert_eq!(census(&machine), [(1, BARE, 4.0), (2, label(&[TAG]), 20.0)]);
        assert_eq!(machine.tree().species(), species);
    }
}

#[test]
fn a_trillion_ambients_are_a_few_species() {
    let inside = Process(vec![leaf(1_000_000, &[ENTER, ACCEPT, TAG])]);
    let mut machine = start(Process(vec![(1_000_000, label(&[TAG]), inside)]), Sharing::Norm);
    assert_eq!(machine.total_propensity(), 2.0 * 1e6 * 1e6 * 999_999.0);
    machine.step(Choice::Earliest, &mut ()).unwrap();
    assert_eq!(machine.tree().species(), 6);
}
