//! Which pieces of a pattern become seeds, and how long they are.
//!
//! Longer pieces are found less often by chance, but fewer of them fit, so each needs a larger
//! radius and has more neighbours.

use super::digits::Digits;
use crate::algorithms::{Cost, costs};
use crate::model::{CompiledPattern, Meter, Result};
use crate::primitives::{Profile, Setup};

const LARGEST_RADIUS: usize = 2;
/// A table of 2 GiB.
const MOST_SEEDS: usize = 1 << 27;
/// So many patterns choose the length of piece that most will share.
pub const VOTERS: usize = 9;
/// Beyond this, a q-gram of any alphabet is as good as unique.
const LONGEST: usize = 24;

/// The keys of q-grams near a piece, by their number of mismatches.
pub type Neighbours = [Vec<u64>; LARGEST_RADIUS + 1];

/// `q` offsets of a pattern, and how many of them may mismatch.
#[derive(Clone, Copy)]
pub struct Piece {
    /// Its index among the patterns being indexed.
    pub pattern: u32,
    pub offset: u32,
    pub radius: u8,
    /// How many q-grams lie within the radius.
    pub seeds: u32,
}

pub struct Seeder<'a> {
    pub digits: &'a Digits,
    patterns: usize,
    profile: &'a Profile,
}

impl<'a> Seeder<'a> {
    pub fn new(digits: &'a Digits, patterns: usize, setup: &'a Setup) -> Self {
        Self { digits, patterns, profile: &setup.profile }
    }

    /// The best piece length if all patterns were like this one, and its cost.
    pub fn cheapest(&self, pattern: CompiledPattern, meter: &mut Meter) -> Result<(usize, Cost)> {
        let longest = LONGEST.min(pattern.len()).min(u64::BITS as usize / self.digits.bits);
        let (mut best, mut pieces) = ((0, every_window(pattern)), Vec::new());
        for q in 1..=longest {
            if let Some(cost) = self.pieces(pattern, q, &mut pieces, meter)?
                && self.total(cost) < self.total(best.1)
            {
                best = (q, cost);
            }
        }
        Ok(best)
    }

    /// The pieces of all patterns, by their length. Most share one; a pattern that it does not suit
    /// gets another, if that is worth one more pass.
    pub fn cut(
        &self,
        patterns: &[CompiledPattern],
        meter: &mut Meter,
    ) -> Result<Vec<(usize, Vec<Piece>)>> {
        let voters = patterns.iter().step_by(patterns.len().div_ceil(VOTERS));
        let mut favourites = voters
            .map(|&pattern| Ok(self.cheapest(pattern, meter)?.0))
            .collect::<Result<Vec<_>>>()?;
        favourites.sort_unstable();
        let mut tables = vec![(favourites[(favourites.len() - 1) / 2], Vec::new())];
        let mut pieces = Vec::new();
        for (index, &pattern) in (0..).zip(patterns) {
            let mut search_cost = |q, meter: &mut Meter| -> Result<f64> {
                let cost = self.pieces(pattern, q, &mut pieces, meter)?;
                Ok(cost.map_or(f64::INFINITY, |cost| {
                    cost.search + cost.prepare / self.profile.len.max(1) as f64
                }))
            };
            let (mut table, mut cost) = (0, f64::INFINITY);
            for (next, &(q, _)) in tables.iter().enumerate() {
                let next_cost = search_cost(q, meter)?;
                if next_cost < cost {
                    (table, cost) = (next, next_cost);
                }
            }
            if cost > costs::SEED_PROBE / 8.0 {
                let own = self.cheapest(pattern, meter)?.0;
                if cost - search_cost(own, meter)? > costs::SEED_PROBE / 8.0 {
                    table = tables.len();
                    tables.push((own, Vec::new()));
                }
            }
            self.pieces(pattern, tables[table].0, &mut pieces, meter)?;
            meter.reserve(2 * size_of_val(&pieces[..]))?;
            tables[table].1.extend(pieces.iter().map(|&piece| Piece { pattern: index, ..piece }));
        }
        tables.retain(|(_, pieces)| !pieces.is_empty());
        Ok(tables)
    }

    fn total(&self, cost: Cost) -> f64 {
        cost.total(self.patterns, self.profile.len as f64)
    }

