//! The command `branescope convert`, which writes an SBML file in the model language.

use std::path::Path;

use super::args::{Convert, InputOptions};
use super::console::{Outcome, note, print_bytes};
use crate::error::Error;
use crate::files::{Guard, Input};
use crate::run::remarks_on_input;
use crate::text::printable;

pub fn main(arguments: &Convert, options: &InputOptions) -> Outcome {
    let input = Input::open(&arguments.file, &options.reading())?;
    if !input.is_sbml {
        return Err(Error::new(format!(
            "`{}` is not SBML, so there is nothing to convert",
            input.name
        ))
        .into());
    }
    remarks_on_input(&input, &options.reading()).iter().for_each(note);
    // The translation is always valid, but the user's observables may not be.
    if !input.observables.is_empty() {
        input.model(&[])?;
    }
    let text = input.model_text();
    let Some(path) = arguments.out.as_ref().filter(|path| *path != Path::new("-")) else {
        return print_bytes(text.as_bytes());
    };
    Guard { protected: Some(path.clone()), ..Guard::default() }.write(path, &text)?;
    note(format!("wrote {0}; `branescope {0}` opens it", printable(&path.display().to_string())));
    Ok(())
}
