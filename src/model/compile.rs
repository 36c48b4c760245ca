//! From the patterns and options of a query to sets of accepted symbols.

use foldhash::HashMap;
use regex_syntax::hir::{ClassUnicode, ClassUnicodeRange};

use super::pattern::Entry;
use super::{
    Alphabet, Ambiguity, ByteSet, Codebook, Error, Meter, PatternSet, Query, Result, Strand,
    Strands, SymbolSet, alphabet, limits,
};

/// One offset of a pattern as it was spelled, before the options give it a meaning.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Token {
    Wildcard,
    Character(char),
    /// A cleaned letter of `dna` or `protein`.
    Letter(u8),
    /// The bytes that equal `value` in the bits of `mask`.
    Nibbles {
        value: u8,
        mask: u8,
    },
}

impl PatternSet {
    /// Checks `query` against `alphabet` and compiles its patterns.
    pub fn compile(query: &Query, alphabet: Alphabet, meter: &mut Meter) -> Result<Self> {
        query.validate(alphabet)?;
        let mut compiler = Compiler::new(query, alphabet)?;
        let (mut tokens, mut symbols) = (Vec::new(), 0);
        for (index, pattern) in query.patterns.iter().enumerate() {
            let field = |name| query.path(index, name);
            tokens.clear();
            compiler
                .read(&pattern.pattern, &mut tokens)
                .map_err(|why| Error::invalid(field("pattern"), why))?;
            symbols += tokens.len();
            check_length(tokens.len(), symbols)
                .map_err(|error| error.in_field(field("pattern")))?;
            let locked = match &pattern.locked {
                Some(own) => resolve_locks(own, tokens.len())
                    .map_err(|why| Error::invalid(field("locked"), why)),
                None => resolve_locks(&query.locked, tokens.len())
                    .map_err(|why| Error::invalid("locked", why)),
            }?;
            // Two strands, in vectors that may be twice as large as their content.
            meter.reserve(4 * (5 * tokens.len() + 4 * locked.len() + size_of::<Entry>()))?;
            compiler.compiled.most_locks = compiler.compiled.most_locks.max(locked.len());
            let k = pattern.k.unwrap_or(query.k).min(tokens.len() as u64);
            for &strand in compiler.compiled.strands {
                compiler.add(&tokens, &locked, k as u32, strand);
            }
            meter.spend(20 * (tokens.len() + locked.len()))?;
        }
        // The last pattern, too, can then be read eight bytes at a time.
        compiler.compiled.spellings.extend([0; 7]);
        Ok(compiler.compiled)
    }
}

fn check_length(length: usize, total: usize) -> Result<()> {
    if length == 0 {
        Err(Error::invalid("pattern", "the pattern is empty; give at least one symbol"))
    } else if length > limits::PATTERN_LENGTH {
        let most = limits::PATTERN_LENGTH;
        Err(Error::too_large(
            "pattern",
            format!("a pattern has at most {most} symbols; search for a part of it"),
        ))
    } else if total > limits::PATTERN_SYMBOLS {
        let most = limits::PATTERN_SYMBOLS;
        Err(Error::too_large(
            "pattern",
            format!("a job's patterns have at most {most} symbols in all; split the list"),
        ))
    } else {
        Ok(())
    }
}

fn resolve_locks(locked: &[i64], length: usize) -> Result<Vec<u32>, String> {
    let length = length as i64;
    let resolve = |&offset: &i64| {
        if (-length..length).contains(&offset) {
            return Ok(offset.rem_euclid(length) as u32);
        }
        Err(format!(
            "offset {offset} is outside a pattern of {length} symbols; use 0 to {}, or -1 to -{length} from the end",
            length - 1
        ))
    };
    let mut offsets = locked.iter().map(resolve).collect::<Result<Vec<_>, _>>()?;
    offsets.sort_unstable();
    offsets.dedup();
    Ok(offsets)
}

struct Compiler<'q> {
    query: &'q Query,
    compiled: PatternSet,
    /// The code that every set accepts, under `wildcard_in_text`.
    text_wildcard: Option<u32>,
    /// The cells of ASCII characters and letters, which are most tokens, and then of the rest.
    by_ascii: [Option<Cell>; 128],
    by_token: HashMap<Token, Cell>,
    by_set: HashMap<SymbolSet, u32>,
}

#[derive(Clone, Copy)]
struct Cell {
    set: u32,
    spelling: u8,
    is_literal: bool,
}