    /// Writes to `pieces` those of length `q`, and returns their cost; `None` if they cannot work.
    fn pieces(
        &self,
        pattern: CompiledPattern,
        q: usize,
        pieces: &mut Vec<Piece>,
        meter: &mut Meter,
    ) -> Result<Option<Cost>> {
        meter.spend(100)?;
        pieces.clear();
        if q == 0 {
            pieces.push(Piece { pattern: 0, offset: 0, radius: 0, seeds: 1 });
            return Ok(Some(every_window(pattern)));
        }
        let (m, k) = (pattern.len(), pattern.k());
        let count = (m / q).min(k + 1);
        if count * (LARGEST_RADIUS + 1) < k + 1 {
            return Ok(None);
        }
        let (mut offset, mut seeds, mut chance) = (0, 0.0, 0.0);
        for index in 0..count {
            // Spare offsets are spent on stepping round wildcards and ambiguity codes.
            let spare = if pattern.is_literal() {
                0
            } else {
                (m - offset - (count - index) * q).min(2 * q)
            };
            let breadth = |start: &usize| {
                (*start..start + q)
                    .map(|offset| self.digits.accepted(pattern, offset).len().max(1).ilog2())
                    .sum::<u32>()
            };
            offset = (offset..=offset + spare).min_by_key(breadth).unwrap_or(offset);
            meter.spend(q * (30 + 5 * spare))?;
            let radius = (k + 1 + index) / count - 1;
            let (own_seeds, own_chance) = self.ball(pattern, offset, q, radius);
            pieces.push(Piece {
                pattern: 0,
                offset: offset as u32,
                radius: radius as u8,
                seeds: own_seeds as u32,
            });
            (offset, seeds, chance) = (offset + q, seeds + own_seeds, chance + own_chance);
        }
        if seeds > (MOST_SEEDS / self.patterns).min(1 << 20) as f64 {
            return Ok(None);
        }
        // The context dismisses a candidate only if it is likely to have more mismatches than k.
        let passes = if 2 * k > (m - q).min(super::CONTEXT) + 2 { 1.0 } else { 0.03 };
        let miss = costs::table_miss(seeds as usize * self.patterns);
        Ok(Some(Cost {
            prepare: (costs::SEED_ENTRY + 4.0 * miss) * seeds + costs::SEED_PIECE * count as f64,
            search: chance
                * (costs::SEED_FOUND + miss + passes * (costs::CANDIDATE + costs::dismissal(k))),
            pass: costs::SEED_PROBE
                + miss / 4.0
                + costs::collision(seeds as usize * self.patterns) * costs::SEED_FOUND,
        }))
    }

    /// How many q-grams are within `radius` of a piece, and the chance that the text has one of them.
    fn ball(&self, pattern: CompiledPattern, start: usize, q: usize, radius: usize) -> (f64, f64) {
        // Each is by the number of mismatches.
        let (mut grams, mut chances) = ([1.0, 0.0, 0.0], [1.0, 0.0, 0.0]);
        for offset in start..start + q {
            let (accepted, chance) =
                (self.digits.accepted(pattern, offset).len(), self.digits.chance(pattern, offset));
            let free = f64::from(may_mismatch(pattern, offset));
            for (terms, same, other) in [
                (&mut grams, accepted as f64, (self.digits.count - accepted) as f64),
                (&mut chances, chance, 1.0 - chance),
            ] {
                *terms = [
                    terms[0] * same,
                    terms[1] * same + terms[0] * other * free,
                    terms[2] * same + terms[1] * other * free,
                ];
            }
        }
        (grams[..=radius].iter().sum(), self.profile.correlated(chances[..=radius].iter().sum()))
    }

    /// Writes to `keys[i]` those of the q-grams that have i mismatches, up to the piece's radius.
    pub fn neighbours(
        &self,
        pattern: CompiledPattern,
        piece: &Piece,
        q: usize,
        keys: &mut Neighbours,
    ) {
        let offsets = (piece.offset as usize..).zip((0..q).map(|index| index * self.digits.bits));
        let usual = |offset| self.digits.accepted(pattern, offset).first().copied().unwrap_or(0);
        keys.iter_mut().for_each(Vec::clear);
        keys[0]
            .push(offsets.clone().map(|(offset, shift)| u64::from(usual(offset)) << shift).sum());
        // Each key so far has the usual digit at every offset that is still to come.
        for (offset, shift) in offsets {
            let accepted = self.digits.accepted(pattern, offset);
            let change = |digit: u8| u64::from(digit ^ usual(offset)) << shift;
            for mismatches in (0..=usize::from(piece.radius)).rev() {
                let (fewer, [own, ..]) = keys.split_at_mut(mismatches) else { continue };
                let before = own.len();
                own.truncate(before * accepted.len());
                for &digit in accepted.iter().skip(1) {
                    (0..before).for_each(|index| own.push(own[index] ^ change(digit)));
                }
                if let Some(fewer) = fewer.last().filter(|_| may_mismatch(pattern, offset)) {
                    let digits = (0..self.digits.count).map(|digit| digit as u8);
                    for digit in digits.filter(|digit| !accepted.contains(digit)) {
                        own.extend(fewer.iter().map(|key| key ^ change(digit)));
                    }
                }
            }
        }
    }
}

/// The cost of having no seeds at all.
fn every_window(pattern: CompiledPattern) -> Cost {
    Cost {
        prepare: 0.0,
        search: costs::CANDIDATE + costs::dismissal(pattern.k()),
        pass: costs::SEED_PROBE,
    }
}

fn may_mismatch(pattern: CompiledPattern, offset: usize) -> bool {
    pattern.locked().binary_search(&(offset as u32)).is_err()
}
