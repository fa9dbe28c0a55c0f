//! One system on several machines: a transport for the parallel coordinator, carried by Zenoh.
//!
//! `wire` turns frames into bytes, `hub` holds the conversation with the other nodes, and only
//! `session` knows Zenoh.

#[cfg(feature = "distributed")]
mod addresses;
#[cfg(feature = "distributed")]
mod hub;
#[cfg(feature = "distributed")]
mod layout;
#[cfg(feature = "distributed")]
mod network;
#[cfg(feature = "distributed")]
mod run;
#[cfg(feature = "distributed")]
mod security;
#[cfg(feature = "distributed")]
mod session;
#[cfg(all(test, feature = "distributed"))]
mod tests;
#[cfg(feature = "distributed")]
mod validation;
#[cfg(any(feature = "distributed", test, fuzzing))]
mod wire;

#[cfg(feature = "distributed")]
pub use self::network::{Network, Node, Traffic};
#[cfg(fuzzing)]
pub use self::wire::recode_frame;
