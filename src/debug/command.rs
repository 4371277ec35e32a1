//! The debugger's commands: their list for `help`, and their parser.

use std::path::PathBuf;

use super::Direction;
use crate::error::{Error, Result, fail};
use crate::number::Number;
use crate::syntax::normalise;
use crate::text::{quoted, with_suggestion};

/// A command's entry in the help.
pub struct Usage {
    pub name: &'static str,
    pub arguments: &'static str,
    pub meaning: &'static str,
}

const fn usage(name: &'static str, arguments: &'static str, meaning: &'static str) -> Usage {
    Usage { name, arguments, meaning }
}

/// All commands, grouped under the headings that `help` shows.
pub const COMMANDS: &[(&str, &[Usage])] = &[
    (
        "First commands",
        &[
            usage("step", "[N]", "N reactions forward"),
            usage("goto", "N | t=T | MARK", "jump; also `goto start` and `goto end`"),
            usage("why", "[NAME]", "why an action, rule or event can or cannot fire"),
            usage("break", "CONDITION", "stop when it becomes true: count(@cell) >= 3"),
            usage("continue", "", "run forward to a breakpoint"),
        ],
    ),
    (
        "Move",
        &[
            usage("back", "[N]", "N reactions back, or one phase"),
            usage("phase", "", "one phase of the next reaction"),
            usage("reverse", "", "run backward to a breakpoint"),
        ],
    ),
    (
        "Stop when it goes wrong",
        &[
            usage("break", "on CHANNEL", "stop at a channel, rule or event, `cow` or `norm`"),
            usage("breakpoints", "", "list the breakpoints"),
            usage("disable", "[N]", "switch a breakpoint off, or all of them"),
            usage("enable", "[N]", "switch it on again"),
            usage("delete", "[N]", "remove it"),
            usage("watch", "[EXPR]", "keep a value on screen, or list the watches"),
            usage("unwatch", "[N]", "remove a watch, or all of them"),
        ],
    ),
    (
        "Look closer",
        &[
            usage("print", "EXPR", "a value: free / count(any), time, step"),
            usage("coverage", "", "how often each channel, rule and event has fired"),
            usage("check", "", "the model's warnings"),
            usage("origin", "NAME", "the steps that made a compartment"),
            usage("log", "[TEXT] [to N]", "the steps so far, or those that mention TEXT"),
            usage("source", "", "the model, with the selected reaction marked"),
            usage("term", "", "the state, in the model language"),
            usage("queue", "[K]", "the queue, or its K-th entry in detail"),
            usage("verify", "", "check this state against the reference semantics"),
        ],
    ),
    (
        "Follow one cell",
        &[
            usage("follow", "[NAME]", "pick one cell of a species, and keep it in sight"),
            usage("next", "", "go to the next step that touches it"),
            usage("previous", "", "go to the last one; also `break on followed`"),
            usage("unfollow", "", "let it go"),
            usage("lineage", "[S] [FILE.svg]", "the family tree of the cells S"),
        ],
    ),
    (
        "Ask about every run",
        &[
            usage("find", "CONDITION", "go the shortest way to it; also `find stuck`"),
            usage("chance", "CONDITION [by T]", "the probability of getting there"),
            usage("wait", "CONDITION", "the mean time until it first holds"),
            usage("steady", "EXPR", "the mean in the long run"),
            usage("explore", "", "the states, the dead ends, what never fires"),
        ],
    ),
    (
        "What if",
        &[
            usage("fire", "K", "force the K-th entry of the queue"),
            usage("set", "NAME = EXPR", "change a rate, a param or a molecule's number, now"),
            usage("add", "SYSTEM", "put something in at the top: 100 * Drug"),
            usage("remove", "SELECTOR", "take every match out: @cell & has(Virus)"),
            usage("mark", "[NAME]", "keep this state"),
            usage("marks", "", "list the marks"),
            usage("unmark", "NAME", "forget one"),
            usage("diff", "MARK", "compare this state with a mark"),
        ],
    ),
    (
        "Show me",
        &[
            usage(
                "plot",
                "[log] [NAMES] [FILE.svg]",
                "the observables or the followed cell, over time",
            ),
            usage("cells", "[[E, … per] S]", "a table of cells: P / size, P per @cell"),
            usage("histogram", "E per S [FILE.svg]", "how a value is spread over the cells"),
            usage("scatter", "E, E per S [FILE.svg]", "the cells against two values"),
            usage("draw", "[FILE.svg]", "the nested membranes"),
            usage("dot", "[FILE.dot]", "the name graph, for Graphviz"),
            usage("compare", "[STEPS]", "species and reactions in flat, cow and norm"),
            usage("tour", "", "a five-minute lesson"),
        ],
    ),
    (
        "Files",
        &[
            usage("save", "FILE", "write a snapshot"),
            usage("load", "FILE", "open a snapshot or a model"),
            usage("reload", "", "read the model again; keep seed and breakpoints"),
            usage("help", "", "this list"),
            usage("quit", "", "leave"),
        ],
    ),
];

