//! Patterns that are alike, and what each algorithm asks for them.

use super::{Standby, is_same, objection};
use crate::algorithms::{Algorithm, Cost, REGISTRY, Workload, costs, for_small_jobs};
use crate::model::{Alphabet, Code, CompiledPattern, Meter, Result};
use crate::primitives::Setup;

/// Estimates are averaged over up to this many patterns of a kind.
const REPRESENTATIVES: usize = 5;
/// A shorter job has fewer, so that planning stays a small part of it. Patterns share their pass,
/// so the text counts only as many times as the square root of their number.
const SYMBOLS_PER_REPRESENTATIVE: usize = 5_000_000;

pub struct Kind<'a> {
    pub patterns: Vec<CompiledPattern<'a>>,
    /// Of algorithms that take all the patterns. Never empty; the chosen one first.
    pub offers: Vec<Offer>,
    /// Of all that gave one, the lowest first.
    estimates: Vec<Offer>,
    /// The bounded algorithms that are cheapest as expected, and if every window comes close.
    runner_up: Standby,
    last_resort: Standby,
}

#[derive(Clone, Copy)]
pub struct Offer {
    pub algorithm: &'static dyn Algorithm,
    pub cost: Cost,
    pub total: f64,
}

impl<'a> Kind<'a> {
    /// `kinds` is the number of kinds in the job, all of which may share a pass.
    pub fn new(
        patterns: Vec<CompiledPattern<'a>>,
        kinds: usize,
        setup: &Setup,
        meter: &mut Meter,
    ) -> Result<Self> {
        let count = patterns.len();
        let looked_at = (count.isqrt() * setup.profile.len / SYMBOLS_PER_REPRESENTATIVE)
            .clamp(1, REPRESENTATIVES)
            .min(count.div_ceil(2));
        let chosen = patterns.iter().step_by(count.div_ceil(looked_at));
        let mut workloads: Vec<_> =
            chosen.map(|&pattern| Workload::new(pattern, count, &setup.profile)).collect();
        meter.spend(costs::CLOSER_LOOK as usize * workloads.len())?;
        let density =
            workloads.iter().map(|workload| workload.density).sum::<f64>() / workloads.len() as f64;
        let mut worst = [Workload { density: 1.0, ..workloads[0].clone() }];

        let is_dna = patterns[0].set.alphabet == Alphabet::Dna;
        let estimates = estimate(&mut workloads, kinds, setup, |algorithm| {
            is_dna || algorithm.about().supports.any_alphabet
        });
        let at_worst = estimate(&mut worst, 1, setup, |algorithm| algorithm.can_stand_by());
        let bounded: Vec<_> =
            estimates.iter().copied().filter(|offer| offer.algorithm.can_stand_by()).collect();

        // The estimates came from a few patterns, but whoever runs must take them all.
        let mut able = |offers: &[Offer], wanted: usize| {
            let mut able = Vec::new();
            for &offer in offers {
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
        let standby = |Offer { algorithm, total, .. }, density: f64, patience: f64| Standby {
            algorithm,
            allowance: patience
                * (total / setup.profile.len as f64 + count as f64 * density * costs::HIT),
        };
        let offers = able(&estimates, if kinds > 1 { 3 } else { 1 })?;
        // To give up when the standby would have finished at most doubles the time. A close rival
        // gets longer, or a small error in its estimate would be enough for that.
        let runner_up = able(&bounded, 1)?[0];
        let patience = (3.0 * offers[0].total / runner_up.total).clamp(1.0, 2.0);
        let runner_up = standby(runner_up, density, patience);
        let last_resort = standby(able(&at_worst, 1)?[0], 1.0, 1.0);
        Ok(Self { patterns, offers, estimates, runner_up, last_resort })
    }

    /// Those that stand behind the chosen algorithm, in order.
    pub fn standbys(&self) -> Vec<Standby> {
        let (chosen, mut chain) = (self.offers[0].algorithm, Vec::new());
        for standby in [self.runner_up, self.last_resort] {
            if !is_same(
                standby.algorithm,
                chain.last().map_or(chosen, |last: &Standby| last.algorithm),
            ) {
                chain.push(standby);
            }
        }
        chain
    }

    pub fn reason(&self) -> String {
        let (pattern, count) = (self.patterns[0], self.patterns.len());
        let estimates: Vec<_> = self
            .estimates
            .iter()
            .map(|offer| {
                format!("{} {} µs", offer.algorithm.about().name, (offer.total / 1e3) as u64)
            })
            .collect();
        format!(
            "the lowest estimate of those that can do the job; for {count} × (m = {}, k = {}): {}",
            pattern.len(),
            pattern.k(),
            estimates.join(", ")
        )
    }
}

/// The offers of the algorithms that are `wanted`, the lowest first. Each is told the lowest before
/// it, and the scan goes first because it gives a good one quickly.
fn estimate(
    workloads: &mut [Workload],
    kinds: usize,
    setup: &Setup,
    wanted: impl Fn(&dyn Algorithm) -> bool,
) -> Vec<Offer> {
    let scan =
        REGISTRY.iter().position(|&algorithm| is_same(algorithm, for_small_jobs())).unwrap_or(0);
    let mut offers = Vec::new();
    for &algorithm in
        REGISTRY[scan..].iter().chain(&REGISTRY[..scan]).filter(|&&algorithm| wanted(algorithm))
    {
        let Some(costs) = workloads
            .iter()
            .map(|workload| algorithm.cost(workload, setup))
            .collect::<Option<Vec<_>>>()
        else {
            continue;
        };
        let mean =
            |part: fn(&Cost) -> f64| costs.iter().map(part).sum::<f64>() / costs.len() as f64;
        let cost = Cost {
            prepare: mean(|cost| cost.prepare),
            search: mean(|cost| cost.search),
            pass: mean(|cost| cost.pass),
        };
        let total = cost.total(workloads[0].count, setup.profile.len as f64);
        offers.push(Offer { algorithm, cost, total });
        for workload in &mut *workloads {
            workload.to_beat = workload.to_beat.min(total * kinds as f64);
            if algorithm.can_stand_by() {
                workload.bounded_to_beat = workload.bounded_to_beat.min(total);
            }
        }
    }
    offers.sort_by(|a, b| a.total.total_cmp(&b.total));
    offers
}
