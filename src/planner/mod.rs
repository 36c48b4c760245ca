//! Chooses an algorithm for each pattern: a pure function of the job's shape.
//!
//! Patterns that are alike form a kind. Each algorithm estimates its cost for a kind, and the
//! cheapest wins. Algorithms whose time is bounded stand by behind it, so that a misleading sample
//! costs a constant factor and never a quadratic time.

mod kind;

use std::collections::BTreeMap;

use kind::{Kind, Offer};

use crate::algorithms::{Algorithm, REGISTRY, for_small_jobs};
use crate::model::{Code, CompiledPattern, Meter, PatternSet, Result};
use crate::primitives::{Profile, Setup};

/// A job with fewer symbol comparisons than this is done sooner than it could be planned.
const SMALL_JOB: usize = 1 << 22;

/// Levels of [`Profile::commonness`]. A few patterns that hold a run of spaces, say, would make a
/// filter slow for all, so they are planned apart.
const COMMON: [f64; 2] = [0.001, 0.01];

/// Which algorithm searches for which patterns.
pub(crate) struct Plan<'a> {
    /// Never empty; the dearest first.
    pub groups: Vec<Group<'a>>,
    pub reason: String,
}

pub(crate) struct Group<'a> {
    pub algorithm: &'static dyn Algorithm,
    pub patterns: Vec<CompiledPattern<'a>>,
    /// Estimated nanoseconds for the whole text.
    pub cost: f64,
    /// Each takes over from the one before it.
    pub standbys: Vec<Standby>,
}

/// An algorithm that takes over a block on which another turns out slow.
#[derive(Clone, Copy)]
pub(crate) struct Standby {
    pub algorithm: &'static dyn Algorithm,
    /// The nanoseconds that the other may spend on each window.
    pub allowance: f64,
}

/// Gives every pattern to `algorithm`, or refuses and names those that could do the job.
pub(crate) fn named<'a>(
    algorithm: &'static dyn Algorithm,
    patterns: &'a PatternSet,
    setup: &Setup,
    meter: &mut Meter,
) -> Result<Plan<'a>> {
    if let Some(lack) = objection(algorithm, patterns.iter(), setup, meter)? {
        let mut able = vec!["auto"];
        for &other in REGISTRY {
            if objection(other, patterns.iter(), setup, meter)?.is_none() {
                able.push(other.about().name);
            }
        }
        let detail = format!("{} {lack}; use one of {}", algorithm.about().name, able.join(", "));
        return Err(Code::Unsupported.because(detail).in_field("algorithm"));
    }
    Ok(all_to(algorithm, patterns, setup, "the request named it"))
}

/// Gives each kind of pattern to the algorithm with the lowest estimate.
pub(crate) fn cheapest<'a>(
    patterns: &'a PatternSet,
    setup: &Setup,
    meter: &mut Meter,
) -> Result<Plan<'a>> {
    let symbols = setup.profile.len;
    let comparisons = patterns
        .iter()
        .filter(|pattern| pattern.len() <= symbols)
        .map(|pattern| pattern.len().saturating_mul(symbols));
    if comparisons.fold(0, usize::saturating_add) < SMALL_JOB {
        return Ok(all_to(
            for_small_jobs(),
            patterns,
            setup,
            "the job is too small to be worth planning",
        ));
    }

    let mut by_shape: BTreeMap<_, Vec<_>> = BTreeMap::new();
    for pattern in patterns.iter() {
        let shape = if patterns.len() > 1 { shape(pattern, &setup.profile) } else { [0; 4] };
        by_shape.entry(shape).or_default().push(pattern);
        meter.spend(500)?;
    }
    let rivals = by_shape.len();
    let mut kinds = by_shape
        .into_values()
        .map(|patterns| Kind::new(patterns, rivals, setup, meter))
        .collect::<Result<Vec<_>>>()?;
    share_passes(&mut kinds, symbols as f64);
    kinds.sort_by(|a, b| b.offers[0].total.total_cmp(&a.offers[0].total));
    let reason = kinds[0].reason();

    let mut groups: Vec<Group> = Vec::new();
    for kind in kinds {
        let Offer { algorithm, total, .. } = kind.offers[0];
        let standbys = kind.standbys();
        let names = |standbys: &[Standby]| {
            standbys.iter().map(|standby| standby.algorithm.about().name).collect::<Vec<_>>()
        };
        match groups.iter_mut().find(|group| {
            is_same(group.algorithm, algorithm) && names(&group.standbys) == names(&standbys)
        }) {
            Some(group) => {
                group.patterns.extend(kind.patterns);
                group.cost += total;
                group
                    .standbys
                    .iter_mut()
                    .zip(standbys)
                    .for_each(|(own, more)| own.allowance += more.allowance);
            }
            None => {
                groups.push(Group { algorithm, patterns: kind.patterns, cost: total, standbys })
            }
        }
    }
    groups.sort_by(|a, b| b.cost.total_cmp(&a.cost));
    Ok(Plan { groups, reason })
}

