//! Helpers that run the binary in a temporary folder and check its output.

use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use serde_json::Value;

pub const BINARY: &str = env!("CARGO_BIN_EXE_branescope");
pub const MODES: [&str; 3] = ["flat", "cow", "norm"];

pub fn in_project(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

#[track_caller]
pub fn assert_has(text: &str, part: &str) {
    assert!(text.contains(part), "expected `{part}` in:\n{text}");
}

/// Checks that a file of the project equals what the program gives. `BLESS=1 cargo test` rewrites
/// the file instead.
#[track_caller]
pub fn assert_current(path: &Path, actual: &str) {
    if std::env::var_os("BLESS").is_some() {
        std::fs::write(path, actual).unwrap();
    }
    let stored = std::fs::read_to_string(path).unwrap();
    let difference = stored.lines().zip(actual.lines()).find(|(stored, actual)| stored != actual);
    assert!(stored == actual, "{} is out of date: {difference:#?}", path.display());
}

pub struct Folder(tempfile::TempDir);

pub struct Output {
    pub status: Option<i32>,
    pub out: String,
    pub err: String,
}

impl From<std::process::Output> for Output {
    fn from(output: std::process::Output) -> Self {
        let text = |bytes| String::from_utf8(bytes).unwrap();
        Self { status: output.status.code(), out: text(output.stdout), err: text(output.stderr) }
    }
}

impl Folder {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    /// Creates a folder that has `model` in the file `m.brane`.
    pub fn with(model: impl AsRef<[u8]>) -> Self {
        let folder = Self::new();
        folder.write("m.brane", model);
        folder
    }

    pub fn path(&self) -> &Path {
        self.0.path()
    }

    pub fn write(&self, name: &str, contents: impl AsRef<[u8]>) {
        std::fs::write(self.path().join(name), contents).unwrap();
    }

    pub fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.path().join(name)).unwrap()
    }

    /// Builds a command. `line` is split into arguments at spaces, except inside single quotes.
    pub fn command(&self, line: &str) -> Command {
        let mut command = Command::new(BINARY);
        for (index, piece) in line.split('\'').enumerate() {
            if index % 2 == 1 {
                command.arg(piece)
            } else {
                command.args(piece.split_whitespace())
            };
        }
        command
            .current_dir(self.path())
            .stdin(Stdio::null())
            .stdout(Stdio::piped())
            .stderr(Stdio::piped());
        command
    }

    pub fn run(&self, line: &str) -> Output {
        self.command(line).output().unwrap().into()
    }

    /// Runs `line` once for each shard, and merges the shards.
    pub fn merged(&self, line: &str, shards: u32) -> Output {
        let shard = |index| {
            let name = format!("{index}.json");
            self.write(&name, self.run(&format!("{line} --shard {index}/{shards}")).ok());
            name
        };
        self.run(&format!("merge {}", (1..=shards).map(shard).collect::<Vec<_>>().join(" ")))
    }

    /// Runs `line`, and sends it a signal once it has printed the given number of lines.
    #[cfg(unix)]
    pub fn signalled(&self, line: &str, lines: usize, signal: &str) -> Output {
        use std::io::{BufRead, BufReader, Read};
        let mut child = self.command(line).spawn().unwrap();
        let (mut out, mut reader) = (String::new(), BufReader::new(child.stdout.take().unwrap()));
        (0..lines).for_each(|_| _ = reader.read_line(&mut out).unwrap());
        send_signal(signal, child.id());
        reader.read_to_string(&mut out).unwrap();
        Output { out, ..child.wait_with_output().unwrap().into() }
    }

    /// Lists the files in the folder in order, including hidden ones.
    pub fn names(&self) -> Vec<String> {
        let entries = self.path().read_dir().unwrap();
        let mut names: Vec<_> =
            entries.map(|entry| entry.unwrap().file_name().into_string().unwrap()).collect();
        names.sort();
        names
    }

    /// Runs a shell script in which `branescope` is the binary.
    #[cfg(unix)]
    pub fn shell(&self, script: &str) -> Output {
        let binaries = Path::new(BINARY).parent().unwrap().display();
        let path = format!("{binaries}:{}", std::env::var("PATH").unwrap());
        let mut shell = Command::new("sh");
        shell.args(["-c", script]).env("PATH", path).current_dir(self.path()).stdin(Stdio::null());
        shell.output().unwrap().into()
    }
}

pub fn run(line: &str) -> Output {
    Folder::new().run(line)
}

impl Output {
    /// Checks that the command succeeded, and returns its standard output.
    #[track_caller]
    pub fn ok(self) -> String {
        assert_eq!(self.status, Some(0), "{}", self.err);
        self.out
    }

    #[track_caller]
    pub fn fails(self, status: i32, reason: &str) -> Self {
        assert_eq!(self.status, Some(status), "{}", self.err);
        assert_has(&self.err, reason);
        self
    }

    #[track_caller]
    pub fn json(self) -> Value {
        serde_json::from_str(&self.ok()).unwrap()
    }

    #[track_caller]
    pub fn table(self) -> Table {
        Table::parse(&self.ok())
    }
}

pub struct Table {
    pub header: Vec<String>,
    pub rows: Vec<Vec<f64>>,
}

impl Table {
    pub fn parse(csv: &str) -> Self {
        let mut lines = csv.lines().filter(|line| !line.trim().is_empty());
        let header = lines.next().unwrap().split(',').map(|name| name.trim().to_owned()).collect();
        Self {
            header,
            rows: lines
                .map(|line| line.split(',').map(|it| it.trim().parse().unwrap()).collect())
                .collect(),
        }
    }

    #[track_caller]
    pub fn column(&self, name: &str) -> Vec<f64> {
        let at = self.header.iter().position(|other| other == name).unwrap();
        self.rows.iter().map(|row| row[at]).collect()
    }

    #[track_caller]
    pub fn last(&self, name: &str) -> f64 {
        *self.column(name).last().unwrap()
    }
}

#[cfg(unix)]
pub fn send_signal(signal: &str, process: u32) {
    assert!(
        Command::new("sh")
            .args(["-c", &format!("kill -{signal} {process}")])
            .status()
            .unwrap()
            .success()
    );
}