impl<'q> Compiler<'q> {
    fn new(query: &'q Query, alphabet: Alphabet) -> Result<Self> {
        let strands: &[Strand] = match (alphabet, query.strand) {
            (Alphabet::Dna, Strands::Both) => &[Strand::Forward, Strand::Reverse],
            (_, Strands::Reverse) => &[Strand::Reverse],
            _ => &[Strand::Forward],
        };
        let mut codebook = Codebook::default();
        let text_wildcard = match query.wildcard {
            Some(wildcard) if alphabet == Alphabet::Unicode => {
                query.wildcard_in_text.then(|| codebook.number(wildcard))
            }
            Some(wildcard) => {
                let symbol = alphabet::clean(alphabet, wildcard).filter(u8::is_ascii_graphic).ok_or_else(|| {
                    let detail = "a sequence's wildcard must be printable ASCII and no digit; use \"?\" or a letter";
                    Error::invalid("wildcard", detail)
                })?;
                query.wildcard_in_text.then_some(symbol.into())
            }
            None => None,
        };
        let is_ambiguous = |&symbol: &u8| {
            query.ambiguity == Ambiguity::Intersect
                && alphabet::meaning(alphabet, symbol).count_ones() > 1
        };
        let compiled = PatternSet {
            jokers: (b'A'..=b'Z')
                .filter(is_ambiguous)
                .chain(text_wildcard.map(Codebook::narrow))
                .collect(),
            most_locks: 0,
            case_mask: if query.ignore_case { !0x20 } else { u8::MAX },
            alphabet,
            codebook,
            strands,
            sets: Vec::new(),
            cells: Vec::new(),
            spellings: Vec::new(),
            locks: Vec::new(),
            entries: Vec::new(),
        };
        Ok(Self {
            query,
            compiled,
            text_wildcard,
            by_ascii: [None; 128],
            by_token: HashMap::default(),
            by_set: HashMap::default(),
        })
    }

    /// Reads at most one token more than a pattern may have.
    fn read(&self, pattern: &str, tokens: &mut Vec<Token>) -> Result<(), String> {
        let (alphabet, wildcard) = (self.compiled.alphabet, self.query.wildcard);
        let mut characters = pattern.chars().enumerate();
        while tokens.len() <= limits::PATTERN_LENGTH
            && let Some((offset, character)) = characters.next()
        {
            match alphabet {
                Alphabet::Unicode if Some(character) == wildcard => tokens.push(Token::Wildcard),
                Alphabet::Unicode => tokens.push(Token::Character(character)),
                Alphabet::Bytes if character.is_whitespace() => {}
                Alphabet::Bytes => {
                    let high = nibble(offset, character)?;
                    let low = match characters.next() {
                        Some((offset, low)) if !low.is_whitespace() => nibble(offset, low)?,
                        _ => {
                            return Err(format!(
                                "the byte at offset {offset} has one hex digit; write two, as in `0A`"
                            ));
                        }
                    };
                    tokens.push(Token::Nibbles {
                        value: high.0 << 4 | low.0,
                        mask: high.1 << 4 | low.1,
                    });
                }
                Alphabet::Dna | Alphabet::Protein => match alphabet::clean(alphabet, character) {
                    None => {}
                    letter
                        if letter
                            == wildcard
                                .and_then(|wildcard| alphabet::clean(alphabet, wildcard)) =>
                    {
                        tokens.push(Token::Wildcard);
                    }
                    Some(letter) if alphabet::meaning(alphabet, letter) != 0 => {
                        tokens.push(Token::Letter(letter))
                    }
                    Some(_) => {
                        return Err(format!(
                            "{character:?} at offset {offset} is not a {alphabet} code; remove it, or name it as `wildcard`"
                        ));
                    }
                },
            }
        }
        Ok(())
    }

