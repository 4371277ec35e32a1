//! Writes a run in the snapshot file format.

use indexmap::IndexSet;
use ron::ser::PrettyConfig;

use super::Snapshot;
use super::format::{self, Birth, File, State};
use crate::brane::{Membrane, PartId, Traits};
use crate::encoding::{Brane, Definition, EventState};
use crate::machine::{KindId, Origin, Window};
use crate::sim::{Act, Trajectory};
use crate::syntax::Trigger;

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
            followed: notes.followed.clone(),
            membranes: tables.membranes.iter().map(|&membrane| row(membrane)).collect(),
            actions: tables.actions.iter().map(|&part| model.signature.print_part(part)).collect(),
            states,
        };
        // This depth limit puts each row of a table on one line.
        let config = PrettyConfig::new().depth_limit(4).indentor(" ").new_line("\n");
        let body =
            format::options().to_string_pretty(&file, config).expect("the format is plain data");
        format!("Snapshot{body}\n")
    }
}

/// The actions and membranes that the states refer to, numbered in order of first use.
#[derive(Default)]
struct Tables<'a> {
    actions: IndexSet<PartId>,
    membranes: IndexSet<&'a Membrane>,
}

impl<'a> Tables<'a> {
    fn action(&mut self, part: PartId) -> usize {
        self.actions.insert_full(part).0
    }

    /// Returns how the file names a reaction kind: by the index of an action that reacts this way,
    /// or else by the index of its rule or event.
    fn kind(&mut self, brane: &Brane, kind: KindId) -> (Option<usize>, Option<usize>) {
        match brane.definition(kind) {
            Definition::Action(_, part) => (Some(self.action(part)), None),
            _ => {
                (None, Some(brane.channel(kind) as usize - brane.model().signature.channels.len()))
            }
        }
    }

    fn state(&mut self, mark: &str, trajectory: &'a Trajectory) -> State {
        let (brane, model) = (trajectory.machine.calculus(), trajectory.model());
        let (signature, image) = (&model.signature, trajectory.machine.image());
        let species = image.species.iter().map(|species| format::Species {
            name: species.identity.name.0,
            parent: species.parent.0,
            membrane: self.membranes.insert_full(brane.membrane(species.label)).0,
            traits: Traits::new(&species.traits).values().to_vec(),
            count: species.count,
            born: species.identity.born,
            how: match species.identity.origin {
                Origin::Init => Birth::Init,
                Origin::Cow(source) => Birth::Cow(source.0),
                Origin::Dup(source) => Birth::Dup(source.0),
                Origin::Added => Birth::Added,
                Origin::Reaction(kind) => match self.kind(brane, kind) {
                    (Some(action), _) => Birth::Reaction(action),
                    (None, rule) => Birth::Rule(rule.unwrap_or_default()),
                },
            },
        });
        let species = species.collect();
        let reactants = image.pools.iter().map(|pool| {
            let (action, rule) = self.kind(brane, pool.kind);
            let order = pool.members.iter().map(|name| name.0).collect();
            format::Reactants { home: pool.home.0, action, rule, bundled: pool.is_bundled, order }
        });
        let reactants = reactants.collect();
        let windows = image.windows.iter().map(
            |&Window { kind, start, end, width, rejections, allowance }| format::Window {
                rule: self.kind(brane, kind).1.unwrap_or_default(),
                start,
                end,
                width,
                rejections,
                allowance,
            },
        );
        let windows = windows.collect();
        let queue = image.reactions.iter().map(|reaction| {
            let (action, rule) = self.kind(brane, reaction.kind);
            let who = reaction
                .parties
                .iter()
                .map(|&(name, part)| (name.0, action.map_or(0, |_| self.action(part))));
            format::Reaction {
                home: reaction.home.0,
                action,
                rule,
                who: who.collect(),
                time: reaction.time,
            }
        });
        let (of_rates, of_rules) = image.fired.split_at(signature.channels.len());
        let changed = (model.values.iter().zip(brane.values()))
            .filter(|((name, first), now)| first != now && !signature.channels.contains(*name));
        let events =
            model.events.iter().zip(&of_rules[model.rewrites.len()..]).zip(&brane.memory().events);
        let events = events.map(|((event, &fired), state)| {
            let EventState { last, holds, checked_at, pending } = *state;
            // A condition is checked only when it can have changed, so `holds` is still right.
            let is_condition = matches!(event.trigger, Trigger::When(_));
            let seen = if is_condition { checked_at.max(image.time) } else { checked_at };
            format::EventRecord { name: event.name.clone(), fired, last, holds, seen, pending }
        });
        State {
            mark: mark.to_owned(),
            step: image.step,
            time: Some(image.time),
            clock: Some(image.clock),
            epoch: image.epoch,
            now: image.now,
            next_name: image.next_name,
            generator: format::Generator { s: image.setup.generator.words() },
            interventions: trajectory.script.iter().map(|it| (it.step, act(&it.act))).collect(),
            applied: trajectory.applied,
            channels: (signature.channel_names().zip(0..).zip(of_rates))
                .map(|((name, channel), &fired)| {
                    (name.to_owned(), brane.channel_rate(channel), fired)
                })
                .collect(),
            params: changed.map(|((name, _), now)| (name.clone(), now.to_string())).collect(),
            rules: model
                .rewrites
                .iter()
                .zip(of_rules)
                .map(|(it, &fired)| (it.name.clone(), fired))
                .collect(),
            events: events.collect(),
            instant: brane.memory().instant,
            firings: image.firings_at_once,
            windows,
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

fn act(act: &Act) -> format::Act {
    match *act {
        Act::Fire(place) => format::Act::Fire(place + 1),
        Act::Take(ref it) => format::Act::Take(it.place + 1, it.reaction + 1, it.draws.clone()),
        Act::Wait(time) => format::Act::Wait(time),
        Act::Effect(ref effect) => format::Act::Do(effect.text.clone()),
        Act::Reseed { seed, run, round: 0 } => format::Act::Reseed(seed, run),
        Act::Reseed { seed, run, round } => format::Act::ReseedAgain(seed, run, round),
    }
}
