//! Draws the nested membranes as boxes. One layout, measured in character cells, serves both the
//! terminal and SVG.

use crate::debug::{Changes, Line, Page, Scene, Status, Tone};
use crate::machine::{NodeId, ROOT};
use crate::text::{counted, elide, printable, width};

/// The limit on the boxes within one compartment. Further species are only counted in a note, but
/// those that the last step changed may exceed the limit up to twice over.
const MAX_SIBLINGS: usize = 24;
/// The limit on the boxes in the whole drawing, which changed species may also exceed.
const MAX_BOXES: usize = 300;
/// A box narrower than this has no room for boxes inside.
const MIN_WIDTH: usize = 20;
/// A cell's traits are wrapped to this width, so that several boxes fit side by side.
const VALUES_WIDTH: usize = 26;
/// The width that a box's two borders and two spaces of padding take.
const FRAME: usize = 4;

pub struct Drawing(Shape);

/// The box of one species, with the boxes inside it.
struct Shape {
    title: String,
    status: Status,
    /// Whether the species has more than one instance, which is drawn as a double border.
    is_shared: bool,
    /// The lines of text in the box: its traits, its molecules, and a note on anything that is left out.
    notes: Vec<String>,
    rows: Vec<Vec<Shape>>,
    width: usize,
    height: usize,
}

struct Layout<'a> {
    scene: &'a Scene<'a>,
    changes: Changes,
    boxes_left: usize,
}

impl Layout<'_> {
    fn status(&self, id: NodeId) -> Status {
        self.changes.species(self.scene.tree[id].name()).status
    }

    fn title(&self, id: NodeId, room: usize) -> String {
        let node = &self.scene.tree[id];
        if id == ROOT {
            return format!("root, step {}", self.scene.machine.steps());
        }
        let count = if node.count > 1 { format!("{} × ", node.count) } else { String::new() };
        let lead = format!("{} {count}", self.status(id).glyph()).trim_start().to_owned();
        let name = format!(" {}", node.name());
        let room = room.saturating_sub(width(&lead) + name.len()).clamp(1, 40);
        format!("{lead}{}{name}", elide(&self.scene.title(id), room))
    }

    /// Lays out a species and its contents in at most `room` columns.
    fn shape(&mut self, id: NodeId, room: usize) -> Shape {
        let (tree, inner_room) = (self.scene.tree, room.saturating_sub(FRAME).max(1));
        self.boxes_left = self.boxes_left.saturating_sub(1);
        let molecule = |(molecule, count)| {
            let glyph = self.changes.molecule(tree[id].name(), molecule, count).0.glyph().trim();
            format!("{glyph}{count}\u{a0}{}", self.scene.signature().molecule(molecule))
        };
        let molecules =
            tree.particles(id).take(MAX_BOXES).map(molecule).collect::<Vec<_>>().join(", ");
        let values = self.scene.brief_values(id);
        // A value is never broken, because half a number would read as a whole one.
        let whole = textwrap::Options::new(inner_room.min(VALUES_WIDTH))
            .word_separator(textwrap::WordSeparator::AsciiSpace)
            .word_splitter(textwrap::WordSplitter::NoHyphenation)
            .break_words(false);
        let values = textwrap::wrap(&values, whole).into_iter();
        let wrapped = (values.filter(|line| width(line) <= inner_room))
            .chain(textwrap::wrap(&molecules, inner_room.min(40)))
            .filter(|line| !line.is_empty());
        let mut notes: Vec<_> = wrapped.map(|line| line.replace('\u{a0}', " ")).collect();

        let mut rows: Vec<Vec<Shape>> = Vec::new();
        let mut shown = 0;
        for child in tree.children(id).filter(|_| inner_room >= MIN_WIDTH) {
            let has_room = shown < MAX_SIBLINGS && self.boxes_left > 0;
            if !has_room && (self.status(child) == Status::Same || shown >= 2 * MAX_SIBLINGS) {
                continue;
            }
            let shape = self.shape(child, inner_room);
            match rows.last_mut() {
                Some(row) if row_width(row) + 1 + shape.width <= inner_room => row.push(shape),
                _ => rows.push(vec![shape]),
            }
            shown += 1;
        }
        if shown < tree[id].children() {
            notes.push(format!("… {}", counted(tree[id].children() - shown, "more kind")));
        }
        if tree.contents_of(id) != id && !tree.is_empty(tree.contents_of(id)) {
            notes.push(format!("shares {}'s", tree[tree.contents_of(id)].name()));
        }
        let title = self.title(id, inner_room);
        let widths = notes
            .iter()
            .chain([&title])
            .map(|text| width(text))
            .chain(rows.iter().map(|row| row_width(row)));
        Shape {
            width: widths.max().unwrap_or(0) + FRAME,
            height: 2 + notes.len() + rows.iter().map(|row| row_height(row)).sum::<usize>(),
            status: self.status(id),
            is_shared: tree[id].count > 1,
            title,
            notes,
            rows,
        }
    }
}

