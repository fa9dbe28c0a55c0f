//! One system on several machines: a transport for the parallel coordinator, carried by Zenoh.
//!
//! `hub` holds the conversation with the other nodes, in frames. A `stream` to each node cuts them
//! into pieces, which `tls` encrypts and `window` paces. `wire` turns frames and pieces into bytes, and only `session`
//! knows Zenoh.

#[cfg(feature = "distributed")]
mod addresses;
#[cfg(feature = "distributed")]
mod credentials;
#[cfg(feature = "distributed")]
mod hub;
#[cfg(feature = "distributed")]
mod identity;
#[cfg(feature = "distributed")]
mod layout;
#[cfg(feature = "distributed")]
mod network;
#[cfg(feature = "distributed")]
mod run;
#[cfg(feature = "distributed")]
mod session;
#[cfg(feature = "distributed")]
mod stream;
#[cfg(all(test, feature = "distributed"))]
mod tests;
#[cfg(feature = "distributed")]
mod tls;
#[cfg(feature = "distributed")]
mod validation;
#[cfg(feature = "distributed")]
mod window;
#[cfg(any(feature = "distributed", test, fuzzing))]
mod wire;

#[cfg(feature = "distributed")]
pub use self::network::{Network, Node, Traffic};
#[cfg(fuzzing)]
pub use self::wire::recode_frame;
