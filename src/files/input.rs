//! Reads the FILE argument, which is a model, an SBML file, a snapshot, an archive, a built-in model's
//! name, or `-` for standard input.

use std::fmt::Display;
use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};

use flate2::bufread::MultiGzDecoder;

use super::{archive, builtin};
use crate::error::{Error, Result, fail};
use crate::limits::MODEL_BYTES;
use crate::sbml::{self, Scale, antimony};
use crate::sorting::Sorting;
use crate::syntax::{Model, Observable, Setting, decode};
use crate::text::{quoted, with_suggestion};

/// The options that decide which model a file gives.
#[derive(Clone, Default)]
pub struct Reading {
    /// With SBML, the number of molecules in one unit of amount.
    pub scale: Option<Scale>,
    /// With SBML, whether a reaction runs backwards while its law is negative.
    pub is_two_way: bool,
    /// With a zip file, the entry to read.
    pub entry: Option<String>,
    pub observables: Vec<Observable>,
}

#[derive(Default)]
pub struct Input {
    pub name: String,
    /// The text of the model or snapshot. For SBML, it is the translation into the model language.
    pub text: String,
    /// The observables to add to those of the text.
    pub observables: Vec<Observable>,
    pub path: Option<PathBuf>,
    pub is_snapshot: bool,
    pub is_sbml: bool,
    is_from_zip: bool,
    /// Warnings about what was rounded, assumed or left out.
    pub warnings: Vec<String>,
    /// A hint about an option that the user may want.
    pub note: Option<String>,
}

impl Input {
    /// Reads FILE. A file takes precedence over a built-in model of the same name.
    pub fn open(path: &Path, reading: &Reading) -> Result<Self> {
        let name = path.display().to_string();
        if name == "-" {
            return Self::read("standard input".to_owned(), &mut std::io::stdin().lock(), reading);
        }
        match builtin::find(&name) {
            Some(model) if !path.is_file() => Self::read(name, &mut model.text.as_bytes(), reading),
            _ if matches!(path.try_exists(), Ok(false)) => Err(Error::new(missing(path))),
            _ => read_file(path, reading),
        }
    }

    /// Takes text that is known to be in the model language, or to be a snapshot.
    pub fn of_text(name: String, text: String, is_snapshot: bool) -> Self {
        Self { name, text, is_snapshot, ..Self::default() }
    }

    /// Reads any kind of input, which is told by its content. `name` is what messages call it.
    pub fn read(name: String, reader: &mut dyn Read, reading: &Reading) -> Result<Self> {
        let mut bytes = Vec::new();
        read_up_to(MODEL_BYTES, reader, &mut bytes).map_err(|error| unreadable(&name, error))?;
        if archive::is_zip(&bytes) || archive::is_gzip(&bytes) {
            read_up_to(archive::MOST_BYTES, reader, &mut bytes)
                .map_err(|error| unreadable(&name, error))?;
            return Self::unpack(name, &bytes, reading);
        }
        if bytes.len() > MODEL_BYTES {
            if !decode(&bytes[..4096]).is_ok_and(|opening| opens_as_snapshot(&opening)) {
                return Err(too_large(&name));
            }
            reader.read_to_end(&mut bytes).map_err(|error| unreadable(&name, error))?;
        }
        Self::from_bytes(name, &bytes, reading)
    }

    fn unpack(name: String, packed: &[u8], reading: &Reading) -> Result<Self> {
        if packed.len() > archive::MOST_BYTES {
            fail!("`{name}` is larger than the limit of 256 MiB for an archive");
        }
        if archive::is_gzip(packed) {
            let mut bytes = Vec::new();
            read_up_to(MODEL_BYTES, &mut MultiGzDecoder::new(packed), &mut bytes)
                .map_err(|error| unreadable(&name, archive::damaged(error)))?;
            if bytes.len() > MODEL_BYTES {
                fail!("unpacked, {}", too_large(&name));
            }
            return Self::from_bytes(name, &bytes, reading);
        }
        let archive::Unpacked { path, bytes, warnings } =
            archive::unpack(packed, reading.entry.as_deref())
                .map_err(|error| unreadable(&name, error))?;
        let mut input = Self::from_bytes(format!("{name}/{path}"), &bytes, reading)?;
        input.warnings.splice(..0, warnings);
        Ok(Self { is_from_zip: true, ..input })
    }

