//! The present values of the params and rates, and what is compiled from them.

use super::kinds::CompiledModel;
use super::rewrites::Formulas;
use crate::machine::KindId;
use crate::number::Number;
use crate::syntax::ValueId;

#[derive(Clone, Debug)]
pub struct Parameters {
    pub values: Vec<Number>,
    /// The constant factor of each action's and each rule's kind.
    pub rates: Vec<f64>,
    /// The other factors of each rule's rate.
    pub formulas: Vec<Formulas>,
}

impl Parameters {
    pub fn new(compiled: &CompiledModel) -> Self {
        let values =
            (0..).zip(compiled.model.values.values()).map(|(id, &it)| stored(compiled, id, it));
        let values: Vec<_> = values.collect();
        let (laws, formulas): (Vec<_>, _) =
            compiled.rewrites.iter().map(|it| it.law.compile(&values)).unzip();
        let of_action = |kind: usize| {
            values[compiled.model.rate_of(compiled.kinds.all[kind].channel) as usize].to_f64()
        };
        let rates = (0..compiled.actions.len()).map(of_action).chain(laws).collect();
        Self { values, rates, formulas }
    }

    /// Sets a value, and returns the kinds that read it.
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

/// A rate is stored as a float, even when it is a whole number.
fn stored(compiled: &CompiledModel, id: ValueId, value: Number) -> Number {
    if compiled.model.is_rate(id) { Number::Real(value.to_f64()) } else { value }
}
