//! Watches, which are expressions whose values stay on screen.

use super::Page;
use crate::encoding::BraneMachine;
use crate::error::{Error, Result, fail};
use crate::sim::Census;
use crate::syntax::Expr;

/// Each watch as the user typed it, and parsed.
#[derive(Default)]
pub struct Watches(Vec<(String, Expr)>);

/// Evaluates an expression in the machine's state, and formats the value.
pub fn show(machine: &BraneMachine, expr: &Expr) -> String {
    expr.show(Census::new(machine).evaluate(expr))
}

impl Watches {
    pub fn all(&self) -> &[(String, Expr)] {
        &self.0
    }

    pub fn stored(&self) -> Vec<String> {
        self.0.iter().map(|(text, _)| text.clone()).collect()
    }

    pub fn add(&mut self, machine: &BraneMachine, text: &str) -> Result<String> {
        let expr = machine.calculus().model().parse_expr(text).map_err(Error::new)?;
        let said = format!("Watch {}: {text} = {}", self.0.len() + 1, show(machine, &expr));
        self.0.push((text.to_owned(), expr));
        Ok(said)
    }

    /// Removes the watch with this number, counting from 1, or all watches for `None`.
    pub fn remove(&mut self, number: Option<u64>) -> Result<String> {
        let removed = match number.map(|number| number as usize) {
            None => 0..self.0.len(),
            Some(number) if (1..=self.0.len()).contains(&number) => number - 1..number,
            Some(number) => fail!("there is no watch {number}; `watch` lists them"),
        };
        self.0.drain(removed);
        Ok(format!("Watches left: {}.", self.0.len()))
    }

    pub fn page(&self, machine: &BraneMachine) -> Option<Page> {
        let line = |(number, (text, expr)): (u32, &(String, Expr))| {
            format!("{number}  {text} = {}", show(machine, expr))
        };
        (!self.0.is_empty()).then(|| Page::new("Watches", (1..).zip(&self.0).map(line)))
    }
}
