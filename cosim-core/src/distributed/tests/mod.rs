//! Tests with no socket: the pieces pass through memory.

mod runs;
mod slow_links;
mod streams;
