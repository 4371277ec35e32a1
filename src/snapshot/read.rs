//! Rebuilds a run from a snapshot file, which may be damaged, edited by hand, or from a newer
//! version.

use std::collections::HashSet;
use std::sync::Arc;

use super::format::{self, Birth, File, State};
use super::parse::parse;
use super::{Notes, Snapshot};
use crate::brane::{Membrane, PartId};
use crate::chance::Generator;
use crate::encoding::{AgendaState, Brane, EventState};
use crate::error::{Error, Result};
use crate::limits::{COPIES, MOST_SPECIES};
use crate::machine::fast::Engine;
use crate::machine::{
    Identity, Image, KindId, Label, Machine, Name, Origin, PoolImage, Setup, Sharing, SpeciesImage,
    TimedImage, Window,
};
use crate::number::Number;
use crate::sim::{Act, Forced, Intervention, Start, Trajectory};
use crate::syntax::{Model, Observable, ValueId};
use crate::text::quoted;

type Checked<T> = std::result::Result<T, String>;

impl Snapshot {
    /// Reads a snapshot. `name` is what messages call the file, and `max_species` replaces the
    /// stored limit if it is given.
    pub fn from_ron(name: &str, text: &str, max_species: Option<usize>) -> Result<Self> {
        Self::from_ron_observing(name, text, max_species, &[])
    }

    /// Reads a snapshot, and adds observables to its model.
    pub fn from_ron_observing(
        name: &str,
        text: &str,
        max_species: Option<usize>,
        observables: &[Observable],
    ) -> Result<Self> {
        let file = parse(name, text.trim_start_matches('\u{feff}'))?;
        let inconsistent =
            |reason| Error::new(format!("the snapshot `{name}` is inconsistent: {reason}"));
        let settings: Checked<Vec<_>> =
            file.settings.iter().map(|setting| setting.parse()).collect();
        let (source, settings) = (file.source.join("\n"), settings.map_err(inconsistent)?);
        let model = Model::parse_observing(&file.model, &source, &settings, observables);
        let model = model.map_err(|report| {
            Error::report(format!(
                "error: the model in the snapshot `{name}` does not load\n\n{report}"
            ))
        })?;
        assemble(file, Arc::new(model), max_species).map_err(inconsistent)
    }
}

fn assemble(file: File, model: Arc<Model>, max_species: Option<usize>) -> Checked<Snapshot> {
    let start = Start {
        model: model.clone(),
        sharing: Sharing::from_word(&file.sharing).ok_or("its sharing mode is unknown")?,
        max_species: max_species.unwrap_or(file.max_species).min(MOST_SPECIES),
        seed: file.seed,
        engine: Engine::Auto,
        run: file.run,
    };
    let action = |text: &String| {
        model.parse_part(text).map_err(|why| format!("the action {}: {why}", quoted(text)))
    };
    let actions = file.actions.iter().map(action).collect::<Checked<_>>()?;
    let mut reader =
        Reader { start: &start, brane: Brane::new(model.clone()), actions, labels: Vec::new() };
    for parts in &file.membranes {
        let part =
            |&(index, copies): &(usize, u64)| Ok((reader.action(index)?, u128::from(copies)));
        let membrane: Membrane = parts.iter().map(part).collect::<Checked<_>>()?;
        if membrane.largest_count() > COPIES.into() {
            return Err("a membrane has an impossible count".to_owned());
        }
        reader.labels.push(reader.brane.label(&membrane));
    }
    let (present, marks) = file.states.split_first().ok_or("it has no state")?;
    let present = reader.trajectory(present)?;
    let mut names = HashSet::new();
    let mark = |state: &State| {
        let name = &state.mark;
        let in_mark = |reason: &str| format!("in the mark {}, {reason}", quoted(name));
        let trajectory = reader.trajectory(state).map_err(|reason| in_mark(&reason))?;
        names
            .insert(name.clone())
            .then(|| (name.clone(), trajectory))
            .ok_or_else(|| in_mark("the name is used twice"))
    };
    let marks = marks.iter().map(mark).collect::<Checked<_>>()?;
    let frontier = file.frontier.clamp(present.steps(), COPIES);
    // A cell that was picked beyond the known history cannot be traced.
    let followed = file.followed.filter(|it| it.picked.0.step <= frontier);
    let notes =
        Notes { marks, followed, breakpoints: file.breakpoints, watches: file.watches, frontier };
    Ok(Snapshot { start, present, notes })
}

