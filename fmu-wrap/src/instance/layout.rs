//! The sizes of arrays, and which variables make up the state vector.

use std::collections::HashMap;
use std::ops::Range;

use super::Instance;
use crate::description::ModelDescription;
use crate::error::Error;
use crate::text::subscripts;
use crate::value::{Value, ValueType};

/// Keeps an absurd size in a description from exhausting memory.
const MAX_ELEMENTS: usize = 100_000_000;

/// A run of the state vector that one variable holds.
pub(super) struct StateBlock {
    /// `None` when the FMU does not name it.
    pub(super) variable: Option<usize>,
    pub(super) positions: Range<usize>,
}

pub(super) struct Layout {
    /// The values given to structural parameters, by variable.
    sizes: HashMap<usize, usize>,
    /// In the order of the description's states, where it lists them.
    pub(super) states: Vec<StateBlock>,
    state_count: usize,
    indicator_count: usize,
}

impl Layout {
    pub(super) fn new(model: &ModelDescription) -> Result<Self, Error> {
        Self::with_sizes(model, HashMap::new())
    }

    fn with_sizes(model: &ModelDescription, sizes: HashMap<usize, usize>) -> Result<Self, Error> {
        let mut layout = Self { sizes, states: Vec::new(), state_count: 0, indicator_count: 0 };
        let len_of = |index| layout.len_of(model, index);
        let (states, indicators) = (model.count_states(len_of), model.count_indicators(len_of));
        let too_large = |what: &str| {
            Error::input(format!("{what} is over the limit of {MAX_ELEMENTS} elements"))
        };
        if let Some(index) = (0..model.variables().len()).find(|&i| len_of(i) > MAX_ELEMENTS) {
            return Err(too_large(&format!("`{}`", model.variables()[index].name())));
        }
        if (0..model.variables().len()).map(len_of).fold(0, usize::saturating_add) > MAX_ELEMENTS {
            return Err(too_large("the sum of all variables"));
        }
        if states.max(indicators) > MAX_ELEMENTS {
            return Err(too_large("the vector of states or event indicators"));
        }
        let mut end = 0;
        let blocks = model.states().iter().map(|state| {
            let start = end;
            end += len_of(state.derivative.variable);
            StateBlock { variable: state.variable, positions: start..end }
        });
        layout.states = blocks.collect();
        (layout.state_count, layout.indicator_count) = (states, indicators);
        Ok(layout)
    }

    fn size_held_by(&self, model: &ModelDescription, index: usize) -> usize {
        self.sizes.get(&index).copied().unwrap_or_else(|| model.variables()[index].start_size())
    }

    pub(super) fn len_of(&self, model: &ModelDescription, index: usize) -> usize {
        model.variables()[index].len(|parameter| self.size_held_by(model, parameter))
    }
}

impl Instance {
    /// Sets structural parameters, before initialization, and resizes the arrays they govern.
    pub(crate) fn set_structural(&mut self, values: &[(usize, Value)]) -> Result<(), Error> {
        if values.is_empty() {
            return Ok(());
        }
        let mut sizes = self.layout.sizes.clone();
        let size = |value: &Value| usize::try_from(value.as_integer()?).ok();
        sizes.extend(values.iter().filter_map(|(index, value)| Some((*index, size(value)?))));
        let layout = Layout::with_sizes(self.fmu.description(), sizes);
        let layout = layout.map_err(|error| error.in_file(self.fmu.path()))?;

        let variables = self.fmu.description().variables();
        let (arrays, scalars): (Vec<_>, Vec<_>) =
            values.iter().partition(|(index, _)| variables[*index].is_array());
        self.call_plain(self.api.enter_configuration)?;
        // Scalars go first, as they may size structural parameters that are arrays.
        scalars.into_iter().try_for_each(|(index, value)| self.set(*index, value))?;
        self.layout = layout;
        arrays.into_iter().try_for_each(|(index, value)| self.set(*index, value))?;
        self.call_plain(self.api.exit_configuration)
    }

