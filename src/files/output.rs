//! Writes outputs. A regular file is written to a temporary file and then renamed, so it appears
//! whole or not at all. Pipes, devices and files that are already open are written to directly.

use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::path::Path;

use tempfile::NamedTempFile;

use super::pipe::{KeepWaiting, Pipe};
use super::place::{Place, Stream, folder_of, is_device};
use crate::error::{Error, Result};

/// An output that is being written. Dropping it unfinished leaves an existing file unchanged.
pub struct Output<'a> {
    name: String,
    place: Place,
    sink: Sink<'a>,
}

enum Sink<'a> {
    /// The temporary file is created at the first write, so a run that is killed before then leaves
    /// nothing behind.
    File(Option<BufWriter<NamedTempFile>>),
    Stream(BufWriter<Box<dyn Write + 'a>>),
    /// Nothing more is written, because a write has failed or the reader of standard output has
    /// left.
    Closed,
}

pub(super) fn unwritable(name: &str, error: &io::Error) -> Error {
    Error::new(format!("cannot write `{name}`: {error}"))
}

impl<'a> Output<'a> {
    pub(super) fn open(name: String, place: Place, keep_waiting: KeepWaiting<'a>) -> Result<Self> {
        let is_special = place.is_descriptor || place.path.metadata().is_ok_and(|it| !it.is_file());
        let stream = |writer: Box<dyn Write + 'a>| Sink::Stream(BufWriter::new(writer));
        let sink = match place.stream {
            Some(Stream::Output) => Ok(stream(Box::new(io::stdout()))),
            Some(Stream::Error) => Ok(stream(Box::new(io::stderr()))),
            None if is_special => {
                Pipe::open(&place.path, keep_waiting).map(|it| stream(Box::new(it)))
            }
            None => draft(&place.path).map(|_| Sink::File(None)),
        };
        Ok(Self { sink: sink.map_err(|error| unwritable(&name, &error))?, name, place })
    }

    pub fn is_standard_output(&self) -> bool {
        self.place.stream == Some(Stream::Output) && !is_device(&self.place.path)
    }

    /// Whether standard output should hold nothing but this output. That is so if it was named as
    /// `-`, or by the name of the file that standard output is redirected to.
    pub fn claims_standard_output(&self) -> bool {
        self.is_standard_output() && !self.place.is_descriptor
    }

    pub fn is_closed(&self) -> bool {
        matches!(self.sink, Sink::Closed)
    }

    /// Returns a warning if SVG is written to a file whose name does not end in `.svg`.
    pub fn svg_remark(&self) -> Option<String> {
        let is_svg =
            Path::new(&self.name).extension().is_some_and(|it| it.eq_ignore_ascii_case("svg"));
        (matches!(self.sink, Sink::File(_)) && !is_svg)
            .then(|| format!("`{}` gets SVG, though its name does not end in .svg", self.name))
    }

    pub fn write(&mut self, text: &str) -> Result<()> {
        let written = self.sink.write(&self.place.path, text);
        self.handle(written)
    }

    /// Writes the last text, and puts the file in place.
    pub fn finish_with(mut self, text: &str) -> Result<()> {
        self.write(text)?;
        let finished = match std::mem::replace(&mut self.sink, Sink::Closed) {
            Sink::File(Some(draft)) => commit(draft, &self.place.path),
            Sink::Stream(mut stream) => stream.flush(),
            Sink::File(None) | Sink::Closed => Ok(()),
        };
        self.handle(finished)
    }

    /// Handles the result of a write. After a failure nothing more is written, so that a file with
    /// a part missing is never put in place.
    fn handle(&mut self, result: io::Result<()>) -> Result<()> {
        let Err(error) = result else { return Ok(()) };
        self.sink = Sink::Closed;
        if error.kind() == io::ErrorKind::BrokenPipe && self.is_standard_output() {
            return Ok(());
        }
        Err(unwritable(&self.name, &error))
    }
}

impl Sink<'_> {
    fn write(&mut self, target: &Path, text: &str) -> io::Result<()> {
        match self {
            Self::File(Some(draft)) => draft.write_all(text.as_bytes()),
            Self::File(none) => {
                none.insert(BufWriter::new(draft(target)?)).write_all(text.as_bytes())
            }
            Self::Stream(stream) => stream.write_all(text.as_bytes()),
            Self::Closed => Ok(()),
        }
    }
}

/// Checks that `target` can be written, and creates a temporary file beside it with its
/// permissions.
fn draft(target: &Path) -> io::Result<NamedTempFile> {
    let existing = match File::options().write(true).open(target) {
        Ok(file) => Some(file.metadata()?),
        Err(error) if error.kind() == io::ErrorKind::NotFound => None,
        Err(error) => return Err(error),
    };
    if !folder_of(target).is_dir() || target.to_string_lossy().ends_with(std::path::is_separator) {
        return Err(io::Error::other("its folder does not exist"));
    }
    let draft = tempfile::Builder::new()
        .prefix(".branescope-")
        .make_in(folder_of(target), |path| File::create_new(path))?;
    if let Some(existing) = existing {
        draft.as_file().set_permissions(existing.permissions())?;
    }
    Ok(draft)
}

fn commit(draft: BufWriter<NamedTempFile>, target: &Path) -> io::Result<()> {
    let draft = draft.into_inner().map_err(io::IntoInnerError::into_error)?;
    draft.as_file().sync_all()?;
    draft.persist(target)?;
    // The rename survives a power cut only once the folder is synced. Not every system can do that,
    // so a failure is ignored.
    let _ = File::open(folder_of(target)).and_then(|folder| folder.sync_all());
    Ok(())
}
