//! Chooses an algorithm for each pattern: a pure function of the job's shape.
//!
//! Patterns that are alike form a kind. Each algorithm estimates its cost for a kind, and the
//! cheapest wins. If another would win on a text where every window comes close, that one stands by,
//! so that a misleading sample costs a constant factor and never a quadratic time.

use std::collections::BTreeMap;

use crate::algorithms::{Algorithm, Cost, REGISTRY, Workload, costs, for_small_jobs};
use crate::model::{Alphabet, Code, CompiledPattern, Meter, PatternSet, Result};
use crate::primitives::Setup;

/// A job with fewer symbol comparisons than this is done sooner than it could be planned.
const SMALL_JOB: usize = 1 << 22;
/// Estimates are averaged over this many patterns of a kind.
const REPRESENTATIVES: usize = 5;
/// A shorter job has fewer, so that planning stays a small part of it.
const SYMBOLS_PER_REPRESENTATIVE: usize = 20_000_000;
/// Planning takes about this many nanoseconds for each pattern that it looks at closely.
const PLANNING: usize = 100_000;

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
    pub standby: Option<Standby>,
}

/// The algorithm that takes over a block on which the first choice turns out slow.
#[derive(Clone, Copy)]
pub(crate) struct Standby {
    pub algorithm: &'static dyn Algorithm,
    /// Its nanoseconds for each window at worst, which is all that the first choice may spend.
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
        let open = if pattern.is_literal() {
            0
        } else {
            pattern.sets().filter(|set| set.narrowed().len() > 8).count()
        };
        by_shape
            .entry([pattern.len(), pattern.k(), 8 * open / pattern.len()].map(coarse))
            .or_default()
            .push(pattern);
        meter.spend(50 + 2 * pattern.len())?;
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
        let standby = Some(kind.standby).filter(|standby| !is_same(standby.algorithm, algorithm));
        let is_alike = |group: &&mut Group| {
            is_same(group.algorithm, algorithm)
                && group.standby.map(|own| own.algorithm.about().name)
                    == standby.map(|own| own.algorithm.about().name)
        };
        match groups.iter_mut().find(is_alike) {
            Some(group) => {
                group.patterns.extend(kind.patterns);
                group.cost += total;
                group
                    .standby
                    .iter_mut()
                    .for_each(|standby| standby.allowance += kind.standby.allowance);
            }
            None => groups.push(Group { algorithm, patterns: kind.patterns, cost: total, standby }),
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
        groups: vec![Group { algorithm, patterns: patterns.iter().collect(), cost, standby: None }],
        reason: reason.to_owned(),
    }
}

/// Keeps the top three bits, so that numbers within a quarter of each other are one.
fn coarse(number: usize) -> usize {
    let dropped = number.max(4).ilog2() - 2;
    number >> dropped << dropped
}

fn is_same(a: &dyn Algorithm, b: &dyn Algorithm) -> bool {
    a.about().name == b.about().name
}

/// Patterns that are alike, and what each algorithm asks for them.
struct Kind<'a> {
    patterns: Vec<CompiledPattern<'a>>,
    /// Never empty; the chosen one first.
    offers: Vec<Offer>,
    /// Of all that gave one, the lowest first.
    estimates: Vec<(&'static str, f64)>,
    standby: Standby,
}

#[derive(Clone, Copy)]
struct Offer {
    algorithm: &'static dyn Algorithm,
    cost: Cost,
    total: f64,
}

impl<'a> Kind<'a> {
    /// `rivals` is the number of kinds, with all of which this one may share a pass.
    fn new(
        patterns: Vec<CompiledPattern<'a>>,
        rivals: usize,
        setup: &Setup,
        meter: &mut Meter,
    ) -> Result<Self> {
        let (count, symbols) = (patterns.len(), setup.profile.len as f64);
        let looked_at = (count * setup.profile.len / SYMBOLS_PER_REPRESENTATIVE)
            .clamp(1, REPRESENTATIVES)
            .min(count.div_ceil(2));
        let chosen = patterns.iter().step_by(count.div_ceil(looked_at));
        let mut workloads: Vec<_> =
            chosen.map(|&pattern| Workload::new(pattern, count, &setup.profile)).collect();
        meter.spend(PLANNING * workloads.len())?;
        let worst = [Workload { density: 1.0, ..workloads[0].clone() }];

        let offer = |algorithm: &'static dyn Algorithm, workloads: &[Workload]| {
            let costs = workloads
                .iter()
                .map(|workload| algorithm.cost(workload, setup))
                .collect::<Option<Vec<_>>>()?;
            let mean =
                |part: fn(&Cost) -> f64| costs.iter().map(part).sum::<f64>() / costs.len() as f64;
            let cost = Cost {
                prepare: mean(|cost| cost.prepare),
                search: mean(|cost| cost.search),
                pass: mean(|cost| cost.pass),
            };
            Some(Offer { algorithm, cost, total: cost.total(count, symbols) })
        };
        let mut offers = Vec::new();
        for &algorithm in REGISTRY.iter().filter(|algorithm| {
            algorithm.about().supports.any_alphabet || patterns[0].set.alphabet == Alphabet::Dna
        }) {
            offers.extend(offer(algorithm, &workloads));
            let sure = offers.iter().filter(|offer| offer.algorithm.about().supports.symbol_sets);
            let to_beat =
                sure.map(|offer| offer.total).fold(f64::INFINITY, f64::min) * rivals as f64;
            workloads.iter_mut().for_each(|workload| workload.to_beat = to_beat);
        }
        offers.sort_by(|a, b| a.total.total_cmp(&b.total));
        let estimates: Vec<_> =
            offers.iter().map(|offer| (offer.algorithm.about().name, offer.total)).collect();
        let bounded = offers.iter().filter(|offer| offer.algorithm.can_stand_by());
        let mut standbys: Vec<_> = bounded.filter_map(|own| offer(own.algorithm, &worst)).collect();
        standbys.sort_by(|a, b| a.total.total_cmp(&b.total));

        // The estimates came from a few patterns, but whoever runs must take them all.
        let mut able = |offers: Vec<Offer>, wanted: usize| {
            let mut able = Vec::new();
            for offer in offers {
                if able.len() < wanted
                    && objection(offer.algorithm, patterns.iter().copied(), setup, meter)?.is_none()
                {
                    able.push(offer);
                }
            }
            if able.is_empty() {
                Err(Code::Internal.because("no algorithm takes the job"))
            } else {
                Ok(able)
            }
        };
        let (offers, standby) =
            (able(offers, if rivals > 1 { 3 } else { 1 })?, able(standbys, 1)?[0]);
        let allowance = standby.cost.pass + count as f64 * (standby.cost.search + costs::HIT);
        Ok(Self {
            patterns,
            offers,
            estimates,
            standby: Standby { algorithm: standby.algorithm, allowance },
        })
    }

    fn reason(&self) -> String {
        let (pattern, count) = (self.patterns[0], self.patterns.len());
        let offers: Vec<_> = self
            .estimates
            .iter()
            .map(|(name, total)| format!("{name} {:.3} ms", total / 1e6))
            .collect();
        format!(
            "the lowest estimate of those that can do the job; for {count} × (m = {}, k = {}): {}",
            pattern.len(),
            pattern.k(),
            offers.join(", ")
        )
    }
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
