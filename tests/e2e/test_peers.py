"""The same hits as the tools that people use now: seqkit, EMBOSS fuzznuc and bowtie."""

import gzip
import random
import subprocess

import pytest

# Primers for the 16S rRNA gene, of which every genome has several copies on both strands.
PLAIN_PRIMERS = {"338F": "ACTCCTACGGGAGGCAGC"}  # seqkit is slow, and slower with each one.
DEGENERATE_PRIMER = "GGACTACHVGGGTWTCTAAT"  # 806R
COMPLEMENT = str.maketrans("ACGT", "TGCA")


def run(*command):
    """What a command prints. A missing tool fails the test."""
    return subprocess.run(
        [str(word) for word in command], stdout=subprocess.PIPE, text=True, check=True, timeout=300
    ).stdout


def rows(tsv):
    return [line.split("\t") for line in tsv.splitlines()]


def write_fasta(path, sequences):
    path.write_text("".join(f">{name}\n{sequence}\n" for name, sequence in sequences.items()))
    return path


def assert_varied(hits, k):
    """Agreement proves little unless both strands and the most mismatches allowed occur."""
    assert {hit[3] for hit in hits} == {"+", "-"}
    assert {0, k} <= {int(hit[7]) for hit in hits}


@pytest.fixture(scope="module")
def bacteria(genomes, tmp_path_factory):
    """All the genomes in one FASTA file."""
    path = tmp_path_factory.mktemp("bacteria") / "bacteria.fasta"
    path.write_bytes(b"".join(gzip.decompress(g.read_bytes()).rstrip() + b"\n" for g in genomes))
    return path


@pytest.fixture
def search(binary, client, tmp_path):
    """Gives the TSV's rows, once the command and the server have agreed on every byte."""

    def search(text, patterns, k):
        listed = write_fasta(tmp_path / "patterns.fasta", patterns)
        printed = run(binary, "search", "-k", k, "-f", listed, text)

        client.put("/v1/texts/text", content=text.read_bytes()).raise_for_status()
        named = [{"name": name, "pattern": pattern} for name, pattern in patterns.items()]
        request = {"text_id": "text", "patterns": named, "k": k, "format": "tsv"}
        exported = client.post("/v1/export", json=request | {"timeout_ms": 120_000})
        assert rows(exported.raise_for_status().text) == rows(printed)
        return rows(printed)

    return search


def test_first_seven_columns_equal_seqkit_locate(search, bacteria, tmp_path):
    k = 3
    primers = write_fasta(tmp_path / "primers.fasta", PLAIN_PRIMERS)
    their_header, *theirs = rows(run("seqkit", "locate", "-m", k, "-f", primers, bacteria))
    header, *ours = search(bacteria, PLAIN_PRIMERS, k)

    assert header[:7] == their_header
    assert sorted(hit[:7] for hit in ours) == sorted(theirs)
    assert_varied(ours, k)


def test_degenerate_primer_gives_the_sites_of_fuzznuc(search, bacteria):
    k = 4
    # As `pearson`, a name stays whole. EMBOSS would otherwise take NCBI's names apart.
    options = ["-sformat", "pearson", "-complement", "-rformat", "excel", "-stdout", "-auto"]
    report = run("fuzznuc", bacteria, "-pattern", DEGENERATE_PRIMER, "-pmismatch", k, *options)
    theirs = [
        (name, strand, start, end, mismatches.replace(".", "0"))
        for name, start, end, _, strand, _, mismatches in rows(report)
        if name != "SeqName"
    ]
    _, *ours = search(bacteria, {"806R": DEGENERATE_PRIMER}, k)

    assert sorted((hit[0], *hit[3:6], hit[7]) for hit in ours) == sorted(theirs)
    assert_varied(ours, k)


def draw_reads(genome, count, length):
    """Pieces of either strand, each with up to 4 bases changed."""
    rng = random.Random(1)
    for _ in range(count):
        start = rng.randrange(len(genome) - length)
        bases = list(genome[start : start + length])
        for offset in rng.sample(range(length), rng.randrange(5)):
            bases[offset] = rng.choice("ACGT".replace(bases[offset], ""))
        read = "".join(bases)
        yield rng.choice([read, read.translate(COMPLEMENT)[::-1]])


def test_thousand_20_mers_give_the_hits_of_bowtie(search, data, tmp_path):
    k = 3
    examples = data / "bowtie-examples/usr/share/doc/bowtie/examples"
    fasta = examples / "genomes/NC_008253.fna.gz"
    genome = "".join(gzip.decompress(fasta.read_bytes()).decode().splitlines()[1:])
    reads = {f"r{index}": read for index, read in enumerate(draw_reads(genome, 1000, 20))}
    listed = write_fasta(tmp_path / "reads.fasta", reads)
    report = run("bowtie", "-v", k, "-a", "-f", "-x", examples / "indexes/e_coli", listed)
    theirs = [
        (record.split()[0], read, strand, int(offset) + 1, changes.count(">"))
        for read, strand, record, offset, *_, changes in rows(report)
    ]
    _, *ours = search(fasta, reads, k)

    assert sorted((*hit[:2], hit[3], int(hit[4]), int(hit[7])) for hit in ours) == sorted(theirs)
    assert len(ours) > len(reads)
    assert_varied(ours, k)
