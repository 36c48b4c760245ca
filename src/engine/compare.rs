//! Runs several algorithms on one job, and checks that they find the same.

use std::hash::{BuildHasher, RandomState};
use std::time::{Duration, Instant};

use super::search::Found;
use super::sweep::{Collector, Place};
use super::{Engine, Session};
use crate::algorithms::{self, Algorithm, REGISTRY};
use crate::model::{Code, Control, Error, Hit, Query, Report, Result, Text};

/// The answer of [`Engine::compare`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Comparison {
    /// Whether all the algorithms that finished found exactly the same matches.
    pub agree: bool,
    /// What became of each algorithm, in the order asked for.
    pub trials: Vec<Trial>,
}

/// One algorithm's part in a [`Comparison`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Trial {
    /// Its name, or `auto`.
    pub algorithm: &'static str,
    /// Its number of matches and its report, or why there are none: it cannot do the job, or its
    /// share of the time ran out.
    pub outcome: Result<(u64, Report)>,
    /// How long it ran.
    pub time: Duration,
    fingerprint: Option<u64>,
}

impl Engine {
    /// Runs `query` with each of `algorithms` in turn, or with all of them if the list is empty.
    /// They share the query's timeout, so that a slow one does not cost the others their result.
    ///
    /// # Errors
    /// If the query is invalid or a name is unknown.
    pub fn compare(&self, text: &Text, query: &Query, algorithms: &[&str]) -> Result<Comparison> {
        self.alone(query.timeout, |session| session.compare(text, query, algorithms))
    }
}

impl Session<'_> {
    pub fn compare(self, text: &Text, query: &Query, names: &[&str]) -> Result<Comparison> {
        let algorithms: Vec<_> = match names {
            [] => REGISTRY.iter().copied().map(Some).collect(),
            _ => names
                .iter()
                .map(|name| algorithms::find(name).map_err(|error| error.in_field("algorithms")))
                .collect::<Result<_>>()?,
        };
        let salt = RandomState::new().hash_one(());
        let share = |among: usize| {
            Some(self.control.deadline?.saturating_duration_since(Instant::now()) / among as u32)
        };

        let mut trials = Vec::new();
        for &algorithm in &algorithms {
            trials.push(self.trial(
                algorithm,
                text,
                query,
                share(algorithms.len() - trials.len()),
                salt,
            )?);
        }
        // The quick ones have left time over. Those that ran out try again if that gives them more.
        let ran_out = |trial: &Trial| {
            trial.outcome.as_ref().is_err_and(|error| error.kind() == Code::DeadlineExceeded)
        };
        let late: Vec<_> = (0..trials.len()).filter(|&index| ran_out(&trials[index])).collect();
        for (done, &index) in late.iter().enumerate() {
            let share = share(late.len() - done);
            if share > Some(2 * trials[index].time) {
                trials[index] = self.trial(algorithms[index], text, query, share, salt)?;
            }
        }

        let mut fingerprints = trials.iter().filter_map(|trial| trial.fingerprint);
        let first = fingerprints.next();
        Ok(Comparison { agree: fingerprints.all(|other| Some(other) == first), trials })
    }

    fn trial(
        self,
        algorithm: Option<&'static dyn Algorithm>,
        text: &Text,
        query: &Query,
        time: Option<Duration>,
        salt: u64,
    ) -> Result<Trial> {
        let (started, host) = (Instant::now(), self.control.host);
        let session =
            self.engine.under(Control { host, deadline: time.map(|time| started + time) });
        let (reserved, mut fingerprint) = (host.reserved(), None);
        let outcome = session.with_job_for(algorithm, text, query, |mut job| {
            let digests =
                job.sweep(0..text.raw().len(), 0, || Digest { salt, count: 0, sum: 0 })?;
            fingerprint = Some(digests.iter().fold(0, |sum, digest| digest.sum.wrapping_add(sum)));
            Ok((digests.iter().map(|digest| digest.count).sum(), job.report()))
        });
        host.release_to(reserved);
        let is_its_own = |error: &Error| match error.kind() {
            Code::Unsupported | Code::DeadlineExceeded => true,
            // With no field at fault, it is the algorithm's memory that is too large.
            kind => kind == Code::TooLarge && error.field().is_none(),
        };
        match outcome {
            Err(error) if !is_its_own(&error) => Err(error),
            outcome => {
                let algorithm = algorithm.map_or("auto", |algorithm| algorithm.about().name);
                Ok(Trial { algorithm, outcome, time: started.elapsed(), fingerprint })
            }
        }
    }
}

/// A sum of salted hashes of the matches. It stands for the whole list, in any order and of any
/// length: two different lists have the same sum with a chance of about 2⁻⁶⁴.
struct Digest {
    salt: u64,
    count: u64,
    sum: u64,
}

impl Collector for Digest {
    fn take(&mut self, hits: &[Hit], place: &mut Place) -> Result<()> {
        let hasher = foldhash::quality::FixedState::with_seed(self.salt);
        for hit in hits {
            let Found { offset, pattern, mismatches } = Found::new(hit, place);
            self.sum = self.sum.wrapping_add(hasher.hash_one((offset, pattern, mismatches)));
        }
        self.count += hits.len() as u64;
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::algorithms::Permutation;

    #[test]
    fn equal_counts_of_different_matches_do_not_agree() {
        // Both find one window, but only a rearrangement matches it without a mismatch.
        let (text, query) = (Text::unicode("bac"), Query::new("abc", 2));
        let [search, permutations] =
            [None, Some(&Permutation as &dyn Algorithm)].map(|algorithm| {
                Engine::new()
                    .alone(None, |session| session.trial(algorithm, &text, &query, None, 7))
                    .unwrap()
            });
        assert_eq!((search.outcome.unwrap().0, permutations.outcome.unwrap().0), (1, 1));
        assert_ne!(search.fingerprint, permutations.fingerprint);
    }
}
