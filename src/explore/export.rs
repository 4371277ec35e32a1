//! Writes the Markov chain in the formats of Storm, PRISM and Graphviz.

use std::fmt::{self, Write};
use std::path::{Path, PathBuf};

use super::space::{BEYOND, Kind, Space};
use super::survey::Survey;
use crate::error::{Result, fail};
use crate::number::{Number, brief};
use crate::syntax::Expr;
use crate::text::{elide, printable};

/// A drawing with more states than this would be unreadable.
const MOST_DRAWN: usize = 1000;
/// Names that an observable cannot keep in any export: our own labels, and common keywords of the
/// checkers' property languages.
const RESERVED: &str =
    "init deadlock cut state A C E F G I P R S U W X true false min max rate const";
/// The other keywords of PRISM, which cannot name a variable or a label there.
const RESERVED_BY_PRISM: &str = "bool clock ctmc ctmdp double dtmc endinit endinvariant endmodule \
    endobservables endrewards endsystem filter formula func global int invariant label lts mdp \
    module nondeterministic observable observables of Pmax Pmin pomdp popta prob probabilistic pta \
    rewards Rmax Rmin stochastic system";

/// One file of an export.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Export {
    Storm,
    PrismTransitions,
    PrismLabels,
    PrismStates,
    Graph,
}

impl Export {
    /// Returns the files to write for `--export path`, judging by its extension.
    pub fn of(path: &Path) -> Result<Vec<(Self, PathBuf)>> {
        let beside = |export, extension| (export, path.with_extension(extension));
        Ok(match path.extension().and_then(|it| it.to_str()) {
            Some("drn") => vec![beside(Self::Storm, "drn")],
            Some("dot") => vec![beside(Self::Graph, "dot")],
            Some("tra") => vec![
                beside(Self::PrismTransitions, "tra"),
                beside(Self::PrismLabels, "lab"),
                beside(Self::PrismStates, "sta"),
            ],
            _ => fail!("end the name in .drn for Storm, .tra for PRISM or .dot for Graphviz"),
        })
    }

    /// Refuses a chain that this format cannot express.
    pub fn check(self, survey: &Survey) -> Result<()> {
        let mut observables = survey.space.mover.brane().model().observables.values();
        match self {
            Self::Graph if survey.states() > MOST_DRAWN => {
                fail!(
                    "{} states are more than the limit of {MOST_DRAWN} for a graph",
                    survey.states()
                )
            }
            Self::Graph => Ok(()),
            _ if survey.space.first.len() > 1 => {
                fail!(
                    "the first state is random, and these formats have no chances for first states"
                )
            }
            _ if observables.any(|it| it.reads_time() || it.reads_step()) => {
                fail!("an observable reads `time` or `step`, which a state does not have")
            }
            _ => Ok(()),
        }
    }

    pub fn write(self, survey: &mut Survey, out: &mut dyn Write) -> fmt::Result {
        let mut chain = Chain::new(&mut survey.space, self);
        match self {
            Self::Storm => chain.storm(out),
            Self::PrismTransitions => chain.transitions(out),
            Self::PrismLabels => chain.labels(out),
            Self::PrismStates => chain.values(out),
            Self::Graph => chain.graph(out),
        }
    }
}

/// The chain as the formats number it, with states from 0. If some transitions lead beyond the
/// search, one extra state at the end stands for everything there.
struct Chain<'a> {
    space: &'a mut Space,
    count: usize,
    /// The exported name of each observable, and whether it is a condition.
    observables: Vec<(String, bool)>,
}

/// Turns a name into an identifier that the checker accepts and that is not `taken` yet.
fn identifier(name: &str, export: Export, taken: &[(String, bool)]) -> String {
    let more = if export == Export::Storm { "" } else { RESERVED_BY_PRISM };
    let mut name: String =
        name.chars().map(|c| if c.is_ascii_alphanumeric() { c } else { '_' }).collect();
    while RESERVED.split(' ').chain(more.split(' ')).any(|word| word == name)
        || taken.iter().any(|(other, _)| *other == name)
    {
        name.push('_');
    }
    name
}

impl<'a> Chain<'a> {
    fn new(space: &'a mut Space, export: Export) -> Self {
        let mut observables = Vec::new();
        for (name, expr) in &space.mover.brane().model().observables {
            observables.push((identifier(name, export, &observables), Expr::is_condition(expr)));
        }
        let leads_beyond = (1..=space.states())
            .any(|it| space.transitions(it).any(|(to, _)| to == BEYOND as usize));
        Self { count: space.states() + usize::from(leads_beyond), space, observables }
    }

    /// Converts an exported index to a state of the space.
    fn state(&self, index: usize) -> usize {
        (index + 1) % (self.space.states() + 1)
    }

    /// A transition whose rate has underflowed to 0 cannot be written, and is left out.
    fn edges(&self, index: usize) -> Vec<(usize, f64)> {
        let index_of = |state: usize| state.checked_sub(1).unwrap_or(self.space.states());
        let mut edges: Vec<_> = self
            .space
            .transitions(self.state(index))
            .filter(|&(_, rate)| rate > 0.0)
            .map(|(to, rate)| (index_of(to), rate))
            .collect();
        edges.sort_by_key(|&(to, _)| to);
        edges
    }

    /// The checkers require a transition from every state, so a state without any gets a self-loop.
    fn edges_or_loop(&self, index: usize) -> Vec<(usize, f64)> {
        Some(self.edges(index)).filter(|edges| !edges.is_empty()).unwrap_or(vec![(index, 1.0)])
    }

