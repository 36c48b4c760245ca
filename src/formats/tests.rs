//! Files as people save them give what a clean one gives, and broken ones are refused.

use std::io::{Read, Write};

use super::PatternFile;
use crate::model::{Alphabet, Result, Text};

/// Hands over one byte at a time, so that every place is a chunk's end.
struct Trickle<'a>(&'a [u8]);

impl Read for Trickle<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> std::io::Result<usize> {
        (&mut self.0).take(1).read(buffer)
    }
}

/// The records as `name:SYMBOLS`, joined by spaces.
fn read(file: &[u8], alphabet: Option<Alphabet>) -> Result<String> {
    let show = |text: Text| {
        let record = |index| {
            format!(
                "{}:{}",
                text.record_name(index).unwrap_or_default(),
                text.raw()[text.record_span(index)].escape_ascii()
            )
        };
        (0..text.record_count()).map(record).collect::<Vec<_>>().join(" ")
    };
    let whole = Text::read(Trickle(file), alphabet).map(show);
    if let (Ok(whole), Some(alphabet @ Alphabet::Dna), true) =
        (&whole, alphabet, file.starts_with(b">"))
    {
        let mut builder = super::TextBuilder::new(crate::model::Control::UNBOUNDED.meter());
        let mut parser = super::sequence::Parser::new(alphabet, &mut builder);
        if !file.contains(&0) {
            file.chunks(1).try_for_each(|byte| parser.feed(byte))?;
            parser.finish()?;
            let records = builder.take_records();
            assert_eq!(
                &show(Text::borrowed(alphabet, &builder.symbols).with_records(records, 0)),
                whole
            );
        }
    }
    whole
}

const DNA: Option<Alphabet> = Some(Alphabet::Dna);
const CLEAN: &str = ">a first\nACGTAC\nGT\n>b\nTTGA\n";

fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