fn row_width(row: &[Shape]) -> usize {
    row.iter().map(|shape| shape.width + 1).sum::<usize>() - 1
}

fn row_height(row: &[Shape]) -> usize {
    row.iter().map(|shape| shape.height).max().unwrap_or(0)
}

type Spans = Vec<(String, Tone)>;

impl Shape {
    fn lines(&self) -> Vec<Spans> {
        let tone = match self.status {
            Status::Same => Tone::Plain,
            Status::Added => Tone::Added,
            _ => Tone::Changed,
        };
        let [top_left, top_right, bottom_left, bottom_right, across, down] = if self.is_shared {
            ["╔", "╗", "╚", "╝", "═", "║"]
        } else {
            ["╭", "╮", "╰", "╯", "─", "│"]
        };
        let inner = self.width - FRAME;
        let framed = |mut spans: Spans| {
            let used: usize = spans.iter().map(|(text, _)| width(text)).sum();
            spans.insert(0, (format!("{down} "), tone));
            spans.push((format!("{} {down}", " ".repeat(inner - used)), tone));
            spans
        };
        let rule = across.repeat(inner - width(&self.title));
        let mut lines = vec![vec![(format!("{top_left} {} {rule}{top_right}", self.title), tone)]];
        lines.extend(self.notes.iter().map(|note| framed(vec![(note.clone(), Tone::Plain)])));
        for row in &self.rows {
            let mut joined = vec![Spans::new(); row_height(row)];
            for (index, shape) in row.iter().enumerate() {
                let mut own = shape.lines().into_iter();
                for line in &mut joined {
                    line.push((" ".repeat(index.min(1)), Tone::Plain));
                    line.extend(
                        own.next().unwrap_or_else(|| vec![(" ".repeat(shape.width), Tone::Plain)]),
                    );
                }
            }
            lines.extend(joined.into_iter().map(framed));
        }
        lines
            .push(vec![(format!("{bottom_left}{}{bottom_right}", across.repeat(inner + 2)), tone)]);
        lines
    }

    fn svg(&self, column: usize, mut line: usize, depth: usize, out: &mut String) {
        let (x, y) = (column * CELL_WIDTH + 4, line * CELL_HEIGHT + 4);
        let (wide, high) = (self.width * CELL_WIDTH - 8, self.height * CELL_HEIGHT - 10);
        let (stroke, thickness) = match self.status {
            Status::Same => ("#44546a", 1),
            Status::Added => ("#1b7f3b", 3),
            _ => ("#c25e00", 3),
        };
        let fill = ["#ffffff", "#eaf2fb", "#fdf6e7"][if depth == 0 { 0 } else { 2 - depth % 2 }];
        // A species with several instances is drawn as a stack of two boxes.
        for shift in [4, 0].into_iter().skip(usize::from(!self.is_shared)) {
            let (x, y) = (x + shift, y + shift);
            *out += &format!(
                "<rect x=\"{x}\" y=\"{y}\" width=\"{wide}\" height=\"{high}\" rx=\"12\" fill=\"{fill}\" \
                 stroke=\"{stroke}\" stroke-width=\"{thickness}\"/>\n"
            );
        }
        for text in [&self.title].into_iter().chain(&self.notes) {
            let (x, y) = ((column + 2) * CELL_WIDTH, line * CELL_HEIGHT + 20);
            let text =
                printable(text).replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;");
            *out += &format!("<text x=\"{x}\" y=\"{y}\">{text}</text>\n");
            line += 1;
        }
        for row in &self.rows {
            let mut column = column + 2;
            for shape in row {
                shape.svg(column, line, depth + 1, out);
                column += shape.width + 1;
            }
            line += row_height(row);
        }
    }
}

const CELL_WIDTH: usize = 8;
const CELL_HEIGHT: usize = 22;

impl Drawing {
    pub fn new(scene: &Scene<'_>, columns: usize) -> Self {
        Self(Layout { scene, changes: scene.changes(), boxes_left: MAX_BOXES }.shape(ROOT, columns))
    }

    /// Returns the drawing as text. The page's focus is the first membrane that the last step
    /// changed.
    pub fn page(&self) -> Page {
        let lines: Vec<_> =
            self.0.lines().into_iter().map(|spans| Line { spans, command: None }).collect();
        let focus =
            lines.iter().position(|line| line.spans.iter().any(|(_, tone)| *tone != Tone::Plain));
        Page { title: "Drawing".to_owned(), focus: focus.unwrap_or(0), lines, is_log: false }
    }

    pub fn to_svg(&self) -> String {
        let (wide, high) = (self.0.width * CELL_WIDTH, self.0.height * CELL_HEIGHT);
        let mut svg = format!(
            "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"{wide}\" height=\"{high}\" \
             font-family=\"monospace\" font-size=\"13\" fill=\"#1c2430\">\n"
        );
        self.0.svg(0, 0, 0, &mut svg);
        svg + "</svg>\n"
    }
}
