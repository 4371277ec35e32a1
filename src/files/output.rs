//! Files appear whole or not at all, and never in place of a model.

use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use tempfile::TempPath;

use crate::error::{Error, Result, fail};

/// Knows the file that must not be overwritten.
#[derive(Clone, Debug, Default)]
pub struct Guard {
    pub protected: Option<PathBuf>,
}

impl Guard {
    pub fn create(&self, path: &Path) -> Result<Output> {
        let name = path.display().to_string();
        // Through a link, it is the target that is replaced.
        let target = path.canonicalize().unwrap_or_else(|_| path.to_owned());
        let is_protected =
            self.protected.iter().any(|it| it.canonicalize().is_ok_and(|it| it == target));
        let is_model = target.extension().is_some_and(|it| it.eq_ignore_ascii_case("brane"));
        if is_protected || (is_model && target.exists()) {
            fail!(
                "will not overwrite `{name}`: a model or an input would be lost; choose another name"
            );
        }
        let (file, temporary) = open(&target).map_err(|error| unwritable(&name, &error))?;
        Ok(Output { name, target, temporary, writer: BufWriter::new(file) })
    }

    pub fn write(&self, path: &Path, text: &str) -> Result<()> {
        self.create(path)?.finish_with(text)
    }
}

fn open(target: &Path) -> io::Result<(File, Option<TempPath>)> {
    let existing = fs::metadata(target).ok();
    if let Some(existing) = &existing {
        // This also refuses a folder, and a file that is not the user's to write.
        let file = File::options().write(true).open(target)?;
        if !existing.is_file() {
            return Ok((file, None));
        }
    }
    let folder = target.parent().unwrap_or(Path::new("")).join(".");
    if !folder.is_dir() {
        return Err(io::Error::other("its folder does not exist"));
    }
    let builder = tempfile::Builder::new()
        .prefix(".branescope-")
        .make_in(folder, |path| File::create_new(path));
    let (file, temporary) = builder?.into_parts();
    if let Some(existing) = existing {
        file.set_permissions(existing.permissions())?;
    }
    Ok((file, Some(temporary)))
}

fn unwritable(name: &str, error: &dyn std::fmt::Display) -> Error {
    Error::new(format!("cannot write `{name}`: {error}"))
}

/// A file in the making. Dropping it leaves the old file as it was.
pub struct Output {
    name: String,
    target: PathBuf,
    /// None for a pipe or a device, which cannot be replaced.
    temporary: Option<TempPath>,
    writer: BufWriter<File>,
}

impl Output {
    pub fn write(&mut self, text: &str) -> Result<()> {
        self.writer.write_all(text.as_bytes()).map_err(|error| unwritable(&self.name, &error))
    }

    pub fn finish_with(mut self, text: &str) -> Result<()> {
        self.write(text)?;
        let commit = || -> io::Result<()> {
            let file = self.writer.into_inner()?;
            if let Some(temporary) = self.temporary {
                file.sync_all()?;
                temporary.persist(&self.target)?;
            }
            Ok(())
        };
        commit().map_err(|error| unwritable(&self.name, &error))
    }
}
