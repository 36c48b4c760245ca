//! The building blocks that several algorithms share.

mod ballot;
mod classes;
mod correlation;
mod indicators;
mod lce;
mod permutation;
mod plans;
mod profile;
mod range_min;
mod ranks;
mod seed_table;
mod setup;
mod shifted_product;
mod suffix_sort;

pub(crate) use ballot::Ballot;
pub(crate) use classes::Classes;
pub(crate) use correlation::{Correlator, Segments, Signals, error_bound};
pub(crate) use indicators::Indicators;
pub(crate) use lce::Lce;
pub(crate) use permutation::rearrangements;
pub(crate) use plans::{PlanCache, transform_cost};
pub(crate) use profile::{Profile, Usage};
pub(crate) use ranks::{Ranks, SEVERAL, WILDCARD, borders};
pub(crate) use seed_table::{GOLDEN, SeedTable};
pub(crate) use setup::Setup;
pub(crate) use shifted_product::shifted_product;
