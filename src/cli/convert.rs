//! The command `branescope convert`, which writes an SBML file in the model language.

use std::path::Path;

use super::args::Convert;
use super::console::{Outcome, note, print_bytes, warn};
use crate::error::Error;
use crate::files::{Guard, Input};
use crate::sbml::Scale;
use crate::text::printable;

pub fn main(arguments: &Convert, scale: Option<Scale>) -> Outcome {
    let input = Input::open(&arguments.file, scale)?;
    if !input.is_sbml {
        return Err(Error::new(format!(
            "`{}` is not SBML, so there is nothing to convert",
            input.name
        ))
        .into());
    }
    input.warnings.iter().for_each(warn);
    let Some(path) = arguments.out.as_ref().filter(|path| *path != Path::new("-")) else {
        return print_bytes(input.text.as_bytes());
    };
    Guard { protected: Some(path.clone()), ..Guard::default() }.write(path, &input.text)?;
    note(format!("wrote {0}; `branescope {0}` opens it", printable(&path.display().to_string())));
    Ok(())
}
