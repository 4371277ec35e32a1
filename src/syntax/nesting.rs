//! Keeps deep nesting from overflowing the stack. The parser recurses once for each bracket, so the
//! depth is measured before it starts.

use super::diagnostic::Diagnostic;
use crate::limits::{self, Limit};

/// Text that nests no deeper than this can be parsed on any thread's stack.
const SHALLOW: usize = 16;
const DEEP_STACK_BYTES: usize = 96 << 20;

/// The brackets and parentheses of `text` outside comments, with their offsets.
pub fn brackets(text: &str) -> impl Iterator<Item = (usize, u8)> {
    let bytes = text.as_bytes();
    let mut in_comment = false;
    bytes.iter().copied().enumerate().filter(move |&(at, byte)| {
        match byte {
            b'\n' => in_comment = false,
            b'#' => in_comment = true,
            b'/' => in_comment |= bytes.get(at + 1) == Some(&b'/'),
            _ => {}
        }
        !in_comment && matches!(byte, b'[' | b']' | b'(' | b')')
    })
}

/// Returns whether reading `text` needs a large stack, or an error if it passes the nesting limit.
pub fn is_deep(text: &str) -> Result<bool, Diagnostic> {
    // Expansion also recurses once for each definition that builds on another.
    let definitions = text.matches("let").chain(text.matches("observe")).take(SHALLOW + 1).count();
    Ok(deepest(text)?.max(definitions) > SHALLOW)
}

/// Runs `parse`, on a thread with a large stack if the text is deep.
pub fn with_enough_stack<T: Send>(
    is_deep: bool,
    parse: impl FnOnce() -> T + Send,
) -> Result<T, Diagnostic> {
    if !is_deep {
        return Ok(parse());
    }
    std::thread::scope(|scope| {
        let thread = std::thread::Builder::new().stack_size(DEEP_STACK_BYTES);
        let parser = thread.spawn_scoped(scope, parse).map_err(|error| {
            Diagnostic::unplaced(format!("no memory to read such deep nesting: {error}"))
        })?;
        Ok(parser.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)))
    })
}

/// Returns the greatest depth of either brackets or parentheses.
fn deepest(text: &str) -> Result<usize, Diagnostic> {
    let (mut square, mut round, mut deepest) = (0_usize, 0_usize, 0);
    for (at, bracket) in brackets(text) {
        let depth = if matches!(bracket, b'[' | b']') { &mut square } else { &mut round };
        *depth = if matches!(bracket, b'[' | b'(') { *depth + 1 } else { depth.saturating_sub(1) };
        if *depth > limits::NESTING {
            return Err(Diagnostic::at(at..at + 1, Limit::Nesting.to_string()));
        }
        deepest = deepest.max(*depth);
    }
    Ok(deepest)
}
