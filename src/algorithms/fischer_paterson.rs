//! Finds the two types of binary mismatch with a shifted product each.
//!
//! Type 1 is a 1 in the text under a 0 in the pattern, and type 2 the reverse; a wildcard is neither.
//! Over two symbols their sum is the number of mismatches, so any k will do. A larger alphabet is
//! reduced to the pattern's symbols and spelled in bits, and only the shifts by whole symbols are
//! read. The sum then counts bits, which serves for k = 0 only. Time O(log σ · n log m). Fischer and
//! Paterson, "String-matching and other products", 1974.
//!
//! ```
//! # use kmismatch::{Engine, Query, Text};
//! let mut query = Query::new("1?11", 1);
//! query.algorithm = Some("fischer_paterson".into());
//! query.wildcard = Some('?');
//! assert_eq!(Engine::new().search(&Text::unicode("0101101"), &query)?.count, 2);
//! # Ok::<(), kmismatch::Error>(())
//! ```

use super::{About, Algorithm, Matcher, Prepared, Sink, Supports, one_by_one};
use crate::model::{Block, CompiledPattern, Meter, Result, limits};
use crate::primitives::{Correlator, Profile, Ranks, Setup, Signals, WILDCARD};

/// The most bits in one product. A longer pattern is the sum of its pieces.
const PIECE_BITS: usize = limits::PATTERN_LENGTH;

pub struct FischerPaterson;

impl Algorithm for FischerPaterson {
    fn about(&self) -> &'static About {
        &About {
            name: "fischer_paterson",
            summary: "Two shifted products find the two types of binary mismatch; larger alphabets are spelled in bits.",
            complexity: "O(log σ · n log m)",
            reference: "Fischer and Paterson, String-matching and other products, 1974",
            supports: Supports::EXACT_WITH_WILDCARDS,
        }
    }

    fn accepts(&self, pattern: CompiledPattern, profile: &Profile) -> Result<(), String> {
        Supports { mismatches: true, ..self.about().supports }.check(pattern)?;
        let is_wild = |symbol: &u8| pattern.sets().all(|set| set.contains((*symbol).into()));
        let is_binary = || profile.symbols().filter(|symbol| !is_wild(symbol)).nth(2).is_none();
        if pattern.k() == 0 || Ranks::of(pattern).count() <= 3 || is_binary() {
            return Ok(());
        }
        Err("counts mismatches only where the text or the pattern has two symbols, and elsewhere needs k = 0".to_owned())
    }

    fn footprint(&self, pattern: CompiledPattern) -> usize {
        2 * super::linear_footprint(pattern)
    }

    fn bytes_per_symbol(&self) -> usize {
        512
    }

    fn prepare<'a>(
        &self,
        patterns: Vec<CompiledPattern<'a>>,
        setup: &'a Setup<'a>,
        meter: &mut Meter,
    ) -> Prepared<'a> {
        one_by_one(self, patterns, setup, meter, |pattern, setup, meter| {
            let ranks = Ranks::of(pattern);
            if pattern.k() > 0 {
                return Ok(Products::Symbols(
                    pattern,
                    Correlator::new(Symbols(ranks), pattern.len(), setup, meter),
                ));
            }
            let (bits, piece_len) = (ranks.bits(), PIECE_BITS / ranks.bits());
            let shifts = (setup.block_windows * bits).min(PIECE_BITS);
            let correlator = |piece: &[u32]| {
                Correlator::for_windows(
                    Bits(spell(piece, bits)),
                    piece.len() * bits,
                    shifts,
                    setup,
                    meter,
                )
            };
            Ok(Products::Bits(
                pattern,
                ranks.pattern.chunks(piece_len).map(correlator).collect(),
                ranks,
            ))
        })
    }
}

enum Products<'a> {
    Symbols(CompiledPattern<'a>, Correlator<'a, Symbols>),
    /// A correlator for each piece of the pattern.
    Bits(CompiledPattern<'a>, Vec<Correlator<'a, Bits>>, Ranks),
}

impl Matcher for Products<'_> {
    fn search(&self, block: &Block, sink: &mut Sink) -> Result<()> {
        match self {
            Self::Symbols(pattern, correlator) => {
                let text = correlator.signals.0.text(block, block.covered(pattern.len()));
                let mismatches = correlator.sums(&text, sink.meter)?;
                sink.report_within_k(*pattern, mismatches)
            }
            Self::Bits(pattern, pieces, ranks) => {
                let (bits, piece_len) = (ranks.bits(), PIECE_BITS / ranks.bits());
                let mut differing_bits = vec![0; block.windows(pattern.len())];
                for (stretch, sums) in differing_bits.chunks_mut(piece_len).enumerate() {
                    for (index, piece) in pieces.iter().enumerate() {
                        let first = (stretch + index) * piece_len;
                        let text = ranks.text(
                            block,
                            first..first + sums.len() + piece.signals.0.len() / bits - 1,
                        );
                        piece.run(&spell(&text, bits), sink.meter, |shift, sum| {
                            if shift % bits == 0 {
                                sums[shift / bits] += sum as u32;
                            }
                        })?;
                    }
                }
                sink.report_within_k(*pattern, differing_bits.into_iter())
            }
        }
    }
}

/// Each rank as `bits` entries of 0 or 1, and a wildcard as that many wildcards.
fn spell(ranks: &[u32], bits: usize) -> Vec<u32> {
    ranks
        .iter()
        .flat_map(|&rank| {
            (0..bits).map(move |bit| if rank == WILDCARD { rank } else { rank >> bit & 1 })
        })
        .collect()
}

/// A pattern spelled in bits. Channel 0 finds mismatches of type 2, and channel 1 of type 1.
struct Bits(Vec<u32>);

impl Signals for Bits {
    fn channels(&self) -> usize {
        2
    }

    #[inline]
    fn text(&self, channel: usize, bit: u32) -> f64 {
        f64::from(bit == channel as u32)
    }

    fn pattern(&self, channel: usize, mut put: impl FnMut(usize, f64)) {
        self.0
            .iter()
            .enumerate()
            .for_each(|(offset, &bit)| put(offset, self.text(channel ^ 1, bit)));
    }
}

/// A type of mismatch for each symbol of the text. Absent symbols cost no transform, so a binary
/// text has its two types, and a stray third symbol is still counted.
struct Symbols(Ranks);

impl Signals for Symbols {
    fn channels(&self) -> usize {
        self.0.count()
    }

    #[inline]
    fn text(&self, channel: usize, rank: u32) -> f64 {
        f64::from(rank == channel as u32)
    }

    fn pattern(&self, channel: usize, mut put: impl FnMut(usize, f64)) {
        let differs = |rank| rank != WILDCARD && rank != channel as u32;
        self.0
            .pattern
            .iter()
            .enumerate()
            .for_each(|(offset, &rank)| put(offset, f64::from(differs(rank))));
    }
}
