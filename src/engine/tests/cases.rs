//! Seeded random jobs, with matches planted at k and k + 1 mismatches.

use fastrand::Rng;

use crate::model::{
    Alphabet, Ambiguity, Named, Order, Pattern, Query, Records, Strands, Text, Unit,
};

#[derive(Debug)]
pub struct Case {
    pub alphabet: Alphabet,
    /// Clean symbols; for `bytes`, the characters up to U+00FF.
    pub records: Vec<Vec<char>>,
    pub query: Query,
    pub block_windows: usize,
    /// Whether some pattern has a wildcard, or the text may have.
    has_wildcards: bool,
    /// Whether some offset may accept several symbols that others tell apart.
    has_sets: bool,
}

/// Lengths on both sides of each vector width, of a byte's range, and of the blocks below.
const EDGES: &[usize] =
    &[1, 2, 7, 8, 9, 15, 16, 17, 31, 32, 33, 63, 64, 65, 127, 128, 129, 255, 256, 257, 511, 513];

impl Case {
    pub fn generate(seed: u64) -> Self {
        let rng = &mut Rng::with_seed(seed);
        let alphabet = *rng.choice(Alphabet::ALL).unwrap();
        let is_sequence = matches!(alphabet, Alphabet::Dna | Alphabet::Protein);
        let (common, rare) = symbols(alphabet, rng);
        let (wildcards, sets) =
            (rng.u8(..3) == 0, alphabet != Alphabet::Unicode && rng.u8(..3) == 0);

        let period = if rng.u8(..4) == 0 { rng.usize(1..6) } else { usize::MAX };
        let record_count = if is_sequence && rng.bool() { rng.usize(2..7) } else { 1 };
        let mut records: Vec<_> =
            (0..record_count).map(|_| record(rng, &common, &rare, period)).collect();

        let mut query = options(alphabet, wildcards, sets, rng);
        let is_exact = rng.u8(..3) == 0;
        for _ in 0..if rng.u8(..3) == 0 { rng.usize(2..6) } else { 1 } {
            let m = if rng.bool() { rng.usize(1..30) } else { *rng.choice(EDGES).unwrap() };
            let k = match rng.u8(..10) {
                _ if is_exact => 0,
                0 => m + rng.usize(..2),
                1 | 2 => rng.usize(..=m),
                _ => rng.usize(..=m.min(12) / 2),
            };
            let source = rng.choice(&records).unwrap();
            let start = rng.usize(..=source.len());
            let from_text = |offset: usize| {
                source
                    .get((start + offset) % source.len().max(1))
                    .filter(|symbol| common.contains(symbol))
            };
            let symbols: Vec<_> = (0..m)
                .map(|offset| *from_text(offset).unwrap_or_else(|| rng.choice(&common).unwrap()))
                .collect();
            for extra in [0, 1, 0] {
                plant(&mut records, &symbols, k + extra, &common, rng);
            }
            let mut pattern = Pattern::new(spell(alphabet, &symbols, wildcards, sets, rng));
            pattern.k = Some(k as u64);
            let m = m as i64;
            pattern.locked =
                (rng.u8(..4) == 0).then(|| (0..rng.usize(..4)).map(|_| rng.i64(-m..m)).collect());
            query.patterns.push(pattern);
        }
        let block_windows = *rng.choice(&[64, 256, 1024, 1 << 17]).unwrap();
        Self { alphabet, records, query, block_windows, has_wildcards: wildcards, has_sets: sets }
    }

    pub fn dna(records: Vec<Vec<char>>, query: Query) -> Self {
        Self {
            alphabet: Alphabet::Dna,
            records,
            query,
            block_windows: 0,
            has_wildcards: false,
            has_sets: true,
        }
    }

    pub fn text(&self) -> Text<'static> {
        let (mut symbols, mut ends) = (Vec::new(), Vec::new());
        for record in &self.records {
            match self.alphabet {
                Alphabet::Unicode => symbols.extend(record.iter().collect::<String>().bytes()),
                _ => symbols.extend(record.iter().map(|&symbol| symbol as u8)),
            }
            ends.extend(Records::row(symbols.len() as u64, 0));
        }
        let records =
            (self.records.len() > 1).then(|| Records::new(ends.into(), Vec::new().into()));
        Text::shared(self.alphabet, symbols.into()).with_records(records, 0)
    }

    /// Whether the job asks for something that the algorithm does not claim to support.
    pub fn may_be_refused_by(&self, name: &str) -> bool {
        crate::algorithms().find(|about| about.name == name).is_some_and(|about| {
            let has_mismatches = self.query.patterns.iter().any(|pattern| pattern.k != Some(0));
            let is_cramped = |pattern: &Pattern| {
                let m = if self.alphabet == Alphabet::Bytes {
                    pattern.pattern.len() / 3
                } else {
                    pattern.pattern.chars().count()
                };
                pattern.k >= Some(m as u64)
                    || self.has_wildcards
                    || self.has_sets
                    || self.query.i_equals_l
                    || self.query.ignore_case
            };
            has_mismatches && !about.supports.mismatches
                || name == "pigeonhole" && self.query.patterns.iter().any(is_cramped)
                || self.has_wildcards && !about.supports.wildcards
                || self.has_sets && !about.supports.symbol_sets
                || self.alphabet != Alphabet::Dna && !about.supports.any_alphabet
        })
    }
}

