//! From a run to the file format.

use indexmap::IndexSet;
use ron::ser::PrettyConfig;

use super::Snapshot;
use super::format::{self, Birth, File, State};
use crate::brane::{Membrane, PartId};
use crate::machine::Origin;
use crate::sim::{Act, Trajectory};

impl Snapshot {
    pub fn to_ron(&self) -> String {
        let (start, notes, model) = (&self.start, &self.notes, &self.start.model);
        let mut tables = Tables::default();
        let marks = notes.marks.iter().map(|(name, state)| (name.as_str(), state));
        let states = [("", &self.present)].into_iter().chain(marks);
        let states = states.map(|(mark, state)| tables.state(mark, state)).collect();
        let mut row = |membrane: &Membrane| {
            membrane
                .iter()
                .map(|(&part, copies)| (tables.actions.insert_full(part).0, copies as u64))
                .collect()
        };
        let file = File {
            version: format::VERSION,
            model: model.source.name.clone(),
            source: model.source.text.split('\n').map(str::to_owned).collect(),
            settings: model.settings.iter().map(ToString::to_string).collect(),
            sharing: start.sharing.word().to_owned(),
            max_species: start.max_species,
            seed: start.seed,
            run: start.run,
            frontier: notes.frontier.max(self.present.steps()),
            breakpoints: notes.breakpoints.clone(),
            watches: notes.watches.clone(),
            membranes: tables.membranes.iter().map(|&membrane| row(membrane)).collect(),
            actions: tables.actions.iter().map(|&part| model.signature.print_part(part)).collect(),
            states,
        };
        // One row of a table to a line.
        let config = PrettyConfig::new().depth_limit(4).indentor(" ").new_line("\n");
        let body = ron::ser::to_string_pretty(&file, config).expect("the format is plain data");
        format!("Snapshot{body}\n")
    }
}

#[derive(Default)]
struct Tables<'a> {
    actions: IndexSet<PartId>,
    membranes: IndexSet<&'a Membrane>,
}

impl<'a> Tables<'a> {
    fn action(&mut self, part: PartId) -> usize {
        self.actions.insert_full(part).0
    }

    fn state(&mut self, mark: &str, trajectory: &'a Trajectory) -> State {
        let (brane, signature) = (trajectory.machine.calculus(), &trajectory.model().signature);
        let image = trajectory.machine.image();
        let act = |act| match act {
            Act::Fire(place) => format::Act::Fire(place + 1),
            Act::Set { channel, rate } => {
                format::Act::Set(signature.channel(channel).to_owned(), rate)
            }
            Act::Reseed { seed, run } => format::Act::Reseed(seed, run),
        };
        let species = image.species.iter().map(|species| format::Species {
            name: species.identity.name.0,
            parent: species.parent.0,
            membrane: self.membranes.insert_full(brane.membrane(species.label)).0,
            count: species.count,
            born: species.identity.born,
            how: match species.identity.origin {
                Origin::Init => Birth::Init,
                Origin::Cow(source) => Birth::Cow(source.0),
                Origin::Dup(source) => Birth::Dup(source.0),
                Origin::Reaction(link) => Birth::Reaction(self.action(brane.action_on(link))),
            },
        });
        let species = species.collect();
        let reactants = image.pools.iter().map(|pool| format::Reactants {
            home: pool.home.0,
            action: self.action(brane.action_on(pool.link)),
            bundled: pool.is_bundled,
            order: pool.members.iter().map(|name| name.0).collect(),
        });
        let reactants = reactants.collect();
        let queue = image.reactions.iter().map(|reaction| format::Reaction {
            home: reaction.home.0,
            action: self.action(brane.action_on(reaction.link)),
            who: reaction.parties.iter().map(|&(name, part)| (name.0, self.action(part))).collect(),
            time: reaction.time,
        });
        State {
            mark: mark.to_owned(),
            step: image.step,
            epoch: image.epoch,
            now: image.now,
            next_name: image.next_name,
            generator: image.setup.generator.clone(),
            interventions: trajectory.script.iter().map(|it| (it.step, act(it.act))).collect(),
            applied: trajectory.applied,
            channels: (signature.channel_names().zip(&image.setup.rates).zip(&image.fired))
                .map(|((name, &rate), &fired)| (name.to_owned(), rate, fired))
                .collect(),
            species,
            molecules: (image.particles.iter())
                .map(|&(home, molecule, count)| {
                    (home.0, signature.molecule(molecule).to_owned(), count)
                })
                .collect(),
            reactants,
            queue: queue.collect(),
        }
    }
}