fn bgzf_member(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = flate2::GzBuilder::new()
        .extra(*b"BC\x02\0\0\0")
        .write(Vec::new(), flate2::Compression::fast());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

fn compressed(bytes: &[u8]) -> [Vec<u8>; 4] {
    let mut bzip2 = Vec::new();
    bzip2::read::BzEncoder::new(bytes, bzip2::Compression::fast()).read_to_end(&mut bzip2).unwrap();
    [
        gzip(bytes),
        zstd::encode_all(bytes, 1).unwrap(),
        liblzma::encode_all(bytes, 1).unwrap(),
        bzip2,
    ]
}

fn utf16(text: &str, to_bytes: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(to_bytes).collect()
}

#[test]
fn every_way_to_save_a_file_reads_the_same() {
    let mut files: Vec<Vec<u8>> = vec![
        CLEAN.into(),
        CLEAN.replace('\n', "\r\n").into(),
        CLEAN.replace('\n', "\r").into(),
        CLEAN.replace('\n', " \n\n").into(),
        CLEAN.trim_end().into(),
        CLEAN.to_lowercase().replace("ttga", "uuga").into(),
        format!("\u{feff}{}", CLEAN.replace(">b", "\u{feff}>b")).into(),
        format!("\n; old\n# new\n{}\x1a", CLEAN.replace("GT\n>", "#\nGT\n>")).into(),
        b">a caf\xe9\nACGT\xa0ACGT\n> b\nTTGA\n".into(),
        ">a\n        1 acgtac\u{a0}gt\n//\n>b\nTT\u{200b}GA\n".into(),
        "@a x\nACGT\nACGT\n+a x\n@III\n#III\n\n# note\n@b\nTTGA\n+\n+III".into(),
        utf16(&format!("\u{feff}{CLEAN}"), u16::to_le_bytes),
        utf16(&format!("\u{feff}{CLEAN}"), u16::to_be_bytes),
        utf16(CLEAN, u16::to_le_bytes),
        gzip(&gzip(&utf16(CLEAN, u16::to_be_bytes))),
        [
            bgzf_member(&CLEAN.as_bytes()[..12]),
            bgzf_member(&CLEAN.as_bytes()[12..]),
            bgzf_member(b""),
        ]
        .concat(),
    ];
    let (front, back) = CLEAN.as_bytes().split_at(12);
    files.extend(
        compressed(front)
            .into_iter()
            .zip(compressed(back))
            .map(|(front, back)| [front, back].concat()),
    );
    for file in files {
        for alphabet in [DNA, None] {
            assert_eq!(
                read(&file, alphabet).as_deref().map_err(ToString::to_string),
                Ok("a:ACGTACGT b:TTGA"),
                "{}",
                file.escape_ascii()
            );
        }
    }
}

#[test]
fn odd_records_keep_their_names_and_columns() {
    assert_eq!(read(b">x\n>x\nA-.X\n>\n>caf\xe9\nA", DNA).unwrap(), "x: x:A-.X : caf\u{e9}:A");
    assert_eq!(read(">é\nAé😀C\n".as_bytes(), DNA).unwrap(), "é:A\\x1a\\x1aC");
    assert_eq!(
        read(b"\nORIGIN      \n        1 gatcct ccat\n       11 atac\n//\n", DNA).unwrap(),
        ":GATCCTCCATATAC"
    );
    assert_eq!(Text::read(&b">a\n1 ac\n/gt\n"[..], DNA).unwrap().raw(), b"AC/GT");
    for odd in 0..40 {
        let line = format!("{}u{}", "a".repeat(odd), "C".repeat(40 - odd));
        assert_eq!(
            read(format!("{line}\n{line:.odd$}").as_bytes(), DNA).unwrap(),
            format!(":{}T{}{0}", "A".repeat(odd), "C".repeat(40 - odd))
        );
    }
    assert_eq!(read(b"@e\n\n+\n\n@f\n+\n", DNA).unwrap(), "e: f:");
}

#[test]
fn a_malformed_file_is_refused_with_its_line_and_cause() {
    for (file, line, cause) in [
        (&b"@a\nACGT\n+\nIII\n"[..], 4, "1 of its quality"),
        (b"@a\r\nACGT\r\n+\r\nIIIII\r\n", 4, "quality"),
        (b"@a\nACGT\n+\nIIII\n@b\nAC", 6, "`+` line"),
        (b"@a\nACGT\n@b\nACGT\n+\nIIII\n", 3, "`+` line"),
        (b"@a\nAC\n+\nII\nII\n", 5, "should start here"),
        (b">a\nACGT>b\nACGT\n", 2, "joined"),
        (b">a\nAC\n@b\nAC\n+\nII\n", 3, "FASTQ"),
        (b">a\nACGT\n+\nIIII\n", 3, "FASTQ"),
        (b"My genes\n>a\nACGT\n", 2, "above"),
        (b">a\nAC\0\0GT\n", 2, "0x00"),
        (b">a firstACGTACGT>bTTGA", 1, "curl -T"),
        (b"LOCUS       X 10 bp\nORIGIN\n 1 acgt\n//\n", 1, "GenBank"),
        (b"\x43\x27\x41\x1a\0\0\0\0", 1, "2bit"),
        (&gzip(b"BAM\x01\0\0"), 1, "BAM"),
        (b"PK\x03\x04\x14\0", 1, "zip"),
        (&bgzf_member(CLEAN.as_bytes()), 6, "BGZF"),
        (&utf16(CLEAN, u16::to_le_bytes)[..51], 5, "UTF-16"),
    ] {
        let error = read(file, DNA).unwrap_err();
        assert_eq!((error.code(), error.line()), ("invalid_file", Some(line)), "{error}");
        assert!(error.to_string().contains(cause), "{error}");
    }
    let flattened = format!(">chr1 a genome{}", "ACGT".repeat(100_000));
    assert!(read(flattened.as_bytes(), None).unwrap_err().to_string().contains("curl -T"));
    assert_eq!(read(b"one\ntw\xff\n", Some(Alphabet::Unicode)).unwrap_err().line(), Some(2));
}

#[test]
fn compressed_data_cut_anywhere_is_refused() {
    for file in compressed(CLEAN.as_bytes()) {
        for len in 8..file.len() {
            assert_eq!(
                read(&file[..len], DNA).map_err(|error| error.code()),
                Err("invalid_file"),
                "{}",
                file[..len].escape_ascii()
            );
        }
    }
}

#[test]
fn the_alphabet_is_told_by_the_content() {
    let late_binary = [&[b'a'; 300_000][..], b"\xff"].concat();
    for (file, alphabet) in [
        (&b">p\nMKVLAAGIEQ*\n"[..], Alphabet::Protein),
        (b">primer\nGTGYCAGCMGCCGCGGTAA\n>other\nGGACTACNVGGGTWTCTAAT\n", Alphabet::Dna),
        (b">aligned\n------ACGU--\n", Alphabet::Dna),
        (b"> you wrote that\nand I say it is so, my friend\n", Alphabet::Unicode),
        (b"@echo off\ncls\n", Alphabet::Unicode),
        (b"ACGT\n", Alphabet::Unicode),
        (b"\xff\xfeh\0i\0", Alphabet::Unicode),
        (b"\xff\xfe\x00\xdc\x00\x01", Alphabet::Bytes),
        (b"\x7fELF\0\0", Alphabet::Bytes),
        (&late_binary, Alphabet::Bytes),
    ] {
        assert_eq!(
            Text::read(file, None).unwrap().alphabet(),
            alphabet,
            "{:.60}",
            file.escape_ascii().to_string()
        );
    }
    let packed = gzip(b"kept as it is");
    assert_eq!(Text::read(&packed[..], Some(Alphabet::Bytes)).unwrap().raw(), packed);
}

#[test]
fn pattern_lists_are_read_as_they_are_saved() {
    let list = |file: &[u8], alphabet| {
        let patterns =
            PatternFile::read(file, false).unwrap().patterns(alphabet).unwrap().into_iter();
        patterns
            .map(|(_, pattern)| format!("{}:{}", pattern.name.unwrap_or_default(), pattern.pattern))
            .collect::<Vec<_>>()
            .join("|")
    };
    for file in [
        &b">g1 a guide\nACGT\nAC\n>seq\nTTGACA\n"[..],
        b"g1\tACGTAC\nseq\tTTGACA",
        b"g1 ACGTAC\n\nseq  TTGACA\n",
        b"\xef\xbb\xbfName,Sequence\r\n\"g1\",\"ACGTAC\"\r\nseq, TTGACA,,\r\n,\r\n",
        b"sep=;\rOrder 7, caf\xe9;\rWell;Oligo name;Sequence (5'-3')\rA1;g1;ACGTAC\rA2;seq;TTGACA\r",
        b"# mine\nsequence,id\nACGTAC,g1\nTTGACA,seq\n",
        &utf16("\u{feff}name\tprimer\r\ng1\tACGTAC\r\nseq\tTTGACA\r\n", u16::to_le_bytes),
    ] {
        assert_eq!(list(file, Alphabet::Dna), "g1:ACGTAC|seq:TTGACA", "{}", file.escape_ascii());
    }
    assert_eq!(list(b"Sequence\nACG TAC GT\nTTGA\n", Alphabet::Dna), ":ACG TAC GT|:TTGA");
    let pair = "a:GGCTTAACCG|a:ATATCGCGTT";
    assert_eq!(list(b"name,forward,reverse\na,5'-GGCTTAACCG-3',ATATCGCGTT\n", Alphabet::Dna), pair);
    let mistyped =
        list(b"a,GGCTTAACCG,ATATCGOGTTACGT,amplifies the catalase gene at 60 C\n", Alphabet::Dna);
    assert_eq!(mistyped, "a:GGCTTAACCG|a:ATATCGOGTTACGT");
    assert_eq!(list(b"GGCTTAACCG,ATATCGCGTT\n", Alphabet::Dna), pair.replace("a:", ":"));
    assert_eq!(
        list(b"#1,GGCTTAACCG\nid,ATATCGCGTT\n", Alphabet::Dna),
        "#1:GGCTTAACCG|id:ATATCGCGTT"
    );
    assert_eq!(list(b"GGC TTAACCG\n", Alphabet::Dna), ":GGC TTAACCG");
    assert_eq!(list(b"4D 5A ??\nelf 7f454c46\n", Alphabet::Bytes), ":4D 5A ??|elf:7f454c46");
    assert_eq!(list(b"pattern\n# hello, world \n", Alphabet::Unicode), ":pattern|:# hello, world ");
}
