//! Resolves a path to the file or stream that it refers to, so that two spellings of one file can
//! be recognised.

use std::ffi::OsString;
use std::io;
use std::path::{Path, PathBuf};

/// A longer chain of symbolic links is taken to be a cycle.
const MOST_LINKS: usize = 40;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stream {
    Output,
    Error,
}

/// Identifies a file. Two paths to the same file have equal identities.
#[derive(Debug, PartialEq, Eq)]
pub enum Identity {
    Existing(FileId),
    /// A file that does not exist yet is identified by its folder and its name.
    Planned(FileId, OsString),
}

pub struct Place {
    /// The path after following symbolic links, including one whose target does not exist yet.
    pub path: PathBuf,
    /// Whether the path names a file descriptor that is already open, as `/dev/fd/3` does.
    pub is_descriptor: bool,
    /// The standard stream that writes to this place, if there is one.
    pub stream: Option<Stream>,
    pub identity: Option<Identity>,
}

impl Place {
    pub fn of(path: &Path) -> io::Result<Self> {
        if path == Path::new("-") {
            let identity = stream_id(Stream::Output).map(Identity::Existing);
            let stream = Some(Stream::Output);
            return Ok(Self { path: path.to_owned(), is_descriptor: false, stream, identity });
        }
        let mut path = path.to_owned();
        for _ in 0..MOST_LINKS {
            let is_descriptor = folder_of(&path).canonicalize().is_ok_and(|folder| {
                folder.ends_with("fd")
                    && (folder.starts_with("/proc") || folder.starts_with("/dev"))
            });
            match path.read_link() {
                Ok(target) if !is_descriptor => path = folder_of(&path).join(target),
                _ => return Ok(Self::at(path, is_descriptor)),
            }
        }
        Err(io::Error::other("its links lead in a circle"))
    }

    fn at(path: PathBuf, is_descriptor: bool) -> Self {
        let id = file_id(&path);
        let streams = [Stream::Output, Stream::Error];
        let stream = streams.into_iter().find(|&stream| id.is_some() && stream_id(stream) == id);
        let planned =
            || Some(Identity::Planned(file_id(folder_of(&path))?, path.file_name()?.into()));
        Self { identity: id.map(Identity::Existing).or_else(planned), path, is_descriptor, stream }
    }

    pub fn is_same(&self, other: &Self) -> bool {
        self.path == other.path || (self.identity.is_some() && self.identity == other.identity)
    }
}

/// Whether two outputs would overwrite each other. A terminal or `/dev/null` can take any number of
/// outputs.
pub fn is_same_output(one: &Path, other: &Path) -> bool {
    let (Ok(one), Ok(other)) = (Place::of(one), Place::of(other)) else { return false };
    one.is_same(&other) && !is_device(&one.path) && !is_device(&other.path)
}

pub fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

pub use platform::{FileId, is_device};
use platform::{file_id, stream_id};

#[cfg(unix)]
mod platform {
    use std::fs::File;
    use std::io;
    use std::os::fd::AsFd;
    use std::os::unix::fs::{FileTypeExt, MetadataExt};
    use std::path::Path;

    use super::Stream;

    pub type FileId = (u64, u64);

    pub fn file_id(path: &Path) -> Option<FileId> {
        path.metadata().ok().map(|it| (it.dev(), it.ino()))
    }

    pub fn stream_id(stream: Stream) -> Option<FileId> {
        let descriptor = match stream {
            Stream::Output => io::stdout().as_fd().try_clone_to_owned(),
            Stream::Error => io::stderr().as_fd().try_clone_to_owned(),
        };
        File::from(descriptor.ok()?).metadata().ok().map(|it| (it.dev(), it.ino()))
    }

    pub fn is_device(path: &Path) -> bool {
        path.metadata().is_ok_and(|it| it.file_type().is_char_device())
    }
}

#[cfg(not(unix))]
mod platform {
    use std::path::{Path, PathBuf};

    pub type FileId = PathBuf;

    pub fn file_id(path: &Path) -> Option<FileId> {
        path.canonicalize().ok()
    }

    pub fn stream_id(_: super::Stream) -> Option<FileId> {
        None
    }

    pub fn is_device(path: &Path) -> bool {
        path.as_os_str().eq_ignore_ascii_case("nul")
    }
}
