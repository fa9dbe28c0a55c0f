//! Loads an FMU, a system file or an SSP package, and runs it.
//!
//! ```
//! # let folder = tempfile::tempdir().unwrap();
//! # fmu_qss_fixtures::Fixture::named("tank").unwrap().write(folder.path()).unwrap();
//! # std::fs::write(folder.path().join("system.toml"), "[component.a]\nfmu = 'tank.fmu'").unwrap();
//! # std::env::set_current_dir(folder.path()).unwrap();
//! use cosim_systems::Simulation;
//!
//! let mut simulation = Simulation::open("system.toml")?;
//! simulation.start_value("a.k", 0.25)?.stop_time(4.0);
//! let levels = simulation.results()?.column("a.level").unwrap();
//! # let last = levels.last().unwrap().as_f64().unwrap();
//! # assert!((last - 4.0 * (1.0 - (-1.0f64).exp())).abs() < 1e-4);
//!
//! let mut alone = Simulation::open("tank.fmu")?;
//! let levels = alone.start_value("k", 0.25)?.stop_time(4.0).results()?.column("level").unwrap();
//! # assert!((levels.last().unwrap().as_f64().unwrap() - last).abs() < 1e-4);
//! # Ok::<(), fmu_wrap::Error>(())
//! ```

#![forbid(unsafe_code)]

mod adapter;
mod assemble;
mod choices;
mod coupled;
mod document;
mod grouping;
#[cfg(test)]
mod link_tests;
mod links;
mod mapping;
mod members;
mod mend;
mod model;
mod monitor;
mod node;
#[cfg(test)]
mod properties;
mod ranges;
mod recorded;
mod relay;
pub mod results;
mod simulation;
mod single;
mod size;
mod source;
mod span;
mod spec;
mod ssp;
mod statistics;
mod subscript;
mod summary;
mod system_file;

pub use choices::SolverChoices;
pub use monitor::{ModelMonitor, Monitor};
pub use simulation::{Refinement, Simulation};
pub use span::Span;
pub use summary::{Summary, Work};
