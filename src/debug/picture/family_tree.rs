//! Draws a lineage against time, as text and as SVG.

use std::sync::Arc;

use plotters::element::DashedPathElement;
use plotters::prelude::*;
use plotters::style::text_anchor::HPos;

use super::Axis;
use super::branches::{Branch, Branches};
use super::canvas::{self, COLOURS, GRID, LINE, RIGHT, WIDTH, font};
use crate::debug::{Command, Line, Page, Target, Tone};
use crate::error::Result;
use crate::sim::Lineage;
use crate::text::{elide, width};

pub struct FamilyTree<'a> {
    pub title: String,
    pub lineage: &'a Lineage,
    pub branches: Arc<Branches>,
    /// The time that is marked as the present.
    pub now: Option<f64>,
    pub remark: Option<String>,
}

impl FamilyTree<'_> {
    /// The most branches in an SVG picture.
    pub const SVG_LINES: usize = 400;
    /// The lines of a page that are not branches, if its caption needs two.
    pub const OTHER_LINES: usize = 4;

    fn end(&self) -> f64 {
        self.lineage.until.max(self.now.unwrap_or(0.0))
    }

    /// When a branch begins and when it ends.
    fn times(&self, branch: &Branch) -> [f64; 2] {
        let end = if self.remark.is_some() { self.lineage.until } else { self.end() };
        [
            self.lineage.cell(branch.first).born,
            self.lineage.cell(branch.last).ended().unwrap_or(end),
        ]
    }

    fn caption(&self, mark: &str) -> String {
        let has_marks = self.branches.shown.iter().any(|it| !it.hidden.is_empty());
        let key = has_marks.then(|| format!("{mark} marks a branch that is left out."));
        let sentences =
            [Some(self.lineage.summary()), self.remark.clone(), self.branches.thinning(), key];
        sentences.into_iter().flatten().collect::<Vec<_>>().join(" ")
    }

    /// The number of a branch's last cell, with what ended it.
    fn label(&self, branch: &Branch) -> String {
        match self.lineage.fate(self.lineage.cell(branch.last)) {
            Some(fate) => format!("{} {}", branch.last, elide(fate, 12)),
            None => branch.last.to_string(),
        }
    }

    /// Returns a page of this width. Choosing a branch goes to the birth with which it begins.
    pub fn page(&self, columns: usize) -> Page {
        let shown = &self.branches.shown;
        if shown.is_empty() {
            return Page::new(self.title.clone(), ["No cell has matched so far."]);
        }
        let labels: Vec<_> = shown.iter().map(|it| self.label(it)).collect();
        let columns =
            columns.saturating_sub(2 + labels.iter().map(|it| width(it)).max().unwrap_or(0)).max(8);
        let axis = Axis::time(self.end(), columns / 12);
        let at_place =
            |place: f64| ((place * (columns - 1) as f64).round() as usize).min(columns - 1);
        let column = |time| at_place(axis.place(time).unwrap_or(0.0));
        let now = self.now.map_or(columns - 1, column);
        let row = |((branch, mut row), label): ((&Branch, Vec<char>), String)| {
            if row[now] == ' ' {
                row[now] = '┊';
            }
            let (past, future) = row.split_at(now + 1);
            let future = format!("{} {label}", String::from_iter(future));
            let birth = Target::Step(self.lineage.cell(branch.first).step);
            Line {
                spans: vec![(String::from_iter(past), Tone::Accent), (future, Tone::Faint)],
                command: Some(Command::Goto(birth)),
            }
        };
        let rows = shown.iter().zip(self.grid(columns, column)).zip(labels).map(row);

        let (mut rule, mut numbers) = (vec!['─'; columns], String::new());
        for (place, label) in axis.ticks() {
            let start = at_place(place)
                .saturating_sub(label.len() / 2)
                .min(columns.saturating_sub(label.len()));
            rule[at_place(place)] = '┬';
            if numbers.is_empty() || start > numbers.len() {
                numbers = format!("{numbers:start$}{label}");
            }
        }
        let start = now.saturating_sub(1).min(columns - 3);
        let [before, after] =
            [&rule[..start], &rule[start + 3..]].map(|it| (String::from_iter(it), Tone::Faint));
        let rule =
            Line { spans: vec![before, ("now".to_owned(), Tone::Heading), after], command: None };
        Page::new(
            self.title.clone(),
            rows.chain([rule, Line::toned(numbers, Tone::Faint), self.caption("•").into()]),
        )
    }

    /// Draws the branches in characters, where `column` places a time.
    fn grid(&self, columns: usize, column: impl Fn(f64) -> usize) -> Vec<Vec<char>> {
        let mut grid = vec![vec![' '; columns]; self.branches.shown.len()];
        for (row, branch) in self.branches.shown.iter().enumerate() {
            let [from, to] = self.times(branch).map(&column);
            grid[row][from..=to].fill('─');
            branch.hidden.iter().for_each(|&time| grid[row][column(time)] = '•');
            if self.lineage.cell(branch.last).ended().is_some() {
                grid[row][to] = '×';
            }
            let Some(parent) = branch.parent else { continue };
            grid[row][from] = '└';
            for (above, line) in grid.iter_mut().enumerate().take(row).skip(parent) {
                line[from] = match line[from] {
                    '└' | '├' => '├',
                    _ if above == parent => '┬',
                    ' ' => '│',
                    other => other,
                };
            }
        }
        grid
    }

    pub fn to_svg(&self) -> Result<String> {
        let (shown, axis) = (&self.branches.shown, Axis::time(self.end(), 10));
        let gap = (600 / shown.len().max(1) as i32).clamp(3, LINE);
        let has_labels = gap >= 12;
        let (left, right, top) = (50, if has_labels { RIGHT - 90 } else { RIGHT }, 4 * LINE);
        let up = |row: usize| top + gap * (row as i32 + 1);
        let bottom = up(shown.len());
        let at_place = |place: f64| left + (place * f64::from(right - left)).round() as i32;
        let across = |time| at_place(axis.place(time).unwrap_or(0.0));
        canvas::svg(&self.title, bottom, |canvas| {
            canvas.text(
                &self.caption("A dot"),
                (WIDTH / 2, 2 * LINE + 8),
                HPos::Center,
                font(14),
            )?;
            for (place, label) in axis.ticks() {
                canvas.line([(at_place(place), top), (at_place(place), bottom)], GRID)?;
                canvas.text(label, (at_place(place), bottom + 16), HPos::Center, font(16))?;
            }
            canvas.line([(left, bottom), (right, bottom)], BLACK)?;
            let mut family = 0;
            for (row, branch) in shown.iter().enumerate() {
                family += usize::from(branch.parent.is_none() && row > 0);
                let (colour, [from, to]) =
                    (COLOURS[family % COLOURS.len()], self.times(branch).map(across));
                let corners =
                    [(from, up(branch.parent.unwrap_or(row))), (from, up(row)), (to, up(row))];
                canvas.line(corners, colour.stroke_width(if gap > 5 { 2 } else { 1 }))?;
                let mut dots: Vec<_> = branch.hidden.iter().map(|&time| across(time)).collect();
                dots.dedup();
                for x in dots {
                    canvas.area.draw(&Circle::new(
                        (x, up(row)),
                        gap.min(9) / 3,
                        colour.filled(),
                    ))?;
                }
                if self.lineage.cell(branch.last).ended().is_some() {
                    canvas.area.draw(&Cross::new((to, up(row)), gap.min(8) / 2, colour))?;
                }
                if has_labels {
                    canvas.text(
                        &self.label(branch),
                        (right + 10, up(row)),
                        HPos::Left,
                        font(13),
                    )?;
                }
            }
            if let Some(now) = self.now.map(across) {
                canvas.area.draw(&DashedPathElement::new(
                    [(now, top), (now, bottom)],
                    6,
                    6,
                    BLACK,
                ))?;
                canvas.text("now", (now, top - 10), HPos::Center, font(14))?;
            }
            canvas.text("time", (left.midpoint(right), bottom + 2 * LINE), HPos::Center, font(16))
        })
    }
}
