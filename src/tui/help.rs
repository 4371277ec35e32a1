//! The help page: keys, signs and commands.

use crate::debug::{Line, Page, Status, Tone, explain};

const KEYS: &[(&str, &str)] = &[
    ("n Space  b", "one reaction forward, one back"),
    ("s", "one phase: next, cow, dup, apply, rename, norm"),
    ("c  r", "run forward, run backward; any key pauses"),
    ("+  -", "run faster, slower"),
    ("m", "mark this state"),
    ("Tab  ↑ ↓", "next pane, choose a row; the mouse works too"),
    ("Enter  Esc", "open a row's details, close what is open"),
    ("w", "why the chosen row can or cannot react"),
    ("p  d  v", "open or close the plot, drawing, source"),
    ("L", "the log"),
    ("z", "zoom the chosen pane or view, and back"),
    ("/", "filter the chosen pane, or search the log"),
    ("← →", "fold in Compartments; scroll a table of cells"),
    ("g  C  o", "Species by kind or as a table of cells; sort it"),
    ("f", "force the chosen row of Reactions"),
    ("F  [ ]", "follow one cell of the row; its last, next step"),
    ("T", "open or close the family tree"),
    (":", "type a command; Tab completes, ↑ recalls"),
    ("?  q", "help, quit"),
];

pub fn help() -> Page {
    let key = |(keys, meaning): &(&str, &str)| Line {
        spans: vec![(format!("  {keys:<22}"), Tone::Changed), ((*meaning).to_owned(), Tone::Plain)],
        command: None,
    };
    let signs =
        [Status::Reacts, Status::Added, Status::Changed, Status::Removed].map(Status::glyph);
    let [reacts, added, changed, removed] = signs;
    let mut lines = vec![Line::heading("Keys")];
    lines.extend(KEYS.iter().map(key));
    lines.extend([
        Line::heading("Signs"),
        format!("  Rows: {reacts} reacts  {added} added  {changed} changed  {removed} removed  ▌ tied to the chosen row").into(),
        "  Queue: ↕ the rate varies with time  ≥ not before  ≈ an estimate".into(),
        "  Timeline: ● now  ◆ mark  ▾ event  ! forced reaction  $ change by hand".into(),
    ]);
    lines.extend(explain::help().lines);
    Page::new("Help", lines)
}