const ABBREVIATIONS: [(&str, &str); 9] = [
    ("n", "step"),
    ("b", "back"),
    ("s", "phase"),
    ("c", "continue"),
    ("r", "reverse"),
    ("m", "mark"),
    ("p", "print"),
    ("q", "quit"),
    ("?", "help"),
];

/// Words that other tools use for a command. They are not accepted, but the error names the command.
const SYNONYMS: [(&str, &str); 7] = [
    ("run", "continue"),
    ("rewind", "reverse"),
    ("undo", "back"),
    ("tree", "lineage"),
    ("table", "cells"),
    ("open", "load"),
    ("exit", "quit"),
];

pub fn usages() -> impl Iterator<Item = &'static Usage> {
    COMMANDS.iter().flat_map(|(_, usages)| *usages)
}

/// The destination of a `goto`.
#[derive(Clone, Debug, PartialEq)]
pub enum Target {
    Step(u64),
    Time(f64),
    /// A mark, or `start` or `end`.
    Named(String),
}

#[derive(Clone, Debug, PartialEq)]
pub enum Command {
    Step(u64),
    Back(u64),
    Phase,
    Continue,
    Reverse,
    Goto(Target),
    Break(String),
    Breakpoints,
    /// Enables (true) or disables (false) one breakpoint, or all of them.
    Enable(Option<u64>, bool),
    Delete(Option<u64>),
    Watch(String),
    Unwatch(Option<u64>),
    Print(String),
    Why(String),
    Coverage,
    Check,
    Origin(String),
    Log {
        text: String,
        to: Option<u64>,
    },
    Source,
    Term,
    Queue(Option<u64>),
    Verify,
    Follow(String),
    /// Goes to the nearest step that touches the followed cell.
    Touch(Direction),
    Unfollow,
    Lineage {
        subject: String,
        file: Option<PathBuf>,
    },
    Find(String),
    Chance(String),
    Wait(String),
    Steady(String),
    Explore,
    /// Goes to one of the dead ends that `explore` listed. The user chooses this from that list,
    /// and cannot type it.
    DeadEnd(usize),
    Fire(u64),
    /// The full text of a `set`, `add` or `remove` command.
    Effect(String),
    Mark(String),
    Marks,
    Unmark(String),
    Diff(String),
    /// The arguments are left unparsed, because it takes the model to tell an observable from a
    /// file.
    Plot(String),
    Histogram {
        subject: String,
        file: Option<PathBuf>,
    },
    Scatter {
        subject: String,
        file: Option<PathBuf>,
    },
    Cells(String),
    Draw(Option<PathBuf>),
    Dot(Option<PathBuf>),
    Compare(Option<u64>),
    Tour,
    Save(PathBuf),
    Load(PathBuf),
    Reload,
    Help,
    Quit,
}

