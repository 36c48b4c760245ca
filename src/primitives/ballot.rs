//! Counts matching symbols by voting: each text symbol marks the windows that it agrees with.

use crate::model::{Meter, Result};

/// Adds to each window's count the matches at some offsets, in O(1) a match.
pub(crate) struct Ballot {
    /// For each class, the offsets that it votes for, ascending.
    occurrences: Vec<Vec<u32>>,
}

impl Ballot {
    pub fn new(occurrences: Vec<Vec<u32>>) -> Self {
        Self { occurrences }
    }

    /// `text` holds classes, and `matches` has an entry for each of its windows.
    pub fn add(&self, text: &[u32], matches: &mut [u32], meter: &mut Meter) -> Result<()> {
        let mut marks = 0;
        for (index, &class) in text.iter().enumerate() {
            let offsets = &self.occurrences[class as usize];
            for &offset in offsets {
                // A window that overhangs either end of the text is out of range.
                if let Some(count) = matches.get_mut(index.wrapping_sub(offset as usize)) {
                    *count += 1;
                }
            }
            marks += offsets.len();
            meter.spend(1 + offsets.len())?;
        }
        meter.count("marks", marks);
        Ok(())
    }
}
