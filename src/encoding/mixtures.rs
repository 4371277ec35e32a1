//! Mixtures of molecules, in the forms that the machine takes.

use crate::brane::{Exchange, Mixture};
use crate::machine::{Changes, Needs};

pub fn needs(mixture: &Mixture) -> Needs {
    mixture.iter().map(|(&molecule, count)| (molecule, count as u64)).collect()
}

/// The net change of an exchange, with the losses first.
pub fn changes(Exchange { takes, gives }: &Exchange) -> Changes {
    let (lost, gained) = (takes.minus(gives), gives.minus(takes));
    let lost = lost.iter().map(|(&molecule, count)| (molecule, -(count as i64)));
    lost.chain(gained.iter().map(|(&molecule, count)| (molecule, count as i64))).collect()
}