    /// Reads a file that is not packed.
    fn from_bytes(name: String, bytes: &[u8], reading: &Reading) -> Result<Self> {
        if archive::is_zip(bytes) || archive::is_gzip(bytes) {
            return Err(unreadable(&name, "it is an archive inside an archive; unpack it first"));
        }
        // An empty `.brane` file is a model yet to be written, and the parser says how to start one.
        if bytes.is_empty() && !name.ends_with(".brane") {
            return Err(unreadable(&name, "it is empty"));
        }
        if archive::is_tar(bytes) {
            return Err(unreadable(&name, "it is a tar archive; unpack it first"));
        }
        if let Some(xml) = sbml::decode(bytes).map_err(|error| unreadable(&name, error))? {
            return Self::from_sbml(name, &xml, reading);
        }
        let text = decode(bytes).map_err(|reason| unreadable(&name, reason))?;
        let is_ron = Path::new(&name).extension().is_some_and(|it| it.eq_ignore_ascii_case("ron"));
        let is_snapshot = is_ron || opens_as_snapshot(&text);
        if !is_snapshot && antimony::is_antimony(&text) && Model::parse(&name, &text, &[]).is_err()
        {
            return Err(unreadable(&name, antimony::ADVICE));
        }
        let observables = reading.observables.clone();
        Ok(Self { name, text, observables, is_snapshot, ..Self::default() })
    }

    pub fn from_sbml(name: String, xml: &str, reading: &Reading) -> Result<Self> {
        let Reading { scale, is_two_way, observables, .. } = reading.clone();
        let wanted: Vec<_> = observables.iter().flat_map(Observable::words).collect();
        let sbml::Converted { text, warnings, note } =
            sbml::convert(&name, xml, sbml::Options { scale, is_two_way, wanted: &wanted })?;
        Ok(Self { name, text, observables, warnings, note, is_sbml: true, ..Self::default() })
    }

    /// The text of the model, with the added observables.
    pub fn model_text(&self) -> String {
        Observable::append(&self.observables, &self.text)
    }

    pub fn model(&self, settings: &[Setting]) -> Result<Model> {
        // Line numbers in messages refer to the translation and not to the SBML file, so the name
        // says so.
        let name = format!("{}{}", self.name, if self.is_sbml { " (converted)" } else { "" });
        Model::parse_observing(&name, &self.text, settings, &self.observables)
            .map_err(Error::report)
    }

    /// Warns of each option that does not apply to this kind of input.
    pub fn idle_options(&self, reading: &Reading) -> impl Iterator<Item = String> {
        [
            ("--scale", reading.scale.is_some() && !self.is_sbml, "SBML"),
            ("--two-way", reading.is_two_way && !self.is_sbml, "SBML"),
            ("--entry", reading.entry.is_some() && !self.is_from_zip, "a zip file"),
        ]
        .into_iter()
        .filter(|&(_, is_idle, _)| is_idle)
        .map(|(option, _, kind)| {
            format!("{option} has no effect on `{}`, which is not {kind}", self.name)
        })
    }
}

pub fn read_file(path: &Path, reading: &Reading) -> Result<Input> {
    let name = path.display().to_string();
    if path.is_dir() {
        fail!("`{name}` is a folder; name a .brane model or a .ron snapshot in it");
    }
    let mut file =
        File::open(path).map_err(|error| Error::new(format!("cannot open `{name}`: {error}")))?;
    Ok(Input { path: Some(path.to_owned()), ..Input::read(name, &mut file, reading)? })
}

/// Reads on until the input ends or `bytes` has one more than `limit`.
fn read_up_to(limit: usize, reader: &mut dyn Read, bytes: &mut Vec<u8>) -> std::io::Result<usize> {
    reader.take((limit + 1 - bytes.len()) as u64).read_to_end(bytes)
}

fn opens_as_snapshot(text: &str) -> bool {
    (text.lines().map(str::trim))
        .find(|line| !line.is_empty() && !line.starts_with("//"))
        .is_some_and(|line| line.starts_with("Snapshot("))
}

fn unreadable(name: &str, reason: impl Display) -> Error {
    Error::new(format!("cannot read `{name}`: {reason}"))
}

fn too_large(name: &str) -> Error {
    Error::new(format!("`{name}` is larger than the limit of 16 MiB for a model"))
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
