//! The building blocks that several algorithms share.

mod ballot;
mod classes;
mod correlation;
mod indicators;
mod plans;
mod profile;
mod setup;

pub(crate) use ballot::Ballot;
pub(crate) use classes::Classes;
pub(crate) use correlation::{Correlator, Signals, segment_size, transform_cost};
pub(crate) use indicators::Indicators;
pub(crate) use plans::PlanCache;
pub(crate) use profile::Profile;
pub(crate) use setup::Setup;
