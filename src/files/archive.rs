//! Finds the model in a zip file, such as a COMBINE archive. Nothing is written to disk, and no name
//! in the archive is ever used as a path.

use std::io::Read;

use flate2::bufread::DeflateDecoder;
use rawzip::{CompressionMethod, ZipArchive, ZipFileHeaderRecord, ZipSliceArchive};

use crate::error::{Error, Result, fail};
use crate::limits::MODEL_BYTES;
use crate::sbml::{self, Listed};
use crate::text::{listed, quoted, with_suggestion};

/// An archive may hold data and figures beside its model, so it may be larger than a model.
pub const MOST_BYTES: usize = 256 << 20;
const MOST_ENTRIES: usize = 10_000;
/// How much of an entry is unpacked to see whether it is SBML.
const OPENING_BYTES: usize = 64 << 10;
const MOST_NAMED: usize = 20;
const MANIFEST: &str = "manifest.xml";

pub fn is_zip(bytes: &[u8]) -> bool {
    bytes.starts_with(b"PK\x03\x04") || bytes.starts_with(b"PK\x05\x06")
}

pub fn is_gzip(bytes: &[u8]) -> bool {
    bytes.starts_with(b"\x1f\x8b")
}

pub fn is_tar(bytes: &[u8]) -> bool {
    bytes.get(257..265).is_some_and(|magic| magic.starts_with(b"ustar") && magic.contains(&0))
}

/// The file that was taken from an archive.
pub struct Unpacked {
    pub path: String,
    pub bytes: Vec<u8>,
    pub warnings: Vec<String>,
}

/// Unpacks the entry that is `wanted`, or else the archive's model.
pub fn unpack(bytes: &[u8], wanted: Option<&str>) -> Result<Unpacked> {
    let zip = ZipArchive::from_slice(bytes).map_err(damaged)?;
    let mut entries = Vec::new();
    for (index, header) in zip.entries().enumerate() {
        if index == MOST_ENTRIES {
            fail!("it has more than the limit of {MOST_ENTRIES} entries");
        }
        let header = header.map_err(damaged)?;
        if !header.is_dir() {
            let path = plain_path(&String::from_utf8_lossy(header.file_path().as_bytes()));
            entries.push(Entry { zip: &zip, path, header });
        }
    }
    let mut warnings = Vec::new();
    let entry = match wanted {
        Some(wanted) => named(&entries, &plain_path(wanted))?,
        None => model(&entries, &mut warnings)?,
    };
    Ok(Unpacked { path: entry.path.clone(), bytes: entry.read()?, warnings })
}

pub fn damaged(error: impl std::fmt::Display) -> Error {
    Error::new(format!("the archive is damaged or cut short ({error})"))
}

/// Writes a path in one way, whatever separators and leading `./` a tool gave it.
fn plain_path(path: &str) -> String {
    let parts = path.split(['/', '\\']).filter(|part| !matches!(*part, "" | "."));
    parts.collect::<Vec<_>>().join("/")
}

struct Entry<'a> {
    zip: &'a ZipSliceArchive<&'a [u8]>,
    path: String,
    header: ZipFileHeaderRecord<'a>,
}

impl Entry<'_> {
    fn file_name(&self) -> &str {
        self.path.rsplit('/').next().unwrap_or_default()
    }

    /// Returns a reader that unpacks `data`, which is the start or the whole of this entry.
    fn decoder<'d>(&self, data: &'d [u8]) -> Result<Box<dyn Read + 'd>> {
        let path = quoted(&self.path);
        match self.header.compression_method() {
            _ if self.header.flags().is_encrypted() => {
                fail!("{path} in it is encrypted; unpack it yourself")
            }
            CompressionMethod::STORE => Ok(Box::new(data)),
            CompressionMethod::DEFLATE => Ok(Box::new(DeflateDecoder::new(data))),
            method => fail!(
                "{path} in it is packed by the method {method}, and only deflate is read; unpack \
                 it yourself"
            ),
        }
    }

    /// Unpacks the entry. The limit applies to the bytes that come out, as the size that an archive
    /// declares can be wrong.
    fn read(&self) -> Result<Vec<u8>> {
        let entry = self.zip.get_entry(self.header.wayfinder()).map_err(damaged)?;
        let mut bytes = Vec::new();
        let reader = entry.verifying_reader(self.decoder(entry.data())?);
        reader.take(MODEL_BYTES as u64 + 1).read_to_end(&mut bytes).map_err(damaged)?;
        if bytes.len() > MODEL_BYTES {
            fail!("{} in it is larger than the limit of 16 MiB for a model", quoted(&self.path));
        }
        Ok(bytes)
    }

    fn is_sbml(&self) -> Result<bool> {
        let data = self.zip.get_entry(self.header.wayfinder()).map_err(damaged)?.data();
        let mut opening = Vec::new();
        let decoder = self.decoder(&data[..data.len().min(OPENING_BYTES)])?;
        // The data may end early, because only its start was given. Damage is found by `read`.
        _ = decoder.take(OPENING_BYTES as u64).read_to_end(&mut opening);
        Ok(sbml::opens_as_sbml(&opening))
    }
}

