//! Keeps an output from overwriting a file that the user would not want to lose.

use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};

use super::archive;
use super::output::{Output, unwritable};
use super::place::Place;
use crate::error::{Result, fail};
use crate::syntax::{decode, normalise};

/// How much of a file is read to recognise it. This is enough to get past the comments at the top
/// of a model.
const OPENING_BYTES: u64 = 1 << 20;
/// The keywords with which a model can start.
const STATEMENTS: [&str; 12] = [
    "param", "rate", "molecule", "membrane", "system", "init", "observe", "inert", "rule", "let",
    "event", "trait",
];

/// Creates outputs, but refuses to overwrite a model, an archive, a shard or a snapshot, whatever
/// its name is.
#[derive(Clone, Debug, Default)]
pub struct Guard {
    /// A file that must not be overwritten, whatever it contains.
    pub protected: Option<PathBuf>,
    /// Whether the output is a snapshot, which may replace another snapshot.
    pub is_for_snapshot: bool,
}

impl Guard {
    /// Opens an output. While a pipe has no reader or is full, `goes_on` is called to ask whether
    /// to keep waiting.
    pub fn create<'a>(
        &self,
        path: &Path,
        goes_on: impl FnMut() -> bool + 'a,
    ) -> Result<Output<'a>> {
        let name = path.display().to_string();
        let place = Place::of(path).map_err(|error| unwritable(&name, &error))?;
        if let Some(loss) = self.loss(&place) {
            fail!("will not overwrite `{name}`: {loss} would be lost; choose another name");
        }
        Output::open(name, place, Box::new(goes_on))
    }

    pub fn write(&self, path: &Path, text: &str) -> Result<()> {
        self.create(path, || true)?.finish_with(text)
    }

    /// Says what would be lost by overwriting `place`. Returns `None` if it may be overwritten.
    fn loss(&self, place: &Place) -> Option<&'static str> {
        if place.stream.is_some() || place.is_descriptor || !place.path.is_file() {
            return None;
        }
        let bytes = opening(&place.path);
        let opening = decode(&bytes).map(|text| normalise(&text)).unwrap_or_default();
        let mut lines = opening.lines().map(str::trim);
        let first =
            lines.find(|it| !(it.is_empty() || it.starts_with('#') || it.starts_with("//")));
        let first = first.unwrap_or_default();
        // The file is not parsed, because a model with a mistake in it deserves protection too.
        let is_model = place.path.extension().is_some_and(|it| it.eq_ignore_ascii_case("brane"))
            || first
                .split(|c: char| !c.is_alphanumeric())
                .next()
                .is_some_and(|it| STATEMENTS.contains(&it))
            || (first.starts_with('<') && opening.contains("<sbml"));
        let mut protected = self.protected.iter().flat_map(|path| Place::of(path));
        if is_model {
            Some("a model")
        } else if first.starts_with("Snapshot(") && !self.is_for_snapshot {
            Some("a snapshot")
        } else if first.starts_with(r#"{"format":"branescope shard""#) {
            Some("a shard")
        } else if archive::is_zip(&bytes) || archive::is_gzip(&bytes) {
            Some("an archive")
        } else {
            protected.any(|it| it.is_same(place)).then_some("what it holds")
        }
    }
}

/// Returns the start of a file, or as much of it as can be read.
fn opening(path: &Path) -> Vec<u8> {
    let mut bytes = Vec::new();
    _ = File::open(path).and_then(|file| file.take(OPENING_BYTES).read_to_end(&mut bytes));
    bytes
}
