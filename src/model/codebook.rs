//! Small codes for the characters of a `unicode` job.
//!
//! ASCII is its own code, so ASCII text is searched where it lies. The other characters that the
//! patterns use are numbered from 129, and all the rest share the code 128: no pattern can tell
//! them apart. Codes therefore fit a byte until the patterns use over 127 characters beyond ASCII.

const OTHER: u32 = 128;
const PAGE: usize = 256;

/// A map from characters to codes.
#[derive(Debug, Default)]
pub(crate) struct Codebook {
    pages: Vec<Option<Box<[u32; PAGE]>>>,
    numbered: u32,
}

impl Codebook {
    #[inline]
    pub fn code(&self, character: u32) -> u32 {
        if character < OTHER {
            return character;
        }
        match self.pages.get(character as usize / PAGE) {
            Some(Some(page)) => page[character as usize % PAGE],
            _ => OTHER,
        }
    }

    /// Whether some code does not fit a byte.
    pub fn is_wide(&self) -> bool {
        OTHER + self.numbered > 255
    }

    /// Folds a code into a byte. Unequal codes may then look equal, so a search of the bytes can
    /// find too much but never too little.
    #[inline]
    pub fn narrow(code: u32) -> u8 {
        u8::try_from(code).unwrap_or_else(|_| (129 + (code - 129) % 127) as u8)
    }

    /// The code of `character`, which gets a new one if it has none of its own.
    pub(super) fn number(&mut self, character: char) -> u32 {
        if self.code(character.into()) == OTHER {
            self.numbered += 1;
            self.alias(character, OTHER + self.numbered);
        }
        self.code(character.into())
    }

    /// Gives `character` the `code` of another, unless it has one of its own.
    pub(super) fn alias(&mut self, character: char, code: u32) {
        if self.code(character.into()) != OTHER {
            return;
        }
        let (page, slot) = (character as usize / PAGE, character as usize % PAGE);
        if self.pages.len() <= page {
            self.pages.resize(page + 1, None);
        }
        self.pages[page].get_or_insert_with(|| Box::new([OTHER; PAGE]))[slot] = code;
    }
}