    /// Evaluates the observables in a state. A value that is unknown or not finite becomes 0.
    fn observe(&mut self, index: usize) -> Vec<Number> {
        let state = self.state(index) as u32;
        let census =
            (state != BEYOND).then(|| self.space.mover.census(self.space.term(state)).ok());
        let values = census
            .flatten()
            .map_or(vec![Number::ZERO; self.observables.len()], |it| it.observables());
        values
            .into_iter()
            .map(|it| if it.to_f64().is_finite() { it.canonical() } else { Number::ZERO })
            .collect()
    }

    fn label_names(&self) -> Vec<&str> {
        let conditions = self.observables.iter().filter(|it| it.1).map(|it| it.0.as_str());
        ["init", "deadlock", "cut"].into_iter().chain(conditions).collect()
    }

    /// Returns the labels that hold in a state, as indices into [`Self::label_names`].
    fn labels_of(&self, index: usize, values: &[Number]) -> Vec<usize> {
        let (state, kind) = (self.state(index), self.space.kinds[self.state(index)]);
        let is_first = self.space.first.iter().any(|it| it.0 as usize == state);
        let conditions = values
            .iter()
            .zip(&self.observables)
            .filter(|(_, it)| it.1)
            .map(|(it, _)| !it.is_zero());
        let truths =
            [is_first, kind == Kind::Dead, kind == Kind::Cut].into_iter().chain(conditions);
        truths.enumerate().filter_map(|(label, holds)| holds.then_some(label)).collect()
    }

    fn storm(&mut self, out: &mut dyn Write) -> fmt::Result {
        let rewards: String = self.observables.iter().map(|(name, _)| format!("{name} ")).collect();
        let count = self.count;
        writeln!(
            out,
            "@type: CTMC\n@parameters\n\n@reward_models\n{rewards}\n@nr_states\n{count}\n@nr_choices\n{count}\n@model"
        )?;
        for index in 0..count {
            let (values, edges) = (self.observe(index), self.edges_or_loop(index));
            write!(out, "state {index} !{}", Number::Real(edges.iter().map(|it| it.1).sum()))?;
            if !values.is_empty() {
                write!(out, " [{}]", joined(&values, ", "))?;
            }
            let names = self.label_names();
            self.labels_of(index, &values)
                .into_iter()
                .try_for_each(|it| write!(out, " {}", names[it]))?;
            writeln!(out, "\n\taction 0")?;
            edges
                .into_iter()
                .try_for_each(|(to, rate)| writeln!(out, "\t\t{to} : {}", Number::Real(rate)))?;
        }
        Ok(())
    }

    fn transitions(&self, out: &mut dyn Write) -> fmt::Result {
        let edges = || {
            (0..self.count)
                .flat_map(|from| self.edges_or_loop(from).into_iter().map(move |it| (from, it)))
        };
        // Without this comment, PRISM takes the rates for the probabilities of a discrete-time chain.
        writeln!(out, "# Transitions (CTMC)")?;
        writeln!(out, "{} {}", self.count, edges().count())?;
        edges()
            .try_for_each(|(from, (to, rate))| writeln!(out, "{from} {to} {}", Number::Real(rate)))
    }

    fn labels(&mut self, out: &mut dyn Write) -> fmt::Result {
        let names: Vec<_> = self
            .label_names()
            .iter()
            .enumerate()
            .map(|(at, name)| format!("{at}=\"{name}\""))
            .collect();
        writeln!(out, "{}", names.join(" "))?;
        for index in 0..self.count {
            let values = self.observe(index);
            let labels = self.labels_of(index, &values);
            if !labels.is_empty() {
                writeln!(out, "{index}: {}", joined(&labels, " "))?;
            }
        }
        Ok(())
    }

    /// Writes the `.sta` file. PRISM's variables are 32-bit integers, so other observables are left
    /// out. The variables must also tell the states apart, so the first is the state's index.
    fn values(&mut self, out: &mut dyn Write) -> fmt::Result {
        let mut fits = vec![true; self.observables.len()];
        for index in 0..self.count {
            let is_small =
                |value: Number| matches!(value, Number::Whole(it) if i32::try_from(it).is_ok());
            fits.iter_mut()
                .zip(self.observe(index))
                .for_each(|(fits, value)| *fits &= is_small(value));
        }
        let names = self
            .observables
            .iter()
            .zip(&fits)
            .filter(|it| *it.1)
            .map(|((name, _), _)| format!(",{name}"));
        writeln!(out, "(state{})", names.collect::<String>())?;
        for index in 0..self.count {
            let values = self.observe(index).into_iter().zip(&fits).filter(|it| *it.1);
            writeln!(
                out,
                "{index}:({index}{})",
                values.map(|(it, _)| format!(",{it}")).collect::<String>()
            )?;
        }
        Ok(())
    }

    fn graph(&mut self, out: &mut dyn Write) -> fmt::Result {
        writeln!(out, "digraph states {{\n  node [shape=box, fontname=monospace];")?;
        for index in 0..self.count {
            let state = self.state(index) as u32;
            let term =
                (state != BEYOND).then(|| self.space.mover.term(self.space.term(state)).ok());
            let text = printable(&elide(&term.flatten().unwrap_or("…".into()), 120))
                .replace('\\', "\\\\")
                .replace('"', "\\\"");
            let looks = [", penwidth=3", ", peripheries=2", ", style=dashed"];
            let look: String =
                self.labels_of(index, &[]).into_iter().map(|label| looks[label]).collect();
            writeln!(out, "  {index} [label=\"{text}\"{look}];")?;
            for (to, rate) in self.edges(index) {
                writeln!(out, "  {index} -> {to} [label=\"{}\"];", brief(rate))?;
            }
        }
        writeln!(out, "}}")
    }
}

fn joined(items: &[impl ToString], separator: &str) -> String {
    items.iter().map(ToString::to_string).collect::<Vec<_>>().join(separator)
}