/// Finds an entry by its path, or by its file name if no other entry has that.
fn named<'a>(entries: &'a [Entry<'a>], wanted: &str) -> Result<&'a Entry<'a>> {
    if let Some(entry) = entries.iter().find(|it| it.path == wanted) {
        return Ok(entry);
    }
    match entries.iter().filter(|it| it.file_name() == wanted).collect::<Vec<_>>()[..] {
        [only] => Ok(only),
        [] => {
            let message = format!("it has no entry {}, but {}", quoted(wanted), contents(entries));
            Err(Error::new(with_suggestion(message, wanted, entries.iter().map(|it| &*it.path))))
        }
        ref several => Err(undecided(several)),
    }
}

/// Chooses the manifest's master model, or else the only model.
fn model<'a>(entries: &'a [Entry<'a>], warnings: &mut Vec<String>) -> Result<&'a Entry<'a>> {
    let (mut models, masters) = listed_models(entries, warnings);
    if models.is_empty() {
        let mut unreadable = None;
        for entry in entries {
            match entry.is_sbml() {
                Ok(is_sbml) => models.extend(is_sbml.then_some(entry)),
                Err(error) => _ = unreadable.get_or_insert(error),
            }
        }
        if let Some(error) = unreadable.filter(|_| models.is_empty()) {
            return Err(error);
        }
    }
    match (&masters[..], &models[..]) {
        (_, []) => fail!("it holds no SBML file, but {}", contents(entries)),
        (_, [only]) | ([only], _) => Ok(only),
        (_, several) => Err(undecided(several)),
    }
}

/// Returns the SBML files that the manifest lists, and those of them that it marks as its master.
fn listed_models<'a>(
    entries: &'a [Entry<'a>],
    warnings: &mut Vec<String>,
) -> (Vec<&'a Entry<'a>>, Vec<&'a Entry<'a>>) {
    let (mut models, mut masters) = (Vec::<&Entry<'_>>::new(), Vec::new());
    // If an unpacked archive was zipped again with its folder, the manifest is in that folder.
    let manifests = || entries.iter().filter(|it| it.file_name().eq_ignore_ascii_case(MANIFEST));
    let at_top = manifests().find(|it| it.path.len() == MANIFEST.len());
    let Some(manifest) = at_top.or(manifests().next().filter(|_| manifests().count() == 1)) else {
        return (models, masters);
    };
    let folder = &manifest.path[..manifest.path.len() - MANIFEST.len()];
    let listing = manifest.read().and_then(|bytes| sbml::manifest(&bytes));
    let listing = listing.unwrap_or_else(|error| {
        warnings.push(format!("the archive's manifest is not used: {error}"));
        Vec::new()
    });
    let mut missing = Vec::new();
    for Listed { location, is_master } in listing.iter().take(MOST_ENTRIES) {
        let paths =
            [location, &percent_decoded(location)].map(|it| plain_path(&format!("{folder}{it}")));
        match entries.iter().find(|it| paths.contains(&it.path)) {
            Some(entry) if models.iter().any(|it| it.path == entry.path) => {}
            Some(entry) => {
                models.push(entry);
                masters.extend(is_master.then_some(entry));
            }
            None => missing.push(quoted(location)),
        }
    }
    if !missing.is_empty() {
        let missing = listed(missing, 3);
        warnings.push(format!("the archive does not hold {missing}, which its manifest lists"));
    }
    (models, masters)
}

/// Decodes the escapes of a URI, such as `%20`.
fn percent_decoded(location: &str) -> String {
    let mut pieces = location.split('%');
    let mut bytes = pieces.next().unwrap_or_default().as_bytes().to_vec();
    for piece in pieces {
        match piece.get(..2).and_then(|digits| u8::from_str_radix(digits, 16).ok()) {
            Some(byte) => bytes.extend([byte].into_iter().chain(piece[2..].bytes())),
            None => bytes.extend(b"%".iter().copied().chain(piece.bytes())),
        }
    }
    String::from_utf8_lossy(&bytes).into_owned()
}

fn paths<'a>(entries: impl IntoIterator<Item = &'a Entry<'a>>) -> String {
    // A path is not shortened as much as other words, because the user has to type it.
    let quote = |entry: &Entry<'_>| format!("`{}`", crate::text::elide(&entry.path, 300));
    listed(entries.into_iter().map(quote), MOST_NAMED)
}

fn contents(entries: &[Entry<'_>]) -> String {
    if entries.is_empty() { "is empty".to_owned() } else { format!("only {}", paths(entries)) }
}

fn undecided(models: &[&Entry<'_>]) -> Error {
    let (count, paths) = (models.len(), paths(models.iter().copied()));
    Error::new(format!("it holds {count} models: {paths}; choose one with --entry NAME"))
}
