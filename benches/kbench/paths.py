"""Where `benches/run` puts things."""

from pathlib import Path

SCRATCH = Path(__file__).resolve().parents[2] / "target" / "bench"
DATA = SCRATCH / "data"
PEERS = SCRATCH / "peers" / "release" / "peers"
