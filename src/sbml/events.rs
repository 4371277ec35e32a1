//! Translates SBML's events into those of the model language.
//!
//! In the model language, a condition counts as false before the start, and a triggered event
//! always happens. Events at one instant go in the order of the file, and each reads the state when
//! its turn comes. Where SBML asks for something else and that could matter, the translation adds a
//! param and a helper event.

use std::collections::{BTreeSet, HashMap, HashSet};

use super::amounts::Amounts;
use super::document::SbmlEvent;
use super::expr::{Comparison, Expr, Op, Symbol};
use super::names::Names;
use super::triggers;
use super::values::Values;
use crate::error::Result;
use crate::sorting::Sorting;

#[derive(Clone)]
pub enum Trigger {
    At(Expr),
    When(Expr),
}

/// An `event` statement of the converted model.
pub struct Statement {
    pub name: String,
    pub trigger: Trigger,
    pub effects: Vec<(Symbol, Expr)>,
    pub comment: String,
}

#[derive(Default)]
pub struct Schedule {
    /// The added params, each with its first value and a comment.
    pub params: Vec<(Symbol, Expr, String)>,
    /// The added helper events. They go first, so that they see the state before any other event
    /// changes it.
    pub helpers: Vec<Statement>,
    pub events: Vec<Statement>,
}

/// The bits of an event's time, or `None` if the event has no fixed time.
type Instant = Option<u64>;

/// The symbols that some events read or write, each with the instants at which they do.
#[derive(Default)]
struct Accesses(HashMap<Symbol, HashSet<Instant>>);

impl Accesses {
    fn add(&mut self, symbols: &BTreeSet<Symbol>, instant: Instant) {
        symbols.iter().for_each(|&symbol| _ = self.0.entry(symbol).or_default().insert(instant));
    }

    /// Returns whether any of the symbols could be accessed at the same instant as `instant`.
    fn may_meet(&self, symbols: &BTreeSet<Symbol>, instant: Instant) -> bool {
        let mut instants = symbols.iter().filter_map(|symbol| self.0.get(symbol));
        instants.any(|it| instant.is_none() || it.contains(&None) || it.contains(&instant))
    }
}

pub struct Translator<'a, 'd> {
    values: &'a mut Values<'d>,
    amounts: &'a mut Amounts,
    names: &'a mut Names,
    schedule: Schedule,
    /// What the events that have been translated so far write. They go before the present one.
    written_earlier: Accesses,
}

impl<'a, 'd> Translator<'a, 'd> {
    pub fn new(values: &'a mut Values<'d>, amounts: &'a mut Amounts, names: &'a mut Names) -> Self {
        let (schedule, written_earlier) = Default::default();
        Self { values, amounts, names, schedule, written_earlier }
    }

