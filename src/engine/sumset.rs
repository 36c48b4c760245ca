//! The shifted product, and the sums of two sets of integers that follow from it.

use super::{Engine, Session};
use crate::model::{Error, Result, limits};
use crate::primitives::{PlanCache, Profile, Setup, shifted_product};

/// The answer of [`Engine::sumset`].
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Sumset {
    /// Every sum of one member of each set, ascending.
    pub sums: Vec<i64>,
    /// How many pairs give each of them.
    pub pairs: Vec<u64>,
}

impl Engine {
    /// All sums of one integer of `a` and one of `b`, in O(r log r) for sums that span r values.
    /// Repeats within a list count once.
    ///
    /// ```
    /// let sumset = kmismatch::Engine::new().sumset(&[0, 1], &[-1, 0])?;
    /// assert_eq!((sumset.sums, sumset.pairs), (vec![-1, 0, 1], vec![1, 2, 1]));
    /// # Ok::<(), kmismatch::Error>(())
    /// ```
    ///
    /// # Errors
    /// If the sums span more than 2²⁴ values, or one overflows.
    pub fn sumset(&self, a: &[i64], b: &[i64]) -> Result<Sumset> {
        self.alone(None, |session| session.sumset(a, b))
    }

    /// For each shift `i` at which `pattern` fits in `text`, the number of offsets `j` where both
    /// `pattern[j]` and `text[i + j]` are true.
    ///
    /// ```
    /// let products = kmismatch::Engine::new().shifted_product(&[true, true], &[true, true, false, false])?;
    /// assert_eq!(products, [2, 1, 0]);
    /// # Ok::<(), kmismatch::Error>(())
    /// ```
    ///
    /// # Errors
    /// If `pattern` has more than 2²⁴ entries.
    pub fn shifted_product(&self, pattern: &[bool], text: &[bool]) -> Result<Vec<u32>> {
        if pattern.len() > limits::SUMSET_RANGE {
            return Err(Error::too_large(
                "pattern",
                format!("it has at most {} entries; split it", limits::SUMSET_RANGE),
            ));
        }
        let [pattern, text] =
            [pattern, text].map(|bits| bits.iter().copied().map(u32::from).collect::<Vec<_>>());
        self.alone(None, |session| session.shifted_product(&pattern, &text))
    }
}

impl Session<'_> {
    pub fn sumset(self, a: &[i64], b: &[i64]) -> Result<Sumset> {
        let (Some(a), Some(b)) = (Set::new(a), Set::new(b)) else { return Ok(Sumset::default()) };
        let wider = if a.width >= b.width { "a" } else { "b" };
        let range = a.width + b.width - 1;
        if range > limits::SUMSET_RANGE as i128 {
            let most = limits::SUMSET_RANGE;
            let detail = format!(
                "the sums span {range} values, and the limit is {most}; split a list into narrower ranges"
            );
            return Err(Error::too_large(wider, detail));
        }
        let least = (a
            .least
            .checked_add(b.least)
            .filter(|least| least.checked_add(range as i64 - 1).is_some()))
        .ok_or_else(|| {
            Error::invalid(wider, "a sum would not fit 64 bits; subtract a constant from one list")
        })?;

        // With one set reversed and the other padded, each shift of the product is one sum.
        let (narrow, wide) = if a.width <= b.width { (a, b) } else { (b, a) };
        let (padding, range) = (narrow.width as usize - 1, range as usize);
        let mut meter = self.control.meter();
        meter.reserve(16 * range + 48 * PlanCache::LARGEST.min(4 * range))?;
        let (mut pattern, mut text) = (vec![0; padding + 1], vec![0; range + padding]);
        narrow.cells().for_each(|cell| pattern[padding - cell] = 1);
        wide.cells().for_each(|cell| text[padding + cell] = 1);
        let products = self.shifted_product(&pattern, &text)?;

        let sums = || products.iter().enumerate().filter(|&(_, &pairs)| pairs > 0);
        meter.reserve(32 * sums().count())?;
        let (sums, pairs) =
            sums().map(|(above, &pairs)| (least + above as i64, u64::from(pairs))).unzip();
        Ok(Sumset { sums, pairs })
    }

    fn shifted_product(self, pattern: &[u32], text: &[u32]) -> Result<Vec<u32>> {
        let setup = Setup::new(
            self.engine.level,
            &self.engine.plans,
            Profile::new(text.len(), Vec::new()),
            text.len(),
        );
        shifted_product(pattern, text, &setup, &mut self.control.meter())
    }
}

/// A list of integers that is not empty.
struct Set<'a> {
    members: &'a [i64],
    least: i64,
    /// How many integers lie from the least to the greatest.
    width: i128,
}

impl<'a> Set<'a> {
    fn new(members: &'a [i64]) -> Option<Self> {
        let (&least, &greatest) = (members.iter().min()?, members.iter().max()?);
        Some(Self { members, least, width: i128::from(greatest) - i128::from(least) + 1 })
    }

    fn cells(&self) -> impl Iterator<Item = usize> {
        self.members.iter().map(|member| (member - self.least) as usize)
    }
}
