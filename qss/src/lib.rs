//! Interruptible solvers for hybrid ordinary differential equations.
//!
//! Describe a model as a [`System`], choose a [`Method`] in the [`Settings`], and drive the
//! [`Solver`] from your own loop. The solver never owns that loop, so it also fits inside a
//! discrete-event simulator.
//!
//! ```
//! use qss::{Method, ModelError, Settings, Solver, Stop, System};
//!
//! struct Decay;
//!
//! impl System for Decay {
//!     fn initial_state(&self) -> Vec<f64> {
//!         vec![1.0]
//!     }
//!
//!     fn derivatives(&mut self, _t: f64, x: &[f64], dx: &mut [f64]) -> Result<(), ModelError> {
//!         dx[0] = -x[0];
//!         Ok(())
//!     }
//! }
//!
//! let settings = Settings::new(0.0, 1.0).method(Method::Qss3).tolerance(1e-6);
//! let mut solver = Solver::new(Decay, &settings)?;
//! while solver.advance_to(1.0)? == Stop::Event {
//!     solver.handle_event()?;
//! }
//! assert!((solver.state()[0] - (-1.0f64).exp()).abs() < 1e-5);
//! # Ok::<(), qss::Error>(())
//! ```

#![forbid(unsafe_code)]

mod auto;
mod bdf;
mod caution;
mod chatter;
mod error;
mod exponential;
mod fixed_step;
mod jacobian;
mod locator;
mod method;
mod model;
mod problem;
mod quantized;
mod rk45;
mod root;
mod settings;
mod solver;
mod stats;
mod stepper;
mod structure;
mod system;
mod visit;

pub use error::{Error, ModelError};
pub use method::Method;
pub use root::estimate_root;
pub use settings::Settings;
pub use solver::{Solver, Stop};
pub use stats::{Handover, Stats};
pub use structure::Structure;
pub use system::{Crossing, Event, Next, System};
