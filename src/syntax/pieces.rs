//! Reads `init` and `system` statements one item at a time.
//!
//! pest keeps 80 bytes for each grammar rule that it passes. Parsing the largest systems in one go
//! would take gigabytes.

use std::collections::HashMap;

use super::ast::{Definition, File, Item, System, Thing};
use super::build::{Builder, Parsed, required};
use super::diagnostic::Diagnostic;
use super::grammar::{Pair, Rule, first};

/// An item of up to this length is compared with the earlier ones, so that a repeat need not be
/// parsed.
const SHORT_ITEM_BYTES: usize = 64;

pub enum Attempt {
    /// The statement is neither `init` nor `system`.
    OtherStatement,
    /// The statement has a syntax error. The caller parses it with the whole grammar to find out
    /// which.
    Malformed,
    /// The statement was read, and ends at the offset `end`.
    Read { end: usize, result: Parsed<()> },
}

pub fn statement<'s>(text: &'s str, offset: usize, file: &mut File<'s>) -> Attempt {
    let mut reader = Reader { text, offset, error: None };
    let Some((builder, first)) = reader.take(Rule::first_piece) else {
        return Attempt::OtherStatement;
    };
    let name = required(first.into_inner().next());
    let body = reader.system().filter(|system| !system.is_empty());
    let Some((body, _)) = body.zip(reader.take(Rule::end_piece)) else { return Attempt::Malformed };
    let list = if name.as_rule() == Rule::init_word { &mut file.inits } else { &mut file.systems };
    list.push(Definition { name: builder.word(&name), body });
    Attempt::Read { end: reader.offset, result: reader.error.map_or(Ok(()), Err) }
}

struct Reader<'s> {
    text: &'s str,
    offset: usize,
    /// The first error. Reading goes on after it, to find the end of the statement.
    error: Option<Diagnostic>,
}

impl<'s> Reader<'s> {
    fn take(&mut self, rule: Rule) -> Option<(Builder, Pair<'s>)> {
        let (builder, pair) = (Builder { offset: self.offset }, self.peek(rule)?);
        self.offset += pair.as_span().end();
        Some((builder, pair))
    }

    fn peek(&self, rule: Rule) -> Option<Pair<'s>> {
        first(rule, &self.text[self.offset..]).ok().flatten()
    }

    fn take_sign(&mut self, sign: Rule) -> bool {
        let pair = self.peek(Rule::sign_piece).filter(|pair| pair.as_rule() == sign);
        pair.map(|pair| self.offset += pair.as_span().end()).is_some()
    }

    fn system(&mut self) -> Option<System<'s>> {
        let (mut items, mut seen) = (System::new(), HashMap::<&str, usize>::new());
        loop {
            let (start, text) = (self.offset, self.through_next_comma());
            if let Some((text, &at)) = text.and_then(|text| seen.get_key_value(text)) {
                items[at].repeats += 1;
                self.offset += text.len();
                continue;
            }
            let Some((builder, piece)) = self.take(Rule::item_piece) else { break };
            items.push(self.item(builder, piece)?);
            if !self.take_sign(Rule::separator) {
                break;
            }
            if let Some(text) = text.filter(|text| start + text.len() == self.offset) {
                seen.insert(text, items.len() - 1);
            }
        }
        items.shrink_to_fit();
        Some(items)
    }

    fn through_next_comma(&self) -> Option<&'s str> {
        let rest = &self.text[self.offset..];
        rest.bytes().take(SHORT_ITEM_BYTES).position(|byte| byte == b',').map(|at| &rest[..=at])
    }

    fn item(&mut self, builder: Builder, piece: Pair<'s>) -> Option<Item<'s>> {
        let is_open = piece.clone().into_inner().any(|child| child.as_rule() == Rule::opening);
        let mut item = builder.item(piece).unwrap_or_else(|error| {
            self.error.get_or_insert(error);
            Item::new(self.offset, None, Thing::Void)
        });
        if is_open {
            let inside = self.system().filter(|_| self.take_sign(Rule::closing))?;
            if let Thing::Cell(.., contents) = &mut item.thing {
                *contents = inside;
            }
        }
        Some(item)
    }
}