    /// The value of a variable that is a dimension.
    pub(crate) fn size_held_by(&self, parameter: usize) -> usize {
        self.layout.size_held_by(self.fmu.description(), parameter)
    }

    /// The number of elements of a variable: 1 for a scalar.
    pub(crate) fn len_of(&self, variable: usize) -> usize {
        self.layout.len_of(self.fmu.description(), variable)
    }

    #[inline]
    pub(crate) fn state_count(&self) -> usize {
        self.layout.state_count
    }

    #[inline]
    pub(crate) fn indicator_count(&self) -> usize {
        self.layout.indicator_count
    }

    /// The variables that hold states, in vector order: an array once, an unnamed state not at all.
    /// FMI 1 names its states only once initialized, and may change them at events.
    pub(crate) fn state_variables(&self) -> Vec<usize> {
        self.layout.states.iter().filter_map(|block| block.variable).collect()
    }

    /// Where in the state vector a variable lies, if it is a state or an alias of one.
    pub(crate) fn state_positions(&self, variable: usize) -> Option<Range<usize>> {
        let variables = self.fmu.description().variables();
        let identity = |i: usize| (variables[i].value_type(), variables[i].value_reference());
        let holds = |block: &&StateBlock| block.variable.map(identity) == Some(identity(variable));
        self.layout.states.iter().find(holds).map(|block| block.positions.clone())
    }

    /// For each scalar derivative, the variables that it declares to read.
    pub(crate) fn derivative_dependencies(&self) -> Vec<Option<&[usize]>> {
        let mut rows = vec![None; self.state_count()];
        for (state, block) in self.fmu.description().states().iter().zip(&self.layout.states) {
            rows[block.positions.clone()].fill(state.derivative.dependencies.as_deref());
        }
        rows
    }

    /// A name for each scalar state: `x`, `x[2]` in an array, or `state 3` if the FMU gives none.
    pub(crate) fn state_names(&self) -> Vec<String> {
        let model = self.fmu.description();
        let mut names = vec![None; self.state_count()];
        for block in &self.layout.states {
            let Some(index) = block.variable else { continue };
            let variable = &model.variables()[index];
            let sizes: Vec<_> = variable.sizes(|it| self.size_held_by(it)).collect();
            for (element, name) in names[block.positions.clone()].iter_mut().enumerate() {
                *name = Some(if variable.is_array() {
                    format!("{}[{}]", variable.name(), subscripts::at(element, &sizes))
                } else {
                    variable.name().to_owned()
                });
            }
        }
        let or_numbered =
            |(name, n): (Option<_>, usize)| name.unwrap_or_else(|| format!("state {n}"));
        names.into_iter().zip(1..).map(or_numbered).collect()
    }

    /// Asks an FMI 1 model which variables its states are at present.
    pub(super) fn identify_states(&mut self) -> Result<(), Error> {
        const UNDEFINED: u32 = u32::MAX;
        let query = self.api.get_state_references1;
        let mut references = vec![UNDEFINED; self.state_count()];
        if references.is_empty() || query.pointer.is_none() {
            return Ok(());
        }
        let (mode, count) = (self.mode, references.len());
        // SAFETY: the vector goes with its length.
        if let Err(error) = self.call(query, |f, c| unsafe { f(c, references.as_mut_ptr(), count) })
        {
            if self.is_lost() {
                return Err(error);
            }
            // Some FMUs answer "not implemented" with an error, and run well without names.
            self.mode = mode;
            references.clear();
        }
        let model = self.fmu.description();
        let blocks = references.into_iter().enumerate().map(|(position, reference)| {
            let variable = model.index_by_reference(ValueType::Float64, reference);
            let variable = variable.filter(|_| reference != UNDEFINED);
            StateBlock { variable, positions: position..position + 1 }
        });
        self.layout.states = blocks.collect();
        Ok(())
    }
}
