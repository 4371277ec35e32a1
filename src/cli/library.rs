//! The commands `branescope models` and `branescope new`, which list and copy the built-in models.

use std::path::{Path, PathBuf};

use super::console::{Outcome, note, print_bytes, print_lines};
use crate::error::Error;
use crate::files::{Guard, builtin};
use crate::text::{columns, printable, quoted, with_suggestion};

pub fn list() -> Outcome {
    let rows: Vec<_> =
        builtin::MODELS.iter().map(|it| [it.name.to_owned(), it.summary().to_owned()]).collect();
    print_lines(columns(&rows))
}

pub fn write_out(name: &str, file: Option<PathBuf>) -> Outcome {
    let model = builtin::find(name).ok_or_else(|| {
        let unknown =
            format!("there is no built-in model {} (`branescope models` lists them)", quoted(name));
        Error::new(with_suggestion(unknown, name, builtin::MODELS.iter().map(|model| model.name)))
    })?;
    let path = file.unwrap_or_else(|| format!("{name}.brane").into());
    if path == Path::new("-") {
        return print_bytes(model.text.as_bytes());
    }
    Guard { protected: Some(path.clone()), ..Guard::default() }.write(&path, model.text)?;
    note(format!("wrote {0}; `branescope {0}` opens it", printable(&path.display().to_string())));
    Ok(())
}
