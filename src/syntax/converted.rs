//! The comments by which a model says that it was converted from SBML, and the advice that follows
//! from them. They are part of the text, so a snapshot or a saved conversion gets the same advice.

use super::Model;

/// The start of a line in the opening comment of every converted model.
pub const FROM_SBML: &str = "From SBML Level ";
/// A line in the opening comment of a model that was converted with `--two-way`.
pub const TWO_WAY: &str = "A reaction runs backwards while its law is negative.";
/// The comment above a rule whose law was scaled although it is written for whole molecules.
pub const COUNTS_MOLECULES: &str = "The next law is written for whole molecules, but is scaled.";

impl Model {
    fn opens_with(&self, comment: &str) -> bool {
        let mut opening = self.source.text.lines().map_while(|line| line.strip_prefix("# "));
        opening.any(|line| line.starts_with(comment))
    }

    pub fn is_from_sbml(&self) -> bool {
        self.opens_with(FROM_SBML)
    }

    /// Says what to do about a negative rate of this rule, if the rule came from SBML.
    pub fn advice_on_negative_rate(&self, rule: &str) -> Option<&'static str> {
        let is_miscounted =
            || self.source.text.contains(&format!("\n# {COUNTS_MOLECULES}\nrule {rule} "));
        self.is_from_sbml().then(|| {
            if is_miscounted() {
                "the scale is the cause, as this law already counts molecules: leave out --scale, \
                 or use --scale 1"
            } else if self.opens_with(TWO_WAY) {
                "--two-way goes by the signs that the params have in the SBML file, so make a \
                 param negative there"
            } else {
                "open the SBML file with --two-way to run a reaction backwards while its law is \
                 negative"
            }
        })
    }
}
