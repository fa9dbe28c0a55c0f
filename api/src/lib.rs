//! Compiles the manual's Rust blocks. A published crate cannot, as the manual is not in its package.

#[cfg(doctest)]
#[doc = include_str!("../../docs/coordinators.md")]
struct Coordinators;