/// The symbols that patterns are drawn from, and those that only turn up in the text.
fn symbols(alphabet: Alphabet, rng: &mut Rng) -> (Vec<char>, Vec<char>) {
    let (common, rare): (String, &str) = match (alphabet, rng.u8(..5)) {
        (Alphabet::Unicode, 0) => ("ab".into(), ""),
        (Alphabet::Unicode, 1) => ("abAB$@%\0 \n".into(), "?"),
        (Alphabet::Unicode, 2) => ("kK\u{212a}σςΣéÉİi😀".into(), "?\u{10fffd}"),
        (Alphabet::Unicode, 3) => (('\u{4e00}'..'\u{4f40}').chain(['a']).collect(), "?é"),
        (Alphabet::Unicode, _) => (('a'..='z').collect(), "?é"),
        (Alphabet::Bytes, 0 | 1) => ("\0\u{ff}aA\u{e1}\u{c1}?".into(), ""),
        (Alphabet::Bytes, _) => (('\0'..='\u{ff}').collect(), ""),
        (Alphabet::Dna, 0) => ("ACGT".into(), ""),
        (Alphabet::Dna, _) => ("ACGT".into(), "NNNNRYKMSWBDHV-X?"),
        (Alphabet::Protein, 0 | 1) => ("ILDN".into(), "JBX"),
        (Alphabet::Protein, _) => ("ACDEFGHIKLMNOPQRSTUVWY*".into(), "BZJX-?"),
    };
    (common.chars().collect(), rare.chars().collect())
}

fn record(rng: &mut Rng, common: &[char], rare: &[char], period: usize) -> Vec<char> {
    let len = match rng.u8(..8) {
        0 => rng.usize(..4),
        1 | 2 => *rng.choice(EDGES).unwrap(),
        _ => rng.usize(..900),
    };
    let mut record = Vec::new();
    for index in 0..len {
        record.push(if index >= period {
            record[index - period]
        } else {
            *rng.choice(common).unwrap()
        });
    }
    for _ in 0..rng.usize(..=len / 40) {
        let (start, run) = (rng.usize(..len), if rng.u8(..8) == 0 { rng.usize(..80) } else { 1 });
        record[start..len.min(start + run)].fill(*rng.choice(rare).unwrap_or(&common[0]));
    }
    record
}

fn options(alphabet: Alphabet, wildcards: bool, sets: bool, rng: &mut Rng) -> Query {
    let mut query = Query::many([], 0);
    if wildcards && alphabet != Alphabet::Bytes {
        query.wildcard = Some('?');
        query.wildcard_in_text = rng.bool();
    }
    match alphabet {
        Alphabet::Unicode => query.unit = *rng.choice(Unit::ALL).unwrap(),
        Alphabet::Dna => query.strand = *rng.choice(Strands::ALL).unwrap(),
        Alphabet::Protein => query.i_equals_l = rng.bool(),
        Alphabet::Bytes => {}
    }
    match alphabet {
        Alphabet::Unicode | Alphabet::Bytes => query.ignore_case = rng.bool(),
        _ if sets => query.ambiguity = *rng.choice(Ambiguity::ALL).unwrap(),
        _ => {}
    }
    query.circular = rng.u8(..3) == 0;
    query.order = *rng.choice(Order::ALL).unwrap();
    query.limit = *rng.choice(&[0, 1, 7, 300, 10_000, 10_000]).unwrap();
    query.details = query.limit <= 300 && rng.bool();
    query.context = if query.limit <= 300 { *rng.choice(&[0, 3, 40]).unwrap() } else { 0 };
    query
}

/// Copies `symbols` into a record, round its end if need be, and changes `changes` of them.
fn plant(
    records: &mut [Vec<char>],
    symbols: &[char],
    changes: usize,
    common: &[char],
    rng: &mut Rng,
) {
    let record = &mut records[rng.usize(..records.len())];
    let len = record.len();
    if len < symbols.len() {
        return;
    }
    let start = [0, len - symbols.len(), rng.usize(..len), rng.usize(..len)][rng.usize(..4)];
    let changed = rng.choose_multiple(0..symbols.len(), changes);
    for (offset, &symbol) in symbols.iter().enumerate() {
        let other =
            common[(common.iter().position(|&known| known == symbol).unwrap() + 1) % common.len()];
        record[(start + offset) % len] = if changed.contains(&offset) { other } else { symbol };
    }
}

fn spell(
    alphabet: Alphabet,
    symbols: &[char],
    wildcards: bool,
    sets: bool,
    rng: &mut Rng,
) -> String {
    let one_in = *rng.choice(&[3, 10, 50]).unwrap();
    let spell = |&symbol: &char| match (
        alphabet,
        wildcards && rng.u8(..one_in) == 0,
        sets && rng.u8(..one_in) == 0,
    ) {
        (Alphabet::Bytes, true, _) => "??".into(),
        (Alphabet::Bytes, _, true) if rng.bool() => format!("{:x}?", symbol as u8 >> 4),
        (Alphabet::Bytes, _, true) => format!("?{:X} ", symbol as u8 & 15),
        (Alphabet::Bytes, ..) => format!("{:02x}", symbol as u8),
        (_, true, _) => "?".into(),
        (Alphabet::Dna, _, true) => {
            rng.choice("NNNRYKMSWBDHV".chars().collect::<Vec<_>>()).unwrap().into()
        }
        (Alphabet::Protein, _, true) => rng.choice(['B', 'Z', 'J', 'X']).unwrap().into(),
        _ => symbol.to_string(),
    };
    symbols.iter().map(spell).collect::<Vec<String>>().concat()
}
