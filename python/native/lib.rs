//! The module `fmu_qss._native`. It carries arguments and results between Python and the library,
//! and `_native.pyi` gives its types.

#![cfg(feature = "extension")]

mod arguments;
mod columns;
mod errors;
mod fmu;
mod run;
mod stepper;
mod stepping;
mod stop;
mod values;

#[pyo3::pymodule]
mod _native {
    #[pymodule_export]
    use super::fmu::LoadedFmu;
    #[pymodule_export]
    use super::run::run;
    #[pymodule_export]
    use super::stepper::{SavedState, Stepper};

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");
}
