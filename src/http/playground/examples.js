// The one-click examples. The sequences around the planted sites are random.

/** @typedef {{title: string, lesson: string, values: Record<string, string | boolean>}} Example */

/** @type {Example[]} */
export const EXAMPLES = [
  {
    title: "banana",
    lesson: "“axa” is nowhere in “banana”, but “ana” is one letter away.",
    values: { text: "banana", pattern: "axa", k: "1" },
  },
  {
    title: "Wildcards",
    lesson: "The ? matches any character, and is never counted as a mismatch.",
    values: {
      text: "The grey cat sat by the Gray gate.\nA great gr?y goose grazed on the green.",
      pattern: "gr?y",
      k: "1",
      wildcard: "?",
      ignore_case: true,
    },
  },
  {
    title: "A degenerate primer",
    lesson: "Y stands for C or T, and M for A or C. Both strands are searched.",
    values: {
      alphabet: "dna",
      pattern: ">515F\nGTGYCAGCMGCCGCGGTAA",
      k: "2",
      text: [
        ">strain_A",
        "GCTAAAGACAATTACATAACATACACGTCAGCACGAAACT",
        "TGTTGGCCCAGTGTGAATGTGCCAGCAGCCGCGGTAACGC",
        "TTAAGGGTTAAGTAAGTGTGATGCATACGCCTTTACTTGC",
        "TGTGTCCACCCCATCGGACTGGCATTTTTA",
        ">strain_B",
        "TTACACTCAGAAACAGAACTCGGGTAATTTTGTGTCAACC",
        "GCCGCGGTAAGACAGGTCACGCAGAGGCGCGCCCTCCTGA",
        "AGTGCGTGGACACTCGCTATGAATCTCTGATTTACCCACT",
        "CTGCCAAACTCCAGCGCGGTCAGTTCCATC",
        ">strain_C",
        "ACCCTAAGTAACCGAATAATGCGTTCGCTCTATTGACTAC",
        "GACGCGCTCATTCCCTTGTCGGAGAGTTATGGAACAAGGA",
        "CGCTTTACCACGGCTGCTGGCCCGTCTGAGACTAGAAGAC",
        "AGATAGTGCACACGACCGGCGTCGGAGAAA",
      ].join("\n"),
    },
  },
  {
    title: "A guide with its PAM",
    lesson: "The last three offsets are locked, so a site without NGG is no match.",
    values: {
      alphabet: "dna",
      pattern: "GAGTCCGAGCAGAAGAAGAANGG",
      k: "3",
      locked: "-3, -2, -1",
      text: [
        ">target",
        "CTCTATTTGCCGCCTGACAAGTCAATGCGATCCGTAGGGG",
        "CAGCGCAGAGTCCGAGCAGAAGAAGAAGGGGTATGCCAAG",
        "ACTATAGGCACTGTCGCATCACAAACGATTAACTGATAAA",
        "TGAGCCCTTTATGCGTCCAAGCAGAAGAAGAAAGGGACAC",
        "GGGCATATGACTGGTTTACGATAGTATGTCCAACGGCGAG",
        "CTTTACATTTGCTGTGAGAGGTACAGGGATTAGTGAGAAG",
        ">elsewhere",
        "CCGTGCGTATCAATTCGTACCTTGGGGGTCGTTACCCCAT",
        "TCTTCTTTTGCTCGAACTTACTCTGTTCCCACGAGCGGCA",
        "TTTCTGGATGGCCAGCTTTTGACATTTGAGTCCGAGCAGA",
        "AGAAGAATCAAATTTCACCCATAAACCAGCGTAAAGCTGC",
        "AAGTGGCTCCAGAATCCGAGTAGAAGCAGAACGGTGAACT",
        "TAGCTGCTAGTGTCAGACTCGCCTCGGATCCTTACTACAC",
      ].join("\n"),
    },
  },
  {
    title: "A hex signature",
    lesson: "The start of an ELF file, with one digit left open.",
    values: {
      alphabet: "bytes",
      text_is_hex: true,
      pattern: "7F 45 4C 46 0? 01 01",
      k: "1",
      text: [
        "00 00 00 00 7f 45 4c 46 02 01 01 00",
        "00 00 03 00 3e 00 c3 90 48 89 e5 7f",
        "45 4c 46 01 01 01 00 ff ff 10 20 7f",
        "45 0c 46 02 01 01 00 00 de ad be ef",
        "4d 5a 90 00 03 00 00 00",
      ].join("\n"),
    },
  },
];
