//! Tells from the start of a file what it is.

use crate::model::{Alphabet, Error, Result};

/// Formats that are sent by mistake as a sequence, by how they start.
const FOREIGN: &[(&[u8], &str)] = &[
    (b"LOCUS ", "GenBank"),
    (b"ID   ", "EMBL or UniProt text"),
    (b"\x43\x27\x41\x1a", "2bit"),
    (b"\x1a\x41\x27\x43", "2bit"),
    (b"BAM\x01", "BAM"),
    (b"CRAM\x02", "CRAM"),
    (b"CRAM\x03", "CRAM"),
    (b"@HD\tVN:", "SAM"),
    (b"@SQ\tSN:", "SAM"),
    (b"##fileformat=", "VCF"),
    (b"##gff-version", "GFF"),
    (b"# STOCKHOLM", "Stockholm"),
    (b"#NEXUS", "NEXUS"),
    (b"CLUSTAL ", "Clustal"),
    (b"PK\x03\x04", "a zip archive or an Office document"),
    (b"7z\xbc\xaf", "a 7z archive"),
    (b"%PDF-", "PDF"),
    (b"{\\rtf", "rich text"),
    (b"<", "HTML or XML"),
    (b"\xff\xfe\0\0", "UTF-32"),
    (b"\0\0\xfe\xff", "UTF-32"),
];

/// Refuses a file in a format that would otherwise be read, wrongly, as bare sequence.
pub(super) fn refuse_foreign(head: &[u8]) -> Result<()> {
    let is_tar = head.get(257..262) == Some(b"ustar") && head.contains(&0);
    let format = FOREIGN
        .iter()
        .find(|(start, _)| head.trim_ascii_start().starts_with(start))
        .map(|&(_, format)| format);
    match format.or(is_tar.then_some("a tar archive")) {
        Some(format) => Err(Error::invalid_file(
            1,
            format!(
                "this is {format}, which is not read as sequence; unpack it or convert it to FASTA"
            ),
        )),
        None => Ok(()),
    }
}

/// Whether this is sequence pasted from a GenBank page together with the line above it.
pub(super) fn starts_with_origin(head: &[u8]) -> bool {
    head.trim_ascii_start()
        .strip_prefix(b"ORIGIN")
        .is_some_and(|rest| rest.trim_ascii_start().starts_with(b"1 "))
}

/// `dna` or `protein` if `head` is the start of FASTA or FASTQ, and not of a quoted mail or a script.
pub(super) fn sequence_alphabet(head: &[u8]) -> Option<Alphabet> {
    let lines = head.split(|byte| b"\r\n".contains(byte)).map(<[u8]>::trim_ascii);
    let mut lines =
        lines.filter(|line| !line.is_empty()).skip_while(|line| b"#;".contains(&line[0]));
    let header = lines.next()?;
    let is_fastq = match header[0] {
        b'>' => false,
        b'@' => true,
        _ => return None,
    };

    let (mut counts, mut quality_left, mut record_len, mut has_quality) =
        ([0_usize; 256], 0_usize, 0, false);
    for line in lines.clone() {
        match line[0] {
            _ if quality_left > 0 => quality_left = quality_left.saturating_sub(line.len()),
            b'+' if is_fastq => {
                (quality_left, has_quality) = (std::mem::take(&mut record_len), true)
            }
            b'>' | b'@' | b'#' | b';' => {}
            _ => {
                line.iter().for_each(|byte| counts[usize::from(byte.to_ascii_uppercase())] += 1);
                record_len += line.len();
            }
        }
    }
    let count =
        |symbols: &[u8]| symbols.iter().map(|&symbol| counts[usize::from(symbol)]).sum::<usize>();
    let letters: usize = counts[usize::from(b'A')..=usize::from(b'Z')].iter().sum();
    if letters == 0 {
        // Only headers: empty records, or a file that has lost its line ends, which the parser refuses.
        let longest_word = header.split(|byte| !byte.is_ascii_alphabetic()).map(<[u8]>::len).max();
        let is_terse = !header.contains(&b' ') && (has_quality || !is_fastq);
        return (is_terse || lines.next().is_none() && longest_word >= Some(20))
            .then_some(Alphabet::Dna);
    }
    // Prose has a space every few letters; a sequence has at most one in ten, if it is numbered.
    let is_numbered = count(b"0123456789") > 0;
    let is_prose = count(b",'\"!()=:") * 50 > letters
        || count(b" ") * if is_numbered { 3 } else { 8 } > letters;
    match count(b"ACGTUNX") * 100 / letters {
        90.. => Some(Alphabet::Dna),
        _ if is_prose || is_fastq && !has_quality => None,
        // Degenerate DNA lacks these letters, and all but the shortest proteins have some.
        50.. if count(b"EFILPQ") == 0 => Some(Alphabet::Dna),
        _ if is_fastq && count(b"EFILPQ") == 0 => Some(Alphabet::Dna),
        _ => Some(Alphabet::Protein),
    }
}
