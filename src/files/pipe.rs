//! Writes to a pipe or a device in such a way that the user can interrupt the wait for its reader.

use std::fs::File;
use std::io::{self, Write};
use std::path::Path;
use std::time::{Duration, Instant};

/// The pause between two attempts.
const PAUSE: Duration = Duration::from_millis(2);
/// How long an attempt is still repeated after an interruption, so that a reader that is merely
/// slow gets the rest of the output.
const GRACE: Duration = Duration::from_millis(500);

/// This is called while waiting, and returns false to give up.
pub type KeepWaiting<'a> = Box<dyn FnMut() -> bool + 'a>;

pub struct Pipe<'a> {
    file: File,
    keep_waiting: KeepWaiting<'a>,
}

impl<'a> Pipe<'a> {
    pub fn open(path: &Path, mut keep_waiting: KeepWaiting<'a>) -> io::Result<Self> {
        let mut options = File::options();
        options.append(true);
        #[cfg(unix)]
        std::os::unix::fs::OpenOptionsExt::custom_flags(
            &mut options,
            rustix::fs::OFlags::NONBLOCK.bits() as i32,
        );
        let file =
            retry(&mut keep_waiting, || options.open(path), |error| lacks_reader(path, error))?;
        Ok(Self { file, keep_waiting })
    }
}

#[cfg(unix)]
fn lacks_reader(path: &Path, error: &io::Error) -> bool {
    use std::os::unix::fs::FileTypeExt;
    error.raw_os_error() == Some(rustix::io::Errno::NXIO.raw_os_error())
        && path.metadata().is_ok_and(|it| it.file_type().is_fifo())
}

#[cfg(not(unix))]
fn lacks_reader(_: &Path, _: &io::Error) -> bool {
    false
}

fn retry<T>(
    keep_waiting: &mut KeepWaiting<'_>,
    mut attempt: impl FnMut() -> io::Result<T>,
    is_temporary: impl Fn(&io::Error) -> bool,
) -> io::Result<T> {
    let began = Instant::now();
    loop {
        match attempt() {
            Err(error) if is_temporary(&error) => std::thread::sleep(PAUSE),
            result => return result,
        }
        if !keep_waiting() && began.elapsed() > GRACE {
            return Err(io::Error::other("interrupted while nothing was reading it"));
        }
    }
}

impl Write for Pipe<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let is_full = |error: &io::Error| error.kind() == io::ErrorKind::WouldBlock;
        retry(&mut self.keep_waiting, || self.file.write(bytes), is_full)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