/// Reads the states of one file, which share its tables of actions and membranes.
struct Reader<'a> {
    start: &'a Start,
    brane: Brane,
    actions: Vec<PartId>,
    labels: Vec<Label>,
}

impl Reader<'_> {
    fn action(&self, index: usize) -> Checked<PartId> {
        self.actions.get(index).copied().ok_or_else(|| format!("there is no action {index}"))
    }

    fn kind(&self, action: Option<usize>, rule: Option<usize>) -> Checked<KindId> {
        let model = &self.start.model;
        let kind = match (action, rule) {
            (Some(action), None) => self.brane.kind_of(self.action(action)?),
            (None, Some(rule)) if rule < model.rewrites.len() + model.events.len() => {
                self.brane.kind_of_channel((model.signature.channels.len() + rule) as u32)
            }
            _ => None,
        };
        kind.ok_or_else(|| {
            "it has a reaction that is no action, rule or event of the model".to_owned()
        })
    }

    fn trajectory(&self, state: &State) -> Checked<Trajectory> {
        let image = self.image(state)?;
        let machine = Machine::from_image(self.calculus(state)?, &image)?;
        let script = state
            .interventions
            .iter()
            .map(|(step, act)| Ok(Intervention { step: *step, act: self.act(act)? }));
        let script: Vec<_> = script.collect::<Checked<_>>()?;
        // A forced reaction is in the past only once its step has been taken.
        let done_at = |it: &Intervention| it.step.saturating_add(it.act.is_step().into());
        let is_ordered =
            script.array_windows().all(|[earlier, later]| done_at(earlier) <= later.step);
        let is_ahead = |it: &Intervention| {
            done_at(it) > state.step
                || (it.step == state.step
                    && matches!(it.act, Act::Wait(time) if time >= image.clock))
        };
        let is_behind = |it: &Intervention| done_at(it) <= state.step;
        let fits =
            script.get(..state.applied).is_some_and(|past| past.last().is_none_or(is_behind));
        if !is_ordered || !fits || !script.get(state.applied).is_none_or(is_ahead) {
            return Err("its interventions are out of order".to_owned());
        }
        Ok(Trajectory { script: script.into(), applied: state.applied, ..Trajectory::new(machine) })
    }

    fn act(&self, act: &format::Act) -> Checked<Act> {
        let effect =
            |text: &str| self.start.model.parse_effect(text).ok().map(|it| Act::Effect(it.into()));
        let act = match *act {
            format::Act::Fire(place) => place.checked_sub(1).map(Act::Fire),
            format::Act::Take(place, reaction, ref draws) => {
                (place.checked_sub(1).zip(reaction.checked_sub(1))).map(|(place, reaction)| {
                    Act::Take(Forced { place, reaction, draws: draws.clone() }.into())
                })
            }
            format::Act::Set(ref channel, rate) => {
                effect(&format!("set {channel} = {}", Number::Real(rate)))
            }
            format::Act::Wait(time) => time.is_finite().then_some(Act::Wait(time)),
            format::Act::Do(ref text) => effect(text),
            format::Act::Reseed(seed, run) => Some(Act::Reseed { seed, run, round: 0 }),
            format::Act::ReseedAgain(seed, run, round) => Some(Act::Reseed { seed, run, round }),
        };
        act.ok_or_else(|| "it has an impossible intervention".to_owned())
    }

    /// Returns the calculus with this state's params, rates and event states.
    fn calculus(&self, state: &State) -> Checked<Brane> {
        let (model, mut brane) = (&self.start.model, self.brane.clone());
        for (&(_, rate, _), channel) in state.channels.iter().zip(0..) {
            if !rate.is_finite() || rate < 0.0 {
                return Err("a rate is negative or not finite".to_owned());
            }
            if rate != brane.channel_rate(channel) {
                brane.set_value(model.rate_of(channel), Number::Real(rate));
            }
        }
        for (name, value) in &state.params {
            let param = model
                .values
                .get_index_of(name)
                .map(|id| id as ValueId)
                .filter(|&id| !model.is_rate(id));
            let value = Number::parse(value).filter(|value| value.to_f64().is_finite());
            let (param, value) = param
                .zip(value)
                .ok_or_else(|| format!("{} is no param with a finite value", quoted(name)))?;
            brane.set_value(param, value);
        }
        let event_state = |&format::EventRecord { last, holds, seen, pending, .. }| {
            let is_finite = seen.is_finite() && last.is_none_or(f64::is_finite);
            is_finite
                .then_some(EventState { last, holds, checked_at: seen, pending })
                .ok_or("an event's time is not finite")
        };
        let events = state.events.iter().map(event_state).collect::<std::result::Result<_, _>>()?;
        brane.recall(AgendaState { events, instant: state.instant });
        Ok(brane)
    }

    fn image(&self, state: &State) -> Checked<Image> {
        let (model, signature) = (&self.start.model, &self.start.model.signature);
        let channels = (state.channels.iter().map(|(name, _, fired)| (name.as_str(), *fired)))
            .chain(state.rules.iter().map(|(name, fired)| (name.as_str(), *fired)))
            .chain(state.events.iter().map(|event| (event.name.as_str(), event.fired)));
        let (names, fired): (Vec<_>, Vec<_>) = channels.unzip();
        if !model.channels().map(|(_, channel)| channel.name()).eq(names)
            || (state.rules.len(), state.events.len()) != (model.rewrites.len(), model.events.len())
        {
            return Err("its channels are not the model's".to_owned());
        }
        if state.generator.s == [0; 4] {
            return Err("its random generator is stuck at zero".to_owned());
        }
        let time = state.time.unwrap_or(state.epoch + state.now);
        let molecule = |(home, name, count): &(u64, String, u64)| {
            let molecule = signature.molecule_named(name);
            Ok((
                Name(*home),
                molecule.ok_or_else(|| format!("there is no molecule {}", quoted(name)))?,
                *count,
            ))
        };
        let pool = |it: &format::Reactants| {
            let members = it.order.iter().copied().map(Name).collect();
            Ok(PoolImage {
                home: Name(it.home),
                kind: self.kind(it.action, it.rule)?,
                members,
                is_bundled: it.bundled,
            })
        };
        let reaction = |it: &format::Reaction| {
            let parties = it.who.iter().map(|&(name, action)| {
                Ok((Name(name), it.action.map_or(Ok(0), |_| self.action(action))?))
            });
            let parties = parties.collect::<Checked<_>>()?;
            Ok(TimedImage {
                home: Name(it.home),
                kind: self.kind(it.action, it.rule)?,
                parties,
                time: it.time,
            })
        };
        let window = |&format::Window { rule, start, end, width, rejections, allowance }| {
            Ok(Window {
                kind: self.kind(None, Some(rule))?,
                start,
                end,
                width,
                rejections,
                allowance,
            })
        };
        Ok(Image {
            windows: state.windows.iter().map(window).collect::<Checked<_>>()?,
            firings_at_once: state.firings,
            setup: Setup {
                sharing: self.start.sharing,
                max_species: self.start.max_species,
                channels: fired.len(),
                generator: Generator::from_words(state.generator.s),
            },
            step: state.step,
            time,
            clock: state.clock.unwrap_or(time),
            epoch: state.epoch,
            now: state.now,
            next_name: state.next_name,
            fired,
            species: state.species.iter().map(|it| self.species(it)).collect::<Checked<_>>()?,
            particles: state.molecules.iter().map(molecule).collect::<Checked<_>>()?,
            pools: state.reactants.iter().map(pool).collect::<Checked<_>>()?,
            reactions: state.queue.iter().map(reaction).collect::<Checked<_>>()?,
        })
    }

    fn species(&self, species: &format::Species) -> Checked<SpeciesImage> {
        let origin = match species.how {
            Birth::Init => Origin::Init,
            Birth::Cow(source) => Origin::Cow(Name(source)),
            Birth::Dup(source) => Origin::Dup(Name(source)),
            Birth::Reaction(action) => Origin::Reaction(self.kind(Some(action), None)?),
            Birth::Rule(rule) => Origin::Reaction(self.kind(None, Some(rule))?),
            Birth::Added => Origin::Added,
        };
        let label = self.labels.get(species.membrane).copied();
        Ok(SpeciesImage {
            identity: Identity { name: Name(species.name), born: species.born, origin },
            parent: Name(species.parent),
            label: label.ok_or_else(|| format!("there is no membrane {}", species.membrane))?,
            traits: species.traits.as_slice().into(),
            count: species.count,
        })
    }
}
