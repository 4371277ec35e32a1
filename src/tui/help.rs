//! The help page: keys, signs and commands.

use crate::debug::{Line, Page, Status, explain};

/// The keys under their headings. The first three groups fill the first screen at 80x24.
const KEYS: &[(&str, &[(&str, &str)])] = &[
    (
        "Start here",
        &[
            ("n  b", "go one reaction forward, or one back"),
            ("s", "go one phase forward, to see copy-on-write"),
            ("c", "run until a breakpoint, or until any key"),
            ("w", "ask why the chosen row can or cannot react"),
            (":", "type a command, such as `goto t=5` or `why`"),
        ],
    ),
    (
        "Look",
        &[
            ("Tab  ↑ ↓", "next pane, choose a row; the mouse works too"),
            ("Enter  Esc", "open a row's details, close what is open"),
            ("p  d  v  L", "open or close the plot, drawing, source, log"),
            ("z  q", "zoom the chosen pane or view; quit"),
        ],
    ),
    (
        "Cells",
        &[
            ("F", "follow one cell of the chosen row, or let it go"),
            ("[  ]", "go to the previous or next step that touches it"),
            ("T", "open or close the family tree"),
            ("C", "show Species as a table of cells"),
        ],
    ),
    (
        "More keys",
        &[
            ("Space  r", "go one reaction forward; run backward"),
            ("+  -", "run faster, slower"),
            ("m", "mark this state"),
            ("f", "force the chosen row of Reactions"),
            ("/", "filter the chosen pane, or search the log"),
            ("← →", "fold in Compartments; scroll a table of cells"),
            ("g  o", "group Species by kind; sort it"),
            ("Tab  ↑ after :", "complete a word, recall a command"),
        ],
    ),
];

pub fn help() -> Page {
    let mut lines = Vec::new();
    for (heading, keys) in KEYS {
        lines.push(Line::heading(*heading));
        lines.extend(keys.iter().flat_map(|(keys, meaning)| explain::help_entry(keys, meaning)));
    }
    let signs =
        [Status::Reacts, Status::Added, Status::Changed, Status::Removed].map(Status::glyph);
    let [reacts, added, changed, removed] = signs;
    lines.extend([
        Line::heading("Signs"),
        format!("  Rows: {reacts} reacts  {added} added  {changed} changed  {removed} removed")
            .into(),
        "        ▌ tied to the chosen row  ★ holds the followed cell".into(),
        "  Queue: ↕ the rate varies with time  ≥ not before  ≈ an estimate".into(),
        "  Timeline: ● now  ◆ mark  ▾ event  ! forced reaction  $ change by hand".into(),
    ]);
    lines.extend(explain::help().lines);
    Page::new("Help", lines)
}