    pub fn translate(mut self, events: &[SbmlEvent<'_>]) -> Result<Schedule> {
        let mut ranked = Vec::new();
        let mut ids = HashSet::new();
        let has_competing_priorities =
            events.iter().filter(|event| event.priority.is_some()).count() > 1;
        for (index, event) in events.iter().enumerate() {
            let name = match event.element.attribute("id") {
                Some(id) if !ids.insert(id) => {
                    return Err(event.element.refuse("its id is used twice"));
                }
                Some(_) => event.element.id("id")?.to_owned(),
                None => self.names.fresh(&format!("event_{}", index + 1)),
            };
            if let Some((element, delay)) = &event.delay
                && self.values.freeze(delay, *element)? != Some(0.0)
            {
                return Err(
                    element.refuse("an event happens when it is triggered, so its delay must be 0")
                );
            }
            let mut priority = None;
            if let Some((element, formula)) =
                event.priority.as_ref().filter(|_| has_competing_priorities)
            {
                let varies =
                    || element.refuse("it varies, and events at one instant have a fixed order");
                priority = Some(self.values.freeze(formula, *element)?.ok_or_else(varies)? + 0.0);
            }
            ranked.push((priority, event, name, self.condition(event)?));
        }
        let rank = |priority: Option<f64>| priority.unwrap_or(f64::NEG_INFINITY);
        ranked.order_by(|one, other| rank(other.0).total_cmp(&rank(one.0)));
        for tied in ranked.chunk_by(|one, other| one.0.is_some() && one.0 == other.0) {
            self.check_commute(tied.iter().map(|(_, event, _, condition)| (*event, condition)))?;
        }
        for (_, event, name, condition) in ranked {
            self.event(event, name, &condition)?;
        }
        Ok(self.schedule)
    }

    /// Returns the event's trigger, solved for `time` as far as that is possible.
    fn condition(&mut self, event: &SbmlEvent<'_>) -> Result<Expr> {
        let inlined = self.values.inlined(&event.trigger, event.element)?;
        if !inlined.has_time() {
            return Ok(event.trigger.clone());
        }
        Ok(triggers::isolate_time(&inlined, self.values))
    }

    fn instant(&self, condition: &Expr) -> Instant {
        let (comparison, moment) = triggers::threshold(condition, self.values)?;
        moment.symbols().is_empty().then(|| triggers::first_instant(comparison, moment).to_bits())
    }

    /// Returns the symbols that `expr` reads, directly or through rules that vary.
    fn reads(&mut self, expr: &Expr, event: &SbmlEvent<'_>) -> Result<BTreeSet<Symbol>> {
        Ok(self.values.inlined(expr, event.element)?.symbols())
    }

    /// Refuses events of equal priority whose order could matter, because SBML orders those at
    /// random.
    fn check_commute<'e>(
        &mut self,
        tied: impl Iterator<Item = (&'e SbmlEvent<'e>, &'e Expr)>,
    ) -> Result<()> {
        let (mut written, mut read) = (Accesses::default(), Accesses::default());
        for (event, condition) in tied {
            let (writes, instant) = (targets(event), self.instant(condition));
            let mut reads = writes.clone();
            for assignment in event.assignments.iter().filter(|_| !event.uses_trigger_values) {
                reads.extend(self.reads(&assignment.value, event)?);
            }
            if !event.is_persistent {
                reads.extend(self.reads(condition, event)?);
            }
            if written.may_meet(&reads, instant) || read.may_meet(&writes, instant) {
                return Err(event.element.refuse(
                    "an event that touches the same values has the same priority, which asks for \
                     a random order; give them different priorities",
                ));
            }
            written.add(&writes, instant);
            read.add(&reads, instant);
        }
        Ok(())
    }

    fn event(&mut self, event: &SbmlEvent<'_>, name: String, condition: &Expr) -> Result<()> {
        let instant = self.instant(condition);
        let trigger = self.trigger(event, &name, condition)?;
        let watched = self.reads(condition, event)?;
        let may_be_undone = self.written_earlier.may_meet(&watched, instant);
        // To trigger the event again before its turn, one earlier event must undo the trigger and
        // another must restore it.
        let may_repeat = may_be_undone && self.schedule.events.len() > 1;
        let targets = targets(event);
        // `recorded` is what an added event stores at the moment when this one is triggered.
        let (mut effects, mut recorded) = (Vec::new(), Vec::new());
        let pending = (may_repeat && !event.is_persistent).then(|| self.pending_flag(&name));
        for assignment in &event.assignments {
            let (target, quantity) =
                (assignment.target, &self.values.quantities[assignment.target]);
            let mut value = assignment.value.clone();
            let known = self.values.value(&quantity.amount(value.clone()));
            let reads = self.reads(&value, event)?;
            let reads_own_result =
                may_repeat && event.is_persistent && !reads.is_disjoint(&targets);
            if event.uses_trigger_values
                && (reads_own_result || self.written_earlier.may_meet(&reads, instant))
            {
                let store = self.names.add(&format!("{name}_{}", quantity.id));
                let comment = format!("what {name} will give {}", self.names.of(target));
                self.schedule.params.push((store, Expr::whole(0), comment));
                recorded.push((store, self.values.scaled(&value)));
                value = Expr::symbol(store);
            }
            let amount = quantity.amount(value);
            let mut new = if self.values.is_molecule(target) {
                self.amounts.count(self.values, target, &amount, known, assignment.element)?
            } else {
                self.values.scaled(&amount)
            };
            if may_be_undone && !event.is_persistent {
                // The trigger is written once for each effect, so each copy is charged to the budget.
                let holds = self.values.inlined(condition, event.element)?;
                let holds = self.values.scaled(&holds);
                let applies = pending.map_or(holds.clone(), |it| Expr::symbol(it).and(holds));
                new = Expr::new(Op::If, [applies, new, Expr::symbol(target)]);
            }
            effects.push((target, new));
        }
        let comment = match recorded.is_empty() {
            true => String::new(),
            false => format!("{name} uses the values from when it is triggered"),
        };
        recorded.extend(pending.map(|flag| (flag, Expr::whole(1))));
        effects.extend(pending.map(|flag| (flag, Expr::whole(0))));
        if !recorded.is_empty() {
            self.add_helper(&format!("{name}_triggered"), trigger.clone(), recorded, comment);
        }
        self.written_earlier.add(&targets, instant);
        let comment = event.element.label(&name).to_owned();
        self.schedule.events.push(Statement { name, trigger, effects, comment });
        Ok(())
    }

    /// Adds a param that is 1 from when an event is triggered until it has happened. An event that
    /// is not persistent loses all but its latest triggering, and so must happen only once.
    fn pending_flag(&mut self, name: &str) -> Symbol {
        let flag = self.names.add(&format!("{name}_pending"));
        let comment = format!("{name} happens only for the last time that it is triggered");
        self.schedule.params.push((flag, Expr::whole(0), comment));
        flag
    }

    /// Translates the trigger, and holds it back if SBML counts it as true before the start.
    fn trigger(&mut self, event: &SbmlEvent<'_>, name: &str, condition: &Expr) -> Result<Trigger> {
        let scaled = self.values.scaled(condition);
        if let Some((comparison, moment)) = triggers::threshold(condition, self.values) {
            let is_strict = comparison == Comparison::Greater;
            let ahead = if is_strict { Comparison::AtLeast } else { Comparison::Greater };
            let is_ahead = moment.clone().compare(ahead, Expr::whole(0));
            if moment.symbols().is_empty() && is_ahead.value(&[]) != 0.0 {
                // `at T` would come before the sample at T, and before other events at T.
                return Ok(if is_strict {
                    Trigger::When(scaled)
                } else {
                    Trigger::At(moment.clone())
                });
            }
            return Ok(Trigger::When(if event.is_true_before_start {
                scaled.and(is_ahead)
            } else {
                scaled
            }));
        }
        if !event.is_true_before_start {
            return Ok(Trigger::When(scaled));
        }
        let first = self.values.inlined(condition, event.element)?;
        let first = self.values.scaled(&first.at_time_zero());
        let first = self.values.substitute(&first, &self.amounts.initial, event.element)?;
        // If the trigger's first value reads a param, `--set` could make it true.
        let is_known = first.symbols().is_empty();
        if is_known && first.value(&[]) == 0.0 {
            return Ok(Trigger::When(scaled));
        }
        let armed = self.names.add(&format!("{name}_armed"));
        let comment = format!("{name} waits until its trigger has been false");
        let initially = if is_known { Expr::whole(0) } else { !first };
        self.schedule.params.push((armed, initially, comment));
        let arming = Trigger::When((!Expr::symbol(armed)).and(!scaled.clone()));
        self.add_helper(
            &format!("{name}_arm"),
            arming,
            vec![(armed, Expr::whole(1))],
            String::new(),
        );
        Ok(Trigger::When(Expr::symbol(armed).and(scaled)))
    }

    fn add_helper(
        &mut self,
        name: &str,
        trigger: Trigger,
        effects: Vec<(Symbol, Expr)>,
        comment: String,
    ) {
        let name = self.names.fresh(name);
        self.schedule.helpers.push(Statement { name, trigger, effects, comment });
    }
}

fn targets(event: &SbmlEvent<'_>) -> BTreeSet<Symbol> {
    event.assignments.iter().map(|assignment| assignment.target).collect()
}
