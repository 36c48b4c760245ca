//! Chooses an algorithm for each pattern: a pure function of the job's shape.

use foldhash::HashMap;

use crate::algorithms::{Algorithm, Cost, REGISTRY};
use crate::model::{Code, CompiledPattern, Meter, PatternSet, Result};
use crate::primitives::Setup;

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
    // Only the first choice of threads depends on this, so a nanosecond a symbol will do.
    let cost = patterns.len() as f64 * setup.profile.len as f64;
    let group = Group { algorithm, patterns: patterns.iter().collect(), cost };
    Ok(Plan { groups: vec![group], reason: "the request named it".to_owned() })
}

/// Gives each kind of pattern to the algorithm with the lowest estimate.
pub(crate) fn cheapest<'a>(
    patterns: &'a PatternSet,
    setup: &Setup,
    meter: &mut Meter,
) -> Result<Plan<'a>> {
    let mut kinds: HashMap<_, Vec<_>> = HashMap::default();
    for pattern in patterns.iter() {
        kinds.entry((pattern.len().ilog2(), pattern.k())).or_default().push(pattern);
    }
    let mut groups = Vec::new();
    for patterns in kinds.into_values() {
        let total = |cost: Cost| {
            let (count, n) = (patterns.len() as f64, setup.profile.len as f64);
            count * (cost.prepare + n * cost.search) + n * cost.pass
        };
        let estimate = |&algorithm: &&'static dyn Algorithm| {
            Some((algorithm, total(algorithm.cost(patterns[0], patterns.len(), setup)?)))
        };
        let (algorithm, cost) = REGISTRY
            .iter()
            .filter_map(estimate)
            .min_by(|a, b| a.1.total_cmp(&b.1))
            .ok_or_else(|| Code::Internal.because("no algorithm gave an estimate"))?;
        meter.spend(100 * patterns[0].len())?;
        groups.push(Group { algorithm, patterns, cost });
    }
    groups.sort_by(|a, b| b.cost.total_cmp(&a.cost));
    let reason = format!("it has the lowest estimate, {:.3} ms", groups[0].cost / 1e6);
    Ok(Plan { groups, reason })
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
