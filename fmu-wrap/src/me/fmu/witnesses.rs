//! The variables among which the solver looks for one that explains an indicator of only ±1.

use crate::instance::Instance;
use crate::{Causality, Error, FmiVersion, ValueType, Variability};

pub(super) struct Witnesses {
    references: Vec<u32>,
    chosen: Vec<u32>,
    /// Whether the FMU has refused one, after which it is not asked again.
    is_refused: bool,
}

impl Witnesses {
    pub(super) fn new(instance: &Instance) -> Self {
        let model = instance.fmu().description();
        let serves = |variability| match variability {
            Variability::Continuous => true,
            // In FMI 3 these may belong to a clock, and be readable only in its events.
            Variability::Discrete => model.fmi_version() != FmiVersion::V3,
            _ => false,
        };
        let variables = model.variables().iter().filter(|it| {
            let is_plain = it.value_type() == ValueType::Float64 && !it.is_array();
            is_plain && it.causality() != Causality::Independent && serves(it.variability())
        });
        let mut references: Vec<u32> = variables.map(|it| it.value_reference()).collect();
        references.sort_unstable();
        references.dedup();
        Self { references, chosen: Vec::new(), is_refused: false }
    }

    pub(super) fn count(&self) -> usize {
        self.references.len()
    }

    pub(super) fn read(
        &mut self,
        instance: &mut Instance,
        chosen: &[usize],
        values: &mut [f64],
    ) -> Result<(), Error> {
        if self.is_refused {
            values.fill(f64::NAN);
            return Ok(());
        }
        self.chosen.clear();
        self.chosen.extend(chosen.iter().map(|&witness| self.references[witness]));
        instance.get_reals(&self.chosen, values).inspect_err(|_| self.is_refused = true)
    }
}