fn all_to<'a>(
    algorithm: &'static dyn Algorithm,
    patterns: &'a PatternSet,
    setup: &Setup,
    reason: &str,
) -> Plan<'a> {
    // Only the first choice of threads depends on this, so a nanosecond a symbol will do.
    let cost = patterns.len() as f64 * setup.profile.len as f64;
    Plan {
        groups: vec![Group {
            algorithm,
            patterns: patterns.iter().collect(),
            cost,
            standbys: Vec::new(),
        }],
        reason: reason.to_owned(),
    }
}

/// What patterns of one kind have in common: their length, k, the share of their offsets that accept
/// many symbols, and how much of the text is like some part of them.
fn shape(pattern: CompiledPattern, profile: &Profile) -> [usize; 4] {
    let looked_at = pattern.sets().step_by(pattern.len().div_ceil(64));
    let open = if pattern.is_literal() {
        0
    } else {
        let offsets = looked_at.len();
        8 * looked_at.filter(|set| set.narrowed().len() > 8).count() / offsets
    };
    let commonness = profile.commonness(pattern);
    [
        coarse(pattern.len()),
        coarse(pattern.k()),
        open,
        COMMON.partition_point(|&level| level < commonness),
    ]
}

/// Keeps the top three bits, so that numbers within a quarter of each other are one.
fn coarse(number: usize) -> usize {
    let dropped = number.max(4).ilog2() - 2;
    number >> dropped << dropped
}

fn is_same(a: &dyn Algorithm, b: &dyn Algorithm) -> bool {
    a.about().name == b.about().name
}

/// Each kind was priced as if it paid for a pass alone. Moves kinds to an algorithm whose one pass
/// they can share, where that saves more than the pass costs.
fn share_passes(kinds: &mut [Kind], symbols: f64) {
    for &algorithm in REGISTRY {
        let place =
            |kind: &Kind| kind.offers.iter().position(|offer| is_same(offer.algorithm, algorithm));
        let own_part = |offer: &Offer| offer.total - symbols * offer.cost.pass;
        let saving = |kind: &Kind| {
            place(kind).map_or(0.0, |place| {
                (own_part(&kind.offers[0]) - own_part(&kind.offers[place])).max(0.0)
            })
        };
        let is_paid = kinds.iter().any(|kind| place(kind) == Some(0));
        let pass = kinds
            .iter()
            .filter_map(|kind| Some(kind.offers[place(kind)?].cost.pass))
            .fold(0.0, f64::max);
        if kinds.len() > 1 && (is_paid || kinds.iter().map(saving).sum::<f64>() > symbols * pass) {
            for kind in kinds.iter_mut().filter(|kind| saving(kind) > 0.0) {
                let place = place(kind).unwrap_or(0);
                kind.offers.swap(0, place);
            }
        }
    }
}

/// What `algorithm` lacks for the first of `patterns` that it cannot take.
fn objection<'a>(
    algorithm: &dyn Algorithm,
    patterns: impl Iterator<Item = CompiledPattern<'a>>,
    setup: &Setup,
    meter: &mut Meter,
) -> Result<Option<String>> {
    for pattern in patterns {
        if let Err(lack) = algorithm.accepts(pattern, &setup.profile) {
            return Ok(Some(lack));
        }
        meter.spend(1000 + 20 * pattern.len())?;
    }
    Ok(None)
}
