"""Where `benches/run` puts things."""

from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
SCRATCH = ROOT / "target" / "bench"
DATA = SCRATCH / "data"
RESULTS = SCRATCH / "results"
PEERS = SCRATCH / "peers" / "release" / "peers"
