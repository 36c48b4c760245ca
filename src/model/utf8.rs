//! Counting and stepping in bytes that are known to be valid UTF-8.

/// Short enough for a count to fit a byte, which lets the compiler use vector instructions.
const CHUNK: usize = 128;

#[inline]
fn starts_character(byte: u8) -> bool {
    byte as i8 >= -0x40
}

fn count_where(bytes: &[u8], test: impl Fn(u8) -> bool) -> usize {
    let in_chunk = |chunk: &[u8]| chunk.iter().fold(0, |sum, &byte| sum + u8::from(test(byte)));
    let (chunks, rest) = bytes.as_chunks::<CHUNK>();
    chunks.iter().map(|chunk| usize::from(in_chunk(chunk))).sum::<usize>()
        + usize::from(in_chunk(rest))
}

/// The number of characters that start in `bytes`.
pub fn count(bytes: &[u8]) -> usize {
    count_where(bytes, starts_character)
}

/// The number of UTF-16 code units of the characters that start in `bytes`.
pub fn count_utf16(bytes: &[u8]) -> usize {
    count(bytes) + count_where(bytes, |byte| byte >= 0xf0)
}

/// The first character boundary at or after `offset`.
pub fn boundary(bytes: &[u8], offset: usize) -> usize {
    (offset..bytes.len()).find(|&at| starts_character(bytes[at])).unwrap_or(bytes.len())
}

/// The length in bytes of the first `characters` characters, or of all if there are fewer.
pub fn prefix_len(bytes: &[u8], mut characters: usize) -> usize {
    let mut offset = 0;
    while characters > 0 && offset < bytes.len() {
        // So many bytes hold at most so many characters.
        let end = boundary(bytes, offset + characters);
        characters -= count(&bytes[offset..end]);
        offset = end;
    }
    offset
}

/// The length in bytes of the last `characters` characters, or of all if there are fewer.
pub fn suffix_len(bytes: &[u8], mut characters: usize) -> usize {
    let mut offset = bytes.len();
    while characters > 0 && offset > 0 {
        let start = offset.saturating_sub(characters);
        characters -= count(&bytes[start..offset]);
        offset = start;
    }
    bytes.len() - offset
}

/// The first character of `bytes`, and its length.
#[inline]
pub fn decode(bytes: &[u8]) -> (u32, usize) {
    let lead = u32::from(bytes[0]);
    let tail = |index: usize| u32::from(bytes[index] & 0x3f);
    match lead {
        ..0x80 => (lead, 1),
        0x80..0xe0 => ((lead & 0x1f) << 6 | tail(1), 2),
        0xe0..0xf0 => ((lead & 0x0f) << 12 | tail(1) << 6 | tail(2), 3),
        _ => ((lead & 0x07) << 18 | tail(1) << 12 | tail(2) << 6 | tail(3), 4),
    }
}

/// The characters of `bytes`.
pub fn characters(mut bytes: &[u8]) -> impl Iterator<Item = u32> {
    std::iter::from_fn(move || {
        let (character, len) = (!bytes.is_empty()).then(|| decode(bytes))?;
        bytes = &bytes[len..];
        Some(character)
    })
}
