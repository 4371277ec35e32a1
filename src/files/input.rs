//! Reads the FILE argument, which is a model, an SBML file, a snapshot, a built-in model's name, or
//! `-` for standard input.

use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};

use super::builtin;
use crate::error::{Error, Result, fail};
use crate::limits::MODEL_BYTES;
use crate::sbml::{self, Scale};
use crate::sorting::Sorting;
use crate::syntax::{Model, Setting, decode};
use crate::text::{quoted, with_suggestion};

#[derive(Default)]
pub struct Input {
    pub name: String,
    /// The text of the model or snapshot. For SBML, it is the translation into the model language.
    pub text: String,
    pub path: Option<PathBuf>,
    pub is_snapshot: bool,
    pub is_sbml: bool,
    /// Warnings about what the translation from SBML rounded, assumed or left out.
    pub warnings: Vec<String>,
}

impl Input {
    /// Reads FILE. A file takes precedence over a built-in model of the same name.
    pub fn open(path: &Path, scale: Option<Scale>) -> Result<Self> {
        let name = path.display().to_string();
        if name == "-" {
            return read("standard input".to_owned(), None, std::io::stdin().lock(), scale);
        }
        match builtin::find(&name) {
            Some(model) if !path.is_file() => {
                Ok(Self { name, text: model.text.to_owned(), ..Self::default() })
            }
            _ if matches!(path.try_exists(), Ok(false)) => Err(Error::new(missing(path))),
            _ => read_file(path, scale),
        }
    }

    pub fn from_sbml(name: String, xml: &str, scale: Option<Scale>) -> Result<Self> {
        let sbml::Converted { text, warnings } = sbml::convert(&name, xml, scale)?;
        Ok(Self { name, text, warnings, is_sbml: true, ..Self::default() })
    }

    pub fn model(&self, settings: &[Setting]) -> Result<Model> {
        // Line numbers in messages refer to the translation and not to the SBML file, so the name
        // says so.
        let suffix = if self.is_sbml { " (converted)" } else { "" };
        Model::parse(&format!("{}{suffix}", self.name), &self.text, settings).map_err(Error::report)
    }
}

pub fn read_file(path: &Path, scale: Option<Scale>) -> Result<Input> {
    let name = path.display().to_string();
    if path.is_dir() {
        fail!("`{name}` is a folder; name a .brane model or a .ron snapshot in it");
    }
    let file =
        File::open(path).map_err(|error| Error::new(format!("cannot open `{name}`: {error}")))?;
    read(name, Some(path.to_owned()), file, scale)
}

fn read(
    name: String,
    path: Option<PathBuf>,
    mut reader: impl Read,
    scale: Option<Scale>,
) -> Result<Input> {
    let unreadable =
        |reason: &dyn std::fmt::Display| Error::new(format!("cannot read `{name}`: {reason}"));
    let too_large =
        || Error::new(format!("`{name}` is larger than the limit of 16 MiB for a model"));
    let mut bytes = Vec::new();
    let mut head = reader.by_ref().take(MODEL_BYTES as u64 + 1);
    head.read_to_end(&mut bytes).map_err(|error| unreadable(&error))?;
    if let Some(xml) = sbml::decode(&bytes).map_err(|error| unreadable(&error))? {
        if bytes.len() > MODEL_BYTES {
            return Err(too_large());
        }
        return Ok(Input { path, ..Input::from_sbml(name, &xml, scale)? });
    }
    let opening = decode(&bytes[..bytes.len().min(4096)]).map_err(|reason| unreadable(&reason))?;
    let opens_as_snapshot = (opening.lines().map(str::trim))
        .find(|line| !line.is_empty() && !line.starts_with("//"))
        .is_some_and(|line| line.starts_with("Snapshot("));
    if bytes.len() > MODEL_BYTES && !opens_as_snapshot {
        return Err(too_large());
    }
    if bytes.len() > MODEL_BYTES {
        reader.read_to_end(&mut bytes).map_err(|error| unreadable(&error))?;
    }
    let text = decode(&bytes).map_err(|reason| unreadable(&reason))?;
    let is_ron = path
        .as_ref()
        .and_then(|path| path.extension())
        .is_some_and(|it| it.eq_ignore_ascii_case("ron"));
    Ok(Input { name, text, path, is_snapshot: opens_as_snapshot || is_ron, ..Input::default() })
}

/// The message for a file that does not exist, with a suggestion if a similar name does.
fn missing(path: &Path) -> String {
    let name = path.display().to_string();
    let folder = path.parent().unwrap_or(Path::new(""));
    let entries = folder.join(".").read_dir().into_iter().flatten().flatten().take(10_000);
    let mut nearby: Vec<_> =
        entries.map(|entry| folder.join(entry.file_name()).display().to_string()).collect();
    nearby.order_by(Ord::cmp);
    let message = format!("there is no file or built-in model `{name}`");
    let with_extension = format!("{name}.brane");
    if nearby.contains(&with_extension) {
        return format!("{message}; did you mean {}?", quoted(&with_extension));
    }
    let builtins = builtin::MODELS.iter().map(|model| model.name);
    with_suggestion(message, &name, builtins.chain(nearby.iter().map(String::as_str)))
}