impl Command {
    pub fn parse(line: &str) -> Result<Self> {
        let line = line.trim().trim_start_matches(':');
        let (word, raw) = line.split_once(char::is_whitespace).unwrap_or((line, ""));
        let name =
            ABBREVIATIONS.iter().find(|(short, _)| *short == word).map_or(word, |(_, name)| name);
        let Some(usage) = usages().find(|usage| usage.name == name) else {
            let unknown = format!("there is no command {} (`help` lists them)", quoted(word));
            if let Some((_, meant)) = SYNONYMS.iter().find(|it| it.0 == word) {
                fail!("{unknown}; did you mean `{meant}`?");
            }
            return Err(Error::new(with_suggestion(
                unknown,
                word,
                usages().map(|usage| usage.name),
            )));
        };
        // File names use the raw text, because Unicode normalisation could make them name another
        // file.
        let (raw, rest) = (raw.trim(), normalise(raw).trim().to_owned());
        let misused = || Error::new(format!("write `{name} {}`", usage.arguments));
        let is_required =
            !usage.arguments.is_empty() && !usage.arguments.starts_with('[') && name != "break";
        if rest.is_empty() && is_required {
            return Err(misused());
        }
        if !rest.is_empty() && usage.arguments.is_empty() {
            fail!("this command takes no argument; write `{name}`");
        }
        let number = || (!rest.is_empty()).then(|| whole(&rest)).transpose();
        let file = || (!raw.is_empty()).then(|| path(raw));
        Ok(match name {
            "step" => Self::Step(number()?.unwrap_or(1)),
            "back" => Self::Back(number()?.unwrap_or(1)),
            "phase" => Self::Phase,
            "continue" => Self::Continue,
            "reverse" => Self::Reverse,
            "goto" => Self::Goto(target(&rest)?),
            "break" if !rest.is_empty() => Self::Break(rest),
            "break" | "breakpoints" => Self::Breakpoints,
            "enable" | "disable" => Self::Enable(number()?, name == "enable"),
            "delete" => Self::Delete(number()?),
            "watch" => Self::Watch(rest),
            "unwatch" => Self::Unwatch(number()?),
            "print" => Self::Print(rest),
            "why" => Self::Why(rest),
            "coverage" => Self::Coverage,
            "check" => Self::Check,
            "origin" => Self::Origin(rest),
            "log" => match format!(" {rest}")
                .rsplit_once(" to ")
                .map(|(text, to)| (text, whole(to)))
            {
                Some((text, Ok(to))) => Self::Log { text: text.trim().to_owned(), to: Some(to) },
                _ => Self::Log { text: rest, to: None },
            },
            "source" => Self::Source,
            "term" => Self::Term,
            "queue" => Self::Queue(number()?),
            "verify" => Self::Verify,
            "follow" => Self::Follow(rest),
            "next" => Self::Touch(Direction::Forward),
            "previous" => Self::Touch(Direction::Backward),
            "unfollow" => Self::Unfollow,
            "lineage" => lineage(raw),
            "find" => Self::Find(rest),
            "chance" => Self::Chance(rest),
            "wait" => Self::Wait(rest),
            "steady" => Self::Steady(rest),
            "explore" => Self::Explore,
            "fire" => Self::Fire(whole(&rest)?),
            "set" if !rest.contains('=') => return Err(misused()),
            "set" | "add" | "remove" => Self::Effect(format!("{name} {rest}")),
            "mark" => Self::Mark(rest),
            "marks" => Self::Marks,
            "unmark" => Self::Unmark(rest),
            "diff" => Self::Diff(rest),
            "plot" => Self::Plot(raw.to_owned()),
            "histogram" | "scatter" => match subject_and_file(raw) {
                (subject, file) if name == "scatter" => Self::Scatter { subject, file },
                (subject, file) => Self::Histogram { subject, file },
            },
            "cells" => Self::Cells(rest),
            "draw" => Self::Draw(file()),
            "dot" => Self::Dot(file()),
            "compare" => Self::Compare(number()?),
            "tour" => Self::Tour,
            "save" => Self::Save(path(raw)),
            "load" => Self::Load(path(raw)),
            "reload" => Self::Reload,
            "quit" => Self::Quit,
            _ => Self::Help,
        })
    }

    /// Returns whether the command abandons the current run, and with it the marks.
    pub fn leaves_the_run(&self) -> bool {
        matches!(self, Self::Quit | Self::Load(_) | Self::Reload | Self::Tour)
    }
}

fn whole(text: &str) -> Result<u64> {
    crate::number::parse_whole(text).map_err(Error::new)
}

pub(super) fn target(text: &str) -> Result<Target> {
    if let Some(("t" | "time", time)) =
        text.split_once('=').map(|(left, right)| (left.trim(), right.trim()))
    {
        return match Number::parse(time).map(Number::to_f64) {
            Some(time) if time.is_finite() && time >= 0.0 => Ok(Target::Time(time)),
            _ => fail!("{} is not a time; write it like `goto t=2.5`", quoted(time)),
        };
    }
    let is_number = text.starts_with(|c: char| !c.is_alphabetic()) && Number::parse(text).is_some();
    if !is_number {
        return Ok(Target::Named(text.to_owned()));
    }
    let advise = |error| Error::new(format!("{error}; a time is written like `goto t=2.5`"));
    crate::number::parse_whole(text).map(Target::Step).map_err(advise)
}

/// Splits the arguments of `histogram` or `scatter` into the subject and an optional file. A subject
/// never contains a quote or ends in `.svg`, so either of those indicates a file.
fn subject_and_file(text: &str) -> (String, Option<PathBuf>) {
    let last_word = text.rfind(' ').filter(|_| text.to_lowercase().ends_with(".svg"));
    let (subject, file) = text.split_at(text.find(['"', '\'']).or(last_word).unwrap_or(text.len()));
    let file = (!file.is_empty()).then(|| path(file.trim()));
    (normalise(subject).trim().to_owned(), file)
}

/// Both arguments of `lineage` may be left out, and then it shows every cell.
fn lineage(text: &str) -> Command {
    let (subject, file) = subject_and_file(&format!(" {text}"));
    Command::Lineage { subject: if subject.is_empty() { "any".to_owned() } else { subject }, file }
}

/// Removes surrounding quotes and expands `~`, as a shell would have done.
pub(super) fn path(text: &str) -> PathBuf {
    let unquoted =
        ['"', '\''].into_iter().find_map(|quote| text.strip_prefix(quote)?.strip_suffix(quote));
    let text = unquoted.unwrap_or(text);
    match (text.strip_prefix("~/"), std::env::home_dir()) {
        (Some(inside), Some(home)) => home.join(inside),
        _ => text.into(),
    }
}
