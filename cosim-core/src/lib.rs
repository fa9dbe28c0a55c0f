//! Couples DEVS atomic models, with the same result on any number of threads.
//!
//! A [`System`] is [components](Component) and [links](Link). [`System::run`] builds each component
//! on its worker, checks the links, makes the initial values consistent, simulates, and streams the
//! results to a [`Sink`] on the calling thread.
//!
//! ```
//! use cosim_core::{Channel, Component, Link, Results, Settings, System, TableSource};
//! use fmu_wrap::{Port, Value, ValueType};
//!
//! let level = Port::new("level", ValueType::Float64);
//! let steps = TableSource::new(&[0.0, 1.0])?.column(level.clone(), [2.0, 5.0])?;
//! let mut system = System::new();
//! system.add(steps.component("steps"));
//! system.add(Channel::new(&level).delay(0.5).component("wire"));
//! system.link(Link::new(("steps", "level"), ("wire", "in")).scale(10.0));
//!
//! let mut results = Results::default();
//! system.run(&Settings::new(0.0, 2.0).output_interval(1.0).threads(2), &mut results)?;
//! assert_eq!(results.column("wire.out").unwrap(), [0.0, 20.0, 50.0].map(Value::Float));
//! # Ok::<(), fmu_wrap::Error>(())
//! ```

#![deny(unsafe_code)]

mod builtin;
mod component;
mod coupled;
mod distributed;
mod link;
mod outside;
mod placement;
mod results;
mod scaled;
mod settings;
mod system;
mod threads;
mod turns;
mod wiring;

pub use builtin::{Channel, TableSource};
pub use component::{Component, Context};
pub use cosim_coordinator::{Column, ComponentStats, Ending, Report, Sent, Sink};
pub use coupled::Coupled;
#[cfg(feature = "distributed")]
pub use distributed::{Network, Node, Traffic};
pub use link::Link;
pub use outside::Command;
pub use results::Results;
pub use settings::Settings;
pub use system::System;
#[cfg(fuzzing)]
pub use {distributed::recode_frame, outside::replay};
