//! Finds every place where a pattern occurs in a text with at most k mismatches.
//!
//! This is the engine of the `kmismatch` service and command, as a library. Make an [`Engine`],
//! wrap your data in a [`Text`], and describe the search in a [`Query`]:
//!
//! ```
//! use kmismatch::{Engine, Query, Text};
//!
//! let found = Engine::new().search(&Text::unicode("banana"), &Query::new("axa", 1))?;
//! let positions: Vec<_> = found.matches.iter().map(|found| found.position).collect();
//! assert_eq!(positions, [1, 3]);
//! # Ok::<(), kmismatch::Error>(())
//! ```

// Part of the core exists only for the server.
#![cfg_attr(not(feature = "server"), allow(dead_code, unused_imports))]

mod algorithms;
#[cfg(feature = "server")]
mod cli;
mod engine;
mod formats;
#[cfg(fuzzing)]
pub mod fuzzing;
#[cfg(feature = "server")]
mod http;
mod model;
mod planner;
#[cfg(feature = "server")]
mod pool;
mod primitives;
mod simd;
#[cfg(feature = "server")]
mod store;

pub use algorithms::{About, Supports, algorithms};
#[cfg(feature = "server")]
#[doc(hidden)] // For the binary alone.
pub use cli::main as command_line;
pub use engine::{Comparison, Distances, Engine, Sumset, Trial};
pub use model::{
    Alphabet, Ambiguity, Error, Match, Matches, Order, Pattern, PatternCount, Query, Report,
    Result, Strand, Strands, Text, Unit,
};
