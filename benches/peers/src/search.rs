//! The peers that search, each called in the fastest way that still finds every window.

use std::hint::black_box;

use anyhow::{Result, ensure};
use clap::ValueEnum;
use memchr::memmem::Finder;
use sassy::Searcher;
use sassy::profiles::Dna;
use serde::Serialize;
use triple_accel::SearchType;
use triple_accel::hamming::hamming_search_simd_with_opts;

use crate::hyperscan::Scanner;
use crate::timing::time;

#[derive(Clone, Copy, ValueEnum)]
pub enum Peer {
    /// Hyperscan's Hamming mode.
    Hyperscan,
    /// triple_accel's Hamming search.
    TripleAccel,
    /// Sassy on the forward strand of DNA. It uses edit distance, so it finds more.
    Sassy,
    /// memchr's exact search.
    Memmem,
}

/// What a peer found for one pattern, and how long each run took.
#[derive(Serialize)]
pub struct Outcome {
    /// Window starts in bytes, ascending.
    positions: Vec<usize>,
    seconds: Vec<f64>,
}

impl Peer {
    /// Compiles `pattern`, then times `runs` searches of `text`.
    pub fn measure(self, text: &[u8], pattern: &[u8], k: u32, runs: usize) -> Result<Outcome> {
        ensure!(!pattern.is_empty(), "a pattern is empty");
        match self {
            Self::Hyperscan => {
                let mut scanner = Scanner::compile(pattern, k)?;
                repeat(runs, |hits| scanner.scan(text, hits))
            }
            Self::TripleAccel => repeat(runs, |hits| {
                let found = hamming_search_simd_with_opts(pattern, text, k, SearchType::All);
                hits.extend(found.map(|hit| hit.start));
                Ok(())
            }),
            Self::Sassy => {
                // Alignments cost time and kmismatch computes none. Without them only a hit's end
                // is known, so it stands for the window that ends there.
                let mut searcher = Searcher::<Dna>::new_fwd().without_trace();
                repeat(runs, |hits| {
                    let found = searcher.search_all(pattern, text, k as usize);
                    let ends = found.iter().map(|hit| hit.text_end);
                    hits.extend(ends.filter_map(|end| end.checked_sub(pattern.len())));
                    Ok(())
                })
            }
            Self::Memmem => {
                ensure!(k == 0, "memmem is exact: k must be 0, not {k}");
                let finder = Finder::new(pattern);
                repeat(runs, |hits| {
                    // `find_iter` would skip hits that overlap.
                    let mut from = 0;
                    while let Some(offset) = finder.find(&text[from..]) {
                        hits.push(from + offset);
                        from += offset + 1;
                    }
                    Ok(())
                })
            }
        }
    }
}

/// Times `search` on one reused list, so that no timed run pays for growing it.
fn repeat(runs: usize, mut search: impl FnMut(&mut Vec<usize>) -> Result<()>) -> Result<Outcome> {
    let mut positions = Vec::new();
    let seconds = time(runs, || {
        positions.clear();
        search(black_box(&mut positions))
    })?;
    positions.sort_unstable();
    positions.dedup();
    Ok(Outcome { positions, seconds })
}