    fn add(&mut self, tokens: &[Token], locked: &[u32], k: u32, strand: Strand) {
        let (first_cell, first_lock) =
            (self.compiled.cells.len() as u32, self.compiled.locks.len() as u32);
        let last = tokens.len() - 1;
        let mut is_literal = true;
        for offset in 0..=last {
            let cell = self.cell(match (strand, tokens[last - offset]) {
                (Strand::Forward, _) => tokens[offset],
                (Strand::Reverse, Token::Letter(letter)) => {
                    Token::Letter(alphabet::complement(letter))
                }
                (Strand::Reverse, token) => token,
            });
            self.compiled.cells.push(cell.set);
            self.compiled.spellings.push(cell.spelling);
            is_literal &= cell.is_literal;
        }
        let PatternSet { cells, locks, entries, .. } = &mut self.compiled;
        match strand {
            Strand::Forward => locks.extend(locked),
            Strand::Reverse => locks.extend(locked.iter().rev().map(|offset| last as u32 - offset)),
        }
        entries.push(Entry {
            cells: first_cell..cells.len() as u32,
            locks: first_lock..locks.len() as u32,
            k,
            is_literal,
        });
    }

    #[inline]
    fn cell(&mut self, token: Token) -> Cell {
        let ascii = match token {
            Token::Character(character) if character.is_ascii() => Some(character as usize),
            Token::Letter(letter) => Some(letter.into()),
            _ => None,
        };
        ascii
            .map_or_else(|| self.by_token.get(&token).copied(), |ascii| self.by_ascii[ascii])
            .unwrap_or_else(|| {
                let cell = self.new_cell(token);
                match ascii {
                    Some(ascii) => self.by_ascii[ascii].replace(cell),
                    None => self.by_token.insert(token, cell),
                };
                cell
            })
    }

    #[cold]
    fn new_cell(&mut self, token: Token) -> Cell {
        let (mut accepted, spelling) = match token {
            Token::Wildcard => (SymbolSet::ANY, 0),
            Token::Character(character) => (
                self.character_set(character),
                Codebook::narrow(self.compiled.codebook.code(character.into())),
            ),
            Token::Letter(letter) => (self.letter_set(letter).into(), letter),
            Token::Nibbles { value, mask } => (self.nibble_set(value, mask).into(), value),
        };
        if let Some(code) = self.text_wildcard {
            accepted.insert(code);
        }
        let sets = &mut self.compiled.sets;
        let set = *self.by_set.entry(accepted).or_insert_with(|| {
            sets.push(accepted);
            sets.len() as u32 - 1
        });
        Cell { set, spelling, is_literal: accepted.codes().nth(1).is_none() }
    }

    fn character_set(&mut self, character: char) -> SymbolSet {
        let mut variants = ClassUnicode::new([ClassUnicodeRange::new(character, character)]);
        if self.query.ignore_case {
            variants.case_fold_simple();
        }
        // The text's wildcard keeps a code to itself, or its other cases would match anything too.
        let text_wildcard = self.query.wildcard.filter(|_| self.query.wildcard_in_text);
        let variants = variants.iter().flat_map(|range| range.start()..=range.end());
        let (mut set, mut shared) = (SymbolSet::default(), None);
        let codebook = &mut self.compiled.codebook;
        for variant in variants.filter(|&variant| Some(variant) != text_wildcard) {
            let code = *shared.get_or_insert_with(|| codebook.number(variant));
            codebook.alias(variant, code);
            set.insert(codebook.code(variant.into()));
        }
        set
    }

    fn letter_set(&self, letter: u8) -> ByteSet {
        let meaning = |letter| {
            let merged = self.query.i_equals_l && matches!(letter, b'I' | b'L');
            alphabet::meaning(self.compiled.alphabet, if merged { b'J' } else { letter })
        };
        let accepts = |symbol: u32| match self.query.ambiguity {
            Ambiguity::Subset => symbol != 0 && symbol & !meaning(letter) == 0,
            Ambiguity::Intersect => symbol & meaning(letter) != 0,
        };
        (b'*'..=b'Z').filter(|&symbol| accepts(meaning(symbol))).collect()
    }

    fn nibble_set(&self, value: u8, mask: u8) -> ByteSet {
        let accepts = |byte: u8| byte & mask == value;
        let folds = |byte: u8| self.query.ignore_case && byte.is_ascii_alphabetic();
        (0..=u8::MAX).filter(|&byte| accepts(byte) || folds(byte) && accepts(byte ^ 0x20)).collect()
    }
}

/// The value and the mask of one hex digit or `?`.
fn nibble(offset: usize, character: char) -> Result<(u8, u8), String> {
    match character.to_digit(16) {
        Some(digit) => Ok((digit as u8, 0xf)),
        None if character == '?' => Ok((0, 0)),
        None => Err(format!(
            "{character:?} at offset {offset} is not hex; write a bytes pattern as `4D 5A ?? 0?`, or set `alphabet` to search text"
        )),
    }
}
