//! From a file that may be damaged, edited or newer, to a run.

use std::collections::HashSet;
use std::sync::Arc;

use rand::Rng;

use super::format::{self, Birth, File, State};
use super::{Notes, Snapshot};
use crate::brane::{Membrane, PartId};
use crate::encoding::Brane;
use crate::error::{Error, Result, fail};
use crate::limits::{COPIES, MOST_SPECIES};
use crate::machine::{
    Identity, Image, Label, LinkId, Machine, Name, Origin, PoolImage, Setup, Sharing, SpeciesImage,
    TimedImage,
};
use crate::sim::{Act, Intervention, Start, Trajectory};
use crate::syntax::Model;
use crate::text::{elide, quoted};

type Checked<T> = std::result::Result<T, String>;

impl Snapshot {
    /// `max_species` replaces the stored limit.
    pub fn from_ron(name: &str, text: &str, max_species: Option<usize>) -> Result<Self> {
        let file = parse(name, text.trim_start_matches('\u{feff}'))?;
        let inconsistent =
            |reason| Error::new(format!("the snapshot `{name}` is inconsistent: {reason}"));
        let settings: Checked<Vec<_>> =
            file.settings.iter().map(|setting| setting.parse()).collect();
        let model =
            Model::parse(&file.model, &file.source.join("\n"), &settings.map_err(inconsistent)?);
        let model = model.map_err(|report| {
            Error::report(format!(
                "error: the model in the snapshot `{name}` does not load\n\n{report}"
            ))
        })?;
        assemble(file, Arc::new(model), max_species).map_err(inconsistent)
    }
}

fn parse(name: &str, text: &str) -> Result<File> {
    // The version is read first and by hand, because a newer format need not parse.
    let after =
        text.split_once("version").and_then(|(_, after)| after.trim_start().strip_prefix(':'));
    let digits =
        after.and_then(|after| after.trim_start().split(|c: char| !c.is_ascii_digit()).next());
    let is_whole = text.trim_end().ends_with("\n)") || !text.trim_end().contains('\n');
    match digits.and_then(|digits| digits.parse::<u64>().ok()) {
        Some(format::VERSION) => {}
        Some(version) if version > format::VERSION => fail!(
            "the snapshot `{name}` has format version {version}, from a newer branescope; this one \
             reads up to version {}",
            format::VERSION
        ),
        None if "Snapshot(".starts_with(text.trim_start().get(..9).unwrap_or(text.trim()))
            && text.len() < 30 =>
        {
            fail!("the snapshot `{name}` is empty or cut short")
        }
        _ => fail!("`{name}` is not a branescope snapshot: it has no known format version"),
    }
    ron::from_str(text).map_err(|error| {
        let (line, problem) = (error.span.start.line, error.code.to_string());
        let state = if is_whole && error.code != ron::Error::Eof { "damaged" } else { "cut short" };
        Error::new(format!(
            "the snapshot `{name}` is {state}: line {line}: {}",
            elide(&problem, 200)
        ))
    })
}

fn assemble(file: File, model: Arc<Model>, max_species: Option<usize>) -> Checked<Snapshot> {
    let start = Start {
        model: model.clone(),
        sharing: Sharing::from_word(&file.sharing).ok_or("its sharing mode is unknown")?,
        max_species: max_species.unwrap_or(file.max_species).min(MOST_SPECIES),
        seed: file.seed,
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
    let notes = Notes { marks, breakpoints: file.breakpoints, watches: file.watches, frontier };
    Ok(Snapshot { start, present, notes })
}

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

    fn link(&self, action: usize) -> Checked<LinkId> {
        self.brane.link_of(self.action(action)?).ok_or_else(|| "a marker cannot react".to_owned())
    }

    fn trajectory(&self, state: &State) -> Checked<Trajectory> {
        let machine = Machine::from_image(self.brane.clone(), &self.image(state)?)?;
        let script = state
            .interventions
            .iter()
            .map(|(step, act)| Ok(Intervention { step: *step, act: self.act(act)? }));
        let script: Vec<_> = script.collect::<Checked<_>>()?;
        // A forced reaction is behind only once its step has been taken.
        let lands =
            |it: &Intervention| it.step.saturating_add(matches!(it.act, Act::Fire(_)).into());
        let is_ordered =
            script.array_windows().all(|[earlier, later]| lands(earlier) <= later.step);
        if !is_ordered || script.partition_point(|it| lands(it) <= state.step) != state.applied {
            return Err("its interventions are out of order".to_owned());
        }
        Ok(Trajectory { machine, script: script.into(), applied: state.applied, last: None })
    }

    fn act(&self, act: &format::Act) -> Checked<Act> {
        let act = match *act {
            format::Act::Fire(place) => place.checked_sub(1).map(Act::Fire),
            format::Act::Set(ref channel, rate) => {
                (self.start.model.signature.channel_named(channel))
                    .filter(|_| rate.is_finite() && rate >= 0.0)
                    .map(|channel| Act::Set { channel, rate })
            }
            format::Act::Reseed(seed, run) => Some(Act::Reseed { seed, run }),
        };
        act.ok_or_else(|| "it has an impossible intervention".to_owned())
    }

    fn image(&self, state: &State) -> Checked<Image> {
        let signature = &self.start.model.signature;
        if !signature.channel_names().eq(state.channels.iter().map(|(name, ..)| name)) {
            return Err("its channels are not the model's".to_owned());
        }
        let mut trial = state.generator.clone();
        if (0..8).all(|_| trial.next_u64() == 0) {
            return Err("its random generator is stuck at zero".to_owned());
        }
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
                link: self.link(it.action)?,
                members,
                is_bundled: it.bundled,
            })
        };
        let reaction = |it: &format::Reaction| {
            let parties =
                it.who.iter().map(|&(name, action)| Ok((Name(name), self.action(action)?)));
            let parties = parties.collect::<Checked<_>>()?;
            Ok(TimedImage {
                home: Name(it.home),
                link: self.link(it.action)?,
                parties,
                time: it.time,
            })
        };
        Ok(Image {
            setup: Setup {
                sharing: self.start.sharing,
                max_species: self.start.max_species,
                rates: state.channels.iter().map(|&(_, rate, _)| rate).collect(),
                generator: state.generator.clone(),
            },
            step: state.step,
            epoch: state.epoch,
            now: state.now,
            next_name: state.next_name,
            fired: state.channels.iter().map(|&(.., fired)| fired).collect(),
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
            Birth::Reaction(action) => Origin::Reaction(self.link(action)?),
        };
        let label = self.labels.get(species.membrane).copied();
        Ok(SpeciesImage {
            identity: Identity { name: Name(species.name), born: species.born, origin },
            parent: Name(species.parent),
            label: label.ok_or_else(|| format!("there is no membrane {}", species.membrane))?,
            count: species.count,
        })
    }
}
