//! Says what the followed cell is like, and what the last step did to it.

use super::node;
use crate::debug::Debugger;
use crate::debug::cell_values::glance;
use crate::machine::{Name, Phase};
use crate::number::Number;
use crate::sim::{Place, Story};
use crate::text::{counted, elide};

/// No screen has room for more kinds of molecule or of inner cell than this.
const MOST_LISTED: usize = 40;

impl Debugger {
    /// Labels with their values: first the followed cell itself, and then its traits and contents.
    pub fn followed_readings(&self) -> Vec<(String, String)> {
        let Some(follower) = &self.follower else { return Vec::new() };
        let (scene, place) = (self.scene(), follower.whereabouts(&self.timeline).map(|it| it.0));
        let following = |text: String| ("following".to_owned(), text);
        let Some(cell) = place.and_then(|place| node(&scene, place)) else {
            let state = match place {
                None => "a cell that has not been traced to this step",
                Some(Place::Unborn) => "a cell that has not been made yet",
                Some(_) => "a cell that has ended",
            };
            return vec![following(state.to_owned())];
        };
        let (tree, signature) = (scene.machine.tree(), scene.signature());
        let mut readings = vec![following(match tree.instances(cell) {
            copies if copies == Number::ONE => scene.introduce(cell),
            copies => format!("1 of {copies} in {}", scene.introduce(cell)),
        })];
        readings
            .extend(scene.cell_values(cell).iter().map(|it| (it.name.to_owned(), it.text(glance))));
        let molecules = tree.particles(cell).take(MOST_LISTED);
        readings.extend(
            molecules
                .map(|(it, count)| (signature.molecules[it as usize].clone(), count.to_string())),
        );
        let inner = tree.children(cell).take(MOST_LISTED);
        readings.extend(inner.map(|it| {
            (
                elide(&scene.brief_membrane(tree[it].label), 20).into_owned(),
                tree[it].count.to_string(),
            )
        }));
        readings
    }

    /// The same in one sentence.
    pub fn followed_line(&self) -> Option<String> {
        let mut readings = self.followed_readings().into_iter();
        let (_, cell) = readings.next()?;
        let values: Vec<_> = readings.map(|(label, value)| format!("{label} {value}")).collect();
        Some(format!(
            "Following {cell}{}{}.",
            if values.is_empty() { "" } else { ": " },
            values.join(", ")
        ))
    }

    /// Says what the last step, or the present phase, did to the followed cell.
    pub fn followed_news(&self) -> Option<String> {
        let story = self.follower.as_ref()?.whereabouts(&self.timeline)?.1?;
        let phase = self.scene().phase();
        let news = [
            (Phase::Cow, cow(&story, phase.is_some())),
            (Phase::Apply, apply(&story, phase.is_some())),
            (Phase::Norm, norm(&story)),
        ];
        let shown = news.into_iter().filter(|it| phase.is_none_or(|phase| phase == it.0));
        let clauses: Vec<_> = shown.filter_map(|it| it.1).collect();
        (!clauses.is_empty()).then(|| format!("The followed cell {}.", clauses.join("; then ")))
    }
}

/// How to say that something befell a cell only as part of the species `whole`.
fn along_with(whole: Name, cell: Place) -> String {
    if cell.name() == Some(whole) { String::new() } else { format!(" with the {whole} around it,") }
}

fn cow(story: &Story, is_phase: bool) -> Option<String> {
    let name = story.after_cow.name()?;
    match story.split {
        Some((from, others)) => {
            let with = along_with(from, story.after_cow);
            Some(format!("is split by cow{with} from {} in {from}", counted(others, "other")))
        }
        None if story.before == story.after_cow => None,
        None if is_phase => Some("is among those that cow leaves behind".to_owned()),
        None => (story.before != story.after)
            .then(|| format!("is among those that cow leaves behind, as {name}")),
    }
}

fn apply(story: &Story, is_phase: bool) -> Option<String> {
    match (story.after_cow, if is_phase { story.before_norm } else { story.after }) {
        (Place::In(_), Place::Gone) => Some("ends".to_owned()),
        (Place::Unborn, Place::In(_)) => Some("is made".to_owned()),
        (_, place) if story.is_daughter => {
            Some(format!("goes on as its daughter in {}", place.name()?))
        }
        _ => None,
    }
}

fn norm(story: &Story) -> Option<String> {
    let (into, copies) = story.merge?;
    let with = along_with(into, story.after);
    Some(format!("is merged by norm{with} into {into}, which now has {copies} copies"))
}
