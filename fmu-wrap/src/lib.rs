//! Loads FMUs and presents them as DEVS atomic models, so that a discrete-event simulator can hold
//! continuous models with events. It reads FMI 1, 2 and 3, Model Exchange and Co-Simulation.
//!
//! Your engine keeps the main loop and the clock. A model says when it next needs to act, and can
//! be given an input at any time before that. Its own events are located in time, and not rounded
//! to a step. An FMU is native code, and runs with all the rights of your process.
//!
//! # Life cycle
//!
//! 1. [`Fmu::open`] reads the [`ModelDescription`]. None of the FMU's code runs yet.
//! 2. [`Options`] choose the solver, the start values, when each output is [sent](Sending), and the
//!    [thresholds](Threshold) to watch.
//! 3. [`Wrapper::new`] loads the library and makes an instance, with a [`Port`] for each input and
//!    output. One [`Fmu`] serves any number of wrappers, each on the thread that made it.
//! 4. [`Atomic::start`] ends initialization.
//! 5. The engine asks for [`next_time`](Atomic::next_time). When that time comes it takes the
//!    [`output`](Atomic::output) and calls [`internal`](Atomic::internal). If a [`Message`] comes
//!    first it calls [`external`](Atomic::external), and if both coincide
//!    [`confluent`](Atomic::confluent).
//! 6. [`Atomic::finish`] terminates the FMU. Dropping the last wrapper and the [`Fmu`] removes the
//!    unpacked files.
//!
//! Every failure is an [`Error`] that names the file and the cause. Models written in Rust get the
//! same treatment through [`NativeModel`] and [`Behaviour`].
//!
//! # Example
//!
//! This program takes an FMU's path, an input's name and a value. It gives the input that value at
//! 1 s, and prints the outputs every half second up to 3 s.
//!
//! ```no_run
//! use fmu_wrap::{Atomic, Fmu, Message, Options, Sending, Wrapper};
//!
//! const INPUT_TIME: f64 = 1.0;
//! const STOP_TIME: f64 = 3.0;
//!
//! fn main() -> Result<(), Box<dyn std::error::Error>> {
//!     let arguments: Vec<String> = std::env::args().skip(1).collect();
//!     let [path, name, value] = &arguments[..] else {
//!         return Err("usage: MODEL.fmu INPUT VALUE".into());
//!     };
//!
//!     let fmu = Fmu::open(path)?;
//!     let options = Options::new()
//!         .start_time(0.0)
//!         .stop_time(STOP_TIME)
//!         .tolerance(1e-6)
//!         .default_sending(Sending::sampled(0.5));
//!     let mut model = Wrapper::new(&fmu, &options)?;
//!
//!     let port = model.input_port(name)?;
//!     let value = fmu.description().variable(name).ok_or("no such variable")?.parse(value)?;
//!     let mut pending = Some([Message::new(port, value)]);
//!
//!     model.start()?;
//!     let (mut now, mut sent) = (0.0, Vec::new());
//!     while !model.has_ended() {
//!         let next = model.next_time();
//!         if let Some(inputs) = pending.take_if(|_| INPUT_TIME < next) {
//!             now = INPUT_TIME;
//!             model.external(now, &inputs)?;
//!             continue;
//!         }
//!         now = next.min(STOP_TIME);
//!         if next > STOP_TIME {
//!             break;
//!         }
//!         model.output(&mut sent);
//!         for message in sent.drain(..) {
//!             println!("{now} {} {}", model.outputs()[message.port].name(), message.value);
//!         }
//!         match pending.take_if(|_| INPUT_TIME == now) {
//!             Some(inputs) => model.confluent(&inputs)?,
//!             None => model.internal()?,
//!         }
//!     }
//!     Ok(model.finish(now)?)
//! }
//! ```

mod atomic;
mod cache;
mod cs;
mod description;
mod error;
mod fmu;
mod group;
mod instance;
mod me;
mod port;
mod state;
mod table;
mod time_grid;
mod tool;
mod unit;
mod value;
mod wrapper;

use fmu_qss_text as text;

pub use atomic::{Atomic, Cause, ModelEvent};
pub use cs::{Behaviour, CommunicationStep, Context};
pub use description::{
    Causality, DefaultExperiment, EnumerationItem, FmiVersion, InterfaceType, ModelDescription,
    Variability, Variable,
};
pub use error::{Error, ErrorKind};
pub use fmu::{Fmu, Package, temporary_prefix};
pub use group::{Group, GroupLink};
pub use instance::is_in_fmu;
#[cfg(windows)]
pub use instance::on_exit_or_abort;
pub use me::NativeModel;
pub use port::{Message, Port};
pub use qss;
pub use state::FmuState;
pub use table::{RunTable, Table, TablePlayer};
pub use time_grid::TimeGrid;
pub use unit::{DisplayUnit, SiUnit, Unit, UnitDefinition};
pub use value::{Value, ValueType};
pub use wrapper::{Options, Perturbation, Sending, Stats, StepCounts, Threshold, Wrapper};
