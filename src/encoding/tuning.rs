//! The params and rates as they are now, and what is compiled from them.

use std::fmt;
use std::sync::Arc;

use super::Brane;
use super::kinds::CompiledModel;
use super::rewrites::Formulas;
use crate::machine::KindId;
use crate::number::Number;
use crate::syntax::ValueId;

#[derive(Clone, Debug)]
pub struct Tuning {
    pub values: Vec<Number>,
    /// By link.
    pub rates: Vec<f64>,
    /// By rule.
    pub formulas: Vec<Formulas>,
}

/// A calculus's params and rates at one moment, to go back to. It prints as their values.
#[derive(Clone, Debug)]
pub struct Tuned(Arc<Tuning>);

impl fmt::Display for Tuned {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.values.iter().try_for_each(|value| write!(f, "{value} "))
    }
}

impl Brane {
    pub fn tuned(&self) -> Tuned {
        Tuned(self.tuning.clone())
    }

    /// For a calculus that no queue follows.
    pub fn retune(&mut self, tuned: &Tuned) {
        self.tuning = tuned.0.clone();
        self.retuned.clear();
    }
}

impl Tuning {
    pub fn new(compiled: &CompiledModel) -> Self {
        let values =
            (0..).zip(compiled.model.values.values()).map(|(id, &it)| stored(compiled, id, it));
        let values: Vec<_> = values.collect();
        let (laws, formulas): (Vec<_>, _) =
            compiled.rewrites.iter().map(|it| it.law.compile(&values)).unzip();
        let of_action = |kind: usize| {
            values[compiled.model.rate_of(compiled.kinds.all[kind].channel) as usize].to_f64()
        };
        let mut rates: Vec<_> = (0..compiled.actions.len()).map(of_action).chain(laws).collect();
        rates.resize(compiled.kinds.all.len(), 0.0);
        Self { values, rates, formulas }
    }

    /// Gives the links that read it.
    pub fn set<'a>(
        &mut self,
        compiled: &'a CompiledModel,
        id: ValueId,
        value: Number,
    ) -> &'a [KindId] {
        self.values[id as usize] = stored(compiled, id, value.canonical());
        let readers = &compiled.value_readers[id as usize];
        for kind in
            readers.iter().filter(|&&kind| kind < compiled.first_event()).map(|&it| it as usize)
        {
            match kind.checked_sub(compiled.actions.len()) {
                None => self.rates[kind] = value.to_f64(),
                Some(rule) => {
                    (self.rates[kind], self.formulas[rule]) =
                        compiled.rewrites[rule].law.compile(&self.values);
                }
            }
        }
        readers
    }
}

/// A rate is a float, even when it is whole.
fn stored(compiled: &CompiledModel, id: ValueId, value: Number) -> Number {
    if compiled.model.is_rate(id) { Number::Real(value.to_f64()) } else { value }
}
