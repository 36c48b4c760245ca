//! The text's alphabet, reduced to what one pattern can tell apart.
//!
//! Two symbols are in one class if the same offsets accept them. Under `ignore_case`, `a` and `A`
//! are one class, so the textbook algorithms fold case without knowing of it. Class 0 holds the
//! symbols that no offset accepts, wildcards aside.

use std::ops::Range;

use foldhash::HashMap;

use crate::model::{Block, CompiledPattern};

/// The classes of one pattern.
#[derive(Debug)]
pub(crate) struct Classes {
    of_code: Vec<u32>,
    count: usize,
    /// For each of the pattern's distinct sets, the classes in it. A wildcard's list is empty.
    sets: Vec<Vec<u32>>,
    /// For each offset, its index in `sets`.
    cells: Vec<u32>,
}

impl Classes {
    pub fn of(pattern: CompiledPattern) -> Self {
        let mut distinct = Vec::new();
        let mut indexes = HashMap::default();
        let index = |&cell: &u32| {
            *indexes.entry(cell).or_insert_with(|| {
                distinct.push(&pattern.set.sets()[cell as usize]);
                distinct.len() as u32 - 1
            })
        };
        let cells = pattern.cells().iter().map(index).collect();
        let members = |index: usize| {
            distinct[index].codes().take(if distinct[index].is_any() { 0 } else { usize::MAX })
        };

        // Each set splits every class into its members and the rest.
        let codes = (0..distinct.len()).flat_map(members).max().map_or(0, |code| code as usize + 1);
        let mut of_code = vec![0; codes.max(256)];
        let (mut splits, mut labels) = (HashMap::default(), 0);
        for set in 0..distinct.len() {
            splits.clear();
            for code in members(set) {
                let label = &mut of_code[code as usize];
                *label = *splits.entry(*label).or_insert_with(|| {
                    labels += 1;
                    labels
                });
            }
        }
        // A class that was split whole has left a gap in the numbering.
        let (mut numbers, mut count) = (vec![0; labels as usize + 1], 1);
        for label in of_code.iter_mut().filter(|label| **label != 0) {
            if numbers[*label as usize] == 0 {
                numbers[*label as usize] = count;
                count += 1;
            }
            *label = numbers[*label as usize];
        }

        let classes_in = |set| {
            let mut classes: Vec<u32> = members(set).map(|code| of_code[code as usize]).collect();
            classes.sort_unstable();
            classes.dedup();
            classes
        };
        let sets = (0..distinct.len()).map(classes_in).collect();
        Self { of_code, count: count as usize, sets, cells }
    }

    /// The number of classes, class 0 included.
    pub fn count(&self) -> usize {
        self.count
    }

    #[inline]
    pub fn of_code(&self, code: u32) -> u32 {
        self.of_code.get(code as usize).copied().unwrap_or(0)
    }

    /// The class of each symbol in `range`.
    pub fn classify(&self, block: &Block, range: Range<usize>) -> Vec<u32> {
        match block.wide {
            Some(codes) => codes[range].iter().map(|&code| self.of_code(code)).collect(),
            None => {
                block.bytes[range].iter().map(|&byte| self.of_code[usize::from(byte)]).collect()
            }
        }
    }

    /// For each offset, the classes that it accepts; none for a wildcard.
    pub fn accepted(&self) -> impl ExactSizeIterator<Item = &[u32]> {
        self.cells.iter().map(|&cell| &self.sets[cell as usize][..])
    }

    /// The classes in each of the pattern's distinct sets; none for a wildcard.
    pub fn distinct_sets(&self) -> impl Iterator<Item = &[u32]> {
        self.sets.iter().map(Vec::as_slice)
    }

    /// The offsets that have the distinct set at `index`.
    pub fn offsets_of(&self, index: usize) -> impl Iterator<Item = usize> {
        (0..self.cells.len()).filter(move |&offset| self.cells[offset] as usize == index)
    }

    /// Turns each window's matches at the offsets that are not wildcards into its mismatches.
    pub fn mismatches(&self, matches: Vec<u32>) -> impl Iterator<Item = u32> {
        let constrained = self.accepted().filter(|classes| !classes.is_empty()).count() as u32;
        matches.into_iter().map(move |matches| constrained - matches)
    }

    /// For each class, the offsets that accept it, wildcards aside.
    pub fn occurrences(&self) -> Vec<Vec<u32>> {
        let mut occurrences = vec![Vec::new(); self.count];
        for (offset, classes) in self.accepted().enumerate() {
            classes.iter().for_each(|&class| occurrences[class as usize].push(offset as u32));
        }
        occurrences
    }
}
